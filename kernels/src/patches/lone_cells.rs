//! Merges most patches of a single cell without labelling them. They are half the patches of a
//! classified image.
//!
//! [`merge`](super::merge) takes single cells first, in the order of their positions. One whose upper
//! and left neighbours are not single therefore meets its neighbours as they are, and its merge is certain.

use ndarray::Array2;

use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// Gives those cells the class that most of the four beside them have; among equals, the lowest.
/// Cells within two of the edge or beside nodata stay.
pub fn merge_lone_cells(cells: &mut Array2<Cell>) {
    let (height, width) = cells.dim();
    if height.min(width) < 5 {
        return;
    }
    let cells = cells.as_slice_mut().expect("standard layout");
    // The row above as it was, and which of its cells were lone.
    let (mut above, mut merged) = (cells[width..2 * width].to_vec(), vec![0; width]);
    let (mut lone_above, mut lone) = (vec![0; width], vec![0; width]);
    Isa::best().run(
        #[inline(always)]
        || {
            mark_lone([&cells[..width], &above, &cells[2 * width..3 * width]], &mut lone_above);
            for start in (2 * width..(height - 2) * width).step_by(width) {
                let (row, below) = cells[start..].split_at_mut(width);
                mark_lone([&above, row, below], &mut lone);
                merge_row([&above, row, below], [&lone_above, &lone], &mut merged);
                above.copy_from_slice(row);
                row[2..width - 2].copy_from_slice(&merged[2..width - 2]);
                std::mem::swap(&mut lone, &mut lone_above);
            }
        },
    );
}

/// Sets the entries of `lone`, but for the first and the last, to 1 or 0.
#[inline(always)]
fn mark_lone([above, row, below]: [&[Cell]; 3], lone: &mut [Cell]) {
    let length = lone.len() - 2;
    let [up, left, own, right, down] = around([above, row, below], 1, length);
    let lone = &mut lone[1..][..length];
    for x in 0..length {
        lone[x] =
            Cell::from((own[x] != up[x]) & (own[x] != left[x]) & (own[x] != right[x]) & (own[x] != down[x]));
    }
}

#[inline(always)]
fn merge_row(rows: [&[Cell]; 3], [lone_above, lone]: [&[Cell]; 2], merged: &mut [Cell]) {
    let length = merged.len() - 4;
    let [up, left, own, right, down] = around(rows, 2, length);
    let (lone_up, lone_left, lone) = (&lone_above[2..][..length], &lone[1..][..length], &lone[2..][..length]);
    let merged = &mut merged[2..][..length];
    let ordered = |a: Cell, b: Cell| (a.min(b), a.max(b));
    for x in 0..length {
        let ((a, b), (c, d)) = (ordered(up[x], left[x]), ordered(right[x], down[x]));
        let ((lowest, c), (b, highest)) = (ordered(a, c), ordered(b, d));
        let (second, third) = ordered(b, c);
        let of_upper_three = if (second == third) | (third == highest) { third } else { lowest };
        let commonest = if (lowest == second) & (third != second) { lowest } else { of_upper_three };
        let is_certain = (lone[x] > lone_up[x] | lone_left[x]) & (highest.max(own[x]) != NODATA);
        merged[x] = if is_certain { commonest } else { own[x] };
    }
}

/// The `length` cells from `first` in the middle row, and their neighbours, in the order of their positions.
#[inline(always)]
fn around([above, row, below]: [&[Cell]; 3], first: usize, length: usize) -> [&[Cell]; 5] {
    [
        &above[first..][..length],
        &row[first - 1..][..length],
        &row[first..][..length],
        &row[first + 1..][..length],
        &below[first..][..length],
    ]
}

#[cfg(test)]
mod tests {
    use std::cmp::Reverse;

    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, map};

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_its_definition(cells in map(20, 70)) {
            let beside = |(y, x): (usize, usize)| [(y - 1, x), (y, x - 1), (y, x + 1), (y + 1, x)].map(|at| cells[at]);
            let is_lone = |at| !beside(at).contains(&cells[at]);
            let expected = Array2::from_shape_fn(cells.dim(), |at @ (y, x)| {
                let is_inside = y >= 2 && x >= 2 && y + 2 < cells.nrows() && x + 2 < cells.ncols();
                let merges = is_inside && is_lone(at) && !is_lone((y - 1, x)) && !is_lone((y, x - 1));
                if !merges || cells[at] == NODATA || beside(at).contains(&NODATA) {
                    return cells[at];
                }
                let count = |class: Cell| beside(at).iter().filter(|&&other| other == class).count();
                beside(at).into_iter().max_by_key(|&class| (count(class), Reverse(class))).unwrap()
            });
            let mut merged = cells.clone();
            merge_lone_cells(&mut merged);
            prop_assert_eq!(merged, expected);
        }
    }
}
