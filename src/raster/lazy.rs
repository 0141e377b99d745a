//! Rows of tiles that are made when asked for, and remembered for a while.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use super::tile::{Tile, TileRow};
use super::tile_source::Tiles;
use crate::error::Result;

/// Makes rows of tiles in batches. Any row can be made again, so forgetting costs only time.
pub(crate) struct Lazy<F> {
    /// Given the first row of a batch, makes its rows.
    make: F,
    batch: usize,
    /// Bytes that may be remembered beyond what readers need at once, if they will be asked for again.
    allowance: usize,
    recent: Mutex<Recent>,
}

#[derive(Default)]
struct Recent {
    /// The least recently used row comes first.
    rows: VecDeque<(usize, TileRow, usize)>,
    bytes: usize,
    longest_request: usize,
    /// So many of the latest rows will be asked for again.
    wanted_again: usize,
}

impl<F> Lazy<F> {
    pub fn new(batch: usize, allowance: usize, make: F) -> Self {
        Self { make, batch, allowance, recent: Mutex::default() }
    }
}

impl Recent {
    fn take(&mut self, index: usize) -> Option<TileRow> {
        let position = self.rows.iter().rposition(|(other, ..)| *other == index)?;
        let (_, row, bytes) = self.rows.remove(position)?;
        self.bytes -= bytes;
        Some(row)
    }

    fn put(&mut self, index: usize, row: TileRow) {
        self.take(index);
        let bytes = row.iter().map(|tile| tile.bytes() + size_of::<Tile>()).sum();
        self.bytes += bytes;
        self.rows.push_back((index, row, bytes));
    }
}

impl<F: Fn(usize) -> Result<Vec<TileRow>> + Send + Sync> Tiles for Lazy<F> {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>> {
        // The lock is never held while rows are made: the thread might steal a task that needs it.
        let recent = || self.recent.lock().expect("no panic while locked");
        let mut rows = Vec::with_capacity(indexes.len());
        for index in indexes {
            let remembered = recent().take(index);
            let row = match remembered {
                Some(row) => row,
                None => {
                    let first = index - index % self.batch;
                    let made = (self.make)(first)?;
                    (first..).zip(&made).for_each(|(index, row)| recent().put(index, row.clone()));
                    made[index - first].clone()
                }
            };
            recent().put(index, row.clone());
            rows.push(row);
        }
        let mut recent = recent();
        recent.longest_request = recent.longest_request.max(rows.len());
        // Room for two readers at different places: the next step, and a comparison behind it.
        let needed = 2 * (recent.longest_request + self.batch - 1);
        let useful = needed.saturating_add(recent.wanted_again);
        while recent.rows.len() > if recent.bytes > self.allowance { needed } else { useful } {
            let oldest = recent.rows[0].0;
            recent.take(oldest);
        }
        Ok(rows)
    }

    fn expect_again(&self, rows: usize) {
        let mut recent = self.recent.lock().expect("no panic while locked");
        recent.wanted_again = recent.wanted_again.max(rows);
    }
}
