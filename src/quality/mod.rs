//! Measures of a map, and of what generalizing it cost.

pub(crate) mod compare;
pub(crate) mod info;
pub(crate) mod meter;
#[cfg(feature = "io")]
pub(crate) mod render;
