//! Builds a GeoPackage's spatial index from many rows at a time.
//!
//! Inserting polygons into SQLite's R-tree one at a time takes longer than tracing and writing them.
//! Here the tree is packed by sort-tile-recursive and stored straight in the three tables that
//! SQLite keeps an R-tree in: its nodes, their parents, and each row's leaf.

use std::path::Path;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, OpenFlags, Result};

use super::geopackage::{insert_rows, quoted};
use crate::vector::extent::Extent;
use crate::vector::plane::Bounds;
use crate::vector::point::Point;

const ROOT: u32 = 1;
/// A node holds the tree's depth (if it is the root) and its number of entries, in two bytes each.
const HEADER_BYTES: usize = 4;
/// An entry is a number of eight bytes and four floats. All are big-endian.
const ENTRY_BYTES: usize = 24;

/// The number of a row or of a node, and what it covers.
pub(super) type Entry = (u32, Extent);

/// The leaves are made from so many rows at a time, which are mostly a strip of the map.
const ROWS_AT_A_TIME: usize = if cfg!(test) { 1000 } else { 1 << 17 };

/// The index of the only layer of a database.
pub(super) struct Index<'a> {
    database: &'a Connection,
    name: String,
    node_bytes: usize,
    /// The rows that are in no leaf yet, and the leaves.
    rows: Vec<Entry>,
    leaves: Vec<Entry>,
    next_node: u32,
}

impl<'a> Index<'a> {
    /// The file `model` has the same layer, empty and indexed by GDAL; the index is declared as it is there.
    pub fn declare(database: &'a Connection, model: &Path) -> Result<Self> {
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
        let name: String = model.query_row(
            "SELECT name FROM sqlite_master WHERE sql LIKE 'CREATE VIRTUAL%'",
            [],
            |row| row.get(0),
        )?;
        let root = format!("SELECT length(data) FROM {}", quoted(&format!("{name}_node")));
        let node_bytes = database.query_row(&root, [], |row| row.get::<_, u32>(0))? as usize;
        Ok(Self { database, name, node_bytes, rows: Vec::new(), leaves: Vec::new(), next_node: ROOT + 1 })
    }

    pub fn extend(&mut self, rows: impl Iterator<Item = Entry>) -> Result<()> {
        self.rows.extend(rows);
        if self.rows.len() >= ROWS_AT_A_TIME {
            let rows = std::mem::take(&mut self.rows);
            let leaves = self.store(rows, 0, false)?;
            self.leaves.extend(leaves);
        }
        Ok(())
    }

    /// Adds the last `rows`, and the nodes above all.
    pub fn finish(mut self, rows: Vec<Entry>) -> Result<()> {
        let (mut level, mut parents) =
            ([std::mem::take(&mut self.rows), rows].concat(), std::mem::take(&mut self.leaves));
        for depth in 0.. {
            let is_root = parents.is_empty() && level.len() <= self.capacity();
            parents.extend(self.store(level, depth, is_root)?);
            if is_root {
                break;
            }
            level = std::mem::take(&mut parents);
        }
        Ok(())
    }

    fn capacity(&self) -> usize {
        (self.node_bytes - HEADER_BYTES) / ENTRY_BYTES
    }

    /// Packs `entries` into nodes at `depth` above the leaves, and returns the entries of those.
    fn store(&mut self, mut entries: Vec<Entry>, depth: u16, is_root: bool) -> Result<Vec<Entry>> {
        sort_into_tiles(&mut entries, self.capacity());
        let (mut nodes, mut contents, mut owners) =
            (Vec::new(), Vec::new(), Vec::with_capacity(entries.len()));
        for (number, members) in
            (if is_root { ROOT } else { self.next_node }..).zip(entries.chunks(self.capacity()))
        {
            nodes.push((number, members.iter().fold(Extent::EMPTY, |all, entry| all.with(entry.1))));
            contents.push(node(members, if is_root { depth } else { 0 }, self.node_bytes));
            owners.extend(members.iter().map(|entry| [entry.0, number]));
        }
        self.next_node += nodes.len() as u32;
        owners.sort_unstable_by_key(|owner| owner[0]);
        let into = |table: &str| format!("REPLACE INTO {}", quoted(&format!("{}_{table}", self.name)));
        let of_node = |row: usize, column: usize| {
            [ValueRef::Integer(nodes[row].0.into()), ValueRef::Blob(&contents[row])][column]
        };
        insert_rows(self.database, &into("node"), "(?, ?)", nodes.len(), of_node)?;
        let of_owner = |row: usize, column: usize| ValueRef::Integer(owners[row][column].into());
        insert_rows(
            self.database,
            &into(if depth == 0 { "rowid" } else { "parent" }),
            "(?, ?)",
            owners.len(),
            of_owner,
        )?;
        Ok(nodes)
    }
}

