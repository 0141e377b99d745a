//! A bit for each cell of a window, and morphology on 64 cells at a time.

use crate::Cell;
use crate::cells::runs::{differences, first_bits, set_bits};
use crate::cells::simd::Isa;

/// Cells are numbered row by row, so a step in any direction is an offset. Beyond the ends all is unset.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bits(pub Vec<u64>);

impl Bits {
    pub fn none(cells: usize) -> Self {
        Self(vec![0; cells.div_ceil(64)])
    }

    pub fn all(cells: usize) -> Self {
        Self((0..cells).step_by(64).map(|at| first_bits(cells - at)).collect())
    }

    /// The cells that equal the one `offset` away.
    pub fn alike(cells: &[Cell], offset: isize) -> Self {
        let (ahead, mut bits) =
            (cells.get(offset.unsigned_abs()..).unwrap_or_default(), Self::none(cells.len()));
        Isa::best().run(
            #[inline(always)]
            || {
                for (word, at) in bits.0.iter_mut().zip((0..ahead.len()).step_by(64)) {
                    *word = !differences(&cells[at..], &ahead[at..]) & first_bits(ahead.len() - at);
                }
            },
        );
        if offset < 0 { bits.shifted(offset) } else { bits }
    }

    /// The cells that hold `class`.
    pub fn of_class(cells: &[Cell], class: Cell) -> Self {
        let word = |cells: &[Cell]| !differences(cells, &[class; 64]) & first_bits(cells.len());
        Self(cells.chunks(64).map(word).collect())
    }

