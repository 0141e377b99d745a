//! Hands polygons and their fields to a GDAL driver.

use std::ops::Range;
use std::path::Path;

use gdal::errors::GdalError;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::OGRFieldType::{OFTInteger, OFTInteger64, OFTReal, OFTString};
use gdal::vector::OGRwkbGeometryType::{wkbMultiPolygon, wkbPolygon};
use gdal::vector::{Feature, FieldDefn, Geometry, Layer, LayerAccess, LayerOptions};
use gdal::{Dataset, Driver, Metadata};
use gdal_sys::OGRErr;
use rayon::prelude::*;

use super::drivers::Settings;
use super::rtree::{self, Extent};
use super::wkb::{self, Encoded};
use crate::error::{Error, Result};
use crate::io::crs;
use crate::io::library::watched;
use crate::io::staging::Staging;
use crate::raster::map::one_ahead;
use crate::vector::coverage::Coverage;

/// Polygons are encoded in batches of about this many half-arcs, while the batch before is written.
const BATCH_HALF_ARCS: usize = 4096;

pub(super) struct LayerWriter<'a> {
    coverage: &'a Coverage,
    driver: &'a Driver,
    settings: &'a Settings,
    /// The bytes of the longest class name, if any class has one.
    longest_name: Option<usize>,
}

impl<'a> LayerWriter<'a> {
    pub fn new(coverage: &'a Coverage, driver: &'a Driver, settings: &'a Settings) -> Self {
        let name_lengths = coverage.legend.table(|_, class| class.name.as_ref().map(String::len));
        Self { coverage, driver, settings, longest_name: name_lengths.into_iter().flatten().max() }
    }

    /// Writes and closes the staged file. `failed` makes an error of GDAL's message.
    pub fn write(
        &self,
        staging: &Staging,
        metadata: &[(&str, String)],
        failed: &impl Fn(String) -> Error,
    ) -> Result<()> {
        let no_index = self.settings.packs_index.then_some("SPATIAL_INDEX=NO");
        let create =
            || self.create(&staging.path(), crs::to_gdal(self.coverage.grid.crs.as_ref())?, no_index);
        let dataset = watched(create).map_err(failed)?;
        let mut layer = watched(|| dataset.layer(0)).map_err(failed)?;
        watched(|| metadata.iter().try_for_each(|(key, value)| layer.set_metadata_item(key, value, "")))
            .map_err(failed)?;
        // SAFETY: the dataset is open. A driver without transactions says so and is unharmed.
        let started = unsafe { gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0) };
        let extents = self.write_features(&layer, failed)?;
        if self.settings.packs_index {
            let scratch = staging.scratch()?;
            let index = || {
                rtree::build(&dataset, &self.create(&scratch.path().join("model.gpkg"), None, None)?, extents)
            };
            watched(index).map_err(failed)?;
        }
        let finish = || {
            if started == OGRErr::OGRERR_NONE {
                // SAFETY: the dataset is still open, and in the transaction that was started above.
                succeeded(unsafe { gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset()) }, "commit")?;
            }
            dataset.close()
        };
        watched(finish).map_err(failed)
    }

    /// A file with the layer and its fields, and no features yet.
    fn create(
        &self,
        file: &Path,
        crs: Option<SpatialRef>,
        extra_option: Option<&str>,
    ) -> Result<Dataset, GdalError> {
        let Self { coverage, driver, settings, longest_name } = self;
        let mut dataset =
            driver.create_with_band_type_with_options::<u8, _>(file, 0, 0, 0, &settings.file_options)?;
        let options: Vec<&str> =
            settings.layer_options.iter().map(String::as_str).chain(extra_option).collect();
        let layer = dataset.create_layer(LayerOptions {
            name: &settings.layer_name,
            srs: crs.as_ref(),
            ty: if coverage.is_multipart { wkbMultiPolygon } else { wkbPolygon },
            options: Some(&options),
        })?;
        let add = |name, kind, width: usize, decimals| {
            let field = FieldDefn::new(name, kind)?;
            if settings.is_shapefile {
                field.set_width(width as i32);
                field.set_precision(decimals);
            }
            field.add_to_layer(&layer)
        };
        let codes_fit = coverage.legend.codes().iter().all(|&code| i32::try_from(code).is_ok());
        // A Shapefile widens a field of whole numbers as it must, and reads nine digits back as 32 bits.
        add("class", if codes_fit { OFTInteger } else { OFTInteger64 }, 9, 0)?;
        longest_name.iter().try_for_each(|&bytes| add("name", OFTString, bytes.clamp(1, 254), 0))?;
        add("area_m2", OFTReal, 24, 8)?;
        Ok(dataset)
    }

    /// Returns what each feature covers.
    fn write_features(&self, layer: &Layer, failed: &impl Fn(String) -> Error) -> Result<Vec<Extent>> {
        let (coverage, clockwise_shells) = (self.coverage, self.settings.is_shapefile);
        let (batches, mut extents) = (batches(coverage), Vec::with_capacity(coverage.classes.len()));
        let encode = |batch: usize| -> Result<Vec<Encoded>> {
            let encode =
                |points: &mut Vec<_>, polygon| wkb::encode(coverage, polygon, clockwise_shells, points);
            Ok(batches[batch].clone().into_par_iter().map_init(Vec::new, encode).collect())
        };
        one_ahead(batches.len(), encode, |batch, encoded| {
            extents.extend(encoded.iter().map(|polygon| polygon.extent));
            let mut polygons = batches[batch].clone().zip(encoded);
            watched(|| polygons.try_for_each(|(index, encoded)| self.write_feature(layer, index, encoded)))
                .map_err(failed)
        })?;
        Ok(extents)
    }

    fn write_feature(&self, layer: &Layer, index: usize, encoded: Encoded) -> Result<(), GdalError> {
        let (polygon, mut feature) = (self.coverage.polygon(index), Feature::new(layer.defn())?);
        feature.set_field_integer64(0, polygon.class())?;
        polygon.name().iter().try_for_each(|name| feature.set_field_string(1, &name.replace('\0', "")))?;
        let area_field = 1 + usize::from(self.longest_name.is_some());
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

pub(super) fn succeeded(err: OGRErr::Type, method_name: &'static str) -> Result<(), GdalError> {
    if err == OGRErr::OGRERR_NONE { Ok(()) } else { Err(GdalError::OgrError { err, method_name }) }
}
