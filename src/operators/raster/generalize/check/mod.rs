//! Checks a result against its targets, and says what is unmet and why.

mod class_areas;

use broadbrush_kernels::{Cell, NODATA};

use super::backend::Backend;
use super::cell_counts::{CellCount, by_class};
use super::method::Solution;
use super::patch_tests::{Counts, PatchCounts};
use super::problem::Problem;
use super::targets::Targets;
use crate::error::Result;
use crate::findings::{Constraint, Findings};
use crate::message::Message;
use crate::operators::raster::sieve::describe_stranded;
use crate::raster::labelling::WEAK_SUPPORT;
use crate::text::{counted, grouped, rounded};

pub(crate) use class_areas::LEAST_PATCHES;

/// The share of the cells that may be narrow.
const NARROW_SHARE: f64 = 0.01;
/// A list of classes in a message names at most this many.
const MOST_NAMED: usize = 12;

pub(crate) struct Check<'a, C> {
    problem: &'a Problem,
    result: &'a Solution<C>,
    targets: &'a Targets,
    pub findings: Findings,
    /// For each class, whether it is out of tolerance above (1) or below (-1).
    pub excess: Vec<i8>,
}

impl<'a, C> Check<'a, C> {
    pub fn new(problem: &'a Problem, result: &'a Solution<C>, findings: Findings) -> Self {
        Self {
            problem,
            result,
            targets: &problem.targets,
            findings,
            excess: vec![0; problem.map.legend().len()],
        }
    }

    /// Makes every check of `result`, which was generalized from `source`.
    pub fn all(
        backend: &impl Backend<Cells = C>,
        problem: &'a Problem,
        source: &C,
        result: &'a Solution<C>,
        findings: Findings,
    ) -> Result<Self> {
        let mut check = Self::new(problem, result, findings);
        let count = |count| {
            Ok(by_class(
                backend.count_cells(problem, count, &[&result.cells, source])?,
                problem.map.legend().len(),
            ))
        };
        check.check_min_area();
        check.check_support();
        check.check_class_areas(
            check.is_short_for_support().then(|| count(CellCount::Lost)).transpose()?.as_deref(),
        );
        if problem.targets.widest() > 1 {
            check.check_min_width(count(CellCount::Narrow)?.into_iter().map(|[narrow, ..]| narrow).collect());
        }
        let (lost, classes) = check.listed(&result.lost_cores, |counts| counts.found);
        if lost > 0 {
            let lost = counted(lost, "large patch", "large patches");
            check.findings.warn(format!("{lost} lost over half, since widened lines cover them or leave only scraps, or since they lack support: {classes}"));
        }
        Ok(check)
    }

    fn record(&mut self, name: &str, classes: &[Cell], detail: String) {
        let classes = classes.iter().map(|&class| self.problem.map.legend().code(class)).collect::<Vec<_>>();
        self.findings.constraints.push(Constraint {
            name: name.to_owned(),
            met: classes.is_empty(),
            classes,
            detail,
        });
    }

    fn label(&self, class: Cell) -> String {
        let legend = self.problem.map.legend();
        format!(
            "class {}{}",
            legend.code(class),
            legend.name(class).map_or(String::new(), |name| format!(" ({name})"))
        )
    }

    /// The sum of `count` over the classes, and in words those with the most.
    fn listed(&self, counts: &Counts, count: impl Fn(&PatchCounts) -> u64) -> (u64, String) {
        let mut counts: Vec<_> = counts
            .iter()
            .map(|(&class, counts)| (count(counts), class))
            .filter(|&(count, _)| count > 0)
            .collect();
        counts.sort_by_key(|&(count, class)| (std::cmp::Reverse(count), class));
        let named =
            counts.iter().map(|&(count, class)| format!("{} of {}", grouped(count), self.label(class)));
        (counts.iter().map(|&(count, _)| count).sum(), some_of(named.collect()))
    }

    /// The sieve leaves only patches that have nothing to join, and those with a pinned cell. A minimum
    /// support may bring others back.
    fn check_min_area(&mut self) {
        let (protected, mut patches) = (self.problem.map.legend().protected(), self.result.patches.clone());
        patches.retain(|&class, counts| counts.undersized > 0 && !protected.contains(class));
        let (undersized, classes) = self.listed(&patches, |counts| counts.undersized);
        if undersized <= self.result.stranded {
            return self.record(
                "min-area",
                &[],
                describe_stranded(self.result.stranded, !protected.is_empty()),
            );
        }
        let undersized = counted(undersized - self.result.stranded, "patch", "patches");
        let cause = match self.targets.has_min_support() {
            true => Message::from(
                " could not reach the minimum area and keep the minimum support; lower `min-support` or `min-area`",
            ),
            false => Message::from(" under kept points found no room to reach the minimum area"),
        };
        let all = match self.result.stranded {
            0 => format!("; undersized patches: {classes}"),
            stranded => format!(
                "; undersized patches, counting {} with nothing to join: {classes}",
                grouped(stranded)
            ),
        };
        let detail = self.findings.worded(Message::from(undersized) + cause + Message::from(all));
        self.record("min-area", &patches.into_keys().collect::<Vec<_>>(), detail);
    }

    fn check_support(&mut self) {
        let mut patches = self.result.patches.clone();
        let all: u64 = patches.values().map(|counts| counts.all).sum();
        if self.targets.has_min_support() {
            self.record("min-support", &[], "no patch has less than its minimum support".into());
        }
        patches.retain(|&class, _| {
            self.targets.min_supports[usize::from(class)].is_none()
                && self.targets.line_widths[usize::from(class)].is_none()
        });
        let (weak, classes) = self.listed(&patches, |counts| counts.weak);
        if weak > 0 {
            let share = rounded(100.0 * WEAK_SUPPORT);
            let (has, shows) = if weak == 1 { ("has", "shows") } else { ("have", "show") };
            let (weak, all) = (grouped(weak), counted(all, "patch", "patches"));
            let found = format!(
                "{weak} of {all} {has} under {share}% support, and so mostly {shows} ground of other classes: {classes}"
            );
            self.findings.warn(
                Message::from(found)
                    + Message::from(
                        ". For a map to be read, give `min-support`, which lets class areas give way",
                    ),
            );
        }
    }

    /// Judges by the number of `narrow` cells of each class.
    fn check_min_width(&mut self, narrow: Vec<u64>) {
        let map = &self.problem.map;
        let cells = self.result.after.totals(narrow.len()).iter().sum::<u64>() as f64
            / map.grid().typical_weight() as f64;
        let share = narrow.iter().sum::<u64>() as f64 / cells.max(1.0);
        let mut detail =
            format!("{}% of the cells lie in parts under the minimum width", rounded(100.0 * share));
        let mut classes = Vec::new();
        if share > NARROW_SHARE {
            let most = narrow.iter().copied().max().unwrap_or(0);
            classes = (0..NODATA)
                .zip(&narrow)
                .filter(|&(_, &count)| 4 * count >= most)
                .map(|(class, _)| class)
                .collect();
            let labels: Vec<_> = classes.iter().map(|&class| self.label(class)).collect();
            detail += &format!(
                ", most of them in {}, which could be neither widened nor removed between their neighbours",
                labels.join(", ")
            );
        }
        self.record("min-width", &classes, detail);
    }
}

/// The first of `items` with commas between them, and how many more there are.
fn some_of(items: Vec<String>) -> String {
    match items.len().checked_sub(MOST_NAMED).filter(|&more| more > 1) {
        Some(more) => format!("{}, and {more} more classes", items[..MOST_NAMED].join(", ")),
        None => items.join(", "),
    }
}
