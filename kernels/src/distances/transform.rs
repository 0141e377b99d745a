//! Distance transforms whose cost does not depend on the distance.
//!
//! A first pass finds the nearest source in each column. A second pass along each row weighs rows
//! against columns, so every row can have a cell shape of its own, as on a grid in degrees.
//! Distances are whole numbers, so ties fall the same way in every window.

use ndarray::{Array2, ArrayView2};

use crate::cells::lanes::contiguous;
use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// The rows and columns of a halo.
pub type Margin = (usize, usize);

/// The cells within a distance of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reach {
    /// The squares of a cell's width, of its height, and of the distance.
    across: u64,
    down: u64,
    limit: u64,
    square: bool,
}

impl Reach {
    /// The cells, of a `width` and a `height`, whose centres are at most `distance` away. The
    /// distance spans at most 2,000 cells.
    pub fn disc(width: f64, height: f64, distance: f64) -> Self {
        let squared = |length: f64| (length / width.max(height)).powi(2) * f64::from(1 << 20);
        // All rounding favours the reach, so that three cells of 30 m are within 90 m.
        let (across, down) = ((squared(width) as u64).max(1), (squared(height) as u64).max(1));
        Self { across, down, limit: (squared(distance) * (1.0 + 1e-9)) as u64, square: false }
    }

    /// The cells that are within the same distance along both axes.
    pub fn squared_off(self) -> Self {
        Self { square: true, ..self }
    }

    /// The least disc that holds this reach.
    pub fn enclosing_disc(self) -> Self {
        Self { limit: self.limit << u32::from(self.square), square: false, ..self }
    }

    /// The same shape at one `divisor`th of the distance.
    pub fn divided(self, divisor: u64) -> Self {
        Self { limit: self.limit / (divisor * divisor), ..self }
    }

    /// A disc up to half a cell larger, which has no single cells sticking out along the axes.
    pub(crate) fn blunted(self) -> Self {
        Self { limit: self.limit + (self.limit * self.across.min(self.down)).isqrt(), ..self }
    }

    /// How many rows and columns it reaches.
    pub fn margin(self) -> Margin {
        ((self.limit / self.down).isqrt() as usize, (self.limit / self.across).isqrt() as usize)
    }

    /// The square of the distance to a cell so many rows and columns away, in a unit of its own.
    pub fn measure(self, rows: usize, columns: usize) -> u64 {
        self.down * (rows * rows) as u64 + self.across * (columns * columns) as u64
    }

    /// Whether a disc reaches that cell.
    pub(crate) fn holds(self, rows: usize, columns: usize) -> bool {
        self.measure(rows, columns) <= self.limit
    }

    /// That distance as a share of the reach.
    pub(crate) fn share(self, rows: usize, columns: usize) -> f64 {
        (self.measure(rows, columns) as f64 / self.limit as f64).sqrt()
    }

    /// For each distance in rows, how many cells it covers from the centre to one side; then zero.
    fn half_widths(self) -> Vec<u32> {
        let columns = |rows| (self.limit - self.measure(if self.square { 0 } else { rows }, 0)) / self.across;
        (0..=self.margin().0).map(|rows| columns(rows).isqrt() as u32 + 1).chain([0]).collect()
    }
}

/// The least halo that serves all of `reaches`.
pub fn margin_of(reaches: &[Reach]) -> Margin {
    reaches.iter().map(|reach| reach.margin()).fold((0, 0), |a, b| (a.0.max(b.0), a.1.max(b.1)))
}

/// One row of distance in an entry of [`nearest_in_columns`].
const ROW: u32 = 1 << 16;

/// For the rows inside a halo of `margin` rows: the distance to the nearest source in the same
/// column in the high half of each entry, and its class in the low half.
fn nearest_in_columns(sources: ArrayView2<Cell>, margin: usize) -> Vec<u32> {
    let (height, width) = (sources.nrows() - 2 * margin, sources.ncols());
    let mut nearest = vec![u32::MAX; height * width];
    Isa::best().run(
        #[inline(always)]
        || {
            for downward in [true, false] {
                let mut carried = vec![u32::MAX; width];
                for step in 0..margin + height {
                    let y = if downward { step } else { sources.nrows() - 1 - step };
                    for (entry, &cell) in carried.iter_mut().zip(contiguous(sources.row(y))) {
                        *entry = if cell == NODATA { entry.saturating_add(ROW) } else { cell.into() };
                    }
                    if step >= margin {
                        for (best, &entry) in nearest[(y - margin) * width..].iter_mut().zip(&carried) {
                            *best = entry.min(*best);
                        }
                    }
                }
            }
        },
    );
    nearest
}

/// Which cells inside the halo have a source within reach. Every cell but nodata is a source, and
/// `reaches` has an entry for each row of the result.
pub fn within(sources: ArrayView2<Cell>, margin: Margin, reaches: &[Reach]) -> Array2<bool> {
    let width = sources.ncols() - 2 * margin.1;
    let mut covered = Vec::with_capacity(reaches.len() * width);
    let (mut half_widths, mut line) = (Vec::new(), vec![false; sources.ncols()]);
    for (y, row) in nearest_in_columns(sources, margin.0).chunks(sources.ncols()).enumerate() {
        if y == 0 || reaches[y] != reaches[y - 1] {
            half_widths = reaches[y].half_widths();
        }
        let half_width =
            |entry: u32| half_widths[((entry / ROW) as usize).min(half_widths.len() - 1)] as usize;
        // Each sweep carries how far the sources behind it reach.
        let mut end = 0;
        for (x, (cell, &entry)) in line.iter_mut().zip(row).enumerate() {
            end = end.max(x + half_width(entry));
            *cell = x < end;
        }
        end = 0;
        for (x, (cell, &entry)) in line.iter_mut().zip(row).rev().enumerate() {
            end = end.max(x + half_width(entry));
            *cell |= x < end;
        }
        covered.extend_from_slice(&line[margin.1..][..width]);
    }
    Array2::from_shape_vec((reaches.len(), width), covered).expect("a reach for each row")
}

