//! Writes GeoParquet 1.1, whether or not GDAL has a driver for it.
//!
//! Rows are put into groups that each cover a small part of the map, so that a reader can skip most groups by
//! the statistics of the column of bounding boxes.

use std::collections::BTreeSet;
use std::io::BufWriter;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical, ZstdLevel};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::Result as ParquetResult;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::{ColumnPath, Type};
use rayon::prelude::*;
use serde_json::json;

use super::rows::{ColumnKind, Row, Rows};
use super::rtree::{Entry, sort_into_tiles};
use crate::error::{Error, Result};
use crate::files::disk::write_failure;
use crate::files::staging::Staging;
use crate::io::crs;
use crate::io::write_options::WriteOptions;
use crate::raster::map::one_ahead;
use crate::vector::extent::Extent;
use crate::vector::layer::Value;

/// Smaller groups let a reader skip more, and make the footer longer.
const GROUP_ROWS: usize = 16_384;
/// The fields of a bounding box, each with its place in an [`Extent`].
const CORNERS: [(&str, usize); 4] = [("xmin", 0), ("ymin", 2), ("xmax", 1), ("ymax", 3)];

type Output = BufWriter<std::fs::File>;

pub(super) fn stage(rows: &impl Rows, path: &Path, options: &WriteOptions) -> Result<Staging> {
    let (staging, columns) = (Staging::new(path, options.overwrite)?, rows.columns());
    let unused = |name: &str| {
        let mut names = std::iter::successors(Some(name.to_owned()), |name| Some(format!("{name}_")));
        names.find(|name| !columns.iter().any(|(own, _)| own.eq_ignore_ascii_case(name))).unwrap_or_default()
    };
    let (geometry, bbox) = (unused("geometry"), unused("bbox"));
    let mut entries: Vec<Entry> =
        (0..rows.count()).into_par_iter().map(|row| (row as u32, rows.extent(row))).collect();
    let geo = geo_metadata(rows, &entries, &geometry, &bbox).map_err(|error| error.in_file(path))?;
    let metadata = options
        .metadata
        .iter()
        .cloned()
        .chain([("geo", geo)])
        .map(|(key, value)| KeyValue::new(key.into(), value));
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_column_dictionary_enabled(ColumnPath::from(geometry.as_str()), false)
        .set_column_statistics_enabled(ColumnPath::from(geometry.as_str()), EnabledStatistics::None)
        .set_key_value_metadata(Some(metadata.collect()));

    let failed = |error: parquet::errors::ParquetError| {
        write_failure(path, error.to_string(), "use .gpkg").caused_by(error)
    };
    let file = std::fs::File::create(staging.path()).map_err(|error| Error::output(path, error))?;
    let schema = schema(&columns, &geometry, &bbox).map_err(failed)?;
    let mut writer = SerializedFileWriter::new(BufWriter::new(file), schema, Arc::new(properties.build()))
        .map_err(failed)?;
    sort_into_tiles(&mut entries, GROUP_ROWS);
    entries.par_chunks_mut(GROUP_ROWS).for_each(|group| group.sort_unstable_by_key(|entry| entry.0));
    let groups: Vec<_> = entries.chunks(GROUP_ROWS).collect();
    let encode =
        |group: usize| Ok(groups[group].par_iter().map(|entry| rows.row(entry.0 as usize)).collect());
    one_ahead(groups.len(), encode, |group, encoded| {
        write_group(&mut writer, &columns, groups[group], encoded).map_err(failed)
    })?;
    let file = writer.into_inner().map_err(failed)?;
    file.into_inner().map_err(|error| Error::output(path, error.into_error()))?;
    Ok(staging)
}

fn geo_metadata(rows: &impl Rows, entries: &[Entry], geometry: &str, bbox: &str) -> Result<String> {
    let projjson = || crs::to_gdal(rows.crs())?.map(|reference| reference.to_projjson()).transpose();
    let projjson = projjson().map_err(|error: gdal::errors::GdalError| {
        Error::input("GDAL cannot write the map's CRS as PROJJSON", "use .gpkg").caused_by(error)
    })?;
    // Without a CRS it is null, since leaving it out would mean longitude and latitude.
    let crs = projjson.and_then(|text| text.parse::<serde_json::Value>().ok());
    let covering: serde_json::Map<_, _> =
        CORNERS.iter().map(|(name, _)| (name.to_string(), json!([bbox, name]))).collect();
    let kinds: BTreeSet<_> = (0..rows.count()).filter_map(|row| rows.kind(row)).collect();
    let mut column =
        json!({ "encoding": "WKB", "geometry_types": kinds, "crs": crs, "covering": { "bbox": covering } });
    let Extent(whole) = entries.iter().fold(Extent::EMPTY, |whole, entry| whole.with(entry.1));
    if !kinds.is_empty() {
        column["bbox"] = json!(CORNERS.map(|(_, place)| whole[place]));
    }
    if let Some(epoch) = rows.crs().and_then(|crs| crs.epoch) {
        column["epoch"] = json!(epoch);
    }
    Ok(json!({ "version": "1.1.0", "primary_column": geometry, "columns": { geometry: column } }).to_string())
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

fn write_group(
    writer: &mut SerializedFileWriter<Output>,
    columns: &[(String, ColumnKind)],
    entries: &[Entry],
    mut rows: Vec<Row>,
) -> ParquetResult<()> {
    let mut group = writer.next_row_group()?;
    for (index, (_, kind)) in columns.iter().enumerate() {
        let values = rows.iter_mut().map(|row| std::mem::replace(&mut row.values[index], Value::Null));
        match kind {
            ColumnKind::Integer => write_column::<Int64Type>(
                &mut group,
                values.map(|value| if let Value::Integer(number) = value { Some(number) } else { None }),
            ),
            ColumnKind::Real => write_column::<DoubleType>(&mut group, values.map(real)),
            ColumnKind::Text | ColumnKind::Bytes => write_column::<ByteArrayType>(
                &mut group,
                values.map(|value| bytes(value).map(ByteArray::from)),
            ),
        }?;
    }
    let has_geometry: Vec<_> = rows.iter().map(|row| row.wkb.is_some()).collect();
    write_column::<ByteArrayType>(&mut group, rows.into_iter().map(|row| row.wkb.map(ByteArray::from)))?;
    for (_, place) in CORNERS {
        let corners =
            entries.iter().zip(&has_geometry).map(|((_, Extent(extent)), has)| has.then_some(extent[place]));
        write_column::<DoubleType>(&mut group, corners)?;
    }
    group.close().map(drop)
}

fn write_column<T: DataType>(
    group: &mut SerializedRowGroupWriter<Output>,
    values: impl Iterator<Item = Option<T::T>>,
) -> ParquetResult<()> {
    let mut is_set = Vec::new();
    let values: Vec<_> = values.inspect(|value| is_set.push(i16::from(value.is_some()))).flatten().collect();
    let mut column = group.next_column()?.expect("the schema has this column");
    column.typed::<T>().write_batch(&values, Some(&is_set), None)?;
    column.close()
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
