//! The commonest class of each square block of cells.

use ndarray::{Array2, ArrayView2, s};

use crate::cells::lanes::{
    CHUNK, Histogram, Lane, Span, contiguous, count_shifted, list_classes, padded, sum_shifted,
};
use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// The outcome for one block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    /// The commonest class, or nodata if no cell holds one.
    pub class: Cell,
    /// How many cells hold data.
    pub valid: u32,
}

const EMPTY: Block = Block { class: NODATA, valid: 0 };

/// Reduces `cells`, whose sides are multiples of `factor`, to one [`Block`] per `factor` x
/// `factor` cells. Among tied classes, the one with the lowest `rank` wins.
pub fn aggregate(cells: ArrayView2<Cell>, factor: usize, rank: &[u32], isa: Isa) -> Array2<Block> {
    let cells = cells.as_standard_layout();
    isa.run(
        #[inline(always)]
        || {
            match factor {
                _ if !rank.is_sorted() => {}
                _ if cells.is_empty() => {}
                2 => return by_pairs::<2>(cells.view()),
                3 => return by_pairs::<3>(cells.view()),
                4 => return by_pairs::<4>(cells.view()),
                _ => {}
            }
            let span = Span::of(cells.as_slice().expect("standard layout"));
            match span.count.max(factor * factor) {
                ..=0xFF => reduce::<u8>(cells.view(), span, factor, rank),
                0x100..=0xFFFF => reduce::<u16>(cells.view(), span, factor, rank),
                _ => reduce::<u32>(cells.view(), span, factor, rank),
            }
        },
    )
}

/// Compares the cells of a block with each other, which for small blocks is quick however many classes there are.
/// The lowest class wins a tie.
#[inline(always)]
fn by_pairs<const SIDE: usize>(cells: ArrayView2<Cell>) -> Array2<Block> {
    const LANES: usize = 64;
    let shape = (cells.nrows() / SIDE, cells.ncols() / SIDE);
    let mut blocks = Vec::with_capacity(shape.0 * shape.1);
    // For each place in a block, the cell that each of some blocks has there.
    let mut places = [[[NODATA; LANES]; SIDE]; SIDE];
    for y in 0..shape.0 {
        for first in (0..shape.1).step_by(LANES) {
            let count = (shape.1 - first).min(LANES);
            for (dy, places) in places.iter_mut().enumerate() {
                let row = &contiguous(cells.row(y * SIDE + dy)).as_chunks::<SIDE>().0[first..][..count];
                for lane in 0..count {
                    for dx in 0..SIDE {
                        places[dx][lane] = row[lane][dx];
                    }
                }
            }
            let places = places.as_flattened();
            let (mut winners, mut most, mut valid) = ([NODATA; LANES], [0i16; LANES], [0u16; LANES]);
            for (index, own) in places.iter().enumerate() {
                // The first cell of a class gets all its votes.
                let mut votes = [1i16; LANES];
                for later in &places[index + 1..] {
                    for lane in 0..LANES {
                        votes[lane] += i16::from(later[lane] == own[lane]);
                    }
                }
                for lane in 0..LANES {
                    let votes = if own[lane] == NODATA { 0 } else { votes[lane] };
                    let unbeaten =
                        if votes == most[lane] { own[lane].min(winners[lane]) } else { winners[lane] };
                    winners[lane] = if votes > most[lane] { own[lane] } else { unbeaten };
                    most[lane] = most[lane].max(votes);
                    valid[lane] += u16::from(own[lane] != NODATA);
                }
            }
            blocks.extend(
                winners[..count]
                    .iter()
                    .zip(&valid)
                    .map(|(&class, &valid)| Block { class, valid: valid.into() }),
            );
        }
    }
    Array2::from_shape_vec(shape, blocks).expect("sized from the shape")
}

