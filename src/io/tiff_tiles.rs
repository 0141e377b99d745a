//! Fills an empty tiled GeoTIFF with tiles that are already compressed.
//!
//! GDAL writes the header and all the metadata. It has no way to take compressed tiles, so they are
//! appended here, followed by the two tables that say where they are.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::Path;

const TILE_OFFSETS: u64 = 324;
const TILE_BYTE_COUNTS: u64 = 325;
const LONG: u16 = 4;
const LONG8: u16 = 16;

pub(super) struct TiffTiles {
    file: BufWriter<File>,
    end: u64,
    /// The size of counts and offsets: 4 bytes, or 8 in a BigTIFF.
    word: usize,
    /// Where the directory has the entry of each table, and the table.
    tables: [(u64, Vec<u64>); 2],
}

impl TiffTiles {
    /// Opens a file that was just created on this machine, with `count` tiles that are all absent.
    pub fn open(path: &Path, count: usize) -> io::Result<Self> {
        let mut file = File::options().read(true).write(true).open(path)?;
        let mut number = |at: u64, size: usize| {
            let mut bytes = [0; 8];
            let start = if cfg!(target_endian = "big") { 8 - size } else { 0 };
            file.seek(SeekFrom::Start(at))?;
            file.read_exact(&mut bytes[start..start + size]).map(|()| u64::from_ne_bytes(bytes))
        };
        let (word, count_size) = match number(2, 2)? {
            42 => (4, 2),
            43 => (8, 8),
            _ => return Err(io::Error::other("GDAL wrote an unknown kind of TIFF")),
        };
        let directory = number(word as u64, word)?;
        let mut entries = [None; 2];
        for index in 0..number(directory, count_size)? {
            let entry = directory + count_size as u64 + index * (4 + 2 * word as u64);
            let tag = number(entry, 2)?;
            if let Some(table) = [TILE_OFFSETS, TILE_BYTE_COUNTS].iter().position(|&wanted| wanted == tag) {
                entries[table] = (number(entry + 4, word)? == count as u64).then_some(entry);
            }
        }
        let [Some(offsets), Some(sizes)] = entries else {
            return Err(io::Error::other("GDAL laid out other tiles than asked for"));
        };
        let end = file.seek(SeekFrom::End(0))?;
        Ok(Self {
            file: BufWriter::with_capacity(1 << 18, file),
            end,
            word,
            tables: [offsets, sizes].map(|entry| (entry, vec![0; count])),
        })
    }

    /// Appends the tile numbered `index`: band by band, and row by row.
    pub fn append(&mut self, index: usize, compressed: &[u8]) -> io::Result<()> {
        (self.tables[0].1[index], self.tables[1].1[index]) = (self.end, compressed.len() as u64);
        self.end += compressed.len() as u64;
        self.file.write_all(compressed)
    }

    pub fn finish(mut self) -> io::Result<()> {
        let word = |value: u64| match self.word {
            4 => u32::try_from(value).map(|value| value.to_ne_bytes().to_vec()).map_err(io::Error::other),
            _ => Ok(value.to_ne_bytes().to_vec()),
        };
        let mut end = self.end.next_multiple_of(8);
        for (entry, table) in &self.tables {
            // A table of one number stands in the entry itself.
            let value = if table.len() == 1 { table[0] } else { end };
            self.file.seek(SeekFrom::Start(end))?;
            table.iter().try_for_each(|&value| self.file.write_all(&word(value)?))?;
            end += (table.len() * self.word) as u64;
            self.file.seek(SeekFrom::Start(entry + 2))?;
            let kind = if self.word == 4 { LONG } else { LONG8 };
            self.file.write_all(
                &[kind.to_ne_bytes().to_vec(), word(table.len() as u64)?, word(value)?].concat(),
            )?;
        }
        self.file.flush()
    }
}
