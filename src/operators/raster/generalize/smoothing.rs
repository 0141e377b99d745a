//! Chooses how hard to smooth, by trying it on a sample of the map.
//!
//! Smoothing shortens boundaries and changes cells. The baseline is the common sieve at the same
//! minimum area: the result should have no more boundary than that, and keep about as many cells.
//! Some maps resist any smoothing. One that was enlarged from coarser cells has a straight edge at every
//! step of an outline, and threads thick enough to support a patch. Shapes are then judged more strictly.

use broadbrush_kernels::patches::baseline::{Measures, common_sieve};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::blocks::{Block, BlockAreas};
use super::problem::Problem;
use super::solver::Solver;
use crate::error::Result;

/// More blocks and more trials find a better value, and each costs as much as a block of the real run.
const SAMPLE_BLOCKS: u64 = 12;
const TRIALS: usize = 4;
/// Less smoothing leaves single cells, and more exceeds what the kernel's neighbourhood sees.
const WEAKEST: f64 = 0.3;
const STRONGEST: f64 = 4.0;
/// Smoothing of λ removes strips under 2λ wide. A little less than half spares those of just the visible width.
const PER_DETAIL: f64 = 0.4;
/// Without a detail, the trials start from this share of the fourth root of the minimum area, up to a limit.
const USUAL: (f64, f64) = (0.25, 1.5);
/// Smoothing goes no lower than this share of its start. One that was asked for goes no higher than this.
const RANGE: (f64, f64) = (0.5, 1.2);
/// The boundary over the baseline's that is ideal, and the most that is acceptable.
const BOUNDARY: (f64, f64) = (0.9, 1.05);
/// The share of the cells that may change beyond the baseline's, and with a detail that was asked for.
const MOST_ALTERED: (f64, f64) = (0.02, 0.032);
/// A trial is comfortable this far along the way to a limit, and tolerable this far.
const COMFORTABLE: f64 = 0.5;
const TOLERABLE: f64 = 0.75;
/// A step changes the smoothing by this factor, and by this much more for each limit's worth of lean, up to two.
const STEP: (f64, f64) = (1.15, 0.3);

/// Shapes are judged more strictly, up to a limit, while the boundary is this far along the way to its own.
const STRICTEST: usize = 3;
const INTOLERABLE: f64 = 0.95;

/// How hard outlines are smoothed.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Smoothing {
    /// What a cell's length of boundary costs: λ in the energy.
    pub strength: f64,
    /// From 1. See [`Shapes::for_kernel`](super::shapes::Shapes::for_kernel).
    pub strictness: usize,
}

impl Default for Smoothing {
    fn default() -> Self {
        Self { strength: 1.0, strictness: 1 }
    }
}

impl Smoothing {
    /// The smoothing that removes strips narrower than `detail` cells.
    pub fn for_detail(detail: f64) -> Self {
        Self { strength: (PER_DETAIL * detail).min(STRONGEST), ..Self::default() }
    }
}

/// The smoothing for the solver's pass, whose blocks are those of `sample`.
pub(crate) fn calibrate(solver: &Solver, sample: &Sample) -> Result<Smoothing> {
    let (targets, cells_with_data) = (&solver.problem.targets, sample.cells_with_data);
    let measure = |smoothing: Option<Smoothing>| {
        let measure_block = |((block, quotas), &(_, weight)): (&(Block, Vec<_>), &(Block, f64))| {
            let mut window = solver.window(*block, quotas)?;
            match smoothing {
                Some(smoothing) => solver.solve(&mut window, smoothing),
                None => {
                    window.cells = common_sieve(window.source.view(), &window.weights, |class| {
                        targets.min_areas.of(class)
                    })
                }
            }
            Ok(Measures::of(window.source.view(), window.cells.view(), window.block).scaled(weight))
        };
        let blocks = solver
            .pass
            .quotas
            .par_iter()
            .zip(&sample.weighted)
            .with_max_len(1)
            .map(measure_block)
            .collect::<Result<Vec<_>>>()?;
        Ok(blocks.into_iter().fold(Measures::default(), |mut sum, block| {
            sum += block;
            sum
        }))
    };
    let baseline: Measures = measure(None)?;

    let usual = (USUAL.0 * (targets.min_areas.most_cells() as f64).powf(0.25)).clamp(WEAKEST, USUAL.1);
    let asked = Smoothing::for_detail(targets.detail).strength;
    let (first, most, most_altered) = match asked > usual {
        true => (asked, (RANGE.1 * asked).min(STRONGEST), MOST_ALTERED.1),
        false => (usual, STRONGEST, MOST_ALTERED.0),
    };
    let mut strictness = 1;
    loop {
        let (strength, last) = search(first, most, |strength| {
            let trial = measure(Some(Smoothing { strength, strictness }))?;
            Ok(Trial {
                too_intricate: (trial.boundary / baseline.boundary.max(1.0) - BOUNDARY.0)
                    / (BOUNDARY.1 - BOUNDARY.0),
                too_altered: (baseline.kept - trial.kept) / cells_with_data / most_altered,
                // Where few patches are large, the common sieve gives up and leaves the map as it was.
                has_baseline: 2.0 * trial.boundary >= baseline.boundary,
            })
        })?;
        // A detail that was asked for says itself which corners are to stay.
        if asked > usual
            || strictness == STRICTEST
            || last.too_intricate < INTOLERABLE
            || last.too_altered > 0.0
        {
            return Ok(Smoothing { strength, strictness });
        }
        strictness += 1;
    }
}

