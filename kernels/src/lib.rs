//! The array algorithms behind broadbrush. Nothing here knows files, map units or threads.
//!
//! A map reaches a kernel as a window of [`Cell`]s. Window kernels take their input with a halo
//! and return the part inside it; the caller fills what lies beyond the map with [`NODATA`].
//! Each tuned kernel has a plain definition in its tests.

pub mod aggregate;
pub mod balance;
pub mod corridors;
pub mod deflate;
pub mod distance;
mod lanes;
pub mod lines;
pub mod majority;
pub mod merge;
pub mod moving_aggregate;
pub mod narrow;
pub mod nearest_patch;
pub mod pack;
pub mod patches;
pub mod priority;
pub mod runs;
pub mod simd;
pub mod tally;
#[cfg(test)]
mod testing;
pub mod totals;
pub mod window;
pub mod yardstick;

/// A class, as its position in a legend that is sorted by code.
pub type Cell = u16;

/// The cell that holds no class.
pub const NODATA: Cell = Cell::MAX;

/// Which cells count as touching.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Connectivity {
    /// Cells that share a side.
    #[default]
    Four,
    /// Cells that share a side or a corner.
    Eight,
}
