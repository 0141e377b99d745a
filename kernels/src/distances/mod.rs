//! Distance transforms, and cheapest paths.

pub mod corridors;
pub mod lines;
pub mod nearest_patch;
pub mod search;
pub mod stairs;
pub mod transform;
