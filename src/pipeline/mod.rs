//! Steps, recipes of steps, and jobs that take files through them.

#[cfg(feature = "cli")]
pub(crate) mod batch;
mod chain;
#[cfg(feature = "cli")]
pub(crate) mod compare_files;
#[cfg(feature = "io")]
pub(crate) mod job;
#[cfg(feature = "io")]
pub(crate) mod layer_task;
#[cfg(feature = "io")]
mod names;
#[cfg(feature = "io")]
mod outlines;
pub(crate) mod progress;
pub(crate) mod recipe;
pub(crate) mod report;
#[cfg(feature = "io")]
mod report_files;
pub(crate) mod step;
#[cfg(feature = "io")]
mod tolerance;
