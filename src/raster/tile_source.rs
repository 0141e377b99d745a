//! Where the cells of a map come from.

use std::ops::Range;

use super::tile::TileRow;
use crate::error::Result;

/// Gives rows of tiles, whether it holds them or makes them when asked.
pub(crate) trait Tiles: Send + Sync {
    fn rows(&self, indexes: Range<usize>) -> Result<Vec<TileRow>>;

    /// Whether the tiles are all there, so that any order of reading is cheap.
    fn is_stored(&self) -> bool {
        false
    }

    /// Tells that the latest so many rows will be asked for again, so that they are worth remembering.
    fn expect_again(&self, _rows: usize) {}
}
