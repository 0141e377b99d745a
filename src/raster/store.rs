//! A whole map's tiles, for operators that need more than one pass.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard};

use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, ArrayView2};

use super::rect::Rect;
use super::tile::{Strip, TILE, Tile, TileRow, tiles_under};
use super::tile_source::Tiles;
use crate::error::{Error, Result};
use crate::memory;
use crate::message::message;

/// Tiles that threads can read and rewrite. What the memory budget has no room for goes to a
/// temporary file, which the system removes when the store is dropped or the process dies.
pub(crate) struct Store {
    bounds: Rect,
    columns: usize,
    slots: Vec<Mutex<Slot>>,
    spill: Mutex<Option<File>>,
}

struct Slot {
    content: Content,
    /// The place and size of the room that this tile has in the file.
    room: (u64, usize),
}

enum Content {
    Held(Tile),
    Spilled { bytes: usize, wide: bool },
}

impl Store {
    /// A store full of nodata.
    pub fn new(bounds: Rect) -> Self {
        let columns = bounds.width.div_ceil(TILE);
        let empty = |_| Mutex::new(Slot { content: Content::Held(Tile::Uniform(NODATA)), room: (0, 0) });
        let slots = (0..bounds.height.div_ceil(TILE) * columns).map(empty).collect();
        Self { bounds, columns, slots, spill: Mutex::default() }
    }

    pub fn bounds(&self) -> Rect {
        self.bounds
    }

    fn slot(&self, row: usize, column: usize) -> MutexGuard<'_, Slot> {
        self.slots[row * self.columns + column].lock().expect("no panic while locked")
    }

    pub fn set_tile(&self, row: usize, column: usize, tile: Tile) -> Result<()> {
        self.save(&mut self.slot(row, column), tile)
    }

    /// The tiles under `rect`.
    pub fn strip(&self, rect: Rect) -> Result<Strip> {
        #[cfg(feature = "bindings")]
        crate::interrupt::check()?;
        let under: Vec<_> = tiles_under(rect, self.bounds).collect();
        let load =
            |row: &[(usize, usize, Rect)]| row.iter().map(|&(y, x, _)| self.load(&self.slot(y, x))).collect();
        let rows = under.chunk_by(|a, b| a.0 == b.0).map(load).collect::<Result<_>>()?;
        let (first_row, first_column) = under.first().map_or((0, 0), |&(row, column, _)| (row, column));
        Ok(Strip { bounds: self.bounds, first_row, first_column, rows })
    }

    /// The cells of `rect`, with nodata beyond the edge of the map.
    pub fn read(&self, rect: Rect) -> Result<Array2<Cell>> {
        Ok(self.strip(rect)?.read(rect))
    }

    /// Sets the cells of `rect` that lie in the map. Threads may write disjoint parts of one tile.
    pub fn write(&self, rect: Rect, cells: ArrayView2<Cell>) -> Result<()> {
        for (row, column, own) in tiles_under(rect, self.bounds) {
            let part = own.within(rect);
            let new = cells.slice(part.slice_of(rect));
            let mut slot = self.slot(row, column);
            let tile =
                if part == own { Tile::pack(new) } else { self.take(&mut slot)?.with_part(own, part, new) };
            self.save(&mut slot, tile)?;
        }
        Ok(())
    }

    /// Gives each of `runs` its class. They count the cells of `rect` row by row, and stay within a row.
    pub fn paint(&self, rect: Rect, runs: &[(Range<usize>, Cell)]) -> Result<()> {
        for (row, column, own) in tiles_under(rect, self.bounds) {
            let in_tile = |(run, class): &(Range<usize>, Cell)| {
                let (y, x) = (run.start / rect.width, run.start % rect.width);
                let part = Rect {
                    top: rect.top + y as isize,
                    left: rect.left + x as isize,
                    height: 1,
                    width: run.len(),
                };
                let part = Some(part.within(own)).filter(|part| part.height * part.width > 0)?;
                let start = (part.top - own.top) as usize * own.width + (part.left - own.left) as usize;
                Some((start..start + part.width, *class))
            };
            let runs: Vec<_> = runs.iter().filter_map(in_tile).collect();
            if !runs.is_empty() {
                let mut slot = self.slot(row, column);
                let tile = self.take(&mut slot)?.with_runs(own, &runs);
                self.save(&mut slot, tile)?;
            }
        }
        Ok(())
    }

    /// Sets every cell of `rect`.
    pub fn fill(&self, rect: Rect, cell: Cell) -> Result<()> {
        tiles_under(rect, self.bounds).try_for_each(|(row, column, own)| match own.within(rect) {
            part if part == own => self.set_tile(row, column, Tile::Uniform(cell)),
            part => self.write(part, Array2::from_elem(part.shape(), cell).view()),
        })
    }

    /// Once the slot lets go of it, the tile can be changed without a copy.
    fn take(&self, slot: &mut Slot) -> Result<Tile> {
        let tile = self.load(slot)?;
        slot.release();
        Ok(tile)
    }

    fn load(&self, slot: &Slot) -> Result<Tile> {
        let (mut bytes, wide) = match &slot.content {
            Content::Held(tile) => return Ok(tile.clone()),
            Content::Spilled { bytes, wide } => (vec![0; *bytes], *wide),
        };
        self.with_spill(|file| {
            file.seek(SeekFrom::Start(slot.room.0))?;
            file.read_exact(&mut bytes)
        })?;
        Ok(if wide {
            Tile::Words(Arc::new(bytemuck::pod_collect_to_vec(&bytes)))
        } else {
            Tile::Bytes(Arc::new(bytes))
        })
    }

    fn save(&self, slot: &mut Slot, tile: Tile) -> Result<()> {
        slot.release();
        let (bytes, wide): (&[u8], _) = match &tile {
            Tile::Bytes(bytes) if !memory::try_hold(tile.bytes()) => (bytes, false),
            Tile::Words(words) if !memory::try_hold(tile.bytes()) => (bytemuck::cast_slice(words), true),
            _ => {
                slot.content = Content::Held(tile);
                return Ok(());
            }
        };
        slot.content = Content::Spilled { bytes: bytes.len(), wide };
        self.with_spill(|file| {
            if slot.room.1 < bytes.len() {
                slot.room = (file.seek(SeekFrom::End(0))?, bytes.len());
            }
            file.seek(SeekFrom::Start(slot.room.0))?;
            file.write_all(bytes)
        })
    }

    fn with_spill(&self, work: impl FnOnce(&mut File) -> std::io::Result<()>) -> Result<()> {
        let mut spill = self.spill.lock().expect("no panic while locked");
        let result = match &mut *spill {
            Some(file) => work(file),
            None => tempfile::tempfile().and_then(|file| work(spill.insert(file))),
        };
        result.map_err(|error| {
            Error::unwritable(
                &std::env::temp_dir(),
                message!("{error}, in the temporary folder (TMPDIR) that takes what exceeds `memory`"),
                error.kind(),
            )
            .caused_by(error)
        })
    }
}

