//! Counting, packing and compressing rows of cells.

pub mod deflate;
pub(crate) mod lanes;
pub mod pack;
mod pieces;
pub(crate) mod positions;
pub mod runs;
pub mod simd;
pub mod tally;
pub mod totals;

/// Whether `at` has all its neighbours among `cells`, which lie in rows of `stride`.
#[inline]
pub(crate) fn is_inside<T>(cells: &[T], stride: usize, at: usize) -> bool {
    (stride..cells.len() - stride).contains(&at) && (1..stride - 1).contains(&(at % stride))
}
