//! Polygons as a coverage of shared arcs, and the operators that make and edit one.

pub(crate) mod arcs;
pub(crate) mod area;
pub(crate) mod coverage;
pub(crate) mod outline;
pub(crate) mod point;
mod smooth;
#[cfg(test)]
mod tests;
mod trace;
pub(crate) mod vectorize;
