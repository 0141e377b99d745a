//! Polygons and features as the rows of a table, for the format that is written without GDAL.

use gdal::vector::OGRFieldType;

use super::features::Features;
use super::file::Contents;
use super::polygons::Polygons;
use crate::vector::extent::Extent;
use crate::vector::layer::{FieldKind, Geometry, Value};
use crate::vector::wkb;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum ColumnKind {
    Integer,
    Real,
    Text,
    Bytes,
}

pub(super) struct Row {
    pub wkb: Option<Vec<u8>>,
    /// One for each column.
    pub values: Vec<Value>,
}

/// Contents that can be read in any order, by several threads.
pub(super) trait Rows: Contents + Sync {
    fn columns(&self) -> Vec<(String, ColumnKind)>;

    /// The type of a row's geometry as GeoJSON names it, if it has one.
    fn kind(&self, row: usize) -> Option<&'static str>;

    fn extent(&self, row: usize) -> Extent;

    fn row(&self, row: usize) -> Row;
}

impl Polygons<'_> {
    /// Every field that polygons can have, and whether these have it.
    fn fields(&self) -> [(&'static str, ColumnKind, bool); 5] {
        [
            ("class", ColumnKind::Integer, true),
            ("name", ColumnKind::Text, self.longest_name.is_some()),
            ("area_m2", ColumnKind::Real, true),
            ("support", ColumnKind::Real, self.coverage.supports.is_some()),
            ("patch", ColumnKind::Integer, self.coverage.is_numbered),
        ]
    }
}

impl Rows for Polygons<'_> {
    fn columns(&self) -> Vec<(String, ColumnKind)> {
        self.fields()
            .into_iter()
            .filter(|field| field.2)
            .map(|(name, kind, _)| (name.to_owned(), kind))
            .collect()
    }

    fn kind(&self, _: usize) -> Option<&'static str> {
        Some(if self.coverage.is_multipart { "MultiPolygon" } else { "Polygon" })
    }

    fn extent(&self, row: usize) -> Extent {
        let mut points = Vec::new();
        self.coverage.polygon(row).parts().fold(Extent::EMPTY, |extent, rings| {
            self.coverage.read_ring(rings.start, &mut points);
            self.coverage.place_ring(&mut points);
            extent.with(Extent::around(&points))
        })
    }

    fn row(&self, row: usize) -> Row {
        let encoded = wkb::encode(self.coverage, row, false, 0, &mut Vec::new());
        let values: [Value; 5] = [
            self.coverage.polygon(row).class().into(),
            self.name(row).into(),
            encoded.area_m2.into(),
            self.support(row).into(),
            (row as i64 + 1).into(),
        ];
        let values =
            values.into_iter().zip(self.fields()).filter(|(_, field)| field.2).map(|(value, _)| value);
        Row { wkb: Some(encoded.wkb), values: values.collect() }
    }
}

impl Rows for Features<'_> {
    fn columns(&self) -> Vec<(String, ColumnKind)> {
        let kind = |kind: FieldKind| match kind {
            FieldKind::Integer
            | FieldKind::Other { kind: OGRFieldType::OFTInteger | OGRFieldType::OFTInteger64, .. } => {
                ColumnKind::Integer
            }
            FieldKind::Real | FieldKind::Other { kind: OGRFieldType::OFTReal, .. } => ColumnKind::Real,
            FieldKind::Bytes | FieldKind::Other { kind: OGRFieldType::OFTBinary, .. } => ColumnKind::Bytes,
            _ => ColumnKind::Text,
        };
        self.layer.fields.iter().map(|field| (field.name.clone(), kind(field.kind))).collect()
    }

    fn kind(&self, row: usize) -> Option<&'static str> {
        let geometry = &self.layer.features[row].geometry;
        let names = match geometry {
            Geometry::Empty => return None,
            Geometry::Points(_) => ["Point", "MultiPoint"],
            Geometry::Lines(_) => ["LineString", "MultiLineString"],
            Geometry::Polygons(_) => ["Polygon", "MultiPolygon"],
        };
        (geometry.part_count() > 0).then_some(names[usize::from(self.is_multipart)])
    }

    fn extent(&self, row: usize) -> Extent {
        self.layer.features[row].geometry.paths().map(Extent::around).fold(Extent::EMPTY, Extent::with)
    }

    fn row(&self, row: usize) -> Row {
        let feature = &self.layer.features[row];
        let wkb = self.kind(row).map(|_| wkb::of(&feature.geometry, self.is_multipart, false));
        Row { wkb, values: feature.values.clone() }
    }
}
