//! Lets the neighbours of a cell decide its class, as far as the classifier was in doubt.
//!
//! This is a Potts model solved by iterated conditional modes: a class scores its probability in the cell, and
//! its share of the labels around. A blur of the probabilities would also move the cells that are sure.

use ndarray::{Array2, ArrayView2};

use crate::{Cell, NODATA};

/// How often all cells are decided again.
const ROUNDS: usize = 4;
/// Weights by the distance in rows or in columns: a Gaussian of 1.5 cells. Whole numbers keep sums exact.
const WEIGHTS: [u16; 9] = [1, 4, 12, 24, 30, 24, 12, 4, 1];
const RADIUS: usize = WEIGHTS.len() / 2;
/// The probability of a class that is certain.
pub const CERTAIN: u32 = 1 << 12;
/// Neighbours that all agree are worth so many certain cells.
const PULL: u32 = 2;
/// How far a cell bears on others.
pub const HALO: usize = ROUNDS * RADIUS;

/// The classes of a window, which are right but for a rim of [`HALO`]. `labels` are the most probable ones.
/// `probabilities` gives those of a class, up to [`CERTAIN`].
pub fn likely_classes(
    labels: ArrayView2<Cell>,
    mut probabilities: impl FnMut(Cell) -> Array2<u16>,
) -> Array2<Cell> {
    let mut classes: Vec<_> = labels.iter().copied().filter(|&class| class != NODATA).collect();
    classes.dedup();
    classes.sort_unstable();
    classes.dedup();
    let planes: Vec<_> = classes.iter().map(|&class| probabilities(class)).collect();
    let (whole, flat) = (u32::from(WEIGHTS.iter().sum::<u16>().pow(2)), "standard layout");
    let mut now: Vec<_> = labels.iter().copied().collect();
    for _ in 0..ROUNDS {
        let (mut next, mut best) = (now.clone(), vec![0; now.len()]);
        for (&class, plane) in classes.iter().zip(&planes) {
            let (around, plane) = (share_around(&now, labels.ncols(), class), plane.as_slice().expect(flat));
            for ((cell, best), (&around, &own)) in
                next.iter_mut().zip(&mut best).zip(around.iter().zip(plane))
            {
                // A class that no cell nearby has would depend on the window.
                let score =
                    u32::from(around > 0) * (u32::from(own) * whole + PULL * CERTAIN * u32::from(around));
                let wins = (score > *best) & (*cell != NODATA);
                (*cell, *best) = if wins { (class, score) } else { (*cell, *best) };
            }
        }
        now = next;
    }
    Array2::from_shape_vec(labels.dim(), now).expect("one for each cell")
}

/// For each of `cells`, in rows of `width`, the sum of the weights of those around it that have `class`.
fn share_around(cells: &[Cell], width: usize, class: Cell) -> Vec<u16> {
    let (mut sums, mut down) = (vec![0; cells.len()], vec![0; width + 2 * RADIUS]);
    for (row, sums) in sums.chunks_mut(width).enumerate() {
        down.fill(0);
        let rows = cells.chunks(width).skip(row.saturating_sub(RADIUS));
        for (cells, &weight) in rows.zip(&WEIGHTS[RADIUS.saturating_sub(row)..]) {
            down[RADIUS..]
                .iter_mut()
                .zip(cells)
                .for_each(|(sum, &cell)| *sum += weight * u16::from(cell == class));
        }
        for (offset, &weight) in WEIGHTS.iter().enumerate() {
            sums.iter_mut().zip(&down[offset..]).for_each(|(sum, &column)| *sum += weight * column);
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_blur_is_the_weighted_sum(height in 1..12usize, values in prop::collection::vec(0..2u16, 77)) {
            let values = Array2::from_shape_fn((height, 7), |(y, x)| values[7 * y + x]);
            let weight = |a: usize, b: usize| WEIGHTS.get(RADIUS + a.abs_diff(b)).copied().unwrap_or(0);
            let sum = |(y, x)| values.indexed_iter().map(|((v, u), value)| value * weight(y, v) * weight(x, u)).sum();
            let sums: Vec<u16> = ndarray::indices(values.dim()).into_iter().map(sum).collect();
            prop_assert_eq!(share_around(values.as_slice().unwrap(), 7, 1), sums);
        }
    }

    #[test]
    fn a_doubtful_strip_gives_way_and_a_sure_one_stays() {
        let labels = Array2::from_shape_fn((30, 30), |(_, x)| Cell::from((14..16).contains(&x)));
        let strip = |sureness: f64| {
            let plane = |class: Cell| {
                labels.mapv(|label| {
                    let of_strip = if label == 1 { sureness } else { 0.45 - sureness / 2.5 };
                    (f64::from(CERTAIN) * if class == 1 { of_strip } else { 1.0 - of_strip }) as u16
                })
            };
            likely_classes(labels.view(), plane).row(15).iter().filter(|&&class| class == 1).count()
        };
        assert_eq!([strip(0.51), strip(0.95)], [0, 2]);
    }
}
