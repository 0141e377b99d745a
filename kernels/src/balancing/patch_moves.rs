//! Moves of whole patches: inserting one where a class was lost, and removing a small one.
//!
//! Each is tried, and taken back if it does not pay. What the trial showed is remembered, so that it
//! is not tried again before the multiplier has moved far enough.

use std::collections::BinaryHeap;

use super::energy::UNIT;
use super::growth::Growth;
use super::guards::LARGEST_WEAK_PATCH;
use super::multipliers::Multipliers;
use super::ranked::Ranked;
use super::removal::dissolve;
use super::seeds;
use super::state::{State, Weakness};
use crate::Cell;

/// A seed is not tried if its guess at the support is under this share of what a patch needs.
const HOPELESS_SUPPORT: f32 = 0.7;
/// How many places are tried for a move that is forced.
const TRIES: usize = 24;

pub(super) struct PatchMoves {
    /// For each class, lost source cells on which a patch could grow.
    seeds: Vec<BinaryHeap<Ranked>>,
    /// The seeds that were tried, and gave a weak patch.
    weak_seeds: Vec<BinaryHeap<Ranked>>,
    /// For each class, small patches that could go.
    small: Vec<BinaryHeap<Ranked>>,
    pub growth: Growth,
}

impl PatchMoves {
    pub fn find(state: &State) -> Self {
        let empty = vec![BinaryHeap::new(); state.problem.rules.len()];
        Self { seeds: seeds::find(state), weak_seeds: empty.clone(), small: empty, growth: Growth::default() }
    }

    /// Notes the patches that are little larger than they must be.
    pub fn list_small_patches(&mut self, state: &State) {
        self.small.iter_mut().for_each(BinaryHeap::clear);
        for region in state.regions.iter().filter(|region| !region.anchored && region.area > 0) {
            let class = state.cells[region.seed];
            if state.can_change(class)
                && state.is_in_block(region.seed)
                && region.area < 2 * state.rule(class).min_area
            {
                let cells = region.cells as i32;
                let gain =
                    state.energy.outline_per_cell(cells) - UNIT * (2 * region.support as i32 - cells) / cells;
                self.small[usize::from(class)].push(Ranked::new(gain, region.seed));
            }
        }
    }

    /// Inserts the patches that pay, for classes that lack most of one.
    pub fn insert_patches(&mut self, state: &mut State, multipliers: &Multipliers) {
        for class in state.classes.clone() {
            self.insert_while(state, multipliers, class, |state| multipliers.multiplier(state, class));
            if multipliers.how_stuck(state, class) >= 1.0 {
                self.insert_weak(state, multipliers, class);
            }
        }
    }

    /// Inserts supported patches while `class` lacks one, and they cost less per cell than it will `pay`.
    fn insert_while(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        class: Cell,
        pay: impl Fn(&State) -> i32,
    ) {
        while lacks_a_patch(state, class) {
            let (pay, changes) = (pay(state), state.journal.len());
            let Some((seed, gain)) = self.insert_supported(state, multipliers, class, -pay) else { break };
            if gain + pay <= 0 {
                state.undo_to(changes);
                self.seeds[usize::from(class)].push(Ranked::new(gain, seed));
            }
        }
    }

    /// Inserts a patch that has the support it needs, on the best seed whose gain may be above
    /// `least`. Returns the seed and the gain per cell.
    fn insert_supported(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        class: Cell,
        least: i32,
    ) -> Option<(usize, i32)> {
        let (rule, changes, index) = (*state.rule(class), state.journal.len(), usize::from(class));
        let least = least.max(seeds::guess(state, class, HOPELESS_SUPPORT * rule.min_support as f32) - 1);
        loop {
            let seed = pop_above(&mut self.seeds[index], least)?.at();
            if let Some(gain) = self.growth.insert(state, multipliers, seed, class, rule.min_area) {
                let region = state.regions[state.regions.len() - 1];
                let cells = state.journal[changes..].iter().map(|&(at, ..)| at as usize);
                if state.is_supported(&region, class, (0, 0))
                    && !(state.problem.shapes.solid > 2 && state.is_stringy(cells))
                {
                    return Some((seed, gain));
                }
                let support = region.support as f32 / region.cells as f32;
                self.weak_seeds[index].push(Ranked::new(seeds::guess(state, class, support), seed));
            }
            state.undo_to(changes);
        }
    }

