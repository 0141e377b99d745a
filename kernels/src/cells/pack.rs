//! Converts between cells and bytes, which hold most maps in half the memory.

use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// The byte that stands for [`NODATA`].
pub const NODATA_BYTE: u8 = u8::MAX;

/// Appends `cells` as bytes. Returns false, having appended nonsense, if a class does not fit.
#[inline]
pub fn narrow(cells: &[Cell], bytes: &mut Vec<u8>) -> bool {
    bytes.extend(cells.iter().map(|&cell| cell as u8));
    // Adding one wraps NODATA to zero, and takes what does not fit into the high byte.
    cells.iter().fold(0, |bits, cell| bits | cell.wrapping_add(1)) <= Cell::from(NODATA_BYTE)
}

/// Reverses [`narrow`], appending to `cells`.
#[inline]
pub fn widen(bytes: &[u8], cells: &mut Vec<Cell>) {
    cells.extend(bytes.iter().copied().map(widened));
}

/// Reverses [`narrow`] for a rectangle of `width` columns. The rows of `bytes` and of `cells` start `strides` apart,
/// and `bytes` ends with the last.
pub fn widen_rows(bytes: &[u8], cells: &mut [Cell], strides: [usize; 2], width: usize) {
    Isa::best().run(
        #[inline(always)]
        || {
            for (bytes, cells) in bytes.chunks(strides[0]).zip(cells.chunks_mut(strides[1])) {
                cells[..width]
                    .iter_mut()
                    .zip(&bytes[..width])
                    .for_each(|(cell, &byte)| *cell = widened(byte));
            }
        },
    );
}

#[inline(always)]
fn widened(byte: u8) -> Cell {
    Cell::from(byte.wrapping_add(1)).wrapping_add(NODATA)
}

/// The one value that fills `values`, if there is one.
pub fn uniform<T: Copy + PartialEq>(values: &[T]) -> Option<T> {
    let first = *values.first()?;
    let all_first = |chunk: &[T]| chunk.iter().fold(true, |all, &value| all & (value == first));
    values.chunks(256).all(all_first).then_some(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_hold_classes_up_to_254_and_nodata() {
        let cells = [0, 7, 254, NODATA];
        let (mut bytes, mut again) = (Vec::new(), Vec::new());
        assert!(narrow(&cells, &mut bytes));
        widen(&bytes, &mut again);
        assert_eq!(again, cells);
        widen_rows(&bytes[1..], &mut again, [2, 3], 1);
        assert_eq!(again, [7, 7, 254, NODATA]);
        assert!(!narrow(&[0, 255], &mut bytes));
    }

    #[test]
    fn one_odd_value_at_the_end_breaks_uniformity() {
        let mut values = vec![4u8; 1000];
        assert_eq!(uniform(&values), Some(4));
        values[999] = 5;
        assert_eq!(uniform(&values), None);
    }
}
