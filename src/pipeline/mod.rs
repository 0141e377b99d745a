//! Steps, recipes of steps, and jobs that take files through them.

#[cfg(any(feature = "cli", feature = "bindings"))]
pub(crate) mod batch;
pub(crate) mod chain;
#[cfg(feature = "cli")]
pub(crate) mod compare_files;
#[cfg(feature = "io")]
pub(crate) mod job;
#[cfg(feature = "io")]
pub(crate) mod layer_task;
pub(crate) mod local;
mod names;
mod networks;
mod outlines;
pub(crate) mod progress;
pub(crate) mod recipe;
#[cfg(feature = "io")]
mod report_files;
pub(crate) mod run;
#[cfg(feature = "io")]
pub(crate) mod segments;
#[cfg(feature = "cli")]
pub(crate) mod series_files;
#[cfg(feature = "io")]
mod stacks;
pub(crate) mod step;
#[cfg(all(feature = "cli", feature = "tiles"))]
pub(crate) mod tile_files;
#[cfg(feature = "tiles")]
pub(crate) mod tiling;
pub(crate) mod tolerance;
mod traced;
#[cfg(feature = "tiles")]
mod zoom_maker;
