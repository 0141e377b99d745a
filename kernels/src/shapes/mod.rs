//! Finds the shapes that make a map recognizable: solid ground, straight edges, ribbons and lines.
//!
//! All classes are treated at once, on planes of one bit for each cell. A window is seen as one
//! long row, so results are right only as far inside its edge as the shape is wide.

pub(crate) mod bits;
pub mod centre_cells;
pub(crate) mod grain;
pub mod linearity;
pub mod narrow_parts;
pub mod ribbons;
mod skeleton;
pub mod solid;
pub(crate) mod straight;
pub mod thin;
