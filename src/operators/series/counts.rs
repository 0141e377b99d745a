//! Measures a result against the guarantees, on its cells and without what the method knows of it.

use std::collections::{BTreeMap, HashSet};

use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::series::evidence::Change;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Zip;
use rayon::prelude::*;

use super::change::{ChangeStep, ChangeSummary, Sizes, where_changed};
use crate::error::Result;
use crate::findings::{Constraint, Findings};
use crate::message::Message;
use crate::quality::compare::{Transition, percentage};
use crate::raster::areas::tally_rect;
use crate::raster::connectivity::Connectivity;
use crate::raster::labelling::{BLOCK, BlockLabels, Labelling, Patch, Plane};
use crate::raster::map::Map;
use crate::text::counted;

/// The least share of a change's cells that really changed.
pub(super) const LEAST_REAL: f64 = 0.5;
/// The greatest share of all changed cells that did not.
pub(super) const MOST_INVENTED: f64 = 0.15;
/// The least share of the cells of large changes that is kept.
const LEAST_KEPT: f64 = 0.9;

/// What one step of a result shows, in cells unless they are `changes`.
#[derive(Clone, Copy, Default)]
struct StepCounts {
    changes: u64,
    /// The changes that are too small, or have too few real cells.
    bad_changes: u64,
    shown: u64,
    real: u64,
    real_shown: u64,
    large: u64,
    large_kept: u64,
}

/// Those of each step.
pub(super) struct Counts(Vec<StepCounts>);

impl Counts {
    /// `evidence` are the input's dates, and then its kinds of change. All are stored.
    pub fn of(evidence: &[Map], result: &[Map], sizes: &Sizes) -> Result<Self> {
        let count = |step: usize| {
            let (kinds, mut counts) = (&evidence[result.len() + step], StepCounts::default());
            let shown = where_changed([&result[step], &result[step + 1]], |_, _| 0);
            let blocks = shown.map_blocks(BLOCK, 0, |rect, strip| {
                let plane = |map: &Map| Ok(Plane::of(&map.strip(rect.rows())?, rect));
                let (kinds, mut own) = (plane(kinds)?, StepCounts::default());
                if !matches!(kinds, Plane::Uniform(kind) if kind == Change::None as Cell) {
                    let read = |map: &Map| Ok(plane(map)?.into_cells(rect));
                    let maps = [
                        read(&evidence[step])?,
                        read(&evidence[step + 1])?,
                        read(&result[step])?,
                        read(&result[step + 1])?,
                    ];
                    Zip::from(&kinds.view(rect))
                        .and(&maps[0])
                        .and(&maps[1])
                        .and(&maps[2])
                        .and(&maps[3])
                        .for_each(|&kind, a, b, c, d| {
                            let is_large = kind == Change::Large as Cell;
                            own.real += u64::from(kind != Change::None as Cell);
                            own.large += u64::from(is_large);
                            own.large_kept += u64::from(is_large & (a == c) & (b == d));
                        });
                }
                let real = kinds.recoded(|kind| if kind == Change::None as Cell { NODATA } else { 0 });
                let weights = sizes.patches.grid.weights(rect);
                Ok((
                    BlockLabels::new(
                        rect,
                        &Plane::of(strip, rect),
                        Some(&real),
                        weights,
                        Connectivity::Four,
                        with_data,
                    ),
                    own,
                ))
            })?;
            let mut add = |(labels, own): (BlockLabels<Vec<Patch>>, StepCounts)| {
                counts = StepCounts {
                    real: counts.real + own.real,
                    large: counts.large + own.large,
                    large_kept: counts.large_kept + own.large_kept,
                    ..counts
                };
                labels
            };
            let blocks = blocks.into_iter().map(|row| row.into_iter().map(&mut add).collect()).collect();
            for change in Labelling::join(blocks, Connectivity::Four, BLOCK, with_data).1 {
                counts.changes += 1;
                counts.bad_changes +=
                    u64::from(change.size.area < sizes.change || change.support() < LEAST_REAL);
                counts.shown += change.size.cells;
                counts.real_shown += change.agreeing;
            }
            Ok(counts)
        };
        (0..result.len() - 1).map(count).collect::<Result<_>>().map(Self)
    }

    fn sum(&self, part: fn(&StepCounts) -> u64) -> u64 {
        self.0.iter().map(part).sum()
    }

    pub fn invented_pct(&self) -> Option<f64> {
        percentage(self.sum(|step| step.shown - step.real_shown), self.sum(|step| step.shown))
    }

    fn kept_pct(&self) -> Option<f64> {
        percentage(self.sum(|step| step.real_shown), self.sum(|step| step.real))
    }

    pub fn large_kept_pct(&self) -> Option<f64> {
        percentage(self.sum(|step| step.large_kept), self.sum(|step| step.large))
    }

    pub fn invents_little(&self) -> bool {
        self.invented_pct().is_none_or(|share| share <= 100.0 * MOST_INVENTED)
    }

