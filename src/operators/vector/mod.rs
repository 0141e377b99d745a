//! The operators that make or edit lines, points and polygons.

pub(crate) mod contours;
mod detail;
pub(crate) mod local;
pub(crate) mod prune;
pub(crate) mod select;
pub(crate) mod simplify;
pub(crate) mod vectorize;
