//! Writes a coverage or a layer as a vector file.

mod altered;
mod check;
mod degrees;
mod features;
mod file;
mod geopackage;
#[cfg(feature = "parquet")]
mod geoparquet;
mod polygons;
#[cfg(feature = "parquet")]
mod rows;
mod rtree;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::path::Path;

use super::format::Format;
use super::style::Style;
use super::write_options::WriteOptions;
use crate::error::{Error, Result};
use crate::files::staging::Staging;
use crate::findings::Findings;
use crate::message::message;
use crate::text::counted;
use crate::vector::coverage::Coverage;
use crate::vector::layer::Layer;
use features::Features;
#[cfg(not(feature = "parquet"))]
use file::Contents as Writable;
use polygons::Polygons;
#[cfg(feature = "parquet")]
use rows::Rows as Writable;

/// Writes `coverage` in the format that the extension or `options` name, as one layer with the
/// file's name, or with its own as in `project.gpkg:cover`. Its fields are `class`, `name` if any class has one, and `area_m2`. The findings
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
    let codes = || coverage.polygons().map(|polygon| polygon.class()).collect::<BTreeSet<_>>().into_iter();
    let style = options.style.then(|| Style::of_polygons(&coverage.legend, codes()));
    stage(&Polygons::of(coverage), style, path, options, findings)
}

/// Writes `layer` in the format that the extension or `options` name, with its features in their
/// order. The findings count them, and warn of what the format could not store.
///
/// The file appears under its name only when it is whole; on failure an earlier one is untouched.
pub fn write_layer(layer: &Layer, path: impl AsRef<Path>, options: &WriteOptions) -> Result<Findings> {
    let mut findings = Findings::default();
    stage_layer(layer, path.as_ref(), options, &mut findings)?.commit()?;
    Ok(findings)
}

/// Writes and checks a file of features, without yet naming it.
pub(crate) fn stage_layer(
    layer: &Layer,
    path: &Path,
    options: &WriteOptions,
    findings: &mut Findings,
) -> Result<Staging> {
    let style = options.style.then(|| Style::of_layer(layer, &options.styling)).flatten();
    if options.style && style.is_none() {
        findings.warn(message!("{} gets no style, since it has no field of classes", path.display()));
    }
    stage(&Features::of(layer), style, path, options, findings)
}

fn stage<C: Writable>(
    contents: &C,
    style: Option<Style>,
    path: &Path,
    options: &WriteOptions,
    findings: &mut Findings,
) -> Result<Staging> {
    let (Format { driver, is_vector }, [one, several]) = (Format::choose(path, options)?, C::NOUNS);
    if !is_vector {
        let cause = format!("this is a raster format, and the output is {several}");
        return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(path));
    }
    findings.notes.push(format!(
        "wrote {} to {}",
        counted(contents.count() as u64, one, several),
        path.display()
    ));
    let (inside, beside) = match driver.as_ref().is_some_and(|driver| driver.short_name() == "GPKG") {
        true => (style, None),
        false => (None, style),
    };
    let staging = match driver {
        Some(driver) => file::stage(contents, driver, inside, path, options, findings)?,
        #[cfg(feature = "parquet")]
        None => geoparquet::stage(contents, path, options)?,
        #[cfg(not(feature = "parquet"))]
        None => unreachable!("without the feature, every format has a driver"),
    };
    beside.iter().try_for_each(|style| style.write_beside(&staging, options.overwrite)).map(|()| staging)
}
