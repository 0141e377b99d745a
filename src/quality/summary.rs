//! The account of a whole batch, across files and classes.

use std::fmt;
use std::path::Path;

use serde::Serialize;

use crate::error::Result;
use crate::findings::Findings;
use crate::message::Interface;
use crate::operators::vector::simplify::LineChange;
use crate::quality::class_totals::total;
use crate::quality::compare::Comparison;
use crate::quality::report::Report;
use crate::text::counted;

/// The version of the JSON that summaries are written in.
const SUMMARY_FORMAT: u32 = 1;

#[derive(Serialize)]
pub(crate) struct Summary {
    format_version: u32,
    broadbrush_version: &'static str,
    pub recipe: String,
    pub counts: Counts,
    /// The sum of all files that did not fail.
    #[serde(flatten)]
    pub comparison: Comparison,
    pub files: Vec<FileSummary>,
}

#[derive(Serialize)]
pub(crate) struct Counts {
    pub done: usize,
    pub skipped: usize,
    pub failed: usize,
    /// The files, done or skipped, with a constraint that does not hold.
    pub unmet: usize,
}

#[derive(Clone, Serialize)]
pub(crate) struct FileSummary {
    pub input: String,
    pub output: String,
    pub status: Status,
    pub error: Option<String>,
    #[serde(flatten)]
    pub findings: Findings,
    #[serde(flatten)]
    pub comparison: Comparison,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<LineChange>,
}

#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Status {
    Done,
    /// Done by an earlier run.
    Skipped,
    Failed,
}

impl FileSummary {
    pub fn new(input: &Path, output: &Path, result: Result<Report>) -> Self {
        let (status, error, report) = match result {
            Ok(report) => (Status::Done, None, report),
            Err(error) => (
                Status::Failed,
                Some(error.in_file(input).spelled(Interface::CommandLine)),
                Report::default(),
            ),
        };
        let (input, output) = (input.display().to_string(), output.display().to_string());
        let Report { findings, comparison, lines, .. } = report;
        Self { input, output, status, error, findings, comparison, lines }
    }

    pub fn unmet(&self) -> impl Iterator<Item = String> {
        let unmet = self.findings.constraints.iter().filter(|constraint| !constraint.met);
        unmet.map(|constraint| format!("{}: {}", constraint.name, constraint.detail))
    }
}

impl Summary {
    pub fn new(recipe: String, files: Vec<FileSummary>) -> Self {
        let count = |status| files.iter().filter(|file| file.status == status).count();
        let unmet = files.iter().filter(|file| !file.findings.all_met()).count();
        let first = files.iter().find(|file| file.status != Status::Failed);
        let after_measured_on = first.map(|file| file.comparison.after_measured_on).unwrap_or_default();
        Self {
            format_version: SUMMARY_FORMAT,
            broadbrush_version: env!("CARGO_PKG_VERSION"),
            recipe,
            counts: Counts {
                done: count(Status::Done),
                skipped: count(Status::Skipped),
                failed: count(Status::Failed),
                unmet,
            },
            comparison: Comparison { after_measured_on, ..total(files.iter().map(|file| &file.comparison)) },
            files,
        }
    }
}

impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { done, skipped, failed, unmet } = self;
        let files = counted((done + skipped + failed) as u64, "file", "files");
        write!(f, "{files}: {done} done, {skipped} up to date, {failed} failed")?;
        if *unmet > 0 { write!(f, "; {unmet} with an unmet constraint") } else { Ok(()) }
    }
}
