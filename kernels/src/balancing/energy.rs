//! The data term and the boundary term of the energy, for one cell.
//!
//! A class scores for each cell nearby that has it now, which shortens and rounds boundaries, and
//! for each that has it in the guide, which draws it to where it was. The weights are symmetric,
//! so the gains of single changes add up to the change of the whole energy.

use crate::Cell;
use crate::cells::simd::Isa;

/// How far a cell's neighbourhood reaches.
pub(super) const REACH: usize = 3;
/// The gain of one cell that agrees with the guide; all gains and multipliers are in this unit.
pub(super) const UNIT: i32 = 256;

/// The outline of a disc over the square root of its area.
const DISC_OUTLINE: f32 = 3.5;
/// The spread of the boundary weights in cells: at least, more for each unit of smoothing, and at
/// most. A wide one makes outlines round, and a narrow one lets them follow the grid.
const BOUNDARY_SPREAD: (f64, f64, f64) = (0.45, 0.45, 2.2);
/// The share of a cell's data term that is spread over its neighbours, likewise. It lets patches reach
/// across gaps, and costs small corners.
const GUIDE_BLUR: (f64, f64, f64) = (0.25, 0.35, 0.5);
/// On a grid of fields, the weights fall off beside the two axes with this spread, to this share. Less
/// would leave slanting boundaries as ragged as they are.
const AXIS_SPREAD: f64 = 0.4;
const OFF_AXES: f64 = 0.05;
/// How far the data term is spread, in cells.
const GUIDE_SPREAD: f64 = 1.5;
const SIDE: usize = 2 * REACH + 1;
/// For each row, the weights in the current map and then in the guide, padded to fill a vector register.
type Weights = [[[i16; 8]; 2]; SIDE];

pub(super) struct Energy {
    weights: Weights,
    isa: Isa,
    /// What one cell's length of straight boundary costs.
    pub(super) boundary: i32,
}

impl Energy {
    /// With a `grid`, boundaries are measured along the two axes at that angle. A square corner then
    /// costs no more than a rounded one, and three patches meet in a T as readily as in a Y.
    pub(super) fn new(boundary: f64, grid: Option<f64>) -> Self {
        let rising = |(least, rate, most): (f64, f64, f64)| (least + rate * boundary).min(most);
        let (spread, blurred) = (rising(BOUNDARY_SPREAD), rising(GUIDE_BLUR));
        let bell = |spread: f64, dy: f64, dx: f64| (-(dy * dy + dx * dx) / (2.0 * spread * spread)).exp();
        let offsets =
            || (0..SIDE * SIDE).map(|i| ((i / SIDE) as f64 - REACH as f64, (i % SIDE) as f64 - REACH as f64));
        let table = |weight: &dyn Fn(f64, f64) -> f64| {
            let mut table = [[0; 8]; SIDE];
            for (i, (dy, dx)) in offsets().enumerate() {
                table[i / SIDE][i % SIDE] = (f64::from(UNIT) * weight(dy, dx)).round() as i16;
            }
            table
        };
        let (sin, cos) = grid.unwrap_or(0.0).sin_cos();
        let pair = |dy: f64, dx: f64| {
            let off_axes = (dx * cos + dy * sin).abs().min((dy * cos - dx * sin).abs());
            bell(spread, dy, dx)
                * grid.map_or(1.0, |_| OFF_AXES + (1.0 - OFF_AXES) * bell(AXIS_SPREAD, off_axes, 0.0))
        };
        let across: f64 = offsets().map(|(dy, dx)| pair(dy, dx) * (dx * cos + dy * sin).max(0.0)).sum();
        let current =
            table(&|dy, dx| if (dy, dx) == (0.0, 0.0) { 0.0 } else { boundary * pair(dy, dx) / across });
        let whole: f64 = offsets().map(|(dy, dx)| bell(GUIDE_SPREAD, dy, dx)).sum();
        let guide = table(&|dy, dx| {
            blurred * bell(GUIDE_SPREAD, dy, dx) / whole
                + if (dy, dx) == (0.0, 0.0) { 1.0 - blurred } else { 0.0 }
        });
        Self {
            weights: std::array::from_fn(|y| [current[y], guide[y]]),
            isa: Isa::best(),
            boundary: (boundary * f64::from(UNIT)) as i32,
        }
    }

    /// What the outline of a compact patch of so many cells costs, for each of them.
    pub(super) fn outline_per_cell(&self, cells: i32) -> i32 {
        (self.boundary as f32 * DISC_OUTLINE / (cells as f32).sqrt()) as i32
    }

