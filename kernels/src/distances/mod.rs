//! Distance transforms, and what is built on them.

pub mod corridors;
pub mod lines;
pub mod nearest_patch;
pub mod search;
pub mod transform;
