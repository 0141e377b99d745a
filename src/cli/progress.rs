//! Progress on a terminal, or as lines for a program that runs this one.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU8, Ordering};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::pipeline::progress::{Observer, Progress};

const STEPS: u64 = 1000;

/// A line on stderr that shows only on a terminal, and goes when it is dropped.
pub(super) struct Bar(ProgressBar);

impl Bar {
    pub fn new(quiet: bool) -> Self {
        let time_left = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            if (1..STEPS).contains(&state.pos()) && state.eta() > Duration::from_secs(1) {
                _ = write!(out, ", {:#} left", indicatif::HumanDuration(state.eta()));
            }
        };
        let style = ProgressStyle::with_template("{spinner} {bar:24} {elapsed}{left}  {wide_msg}");
        let target = if quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        let bar = ProgressBar::with_draw_target(Some(STEPS), target)
            .with_style(style.expect("a valid template").with_key("left", time_left));
        if !bar.is_hidden() {
            bar.enable_steady_tick(Duration::from_millis(125));
        }
        Self(bar)
    }

    pub fn progress(&self) -> Progress {
        if std::env::var_os("BROADBRUSH_PROGRESS").is_some_and(|form| form == "lines") {
            return Progress(Some(Arc::new(Lines::default())));
        }
        Progress((!self.0.is_hidden()).then(|| Arc::new(self.0.clone()) as Arc<dyn Observer>))
    }

    /// Hides the line while `print` writes.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        self.0.suspend(print)
    }
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

impl Observer for ProgressBar {
    fn describe(&self, work: &str) {
        self.set_message(work.to_owned());
    }

    fn reach(&self, share: f64) {
        // Steps that feed each other read at slightly different places; a long way back is a new pass.
        let (now, position) = (self.position(), (share * STEPS as f64) as u64);
        if position == 0 || position + STEPS / 2 < now {
            self.set_position(position);
            self.reset_eta();
        } else if position > now {
            self.set_position(position);
        }
    }
}

/// Writes `working: TEXT` and `progress: PERCENT` to stderr, which the QGIS plugin reads.
#[derive(Default)]
struct Lines {
    percent: AtomicU8,
}

impl Observer for Lines {
    fn describe(&self, work: &str) {
        _ = std::io::stderr().write_all(format!("working: {work}\n").as_bytes());
    }

    fn reach(&self, share: f64) {
        let percent = (100.0 * share) as u8;
        if self.percent.swap(percent, Ordering::Relaxed) != percent {
            _ = std::io::stderr().write_all(format!("progress: {percent}\n").as_bytes());
        }
    }
}
