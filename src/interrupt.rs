//! Stops a job from outside, for a host program that must go on after Ctrl-C.

use std::cell::OnceCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Error, Result};

thread_local! {
    static STOP: OnceCell<Arc<AtomicBool>> = const { OnceCell::new() };
}

/// Makes work on this thread fail soon after `stop` is set.
pub fn stop_on(stop: Arc<AtomicBool>) {
    STOP.with(|own| _ = own.set(stop));
}

/// The error of work that was stopped.
pub fn stopped() -> Error {
    Error::usage("the job was stopped", "run it again")
}

pub(crate) fn check() -> Result<()> {
    if STOP.with(|own| own.get().is_some_and(|stop| stop.load(Relaxed))) { Err(stopped()) } else { Ok(()) }
}
