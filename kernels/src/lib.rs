//! The array algorithms behind broadbrush. Nothing here knows files, map units or threads.
//!
//! A map reaches a kernel as a window of [`Cell`]s. Window kernels take their input with a halo
//! and return the part inside it; the caller fills what lies beyond the map with [`NODATA`].
//! Each tuned kernel has a plain definition in its tests.

pub mod balancing;
pub mod cells;
pub mod distances;
pub mod patches;
pub mod series;
pub mod shapes;
#[cfg(test)]
mod testing;
pub mod windows;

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
