//! Writes a coverage as a layer of polygons.

mod check;
mod drivers;
#[cfg(test)]
mod tests;
mod wkb;

use std::ops::Range;
use std::path::Path;

use gdal::errors::GdalError;
use gdal::vector::{
    Feature, FieldDefn, Geometry, Layer, LayerAccess, LayerOptions, OGRFieldType, OGRwkbGeometryType,
};
use gdal::{Dataset, Driver, Metadata};
use gdal_sys::OGRErr;
use rayon::prelude::*;

use super::crs;
use super::format::{Format, WriteOptions};
use super::library::watched;
use super::staging::Staging;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::map::one_ahead;
use crate::text::counted;
use crate::vector::coverage::Coverage;
use drivers::Settings;
use wkb::Encoded;

pub(crate) use drivers::check_options;

/// Polygons are encoded in batches of about this many half-arcs, while the batch before is written.
const BATCH_HALF_ARCS: usize = 4096;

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
        return Err(Error::usage(
            "this is a raster format, and the output is polygons",
            "use .gpkg, .fgb, .shp or .geojson",
        )
        .in_file(path));
    }
    let settings = Settings::choose(&format.driver, path, &options.creation_options)?;
    let staging = Staging::new(path, options.overwrite)?;
    let (file, driver) = (staging.path(), format.driver.short_name());
    // GDAL's messages name the temporary file, which means nothing to the user.
    let failed = |message: String| {
        Error::output(path, message.replace(&*file.to_string_lossy(), &path.to_string_lossy()))
    };
    settings
        .applied(|| write_file(coverage, &format.driver, &file, &settings, &options.metadata, &failed))?;
    check::is_whole(&file, &driver, coverage.classes.len()).map_err(failed)?;
    if driver == "GeoJSON" && check::geojson_lacks_crs(coverage, &settings) {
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

fn write_file(
    coverage: &Coverage,
    driver: &Driver,
    file: &Path,
    settings: &Settings,
    metadata: &[(&str, String)],
    failed: &impl Fn(String) -> Error,
) -> Result<()> {
    let create = || driver.create_with_band_type_with_options::<u8, _>(file, 0, 0, 0, &settings.file_options);
    let mut dataset = watched(create).map_err(failed)?;
    let handle = dataset.c_dataset();
    let fields = Fields::of(coverage);
    let mut layer =
        watched(|| create_layer(&mut dataset, coverage, file, &fields, settings)).map_err(failed)?;
    watched(|| metadata.iter().try_for_each(|(key, value)| layer.set_metadata_item(key, value, "")))
        .map_err(failed)?;
    // SAFETY: the dataset is open. A driver without transactions says so and is unharmed.
    let in_transaction = unsafe { gdal_sys::GDALDatasetStartTransaction(handle, 0) } == OGRErr::OGRERR_NONE;

    let (batches, clockwise) = (batches(coverage), settings.clockwise_shells);
    let encode = |batch: usize| -> Result<Vec<Encoded>> {
        let encode = |points: &mut Vec<_>, polygon| wkb::encode(coverage, polygon, clockwise, points);
        Ok(batches[batch].clone().into_par_iter().map_init(Vec::new, encode).collect())
    };
    one_ahead(batches.len(), encode, |batch, encoded| {
        let mut polygons = batches[batch].clone().zip(encoded);
        watched(|| {
            polygons
                .try_for_each(|(polygon, encoded)| write_feature(&layer, &fields, coverage, polygon, encoded))
        })
        .map_err(failed)
    })?;
    if in_transaction {
        // SAFETY: the dataset is still open, and in the transaction that was started above.
        watched(|| succeeded(unsafe { gdal_sys::GDALDatasetCommitTransaction(handle) }, "commit"))
            .map_err(failed)?;
    }
    watched(|| dataset.close()).map_err(failed)
}

fn batches(coverage: &Coverage) -> Vec<Range<usize>> {
    let (mut batches, mut start, mut half_arcs) = (Vec::new(), 0, 0);
    for polygon in 0..coverage.classes.len() {
        half_arcs += coverage.topology.boundary(polygon).len();
        if half_arcs >= BATCH_HALF_ARCS || polygon + 1 == coverage.classes.len() {
            batches.push(start..polygon + 1);
            (start, half_arcs) = (polygon + 1, 0);
        }
    }
    batches
}

/// What the attribute table needs room for.
struct Fields {
    has_wide_codes: bool,
    /// The bytes of the longest class name, if any class has one.
    longest_name: Option<usize>,
}

impl Fields {
    fn of(coverage: &Coverage) -> Self {
        let legend = &coverage.legend;
        Self {
            has_wide_codes: legend.codes().iter().any(|&code| i32::try_from(code).is_err()),
            longest_name: legend
                .table(|_, class| class.name.as_ref().map(String::len))
                .into_iter()
                .flatten()
                .max(),
        }
    }
}

fn create_layer<'a>(
    dataset: &'a mut Dataset,
    coverage: &Coverage,
    file: &Path,
    fields: &Fields,
    settings: &Settings,
) -> Result<Layer<'a>, GdalError> {
    let reference = crs::to_gdal(coverage.grid.crs.as_ref())?;
    let options: Vec<&str> = settings.layer_options.iter().map(String::as_str).collect();
    let layer = dataset.create_layer(LayerOptions {
        name: &drivers::layer_name(file),
        srs: reference.as_ref(),
        ty: if coverage.is_multipart {
            OGRwkbGeometryType::wkbMultiPolygon
        } else {
            OGRwkbGeometryType::wkbPolygon
        },
        options: Some(&options),
    })?;
    let add = |name, kind, width: usize, decimals| {
        let field = FieldDefn::new(name, kind)?;
        if settings.has_fixed_widths {
            field.set_width(width as i32);
            field.set_precision(decimals);
        }
        field.add_to_layer(&layer)
    };
    // A Shapefile widens a field of whole numbers as it must, and reads nine digits back as 32 bits.
    add(
        "class",
        if fields.has_wide_codes { OGRFieldType::OFTInteger64 } else { OGRFieldType::OFTInteger },
        9,
        0,
    )?;
    fields
        .longest_name
        .iter()
        .try_for_each(|&bytes| add("name", OGRFieldType::OFTString, bytes.clamp(1, 254), 0))?;
    add("area_m2", OGRFieldType::OFTReal, 24, 8)?;
    Ok(layer)
}

fn write_feature(
    layer: &Layer,
    fields: &Fields,
    coverage: &Coverage,
    index: usize,
    encoded: Encoded,
) -> Result<(), GdalError> {
    let (polygon, mut feature) = (coverage.polygon(index), Feature::new(layer.defn())?);
    feature.set_field_integer64(0, polygon.class())?;
    polygon.name().iter().try_for_each(|name| feature.set_field_string(1, &name.replace('\0', "")))?;
    let area_field = 1 + usize::from(fields.longest_name.is_some());
    encoded.area_m2.iter().try_for_each(|&area| feature.set_field_double(area_field, area))?;
    let geometry = Geometry::from_wkb(&encoded.wkb)?;
    drop(encoded);
    // SAFETY: the geometry gives up its handle, and the live feature takes it over. The safe
    // `set_geometry` would copy every point.
    let status =
        unsafe { gdal_sys::OGR_F_SetGeometryDirectly(feature.c_feature(), geometry.into_c_geometry()) };
    succeeded(status, "set geometry")?;
    feature.create(layer)
}

fn succeeded(err: OGRErr::Type, method_name: &'static str) -> Result<(), GdalError> {
    if err == OGRErr::OGRERR_NONE { Ok(()) } else { Err(GdalError::OgrError { err, method_name }) }
}
