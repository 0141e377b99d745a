//! What each cell on a boundary would gain by taking the class beside it.
//!
//! The candidates are searched dozens of times for each window, against one threshold for each pair of
//! classes. They are therefore listed by pair: a pair that is not wanted costs nothing, not even the
//! rating of its gains, and the gains of the others are compared many at a time.

use foldhash::HashMap;

use super::state::State;
use crate::Cell;
use crate::cells::runs::{differences, set_bits};
use crate::cells::simd::Isa;

const PAIR_SLOT_BITS: u32 = 11;
/// The gain of an entry that is known to be out of date. No threshold is below it.
const OUTDATED: i16 = i16::MIN;
/// So many gains are compared at a time.
const LANES: usize = 64;

/// A change that is known for a cell on a boundary.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub at: usize,
    pub from: Cell,
    pub to: Cell,
    pub gain: i32,
    /// The number of its pair, and its place there.
    entry: (u32, u32),
}

/// The cells that could go from one class to another.
struct Pair {
    classes: (Cell, Cell),
    /// Each cell, with the round of renewal in which it was listed.
    cells: Vec<(u32, u16)>,
    /// The gains of as many of them as are rated yet.
    gains: Vec<i16>,
}

/// The candidates of all cells on boundaries. A cell is listed anew when a cell next to it changes.
pub(super) struct Candidates {
    pairs: Vec<Pair>,
    numbers: HashMap<(Cell, Cell), u32>,
    /// The pair that was last met with each hash, which spares most cells the look into `numbers`.
    pair_slots: Box<[u32; 1 << PAIR_SLOT_BITS]>,
    /// A bit for each cell whose candidates are out of date.
    stale: Vec<u64>,
    /// The round in which each cell was last renewed. Its entries from other rounds are out of date.
    /// Should the count wrap, an old entry may be offered again; every move is checked before it is made.
    renewed: Vec<u16>,
    round: u16,
    /// How much of the state's journal the candidates take into account.
    changes_seen: usize,
}

impl Candidates {
    pub fn new(state: &State) -> Self {
        let mut candidates = Self {
            // No candidate has this pair, which the empty slots point to.
            pairs: vec![Pair { classes: (0, 0), cells: Vec::new(), gains: Vec::new() }],
            numbers: HashMap::default(),
            pair_slots: Box::new([0; 1 << PAIR_SLOT_BITS]),
            stale: vec![u64::MAX; state.cells.len() / 64 + 2],
            renewed: vec![0; state.cells.len()],
            round: 0,
            changes_seen: state.journal.len(),
        };
        candidates.add_for_stale_cells(state);
        candidates
    }

    /// For each pair, the class that would take the cells, and how many were listed.
    pub fn lengths(&self) -> impl Iterator<Item = (Cell, usize)> {
        self.pairs.iter().map(|pair| (pair.classes.1, pair.cells.len()))
    }

    #[inline]
    pub fn set_gain(&mut self, Candidate { entry: (pair, index), .. }: Candidate, gain: i32) {
        self.pairs[pair as usize].gains[index as usize] = narrowed(gain);
    }

    /// Visits the candidates whose gain is above the `threshold` for their two classes, if those have one.
    #[inline]
    pub fn for_each_above(
        &mut self,
        state: &State,
        threshold: impl Fn(Cell, Cell) -> Option<i32>,
        mut visit: impl FnMut(Candidate),
    ) {
        self.refresh(state);
        let (renewed, mut above) = (&self.renewed[..], Vec::new());
        for (number, pair) in (0..).zip(&mut self.pairs).skip(1) {
            let (from, to) = pair.classes;
            let Some(threshold) = threshold(from, to) else { continue };
            pair.list_above(state, renewed, narrowed(threshold), &mut above);
            for index in above.drain(..) {
                let ((at, round), gain) = (pair.cells[index], &mut pair.gains[index]);
                if renewed[at as usize] == round {
                    let entry = (number, index as u32);
                    visit(Candidate { at: at as usize, from, to, gain: (*gain).into(), entry });
                } else {
                    *gain = OUTDATED;
                }
            }
        }
    }

    /// Renews the candidates around what has changed.
    fn refresh(&mut self, state: &State) {
        let changes = &state.journal[std::mem::replace(&mut self.changes_seen, state.journal.len())..];
        if changes.is_empty() {
            return;
        }
        self.round = self.round.wrapping_add(1);
        for &(at, ..) in changes {
            let left = at as usize - 1;
            for first in [left - state.stride, left, left + state.stride] {
                let three = 0b111u128 << (first % 64);
                self.stale[first / 64] |= three as u64;
                self.stale[first / 64 + 1] |= (three >> 64) as u64;
                self.renewed[first..first + 3].fill(self.round);
            }
        }
        self.add_for_stale_cells(state);
    }

    fn add_for_stale_cells(&mut self, state: &State) {
        let (cells, stride) = (&*state.cells, state.stride);
        Isa::best().run(
            #[inline(always)]
            || {
                for word in 0..self.stale.len() {
                    let (stale, start) = (std::mem::take(&mut self.stale[word]), 64 * word);
                    // The first and last row lie in the rim, which is closed.
                    if stale == 0 || start + 64 <= stride || start >= cells.len() - stride {
                        continue;
                    }
                    let (first, mut on_boundary) = (start.max(stride), 0);
                    for side in state.sides(first) {
                        on_boundary |= differences(&cells[first..cells.len() - stride], &cells[side..]);
                    }
                    for bit in set_bits(stale & on_boundary << (first - start)) {
                        self.add_for_cell(state, start + bit);
                    }
                }
            },
        );
    }