    /// Gives `class` what it lacks in as few weak patches as may be, where it was densest.
    fn insert_weak(&mut self, state: &mut State, multipliers: &Multipliers, class: Cell) {
        let (index, min_area) = (usize::from(class), state.rule(class).min_area);
        let mut failures = 0;
        while state.weakness_of(class) != Weakness::None && lacks_a_patch(state, class) && failures < TRIES {
            let Some(seed) = self.weak_seeds[index].pop().or_else(|| self.seeds[index].pop()) else { break };
            let (deficit, changes) = (state.deficit(class) as u64, state.journal.len());
            let area = (deficit / deficit.div_ceil(LARGEST_WEAK_PATCH * min_area.max(1))).max(min_area);
            // A patch that finds no room for all of that is still worth having.
            self.growth.insert(state, multipliers, seed.at(), class, area);
            if state.journal.len() == changes || state.regions[state.regions.len() - 1].area < min_area {
                state.undo_to(changes);
                failures += 1;
            }
        }
    }

    /// Removes the patches that do not pay, of classes that have too much.
    pub fn remove_patches(&mut self, state: &mut State, multipliers: &Multipliers) {
        for class in state.classes.clone() {
            while 2 * state.deficit(class) < -(state.rule(class).min_area as i64) {
                let multiplier = multipliers.multiplier(state, class);
                let Some(ranked) = pop_above(&mut self.small[usize::from(class)], multiplier) else { break };
                let changes = state.journal.len();
                match dissolve(state, multipliers, ranked.at(), class) {
                    Some(gain) if gain - multiplier > 0 => {}
                    gain => {
                        state.undo_to(changes);
                        self.small[usize::from(class)]
                            .extend(gain.map(|gain| Ranked::new(gain, ranked.at())));
                    }
                }
            }
        }
    }

    /// Inserts or removes patches, without regard to the multipliers, for each class with a quota that boundary moves
    /// could not meet. With `at_any_cost`, weak ones are inserted, and one is removed for a small surplus.
    pub fn force(&mut self, state: &mut State, multipliers: &Multipliers, at_any_cost: bool) {
        state.label_regions();
        self.list_small_patches(state);
        for class in state.classes.clone() {
            let (index, min_area) = (usize::from(class), state.rule(class).min_area as i64);
            if !state.misses_its_task(class) {
                continue;
            }
            // About what a compact patch costs that has no support at all.
            self.insert_while(state, multipliers, class, |state| UNIT + state.energy.boundary / 4);
            if at_any_cost {
                self.insert_weak(state, multipliers, class);
            }
            // The other patches of the class can make up for one that goes.
            let mut patches =
                state.regions.iter().filter(|region| region.area > 0 && state.cells[region.seed] == class);
            let surplus = -state.deficit(class);
            if state.problem.quotas[index].gain > 0
                || !(2 * surplus > min_area || (at_any_cost && surplus > 0 && patches.nth(1).is_some()))
            {
                continue;
            }
            for seed in std::iter::from_fn(|| self.small[index].pop()).take(TRIES) {
                let changes = state.journal.len();
                if dissolve(state, multipliers, seed.at(), class).is_none() {
                    state.undo_to(changes);
                } else if -2 * state.deficit(class) <= min_area {
                    break;
                }
            }
        }
    }
}

fn lacks_a_patch(state: &State, class: Cell) -> bool {
    2 * state.deficit(class) > state.rule(class).min_area as i64
}

fn pop_above(heap: &mut BinaryHeap<Ranked>, least: i32) -> Option<Ranked> {
    heap.peek().is_some_and(|ranked| ranked.gain() > least).then(|| heap.pop())?
}
