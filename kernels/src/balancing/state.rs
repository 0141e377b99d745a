//! The cells of a window while they change.

use std::ops::Range;

use ndarray::Array2;

use super::energy::{Energy, REACH, UNIT};
use super::fidelity::Fidelity;
use super::subproblem::{ClassRule, Subproblem, rim};
use crate::Cell;
use crate::cells::is_inside;
use crate::cells::runs::{changed_runs, differences, first_bits, set_bits};

/// The margin cost of a cell that must not change.
const CLOSED: i16 = i16::MAX;

/// What a change costs at the far side of the margin, in cells. Changes thus fade out and leave no seam.
const EDGE_COST: usize = 3;
/// Necks of that fit this many times into a minimum patch's side are spared while topology is kept.
const NECKS_PER_SIDE: usize = 6;

/// Some cells of one patch. Patches that grow together keep their separate regions.
#[derive(Clone, Copy, Default)]
pub(super) struct Region {
    pub area: u64,
    pub cells: u32,
    /// How many of them have their class in the evidence too.
    pub support: u32,
    /// How many of them were locked when the region was found.
    pub locked: u32,
    /// One of them, unless it has changed since.
    pub seed: usize,
    /// The patch reaches the edge of the window, or holds a pinned cell.
    pub anchored: bool,
    pub pull: Option<Pull>,
}

/// Draws the outline of a region towards a circle.
#[derive(Clone, Copy)]
pub(super) struct Pull {
    /// Its row and column.
    pub centre: (f32, f32),
    pub strength: f32,
}

/// What is open to the classes that may have weak patches.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Weakness {
    None,
    /// Patches that are weak may stay and grow, and new ones may be inserted.
    InFewPatches,
    /// Any patch may become weak.
    Anywhere,
}

/// Cells are numbered row by row.
pub(super) struct State<'a> {
    pub problem: &'a Subproblem<'a>,
    pub stride: usize,
    pub cells: &'a mut [Cell],
    pub source: &'a [Cell],
    pub evidence: &'a [Cell],
    guide: &'a [Cell],
    pub energy: Energy,
    energy_on_grid: Energy,
    pub fidelity: Fidelity,
    min_width: usize,
    /// What changing each cell costs for its distance from the block. Cells of fixed classes are closed.
    margin_costs: Vec<i16>,
    /// The weight of every cell, if the rows do not differ.
    even_weight: Option<u64>,
    pub region_of: Vec<u32>,
    pub regions: Vec<Region>,
    /// For each class, whether any of its regions has a pull.
    pub has_pulls: Vec<bool>,
    /// The area that each class has yet to gain.
    pub deficits: Vec<i64>,
    /// By how much each class may miss that.
    slacks: Vec<i64>,
    /// The classes that occur here, in the source or now, and may change.
    pub classes: Vec<Cell>,
    /// Each change: the cell, and its class and region before.
    pub journal: Vec<(u32, Cell, u32)>,
    /// Refuse to cut patches apart.
    pub keeps_topology: bool,
    /// While topology is kept, necks up to about this wide are spared.
    pub neck: usize,
    pub weakness: Weakness,
    /// The moves make room for the patch of a pinned cell.
    pub serves_pin: bool,
}