/// The cells inside a halo of twice the `margin` that stay covered when the sources grow and shrink
/// again. `reaches` has an entry for each row inside a halo of one `margin`.
pub fn closing(sources: ArrayView2<Cell>, margin: Margin, reaches: &[Reach]) -> Array2<bool> {
    let open = within(sources, margin, reaches).mapv(|covered| if covered { NODATA } else { 0 });
    within(open.view(), margin, &reaches[margin.0..reaches.len() - margin.0]).mapv_into(|near| !near)
}

/// The class of the nearest source for each cell inside the halo, the lowest among equals, or
/// nodata if none is within reach. `reaches` has a disc for each row of the result.
pub fn nearest(sources: ArrayView2<Cell>, margin: Margin, reaches: &[Reach]) -> Array2<Cell> {
    let width = sources.ncols() - 2 * margin.1;
    let mut classes = Array2::from_elem((reaches.len(), width), NODATA);
    let (columns, mut envelope) = (nearest_in_columns(sources, margin.0), Vec::new());
    for ((row, &reach), mut classes) in columns.chunks(sources.ncols()).zip(reaches).zip(classes.rows_mut()) {
        lower_envelope(row, reach, &mut envelope);
        let mut current = 0;
        for (x, class) in (margin.1..).zip(classes.as_slice_mut().expect("rows are contiguous")) {
            if row[x] < ROW {
                *class = row[x] as Cell;
                continue;
            }
            while envelope.get(current + 1).is_some_and(|next| next.from <= x as i64) {
                current += 1;
            }
            let value = envelope.get(current).map_or(i64::MAX, |parabola| parabola.at(x as i64, reach));
            if (value >> 16) as u64 <= reach.limit {
                *class = value as Cell;
            }
        }
    }
    classes
}

/// The squared distance to one source along a row, with its class in the lowest 16 bits.
struct Parabola {
    column: i64,
    floor: i64,
    /// The first column at which it is the lowest.
    from: i64,
}

impl Parabola {
    fn at(&self, x: i64, reach: Reach) -> i64 {
        self.floor + ((reach.across as i64 * (x - self.column).pow(2)) << 16)
    }
}

/// The second phase of Meijster, Roerdink and Hesselink's transform. It holds between sources only.
fn lower_envelope(row: &[u32], reach: Reach, envelope: &mut Vec<Parabola>) {
    envelope.clear();
    let most_rows = reach.margin().0;
    for (x, &entry) in row.iter().enumerate() {
        let rows = (entry / ROW) as usize;
        let hidden = rows == 0 && x > 0 && row[x - 1] < ROW && row.get(x + 1).is_some_and(|&next| next < ROW);
        if rows > most_rows || hidden {
            continue;
        }
        let floor = (reach.measure(rows, 0) << 16) as i64 + i64::from(entry % ROW);
        let mut new = Parabola { column: x as i64, floor, from: 0 };
        while envelope.pop_if(|last| new.at(last.from, reach) <= last.at(last.from, reach)).is_some() {}
        if let Some(last) = envelope.last() {
            let slope = (2 * reach.across as i64 * (new.column - last.column)) << 16;
            new.from = (new.at(0, reach) - last.at(0, reach)) / slope + 1;
        }
        if new.from < row.len() as i64 {
            envelope.push(new);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{config, map};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equal_a_search_of_all_sources(
            cells in map(24, 40),
            rarity in 1..40usize,
            distance in 0.0..25.0,
            (width, taper) in prop_oneof![Just((1.0, 0.0)), (0.3..3.0, 0.0..0.05)],
            margin in (0..4usize, 0..4usize),
            square: bool,
        ) {
            prop_assume!(cells.nrows() > 2 * margin.0 && cells.ncols() > 2 * margin.1);
            let sources = Array2::from_shape_fn(cells.dim(), |(y, x)| {
                if (y * 31 + x / 3 * 17) % rarity == 0 { cells[(y, x)] } else { NODATA }
            });
            let discs: Vec<_> = (0..cells.nrows() - 2 * margin.0)
                .map(|y| Reach::disc(width + taper * y as f64, 1.0, distance))
                .collect();
            let shapes: Vec<_> = discs.iter().map(|&disc| Reach { square, ..disc }).collect();
            let covered = within(sources.view(), margin, &shapes);
            for ((y, x), &class) in nearest(sources.view(), margin, &discs).indexed_iter() {
                let reach = discs[y];
                let offsets = sources.indexed_iter().filter(|(_, class)| **class != NODATA).map(|(at, &class)| {
                    (at.0.abs_diff(y + margin.0), at.1.abs_diff(x + margin.1), class)
                });
                let best = offsets.clone().map(|(dy, dx, class)| (reach.measure(dy, dx), class)).min();
                let best = best.filter(|best| best.0 <= reach.limit);
                prop_assert_eq!(class, best.map_or(NODATA, |best| best.1));
                let in_square = |(dy, dx, _)| reach.measure(dy, 0).max(reach.measure(0, dx)) <= reach.limit;
                prop_assert_eq!(covered[(y, x)], if square { offsets.clone().any(in_square) } else { best.is_some() });
            }
        }
    }

    #[test]
    fn a_whole_number_of_cells_is_within_reach() {
        assert_eq!(Reach::disc(0.1, 0.3, 0.1 * 9.0).margin(), (3, 9));
        assert_eq!(Reach::disc(30.0, 30.0, 89.9).margin(), (2, 2));
    }
}
