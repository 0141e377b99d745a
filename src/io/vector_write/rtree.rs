//! Builds a GeoPackage's spatial index in one go.
//!
//! Inserting polygons into SQLite's R-tree one at a time takes longer than tracing and writing them.
//! Here the tree is packed by sort-tile-recursive and stored straight in the three tables that
//! SQLite keeps an R-tree in: its nodes, their parents, and each row's leaf.

use std::path::Path;

use rayon::prelude::*;
use rusqlite::{Connection, OpenFlags, Result};

use super::geopackage::quoted;
use crate::vector::extent::Extent;

const ROOT: u32 = 1;
/// A node holds the tree's depth (if it is the root) and its number of entries, in two bytes each.
const HEADER_BYTES: usize = 4;
/// An entry is a number of eight bytes and four floats. All are big-endian.
const ENTRY_BYTES: usize = 24;

/// The number of a row or of a node, and what it covers.
pub(super) type Entry = (u32, Extent);

/// Indexes the only layer of `database`, whose geometries are those of `rows`. The file `model` has
/// the same layer, empty and indexed by GDAL; the index is declared as it is there.
pub(super) fn build(database: &Connection, model: &Path, rows: Vec<Entry>) -> Result<()> {
    let model = Connection::open_with_flags(model, OpenFlags::SQLITE_OPEN_READ_ONLY)?;
    let declarations = "SELECT replace(sql, 'CREATE TABLE gpkg_extensions', 'CREATE TABLE IF NOT EXISTS gpkg_extensions') \
         FROM sqlite_master WHERE name = 'gpkg_extensions' OR sql LIKE 'CREATE VIRTUAL%' OR (type = 'trigger' AND name GLOB 'rtree_*')";
    let registration = "SELECT printf('INSERT INTO gpkg_extensions VALUES (%Q, %Q, %Q, %Q, %Q)', table_name, \
         column_name, extension_name, definition, scope) FROM gpkg_extensions WHERE extension_name = 'gpkg_rtree_index'";
    for query in [declarations, registration] {
        for statement in model.prepare(query)?.query_map([], |row| row.get::<_, String>(0))? {
            database.execute_batch(&statement?)?;
        }
    }
    let name: String =
        model.query_row("SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL%'", [], |row| {
            row.get(0)
        })?;
    let table = |suffix: &str| quoted(&format!("{name}_{suffix}"));
    let inserter = |suffix: &str| database.prepare(&format!("REPLACE INTO {} VALUES (?, ?)", table(suffix)));
    let root: Vec<u8> =
        database.query_row(&format!("SELECT data FROM {}", table("node")), [], |row| row.get(0))?;
    let node_bytes = root.len();
    let capacity = (node_bytes - HEADER_BYTES) / ENTRY_BYTES;

    let (mut level, mut first_node) = (rows, ROOT + 1);
    for depth in 0.. {
        let is_root = level.len() <= capacity;
        sort_into_tiles(&mut level, capacity);
        let nodes = (if is_root { ROOT } else { first_node }..).zip(level.chunks(capacity));
        let mut insert = inserter("node")?;
        for (number, entries) in nodes.clone() {
            insert.execute((number, node(entries, if is_root { depth } else { 0 }, node_bytes)))?;
        }
        let mut owners: Vec<_> = nodes
            .clone()
            .flat_map(|(node, entries)| entries.iter().map(move |entry| (entry.0, node)))
            .collect();
        owners.par_sort_unstable();
        let mut insert = inserter(if depth == 0 { "rowid" } else { "parent" })?;
        owners.into_iter().try_for_each(|owner| insert.execute(owner).map(drop))?;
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
pub(super) fn sort_into_tiles(entries: &mut [Entry], capacity: usize) {
    let by_middle = |axis: usize| {
        move |(a, Extent(of_a)): &Entry, (b, Extent(of_b)): &Entry| {
            (of_a[axis] + of_a[axis + 1]).total_cmp(&(of_b[axis] + of_b[axis + 1])).then(a.cmp(b))
        }
    };
    entries.par_sort_unstable_by(by_middle(0));
    let column = capacity * (entries.len().div_ceil(capacity).isqrt() + 1);
    entries.par_chunks_mut(column).for_each(|column| column.sort_unstable_by(by_middle(2)));
}

fn node(entries: &[Entry], depth: u16, node_bytes: usize) -> Vec<u8> {
    let mut bytes = [depth, entries.len() as u16].map(u16::to_be_bytes).concat();
    for &(number, Extent(sides)) in entries {
        let [west, east, south, north] = sides.map(|side| side as f32);
        let outward = [west.next_down(), east.next_up(), south.next_down(), north.next_up()];
        bytes.extend(u64::from(number).to_be_bytes());
        bytes.extend(outward.map(f32::to_be_bytes).as_flattened());
    }
    bytes.resize(node_bytes, 0);
    bytes
}
