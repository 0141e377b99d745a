//! Fills a GeoPackage that GDAL has laid out, through SQLite itself.
//!
//! GDAL would parse each geometry only to encode it again, and takes no prepared statements.

use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::types::{ToSqlOutput, ValueRef};
use rusqlite::{Connection, OpenFlags, Result};

use crate::vector::extent::Extent;

/// What precedes the well-known binary of a geometry: magic, version, flags, CRS and extent.
pub(super) const HEADER_BYTES: usize = 40;
/// The version, and the flags for little-endian numbers and an extent in two dimensions.
const HEADER_START: [u8; 4] = [b'G', b'P', 0, 0b11];

/// The page size of a large file. The usual 4,096 bytes take a call to the system each.
const LARGE_PAGE_BYTES: u32 = 32_768;
/// Starting a statement costs more than inserting a row.
const ROWS_PER_STATEMENT: usize = 64;

/// A file of one layer, in a transaction.
pub(super) struct GeoPackage {
    pub database: Connection,
    table: String,
    crs_id: i32,
}

impl GeoPackage {
    pub fn open(path: &Path, is_large: bool) -> Result<Self> {
        let database = Connection::open_with_flags(
            path,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX,
        )?;
        // Some systems forbid by default to write the tables that hold an index.
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false)?;
        // A staged file is thrown away if writing fails, so it needs no journal.
        database.pragma_update(None, "journal_mode", "OFF")?;
        database.pragma_update(None, "synchronous", "OFF")?;
        if is_large {
            database.execute_batch(&format!("PRAGMA page_size = {LARGE_PAGE_BYTES}; VACUUM"))?;
        }
        database.execute_batch("BEGIN")?;
        let layer = "SELECT table_name, srs_id FROM gpkg_geometry_columns";
        let (table, crs_id) = database.query_row(layer, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(Self { database, table, crs_id })
    }

    /// The triggers that keep the count and the index of the rows are set aside until [`Rows::finish`].
    pub fn rows(&self) -> Result<Rows<'_>> {
        let mut triggers = self
            .database
            .prepare("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?")?;
        let triggers: Vec<(String, String)> = triggers
            .query_map([&self.table], |row| Ok((row.get(0)?, row.get(1)?)))?
            .collect::<Result<_>>()?;
        for (name, _) in &triggers {
            self.database.execute_batch(&format!("DROP TRIGGER {}", quoted(name)))?;
        }
        Ok(Rows { file: self, triggers, extent: Extent::EMPTY, count: 0 })
    }

    pub fn close(self) -> Result<()> {
        self.database.execute_batch("COMMIT")?;
        self.database.close().map_err(|(_, error)| error)
    }
}

/// The rows of an empty layer, which are numbered from 1.
pub(super) struct Rows<'a> {
    file: &'a GeoPackage,
    /// Each one's name and definition.
    triggers: Vec<(String, String)>,
    extent: Extent,
    count: i64,
}

impl Rows<'_> {
    /// Completes the `geometry` of the next row, which is well-known binary after [`HEADER_BYTES`] of room.
    pub fn put_header(&mut self, geometry: &mut [u8], extent: Extent) {
        geometry[..4].copy_from_slice(&HEADER_START);
        geometry[4..8].copy_from_slice(&self.file.crs_id.to_le_bytes());
        geometry[8..HEADER_BYTES].copy_from_slice(extent.0.map(f64::to_le_bytes).as_flattened());
        (self.extent, self.count) = (self.extent.with(extent), self.count + 1);
    }

    /// Adds `count` rows of so many `columns` after the id. `value` is given a row and a column.
    pub fn append<'v>(
        &self,
        count: usize,
        columns: usize,
        value: impl Fn(usize, usize) -> ValueRef<'v>,
    ) -> Result<()> {
        let row = format!("(NULL{})", ", ?".repeat(columns));
        insert_rows(
            &self.file.database,
            &format!("INSERT INTO {}", quoted(&self.file.table)),
            &row,
            count,
            value,
        )
    }

    pub fn finish(self) -> Result<()> {
        let database = &self.file.database;
        if self.count > 0 {
            database.execute(
                "UPDATE gpkg_contents SET min_x = ?, max_x = ?, min_y = ?, max_y = ?",
                self.extent.0,
            )?;
        }
        if database.table_exists(None, "gpkg_ogr_contents")? {
            database.execute("UPDATE gpkg_ogr_contents SET feature_count = ?", [self.count])?;
        }
        self.triggers.iter().try_for_each(|(_, definition)| database.execute_batch(definition))
    }
}

/// Runs `command` with `count` copies of `row` as its values. `value` is given a row and a parameter of it.
pub(super) fn insert_rows<'v>(
    database: &Connection,
    command: &str,
    row: &str,
    count: usize,
    value: impl Fn(usize, usize) -> ValueRef<'v>,
) -> Result<()> {
    let (mut next, columns) = (0, row.matches('?').count());
    for rows in [ROWS_PER_STATEMENT, 1] {
        let mut statement =
            database.prepare_cached(&format!("{command} VALUES {}", vec![row; rows].join(", ")))?;
        while next + rows <= count {
            for parameter in 0..rows * columns {
                let value = value(next + parameter / columns, parameter % columns);
                statement.raw_bind_parameter(parameter + 1, ToSqlOutput::Borrowed(value))?;
            }
            statement.raw_execute()?;
            next += rows;
        }
    }
    Ok(())
}

/// A name as SQL spells it.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
