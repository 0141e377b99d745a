//! Finds runs of equal cells, 64 cells at a time.

use std::ops::Range;

use crate::Cell;
use crate::cells::positions::append_positions;
use crate::cells::simd::Isa;

/// A value that can be compared 64 at a time.
pub(crate) trait Compared: Copy + PartialEq {
    /// Bit `i` tells whether `a[i]` differs from `b[i]`.
    fn differences(a: &[Self; 64], b: &[Self; 64]) -> u64;
}

/// The compiler does not find the instruction that gathers a bit from each lane.
#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Cell, Compared};

    impl Compared for u8 {
        #[inline(always)]
        fn differences(a: &[u8; 64], b: &[u8; 64]) -> u64 {
            let (a, b): ([__m128i; 4], [__m128i; 4]) = (bytemuck::cast(*a), bytemuck::cast(*b));
            // SAFETY: every x86-64 processor has SSE2.
            let same = |i: usize| unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(a[i], b[i])) } as u64;
            !(same(0) | same(1) << 16 | same(2) << 32 | same(3) << 48)
        }
    }

    impl Compared for Cell {
        #[inline(always)]
        fn differences(a: &[Cell; 64], b: &[Cell; 64]) -> u64 {
            // SAFETY: the processor has AVX2.
            if is_x86_feature_detected!("avx2") { unsafe { with_avx2(a, b) } } else { with_sse2(a, b) }
        }
    }

    #[inline(never)]
    pub(super) fn with_sse2(a: &[Cell; 64], b: &[Cell; 64]) -> u64 {
        let (a, b): ([__m128i; 8], [__m128i; 8]) = (bytemuck::cast(*a), bytemuck::cast(*b));
        // SAFETY: every x86-64 processor has SSE2.
        let same = |i: usize| unsafe {
            let (low, high) = (_mm_cmpeq_epi16(a[i], b[i]), _mm_cmpeq_epi16(a[i + 1], b[i + 1]));
            _mm_movemask_epi8(_mm_packs_epi16(low, high))
        } as u64;
        !(same(0) | same(2) << 16 | same(4) << 32 | same(6) << 48)
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    fn with_avx2(a: &[Cell; 64], b: &[Cell; 64]) -> u64 {
        let (a, b): ([__m256i; 4], [__m256i; 4]) = (bytemuck::cast(*a), bytemuck::cast(*b));
        let same = |i: usize| {
            let (low, high) = (_mm256_cmpeq_epi16(a[i], b[i]), _mm256_cmpeq_epi16(a[i + 1], b[i + 1]));
            // Packing interleaves the halves of the two registers.
            let in_order = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packs_epi16(low, high));
            u64::from(_mm256_movemask_epi8(in_order) as u32)
        };
        !(same(0) | same(2) << 32)
    }
}

#[cfg(not(target_arch = "x86_64"))]
impl<T: Copy + PartialEq> Compared for T {
    #[inline(always)]
    fn differences(a: &[T; 64], b: &[T; 64]) -> u64 {
        portable_differences(a, b)
    }
}

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_differences<T: Copy + PartialEq>(a: &[T; 64], b: &[T; 64]) -> u64 {
    let flags: [u8; 64] = std::array::from_fn(|i| u8::from(a[i] != b[i]));
    let mut bits = 0;
    for (i, eight) in flags.as_chunks::<8>().0.iter().enumerate() {
        // The product gathers the low bit of each byte into the top byte.
        bits |= (u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * i);
    }
    bits
}

/// Bit `i` tells whether `a[i]` differs from `b[i]`, for the first 64 cells that both have.
#[inline(always)]
pub(crate) fn differences<T: Compared>(a: &[T], b: &[T]) -> u64 {
    if let (Some(a), Some(b)) = (a.first_chunk(), b.first_chunk()) {
        return T::differences(a, b);
    }
    let length = a.len().min(b.len());
    if length == 0 {
        return 0;
    }
    let padded = |values: &[T]| {
        let mut chunk = [a[0]; 64];
        chunk[..length].copy_from_slice(&values[..length]);
        chunk
    };
    T::differences(&padded(a), &padded(b))
}

/// A bit for each of the first 64 of `cells`, of which there is at least one.
#[inline(always)]
pub(crate) fn first_bits(cells: usize) -> u64 {
    u64::MAX >> (64 - cells.min(64))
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

/// Stretches that cover the cells of `rows` in which `a` and `b` differ. Neither changes within a
/// stretch, and a stretch is cut at every 64th cell of its row.
pub(crate) fn changed_runs<R: Iterator<Item = Range<usize>>>(
    a: &[Cell],
    b: &[Cell],
    rows: R,
) -> impl Iterator<Item = Range<usize>> + use<R> {
    let (mut firsts, mut lasts) = (Vec::new(), Vec::new());
    Isa::best().run(
        #[inline(always)]
        || {
            for row in rows {
                for offset in row.clone().step_by(64) {
                    let (a, b, length) = (&a[offset..], &b[offset..], (row.end - offset).min(64));
                    let changed = differences(a, b) & first_bits(length);
                    if changed != 0 {
                        let ends = differences(a, &a[1..]) | differences(b, &b[1..]) | 1 << (length - 1);
                        append_positions(&mut firsts, offset, changed & (ends << 1 | 1));
                        append_positions(&mut lasts, offset, changed & ends);
                    }
                }
            }
        },
    );
    firsts.into_iter().zip(lasts).map(|(first, last)| first as usize..last as usize + 1)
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

        #[test]
        fn every_path_finds_the_same_differences(pairs in prop::collection::vec((0..2u16, 0..2u16), 0..80), shift in 0..16) {
            let (a, b): (Vec<Cell>, Vec<Cell>) = pairs.iter().map(|&(a, b)| (a << shift, b << shift)).unzip();
            let expected = pairs.iter().take(64).enumerate().fold(0, |bits, (i, (a, b))| bits | u64::from(a != b) << i);
            let bytes = |row: &[Cell]| row.iter().map(|&cell| u8::from(cell > 0) << (shift % 8)).collect::<Vec<_>>();
            prop_assert_eq!(differences(&a, &b), expected);
            prop_assert_eq!(differences(&bytes(&a), &bytes(&b)), expected);
            if let (Some(a), Some(b)) = (a.first_chunk(), b.first_chunk()) {
                prop_assert_eq!(portable_differences(a, b), expected);
                #[cfg(target_arch = "x86_64")]
                prop_assert_eq!(x86::with_sse2(a, b), expected);
            }
        }

        #[test]
        fn changed_runs_cover_the_changed_cells(pairs in prop::collection::vec((0..2u16, 0..3u16), 0..300)) {
            let (a, b): (Vec<Cell>, Vec<Cell>) = pairs.iter().copied().unzip();
            let mut found = Vec::new();
            let rows = [0..a.len() / 3, a.len() / 3..a.len()];
            for run in changed_runs(&a, &b, rows.into_iter()) {
                found.extend(run.clone().map(|at| (at, pairs[run.start])));
            }
            prop_assert_eq!(found, pairs.into_iter().enumerate().filter(|(_, (a, b))| a != b).collect::<Vec<_>>());
        }
    }
}
