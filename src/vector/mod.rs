//! Polygons as a coverage of shared arcs, and the operators that make and edit one.

pub(crate) mod arcs;
pub(crate) mod area;
pub(crate) mod box_tree;
pub(crate) mod contours;
pub(crate) mod coverage;
pub(crate) mod ground;
pub(crate) mod layer;
pub(crate) mod local;
mod mesh;
pub(crate) mod network;
pub(crate) mod outline;
pub(crate) mod plane;
pub(crate) mod point;
pub(crate) mod select;
mod sets;
pub(crate) mod simplify;
mod smooth;
#[cfg(test)]
mod tests;
mod trace;
pub(crate) mod vectorize;
