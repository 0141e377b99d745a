//! What each vector driver needs to be told.

use std::path::Path;

use gdal::cpl::CslStringList;
use gdal::{Driver, Metadata};

use super::gdal_config::with_options;
use super::write_options::option_list;
use crate::error::{Error, Result};
use crate::files::paths::output_and_layer;
use crate::text::has_extension;

/// A staged file is thrown away if writing fails, so SQLite needs no journal. Large pages take
/// long geometries in few writes.
const GEOPACKAGE_CONFIG: [(&str, &str); 3] = [
    ("OGR_SQLITE_JOURNAL", "OFF"),
    ("OGR_SQLITE_SYNCHRONOUS", "OFF"),
    ("OGR_SQLITE_PRAGMA", "page_size=16384"),
];
/// GDAL would test every ring against every other to find the holes, which we know.
const SHAPEFILE_CONFIG: [(&str, &str); 1] = [("SHAPE_REWIND_ON_WRITE", "NO")];
/// One polygon is one line, however long.
const CSV_CONFIG: [(&str, &str); 1] = [("OGR_CSV_MAX_LINE_SIZE", "-1")];

pub(super) struct Settings {
    pub file_options: CslStringList,
    pub layer_options: Vec<String>,
    pub layer_name: String,
    /// A Shapefile has clockwise shells, and fields of fixed width.
    pub is_shapefile: bool,
    /// The format holds only longitudes and latitudes on WGS 84.
    pub is_in_degrees: bool,
    pub is_csv: bool,
    /// A GeoPackage whose index the user left to us, and that is not zipped, is finished through SQLite.
    pub uses_sqlite: bool,
    config: &'static [(&'static str, &'static str)],
}

/// Refuses a name or a creation option that `driver` cannot take, before any work starts.
pub(crate) fn check_options(driver: &Driver, path: &Path, given: &[String]) -> Result<()> {
    Settings::choose(driver, path, given).map(drop)
}

impl Settings {
    /// Sorts the `given` creation options into those of the file and those of its layer.
    pub fn choose(driver: &Driver, path: &Path, given: &[String]) -> Result<Self> {
        let (name, (path, layer)) = (driver.short_name(), output_and_layer(path));
        let (mut for_file, mut for_layer) = (Vec::new(), Vec::new());
        for option in given {
            let key = option.split('=').next().unwrap_or_default().to_uppercase();
            let is_in = |list| {
                let known = driver.metadata_item(list, "").unwrap_or_default().replace('"', "'");
                known.contains(&format!("name='{key}'"))
            };
            if is_in("DS_LAYER_CREATIONOPTIONLIST") {
                for_layer.push(option.clone());
            } else if is_in("DMD_CREATIONOPTIONLIST") {
                for_file.push(option.clone());
            } else {
                return Err(Error::usage(
                    format_args!("the {name} driver does not accept {option}"),
                    format_args!("see ogrinfo --format '{name}'"),
                ));
            }
        }
        // Under any other name these drivers make a folder, or files that are named differently.
        let (extension, config, defaults): (_, &[_], &[_]) = match name.as_str() {
            "GPKG" => (None, &GEOPACKAGE_CONFIG, &[]),
            "FlatGeobuf" => (Some("fgb"), &[], &[]),
            "ESRI Shapefile" => {
                (Some("shp"), &SHAPEFILE_CONFIG, &[("ENCODING", "UTF-8"), ("2GB_LIMIT", "YES")])
            }
            "CSV" => (Some("csv"), &CSV_CONFIG, &[("GEOMETRY", "AS_WKT")]),
            "SQLite" => (None, &[], &[("LAUNDER", "NO")]),
            "OpenFileGDB" => (Some("gdb"), &[], &[]),
            _ => (None, &[], &[]),
        };
        if let Some(extension) =
            extension.filter(|&extension| path.extension().is_none_or(|found| found != extension))
        {
            let cause = format!("the {name} driver writes only files that end in .{extension}");
            return Err(Error::usage(cause, "give the output that extension, in lower case").in_file(path));
        }
        let index_is_chosen = given.iter().any(|option| option.to_uppercase().starts_with("SPATIAL_INDEX="));
        Ok(Self {
            file_options: option_list(&[], &for_file)?,
            layer_options: option_list(defaults, &for_layer)?.iter().map(|entry| entry.to_string()).collect(),
            layer_name: layer.map_or_else(|| layer_name(path), str::to_owned),
            is_in_degrees: ["LIBKML", "GeoJSONSeq"].contains(&name.as_str())
                || (name == "GeoJSON"
                    && option_list(&[], &for_layer)?.fetch_name_value("RFC7946").is_some_and(is_yes)),
            is_csv: name == "CSV",
            is_shapefile: extension == Some("shp"),
            uses_sqlite: name == "GPKG"
                && !index_is_chosen
                && path.extension().is_some_and(|found| found.eq_ignore_ascii_case("gpkg")),
            config,
        })
    }

    /// Runs `work` with GDAL configured for this driver, on this thread alone.
    pub fn applied<T>(&self, work: impl FnOnce() -> T) -> T {
        with_options(self.config, work)
    }
}

/// GDAL takes all but these words for yes.
fn is_yes(value: String) -> bool {
    !["NO", "FALSE", "OFF", "0"].contains(&value.to_uppercase().as_str())
}

/// The file's own name, unless its format would refuse that for a table.
pub(crate) fn layer_name(file: &Path) -> String {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy();
    if has_extension(file, &["gdb"]) {
        let start = if stem.starts_with(char::is_alphabetic) { "" } else { "map_" };
        return start.to_owned() + &stem.replace(|c: char| !c.is_alphanumeric(), "_");
    }
    let is_reserved =
        ["gpkg", "sqlite_", "rtree_"].iter().any(|prefix| stem.to_lowercase().starts_with(prefix));
    if is_reserved || !stem.starts_with(char::is_alphanumeric) {
        format!("map_{stem}")
    } else {
        stem.into_owned()
    }
}
