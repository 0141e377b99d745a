//! The polygons of a coverage, with their classes and areas.

use std::ops::Range;

use gdal::errors::GdalError;
use gdal::vector::OGRFieldType::{OFTInteger, OFTInteger64, OFTReal, OFTString};
use gdal::vector::OGRwkbGeometryType::{self, wkbMultiPolygon, wkbPolygon};
use gdal::vector::{Feature, FieldDefn, Layer, LayerAccess};
use rayon::prelude::*;
use rusqlite::ToSql;

use super::file::{Contents, File, Insert};
use super::geopackage::{GeoPackage, HEADER_BYTES};
use super::rtree::Entry;
use crate::crs::Crs;
use crate::error::Result;
use crate::findings::Findings;
use crate::raster::map::one_ahead;
use crate::vector::coverage::Coverage;
use crate::vector::wkb::{self, Encoded};

/// Polygons are encoded in batches of about this many half-arcs, while the batch before is written.
const BATCH_HALF_ARCS: usize = 4096;

pub(super) struct Polygons<'a> {
    pub(super) coverage: &'a Coverage,
    /// The bytes of the longest class name, if any class has one.
    pub(super) longest_name: Option<usize>,
}

impl<'a> Polygons<'a> {
    pub fn of(coverage: &'a Coverage) -> Self {
        let name_lengths = coverage.legend.table(|_, class| class.name.as_ref().map(String::len));
        Self { coverage, longest_name: name_lengths.into_iter().flatten().max() }
    }

    /// Encodes the polygons after `room` for a header, and passes them to `write` in their order.
    fn for_each(
        &self,
        file: &File,
        room: usize,
        mut write: impl FnMut(usize, Encoded) -> Result<()>,
    ) -> Result<Vec<Entry>> {
        let (coverage, clockwise_shells) = (self.coverage, file.settings.is_shapefile);
        let (batches, mut entries) = (batches(coverage), Vec::with_capacity(self.count()));
        let encode = |batch: usize| -> Result<Vec<Encoded>> {
            let encode =
                |points: &mut Vec<_>, polygon| wkb::encode(coverage, polygon, clockwise_shells, room, points);
            Ok(batches[batch].clone().into_par_iter().map_init(Vec::new, encode).collect())
        };
        one_ahead(batches.len(), encode, |batch, encoded| {
            batches[batch].clone().zip(encoded).try_for_each(|(index, encoded)| {
                entries.push((index as u32 + 1, encoded.extent));
                write(index, encoded)
            })
        })?;
        Ok(entries)
    }

    fn insert(&self, package: &GeoPackage, file: &File) -> Result<Vec<Entry>> {
        let has_names = self.longest_name.is_some();
        let Coverage { supports, is_numbered, .. } = self.coverage;
        let mut rows = file.query(|| {
            package.rows(
                2 + usize::from(has_names) + usize::from(supports.is_some()) + usize::from(*is_numbered),
            )
        })?;
        let entries = self.for_each(file, HEADER_BYTES, |index, Encoded { wkb, extent, area_m2 }| {
            let (class, name) = (self.coverage.polygon(index).class(), self.name(index));
            let (support, number) = (self.support(index), index as i64 + 1);
            let values: [(&dyn ToSql, bool); 5] = [
                (&class, true),
                (&name, has_names),
                (&area_m2, true),
                (&support, support.is_some()),
                (&number, *is_numbered),
            ];
            let values: Vec<_> =
                values.into_iter().filter_map(|(value, is_field)| is_field.then_some(value)).collect();
            file.query(|| rows.push(wkb, extent, &values))
        })?;
        file.query(|| rows.finish()).map(|()| entries)
    }

    /// Rounded down, since it is held against a minimum.
    pub(super) fn support(&self, index: usize) -> Option<f64> {
        self.coverage.supports.as_ref().map(|supports| (100.0 * supports[index] + 1e-9).floor() / 100.0)
    }

    pub(super) fn name(&self, index: usize) -> Option<String> {
        self.coverage.polygon(index).name().map(|name| name.replace('\0', ""))
    }

    fn write_one(&self, layer: &Layer, file: &File, index: usize, encoded: Encoded) -> Result<(), GdalError> {
        let (polygon, mut feature) = (self.coverage.polygon(index), Feature::new(layer.defn())?);
        feature.set_field_integer64(0, polygon.class())?;
        self.name(index).iter().try_for_each(|name| feature.set_field_string(1, &file.text(name)))?;
        let area_field = 1 + usize::from(self.longest_name.is_some());
        encoded.area_m2.iter().try_for_each(|&area| feature.set_field_double(area_field, area))?;
        if let Some(support) = self.support(index) {
            feature.set_field_double(area_field + 1, support)?;
        }
        if self.coverage.is_numbered {
            feature.set_field_integer64(area_field + 2, index as i64 + 1)?;
        }
        file.set_geometry(&mut feature, encoded.wkb)?;
        feature.create(layer)
    }
}

impl Contents for Polygons<'_> {
    const NOUNS: [&'static str; 2] = ["polygon", "polygons"];

    fn crs(&self) -> Option<&Crs> {
        self.coverage.grid.crs.as_ref()
    }

    fn count(&self) -> usize {
        self.coverage.classes.len()
    }

    fn geometry_type(&self) -> OGRwkbGeometryType::Type {
        if self.coverage.is_multipart { wkbMultiPolygon } else { wkbPolygon }
    }

    fn add_fields(&self, layer: &Layer, file: &File) -> Result<(), GdalError> {
        let add = |name, kind, width: usize, decimals| {
            let field = FieldDefn::new(name, kind)?;
            if file.settings.is_shapefile {
                field.set_width(width as i32);
                field.set_precision(decimals);
            }
            field.add_to_layer(layer)
        };
        let codes_fit = self.coverage.legend.codes().iter().all(|&code| i32::try_from(code).is_ok());
        // A Shapefile widens a field of whole numbers as it must, and reads nine digits back as 32 bits.
        add("class", if codes_fit { OFTInteger } else { OFTInteger64 }, 9, 0)?;
        self.longest_name.iter().try_for_each(|&bytes| add("name", OFTString, bytes.clamp(1, 254), 0))?;
        add("area_m2", OFTReal, 24, 8)?;
        self.coverage.supports.iter().try_for_each(|_| add("support", OFTReal, 6, 2))?;
        if self.coverage.is_numbered { add("patch", OFTInteger, 9, 0) } else { Ok(()) }
    }

    fn write(&self, layer: &Layer, file: &File, _: &mut Findings) -> Result<Vec<Entry>> {
        self.for_each(file, 0, |index, encoded| file.attempt(|| self.write_one(layer, file, index, encoded)))
    }

    const INSERT: Option<Insert<Self>> = Some(Self::insert);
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
