//! Writes a coverage as a layer of polygons.

mod check;
mod drivers;
mod features;
mod layer;
mod rtree;
#[cfg(test)]
mod tests;
mod wkb;

use std::path::Path;

use super::format::{Format, WriteOptions};
use super::staging::Staging;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::text::counted;
use crate::vector::coverage::Coverage;
use drivers::Settings;
use layer::LayerWriter;

pub(crate) use drivers::check_options;
pub(crate) use features::stage_layer;
pub use features::write_layer;

/// Writes `coverage` in the format that the extension or `options` name, as one layer with the
/// file's name. Its fields are `class`, `name` if any class has one, and `area_m2`. The findings
/// count the polygons, and warn of what the format could not store.
///
/// The file appears under its name only when it is whole; on failure an earlier one is untouched.
pub fn write_polygons(
    coverage: &Coverage,
    path: impl AsRef<Path>,
    options: &WriteOptions,
) -> Result<Findings> {
    let mut findings = Findings::default();
    stage_polygons(coverage, path.as_ref(), options, &mut findings)?.commit()?;
    Ok(findings)
}

/// Writes and checks a file of polygons, without yet naming it.
pub(crate) fn stage_polygons(
    coverage: &Coverage,
    path: &Path,
    options: &WriteOptions,
    findings: &mut Findings,
) -> Result<Staging> {
    let format = Format::choose(path, options)?;
    if !format.is_vector {
        let cause = "this is a raster format, and the output is polygons";
        return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(path));
    }
    let settings = Settings::choose(&format.driver, path, &options.creation_options)?;
    let staging = Staging::new(path, options.overwrite)?;
    let (file, driver) = (staging.path(), format.driver.short_name());
    // GDAL's messages name the temporary file, which means nothing to the user.
    let failed = |message: String| {
        Error::output(path, message.replace(&*file.to_string_lossy(), &path.to_string_lossy()))
    };
    settings.applied(|| {
        LayerWriter::new(coverage, &format.driver, &settings).write(&staging, &options.metadata, &failed)
    })?;
    check::is_whole(&file, &driver, coverage.classes.len()).map_err(failed)?;
    if driver == "GeoJSON" && check::geojson_lacks_crs(coverage.grid.crs.as_ref(), &settings) {
        let remedy = "use .gpkg, or give --co RFC7946=YES for longitude and latitude";
        findings.warnings.push(format!(
            "GeoJSON cannot name this map's CRS, so readers will misplace {}; {remedy}",
            path.display()
        ));
    }
    let count = counted(coverage.classes.len() as u64, "polygon", "polygons");
    findings.notes.push(format!("wrote {count} to {}", path.display()));
    Ok(staging)
}