/// A result beside the baseline. Both measures are 1 at their limit.
#[derive(Clone, Copy)]
struct Trial {
    too_intricate: f64,
    too_altered: f64,
    has_baseline: bool,
}

/// The strength, from near `first` up to `most`, that best weighs the two measures; and the last trial.
fn search(first: f64, most: f64, try_out: impl Fn(f64) -> Result<Trial>) -> Result<(f64, Trial)> {
    let (least, mut strength) = ((RANGE.0 * first).max(WEAKEST), first);
    let (mut earlier, mut trials) = (None::<(f64, f64)>, 0);
    loop {
        let trial @ Trial { too_intricate, too_altered, has_baseline } = try_out(strength)?;
        if too_intricate.max(too_altered) <= COMFORTABLE || !has_baseline {
            return Ok((strength, trial));
        }
        let lean = too_intricate.max(COMFORTABLE) - too_altered.max(COMFORTABLE);
        if let Some((other, other_lean)) = earlier.filter(|&(_, other_lean)| other_lean * lean < 0.0) {
            let is_tolerable =
                too_intricate.min(too_altered) <= COMFORTABLE && too_intricate.max(too_altered) <= TOLERABLE;
            let share = if is_tolerable { 0.0 } else { lean / (lean - other_lean) };
            return Ok((strength + share * (other - strength), trial));
        }
        (earlier, trials) = (Some((strength, lean)), trials + 1);
        let next =
            (strength * (STEP.0 + STEP.1 * lean.abs().min(2.0)).powf(lean.signum())).clamp(least, most);
        if std::mem::replace(&mut strength, next) == next || trials == TRIALS {
            return Ok((strength, trial));
        }
    }
}

/// Blocks spread over the map, the more mixed ones more likely.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sample {
    /// Each with the number of blocks that it stands for.
    weighted: Vec<(Block, f64)>,
    /// In the whole map.
    cells_with_data: f64,
}

impl Sample {
    pub fn choose(problem: &Problem, before: &BlockAreas) -> Self {
        let (blocks, areas) = (|| problem.blocks.all(), |block: Block| before.areas(block));
        let mixture = |block: Block| (areas(block).sum::<u64>() - areas(block).max().unwrap_or(0)).isqrt();
        let step = blocks().map(mixture).sum::<u64>().div_ceil(SAMPLE_BLOCKS).max(1);
        let (mut weighted, mut reached) = (Vec::new(), step / 2);
        for block in blocks() {
            let hits = (reached + mixture(block)) / step - reached / step;
            reached += mixture(block);
            weighted.extend((hits > 0).then(|| (block, (hits * step) as f64 / mixture(block) as f64)));
        }
        let area = blocks().flat_map(areas).sum::<u64>().max(1);
        Self { weighted, cells_with_data: area as f64 / problem.map.grid().typical_weight() as f64 }
    }

    pub fn blocks(&self) -> impl Iterator<Item = Block> {
        self.weighted.iter().map(|&(block, _)| block)
    }
}
