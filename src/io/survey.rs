//! What can be known about a map's file without reading its cells.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use gdal::{Dataset, GdalOpenFlags};

use super::archive::has_extension;
use super::library::{self, file_list};
use crate::error::Result;

fn open(path: &Path) -> Result<Dataset> {
    library::open(path, GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VECTOR)
}

pub(crate) fn check_opens(path: &Path) -> Result<()> {
    open(path).map(drop)
}

/// The files that make up a map, and its number of cells unless it is a vector layer. A file that is
/// no map is just itself.
pub(crate) fn survey(path: &Path) -> (BTreeSet<PathBuf>, Option<u64>) {
    let dataset = open(path).ok();
    let size = dataset.as_ref().filter(|dataset| dataset.raster_count() > 0).map(Dataset::raster_size);
    let (mut files, mut unseen) = (BTreeSet::new(), dataset.as_ref().map(file_list).unwrap_or_default());
    files.extend((unseen.is_empty() || path.is_file()).then(|| path.to_owned()));
    while let Some(file) = unseen.pop() {
        if files.insert(file.clone()) && has_extension(&file, &["vrt"]) {
            unseen.extend(open(&file).iter().flat_map(file_list));
        }
    }
    files.extend(super::attribute_table::value_table_path(path));
    (files, size.map(|(width, height)| width as u64 * height as u64).or(dataset.is_none().then_some(0)))
}