    /// The cells whose class is `listed`.
    pub fn of_classes(cells: &[Cell], listed: &[bool]) -> Self {
        // Comparing 64 cells at once beats looking each up, unless there are many classes.
        const FEW: usize = 6;
        let classes: Vec<Cell> =
            (0..).zip(listed).filter(|(_, listed)| **listed).map(|(class, _)| class).collect();
        if classes.len() <= FEW {
            return classes
                .into_iter()
                .fold(Self::none(cells.len()), |bits, class| bits.or(&Self::of_class(cells, class), 0));
        }
        let add =
            |bits: u64, &cell: &Cell| 2 * bits + u64::from(listed.get(usize::from(cell)) == Some(&true));
        Self(cells.chunks(64).map(|cells| cells.iter().rev().fold(0, add)).collect())
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> bool {
        self.0[at / 64] >> (at % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn set(&mut self, at: usize, value: bool) {
        self.0[at / 64] = self.0[at / 64] & !(1 << (at % 64)) | u64::from(value) << (at % 64);
    }

    #[inline(always)]
    pub fn count(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    /// Makes nodata of the `cells` that are not set.
    pub fn keep_only(&self, cells: &mut [Cell]) {
        const LANES: [Cell; 16] =
            [1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, 32768];
        let ((whole, rest), length) = (cells.as_chunks_mut::<16>(), self.0.len());
        let bits = |chunk: usize| (self.0[(chunk / 4).min(length - 1)] >> (16 * (chunk % 4))) as Cell;
        let mask = |cells: &mut [Cell], bits: Cell| {
            cells
                .iter_mut()
                .zip(LANES)
                .for_each(|(cell, lane)| *cell |= if bits & lane == 0 { crate::NODATA } else { 0 });
        };
        whole.iter_mut().enumerate().for_each(|(chunk, cells)| mask(cells, bits(chunk)));
        mask(rest, bits(whole.len()));
    }

    pub fn ones(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(word, &bits)| set_bits(bits).map(move |bit| 64 * word + bit))
    }

    /// Combines each bit with the bit of `other` that lies `offset` away.
    fn combine(&mut self, other: &Self, offset: isize, operation: impl Fn(u64, u64) -> u64) {
        Isa::best().run(
            #[inline(always)]
            || self.combine_words(other, offset, operation),
        );
    }

    #[inline(always)]
    fn combine_words(&mut self, other: &Self, offset: isize, operation: impl Fn(u64, u64) -> u64) {
        let (words, bit, length) =
            (offset.div_euclid(64), offset.rem_euclid(64) as u32, self.0.len() as isize);
        let carried = if bit == 0 { 0 } else { u64::MAX };
        let joined = |low: u64, high: u64| low >> bit | (high << ((64 - bit) % 64)) & carried;
        let start = (-words).clamp(0, length);
        let inner = start as usize..(other.0.len() as isize - 1 - words).clamp(start, length) as usize;
        let word_at = |index: usize| other.0.get(index.wrapping_add_signed(words)).copied().unwrap_or(0);
        // All but one word at each end lie wholly beyond `other`.
        let straddling = [inner.start.wrapping_sub(1), inner.end].map(|index| {
            self.0
                .get(index)
                .map(|&own| (index, operation(own, joined(word_at(index), word_at(index.wrapping_add(1))))))
        });
        self.0[..inner.start].iter_mut().for_each(|word| *word = operation(*word, 0));
        self.0[inner.end..].iter_mut().for_each(|word| *word = operation(*word, 0));
        straddling.into_iter().flatten().for_each(|(index, word)| self.0[index] = word);
        if !inner.is_empty() {
            let ahead = &other.0[inner.start.wrapping_add_signed(words)..];
            for ((word, &low), &high) in self.0[inner].iter_mut().zip(ahead).zip(&ahead[1..]) {
                *word = operation(*word, joined(low, high));
            }
        }
    }

    pub fn and(mut self, other: &Self, offset: isize) -> Self {
        self.combine(other, offset, |own, other| own & other);
        self
    }

    pub fn and_not(mut self, other: &Self, offset: isize) -> Self {
        self.combine(other, offset, |own, other| own & !other);
        self
    }

    pub fn or(mut self, other: &Self, offset: isize) -> Self {
        self.combine(other, offset, |own, other| own | other);
        self
    }

    /// Takes the bits of `other` that lie `offset` away.
    pub fn copy_from(&mut self, other: &Self, offset: isize) {
        self.combine(other, offset, |_, other| other);
    }

    /// For each cell, the bit that lies `offset` away.
    pub fn shifted(&self, offset: isize) -> Self {
        Self(vec![0; self.0.len()]).or(self, offset)
    }

    /// The cells from which `count` in a row are set, each `step` after the last.
    pub fn eroded(self, step: isize, count: usize) -> Self {
        doubling(count).fold(self, |bits, steps| bits.clone().and(&bits, steps * step))
    }

    /// The cells within `reach` rows and columns of one that is set, in rows of `stride` cells.
    pub fn around(&self, stride: usize, reach: usize) -> Self {
        let (down, half) = (stride as isize, reach + 1);
        self.clone().dilated(1, half).dilated(-1, half).dilated(down, half).dilated(-down, half)
    }

    /// Sets `count` cells in a row from each that is set, each `step` after the last.
    pub fn dilated(self, step: isize, count: usize) -> Self {
        doubling(count).fold(self, |bits, steps| bits.clone().or(&bits, -steps * step))
    }
}

/// The shifts that take a row of one cell to a row of `count`.
fn doubling(count: usize) -> impl Iterator<Item = isize> {
    let covered = std::iter::successors(Some(1), |covered| Some(2 * covered));
    covered
        .take_while(move |&covered| covered < count)
        .map(move |covered: usize| covered.min(count - covered) as isize)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn planes_follow_their_definitions(cells in map(12, 40), offset in -200..200isize, count in 1..7usize) {
            let cells = cells.as_slice().unwrap();
            let alike = |at: usize| at < cells.len() && cells.get(at.wrapping_add_signed(offset)) == Some(&cells[at]);
            let bits = Bits::alike(cells, offset);
            let (eroded, dilated) = (bits.clone().eroded(3, count), bits.clone().dilated(3, count));
            let listed: Vec<_> = (0..4 * count).map(|class| class % 2 == 0).collect();
            let listed_bits = Bits::of_classes(cells, &listed);
            for at in 0..cells.len() {
                prop_assert_eq!(bits.get(at), alike(at));
                prop_assert_eq!(Bits::of_class(cells, cells[0]).get(at), cells[at] == cells[0]);
                prop_assert_eq!(listed_bits.get(at), listed.get(usize::from(cells[at])) == Some(&true));
                prop_assert_eq!(bits.shifted(offset).get(at), alike(at.wrapping_add_signed(offset)));
                prop_assert_eq!(eroded.get(at), (0..count).all(|step| alike(at + 3 * step)));
                prop_assert_eq!(dilated.get(at), (0..count).any(|step| alike(at.wrapping_sub(3 * step))));
            }
        }
    }
}
