//! Labels the patches of a block by its runs, without a label per cell.
//!
//! The block is seen as one long row. A bit per cell marks where runs start, so the run under any
//! cell is found by counting bits. Patches are numbered in the order of their first cells, and
//! connected nodata counts as a patch of class [`NODATA`](crate::NODATA).

use std::ops::Range;

use ndarray::ArrayView2;

use crate::cells::positions::append_positions;
use crate::cells::runs::{differences, first_bits, set_bits};
use crate::cells::simd::Isa;
use crate::cells::tally::Size;
use crate::patches::union_find::UnionFind;
use crate::{Cell, Connectivity};

const NO_RUN: u32 = u32::MAX;

/// The patches of a block of fewer than 2³² cells.
pub struct Patches {
    width: usize,
    length: usize,
    connectivity: Connectivity,
    /// Per 64 cells: the bits of the cells that start a run, and the number of runs before them.
    words: Vec<(u64, u32)>,
    /// The first cell of each run, and then the number of cells.
    starts: Vec<u32>,
    patch_of_run: Vec<u32>,
    /// The next run of the same patch.
    next_run: Vec<u32>,
    first_run: Vec<u32>,
    classes: Vec<Cell>,
}

/// A side of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Side {
    Top,
    Bottom,
    Left,
    Right,
}

impl Side {
    /// Every side, in the order of their discriminants.
    pub const ALL: [Self; 4] = [Self::Top, Self::Bottom, Self::Left, Self::Right];
}

impl Patches {
    /// Labels `cells`.
    pub fn new(cells: ArrayView2<Cell>, connectivity: Connectivity) -> Self {
        let cells = cells.as_standard_layout();
        let mut patches = Self {
            width: cells.ncols().max(1),
            length: cells.len(),
            connectivity,
            words: Vec::new(),
            starts: Vec::new(),
            patch_of_run: Vec::new(),
            next_run: Vec::new(),
            first_run: Vec::new(),
            classes: Vec::new(),
        };
        let cells = cells.as_slice().expect("standard layout");
        Isa::best().run(
            #[inline(always)]
            || {
                patches.find_runs(cells);
                let branches = patches.join_runs(cells);
                patches.number(branches, cells);
            },
        );
        patches
    }

    #[inline(always)]
    fn find_runs(&mut self, cells: &[Cell]) {
        self.words.resize(cells.len().div_ceil(64), (0, 0));
        for (at, (bits, _)) in (0..).step_by(64).zip(&mut self.words) {
            *bits = match at {
                0 => differences(&cells[1..], cells) << 1,
                _ => differences(&cells[at..], &cells[at - 1..]),
            };
        }
        for row_start in (0..cells.len()).step_by(self.width) {
            self.words[row_start / 64].0 |= 1 << (row_start % 64);
        }
        let mut runs = 0;
        for (bits, before) in &mut self.words {
            *before = runs;
            runs += bits.count_ones();
        }
        self.starts.reserve_exact(runs as usize + 64);
        for (index, &(bits, _)) in self.words.iter().enumerate() {
            append_positions(&mut self.starts, 64 * index, bits);
        }
        self.starts.push(cells.len() as u32);
    }

    /// Numbers the *branches* in `patch_of_run`, and returns them in a set for each patch.
    ///
    /// Each run continues the branch of one run above it, which takes no search. Only where it touches
    /// several do their sets have to be united.
    #[inline(always)]
    fn join_runs(&mut self, cells: &[Cell]) -> UnionFind {
        let (width, (mut contacts, mut meetings)) = (self.width, self.contacts(cells));
        let mut parents: Vec<u32> = (0..self.starts.len() as u32 - 1).collect();
        let (mut forks, mut last) = (0, (0, usize::MAX));
        for index in 0..contacts.len() {
            let at = contacts[index] as usize;
            let below = self.run_at(at + width);
            parents[below] = self.run_at(at) as u32;
            contacts[forks] = last.0;
            forks += usize::from(below == last.1);
            last = (at as u32, below);
        }
        meetings.extend(contacts[..forks].iter().map(|&at| (at as usize, at as usize + width)));
        let count;
        (self.patch_of_run, count) = UnionFind::of_parents(parents).into_labels();
        let mut branches = UnionFind::new(count);
        for (a, b) in meetings {
            branches.union(self.patch_at(a), self.patch_at(b));
        }
        branches
    }