    /// Offers `at`, which lies on a boundary, to each other class beside it.
    #[inline(always)]
    fn add_for_cell(&mut self, state: &State, at: usize) {
        if !state.is_open(at) {
            return;
        }
        let (cells, stride) = (&*state.cells, state.stride);
        let (from, beside) =
            (cells[at], [cells[at - stride], cells[at - 1], cells[at + 1], cells[at + stride]]);
        let [a, b, c, d] = beside;
        let distinct = u64::from(a != from)
            | u64::from((b != from) & (b != a)) << 1
            | u64::from((c != from) & (c != a) & (c != b)) << 2
            | u64::from((d != from) & (d != a) & (d != b) & (d != c)) << 3;
        for side in set_bits(distinct) {
            let to = beside[side % 4];
            if state.can_change(to) {
                let pair = self.number_of((from, to));
                self.pairs[pair].cells.push((at as u32, self.round));
            }
        }
    }

    #[inline(always)]
    fn number_of(&mut self, classes: (Cell, Cell)) -> usize {
        let key = u32::from(classes.0) << 16 | u32::from(classes.1);
        let slot = (key.wrapping_mul(0x9E37_79B1) >> (32 - PAIR_SLOT_BITS)) as usize;
        if self.pairs[self.pair_slots[slot] as usize].classes != classes {
            self.pair_slots[slot] = self.look_up(classes);
        }
        self.pair_slots[slot] as usize
    }

    #[cold]
    fn look_up(&mut self, classes: (Cell, Cell)) -> u32 {
        *self.numbers.entry(classes).or_insert_with(|| {
            self.pairs.push(Pair { classes, cells: Vec::with_capacity(2 * LANES), gains: Vec::new() });
            self.pairs.len() as u32 - 1
        })
    }
}

impl Pair {
    /// Rates the new entries, and appends the places of all whose gain is over `threshold` to `above`.
    fn list_above(&mut self, state: &State, renewed: &[u16], threshold: i16, above: &mut Vec<usize>) {
        let Self { classes: (from, to), ref cells, ref mut gains } = *self;
        Isa::best().run(
            #[inline(always)]
            || {
                let (rated, rate) = (gains.len(), state.rater(from, to));
                // The lanes beyond the end are there only for the while.
                gains.resize(cells.len().next_multiple_of(LANES), OUTDATED);
                for (gain, &(at, round)) in gains[rated..].iter_mut().zip(&cells[rated..]) {
                    if renewed[at as usize] == round {
                        *gain = narrowed(rate(at as usize));
                    }
                }
                for (first, lanes) in (0..).step_by(LANES).zip(gains.as_chunks::<LANES>().0) {
                    let mut raised = [0; LANES];
                    (0..LANES).for_each(|lane| raised[lane] = lanes[lane].max(threshold) as Cell);
                    let bits = differences(&raised, &[threshold as Cell; LANES]);
                    set_bits(bits).for_each(|bit| above.push(first + bit));
                }
                gains.truncate(cells.len());
            },
        );
    }
}

#[inline(always)]
fn narrowed(gain: i32) -> i16 {
    gain.clamp((OUTDATED + 1).into(), i16::MAX.into()) as i16
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::balancing::{ClassRule, Quota, Subproblem};
    use crate::testing::{config, map, with_halo};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn after_any_changes_each_open_cell_is_offered_once_to_each_class_beside_it(
            cells in map(20, 90), picks in prop::collection::vec(any::<usize>(), 0..40), least in -300..100,
        ) {
            let (source, classes) = (with_halo(&cells, 4), usize::from(Cell::MAX));
            let (mut cells, plane) = (source.clone(), source.as_slice().unwrap());
            let problem = Subproblem {
                source: plane, evidence: plane, guide: None, locked: None, pins: &[], weights: &vec![1; source.nrows()],
                block: (0..source.nrows(), 0..source.ncols()), smoothing: 1.0,
                shapes: Default::default(), connectivity: Default::default(),
                rules: &vec![ClassRule::default(); classes], quotas: &vec![Quota::default(); classes],
            };
            let mut state = State::new(&problem, &mut cells);
            let mut candidates = Candidates::new(&state);
            let mut above = |state: &State, threshold: &dyn Fn(Cell, Cell) -> Option<i32>| {
                let mut found = Vec::new();
                candidates.for_each_above(state, threshold, |one| found.push((one.at, one.from, one.to, one.gain)));
                found.sort_unstable();
                found
            };
            for picks in picks.chunks(15) {
                let some = above(&state, &|from, _| (from % 3 > 0).then_some(i32::MIN));
                for pick in picks.iter().take(some.len()) {
                    let (at, _, to, _) = some[pick % some.len()];
                    state.taker(at, to).into_iter().for_each(|region| state.change(at, to, region));
                }
            }
            let all = above(&state, &|_, _| Some(i32::MIN));

            let open = (0..plane.len()).filter(|&at| state.is_open(at));
            let beside = open.flat_map(|at| state.sides(at).map(|side| (at, state.cells[at], state.cells[side])));
            let mut expected: Vec<_> = beside.filter(|&(_, from, to)| to != from && state.can_change(to)).collect();
            expected.sort_unstable();
            expected.dedup();
            prop_assert_eq!(all.iter().map(|&(at, from, to, _)| (at, from, to)).collect::<Vec<_>>(), expected);
            let is_fresh = |&(at, _, to, gain): &(usize, Cell, Cell, i32)| gain == state.gain_of(at, to);
            prop_assert!(!state.journal.is_empty() || all.iter().all(is_fresh));

            let threshold = |from: Cell, to: Cell| least + i32::from(from % 7) - i32::from(to % 5);
            let passing = all.iter().copied().filter(|&(_, from, to, gain)| gain > threshold(from, to));
            prop_assert_eq!(above(&state, &|from, to| Some(threshold(from, to))), passing.collect::<Vec<_>>());
        }
    }
}
