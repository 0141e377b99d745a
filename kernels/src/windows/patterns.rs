//! Finds the pattern whose composition is nearest to that of each cell's window.
//!
//! Both compositions add up to 1, so their Manhattan distance is twice what they do not have in common.
//! Only the classes of a pattern then need to be looked at. The counts of a window come from running
//! sums, whose cost does not depend on its size.

use ndarray::{Array2, ArrayView2};

use crate::cells::lanes::contiguous;
use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// Patterns are equally near if what they have in common with a window differs by less than this.
const TIE: f32 = 2e-6;

/// Patterns over some *kinds* of cell, which are numbered from 0.
pub struct Patterns {
    /// The number of kinds.
    pub kinds: usize,
    /// Sets of kinds that have one share in some pattern.
    pub groups: Vec<Vec<Cell>>,
    /// For each pattern, groups that have no kind in common, with shares that add up to 1.
    pub shares: Vec<Vec<(usize, f32)>>,
}

/// For each cell inside a halo of half the odd `size`: the number of the nearest pattern, the lowest among
/// equals, and its distance in percentage points. Both are nodata where the window has nothing else.
pub fn nearest_patterns(cells: ArrayView2<Cell>, size: usize, patterns: &Patterns) -> [Array2<Cell>; 2] {
    let (stride, shape) = (cells.ncols(), (cells.nrows() + 1 - size, cells.ncols() + 1 - size));
    let (width, mut nearest, mut distances) =
        (shape.1, Array2::from_elem(shape, NODATA), Array2::from_elem(shape, NODATA));
    // Nodata is counted as one more kind.
    let mut counts =
        Counts { columns: vec![0; (patterns.kinds + 1) * stride], totals: vec![0; patterns.kinds + 1] };
    let (mut of_kinds, mut of_groups) =
        (vec![0.0; (patterns.kinds + 1) * width], vec![0.0; patterns.groups.len() * width]);
    let [mut with_data, mut common, mut most] = std::array::from_fn(|_| vec![0f32; width]);
    (0..size - 1).for_each(|row| counts.add(contiguous(cells.row(row)), 1));
    Isa::best().run(
        #[inline(always)]
        || {
            for row in 0..shape.0 {
                counts.add(contiguous(cells.row(row + size - 1)), 1);
                for (kind, sums) in of_kinds.chunks_mut(width).enumerate() {
                    counts.slide(kind, size, sums);
                }
                for (cells, nodata) in with_data.iter_mut().zip(&of_kinds[patterns.kinds * width..]) {
                    *cells = (size * size) as f32 - nodata;
                }
                for (kinds, sums) in patterns.groups.iter().zip(of_groups.chunks_mut(width)) {
                    sums.fill(0.0);
                    for &kind in kinds {
                        sums.iter_mut()
                            .zip(&of_kinds[usize::from(kind) * width..])
                            .for_each(|(sum, count)| *sum += count);
                    }
                }
                most.fill(-1.0);
                let best = &mut nearest.as_slice_mut().expect("standard layout")[row * width..][..width];
                for (number, shares) in (0..).zip(&patterns.shares) {
                    common.fill(0.0);
                    for &(group, share) in shares {
                        for ((common, &seen), &all) in
                            common.iter_mut().zip(&of_groups[group * width..]).zip(&with_data)
                        {
                            *common += if seen < share * all { seen } else { share * all };
                        }
                    }
                    for (((best, most), &common), &all) in
                        best.iter_mut().zip(&mut most).zip(&common).zip(&with_data)
                    {
                        let is_nearer = (common > *most + TIE * all) & (all > 0.0);
                        (*best, *most) = if is_nearer { (number, common) } else { (*best, *most) };
                    }
                }
                let distances = &mut distances.as_slice_mut().expect("standard layout")[row * width..];
                for ((distance, &most), &all) in distances.iter_mut().zip(&most).zip(&with_data) {
                    *distance = if all > 0.0 { (200.5 - 200.0 * most / all) as Cell } else { NODATA };
                }
                counts.add(contiguous(cells.row(row)), -1);
            }
        },
    );
    [nearest, distances]
}

/// The cells of each kind in the rows of a window.
struct Counts {
    /// For each kind, in each column.
    columns: Vec<i32>,
    totals: Vec<i32>,
}

impl Counts {
    #[inline(always)]
    fn add(&mut self, row: &[Cell], change: i32) {
        let nodata = self.totals.len() - 1;
        for (column, &cell) in row.iter().enumerate() {
            let kind = usize::from(cell).min(nodata);
            self.columns[kind * row.len() + column] += change;
            self.totals[kind] += change;
        }
    }

    /// The cells of `kind` in each `size` columns in a row.
    #[inline(always)]
    fn slide(&self, kind: usize, size: usize, sums: &mut [f32]) {
        if self.totals[kind] == 0 {
            return sums.fill(0.0);
        }
        let columns = &self.columns[kind * (sums.len() + size - 1)..];
        let mut sum: i32 = columns[..size - 1].iter().sum();
        for ((own, entering), leaving) in sums.iter_mut().zip(&columns[size - 1..]).zip(columns) {
            *own = (sum + entering) as f32;
            sum += entering - leaving;
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, map, with_halo};

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_the_least_manhattan_distance(
            cells in map(12, 50), radius in 0..5usize, parts in prop::collection::vec([0..4i64, 0..4i64, 1..4i64], 1..6),
        ) {
            let (size, groups) = (2 * radius + 1, vec![vec![0], vec![1, 2], vec![3]]);
            let cells = with_halo(&cells.mapv(|cell| if cell == NODATA { cell } else { cell % 5 }), radius);
            let shares = |parts: &[i64; 3]| (0..3).map(|group| (group, parts[group] as f32 / parts.iter().sum::<i64>() as f32)).collect();
            let patterns = Patterns { kinds: 5, groups: groups.clone(), shares: parts.iter().map(shares).collect() };
            let [nearest, distances] = nearest_patterns(cells.view(), size, &patterns);
            for ((window, &found), &distance) in cells.windows((size, size)).into_iter().zip(&nearest).zip(&distances) {
                let count = |kinds: &[Cell]| window.iter().filter(|cell| kinds.contains(cell)).count() as i64;
                let all = count(&[0, 1, 2, 3, 4]);
                // In whole numbers: 2,520 is a multiple of every sum of parts.
                let apart = |parts: &[i64; 3]| {
                    let unit = 2520 / parts.iter().sum::<i64>();
                    2520 * count(&[4]) + (0..3).map(|group| (2520 * count(&groups[group]) - unit * parts[group] * all).abs()).sum::<i64>()
                };
                match parts.iter().map(apart).zip(0..).min().filter(|_| all > 0) {
                    None => prop_assert_eq!((found, distance), (NODATA, NODATA)),
                    Some((least, number)) => {
                        prop_assert_eq!(found, number);
                        prop_assert!((f64::from(distance) - least as f64 / 25.2 / all as f64).abs() < 0.501);
                    }
                }
            }
        }
    }
}