    /// The first cell of each stretch that is the same as the row below, and the pairs of cells at which
    /// runs of one class touch by a corner, if that counts.
    #[inline(always)]
    fn contacts(&self, cells: &[Cell]) -> (Vec<u32>, Vec<(usize, usize)>) {
        let (width, mut carried) = (self.width, 0);
        let (mut stretches, mut corners) = (Vec::with_capacity(self.starts.len() + 64), Vec::new());
        for (index, &(starts, _)) in self.words.iter().enumerate() {
            let above = 64 * index;
            let Some(below) = cells.get(above + width..).filter(|below| !below.is_empty()) else { break };
            let inside = first_bits(below.len());
            let same = !differences(&cells[above..], below) & inside;
            append_positions(&mut stretches, above, same & (starts | !(same << 1 | carried)));
            carried = same >> 63;
            if self.connectivity == Connectivity::Eight {
                // Runs that touch only at a corner meet where both rows change.
                for at in
                    set_bits(starts & inside & !same).map(|bit| above + bit).filter(|at| at % width != 0)
                {
                    let pairs = [(at - 1, at + width), (at, at + width - 1)];
                    corners.extend(pairs.into_iter().filter(|&(a, b)| cells[a] == cells[b]));
                }
            }
        }
        (stretches, corners)
    }

    #[inline(always)]
    fn number(&mut self, branches: UnionFind, cells: &[Cell]) {
        let (patch_of_branch, count) = branches.into_labels();
        self.first_run = vec![NO_RUN; count];
        self.next_run = vec![NO_RUN; self.patch_of_run.len()];
        for (run, (patch, next)) in self.patch_of_run.iter_mut().zip(&mut self.next_run).enumerate().rev() {
            *patch = patch_of_branch[*patch as usize];
            *next = std::mem::replace(&mut self.first_run[*patch as usize], run as u32);
        }
        self.classes = self.first_run.iter().map(|&run| cells[self.starts[run as usize] as usize]).collect();
    }

    #[inline(always)]
    fn run_at(&self, cell: usize) -> usize {
        let (bits, before) = self.words[cell / 64];
        (before + (bits << (63 - cell % 64)).count_ones() - 1) as usize
    }

    #[inline(always)]
    fn cells_of(&self, run: usize) -> Range<usize> {
        self.starts[run] as usize..self.starts[run + 1] as usize
    }

    #[inline(always)]
    fn run_numbers(&self, patch: u32) -> impl Iterator<Item = usize> {
        let next = |&run: &u32| Some(self.next_run[run as usize]).filter(|&next| next != NO_RUN);
        std::iter::successors(Some(self.first_run[patch as usize]), next).map(|run| run as usize)
    }

    /// The class of each patch.
    pub fn classes(&self) -> &[Cell] {
        &self.classes
    }

    /// The patch of a cell. Cells are numbered row by row.
    #[inline(always)]
    pub fn patch_at(&self, cell: usize) -> u32 {
        self.patch_of_run[self.run_at(cell)]
    }

    /// The first cell of a patch.
    pub fn first_cell(&self, patch: u32) -> usize {
        self.starts[self.first_run[patch as usize] as usize] as usize
    }

    /// The cells of a patch, run by run.
    pub fn runs_of(&self, patch: u32) -> impl Iterator<Item = Range<usize>> {
        self.run_numbers(patch).map(|run| self.cells_of(run))
    }

    /// Every run in order, with its patch.
    pub fn runs(&self) -> impl Iterator<Item = (Range<usize>, u32)> {
        self.patch_of_run.iter().enumerate().map(|(run, &patch)| (self.cells_of(run), patch))
    }

