//! Tallies two maps against each other, as far as possible while their cells pass by anyway.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use broadbrush_kernels::cells::tally::Tally;
use broadbrush_kernels::cells::totals::totals;
use rayon::prelude::*;

use crate::error::Result;
use crate::raster::areas::tally_rect;
use crate::raster::map::Map;
use crate::raster::resample::Alignment;
use crate::raster::tile::{TILE, Tile, TileRow, tile_rect};
use crate::raster::tile_source::Tiles;

/// A tally in progress, on the grid of the map before.
pub(crate) struct RunningTally {
    before: Map,
    after: Map,
    after_on_grid: Map,
    alignment: Alignment,
    /// Whether changes may be counted by way of nodata, as [`totals`] does.
    totals_suffice: bool,
    /// The number of rows of tiles that are taken care of, and what they held.
    progress: Mutex<(usize, Tally)>,
}

impl RunningTally {
    pub fn new(before: &Map, after: &Map) -> Result<Arc<Self>> {
        Self::start(before, after, false)
    }

    /// A faster tally, which shows what each class kept, lost and gained, but not to whom.
    pub fn of_totals(before: &Map, after: &Map) -> Result<Arc<Self>> {
        Self::start(before, after, before.legend().codes() == after.legend().codes())
    }

    fn start(before: &Map, after: &Map, totals_suffice: bool) -> Result<Arc<Self>> {
        let alignment = Alignment::new(before.grid(), after.grid())?;
        if !alignment.is_identity() {
            // One row of the map after may stand for many before.
            before.expect_again(before.grid().height.div_ceil(after.grid().height));
        }
        let after_on_grid = alignment.resample(after, before.grid());
        Ok(Arc::new(Self {
            before: before.clone(),
            after: after.clone(),
            after_on_grid,
            alignment,
            totals_suffice,
            progress: Mutex::default(),
        }))
    }

    /// The map after. Reading it advances the tally, while both maps' rows are still in memory.
    pub fn tallied(self: &Arc<Self>) -> Map {
        if self.after.is_stored() { self.after.clone() } else { self.after.with_tiles(Tallied(self.clone())) }
    }

    /// Tallies the rows that are left, and returns the whole.
    pub fn finish(&self) -> Result<Tally> {
        self.advance(self.before.tile_rows())?;
        Ok(self.progress.lock().expect("no panic while locked").1.clone())
    }

    fn advance(&self, end: usize) -> Result<()> {
        let progress = || self.progress.lock().expect("no panic while locked");
        let start = {
            let done = &mut progress().0;
            std::mem::replace(done, end.max(*done))
        };
        let grid = self.before.grid();
        for row in start..end {
            let rows = row * TILE..(row + 1) * TILE;
            let (before, after) = (self.before.strip(rows.clone())?, self.after_on_grid.strip(rows)?);
            let rects = (0..grid.width.div_ceil(TILE))
                .into_par_iter()
                .map(|column| tile_rect(row, column, grid.bounds()));
            let tally = |rect| match (before.tile_at(rect), after.tile_at(rect)) {
                (Tile::Bytes(was), Tile::Bytes(now)) if self.totals_suffice => {
                    totals(was, now, rect.width, grid.weights(rect))
                }
                _ => tally_rect(rect, &before, &after, grid.weights(rect)),
            };
            let tallies: Vec<_> = rects.map(tally).collect();
            let whole = &mut progress().1;
            tallies.into_iter().flatten().for_each(|(pair, size)| *whole.entry(pair).or_default() += size);
        }
        Ok(())
    }
}

struct Tallied(Arc<RunningTally>);

impl Tiles for Tallied {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>> {
        let running = &self.0;
        let rows = running.after.tile_rows_in(indexes.clone())?;
        running.advance(running.alignment.rows_covered_by(indexes.end * TILE) / TILE)?;
        Ok(rows)
    }
}
