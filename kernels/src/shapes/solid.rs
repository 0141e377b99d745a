//! Solid ground: what is left of the patches without their thin parts.

use ndarray::Array2;

use super::bits::Bits;
use crate::{Cell, NODATA};

/// Which cells are like the next in their row, and like the one below.
pub(crate) struct Ground {
    across: Bits,
    down: Bits,
    stride: isize,
}

impl Ground {
    pub fn of(cells: &[Cell], stride: usize) -> Self {
        let stride = stride as isize;
        Self { across: Bits::alike(cells, 1), down: Bits::alike(cells, stride), stride }
    }

    /// The top left cells of the squares of `side` cells, at least 2, that hold one class.
    fn squares(&self, side: usize) -> Bits {
        let rows = self.across.clone().eroded(1, side - 1).eroded(self.stride, side);
        rows.and(&self.down.clone().eroded(self.stride, side - 1), 0)
    }

    /// The cells that such a square covers: a morphological opening.
    pub fn opened(&self, side: usize) -> Bits {
        self.squares(side).dilated(1, side).dilated(self.stride, side)
    }

    /// The cells that have only their own class within `depth` rows and columns: an erosion.
    pub fn interior(&self, depth: usize) -> Bits {
        self.squares(2 * depth + 1).shifted(-(depth as isize * (self.stride + 1)))
    }
}

/// Makes nodata of the cells that no square of their own class covers whose side is the class's entry
/// in `widths`, which is at least 2. The result is right from one less than the greatest inside the edge.
pub fn remove_thin_parts(cells: &mut Array2<Cell>, widths: &[usize]) {
    let (stride, cells) = (cells.ncols(), cells.as_slice_mut().expect("standard layout"));
    let mut distinct = widths.to_vec();
    distinct.sort_unstable();
    distinct.dedup();
    // Each width changes only its own classes, so the ground of the others stays as it is.
    let ground = Ground::of(cells, stride);
    for &width in &distinct {
        let solid = ground.opened(width);
        if distinct.len() == 1 {
            return solid.keep_only(cells);
        }
        for (at, cell) in cells.iter_mut().enumerate() {
            *cell =
                if !solid.get(at) && widths.get(usize::from(*cell)) == Some(&width) { NODATA } else { *cell };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map, with_halo};
    use ndarray::s;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn what_stays_is_what_squares_cover(cells in map(20, 70), first in 2..5usize, second in 2..4usize) {
            let cells = with_halo(&cells.mapv(|cell| if cell == NODATA { cell } else { cell % 2 }), 4);
            let (mut found, mut expected) = (cells.clone(), Array2::from_elem(cells.dim(), NODATA));
            for ((y, x), &class) in cells.indexed_iter().filter(|(_, class)| **class != NODATA) {
                let width = [first, second][usize::from(class)];
                let square = s![y..y + width, x..x + width];
                if cells.slice(square).iter().all(|&cell| cell == class) {
                    expected.slice_mut(square).fill(class);
                }
            }
            remove_thin_parts(&mut found, &[first, second]);
            prop_assert_eq!(found, expected);

            let deep = Ground::of(cells.as_slice().unwrap(), cells.ncols()).interior(1);
            for ((y, x), &class) in cells.indexed_iter().filter(|(_, class)| **class != NODATA) {
                let is_deep = cells.slice(s![y - 1..y + 2, x - 1..x + 2]).iter().all(|&cell| cell == class);
                prop_assert_eq!(deep.get(y * cells.ncols() + x), is_deep);
            }
        }
    }
}