impl Slot {
    fn release(&mut self) {
        if let Content::Held(tile) =
            std::mem::replace(&mut self.content, Content::Held(Tile::Uniform(NODATA)))
        {
            memory::release(tile.bytes());
        }
    }
}

impl Drop for Slot {
    fn drop(&mut self) {
        self.release();
    }
}

impl Tiles for Arc<Store> {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>> {
        Store::rows(self, indexes)
    }

    fn is_stored(&self) -> bool {
        true
    }
}

impl Tiles for Store {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>> {
        Ok(self.strip(Rect::new(indexes.start * TILE..indexes.end * TILE, 0..self.bounds.width))?.rows)
    }

    fn is_stored(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn painting_runs_equals_writing_their_cells() {
        let (bounds, rect) =
            (Rect::new(0..TILE + 9, 0..2 * TILE + 5), Rect::new(TILE - 4..TILE + 4, 200..2 * TILE + 5));
        let mut random = fastrand::Rng::with_seed(5);
        // Tiles of one class, of bytes and of words, and classes that do and do not fit a byte.
        for (most_before, most_painted) in [(1, 3), (3, 3), (3, 300), (300, 3)] {
            let (store, mut cells) =
                (Store::new(bounds), Array2::from_shape_fn(bounds.shape(), |_| random.u16(..most_before)));
            store.write(bounds, cells.view()).unwrap();
            let mut runs = Vec::new();
            for row in (0..rect.height).chain(0..rect.height) {
                let (start, class) = (random.usize(..rect.width), random.u16(..most_painted));
                let end = random.usize(start + 1..=rect.width);
                cells.slice_mut(rect.slice_of(bounds)).slice_mut(ndarray::s![row, start..end]).fill(class);
                runs.push((row * rect.width + start..row * rect.width + end, class));
            }
            store.paint(rect, &runs).unwrap();
            assert_eq!(store.read(bounds).unwrap(), cells);
        }
    }
}
