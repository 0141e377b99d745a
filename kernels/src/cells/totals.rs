//! Counts each class in two maps and in both, which is less work than a [`tally`](super::tally).

use crate::cells::pack::NODATA_BYTE;
use crate::cells::pieces::{LANES, for_each_piece};
use crate::cells::simd::Isa;
use crate::cells::tally::{Size, Tally};
use crate::{Cell, NODATA};

/// What each class kept, lost and gained, before anything is counted.
const NO_SIZES: [[Size; 3]; NODATA_BYTE as usize] = [[Size { cells: 0, area: 0 }; 3]; NODATA_BYTE as usize];

/// Like a tally of two blocks of packed bytes, in rows of `width` with the given `weights`, except
/// that every change goes by way of nodata: it says what each class kept, lost and gained.
pub fn totals(before: &[u8], after: &[u8], width: usize, weights: &[u64]) -> Tally {
    let mut sizes = NO_SIZES;
    Isa::best().run(
        #[inline(always)]
        || add_block(before, after, width, weights, &mut sizes),
    );
    let pairs = |(class, sizes): (Cell, [Size; 3])| {
        [(class, class), (class, NODATA), (NODATA, class)].into_iter().zip(sizes)
    };
    (0..).zip(sizes).flat_map(pairs).filter(|(_, size)| size.cells > 0).collect()
}

/// The size of each class in a block of packed bytes, in rows of `width` with the given `weights`.
pub fn sizes(bytes: &[u8], width: usize, weights: &[u64]) -> impl Iterator<Item = (Cell, Size)> + use<> {
    let mut sizes = NO_SIZES;
    // With one block on both sides of its own inlined copy, the compiler drops two of the three counts.
    Isa::best().run(
        #[inline(always)]
        || add_block(bytes, bytes, width, weights, &mut sizes),
    );
    (0..).zip(sizes).map(|(class, [kept, ..])| (class, kept)).filter(|(_, size)| size.cells > 0)
}

/// Adds to what each class kept, lost and gained.
#[inline(always)]
fn add_block(before: &[u8], after: &[u8], width: usize, weights: &[u64], sizes: &mut [[Size; 3]]) {
    for_each_piece(
        width,
        weights,
        #[inline(always)]
        |piece, weight| add_piece(&before[piece.clone()], &after[piece], weight, sizes),
    );
}

#[inline(always)]
fn add_piece(before: &[u8], after: &[u8], weight: u64, sizes: &mut [[Size; 3]]) {
    let mut class = 0;
    while class != NODATA_BYTE {
        let ([was, now, kept], next) = count_and_find_next(before, after, class);
        for (size, count) in sizes[usize::from(class)].iter_mut().zip([kept, was - kept, now - kept]) {
            *size += Size::new(count, weight);
        }
        class = next;
    }
}

/// The cells of `class` before, after and in both, and the next class in either.
#[inline(always)]
fn count_and_find_next(before: &[u8], after: &[u8], class: u8) -> ([usize; 3], u8) {
    let ((before, before_end), (after, after_end)) =
        (before.as_chunks::<LANES>(), after.as_chunks::<LANES>());
    let [mut was, mut now, mut kept] = [[0u8; LANES]; 3];
    // Values up to `class` wrap around to beyond nodata.
    let mut steps = [NODATA_BYTE - 1 - class; LANES];
    let mut add = |a: &[u8; LANES], b: &[u8; LANES]| {
        for i in 0..LANES {
            was[i] = was[i].wrapping_add(u8::from(a[i] == class));
            now[i] = now[i].wrapping_add(u8::from(b[i] == class));
            kept[i] = kept[i].wrapping_add(u8::from((a[i] == class) & (b[i] == class)));
            steps[i] = steps[i].min(a[i].wrapping_sub(class + 1)).min(b[i].wrapping_sub(class + 1));
        }
    };
    let [a, b] = [before_end, after_end].map(|end| {
        let mut lanes = [NODATA_BYTE; LANES];
        lanes[..end.len()].copy_from_slice(end);
        lanes
    });
    for (a, b) in before.iter().zip(after) {
        add(a, b);
    }
    add(&a, &b);
    let sum = |lanes: [u8; LANES]| usize::from(lanes.into_iter().map(u16::from).sum::<u16>());
    ([sum(was), sum(now), sum(kept)], class + 1 + steps.into_iter().fold(u8::MAX, u8::min))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equal_counting_cell_by_cell(cells in map(90, 200), rows_alike in 1..90usize, shift in 0..3usize) {
            let before: Vec<u8> = cells.iter().map(|&cell| cell as u8).collect();
            let mut after = before.clone();
            after.rotate_left(shift.min(before.len()));
            let weights: Vec<u64> = (0..cells.nrows()).map(|row| 1 + (row / rows_alike) as u64).collect();
            let mut expected = Tally::new();
            for at in 0..before.len() {
                let [was, now] = [before[at], after[at]].map(|byte| if byte == NODATA_BYTE { NODATA } else { byte.into() });
                let pairs = if was == now { vec![(was, now)] } else { vec![(was, NODATA), (NODATA, now)] };
                for pair in pairs {
                    *expected.entry(pair).or_default() += Size::new(1, weights[at / cells.ncols()]);
                }
            }
            expected.remove(&(NODATA, NODATA));
            prop_assert_eq!(totals(&before, &after, cells.ncols(), &weights), expected);
            let alone: Tally = sizes(&before, cells.ncols(), &weights).map(|(class, size)| ((class, class), size)).collect();
            prop_assert_eq!(alone, totals(&before, &before, cells.ncols(), &weights));
        }
    }
}