    /// The gain of changing the class of the cell `at`. The `planes` are the map and the guide, in rows of
    /// `stride` cells.
    #[inline(always)]
    pub(super) fn gain_of_change(
        &self,
        [cells, guide]: [&[Cell]; 2],
        stride: usize,
        at: usize,
        (from, to): (Cell, Cell),
    ) -> i32 {
        let corner = at - REACH * stride - REACH;
        let planes = [&cells[corner..], &guide[corner..]];
        #[cfg(target_arch = "x86_64")]
        if self.isa.has_avx2() {
            // SAFETY: the processor has AVX2.
            return unsafe { weigh_with_avx2(&self.weights, planes, stride, from, to) };
        }
        let mut sums = [0i16; 8];
        for (y, weights) in self.weights.iter().enumerate() {
            for (plane, weights) in planes.iter().zip(weights) {
                let row = &plane[y * stride..][..8];
                for x in 0..8 {
                    let (gained, lost) = (-i16::from(row[x] == to), -i16::from(row[x] == from));
                    sums[x] = sums[x].wrapping_add(gained & weights[x]).wrapping_sub(lost & weights[x]);
                }
            }
        }
        sums.into_iter().fold(0, i16::wrapping_add).into()
    }
}

/// A row of each plane fills one register, which the compiler does not see by itself.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
fn weigh_with_avx2(
    weights: &Weights,
    [cells, guide]: [&[Cell]; 2],
    stride: usize,
    from: Cell,
    to: Cell,
) -> i32 {
    use std::arch::x86_64::*;

    assert!(stride <= u32::MAX as usize && (SIDE - 1) * stride + 8 <= cells.len().min(guide.len()));
    let (from, to) = (_mm256_set1_epi16(from as i16), _mm256_set1_epi16(to as i16));
    let mut sums = _mm256_setzero_si256();
    for (y, weights) in weights.iter().enumerate() {
        // SAFETY: by the assertion, both planes have eight cells from the start of each row.
        let rows = unsafe {
            _mm256_loadu2_m128i(guide.as_ptr().add(y * stride).cast(), cells.as_ptr().add(y * stride).cast())
        };
        let signs = _mm256_sub_epi16(_mm256_cmpeq_epi16(rows, from), _mm256_cmpeq_epi16(rows, to));
        sums = _mm256_add_epi16(sums, _mm256_sign_epi16(bytemuck::cast(*weights), signs));
    }
    bytemuck::cast::<_, [i16; 16]>(sums).into_iter().fold(0, i16::wrapping_add).into()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::NODATA;
    use crate::testing::{config, map, with_halo};
    use ndarray::Array2;
    use proptest::prelude::*;

    /// Twice the gain of a whole map: each pair of cells is met from both ends.
    fn whole(gain: &Energy, cells: &Array2<Cell>, guide: &Array2<Cell>) -> i32 {
        let mut sum = 0;
        for ((y, x), &class) in cells.indexed_iter().filter(|(_, class)| **class != NODATA) {
            for (dy, dx) in ndarray::indices((SIDE, SIDE)) {
                let other = (y + dy - REACH, x + dx - REACH);
                sum += i32::from(cells[other] == class) * i32::from(gain.weights[dy][0][dx]);
                sum += i32::from(guide[other] == class) * i32::from(gain.weights[dy][1][dx]) * 2;
            }
        }
        sum
    }

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn a_change_has_the_merit_that_it_adds_to_the_map(cells in map(9, 9), smoothing in 0.1..4.0, pick: usize, portable: bool, grid in prop::option::of(-0.8..0.8)) {
            let (guide, mut cells) = (with_halo(&cells.slice(ndarray::s![..;-1, ..]).to_owned(), 4), with_halo(&cells, 4));
            let with_data: Vec<usize> = (0..cells.len()).filter(|&at| cells.as_slice().unwrap()[at] != NODATA).collect();
            prop_assume!(!with_data.is_empty());
            let isa = if portable { Isa::PORTABLE } else { Isa::best() };
            let (gain, at) = (Energy { isa, ..Energy::new(smoothing, grid) }, with_data[pick % with_data.len()]);
            let to = cells.as_slice().unwrap()[with_data[0]];
            let planes = [&cells, &guide].map(|plane| plane.as_slice().unwrap());
            let change = gain.gain_of_change(planes, cells.ncols(), at, (planes[0][at], to));
            let before = whole(&gain, &cells, &guide);
            cells.as_slice_mut().unwrap()[at] = to;
            prop_assert_eq!(2 * change, whole(&gain, &cells, &guide) - before);
        }
    }
}
