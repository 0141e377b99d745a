//! Which format an output gets, and with what options.

use std::path::Path;

use gdal::{Driver, DriverManager, Metadata};

use super::database::DATABASE_DRIVERS;
use super::write_options::{WriteOptions, option_list};
use super::{library, vector_drivers};
use crate::error::{Error, Result};
use crate::files::paths::output_and_layer;

/// The driver that writes an output.
pub(crate) struct Format {
    /// `None` for GeoParquet, which is written without GDAL.
    pub driver: Option<Driver>,
    pub is_vector: bool,
}

impl Format {
    /// The driver that `options` name, or else the one for the extension of `path`. A driver that
    /// writes both kinds, as GeoPackage does, writes polygons.
    pub fn choose(path: &Path, options: &WriteOptions) -> Result<Self> {
        let _trap = library::ErrorTrap::set();
        let refuse = |cause: String, remedy: &'static str| Error::usage(cause, remedy).in_file(path);
        let (file, layer) = output_and_layer(path);
        let extension = file.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if cfg!(feature = "parquet") && is_parquet(options.format.as_deref().unwrap_or(&extension)) {
            return match (layer, &options.creation_options[..]) {
                (None, []) => Ok(Self { driver: None, is_vector: true }),
                _ => Err(refuse(
                    "GeoParquet has one layer, and no creation options".into(),
                    "leave out `co` and the layer",
                )),
            };
        }
        if cfg!(feature = "tiles")
            && extension == "pmtiles"
            && options.format.is_none()
            && DriverManager::get_driver_by_name("PMTiles").is_err()
        {
            return Err(refuse("vector tiles hold a map for each zoom".into(), "use the command tiles"));
        }
        let usual = match extension.as_str() {
            "tif" | "tiff" => Some("GTiff"),
            "img" => Some("HFA"),
            "gpkg" => Some("GPKG"),
            "json" | "geojson" => Some("GeoJSON"),
            "nc" => Some("netCDF"),
            "kml" | "kmz" => Some("LIBKML"),
            "sqlite" => Some("SQLite"),
            "gdb" => Some("OpenFileGDB"),
            _ => None,
        };
        let has = |driver: &Driver, capability: &str| driver.metadata_item(capability, "").is_some();
        let writes = |driver: &Driver| has(driver, "DCAP_CREATE") || has(driver, "DCAP_CREATECOPY");
        let driver = match options.format.as_deref().or(usual) {
            Some(name) => DriverManager::get_driver_by_name(name).ok().filter(writes).ok_or_else(|| {
                refuse(
                    format!("GDAL has no driver '{name}' that can write"),
                    "see gdalinfo --formats and ogrinfo --formats",
                )
            })?,
            None => DriverManager::all()
                .filter(writes)
                .find(|driver| {
                    driver
                        .metadata_item("DMD_EXTENSIONS", "")
                        .is_some_and(|known| known.split_whitespace().any(|known| known == extension))
                })
                .ok_or_else(|| {
                    refuse(
                        "the extension names no format that GDAL writes".into(),
                        "use .tif, .gpkg, .fgb, .shp or .geojson, or give `format`",
                    )
                })?,
        };
        let name = driver.short_name();
        if ["VRT", "MEM", "Memory", "JPEG", "WEBP"].contains(&name.as_str()) {
            return Err(refuse(format!("the {name} format cannot store class codes"), "use .tif"));
        }
        for option in &options.creation_options {
            let Some((key, value)) = option.split_once('=') else {
                return Err(Error::usage(
                    format_args!("'{option}' is not a creation option"),
                    "write `co` KEY=VALUE",
                ));
            };
            let lossy = ["JPEG", "WEBP", "JXL"].iter().any(|codec| value.eq_ignore_ascii_case(codec));
            if (lossy && key.eq_ignore_ascii_case("COMPRESS"))
                || ["MAX_Z_ERROR", "DISCARD_LSB"].iter().any(|lossy| key.eq_ignore_ascii_case(lossy))
            {
                return Err(Error::usage(
                    format_args!("{option} would alter class codes"),
                    "use DEFLATE, LZW or ZSTD",
                ));
            }
        }
        let is_database = DATABASE_DRIVERS.contains(&name.as_str());
        match layer {
            Some("") => {
                return Err(refuse("no layer is named after the colon".into(), "write FILE.gpkg:LAYER"));
            }
            Some(_) if !is_database => {
                return Err(refuse(
                    format!("the {name} format cannot add a layer to a file"),
                    "leave out `format`",
                ));
            }
            _ => {}
        }
        let is_vector = is_database
            || name == "OpenFileGDB"
            || (has(&driver, "DCAP_VECTOR") && !has(&driver, "DCAP_RASTER"));
        if is_vector {
            vector_drivers::check_options(&driver, path, &options.creation_options)?;
        } else {
            check_options(&driver, &options.creation_options)?;
        }
        Ok(Self { driver: Some(driver), is_vector })
    }
}

/// For the name of a format or an extension.
fn is_parquet(name: &str) -> bool {
    ["parquet", "geoparquet"].iter().any(|own| name.eq_ignore_ascii_case(own))
}

/// The extension that the files of `driver` usually have.
#[cfg(feature = "cli")]
pub(crate) fn usual_extension(driver: &str) -> Option<String> {
    if is_parquet(driver) {
        return Some("parquet".into());
    }
    let extensions = DriverManager::get_driver_by_name(driver).ok()?.metadata_item("DMD_EXTENSIONS", "")?;
    let first = extensions.split_whitespace().next()?;
    Some(if first == "json" { "geojson" } else { first }.to_owned())
}

/// GDAL would only warn of a mistyped option, and then ignore it.
fn check_options(driver: &Driver, given: &[String]) -> Result<()> {
    for option in given {
        let list = option_list(&[], std::slice::from_ref(option))?;
        // SAFETY: drivers live as long as the process, and the list outlives the call.
        if unsafe { gdal_sys::GDALValidateCreationOptions(driver.c_driver(), list.as_ptr()) } == 0 {
            let name = driver.short_name();
            return Err(Error::usage(
                format_args!("the {name} driver does not accept {option}"),
                format_args!("see gdalinfo --format {name}"),
            ));
        }
    }
    Ok(())
}
