//! Hands cells on boundaries to the neighbouring class, one layer in each sweep.

use super::candidates::{Candidate, Candidates};
use super::energy::UNIT;
use super::multipliers::Multipliers;
use super::ranked::shuffled;
use super::state::State;
use super::width_moves::Stamper;
use crate::Cell;
use crate::cells::simd::Isa;

/// What a change may cost at first when quotas are met by force. Starting low lets the cheap ones go first.
const FIRST_COST: i32 = UNIT / 16;

/// The cells on boundaries, and the order in which they are to change hands.
pub(super) struct BoundaryMoves {
    candidates: Candidates,
    values: Vec<i32>,
    queued: Vec<Candidate>,
    /// Indexes into `queued` under their net gain and a random rank, so that sorting puts the best last.
    queue: Vec<u64>,
}

impl BoundaryMoves {
    pub fn new(state: &State) -> Self {
        Self {
            candidates: Candidates::new(state),
            values: vec![0; state.problem.rules.len()],
            queued: Vec::new(),
            queue: Vec::new(),
        }
    }

    /// The number of cells that each class could take.
    pub fn lengths(&self) -> Vec<u32> {
        let mut lengths = vec![0; self.values.len()];
        self.candidates.lengths().for_each(|(to, cells)| lengths[usize::from(to)] += cells as u32);
        lengths
    }

    /// Queues the candidates between `wanted` classes that make more than `least` at the present
    /// multipliers, and whose cells can be spared.
    fn enqueue(
        &mut self,
        state: &State,
        multipliers: &Multipliers,
        least: i32,
        wanted: impl Fn(Cell, Cell) -> bool,
    ) {
        let Self { candidates, values, queued, queue } = self;
        state
            .classes
            .iter()
            .for_each(|&class| values[usize::from(class)] = multipliers.for_cells(state, class));
        let needed = |from: Cell, to: Cell| least + values[usize::from(from)] - values[usize::from(to)];
        queued.clear();
        queue.clear();
        candidates.for_each_above(
            state,
            |from, to| wanted(from, to).then(|| needed(from, to)),
            |candidate @ Candidate { at, from, to, gain, .. }| {
                if state.can_spare(at) {
                    let rank = ((gain - needed(from, to)).min(0xFFFF) as u64) << 16 | u64::from(shuffled(at));
                    queue.push(rank << 32 | queued.len() as u64);
                    queued.push(candidate);
                }
            },
        );
        queue.sort_unstable();
    }

    /// The best candidate queued that still stands, with the region that would take its cell.
    #[inline(always)]
    fn next(&mut self, state: &State) -> Option<(Candidate, u32)> {
        loop {
            let candidate = self.queued[self.queue.pop()? as u32 as usize];
            if state.cells[candidate.at] == candidate.from
                && let Some(region) = state.taker(candidate.at, candidate.to)
            {
                return Some((candidate, region));
            }
        }
    }

    /// Makes the changes that pay, the best first, on the boundaries of the classes that are due.
    pub fn sweep(&mut self, state: &mut State, multipliers: &Multipliers, is_due: &[bool]) {
        self.enqueue(state, multipliers, 0, |from, to| is_due[usize::from(from)] || is_due[usize::from(to)]);
        Isa::best().run(
            #[inline(always)]
            || self.make_queued_changes(state, multipliers),
        );
    }

    #[inline(always)]
    fn make_queued_changes(&mut self, state: &mut State, multipliers: &Multipliers) {
        while let Some((candidate @ Candidate { at, to, .. }, region)) = self.next(state) {
            let gain = state.gain_of(at, to);
            self.candidates.set_gain(candidate, gain);
            // A neighbour that has too much may still push the cell off.
            let is_wanted = || {
                gain > multipliers.multiplier(state, state.cells[at]).min(0)
                    || state.may_swell(at, to, region)
            };
            if gain + multipliers.area_gain(state, at, to) > 0 && state.can_spare(at) && is_wanted() {
                state.change(at, to, region);
            }
        }
    }

