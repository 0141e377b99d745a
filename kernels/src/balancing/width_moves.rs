//! Moves that respect a minimum width: stamping a whole square with one class.
//!
//! A narrow cell is cured by stamping a square over it, either with its own class, which widens
//! it, or with a neighbour's, which removes it. Each stamp is tried and judged by its gain and by
//! how many narrow cells it leaves around it.

use super::energy::UNIT;
use super::multipliers::Multipliers;
use super::ranked::shuffled;
use super::state::State;
use crate::windows::narrow::Opener;
use crate::{Cell, NODATA};

/// Widening stops when no more than this share of the cells is narrow.
const TOLERATED_SHARE: f64 = 0.004;

/// Rounds of stamping. In the first few, the cost of a narrow cell doubles each time, so that the
/// cheap cures come first.
const ROUNDS: usize = 8;
const DOUBLINGS: usize = 3;
/// How many places along each side a stamp is guessed at, and how many of the best guesses are tried.
/// More find better stamps, and take longer.
const PLACES: usize = 5;
const TRIES: usize = 5;
/// When a stamp is made for area, what a narrow cell that it leaves costs, and the most that it may cost
/// for each of its cells. Both are in cells with their boundary.
const NARROW_COST: i32 = 3;
const DEAREST_STAMP: i32 = 8;

/// A square to be stamped.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Stamp {
    /// A guess, from the number of cells that would change.
    cost: i32,
    rank: u16,
    corner: usize,
    class: Cell,
}

#[derive(Default)]
pub(super) struct Stamper {
    opener: Opener,
    patch: Vec<Cell>,
    stamps: Vec<Stamp>,
    left: Vec<usize>,
}

/// Stamps over narrow cells, making them dearer in each round, until few are left.
pub(super) fn remove_narrow_parts(state: &mut State, multipliers: &mut Multipliers) {
    let (mut stamper, mut opener) = (Stamper::default(), Opener::default());
    let (rows, columns) = state.problem.block.clone();
    let with_data = rows
        .flat_map(|y| &state.cells[y * state.stride..][columns.clone()])
        .filter(|&&cell| cell != NODATA)
        .count();

    for round in 0..ROUNDS {
        let marks = opener.mark(state.cells, state.stride, |class| state.rule(class).min_width);
        let mut narrow: Vec<usize> = (0..marks.len())
            .filter(|&at| marks[at] == 1 && state.is_in_block(at) && state.is_open(at))
            .collect();
        if narrow.len() as f64 <= TOLERATED_SHARE * with_data as f64 {
            break;
        }
        narrow.sort_unstable_by_key(|&at| (shuffled(at + round), at));
        multipliers.adjust(state);
        let penalty = (UNIT + state.energy.boundary) << round.min(DOUBLINGS);
        let (mut is_near_stamp, mut seen) = (vec![false; marks.len()], state.journal.len());
        let width = state.min_width();
        for at in narrow {
            if is_near_stamp[at] {
                continue;
            }
            stamper.stamp_over(state, multipliers, at, penalty);
            // Cells near this one are cured too, or would only find the same stamps.
            let reach = if state.journal.len() > seen { width / 2 } else { width / 4 };
            for row in (at - reach * state.stride..=at + reach * state.stride).step_by(state.stride) {
                is_near_stamp[row - reach..=row + reach].fill(true);
            }
            seen = state.journal.len();
        }
        state.merge_fragments();
    }
}

impl Stamper {
    /// Makes the best of a few stamps over the narrow cell `at`, if it pays.
    fn stamp_over(&mut self, state: &mut State, multipliers: &Multipliers, at: usize, penalty: i32) {
        let width = state.rule(state.cells[at]).min_width;
        let (far, down) = (width / 2 + 1, (width / 2 + 1) * state.stride);
        let mut classes: Vec<Cell> = [at, at - far, at + far, at - down, at + down]
            .into_iter()
            .chain(state.sides(at))
            .map(|at| state.cells[at])
            .collect();
        classes.sort_unstable();
        classes.dedup();
        self.stamps.clear();
        for class in classes.into_iter().filter(|&class| state.can_change(class)) {
            self.list_stamps(state, multipliers, at, class);
        }
        self.stamps.sort_unstable();
        let mut best = None;
        for index in 0..self.stamps.len().min(TRIES) {
            let changes = state.journal.len();
            let net_gain = self.try_stamp(state, multipliers, self.stamps[index], penalty);
            state.undo_to(changes);
            best = best.max(net_gain.filter(|&net_gain| net_gain > 0).map(|net_gain| (net_gain, index)));
        }
        if let Some((_, index)) = best {
            self.apply_stamp(state, multipliers, self.stamps[index]);
        }
    }

