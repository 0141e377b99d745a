//! Labelling, merging and measuring patches.

pub mod baseline;
pub mod labels;
pub mod lone_cells;
pub mod merge;
pub mod union_find;
