//! Builds a GeoPackage's spatial index in one go.
//!
//! Before version 3.8, GDAL inserts polygons into SQLite's R-tree one at a time, which takes longer
//! than tracing and writing them. Here the tree is packed by sort-tile-recursive and stored straight
//! in the three tables that SQLite keeps an R-tree in: its nodes, their parents, and each row's leaf.

use std::fmt::Write;

use gdal::Dataset;
use gdal::errors::GdalError;
use gdal::vector::LayerAccess;
use gdal::vector::sql::Dialect;
use rayon::prelude::*;

use crate::vector::point::Point;

const ROOT: u32 = 1;
/// A node holds the tree's depth (if it is the root) and its number of entries, in two bytes each.
const HEADER_BYTES: usize = 4;
/// An entry is a number of eight bytes and four floats. All are big-endian.
const ENTRY_BYTES: usize = 24;
const STATEMENT_BYTES: usize = 1 << 16;

/// West, east, south and north, rounded outward.
#[derive(Clone, Copy)]
pub(super) struct Extent([f32; 4]);

impl Extent {
    pub const EMPTY: Self = Self([f32::MAX, f32::MIN, f32::MAX, f32::MIN]);

    pub fn around(points: &[Point]) -> Self {
        let (mut low, mut high) = (points[0], points[0]);
        for point in points {
            low = Point::new(low.x.min(point.x), low.y.min(point.y));
            high = Point::new(high.x.max(point.x), high.y.max(point.y));
        }
        let (down, up) = (|value| f32::next_down(value as f32), |value| f32::next_up(value as f32));
        Self([down(low.x), up(high.x), down(low.y), up(high.y)])
    }

    pub fn with(self, other: Self) -> Self {
        let (a, b) = (self.0, other.0);
        Self([a[0].min(b[0]), a[1].max(b[1]), a[2].min(b[2]), a[3].max(b[3])])
    }
}

/// The number of a row or of a node, and what it covers.
pub(super) type Entry = (u32, Extent);

/// Whether GDAL's own way of indexing is the slow one.
pub(super) fn is_needed() -> bool {
    gdal::version::VersionInfo::version_num().parse().is_ok_and(|version: u32| version < 3_080_000)
}

/// Indexes the only layer of `dataset`, whose geometries are those of `rows`.
/// `model` has the same layer, empty and indexed by GDAL; the index is declared as it is there.
pub(super) fn build(dataset: &Dataset, model: &Dataset, rows: Vec<Entry>) -> Result<(), GdalError> {
    let declarations = "SELECT replace(sql, 'CREATE TABLE', 'CREATE TABLE IF NOT EXISTS') FROM sqlite_master \
         WHERE name = 'gpkg_extensions' OR sql LIKE 'CREATE VIRTUAL%' OR (type = 'trigger' AND name GLOB 'rtree_*')";
    let registration = "SELECT printf('INSERT INTO gpkg_extensions VALUES (%Q, %Q, %Q, %Q, %Q)', table_name, \
         column_name, extension_name, definition, scope) FROM gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'";
    for statement in [query(model, declarations)?, query(model, registration)?].concat() {
        query(dataset, &statement)?;
    }
    let missing = || GdalError::BadArgument("GDAL made no spatial index".into());
    let name = query(model, "SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL%'")?
        .pop()
        .ok_or_else(missing)?;
    let table = |suffix: &str| format!("\"{}_{suffix}\"", name.replace('"', "\"\""));
    let root_size = query(dataset, &format!("SELECT length(data) FROM {}", table("node")))?.pop();
    let node_bytes: usize = root_size.and_then(|size| size.parse().ok()).ok_or_else(missing)?;
    let capacity = (node_bytes - HEADER_BYTES) / ENTRY_BYTES;

    let (mut level, mut first_node) = (rows, ROOT + 1);
    for depth in 0.. {
        let is_root = level.len() <= capacity;
        sort_into_tiles(&mut level, capacity);
        let nodes = (if is_root { ROOT } else { first_node }..).zip(level.chunks(capacity));
        insert(dataset, &table("node"), nodes.clone(), |sql, (number, entries)| {
            write!(sql, "{number},x'{}'", node_in_hex(entries, if is_root { depth } else { 0 }, node_bytes))
        })?;
        let mut owners: Vec<_> = nodes
            .clone()
            .flat_map(|(node, entries)| entries.iter().map(move |entry| (entry.0, node)))
            .collect();
        owners.par_sort_unstable();
        let owner_table = table(if depth == 0 { "rowid" } else { "parent" });
        insert(dataset, &owner_table, owners.into_iter(), |sql, (entry, node)| {
            write!(sql, "{entry},{node}")
        })?;
        if is_root {
            break;
        }
        level = nodes
            .map(|(node, entries)| (node, entries.iter().fold(Extent::EMPTY, |all, entry| all.with(entry.1))))
            .collect();
        first_node += level.len() as u32;
    }
    Ok(())
}

/// Orders entries so that each `capacity` of them lie close together: in columns, and then upward.
fn sort_into_tiles(entries: &mut [Entry], capacity: usize) {
    let by_middle = |axis: usize| {
        move |(a, Extent(of_a)): &Entry, (b, Extent(of_b)): &Entry| {
            (of_a[axis] + of_a[axis + 1]).total_cmp(&(of_b[axis] + of_b[axis + 1])).then(a.cmp(b))
        }
    };
    entries.par_sort_unstable_by(by_middle(0));
    let column = capacity * (entries.len().div_ceil(capacity).isqrt() + 1);
    entries.par_chunks_mut(column).for_each(|column| column.sort_unstable_by(by_middle(2)));
}

fn node_in_hex(entries: &[Entry], depth: u16, node_bytes: usize) -> String {
    let mut bytes = [depth, entries.len() as u16].map(u16::to_be_bytes).concat();
    for &(number, Extent(sides)) in entries {
        bytes.extend(u64::from(number).to_be_bytes());
        bytes.extend(sides.map(f32::to_be_bytes).as_flattened());
    }
    bytes.resize(node_bytes, 0);
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
        .collect()
}

/// Inserts many rows with each statement, since GDAL cannot bind values to one.
fn insert<T>(
    dataset: &Dataset,
    table: &str,
    rows: impl Iterator<Item = T>,
    put: impl Fn(&mut String, T) -> std::fmt::Result,
) -> Result<(), GdalError> {
    let (mut rows, mut values) = (rows.peekable(), String::new());
    while let Some(row) = rows.next() {
        values.push_str(if values.is_empty() { "(" } else { "),(" });
        put(&mut values, row).expect("a string takes any text");
        if values.len() >= STATEMENT_BYTES || rows.peek().is_none() {
            query(dataset, &format!("REPLACE INTO {table} VALUES {values})"))?;
            values.clear();
        }
    }
    Ok(())
}

/// Runs a statement, and returns the first column of its result.
pub(super) fn query(dataset: &Dataset, sql: &str) -> Result<Vec<String>, GdalError> {
    let Some(mut result) = dataset.execute_sql(sql, None, Dialect::DEFAULT)? else { return Ok(Vec::new()) };
    result.features().filter_map(|row| row.field_as_string(0).transpose()).collect()
}
