//! Tells a display how far a job has come.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::raster::map::Map;
use crate::raster::tile::TileRow;
use crate::raster::tile_source::Tiles;

/// The work in which the output is written, and with it all that was left to compute.
pub(super) const WRITING: &str = "writing";

pub(crate) trait Observer: Send + Sync {
    /// Says what is going on.
    fn describe(&self, work: &str);
    /// The work has come this far down the map, from 0 to 1. It may make several passes.
    fn reach(&self, share: f64);
}

/// Without an observer it costs nothing.
#[derive(Clone, Default)]
pub(crate) struct Progress(pub Option<Arc<dyn Observer>>);

impl Progress {
    pub fn begin(&self, name: &str) {
        if let Some(observer) = &self.0 {
            observer.describe(name);
            observer.reach(0.0);
        }
    }

    pub fn reach(&self, share: f64) {
        self.0.iter().for_each(|observer| observer.reach(share));
    }

    /// The same map, which tells how far down it has been read.
    pub fn watch(&self, map: Map) -> Map {
        match &self.0 {
            Some(observer) => map.with_tiles(Watched { map: map.clone(), observer: observer.clone() }),
            None => map,
        }
    }
}

struct Watched {
    map: Map,
    observer: Arc<dyn Observer>,
}

impl Tiles for Watched {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>> {
        let rows = self.map.tile_rows_in(indexes.clone())?;
        self.observer.reach(indexes.end as f64 / self.map.tile_rows() as f64);
        Ok(rows)
    }

    fn expect_again(&self, rows: usize) {
        self.map.expect_again(rows);
    }

    fn is_stored(&self) -> bool {
        self.map.is_stored()
    }
}