impl<'a> State<'a> {
    pub fn new(problem: &'a Subproblem<'a>, cells: &'a mut Array2<Cell>) -> Self {
        let (stride, source) = (cells.ncols(), problem.source);
        let fidelity = Fidelity::new(problem, stride);
        let mut state = Self {
            problem,
            stride,
            cells: cells.as_slice_mut().expect("standard layout"),
            source,
            evidence: problem.evidence,
            guide: problem.guide.unwrap_or(source),
            energy: Energy::new(problem.smoothing, None),
            energy_on_grid: Energy::new(problem.smoothing, fidelity.grid.as_ref().map(|&(_, angle)| angle)),
            fidelity,
            min_width: problem.rules.iter().map(|rule| rule.min_width).max().unwrap_or(0),
            margin_costs: Vec::new(),
            even_weight: crate::cells::pack::uniform(problem.weights),
            region_of: vec![0; source.len()],
            regions: Vec::new(),
            has_pulls: vec![false; problem.rules.len()],
            deficits: problem.quotas.iter().map(|quota| quota.gain).collect(),
            slacks: problem.quotas.iter().map(|quota| quota.slack).collect(),
            classes: Vec::new(),
            journal: Vec::new(),
            keeps_topology: false,
            neck: 0,
            weakness: Weakness::None,
            serves_pin: false,
        };
        state.set_margin_costs();
        let (patches, _) = state.label_regions();
        for (patch, &class) in (0..).zip(patches.classes()) {
            if !state.can_change(class) {
                patches.runs_of(patch).for_each(|run| state.margin_costs[run].fill(CLOSED));
            }
        }
        let present: Vec<Cell> = state.regions.iter().map(|region| state.cells[region.seed]).collect();
        let with_quota = (0..crate::NODATA)
            .zip(problem.quotas)
            .filter(|(_, quota)| quota.gain != 0)
            .map(|(class, _)| class);
        state.classes =
            present.into_iter().chain(with_quota).filter(|&class| state.can_change(class)).collect();
        state.classes.sort_unstable();
        state.classes.dedup();
        state.spread_imbalance();
        state.neck = (state.patch_side() / NECKS_PER_SIDE).min(REACH);
        state
    }

    /// A window neither grows nor shrinks. What the quotas add up to is taken from the classes
    /// that feel it least, or from those whose area is free. They are as content to keep
    /// it, so that a class that cannot take it leaves them in peace.
    fn spread_imbalance(&mut self) {
        let mut weights = vec![0.0; self.deficits.len()];
        for region in self.regions.iter().filter(|region| self.can_change(self.cells[region.seed])) {
            let class = self.cells[region.seed];
            if self.rule(class).free {
                return;
            }
            weights[usize::from(class)] += region.area as f64 * self.rule(class).whole_area as f64;
        }
        let share = self.deficits.iter().sum::<i64>() as f64 / weights.iter().sum::<f64>().max(1.0);
        for ((deficit, slack), weight) in self.deficits.iter_mut().zip(&mut self.slacks).zip(weights) {
            let own = (share * weight).round() as i64;
            *deficit -= own / 2;
            *slack += own.abs() - own.abs() / 2;
        }
    }

    fn set_margin_costs(&mut self) {
        let (rows, columns) = &self.problem.block;
        let rim = rim(self.min_width());
        let margin_cost = |at: usize, block: &Range<usize>, length: usize| match at {
            _ if at < rim || at + rim >= length => CLOSED,
            _ if at < block.start => {
                (EDGE_COST * UNIT as usize * (block.start - at).pow(2) / (block.start - rim).pow(2)) as i16
            }
            _ if at >= block.end => {
                (EDGE_COST * UNIT as usize * (at + 1 - block.end).pow(2) / (length - rim - block.end).pow(2))
                    as i16
            }
            _ => 0,
        };
        let (height, across) = (
            self.cells.len() / self.stride,
            (0..self.stride).map(|x| margin_cost(x, columns, self.stride)).collect::<Vec<_>>(),
        );
        let mut margin_costs = Vec::with_capacity(self.cells.len());
        for y in 0..height {
            let down = margin_cost(y, rows, height);
            margin_costs.extend(across.iter().map(|&across| across.max(down)));
        }
        if let Some(locked) = self.problem.locked {
            for first in (0..locked.len()).step_by(64) {
                let same =
                    !differences(&locked[first..], &self.cells[first..]) & first_bits(locked.len() - first);
                set_bits(same).for_each(|bit| margin_costs[first + bit] = CLOSED);
            }
        }
        self.problem.pins.iter().for_each(|&at| margin_costs[at] = CLOSED);
        self.margin_costs = margin_costs;
    }

    #[inline]
    pub fn rule(&self, class: Cell) -> &ClassRule {
        &self.problem.rules[usize::from(class)]
    }

    /// Whether `class` may give and take cells.
    #[inline]
    pub fn can_change(&self, class: Cell) -> bool {
        self.problem.rules.get(usize::from(class)).is_some_and(|rule| !rule.fixed)
    }

    #[inline]
    pub fn is_open(&self, at: usize) -> bool {
        self.margin_costs[at] != CLOSED
    }

