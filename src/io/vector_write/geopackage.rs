//! Fills a GeoPackage that GDAL has laid out, through SQLite itself.
//!
//! GDAL would parse each geometry only to encode it again, and takes no prepared statements.

use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags, Result, Statement, ToSql, params_from_iter};

use crate::vector::extent::Extent;

/// What precedes the well-known binary of a geometry: magic, version, flags, CRS and extent.
pub(super) const HEADER_BYTES: usize = 40;
/// The version, and the flags for little-endian numbers and an extent in two dimensions.
const HEADER_START: [u8; 4] = [b'G', b'P', 0, 0b11];

/// A file of one layer, in a transaction.
pub(super) struct GeoPackage {
    pub database: Connection,
    table: String,
    crs_id: i32,
}

impl GeoPackage {
    pub fn open(path: &Path) -> Result<Self> {
        let database = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        // Some systems forbid by default to write the tables that hold an index.
        database.set_db_config(DbConfig::SQLITE_DBCONFIG_DEFENSIVE, false)?;
        // A staged file is thrown away if writing fails, so it needs no journal.
        database.pragma_update(None, "journal_mode", "OFF")?;
        database.execute_batch("PRAGMA synchronous = OFF; BEGIN")?;
        let layer = "SELECT table_name, srs_id FROM gpkg_geometry_columns";
        let (table, crs_id) = database.query_row(layer, [], |row| Ok((row.get(0)?, row.get(1)?)))?;
        Ok(Self { database, table, crs_id })
    }

    /// Prepares for rows with so many `fields`. The triggers that keep count of the rows are set
    /// aside until [`Rows::finish`].
    pub fn rows(&self, fields: usize) -> Result<Rows<'_>> {
        let mut triggers = self
            .database
            .prepare("SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?")?;
        let triggers: Vec<(String, String)> = triggers
            .query_map([&self.table], |row| Ok((row.get(0)?, row.get(1)?)))?
            .collect::<Result<_>>()?;
        for (name, _) in &triggers {
            self.database.execute_batch(&format!("DROP TRIGGER {}", quoted(name)))?;
        }
        let insert = format!("INSERT INTO {} VALUES (NULL, ?{})", quoted(&self.table), ", ?".repeat(fields));
        Ok(Rows {
            file: self,
            insert: self.database.prepare(&insert)?,
            triggers,
            extent: Extent::EMPTY,
            count: 0,
        })
    }

    pub fn close(self) -> Result<()> {
        self.database.execute_batch("COMMIT")?;
        self.database.close().map_err(|(_, error)| error)
    }
}

/// The rows of an empty layer, which are numbered from 1.
pub(super) struct Rows<'a> {
    file: &'a GeoPackage,
    insert: Statement<'a>,
    /// Each one's name and definition.
    triggers: Vec<(String, String)>,
    extent: Extent,
    count: i64,
}

impl Rows<'_> {
    /// `geometry` is well-known binary after [`HEADER_BYTES`] of room.
    pub fn push(&mut self, mut geometry: Vec<u8>, extent: Extent, fields: &[&dyn ToSql]) -> Result<()> {
        geometry[..4].copy_from_slice(&HEADER_START);
        geometry[4..8].copy_from_slice(&self.file.crs_id.to_le_bytes());
        geometry[8..HEADER_BYTES].copy_from_slice(extent.0.map(f64::to_le_bytes).as_flattened());
        (self.extent, self.count) = (self.extent.with(extent), self.count + 1);
        self.insert.execute(params_from_iter([&geometry as &dyn ToSql].iter().chain(fields))).map(drop)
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

/// A name as SQL spells it.
pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}