/// Orders entries so that each `capacity` of them lie in about a square: in columns, and then upward. Within such
/// a tile they keep their order.
pub(super) fn sort_into_tiles(entries: &mut [Entry], capacity: usize) {
    let middle = |(_, Extent([west, east, south, north])): &Entry| Point::new(west + east, south + north);
    let Bounds { low, high } = Bounds::around(entries.iter().map(middle));
    let (size, tiles) = (high - low, entries.len().div_ceil(capacity).max(1));
    let columns = ((tiles as f64 * size.x / size.y).sqrt().ceil() as usize).clamp(1, tiles);
    // Each key holds the place along x and along y, and the entry's position.
    let key = |(position, entry): (u32, &Entry)| {
        let Point { x, y } = middle(entry) - low;
        [(x / size.x * f64::from(u32::MAX)) as u32, (y / size.y * f64::from(u32::MAX)) as u32, position]
    };
    let mut keys: Vec<_> = (0..).zip(entries.iter()).map(key).collect();
    let column_size = capacity * tiles.div_ceil(columns);
    split(&mut keys, column_size, 0);
    keys.chunks_mut(column_size).for_each(|column| split(column, capacity, 1));
    let mut tile_of = vec![0; keys.len()];
    for (tile, keys) in (0u32..).zip(keys.chunks(capacity)) {
        keys.iter().for_each(|key| tile_of[key[2] as usize] = tile);
    }
    let mut free_places: Vec<usize> = (0..tiles).map(|tile| tile * capacity).collect();
    let unsorted = entries.to_vec();
    for (entry, tile) in unsorted.into_iter().zip(tile_of) {
        entries[free_places[tile as usize]] = entry;
        free_places[tile as usize] += 1;
    }
}

/// Puts each key among the `size` that sorting along `axis` would put it with, which takes less than sorting.
fn split(keys: &mut [[u32; 3]], size: usize, axis: usize) {
    if keys.len() > size {
        let middle = keys.len().div_ceil(size) / 2 * size;
        keys.select_nth_unstable_by_key(middle, |key| u64::from(key[axis]) << 32 | u64::from(key[2]));
        let (lower, upper) = keys.split_at_mut(middle);
        split(lower, size, axis);
        split(upper, size, axis);
    }
}

fn node(entries: &[Entry], depth: u16, node_bytes: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(node_bytes);
    bytes.extend([depth, entries.len() as u16].map(u16::to_be_bytes).as_flattened());
    for &(number, Extent(sides)) in entries {
        let [west, east, south, north] = sides.map(|side| side as f32);
        let outward = [west.next_down(), east.next_up(), south.next_down(), north.next_up()];
        bytes.extend(u64::from(number).to_be_bytes());
        bytes.extend(outward.map(f32::to_be_bytes).as_flattened());
    }
    bytes.resize(node_bytes, 0);
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_hold_what_sorting_gives_them_in_the_old_order() {
        let mut rng = fastrand::Rng::with_seed(1);
        for capacity in [1, 7, 50, 400] {
            // Nine tiles, the last one short, over a square: three columns of three.
            let mut places: Vec<_> =
                (2..9 * capacity - capacity / 2).map(|_| [rng.f64(), rng.f64()]).collect();
            places.extend([[0.0; 2], [1.0; 2]]);
            let mut entries: Vec<Entry> =
                (0..).zip(places.iter().map(|&[x, y]| Extent([x, x, y, y]))).collect();
            sort_into_tiles(&mut entries, capacity);

            let mut expected: Vec<usize> = (0..places.len()).collect();
            expected.sort_by(|&a, &b| places[a][0].total_cmp(&places[b][0]));
            for column in expected.chunks_mut(3 * capacity) {
                column.sort_by(|&a, &b| places[a][1].total_cmp(&places[b][1]));
                column.chunks_mut(capacity).for_each(<[_]>::sort);
            }
            assert_eq!(entries.iter().map(|entry| entry.0 as usize).collect::<Vec<_>>(), expected);
        }
    }
}
