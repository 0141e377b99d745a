//! The middle lines of all patches at once, by the parallel thinning of Guo and Hall (1989).

use super::bits::Bits;
use crate::cells::simd::Isa;
use crate::{Cell, NODATA};

/// What is left of the patches of a window after some layers were peeled off. A cell's neighbours
/// are those of its own class.
pub(super) struct Skeleton {
    pub cells: Bits,
    /// The steps to the eight neighbours, clockwise from the one above.
    pub steps: [isize; 8],
    alike: [Bits; 8],
    /// Room for the rows above, beside and below, each with a word to spare at both ends.
    rows: [Bits; 3],
}

impl Skeleton {
    /// All cells with data but those on the window's edge.
    pub fn new(cells: &[Cell], stride: usize) -> Self {
        let with_data = Bits::all(cells.len()).and_not(&Bits::of_class(cells, NODATA), 0);
        Self::with_classes(with_data, cells.len(), stride, |steps| {
            let forward = [2, 3, 4, 5].map(|side| Bits::alike(cells, steps[side]));
            std::array::from_fn(|side| match side {
                2..6 => forward[side - 2].clone(),
                _ => forward[(side + 4) % 8 - 2].shifted(steps[side]),
            })
        })
    }

    /// The same for a `plane` of `length` cells, whose set ones all have one class.
    pub fn of_plane(plane: Bits, length: usize, stride: usize) -> Self {
        let all = Bits(vec![u64::MAX; plane.0.len()]);
        Self::with_classes(plane, length, stride, |_| std::array::from_fn(|_| all.clone()))
    }

    fn with_classes(
        mut cells: Bits,
        length: usize,
        stride: usize,
        alike: impl Fn([isize; 8]) -> [Bits; 8],
    ) -> Self {
        let down = stride as isize;
        let steps = [-down, 1 - down, 1, down + 1, down, down - 1, -1, -down - 1];
        let rows = (0..stride).chain(length - stride..length);
        rows.chain((0..length).step_by(stride).flat_map(|at| [at, at + stride - 1]))
            .for_each(|at| cells.set(at, false));
        Self { cells, steps, alike: alike(steps), rows: std::array::from_fn(|_| Bits::none(length + 2 * 64)) }
    }

    /// Leaves the cells that pass `test`, which is given 64 of each of their eight neighbours.
    #[inline(always)]
    fn retain(&mut self, test: impl Fn([u64; 8]) -> u64) {
        for (row, step) in self.rows.iter_mut().zip([self.steps[0], 0, self.steps[4]]) {
            row.copy_from(&self.cells, step - 64);
        }
        Isa::best().run(
            #[inline(always)]
            || retain_words(&mut self.cells.0, &self.rows, &self.alike, test),
        );
    }

    /// Peels one layer, without cutting anything or shortening a line.
    pub fn peel(&mut self) {
        self.retain(|ring| !can_go(ring));
        self.retain(|[n, ne, e, se, s, sw, w, nw]| !can_go([s, sw, w, nw, n, ne, e, se]));
    }

    /// Shortens each line by the cell at its free end.
    pub fn prune(&mut self) {
        self.retain(|ring| at_least(ring)[1]);
    }

    /// The cells on lines that are no end and no junction, and those of them that lie at least
    /// `clearance` cells from one. Nothing else is left.
    pub fn between_nodes(&mut self, clearance: usize) -> [Bits; 2] {
        self.retain(|ring| at_least(ring)[1] & !at_least(ring)[2]);
        let all = self.cells.clone();
        (0..clearance).for_each(|_| self.prune());
        [all, self.cells.clone()]
    }

    /// The cells that peeling has not reached yet.
    pub fn thick(&self) -> Bits {
        [0, 2, 4, 6].into_iter().fold(self.cells.clone(), |thick, side| {
            thick.and(&self.alike[side], 0).and(&self.cells, self.steps[side])
        })
    }
}

/// A function of its own, so that the compiler knows the slices to be apart and of one length.
#[inline(always)]
fn retain_words(cells: &mut [u64], rows: &[Bits; 3], alike: &[Bits; 8], test: impl Fn([u64; 8]) -> u64) {
    let length = cells.len();
    let words =
        |row: usize| [&rows[row].0[..length], &rows[row].0[1..][..length], &rows[row].0[2..][..length]];
    let (above, beside, below) = (words(0), words(1), words(2));
    let side = |side: usize| &alike[side].0[..length];
    let (n, ne, e, se, s, sw, w, nw) =
        (side(0), side(1), side(2), side(3), side(4), side(5), side(6), side(7));
    for i in 0..length {
        let left = |row: &[&[u64]; 3]| row[1][i] << 1 | row[0][i] >> 63;
        let right = |row: &[&[u64]; 3]| row[1][i] >> 1 | row[2][i] << 63;
        cells[i] &= test([
            n[i] & above[1][i],
            ne[i] & right(&above),
            e[i] & right(&beside),
            se[i] & right(&below),
            s[i] & below[1][i],
            sw[i] & left(&below),
            w[i] & left(&beside),
            nw[i] & left(&above),
        ]);
    }
}

/// Where at least one, two, three and four of `planes` are set.
#[inline(always)]
fn at_least<const N: usize>(planes: [u64; N]) -> [u64; 4] {
    let mut counts = [0; 4];
    for plane in planes {
        let [one, two, three, four] = counts;
        counts = [one | plane, two | one & plane, three | two & plane, four | three & plane];
    }
    counts
}

/// Whether the neighbours form one group, the cell is no end of a line, and it lies on the side that is peeled.
#[inline(always)]
fn can_go([n, ne, e, se, s, sw, w, nw]: [u64; 8]) -> u64 {
    let groups = at_least([!n & (ne | e), !e & (se | s), !s & (sw | w), !w & (nw | n)]);
    let (pairs, others) =
        (at_least([n | ne, e | se, s | sw, w | nw]), at_least([n | nw, e | ne, s | se, w | sw]));
    groups[0] & !groups[1] & pairs[1] & others[1] & !(pairs[3] & others[3]) & !((n | ne | !se) & e)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Connectivity;
    use crate::patches::labels::Patches;
    use crate::testing::{config, map, with_halo};
    use ndarray::Array2;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn peeling_leaves_one_thin_piece_of_each_patch(cells in map(8, 30)) {
            let shape = (3 * cells.nrows(), 3 * cells.ncols());
            let cells = with_halo(&Array2::from_shape_fn(shape, |(y, x)| cells[(y / 3, x / 3)]), 1);
            let mut skeleton = Skeleton::new(cells.as_slice().unwrap(), cells.ncols());
            (0..14).for_each(|_| skeleton.peel());
            let is_left = |(y, x)| skeleton.cells.get(y * cells.ncols() + x);
            let left = Array2::from_shape_fn(cells.dim(), |at| if is_left(at) { cells[at] } else { NODATA });
            let count = |cells: &Array2<Cell>| {
                Patches::new(cells.view(), Connectivity::Eight).classes().iter().filter(|&&class| class != NODATA).count()
            };
            prop_assert_eq!(count(&left), count(&cells));
            let is_solid = |square: ndarray::ArrayView2<Cell>| square.iter().all(|&cell| cell == square[(0, 0)] && cell != NODATA);
            prop_assert!(!left.windows((3, 3)).into_iter().any(is_solid));
        }
    }
}
