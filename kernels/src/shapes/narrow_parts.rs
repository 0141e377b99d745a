//! Finds the parts of some classes, taken together, in which a disc does not fit.
//!
//! That is an opening, except that the corners and bumps of what stays stay with it.

use ndarray::ArrayView2;

use super::bits::Bits;
use crate::distances::transform::Margin;
use crate::{Cell, NODATA};

/// A square corner sticks out of a disc by this share of its diameter, along the rows.
const CORNER: f64 = 0.15;

/// A disc that is so many rows high and columns wide. A strip is narrow if it has fewer.
#[derive(Clone, Copy, Debug)]
pub struct Disc {
    /// At least 1.
    pub rows: usize,
    /// At least 1.
    pub columns: usize,
}

impl Disc {
    /// How far around a cell [`narrow_parts`] must see.
    pub fn halo(self) -> Margin {
        let fringe = fringe_halo(self.corner());
        (self.rows + fringe, self.columns + fringe)
    }

    fn corner(self) -> usize {
        (CORNER * self.rows.max(self.columns) as f64).ceil() as usize
    }

    /// For each of its rows, the first column and the number of columns.
    fn runs(self) -> impl Iterator<Item = (usize, usize)> {
        let across = |index: usize, count: usize| (2 * index + 1) as f64 / count as f64 - 1.0;
        (0..self.rows).map(move |row| {
            let is_outside =
                |&column: &usize| across(row, self.rows).hypot(across(column, self.columns)) > 1.0;
            let first = (0..(self.columns - 1) / 2).take_while(is_outside).count();
            (first, self.columns - 2 * first)
        })
    }
}

/// The cells in narrow parts of the `listed` classes, numbered row by row. Nodata may hide more of them, so a disc
/// may reach into it.
pub fn narrow_parts(cells: ArrayView2<Cell>, listed: &[bool], disc: Disc) -> Vec<usize> {
    let (shape, cells) = (cells.dim(), cells.as_standard_layout());
    let (stride, cells) = (shape.1, cells.as_slice().expect("standard layout"));
    let members = Bits::of_classes(cells, listed);
    let room = Bits::of_class(cells, NODATA).or(&members, 0);
    // Both planes mark a disc at the top left corner of its box.
    let runs =
        || (0..).zip(disc.runs()).map(|(row, (first, count))| ((row * stride + first) as isize, count));
    let centred = members.shifted((disc.rows / 2 * stride + disc.columns / 2) as isize);
    let fits = runs().fold(centred, |fits, (offset, count)| fits.and(&room.clone().eroded(1, count), offset));
    let covered = runs().fold(Bits::none(cells.len()), |covered, (offset, count)| {
        covered.or(&fits.clone().dilated(1, count), -offset)
    });
    let wide = covered.and(&members, 0);
    without_fringe(members.and_not(&wide, 0), &wide, stride, disc.corner()).ones().collect()
}

/// The parts of `ground` that lead further than `depth` rows or columns from `body`, with their roots.
pub(super) fn without_fringe(ground: Bits, body: &Bits, stride: usize, depth: usize) -> Bits {
    let far = ground.clone().and_not(&body.around(stride, depth), 0);
    (0..=depth).fold(far, |reached, _| reached.around(stride, 1).and(&ground, 0))
}

/// How far around a cell [`without_fringe`] must see.
pub(super) fn fringe_halo(depth: usize) -> usize {
    2 * depth + 1
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, map, with_halo};

    fn numbers(marks: Array2<bool>) -> Vec<usize> {
        marks.iter().enumerate().filter(|(_, marked)| **marked).map(|(at, _)| at).collect()
    }

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_its_definition(cells in map(7, 25), rows in 1..8usize, columns in 1..8usize) {
            let (disc, halo) = (Disc { rows, columns }, 16);
            let class = |(y, x): (usize, usize)| Some(cells[(y / 3, x / 3)]).filter(|&cell| cell != NODATA).map_or(NODATA, |cell| cell % 3);
            let cells = with_halo(&Array2::from_shape_fn((3 * cells.nrows(), 3 * cells.ncols()), class), halo);
            let (members, mut wide) = (cells.mapv(|cell| cell < 2), Array2::from_elem(cells.dim(), false));
            for ((y, x), _) in members.indexed_iter().filter(|(_, member)| **member) {
                let run = |(row, (first, count)): (usize, (usize, usize))| {
                    (first..first + count).map(move |column| (y + row - rows / 2, x + column - columns / 2))
                };
                let under: Vec<_> = disc.runs().enumerate().flat_map(run).collect();
                if under.iter().all(|&at| cells[at] != 2) {
                    under.into_iter().for_each(|at| wide[at] = members[at]);
                }
            }
            let is_near = |plane: &Array2<bool>, (y, x): (usize, usize), reach: usize| {
                plane.slice(s![y - reach..=y + reach, x - reach..=x + reach]).iter().any(|&set| set)
            };
            let is_thin = |at| members[at] && !wide[at];
            let mut expected = Array2::from_shape_fn(cells.dim(), |at| is_thin(at) && !is_near(&wide, at, disc.corner()));
            for _ in 0..=disc.corner() {
                expected = Array2::from_shape_fn(cells.dim(), |at| is_thin(at) && is_near(&expected, at, 1));
            }
            prop_assert_eq!(narrow_parts(cells.view(), &[true, true, false], disc), numbers(expected));
        }
    }

    #[test]
    fn a_strip_is_narrow_if_it_has_fewer_cells_and_a_square_keeps_its_corners() {
        for (width, diameter) in ndarray::indices((9, 9)).into_iter().map(|(a, b)| (a + 1, b + 1)) {
            let cells = Array2::from_shape_fn((60, 60), |(y, x)| {
                Cell::from((20..40).contains(&y) && (20..20 + width).contains(&x))
            });
            let narrow =
                narrow_parts(cells.view(), &[false, true], Disc { rows: diameter, columns: diameter });
            assert_eq!(
                narrow,
                numbers(cells.mapv(|cell| cell == 1 && width < diameter)),
                "{width} and {diameter}"
            );
        }
    }
}
