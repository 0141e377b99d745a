//! Counts how the cells of one map are classed in another.

use std::collections::BTreeMap;
use std::ops::AddAssign;

use ndarray::ArrayView2;

use crate::Cell;
use crate::lanes::contiguous;
use crate::runs::for_each_run;
use crate::simd::Isa;

/// A number of cells and their area. Areas are whole numbers, so that sums do not depend on order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    /// The number of cells.
    pub cells: u64,
    /// The sum of their rows' weights.
    pub area: u64,
}

impl Size {
    /// The size of `cells` cells of one `weight`.
    #[inline(always)]
    pub fn new(cells: usize, weight: u64) -> Self {
        Self { cells: cells as u64, area: cells as u64 * weight }
    }
}

impl AddAssign for Size {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.area += other.area;
    }
}

/// The size of each pair of a class before and a class after.
pub type Tally = BTreeMap<(Cell, Cell), Size>;

/// Tallies two blocks of one shape, whose rows are contiguous and have the given `weights`.
pub fn tally(before: ArrayView2<Cell>, after: ArrayView2<Cell>, weights: &[u64]) -> Tally {
    // Nearly every pair finds its slot in this small cache; the tree takes only what is evicted.
    const SLOT_BITS: u32 = 10;
    let mut slots = [(0u32, Size::default()); 1 << SLOT_BITS];
    let mut tally = Tally::new();
    let mut evict = |(pair, size): (u32, Size)| {
        if size.cells > 0 {
            *tally.entry(((pair >> 16) as Cell, pair as Cell)).or_default() += size;
        }
    };
    Isa::best().run(
        #[inline(always)]
        || {
            for (y, &weight) in weights.iter().enumerate().take(before.nrows()) {
                let (before, after) = (contiguous(before.row(y)), contiguous(after.row(y)));
                for_each_run(
                    [before, after],
                    #[inline(always)]
                    |run| {
                        let pair = u32::from(before[run.start]) << 16 | u32::from(after[run.start]);
                        let slot = &mut slots[(pair.wrapping_mul(0x9E37_79B1) >> (32 - SLOT_BITS)) as usize];
                        if slot.0 != pair {
                            evict(std::mem::replace(slot, (pair, Size::default())));
                        }
                        slot.1 += Size::new(run.len(), weight);
                    },
                );
            }
        },
    );
    slots.into_iter().for_each(evict);
    tally
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_counting_cell_by_cell(before in map(30, 200)) {
            let after = before.slice(ndarray::s![..;-1, ..]);
            let weights: Vec<u64> = (1..=30).collect();
            let mut expected = Tally::new();
            for (at, &class) in before.indexed_iter() {
                *expected.entry((class, after[at])).or_default() += Size::new(1, weights[at.0]);
            }
            prop_assert_eq!(tally(before.view(), after, &weights), expected);
        }
    }
}
