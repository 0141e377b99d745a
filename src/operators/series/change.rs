//! The changes between consecutive dates: which there are, and how a result keeps them.

use std::collections::{BTreeMap, HashSet};

use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::series::evidence::Change;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Zip;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::findings::{Constraint, Findings};
use crate::message::Message;
use crate::operators::raster::min_areas::MinAreas;
use crate::quality::compare::{Transition, percentage};
use crate::raster::areas::tally_rect;
use crate::raster::connectivity::Connectivity;
use crate::raster::labelling::{BLOCK, BlockLabels, Labelling, Patch, Plane};
use crate::raster::map::Map;
use crate::raster::tile::Tile;
use crate::text::counted;
use crate::units::Area;

/// The least share of a change's cells that really changed.
pub(super) const LEAST_REAL: f64 = 0.5;
/// The greatest share of all changed cells that did not.
pub(super) const MOST_INVENTED: f64 = 0.15;
/// The least share of the cells of large changes that is kept.
const LEAST_KEPT: f64 = 0.9;

/// Areas in the weights of the grid of `patches`.
#[derive(Clone, Debug)]
pub(crate) struct Sizes {
    /// The minimum area as it was given.
    pub min_area: Option<Area>,
    pub patches: MinAreas,
    pub change: u64,
    /// A change between two classes that has this area must be kept.
    pub large: u64,
}

impl Sizes {
    /// An area that is enough for any patch.
    pub fn settled(&self) -> u64 {
        self.patches.greatest()
    }
}

/// How the changes of a series compare with those of its input.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ChangeSummary {
    /// The share of the cells that change in the result, and not in the input.
    pub invented_pct: Option<f64>,
    /// The share of the cells that change in the input, and in the result too.
    pub kept_pct: Option<f64>,
    /// The share of the cells of large changes that keep both their classes.
    pub large_kept_pct: Option<f64>,
    /// From each date to the next.
    pub steps: Vec<ChangeStep>,
}

/// The changes from one date to the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ChangeStep {
    /// The connected changes in the result.
    pub changes: u64,
    /// As in [`ChangeSummary`].
    pub invented_pct: Option<f64>,
    /// As in [`ChangeSummary`].
    pub kept_pct: Option<f64>,
    /// As in [`ChangeSummary`].
    pub large_kept_pct: Option<f64>,
    /// The cells that go from one class to another in the input.
    pub transitions_before: Vec<Transition>,
    /// Those in the result.
    pub transitions_after: Vec<Transition>,
}

/// A map of what `value` makes of the two classes of each cell that changes, and of nodata elsewhere.
pub(super) fn where_changed(
    [earlier, later]: [&Map; 2],
    value: impl Fn(Cell, Cell) -> Cell + Send + Sync + 'static,
) -> Map {
    earlier.derive([earlier, later], 0, move |rect, [earlier, later]| {
        if earlier.tile_at(rect) == later.tile_at(rect) {
            return Tile::Uniform(NODATA);
        }
        let mark = |&from: &Cell, &to: &Cell| {
            if from == to || from.max(to) == NODATA { NODATA } else { value(from, to) }
        };
        Tile::pack(Zip::from(&earlier.read(rect)).and(&later.read(rect)).map_collect(mark).view())
    })
}

/// The [`Change`] of each cell between two stored maps.
pub(super) fn kinds_of_change(dates: [&Map; 2], sizes: &Sizes) -> Result<Map> {
    let graded = |changes: Map, least: u64, kinds: [Change; 2]| {
        let changes = changes.with_grid(sizes.patches.grid.clone()).stored()?;
        let grade = |class: Cell, size: Size| {
            (if class == NODATA { Change::None } else { kinds[usize::from(size.area >= least)] }) as Cell
        };
        Labelling::of(&changes, Connectivity::Four, BLOCK)?.paint(&changes, grade)
    };
    // Beyond 256 classes two pairs may share a number, which at worst makes a change count as large.
    let classes = dates[0].legend().len() as u32;
    let pair =
        move |from: Cell, to: Cell| ((u32::from(from) * classes + u32::from(to)) % u32::from(NODATA)) as Cell;
    let any = graded(where_changed(dates, |_, _| 0), sizes.change, [Change::Small, Change::Sizeable])?;
    let alike = graded(where_changed(dates, pair), sizes.large, [Change::Small, Change::Large])?;
    let kinds = dates[0].derive([&any, &alike], 0, |rect, [any, alike]| match any.uniform(rect) {
        Some(kind) if kind == Change::None as Cell => Tile::Uniform(kind),
        _ => Tile::pack(
            Zip::from(&any.read(rect)).and(&alike.read(rect)).map_collect(|&a, &b| a.max(b)).view(),
        ),
    });
    kinds.stored()
}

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

/// A result measured on its cells, without what the method knows of it.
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
