//! Tells whether a cell lies on a line of its kind, however broken that is.
//!
//! It does if, in some direction, a probe through it meets far more of its kind than a parallel probe
//! on either side. Speckle is as dense beside a cell as along it, and so is solid ground.

use ndarray::ArrayView2;

use crate::Cell;

const DIRECTIONS: usize = 24;
/// A probe reaches this many widths each way, and at least so many cells.
const REACH: (usize, usize) = (2, 10);
/// It looks at so many cells each way.
const STEPS: usize = 10;
/// The share of its cells by which the probe on a line must beat the others.
const LEAST_CONTRAST: f64 = 0.45;

/// Probes for lines under some width.
pub struct Probes {
    /// For each direction, the rows and columns of the middle probe and of the two others.
    offsets: Vec<[Vec<(isize, isize)>; 3]>,
    halo: usize,
}

impl Probes {
    /// For lines under `width` cells.
    pub fn new(width: usize) -> Self {
        let reach = (REACH.0 * width).max(REACH.1);
        let direction = |index: usize| {
            let (sin, cos) = (std::f64::consts::PI * index as f64 / DIRECTIONS as f64).sin_cos();
            // From any cell of a line that is under the width, these lie outside it.
            let aside = (width as f64 - 1.0).max(2.0);
            [0.0, aside, -aside].map(|aside| {
                let along = (0..=2 * STEPS).map(|step| (step as f64 / STEPS as f64 - 1.0) * reach as f64);
                along
                    .map(|along| {
                        (
                            (along * sin + aside * cos).round() as isize,
                            (along * cos - aside * sin).round() as isize,
                        )
                    })
                    .collect()
            })
        };
        Self { offsets: (0..DIRECTIONS).map(direction).collect(), halo: reach + width + 2 }
    }

    /// How far around a cell they look.
    pub fn halo(&self) -> usize {
        self.halo
    }

    /// Whether the cell at `row` and `column` lies on a line of the classes that are `of_its_kind`.
    pub fn find_line(
        &self,
        cells: ArrayView2<Cell>,
        (row, column): (usize, usize),
        of_its_kind: impl Fn(Cell) -> bool,
    ) -> bool {
        let count = |probe: &[(isize, isize)]| {
            probe
                .iter()
                .filter(|step| {
                    of_its_kind(cells[(row.wrapping_add_signed(step.0), column.wrapping_add_signed(step.1))])
                })
                .count()
        };
        let least = (LEAST_CONTRAST * (2 * STEPS + 1) as f64).ceil() as usize;
        self.offsets.iter().any(|[middle, left, right]| {
            let along = count(middle);
            along >= least && along >= least + count(left).max(count(right))
        })
    }
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;

    use super::*;

    #[test]
    fn a_broken_road_is_a_line_and_neither_speckle_nor_a_field_is() {
        let is_line = |is_own: &dyn Fn(usize, usize) -> bool| {
            let cells = Array2::from_shape_fn((61, 61), |(y, x)| Cell::from(is_own(y, x)));
            Probes::new(4).find_line(cells.view(), (30, 30), |cell| cell == 1)
        };
        assert!(is_line(&|y, x| (2 * y + x).abs_diff(90) <= 2 && x % 5 != 1));
        assert!(!is_line(&|y, x| (y * y * 7 + x * x * x + x * y) % 11 < 3));
        assert!(!is_line(&|y, _| y >= 30));
    }
}