    /// Gives each cell of `plane` the `value` of its patch.
    #[inline]
    pub fn paint<T: Copy>(&self, plane: &mut [T], value: impl Fn(u32) -> T) {
        const CHUNK: usize = 16;
        for (Range { mut start, end }, patch) in self.runs() {
            let value = value(patch);
            if end + CHUNK > plane.len() {
                plane[start..end].fill(value);
                continue;
            }
            // Whole chunks take no branch for most runs. What spills over is painted again by the next.
            while start < end {
                plane[start..start + CHUNK].fill(value);
                start += CHUNK;
            }
        }
    }

    /// The size of each patch, given the weight of a cell in each row.
    pub fn sizes(&self, weights: &[u64]) -> Vec<Size> {
        if let Some(weight) = crate::cells::pack::uniform(weights) {
            let mut counts = vec![0u32; self.classes.len()];
            for (ends, &patch) in self.starts.windows(2).zip(&self.patch_of_run) {
                counts[patch as usize] += ends[1] - ends[0];
            }
            return counts.into_iter().map(|cells| Size::new(cells as usize, weight)).collect();
        }
        let mut sizes = vec![Size::default(); self.classes.len()];
        for (row_start, &weight) in (0..self.length).step_by(self.width).zip(weights) {
            for run in self.run_at(row_start)..=self.run_at(row_start + self.width - 1) {
                sizes[self.patch_of_run[run] as usize] += Size::new(self.cells_of(run).len(), weight);
            }
        }
        sizes
    }

    /// How many cells of each patch are the same in `cells`, which were labelled, and in `other`.
    pub fn count_agreeing(&self, cells: &[Cell], other: &[Cell]) -> Vec<u32> {
        let mut counts = vec![0; self.classes.len()];
        Isa::best().run(
            #[inline(always)]
            || {
                // Per 64 cells: the bits of those that differ, and how many differed before.
                let mut words = Vec::with_capacity(self.words.len() + 1);
                let mut differing = 0;
                for at in (0..=self.length).step_by(64) {
                    let bits = differences(&cells[at..], &other[at..]);
                    words.push((bits, differing));
                    differing += bits.count_ones();
                }
                // Where few cells agree, it is quicker to look up each than to go through all runs.
                if self.length - (differing as usize) < self.patch_of_run.len() / 2 {
                    for (at, (bits, _)) in (0..self.length).step_by(64).zip(words) {
                        let agreeing = !bits & first_bits(self.length - at);
                        set_bits(agreeing).for_each(|bit| counts[self.patch_at(at + bit) as usize] += 1);
                    }
                    return;
                }
                let mut before = 0;
                for (&end, &patch) in self.starts[1..].iter().zip(&self.patch_of_run) {
                    let (bits, differing) = words[end as usize / 64];
                    let agreeing = end - differing - (bits & ((1 << (end % 64)) - 1)).count_ones();
                    counts[patch as usize] += agreeing - std::mem::replace(&mut before, agreeing);
                }
            },
        );
        counts
    }

    /// The patches along a side, from the top or left, each with the number of cells it has there.
    pub fn side(&self, side: Side) -> Vec<(u32, u32)> {
        let cells = match side {
            Side::Top => (0..self.width).step_by(1),
            Side::Bottom => (self.length - self.width..self.length).step_by(1),
            Side::Left => (0..self.length).step_by(self.width),
            Side::Right => (self.width - 1..self.length).step_by(self.width),
        };
        let mut stretches: Vec<(u32, u32)> = Vec::new();
        for patch in cells.map(|cell| self.patch_at(cell)) {
            match stretches.last_mut() {
                Some((last, length)) if *last == patch => *length += 1,
                _ => stretches.push((patch, 1)),
            }
        }
        stretches
    }

