//! Finds runs of equal cells, 64 cells at a time.

use std::ops::Range;

use crate::Cell;

/// Bit `i` tells whether `a[i]` differs from `b[i]`, for the first 64 cells that both have.
#[inline(always)]
pub(crate) fn differences<T: Copy + PartialEq>(a: &[T], b: &[T]) -> u64 {
    let (Some(a), Some(b)) = (a.first_chunk::<64>(), b.first_chunk::<64>()) else {
        let pairs = a.iter().zip(b).enumerate();
        return pairs.fold(0, |bits, (i, (a, b))| bits | u64::from(a != b) << i);
    };
    let mut flags = [0u8; 64];
    for i in 0..64 {
        flags[i] = u8::from(a[i] != b[i]);
    }
    let mut bits = 0;
    for (i, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the low bit of each byte into the top byte.
        bits |= (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * i);
    }
    bits
}

/// The positions of the set bits, lowest first.
#[inline(always)]
pub(crate) fn set_bits(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let position = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        position
    })
}

/// Visits, from the left, each longest stretch over which none of `rows` changes. The rows are
/// equally long.
#[inline(always)]
pub fn for_each_run<const N: usize>(rows: [&[Cell]; N], mut visit: impl FnMut(Range<usize>)) {
    let length = rows[0].len();
    let mut start = 0;
    for offset in (1..length).step_by(64) {
        let mut changes = 0;
        for row in rows {
            changes |= differences(&row[offset..], &row[offset - 1..]);
        }
        for bit in set_bits(changes) {
            visit(start..offset + bit);
            start = offset + bit;
        }
    }
    if length > 0 {
        visit(start..length);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::config())]
        #[test]
        fn runs_are_the_groups_of_equal_cells(row in prop::collection::vec(0..3u16, 0..300)) {
            let mut found = Vec::new();
            for_each_run([&row], |run| found.push(&row[run]));
            prop_assert_eq!(found, row.chunk_by(|a, b| a == b).collect::<Vec<_>>());
        }
    }
}
