//! Finds the nearest source for some cells of a window, which for few of them beats a transform of all.

use ndarray::ArrayView2;

use super::transform::{Reach, nearest};
use crate::{Cell, NODATA};

/// Looking at so many cells costs about as much as one cell of the transform.
const LOOKS_PER_CELL: usize = 12;

/// For each of `places`, which are numbered row by row and lie at least the disc `reach` inside the window:
/// the nearest class among the `sources`, the lowest among equals, or nodata if none is within reach.
pub fn nearest_to(cells: ArrayView2<Cell>, sources: &[bool], reach: Reach, places: &[usize]) -> Vec<Cell> {
    let (rows, columns) = reach.margin();
    // A search ends about a quarter of the way out.
    match places.len() * (2 * rows + 1) * (2 * columns + 1) / 16 <= LOOKS_PER_CELL * cells.len() {
        true => by_search(cells, sources, reach, places),
        false => by_transform(cells, sources, reach, places),
    }
}

fn as_source(sources: &[bool], cell: Cell) -> Cell {
    if sources.get(usize::from(cell)) == Some(&true) { cell } else { NODATA }
}

fn by_search(cells: ArrayView2<Cell>, sources: &[bool], reach: Reach, places: &[usize]) -> Vec<Cell> {
    let (stride, cells) = (cells.ncols() as isize, cells.as_slice().expect("standard layout"));
    let (rows, columns) = (reach.margin().0 as isize, reach.margin().1 as isize);
    let steps = (-rows..=rows).flat_map(|down| (-columns..=columns).map(move |right| (down, right)));
    let steps = steps.filter(|(down, right)| reach.holds(down.unsigned_abs(), right.unsigned_abs()));
    let mut steps: Vec<_> = steps
        .map(|(down, right)| {
            (reach.measure(down.unsigned_abs(), right.unsigned_abs()), down * stride + right)
        })
        .collect();
    steps.sort_unstable();
    let rings: Vec<_> = steps.chunk_by(|a, b| a.0 == b.0).collect();
    let lowest = |at: usize, ring: &[(u64, isize)]| {
        ring.iter().fold(NODATA, |lowest, &(_, step)| {
            lowest.min(as_source(sources, cells[at.wrapping_add_signed(step)]))
        })
    };
    places
        .iter()
        .map(|&at| rings.iter().map(|ring| lowest(at, ring)).find(|&class| class != NODATA).unwrap_or(NODATA))
        .collect()
}

fn by_transform(cells: ArrayView2<Cell>, sources: &[bool], reach: Reach, places: &[usize]) -> Vec<Cell> {
    let (margin, stride) = (reach.margin(), cells.ncols());
    let found = nearest(
        cells.mapv(|cell| as_source(sources, cell)).view(),
        margin,
        &vec![reach; cells.nrows() - 2 * margin.0],
    );
    places.iter().map(|at| found[(at / stride - margin.0, at % stride - margin.1)]).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, map, with_halo};

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn searching_finds_what_the_transform_does(cells in map(14, 40), height in 1.0..2.5f64, distance in 0.5..6.0f64) {
            let (cells, reach) = (with_halo(&cells, 6), Reach::disc(1.0, height, distance));
            let places: Vec<_> = cells.iter().enumerate().filter(|(_, cell)| **cell != NODATA).map(|(at, _)| at).collect();
            let sources = [false, true, false, true, true];
            prop_assert_eq!(by_search(cells.view(), &sources, reach, &places), by_transform(cells.view(), &sources, reach, &places));
        }
    }
}
