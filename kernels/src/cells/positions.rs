//! Lists the set bits of words without a branch for each.
//!
//! A loop over the bits of a word ends after a number of turns that the processor cannot guess. Listing
//! the positions of many words first makes one long loop of them.

/// The positions of the set bits of each byte, and then zeros.
static OF_BYTE: [[u8; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < 256 {
        let (mut bits, mut count) = (byte as u8, 0);
        while bits != 0 {
            table[byte][count] = bits.trailing_zeros() as u8;
            (bits, count) = (bits & (bits - 1), count + 1);
        }
        byte += 1;
    }
    table
};

/// Appends the positions of the set `bits`, lowest first. That of the lowest bit would be `first`.
#[inline(always)]
pub(crate) fn append_positions(positions: &mut Vec<u32>, first: usize, bits: u64) {
    positions.reserve(64);
    let (start, mut length) = (positions.as_mut_ptr(), positions.len());
    for (first, byte) in (first as u32..).step_by(8).zip(bits.to_le_bytes()) {
        let eight: [u32; 8] = std::array::from_fn(|i| first + u32::from(OF_BYTE[usize::from(byte)][i]));
        // SAFETY: the earlier bytes added at most 56 positions, so these eight lie in the room reserved.
        unsafe { start.add(length).cast::<[u32; 8]>().write(eight) };
        length += byte.count_ones() as usize;
    }
    // SAFETY: all positions up to `length` were written.
    unsafe { positions.set_len(length) };
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::testing::config())]
        #[test]
        fn equal_testing_each_bit(words in prop::collection::vec(prop_oneof![any::<u64>(), Just(0), Just(u64::MAX)], 0..9)) {
            let mut positions = Vec::new();
            words.iter().enumerate().for_each(|(index, &bits)| append_positions(&mut positions, 64 * index, bits));
            let is_set = |&at: &u32| words[at as usize / 64] >> (at % 64) & 1 == 1;
            prop_assert_eq!(positions, (0..64 * words.len() as u32).filter(is_set).collect::<Vec<_>>());
        }
    }
}
