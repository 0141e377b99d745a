//! Filters over moving windows and square blocks.

pub mod aggregate;
pub mod likely;
pub mod majority;
pub mod moving_aggregate;
pub mod narrow;
pub mod overlap;
pub mod patterns;
pub mod priority;
pub mod sums;