    /// Gives `at` the class `to` with the cheapest stamp, if that loses less than `allowed` for
    /// each cell. Otherwise returns the gain per cell that it would have had.
    pub fn advance(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        at: usize,
        to: Cell,
        allowed: i32,
    ) -> Option<i32> {
        let (changes, owed, area_gain) =
            (state.journal.len(), state.imbalance(), multipliers.area_gain(state, at, to));
        self.stamps.clear();
        self.list_stamps(state, multipliers, at, to);
        let stamp = self.stamps.iter().min().copied();
        let net_gain = stamp.and_then(|stamp| {
            self.try_stamp(state, multipliers, stamp, NARROW_COST * (UNIT + state.energy.boundary))
        });
        let net_gain = net_gain.map(|net_gain| (net_gain / (state.journal.len() - changes) as i64) as i32);
        if net_gain.is_some_and(|net_gain| net_gain > -allowed) && state.imbalance() < owed {
            return None;
        }
        state.undo_to(changes);
        // A stamp is too much for the last few cells, so in the end they are taken one by one.
        if allowed > DEAREST_STAMP * (UNIT + state.energy.boundary) {
            state.change(at, to, state.taker(at, to)?);
            return None;
        }
        Some(
            net_gain.unwrap_or(i32::MIN / 2).clamp(-DEAREST_STAMP * (UNIT + state.energy.boundary), -allowed)
                - area_gain,
        )
    }

    /// Lists squares of `class` that cover `at`: all of them if they are small, else a sample.
    fn list_stamps(&mut self, state: &State, multipliers: &Multipliers, at: usize, class: Cell) {
        let width = state.rule(class).min_width.max(1);
        let places = width.min(PLACES);
        let offset = |index: usize| index * (width - 1) / (places - 1).max(1);
        let multiplier = multipliers.multiplier(state, class);
        for corner in (0..places * places)
            .map(|index| at - offset(index / places) * state.stride - offset(index % places))
        {
            let (mut changing, mut lost) = (0, 0);
            for row in (0..width).map(|y| corner + y * state.stride) {
                for (&cell, &source) in state.cells[row..row + width].iter().zip(&state.source[row..]) {
                    let changes = (cell != class) & (cell != NODATA);
                    changing += i32::from(changes);
                    lost += i32::from(changes & (source == cell)) - i32::from(changes & (source == class));
                }
            }
            if changing > 0 {
                let area_gain = if state.cells[at] == class {
                    0
                } else {
                    (multiplier - multipliers.multiplier(state, state.cells[at])).clamp(-UNIT, UNIT)
                };
                let cost = changing * (2 * UNIT - area_gain) + lost * UNIT / 2;
                self.stamps.push(Stamp { cost, rank: shuffled(corner), corner, class });
            }
        }
    }

    /// Stamps, and returns the net gain less `penalty` for each narrow cell more than before.
    fn try_stamp(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        stamp: Stamp,
        penalty: i32,
    ) -> Option<i64> {
        let changes = state.journal.len();
        let net_gain = self.apply_stamp(state, multipliers, stamp)?;
        let (width, reach) = (state.rule(stamp.class).min_width.max(1), state.min_width() - 1);
        let (first, side) = (stamp.corner.checked_sub(2 * reach * (state.stride + 1))?, width + 4 * reach);
        self.patch.clear();
        for row in (0..side).map(|y| first + y * state.stride) {
            self.patch.extend_from_slice(state.cells.get(row..row + side)?);
        }
        let after = self.count_narrow(state, side, reach);
        for &(at, before, _) in &state.journal[changes..] {
            let offset = at as usize - first;
            self.patch[offset / state.stride * side + offset % state.stride] = before;
        }
        Some(net_gain - i64::from(penalty) * (after - self.count_narrow(state, side, reach)))
    }

    fn count_narrow(&mut self, state: &State, side: usize, reach: usize) -> i64 {
        let marks = self.opener.mark(&self.patch, side, |class| state.rule(class).min_width);
        let inner = marks.chunks(side).take(side - reach).skip(reach);
        inner.map(|row| row[reach..side - reach].iter().map(|&mark| i64::from(mark)).sum::<i64>()).sum()
    }

    /// Changes the cells of the square, outward from those that have its class. Returns the
    /// net gain if all of them could change.
    fn apply_stamp(
        &mut self,
        state: &mut State,
        multipliers: &Multipliers,
        Stamp { corner, class, .. }: Stamp,
    ) -> Option<i64> {
        let (width, stride) = (state.rule(class).min_width.max(1), state.stride);
        self.left.clear();
        self.left.extend(
            (0..width)
                .flat_map(|y| corner + y * stride..corner + y * stride + width)
                .filter(|&at| ![class, NODATA].contains(&state.cells[at])),
        );
        let mut net_gain = 0;
        while !self.left.is_empty() {
            let before = self.left.len();
            self.left.retain(|&at| {
                // A minimum width outranks a support that is only preferred.
                let taker = state.region_beside(at, class).filter(|&region| {
                    (state.is_open(at) && state.can_spare(at))
                        && (!state.rule(class).may_fall_short || state.can_take(at, class, region))
                });
                if let Some(region) = taker {
                    net_gain += i64::from(state.gain_of(at, class) + multipliers.area_gain(state, at, class));
                    state.change(at, class, region);
                }
                taker.is_none()
            });
            (self.left.len() < before).then_some(())?;
            self.left.reverse();
        }
        Some(net_gain)
    }
}
