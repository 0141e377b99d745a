//! Measures of a map, and of what generalizing it cost.

pub(crate) mod accuracy;
pub(crate) mod assessment;
pub(crate) mod class_totals;
pub(crate) mod compare;
pub(crate) mod confusion;
pub(crate) mod gates;
pub(crate) mod info;
pub(crate) mod likeness;
pub(crate) mod patch_statistics;
pub(crate) mod report;
pub(crate) mod running_tally;
pub(crate) mod summary;
pub(crate) mod zooms;
