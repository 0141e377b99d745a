//! Outputs are written under a temporary name, and take their own only once they are whole.

use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use crate::error::{Error, Result};

/// Files that GDAL and GIS programs put after a file's whole name, and that describe its cells.
const APPENDED_SIDECARS: [&str; 7] = [".aux.xml", ".ovr", ".msk", ".vat.dbf", ".vat.cpg", "-wal", "-shm"];
/// Files that take the place of a Shapefile's extension.
const SHAPEFILE_SIDECARS: [&str; 5] = ["prj", "cpg", "qix", "sbn", "sbx"];

/// A hidden folder beside the output, so that sidecar files get their proper names and moving
/// them out is a rename. Dropping it removes whatever was written.
pub(crate) struct Staging {
    folder: TempDir,
    target: PathBuf,
}

impl Staging {
    /// Refuses a `target` that could not or may not be written.
    pub fn check(target: &Path, overwrite: bool) -> Result<()> {
        let refuse = |cause: &str, remedy: &str| Err(Error::blocked(target, cause, remedy));
        match fs::metadata(target) {
            Ok(found) if !found.is_file() => refuse("this is not a file", "give the name of a file to write"),
            Ok(_) if !overwrite => refuse("the file exists", "give --overwrite to replace it"),
            _ if target.file_name().is_none() => {
                refuse("this is not a file name", "give the name of a file to write")
            }
            _ if !folder_of(target).is_dir() => {
                refuse("its folder does not exist", "create the folder first")
            }
            _ => Ok(()),
        }
    }

    pub fn new(target: &Path, overwrite: bool) -> Result<Self> {
        Self::check(target, overwrite)?;
        let folder = tempfile::Builder::new().prefix(".broadbrush-").tempdir_in(folder_of(target));
        Ok(Self {
            folder: folder.map_err(|error| Error::output(target, error.kind()))?,
            target: target.to_owned(),
        })
    }

    /// Where to write.
    pub fn path(&self) -> PathBuf {
        self.folder.path().join(self.target.file_name().unwrap_or_default())
    }

    /// The name that the output will have, for messages.
    pub fn target(&self) -> &Path {
        &self.target
    }

    /// A folder for intermediate files, which are not moved.
    pub fn scratch(&self) -> Result<TempDir> {
        TempDir::new_in(self.folder.path()).map_err(|error| Error::output(&self.target, error))
    }

    /// Stages a file that is already in memory.
    pub fn with_contents(target: &Path, overwrite: bool, contents: &[u8]) -> Result<Self> {
        let staging = Self::new(target, overwrite)?;
        fs::write(staging.path(), contents).map_err(|error| Error::output(target, error))?;
        Ok(staging)
    }

    /// Moves everything into place, the main file last, and removes an earlier output's sidecars.
    pub fn commit(self) -> Result<()> {
        let failed = |error| Error::output(&self.target, error);
        let appended = APPENDED_SIDECARS.map(|suffix| {
            let mut name = self.target.clone().into_os_string();
            name.push(suffix);
            PathBuf::from(name)
        });
        let is_shapefile =
            self.target.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp"));
        let replaced = SHAPEFILE_SIDECARS
            .iter()
            .filter(|_| is_shapefile)
            .map(|extension| self.target.with_extension(extension));
        for stale in appended.into_iter().chain(replaced).filter(|path| path.is_file()) {
            fs::remove_file(stale).map_err(failed)?;
        }
        for entry in fs::read_dir(self.folder.path()).map_err(failed)? {
            let entry = entry.map_err(failed)?;
            if entry.path() != self.path() {
                fs::rename(entry.path(), self.target.with_file_name(entry.file_name())).map_err(failed)?;
            }
        }
        fs::rename(self.path(), &self.target).map_err(failed)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