    pub fn keeps_large(&self) -> bool {
        self.large_kept_pct().is_none_or(|share| share >= 100.0 * LEAST_KEPT)
    }

    /// Adds the constraints on `result`, which these are the counts of.
    pub fn judge(&self, result: &[Map], sizes: &Sizes, findings: &mut Findings) -> Result<()> {
        let (small, bad) = (small_patches(result, sizes)?, self.sum(|step| step.bad_changes));
        let (invented, kept) = (self.invented_pct().unwrap_or(0.0), self.large_kept_pct().unwrap_or(100.0));
        let changes = counted(self.sum(|step| step.changes), "change", "changes");
        let mut add = |name: &str, met: bool, detail: Message| {
            let detail = findings.worded(detail);
            findings.constraints.push(Constraint { name: name.into(), met, classes: Vec::new(), detail })
        };
        match small {
            0 => add("min-area", true, "no date has a patch under the minimum area".into()),
            _ => add(
                "min-area",
                false,
                format!("{} under the minimum area", counted(small, "patch is", "patches are")).into(),
            ),
        }
        match bad {
            0 => {
                add("min-change", true, format!("{changes}, each of the minimum size and mostly real").into())
            }
            _ => add(
                "min-change",
                false,
                format!("{bad} of {changes} are too small or mostly invented").into(),
            ),
        }
        add(
            "invented-change",
            self.invents_little(),
            format!("{invented:.1}% of the changed cells are invented").into(),
        );
        let large = sizes.patches.grid.describe_area(sizes.large);
        let detail = Message::from(format!("real changes of {large} or more keep {kept:.1}% of their cells"));
        let remedy = ", since small changes lie between them; give `min-duration`, a smaller `min-change`, or fewer dates";
        add("large-changes", self.keeps_large(), if self.keeps_large() { detail } else { detail + remedy });
        Ok(())
    }

    /// With the transitions of the dates `before` and `after`, which have their gaps.
    pub fn summary(&self, before: &[Map], after: &[Map]) -> Result<ChangeSummary> {
        let step = |(step, &counts): (usize, &StepCounts)| {
            let own = Self(vec![counts]);
            Ok(ChangeStep {
                changes: counts.changes,
                invented_pct: own.invented_pct(),
                kept_pct: own.kept_pct(),
                large_kept_pct: own.large_kept_pct(),
                transitions_before: transitions(&before[step], &before[step + 1])?,
                transitions_after: transitions(&after[step], &after[step + 1])?,
            })
        };
        Ok(ChangeSummary {
            invented_pct: self.invented_pct(),
            kept_pct: self.kept_pct(),
            large_kept_pct: self.large_kept_pct(),
            steps: self.0.par_iter().enumerate().map(step).collect::<Result<_>>()?,
        })
    }
}

fn with_data(patches: &mut Vec<Patch>, patch: Patch) {
    patches.extend((patch.class != NODATA).then_some(patch));
}

/// The undersized patches at all `dates`, other than whole islands of data, which have nothing to join.
fn small_patches(dates: &[Map], sizes: &Sizes) -> Result<u64> {
    let under = |map: &Map, least: &(dyn Fn(Cell) -> u64 + Sync)| {
        let add = |small: &mut Vec<_>, patch: Patch| {
            small.extend(
                (patch.class != NODATA && patch.size.area < least(patch.class))
                    .then_some((patch.first_cell, patch.size.cells)),
            )
        };
        Ok(Labelling::summarizing(
            &map.with_grid(sizes.patches.grid.clone()),
            Connectivity::Four,
            BLOCK,
            add,
        )?
        .1)
    };
    let islands: Vec<_> = under(&dates[0].recoded(vec![0; dates[0].legend().len()]), &|_| sizes.settled())?;
    let islands: HashSet<_> = islands.into_iter().collect();
    let count = |date| {
        Ok(under(date, &|class| sizes.patches.of(class))?
            .iter()
            .filter(|patch| !islands.contains(patch))
            .count() as u64)
    };
    dates.iter().map(count).sum()
}

fn transitions(earlier: &Map, later: &Map) -> Result<Vec<Transition>> {
    let (grid, mut sizes) = (earlier.grid(), BTreeMap::<_, Size>::new());
    let blocks = earlier.map_blocks(BLOCK, 0, |rect, strip| {
        Ok(tally_rect(rect, strip, &later.strip(rect.rows())?, grid.weights(rect)))
    })?;
    let changed = blocks
        .into_iter()
        .flatten()
        .flatten()
        .filter(|&((from, to), _)| from != to && from.max(to) != NODATA);
    changed.for_each(|(pair, size)| *sizes.entry(pair).or_default() += size);
    let code = |cell: Cell| Some(earlier.legend().code(cell));
    let transition = |((from, to), size): (_, Size)| Transition {
        from: code(from),
        to: code(to),
        cells: size.cells,
        area_m2: grid.square_metres(size.area),
    };
    Ok(sizes.into_iter().map(transition).collect())
}