    /// Opens the locked cells near `pin`, other than those of lines. A kept point outranks a large patch.
    pub fn unlock_around(&mut self, pin: usize) {
        let Some(locked) = self.problem.locked else { return };
        let (reach, rim, stride) = (self.patch_side(), rim(self.min_width()), self.stride);
        let near =
            |at: usize, length: usize| at.saturating_sub(reach).max(rim)..(at + reach + 1).min(length - rim);
        for row in near(pin / stride, self.cells.len() / stride) {
            for at in near(pin % stride, stride).map(|column| row * stride + column) {
                let class = self.cells[at];
                if locked[at] == class && self.can_change(class) && !self.rule(class).free {
                    self.margin_costs[at] = 0;
                }
            }
        }
        self.problem.pins.iter().for_each(|&at| self.close(at));
    }

    /// Opens the locked cells of the classes that have too much area, unless they must keep a width.
    /// While topology is kept, that thins their ribbons and cuts none. A ribbon's end at nodata stays.
    pub fn unlock_surplus(&mut self) {
        let (Some(locked), (rows, columns)) = (self.problem.locked, self.problem.block.clone()) else {
            return;
        };
        let stride = self.stride;
        for at in rows.flat_map(|row| row * stride + columns.start..row * stride + columns.end) {
            let class = self.cells[at];
            if locked[at] == class
                && self.can_change(class)
                && self.deficit(class) < 0
                && !self.meets_quota(class)
                && self.rule(class).min_width <= 1
                && self.ring(at).iter().all(|&other| self.cells[other] != crate::NODATA)
            {
                self.margin_costs[at] = 0;
            }
        }
        self.problem.pins.iter().for_each(|&at| self.close(at));
    }

    pub fn close(&mut self, at: usize) {
        self.margin_costs[at] = CLOSED;
    }

    /// The runs of the block's cells that have left one class of the source for one other.
    pub fn changed_runs(&self) -> impl Iterator<Item = Range<usize>> {
        let (rows, columns) = self.problem.block.clone();
        let cells_of = move |row: usize| row * self.stride + columns.start..row * self.stride + columns.end;
        changed_runs(self.source, self.cells, rows.map(cells_of))
    }

    /// Whether `at` has all its neighbours in the window.
    pub fn is_inside(&self, at: usize) -> bool {
        is_inside(self.cells, self.stride, at)
    }

    /// Whether `at` lies in the block, or so near that it costs nothing.
    #[inline]
    pub fn is_in_block(&self, at: usize) -> bool {
        self.margin_costs[at] == 0
    }

    #[inline]
    pub fn weight(&self, at: usize) -> u64 {
        self.even_weight.unwrap_or_else(|| self.problem.weights[(at as u32 / self.stride as u32) as usize])
    }

    /// The weight of a cell in the middle of the window.
    pub fn typical_weight(&self) -> u64 {
        self.problem.weights[self.problem.weights.len() / 2]
    }

    /// The minimum area of `class` in cells.
    pub fn min_cells(&self, class: Cell) -> u32 {
        (self.rule(class).min_area / self.typical_weight()).clamp(1, i32::MAX as u64) as u32
    }

    /// The side in cells of a square of the largest minimum area here.
    pub fn patch_side(&self) -> usize {
        let largest = self.classes.iter().map(|&class| self.rule(class).min_area).max().unwrap_or(0);
        ((largest / self.typical_weight()).isqrt() as usize).min(self.stride)
    }

    pub fn min_width(&self) -> usize {
        self.min_width
    }

    #[inline]
    pub fn sides(&self, at: usize) -> [usize; 4] {
        [at - self.stride, at - 1, at + 1, at + self.stride]
    }

    /// The eight neighbours, clockwise from the one above.
    #[inline]
    pub fn ring(&self, at: usize) -> [usize; 8] {
        let (above, below) = (at - self.stride, at + self.stride);
        [above, above + 1, at + 1, below + 1, below, below - 1, at - 1, above - 1]
    }

    /// The gain of giving the open cell `at` the class `to`.
    #[inline(always)]
    pub fn gain_of(&self, at: usize, to: Cell) -> i32 {
        self.rater(self.cells[at], to)(at)
    }

