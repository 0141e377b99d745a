//! Categorical rasters, and the operators on them.

pub(crate) mod aggregate;
pub(crate) mod areas;
pub(crate) mod array;
pub(crate) mod burn;
pub(crate) mod census;
pub(crate) mod class_table;
pub(crate) mod codes;
pub(crate) mod connectivity;
pub(crate) mod generalize;
pub(crate) mod grid;
pub(crate) mod lazy;
pub(crate) mod legend;
pub(crate) mod majority;
pub(crate) mod map;
pub(crate) mod min_areas;
pub(crate) mod operator;
pub(crate) mod overlay;
pub(crate) mod profile;
pub(crate) mod rect;
pub(crate) mod resample;
pub(crate) mod seams;
pub(crate) mod sieve;
pub(crate) mod store;
pub(crate) mod tile;
