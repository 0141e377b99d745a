//! Finds the lost cells on which a patch of their class could be inserted.

use std::collections::BinaryHeap;

use super::energy::UNIT;
use super::ranked::Ranked;
use super::state::State;
use crate::Cell;

/// The weights of the bins around a seed add up to 16, but a patch picks its cells and so finds about
/// twice the mean share. A guess that is too high costs only a trial.
const BINS_PICKED: f32 = 7.5;

/// The gain for each cell of a new patch of `class` with this `support`.
pub(super) fn guess(state: &State, class: Cell, support: f32) -> i32 {
    (UNIT as f32 * (2.0 * support - 1.0)) as i32
        - state.energy.outline_per_cell(state.min_cells(class) as i32)
}

/// Cells in a row that have lost one class: their number in the upper half, so that the longest run is
/// the greatest, and the one in their middle in the lower.
#[derive(Clone, Copy, Default)]
struct LostRun(u64);

impl LostRun {
    fn length(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn middle(self) -> u32 {
        self.0 as u32
    }
}

/// The number of lost cells in a square, and their longest run.
type Bin = (u32, LostRun);

/// Picks, for each class and each bin of half a minimum patch's side, one lost source cell,
/// and rates it by how many more are near.
pub(super) fn find(state: &State) -> Vec<BinaryHeap<Ranked>> {
    let classes = state.problem.rules.len();
    let mut runs: Vec<Vec<LostRun>> = vec![Vec::new(); classes];
    for run in state.changed_runs() {
        let (class, middle) = (state.source[run.start], run.start + run.len() / 2);
        if state.can_change(class) {
            runs[usize::from(class)].push(LostRun((run.len() as u64) << 32 | middle as u64));
        }
    }
    let mut bins = Vec::new();
    (0..crate::NODATA).zip(runs).map(|(class, runs)| rate_seeds(state, class, &runs, &mut bins)).collect()
}

/// The best of `runs` in each bin, with a guess at its gain. `bins` is empty before and after.
fn rate_seeds(state: &State, class: Cell, runs: &[LostRun], bins: &mut Vec<Bin>) -> BinaryHeap<Ranked> {
    if runs.is_empty() || state.rule(class).free {
        return BinaryHeap::new();
    }
    let (side, stride) = (state.min_cells(class).isqrt().div_ceil(2).max(2), state.stride as u32);
    let across = (stride / side + 3) as usize;
    let down = (state.cells.len() as u32 / stride / side + 4) as usize;
    bins.resize(bins.len().max(down * across), Bin::default());
    let (mut used, mut distinct) = (vec![0; runs.len()], 0);
    for &run in runs {
        let (row, column) = (run.middle() / stride, run.middle() % stride);
        let bin = (row / side + 1) as usize * across + (column / side + 1) as usize;
        let (count, longest) = &mut bins[bin];
        used[distinct] = bin;
        distinct += usize::from(*count == 0);
        *count += run.length();
        longest.0 = longest.0.max(run.0);
    }
    used.truncate(distinct);

    let nearby = |bin: usize| {
        [(bin - across, 1), (bin, 2), (bin + across, 1)]
            .map(|(bin, weight)| weight * (bins[bin - 1].0 + 2 * bins[bin].0 + bins[bin + 1].0))
            .iter()
            .sum::<u32>()
    };
    let rate = |bin: usize| {
        let share = (nearby(bin) as f32 / (BINS_PICKED * (side * side) as f32)).min(1.0);
        Ranked::new(guess(state, class, share), bins[bin].1.middle() as usize)
    };
    let is_peak = |&bin: &usize| {
        [bin - across, bin - 1, bin + 1, bin + across].iter().fold(0, |most, &other| most.max(bins[other].0))
            <= bins[bin].0
    };
    let patches = used.iter().copied().filter(is_peak).map(rate).collect();
    used.into_iter().for_each(|bin| bins[bin] = Bin::default());
    patches
}
