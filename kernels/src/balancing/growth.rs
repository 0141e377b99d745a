//! Grows one patch to a given area, the best cell first.

use std::collections::BinaryHeap;

use super::multipliers::Multipliers;
use super::ranked::Ranked;
use super::removal::patch_of;
use super::state::{Region, State};
use crate::Cell;
use crate::cells::runs::set_bits;
use crate::cells::simd::Isa;

#[derive(Default)]
pub(super) struct Growth {
    frontier: BinaryHeap<Ranked>,
}

impl Growth {
    /// Enlarges the patches of pinned cells to their minimum area.
    pub fn enlarge_pinned(&mut self, state: &mut State, multipliers: &Multipliers) {
        const ROUNDS: usize = 3;
        for pin in state.undersized_pins() {
            let min_area = state.rule(state.cells[pin]).min_area;
            let mut lack = self.enlarge(state, multipliers, pin, min_area);
            // Neighbours that have nothing to spare are enlarged first, and pass the ground on.
            let neck = std::mem::take(&mut state.neck);
            state.serves_pin = true;
            if lack > 0 && state.keeps_topology {
                state.unlock_around(pin);
                lack = self.enlarge(state, multipliers, pin, min_area);
            }
            for _ in 0..ROUNDS {
                let patch = if lack > 0 { patch_of(state, pin, usize::MAX) } else { None };
                let mut beside: Vec<_> = patch.into_iter().flatten().flat_map(|at| state.sides(at)).collect();
                beside.retain(|&at| state.cells[at] != state.cells[pin] && state.is_open(at));
                beside.sort_by_key(|&at| state.region_of[at]);
                beside.dedup_by_key(|at| state.region_of[*at]);
                for at in beside {
                    if lack > 0 && state.cells[at] != state.cells[pin] {
                        self.enlarge(
                            state,
                            multipliers,
                            at,
                            state.regions[state.region_of[at] as usize].area + lack,
                        );
                        lack = self.enlarge(state, multipliers, pin, min_area);
                    }
                }
            }
            (state.neck, state.serves_pin) = (neck, false);
        }
    }

    /// Enlarges the patch at `seed` to `area`, and returns what it still lacks.
    fn enlarge(&mut self, state: &mut State, multipliers: &Multipliers, seed: usize, area: u64) -> u64 {
        let (class, region) = (state.cells[seed], state.region_of[seed]);
        self.frontier.clear();
        for at in patch_of(state, seed, usize::MAX).unwrap_or_default() {
            self.widen_frontier(state, multipliers, at, seed, class);
        }
        self.grow(state, multipliers, (seed, class), region, area);
        area.saturating_sub(state.regions[region as usize].area)
    }

    /// Grows a new patch of `class` from `seed`. Returns its gain per cell, if it got its area.
    pub fn insert(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        seed: usize,
        class: Cell,
        area: u64,
    ) -> Option<i32> {
        if !state.is_open(seed) || state.cells[seed] == class || !state.can_spare(seed) {
            return None;
        }
        state.regions.push(Region { seed, ..Region::default() });
        self.frontier.clear();
        self.frontier.push(Ranked::new(0, seed));
        let (region, changes) = (state.regions.len() as u32 - 1, state.journal.len());
        let gain = self.grow(state, multipliers, (seed, class), region, area)?;
        let cells: Vec<_> =
            state.journal[changes..].iter().map(|&(at, ..)| at as usize..at as usize + 1).collect();
        state.keep_round(region, cells.into_iter());
        Some(gain)
    }

    /// Adds the best cells of the frontier to `region` until it has `area`.
    fn grow(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        (seed, class): (usize, Cell),
        region: u32,
        area: u64,
    ) -> Option<i32> {
        let (mut gain, mut cells) = (0, 0);
        Isa::best().run(
            #[inline(always)]
            || {
                while state.regions[region as usize].area < area {
                    let at = self.frontier.pop()?.at();
                    if state.cells[at] != class && state.can_spare(at) {
                        gain += i64::from(
                            state.gain_of(at, class) - multipliers.multiplier(state, state.cells[at]),
                        );
                        cells += 1;
                        state.change(at, class, region);
                        self.widen_frontier(state, multipliers, at, seed, class);
                    }
                }
                Some((gain / i64::max(cells, 1)) as i32)
            },
        )
    }

    /// Rates the cells beside `at`, less a pull towards `seed` that keeps large patches from straggling.
    #[inline(always)]
    fn widen_frontier(
        &mut self,
        state: &State,
        multipliers: &Multipliers,
        at: usize,
        seed: usize,
        class: Cell,
    ) {
        const STEPS: [(i64, i64); 4] = [(-1, 0), (0, 1), (1, 0), (0, -1)];
        let (stride, region) = (state.stride as u32, state.region_of[at]);
        let sides = [at - state.stride, at + 1, at + state.stride, at - 1];
        let pull = state.pull_to_seed(region, class);
        let place = |cell: usize| (i64::from(cell as u32 / stride), i64::from(cell as u32 % stride));
        let (down, across) = (place(at).0 - place(seed).0, place(at).1 - place(seed).1);
        let candidates = (0..4).fold(0, |bits, i| {
            bits | u64::from((state.cells[sides[i]] != class) & state.is_open(sides[i])) << i
        });
        for (next, (dy, dx)) in set_bits(candidates).map(|i| (sides[i % 4], STEPS[i % 4])) {
            let distance = (down + dy).pow(2) + (across + dx).pow(2);
            let gain = state.gain_of(next, class) - multipliers.multiplier(state, state.cells[next]);
            self.frontier.push(Ranked::new(gain - (pull * distance as f32) as i32, next));
        }
    }
}
