//! Writes GeoParquet 1.1, whether or not GDAL has a driver for it.
//!
//! Rows are put into groups that each cover a small part of the map, so that a reader can skip most groups by
//! the statistics of the column of bounding boxes.

use std::collections::BTreeSet;
use std::io::BufWriter;
use std::path::Path;
use std::sync::Arc;

use bytes::Bytes;
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, get_column_writer, get_typed_column_writer};
use parquet::data_type::{ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result as ParquetResult};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{ColumnPath, SchemaDescriptor, Type};
use rayon::prelude::*;
use serde_json::json;

use super::rows::{ColumnKind, Rows, Table};
use super::rtree::{Entry, sort_into_tiles};
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::files::disk::write_failure;
use crate::files::staging::Staging;
use crate::io::crs;
use crate::io::write_options::WriteOptions;
use crate::vector::extent::Extent;
use crate::vector::layer::Value;

/// Smaller groups let a reader skip more, and make the footer longer.
const GROUP_ROWS: usize = 16_384;
/// A page of this size stays in the cache while it is filled and compressed.
const PAGE_BYTES: usize = 128 << 10;
/// The fields of a bounding box, each with its place in an [`Extent`].
const CORNERS: [(&str, usize); 4] = [("xmin", 0), ("ymin", 2), ("xmax", 1), ("ymax", 3)];

pub(super) fn stage(table: &impl Table, path: &Path, options: &WriteOptions) -> Result<Staging> {
    let (staging, columns) = (Staging::new(path, options.overwrite)?, table.columns());
    let unused = |name: &str| {
        let mut names = std::iter::successors(Some(name.to_owned()), |name| Some(format!("{name}_")));
        names.find(|name| !columns.iter().any(|(own, _)| own.eq_ignore_ascii_case(name))).unwrap_or_default()
    };
    let (geometry, bbox) = (unused("geometry"), unused("bbox"));
    let mut described = geometry_column(table.crs(), &bbox).map_err(|error| error.in_file(path))?;
    let metadata = options.metadata.iter().map(|(key, value)| KeyValue::new(key.to_string(), value.clone()));
    let mut properties = WriterProperties::builder()
        // Zstandard would make smaller files, but take half as long as the tracing.
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false)
        // Readers skip whole groups, so the pages within need no statistics.
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_data_page_size_limit(PAGE_BYTES)
        .set_column_statistics_enabled(ColumnPath::from(geometry.as_str()), EnabledStatistics::None)
        .set_key_value_metadata(Some(metadata.collect()));
    for (name, _) in columns.iter().filter(|(_, kind)| [ColumnKind::Integer, ColumnKind::Text].contains(kind))
    {
        properties = properties.set_column_dictionary_enabled(ColumnPath::from(name.as_str()), true);
    }

    let failed = |error: ParquetError| write_failure(path, error.to_string(), "use .gpkg").caused_by(error);
    let file = std::fs::File::create(staging.path()).map_err(|error| Error::output(path, error))?;
    let schema = schema(&columns, &geometry, &bbox).map_err(failed)?;
    let mut writer = SerializedFileWriter::new(BufWriter::new(file), schema, Arc::new(properties.build()))
        .map_err(failed)?;
    let encoder = Encoder {
        columns: &columns,
        schema: writer.schema_descr().clone(),
        properties: writer.properties().clone(),
    };
    let (mut kinds, mut whole) = (BTreeSet::new(), Extent::EMPTY);
    let mut append = |groups: Vec<ParquetResult<Vec<Chunk>>>| {
        groups.into_iter().try_for_each(|chunks| {
            let mut group = writer.next_row_group()?;
            chunks?.into_iter().try_for_each(|(bytes, closed)| group.append_column(&bytes, closed))?;
            group.close().map(drop)
        })
    };
    let mut encoded = Vec::new();
    table.for_each_rows(|rows| {
        // The earlier rows waited until now, when the other threads have new ones to make.
        append(std::mem::take(&mut encoded)).map_err(failed)?;
        let mut entries: Vec<Entry> = (0..rows.count()).map(|row| (row as u32, rows.extent(row))).collect();
        kinds.extend((0..rows.count()).filter_map(|row| rows.kind(row)));
        whole = entries.iter().fold(whole, |whole, entry| whole.with(entry.1));
        sort_into_tiles(&mut entries, GROUP_ROWS);
        encoded = entries.par_chunks(GROUP_ROWS).map(|group| encoder.group(rows, group)).collect();
        Ok(())
    })?;
    append(encoded).map_err(failed)?;
    if !kinds.is_empty() {
        described["bbox"] = json!(CORNERS.map(|(_, place)| whole.0[place]));
    }
    described["geometry_types"] = json!(kinds);
    let geo = json!({ "version": "1.1.0", "primary_column": geometry, "columns": { &geometry: described } });
    writer.append_key_value_metadata(KeyValue::new("geo".into(), geo.to_string()));
    let file = writer.into_inner().map_err(failed)?;
    file.into_inner().map_err(|error| Error::output(path, error.into_error()))?;
    Ok(staging)
}

