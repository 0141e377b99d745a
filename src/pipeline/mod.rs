//! Steps, and jobs that take a file through them.

#[cfg(feature = "io")]
pub(crate) mod job;
pub(crate) mod report;
pub(crate) mod step;
