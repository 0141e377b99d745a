//! Tells a display how far a job has come.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Result;
use crate::raster::map::{Map, Tiles};
use crate::raster::tile::TileRow;

pub(crate) trait Observer: Send + Sync {
    /// The job begins the work called `name`.
    fn begin(&self, name: &str);
    /// The work has come this far down the map, from 0 to 1. It may make several passes.
    fn reach(&self, share: f64);
}

/// Without an observer it costs nothing.
#[derive(Clone, Default)]
pub(crate) struct Progress(pub Option<Arc<dyn Observer>>);

impl Progress {
    pub fn begin(&self, name: &str) {
        self.0.iter().for_each(|observer| observer.begin(name));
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

    fn is_stored(&self) -> bool {
        self.map.is_stored()
    }
}