#[inline(always)]
fn reduce<T: Lane>(cells: ArrayView2<Cell>, span: Span, factor: usize, rank: &[u32]) -> Array2<Block> {
    /// Beyond this many classes in a row of blocks, counting cell by cell is the cheaper way.
    const MOST_CLASSES: usize = 48;
    let width = cells.ncols();
    let mut result = Array2::from_elem((cells.nrows() / factor, width / factor), EMPTY);
    let down: Vec<usize> = (0..factor).map(|row| row * width).collect();
    let across: Vec<usize> = (0..factor).collect();
    let zeros = |length: usize| vec![T::default(); padded(length)];
    let mut columns = zeros(width + factor + CHUNK);
    let [mut votes, mut best, mut valid, mut winners] = [(); 4].map(|()| zeros(width));
    let (mut plane, mut classes) = (Vec::new(), Vec::new());
    let mut histogram = Histogram::new(span);

    for (y, mut row) in result.rows_mut().into_iter().enumerate() {
        let band = cells.slice(s![y * factor..(y + 1) * factor, ..]);
        span.load(band, &mut plane);
        if !list_classes(&plane, MOST_CLASSES, &mut classes) {
            for (x, block) in row.iter_mut().enumerate() {
                for cells in band.rows() {
                    histogram.add(&contiguous(cells)[x * factor..][..factor]);
                }
                *block = count_by_cell(&mut histogram, rank);
            }
            continue;
        }
        classes.sort_by_key(|&class| rank[usize::from(span.cell(class))]);
        best.fill(T::default());
        valid.fill(T::default());
        winners.fill(T::MAX);
        for &class in &classes {
            count_shifted(&plane, class, &down, &mut columns[..padded(width)]);
            sum_shifted(&columns, &across, &mut votes);
            for (((winner, best), valid), &votes) in
                winners.iter_mut().zip(&mut best).zip(&mut valid).zip(&votes)
            {
                *winner = if votes > *best { class } else { *winner };
                *best = votes.max(*best);
                *valid = valid.plus(votes);
            }
        }
        for (x, block) in row.iter_mut().enumerate() {
            *block = Block { class: span.cell(winners[x * factor]), valid: valid[x * factor].into() };
        }
    }
    result
}

fn count_by_cell(histogram: &mut Histogram, rank: &[u32]) -> Block {
    let (mut block, mut best) = (EMPTY, (0, 0));
    histogram.drain(|class, votes| {
        let standing = (votes, u32::MAX - rank[usize::from(class)]);
        if standing > best {
            (best, block.class) = (standing, class);
        }
        block.valid += votes;
    });
    block
}

/// How many cells of each `factor` x `factor` block hold `class`, for a factor below 256.
pub fn count_class(cells: ArrayView2<Cell>, factor: usize, class: Cell) -> Array2<u16> {
    let mut counts = Array2::zeros((cells.nrows() / factor, cells.ncols() / factor));
    let cells = cells.as_standard_layout();
    for (y, row) in cells.rows().into_iter().enumerate() {
        for (count, block) in counts.row_mut(y / factor).iter_mut().zip(contiguous(row).chunks(factor)) {
            *count += block.iter().map(|&cell| u16::from(cell == class)).sum::<u16>();
        }
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_the_plain_definition(cells in map(40, 200), factor in prop_oneof![2..5usize, 1..19usize], reversed: bool) {
            let (rows, columns) = (cells.nrows() / factor, cells.ncols() / factor);
            let cells = cells.slice(s![..rows * factor, ..columns * factor]);
            let rank: Vec<u32> = (0..u32::from(NODATA)).map(|c| if reversed { 70_000 - c } else { c }).collect();
            let block = |(y, x): (usize, usize)| cells.slice(s![y * factor.., x * factor..]).slice_move(s![..factor, ..factor]);
            let count = |at, class| block(at).iter().filter(|&&cell| cell == class).count();
            let expected = Array2::from_shape_fn((rows, columns), |at| {
                let data = || block(at).into_iter().copied().filter(|&cell| cell != NODATA);
                let class = data().min_by_key(|&class| (-(count(at, class) as i64), rank[usize::from(class)]));
                Block { class: class.unwrap_or(NODATA), valid: data().count() as u32 }
            });
            for isa in [Isa::PORTABLE, Isa::best()] {
                prop_assert_eq!(&aggregate(cells, factor, &rank, isa), &expected);
            }
            let counts = Array2::from_shape_fn((rows, columns), |at| count(at, 1) as u16);
            prop_assert_eq!(count_class(cells, factor, 1), counts);
        }
    }
}