    /// Visits the patches that touch `patch`, with the length of border shared, which is zero at
    /// a corner. A long border comes in several pieces.
    #[inline(always)]
    pub fn for_each_neighbour(&self, patch: u32, mut visit: impl FnMut(u32, u64)) {
        let width = self.width;
        let corners = usize::from(self.connectivity == Connectivity::Eight);
        for run in self.run_numbers(patch) {
            let Range { start, end } = self.cells_of(run);
            let column = (start as u32 % width as u32) as usize;
            let (has_left, has_right) = (column > 0, column + end - start < width);
            if has_left {
                visit(self.patch_of_run[run - 1], 1);
            }
            if has_right {
                visit(self.patch_of_run[run + 1], 1);
            }
            for from in [start.wrapping_sub(width), start + width] {
                if from >= self.length {
                    continue;
                }
                if end - start == 1 && corners == 0 {
                    // Most runs of small patches are single cells.
                    let other = self.patch_at(from);
                    if other != patch {
                        visit(other, 1);
                    }
                    continue;
                }
                let to = from + end - start;
                let first = self.run_at(from - corners * usize::from(has_left));
                let last = self.run_at(to - 1 + corners * usize::from(has_right));
                for other in first..last + 1 {
                    let cells = self.cells_of(other);
                    if self.patch_of_run[other] != patch {
                        visit(self.patch_of_run[other], (cells.end.min(to) - cells.start.max(from)) as u64);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use ndarray::Array2;
    use proptest::prelude::*;
    use std::collections::BTreeMap;

    fn around((y, x): (usize, usize), eight: bool) -> impl Iterator<Item = ((usize, usize), u64)> {
        let steps = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)];
        let step =
            move |(i, (dy, dx))| ((y.wrapping_add_signed(dy), x.wrapping_add_signed(dx)), u64::from(i < 4));
        steps.into_iter().enumerate().take(if eight { 8 } else { 4 }).map(step)
    }

    fn flood(cells: &Array2<Cell>, eight: bool) -> Array2<u32> {
        let mut labels = Array2::from_elem(cells.dim(), u32::MAX);
        let mut count = 0;
        for (seed, class) in cells.indexed_iter() {
            let mut stack = vec![seed];
            let fresh = labels[seed] == u32::MAX;
            while let Some(at) = stack.pop() {
                if cells.get(at) == Some(class) && labels[at] == u32::MAX {
                    labels[at] = count;
                    stack.extend(around(at, eight).map(|(next, _)| next));
                }
            }
            count += u32::from(fresh);
        }
        labels
    }

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn labels_sizes_and_borders_equal_a_flood_fill(cells in map(24, 140), eight: bool, rarity in prop_oneof![Just(1), 2..90usize]) {
            let labels = flood(&cells, eight);
            let patches = Patches::new(cells.view(), if eight { Connectivity::Eight } else { Connectivity::Four });
            let weights: Vec<u64> = (1..=24).collect();
            let mut sizes = vec![Size::default(); patches.classes().len()];
            let (mut expected, mut found) = (BTreeMap::new(), BTreeMap::new());
            for (cell, (at, &label)) in labels.indexed_iter().enumerate() {
                prop_assert_eq!(patches.patch_at(cell), label);
                prop_assert_eq!(patches.classes()[label as usize], cells[at]);
                sizes[label as usize] += Size::new(1, weights[at.0]);
                for (next, length) in around(at, eight) {
                    if let Some(&other) = labels.get(next).filter(|&&other| other != label) {
                        *expected.entry((label, other)).or_insert(0) += length;
                    }
                }
            }
            for patch in 0..sizes.len() as u32 {
                patches.for_each_neighbour(patch, |other, length| *found.entry((patch, other)).or_insert(0) += length);
            }
            prop_assert_eq!(patches.sizes(&weights), sizes);
            prop_assert_eq!(found, expected);
            let mut painted = vec![0; cells.len()];
            patches.paint(&mut painted, |patch| patch);
            prop_assert_eq!(painted, labels.as_slice().unwrap());

            let mut other = cells.slice(ndarray::s![.., ..;-1]).as_standard_layout().into_owned();
            other.iter_mut().enumerate().filter(|(at, _)| at % rarity > 0).for_each(|(_, cell)| *cell = 9999);
            let mut agreeing = vec![0; patches.classes().len()];
            labels.indexed_iter().for_each(|(at, &label)| agreeing[label as usize] += u32::from(cells[at] == other[at]));
            prop_assert_eq!(patches.count_agreeing(cells.as_slice().unwrap(), other.as_slice().unwrap()), agreeing);
        }
    }
}