/// What GeoParquet says of the column of geometries, as far as that is known beforehand.
fn geometry_column(own: Option<&Crs>, bbox: &str) -> Result<serde_json::Value> {
    let projjson = || crs::to_gdal(own)?.map(|reference| reference.to_projjson()).transpose();
    let projjson = projjson().map_err(|error: gdal::errors::GdalError| {
        Error::input("GDAL cannot write the map's CRS as PROJJSON", "use .gpkg").caused_by(error)
    })?;
    // Without a CRS it is null, since leaving it out would mean longitude and latitude.
    let crs = projjson.and_then(|text| text.parse::<serde_json::Value>().ok());
    let covering: serde_json::Map<_, _> =
        CORNERS.iter().map(|(name, _)| (name.to_string(), json!([bbox, name]))).collect();
    let mut column = json!({ "encoding": "WKB", "crs": crs, "covering": { "bbox": covering } });
    if let Some(epoch) = own.and_then(|crs| crs.epoch) {
        column["epoch"] = json!(epoch);
    }
    Ok(column)
}

fn schema(columns: &[(String, ColumnKind)], geometry: &str, bbox: &str) -> ParquetResult<Arc<Type>> {
    let field = |name: &str, kind: ColumnKind, repetition: Repetition| {
        let physical = match kind {
            ColumnKind::Integer => Physical::INT64,
            ColumnKind::Real => Physical::DOUBLE,
            ColumnKind::Text | ColumnKind::Bytes => Physical::BYTE_ARRAY,
        };
        let logical = (kind == ColumnKind::Text).then_some(LogicalType::String);
        Type::primitive_type_builder(name, physical)
            .with_repetition(repetition)
            .with_logical_type(logical)
            .build()
            .map(Arc::new)
    };
    let corners = CORNERS.iter().map(|(name, _)| field(name, ColumnKind::Real, Repetition::REQUIRED));
    let corners = Type::group_type_builder(bbox)
        .with_repetition(Repetition::OPTIONAL)
        .with_fields(corners.collect::<ParquetResult<_>>()?);
    let plain =
        columns.iter().map(|(name, kind)| (name.as_str(), *kind)).chain([(geometry, ColumnKind::Bytes)]);
    let fields = plain
        .map(|(name, kind)| field(name, kind, Repetition::OPTIONAL))
        .chain([corners.build().map(Arc::new)]);
    Type::group_type_builder("schema")
        .with_fields(fields.collect::<ParquetResult<_>>()?)
        .build()
        .map(Arc::new)
}

/// A column of a group of rows, compressed.
type Chunk = (Bytes, ColumnCloseResult);

/// Encodes groups of rows apart from the file, so that several threads can.
struct Encoder<'a> {
    columns: &'a [(String, ColumnKind)],
    schema: SchemaDescriptor,
    properties: Arc<WriterProperties>,
}

impl Encoder<'_> {
    fn group(&self, rows: &dyn Rows, members: &[Entry]) -> ParquetResult<Vec<Chunk>> {
        let (each, geometry) = (|| members.iter().map(|entry| entry.0 as usize), self.columns.len());
        let chunk = |column: usize| {
            let values = each().map(|row| rows.value(row, column));
            match self.columns.get(column) {
                Some((_, ColumnKind::Integer)) => self.chunk::<Int64Type>(column, values.map(integer)),
                Some((_, ColumnKind::Real)) => self.chunk::<DoubleType>(column, values.map(real)),
                Some(_) => {
                    self.chunk::<ByteArrayType>(column, values.map(|value| bytes(value).map(Into::into)))
                }
                None if column == geometry => {
                    let mut wkb = rows.wkb(&mut each().filter(|&row| rows.kind(row).is_some())).into_iter();
                    let of = |row| rows.kind(row).and_then(|_| wkb.next()).map(Into::into);
                    self.chunk::<ByteArrayType>(column, each().map(of))
                }
                None => {
                    let side = |(row, extent): &Entry| {
                        rows.kind(*row as usize).map(|_| extent.0[CORNERS[column - geometry - 1].1])
                    };
                    self.chunk::<DoubleType>(column, members.iter().map(side))
                }
            }
        };
        (0..self.schema.num_columns()).into_par_iter().map(chunk).collect()
    }

    fn chunk<T: DataType>(
        &self,
        column: usize,
        values: impl ExactSizeIterator<Item = Option<T::T>>,
    ) -> ParquetResult<Chunk> {
        let (mut is_set, mut sink) = (Vec::with_capacity(values.len()), TrackedWrite::new(Vec::new()));
        let mut set = Vec::with_capacity(values.len());
        for value in values {
            is_set.push(i16::from(value.is_some()));
            set.extend(value);
        }
        let pages = Box::new(SerializedPageWriter::new(&mut sink));
        let writer = get_column_writer(self.schema.column(column), self.properties.clone(), pages);
        let mut writer = get_typed_column_writer::<T>(writer);
        writer.write_batch(&set, Some(&is_set), None)?;
        let closed = writer.close()?;
        Ok((sink.into_inner()?.into(), closed))
    }
}

fn integer(value: Value) -> Option<i64> {
    if let Value::Integer(number) = value { Some(number) } else { None }
}

fn real(value: Value) -> Option<f64> {
    match value {
        Value::Real(number) => Some(number),
        Value::Integer(number) => Some(number as f64),
        _ => None,
    }
}

/// Lists become JSON.
fn bytes(value: Value) -> Option<Vec<u8>> {
    let text = match value {
        Value::Null => return None,
        Value::Bytes(bytes) => return Some(bytes),
        Value::Text(text) => text,
        Value::Integer(number) => number.to_string(),
        Value::Real(number) => number.to_string(),
        Value::Integers(list) => json!(list).to_string(),
        Value::Reals(list) => json!(list).to_string(),
        Value::Texts(list) => json!(list).to_string(),
    };
    Some(text.into_bytes())
}