    /// [`State::gain_of`] for any number of cells that have the class `from`. It holds copies of what it
    /// reads, which can then stay in registers.
    #[inline(always)]
    pub fn rater(&self, from: Cell, to: Cell) -> impl Fn(usize) -> i32 {
        let (length, stride) = (self.cells.len(), self.stride);
        let has_pulls = self.has_pulls[usize::from(from)] | self.has_pulls[usize::from(to)];
        let (planes, source) = ([&*self.cells, &self.guide[..length]], &self.source[..length]);
        let (margin_costs, grid) = (&self.margin_costs[..length], self.fidelity.grid.as_ref());
        let (energies, firmness) = ([&self.energy, &self.energy_on_grid], self.fidelity.rater(from, to));
        #[inline(always)]
        move |at| {
            let energy = energies[usize::from(grid.is_some_and(|(near, _)| near.get(at)))];
            let pull = if has_pulls { self.pull_on(at, to) } else { 0 };
            energy.gain_of_change(planes, stride, at, (from, to)) - i32::from(margin_costs[at])
                + firmness(at, source[at])
                + pull
        }
    }

    /// Gives the cell `at` the class `to`, and counts it to `region`.
    #[inline]
    pub fn change(&mut self, at: usize, to: Cell, region: u32) {
        self.journal.push((at as u32, self.cells[at], self.region_of[at]));
        self.apply(at, to, region);
    }

    /// Takes back all changes but the first `count` in the journal.
    pub fn undo_to(&mut self, count: usize) {
        while let Some((at, class, region)) =
            (self.journal.len() > count).then(|| self.journal.pop()).flatten()
        {
            self.apply(at as usize, class, region);
        }
    }

    #[inline]
    fn apply(&mut self, at: usize, to: Cell, region: u32) {
        let (from, weight) = (std::mem::replace(&mut self.cells[at], to), self.weight(at));
        let giver = &mut self.regions[std::mem::replace(&mut self.region_of[at], region) as usize];
        giver.area -= weight;
        giver.cells -= 1;
        giver.support -= u32::from(self.evidence[at] == from);
        let taker = &mut self.regions[region as usize];
        taker.area += weight;
        taker.cells += 1;
        taker.support += u32::from(self.evidence[at] == to);
        self.deficits[usize::from(from)] += weight as i64;
        self.deficits[usize::from(to)] -= weight as i64;
    }

    /// What `class` has yet to gain; nothing if its area is free.
    #[inline]
    pub fn deficit(&self, class: Cell) -> i64 {
        if self.rule(class).free { 0 } else { self.deficits[usize::from(class)] }
    }

    /// Whether `class` is as near its quota as it need be, or as whole cells allow.
    #[inline]
    pub fn meets_quota(&self, class: Cell) -> bool {
        self.deficit(class).abs() <= self.slacks[usize::from(class)].max(self.typical_weight() as i64 / 2)
    }

    /// Whether `class` was asked to gain or lose area, and has not yet.
    pub fn misses_its_task(&self, class: Cell) -> bool {
        self.problem.quotas[usize::from(class)].gain != 0 && !self.meets_quota(class)
    }

    /// The sum of the squares of the deficits, each over its whole area.
    pub fn imbalance(&self) -> f64 {
        self.classes
            .iter()
            .map(|&class| (self.deficit(class) as f64).powi(2) / self.rule(class).whole_area.max(1) as f64)
            .sum()
    }

    pub fn is_balanced(&self) -> bool {
        self.classes.iter().all(|&class| self.meets_quota(class))
    }

    /// A pinned cell of the block for each patch that has one and is too small.
    pub fn undersized_pins(&self) -> Vec<usize> {
        let (rows, columns) = &self.problem.block;
        let in_block =
            |at: usize| rows.contains(&(at / self.stride)) && columns.contains(&(at % self.stride));
        let is_small =
            |at: usize| self.regions[self.region_of[at] as usize].area < self.rule(self.cells[at]).min_area;
        let mut seen = std::collections::HashSet::new();
        let pins = self
            .problem
            .pins
            .iter()
            .copied()
            .filter(|&at| in_block(at) && self.can_change(self.cells[at]) && is_small(at));
        pins.filter(|&at| seen.insert(self.region_of[at])).collect()
    }
}