    /// Removes the teeth and notches of single cells that high multipliers leave, unless the guide has them.
    pub fn remove_teeth(&mut self, state: &mut State) {
        self.queued.clear();
        self.candidates.for_each_above(state, |_, _| Some(0), |candidate| self.queued.push(candidate));
        for Candidate { at, from, to, .. } in self.queued.drain(..) {
            let is_tooth = state.cells[at] == from
                && state.sides(at).iter().filter(|&&side| state.cells[side] == to).count() >= 3;
            if let Some(region) = state.taker(at, to).filter(|_| is_tooth && state.can_spare(at)) {
                state.change(at, to, region);
            }
        }
    }

    /// Makes changes that even out the deficits, until all quotas are met or none is left
    /// to make. Dearer ones are allowed only when the cheap ones run out, up to `highest_cost` times
    /// what a cell and its boundary are worth.
    pub fn meet_quotas(&mut self, state: &mut State, multipliers: &Multipliers, highest_cost: i32) {
        let highest_cost = highest_cost * (UNIT + state.energy.boundary);
        let mut stamper = (state.min_width() > 1).then(Stamper::default);
        let (mut allowed, mut needs) = (FIRST_COST, vec![Need::default(); state.problem.rules.len()]);
        while !state.is_balanced() && allowed < highest_cost {
            let changes = state.journal.len();
            state.classes.iter().for_each(|&class| needs[usize::from(class)] = Need::of(state, class));
            self.enqueue(state, multipliers, -allowed, |from, to| {
                needs[usize::from(from)].yields_to(needs[usize::from(to)])
            });
            let queued = self.queue.len();
            while let Some((candidate @ Candidate { at, to, .. }, region)) = self.next(state) {
                if !evens_out(state, &candidate) || !state.can_spare(at) {
                    continue;
                }
                let gain = state.gain_of(at, to);
                self.candidates.set_gain(candidate, gain);
                match &mut stamper {
                    _ if gain + multipliers.area_gain(state, at, to) <= -allowed => {}
                    _ if gain <= 0 && state.deficit(to) > 0 && !state.may_swell(at, to, region) => {}
                    Some(stamper) => self.candidates.set_gain(
                        candidate,
                        stamper.advance(state, multipliers, at, to, allowed).unwrap_or(gain),
                    ),
                    None => follow_boundary(state, candidate, region, gain),
                }
            }
            let made = state.journal.len() - changes;
            // The cost rises the faster, the less it achieves.
            allowed += if made == 0 {
                allowed
            } else if 4 * made < queued {
                allowed / 4
            } else {
                allowed / 16
            };
        }
    }
}

/// Takes up `candidate`, and then the cells beside it that have become a better bargain than it was.
/// A step in a straight boundary thus runs along it, where scattered steps would make a comb.
fn follow_boundary(state: &mut State, candidate: Candidate, region: u32, gain: i32) {
    let mut done = state.journal.len();
    state.change(candidate.at, candidate.to, region);
    while let Some(&(at, ..)) = state.journal.get(done) {
        for next in state.sides(at as usize) {
            let is_candidate = state.cells[next] == candidate.from && state.is_open(next);
            if is_candidate
                && evens_out(state, &candidate)
                && state.gain_of(next, candidate.to) > gain
                && state.can_spare(next)
                && state.can_take(next, candidate.to, region)
                && state.may_swell(next, candidate.to, region)
            {
                state.change(next, candidate.to, region);
            }
        }
        done += 1;
    }
}

fn evens_out(state: &State, candidate: &Candidate) -> bool {
    Need::of(state, candidate.from).yields_to(Need::of(state, candidate.to))
}

/// How much a class wants a cell, by its deficit over its whole area.
#[derive(Clone, Copy, Default)]
struct Need {
    to_take: f32,
    to_keep: f32,
    meets_quota: bool,
}

impl Need {
    #[inline]
    fn of(state: &State, class: Cell) -> Self {
        let (rule, half) = (state.rule(class), state.typical_weight() as f32 / 2.0);
        let after = |change: f32| {
            if rule.free {
                0.0
            } else {
                (state.deficit(class) as f32 + change) / rule.whole_area.max(1) as f32
            }
        };
        Self { to_take: after(-half), to_keep: after(half), meets_quota: state.meets_quota(class) }
    }

    /// Whether handing over a cell lessens the sum of the squares of the deficits, each over
    /// its whole area. A class that has its quota thus passes cells on between two that have not.
    #[inline]
    fn yields_to(self, taker: Self) -> bool {
        !(self.meets_quota & taker.meets_quota) & (taker.to_take > self.to_keep)
    }
}
