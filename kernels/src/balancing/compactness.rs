//! Keeps a patch round where neither the source nor its neighbours give it a shape.
//!
//! On a grid it is cheaper to finish a row than to start one, so a patch that grows freely turns
//! into a square. A pull towards its centre offsets that.

use std::f32::consts::PI;
use std::ops::Range;

use super::energy::UNIT;
use super::state::{Pull, Region, State};
use crate::Cell;

/// The pull, in the cost of a cell's length of boundary. It must outweigh that of starting a row.
const STRENGTH: f32 = 6.0;
/// A smaller patch has too few cells to look square.
const LEAST_CELLS: u64 = 64;
/// With this share of source cells, a patch has a shape of its own.
const SHAPED_SHARE: f32 = 0.6;
/// A patch whose cells lie this much farther from its centre than a disc's, in the mean of the
/// squares, follows a road or a valley and is left to it.
const LONG_SPREAD: f32 = 1.4;
/// A patch is an island if one class has this share of its border.
const ISLAND_SHARE: f32 = 0.9;
/// A patch of more minimum areas than this is not meant to be a blob.
const MOST_MIN_AREAS: u64 = 4;

impl State<'_> {
    /// How little the source says about the shape of `region`, from 0 to 1.
    fn freedom(&self, region: &Region) -> f32 {
        (1.0 - region.support as f32 * self.typical_weight() as f32 / region.area as f32 / SHAPED_SHARE)
            .max(0.0)
    }

    /// What a cell loses, for each square of its distance from the seed, while `region` grows to the
    /// minimum area of `class`. The rows of a large patch are long, so it takes more to break them.
    #[inline(always)]
    pub(super) fn pull_to_seed(&self, region: u32, class: Cell) -> f32 {
        let cells = (self.rule(class).min_area as f32 / self.typical_weight() as f32).max(1.0);
        let largeness = (cells / 1000.0 - 0.25).clamp(0.0, 1.0);
        let freedom = if largeness > 0.0 { self.freedom(&self.regions[region as usize]) } else { 0.0 };
        let rounding = STRENGTH * largeness * freedom * self.energy.boundary as f32;
        (0.5 * UNIT as f32 + rounding) / cells
    }

    /// Gives `region`, whose cells are `runs`, a pull if it needs one.
    pub(super) fn keep_round(&mut self, region: u32, runs: impl Iterator<Item = Range<usize>>) {
        let own = self.regions[region as usize];
        let (class, freedom) = (self.cells[own.seed], self.freedom(&own));
        let is_blob = self.can_change(class) && own.area < MOST_MIN_AREAS * self.rule(class).min_area;
        if own.area < LEAST_CELLS * self.typical_weight() || freedom <= 0.0 || !is_blob || own.anchored {
            return;
        }
        let (mut count, mut rows, mut columns, mut squares) = (0.0, 0.0, 0.0, 0.0);
        let mut around = Vec::new();
        for run in runs {
            around.extend(
                [run.start - 1, run.end].map(|at| self.cells[at]).into_iter().filter(|&other| other != class),
            );
            let (length, row) = (run.len() as f64, (run.start / self.stride) as f64);
            let column = (run.start % self.stride) as f64 + (length - 1.0) / 2.0;
            (count, rows, columns) = (count + length, rows + length * row, columns + length * column);
            squares += length * (row * row + column * column + length * length / 12.0);
        }
        around.sort_unstable();
        // Among several neighbours, a disc would look punched out of them.
        if around.chunk_by(|a, b| a == b).all(|same| (same.len() as f32) < ISLAND_SHARE * around.len() as f32)
        {
            return;
        }
        let (row, column) = (rows / count, columns / count);
        let spread = ((squares / count - row * row - column * column) / count) as f32 * 2.0 * PI;
        let compactness = ((LONG_SPREAD - spread) / (LONG_SPREAD - 1.0)).clamp(0.0, 1.0);
        let strength = STRENGTH * freedom * compactness * self.energy.boundary as f32;
        self.regions[region as usize].pull = Some(Pull { centre: (row as f32, column as f32), strength });
        self.has_pulls[usize::from(class)] = true;
    }

    /// What the pulls add to the gain of giving `at` the class `to`.
    #[inline(never)]
    pub(super) fn pull_on(&self, at: usize, to: Cell) -> i32 {
        let of = |region: u32| {
            let region = &self.regions[region as usize];
            region.pull.map_or(0, |Pull { centre, strength }| {
                let (row, column) =
                    ((at / self.stride) as f32 - centre.0, (at % self.stride) as f32 - centre.1);
                // Zero on the circle that has the patch's area.
                let beyond = (row * row + column * column) * PI * self.typical_weight() as f32
                    / region.area.max(1) as f32
                    - 1.0;
                (-strength * beyond.clamp(-0.5, 0.5)) as i32
            })
        };
        // Few regions have a pull, so that is asked before whether the region can take the cell.
        let taker = self.region_beside(at, to).filter(|&region| self.regions[region as usize].pull.is_some());
        taker.filter(|&region| self.can_take(at, to, region)).map_or(0, of) - of(self.region_of[at])
    }
}
