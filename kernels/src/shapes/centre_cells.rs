//! Thins the ground that some classes have lost to its middle cells, and shares it out among them.

use ndarray::ArrayView2;

use super::bits::Bits;
use super::narrow_parts::{fringe_halo, without_fringe};
use super::skeleton::Skeleton;
use crate::{Cell, NODATA};

/// The steps in rows and columns that the bits of [`CentreCell::links`] stand for: clockwise from above.
pub const LINKS: [(i32, i32); 8] = [(-1, 0), (-1, 1), (0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1)];

/// How the ground is thinned, in cells.
#[derive(Clone, Copy, Debug)]
pub struct Thinning {
    /// So many layers are peeled at most.
    pub layers: usize,
    /// Ground that goes no further than this from a standing patch is that patch's fringe, and no line.
    pub fringe: usize,
}

impl Thinning {
    /// How far around a block [`centre_cells`] must see.
    pub fn halo(self) -> usize {
        fringe_halo(self.fringe) + 2 * self.layers + 2 * self.steps() + 3
    }

    /// How far a cell may lie from its middle cell.
    fn steps(self) -> usize {
        2 * self.layers + 2
    }
}

/// A cell of a middle line. Places are rows and columns from its own centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CentreCell {
    /// Its row and column, counted inside the halo.
    pub at: (u32, u32),
    /// The neighbours that its lines go on to. A line takes no corner that it can pass by two sides.
    pub links: u8,
    /// The middle of the ground that is nearest to it.
    pub middle: (f32, f32),
    /// The middle of the cell sides along which that ground meets a standing patch.
    pub at_patch: Option<(f32, f32)>,
    /// The same for nodata.
    pub at_nodata: Option<(f32, f32)>,
}

/// The middle cells of a block.
#[derive(Debug, Default)]
pub struct CentreCells {
    /// Row by row.
    pub cells: Vec<CentreCell>,
    /// The ground of each, in their order: the index of a middle cell, a class, and a number of cells.
    pub ground: Vec<(u32, Cell, u32)>,
}

#[derive(Clone, Copy, Default)]
struct Mean((f32, f32), f32);

impl Mean {
    fn add(&mut self, (row, column): (f32, f32)) {
        *self = Self((self.0.0 + row, self.0.1 + column), self.1 + 1.0);
    }

    fn get(self) -> Option<(f32, f32)> {
        (self.1 > 0.0).then(|| (self.0.0 / self.1, self.0.1 / self.1))
    }
}

/// The middle cells, inside the halo, of the ground that is `listed` `before` and no longer `after`.
pub fn centre_cells(
    [before, after]: [ArrayView2<Cell>; 2],
    listed: &[bool],
    thinning: Thinning,
) -> CentreCells {
    let ((height, stride), halo) = (before.dim(), thinning.halo());
    let [before, after] = [&before, &after].map(|cells| cells.as_slice().expect("standard layout"));
    let (standing, down) = (Bits::of_classes(after, listed), stride as isize);
    let lost = Bits::of_classes(before, listed).and_not(&standing, 0);
    let lost = without_fringe(lost, &standing, stride, thinning.fringe);
    // A hole of one cell would split a line in two.
    let holes = lost.shifted(-down).and(&lost, down).and(&lost, -1).and(&lost, 1);
    let mut skeleton = Skeleton::of_plane(holes.or(&lost, 0), before.len(), stride);
    let whole = skeleton.cells.clone();
    for _ in 0..thinning.layers {
        let count = skeleton.cells.count();
        skeleton.peel();
        if skeleton.cells.count() == count {
            break;
        }
    }

    let place = |at: usize| ((at as u32 / stride as u32) as usize, (at as u32 % stride as u32) as usize);
    let is_inside =
        |(row, column)| (halo..height - halo).contains(&row) && (halo..stride - halo).contains(&column);
    let (mut centres, mut layer) = (Vec::new(), Vec::new());
    for at in skeleton.cells.ones() {
        layer.push((at, is_inside(place(at)).then_some(centres.len() as u32)));
        centres.extend(is_inside(place(at)).then_some(at));
    }
    let (mut unreached, mut next) = (whole.and_not(&skeleton.cells, 0), Vec::new());
    let (mut means, mut owners) = (vec![[Mean::default(); 3]; centres.len()], Vec::new());
    for _ in 0..=thinning.steps() {
        for (at, owner) in layer.drain(..) {
            // Going by sides alone gives the cells across a line to one middle cell.
            for side in [0, 2, 4, 6].map(|side| at.wrapping_add_signed(skeleton.steps[side])) {
                if unreached.get(side) {
                    unreached.set(side, false);
                    next.push((side, owner));
                }
            }
            let Some(owner) = owner.filter(|_| lost.get(at)) else { continue };
            let ([own, centre], means) =
                ([at, centres[owner as usize]].map(place), &mut means[owner as usize]);
            let offset = (own.0 as f32 - centre.0 as f32, own.1 as f32 - centre.1 as f32);
            means[0].add(offset);
            owners.push(u64::from(owner) << 16 | u64::from(before[at]));
            for side in [0, 2, 4, 6] {
                let other = at.wrapping_add_signed(skeleton.steps[side]);
                if standing.get(other) || before[other] == NODATA {
                    let edge = (offset.0 + LINKS[side].0 as f32 / 2.0, offset.1 + LINKS[side].1 as f32 / 2.0);
                    means[if standing.get(other) { 1 } else { 2 }].add(edge);
                }
            }
        }
        std::mem::swap(&mut layer, &mut next);
    }
    owners.sort_unstable();

    let describe = |(&at, [middle, at_patch, at_nodata]): (&usize, [Mean; 3])| {
        let around = skeleton.steps.map(|step| skeleton.cells.get(at.wrapping_add_signed(step)));
        let is_linked = |side: usize| {
            around[side] && (side.is_multiple_of(2) || !(around[side - 1] || around[(side + 1) % 8]))
        };
        CentreCell {
            at: ((place(at).0 - halo) as u32, (place(at).1 - halo) as u32),
            links: (0..8).fold(0, |links, side| links | u8::from(is_linked(side)) << side),
            middle: middle.get().unwrap_or_default(),
            at_patch: at_patch.get(),
            at_nodata: at_nodata.get(),
        }
    };
    let ground = owners
        .chunk_by(|a, b| a == b)
        .map(|same| ((same[0] >> 16) as u32, same[0] as Cell, same.len() as u32));
    CentreCells { cells: centres.iter().zip(means).map(describe).collect(), ground: ground.collect() }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array2, s};
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{config, map, with_halo};

    const THINNING: Thinning = Thinning { layers: 2, fringe: 0 };

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn two_blocks_find_what_one_does_and_links_are_mutual(cells in map(14, 60), cut in 0.0..1.0f64) {
            let (halo, listed) = (THINNING.halo(), [true, true, false, false]);
            let before = with_halo(&cells.mapv(|cell| if cell == NODATA { cell } else { cell % 4 }), halo);
            let after = before.mapv(|cell| cell.max(2));
            let found = |left: usize, right: usize| {
                let [before, after] = [&before, &after].map(|cells| cells.slice(s![.., left..right + 2 * halo]).to_owned());
                let CentreCells { cells, ground } = centre_cells([before.view(), after.view()], &listed, THINNING);
                let describe = |(index, cell): (usize, CentreCell)| {
                    let own = ground.iter().filter(|part| part.0 as usize == index).map(|part| (part.1, part.2));
                    (CentreCell { at: (cell.at.0, cell.at.1 + left as u32), ..cell }, own.collect::<Vec<_>>())
                };
                cells.into_iter().enumerate().map(describe).collect::<Vec<_>>()
            };
            let (cut, whole) = ((cut * cells.ncols() as f64) as usize, found(0, cells.ncols()));
            let mut parts = [found(0, cut), found(cut, cells.ncols())].concat();
            parts.sort_by_key(|(cell, _)| cell.at);
            prop_assert_eq!(&parts, &whole);
            for (cell, side) in whole.iter().flat_map(|(cell, _)| (0..8).filter(|side| cell.links >> side & 1 == 1).map(move |side| (cell, side))) {
                let at = (cell.at.0.wrapping_add_signed(LINKS[side].0), cell.at.1.wrapping_add_signed(LINKS[side].1));
                prop_assert!(whole.iter().any(|(other, _)| other.at == at && other.links >> ((side + 4) % 8) & 1 == 1));
            }
        }
    }

    #[test]
    fn a_road_of_even_width_is_centred_and_meets_its_town_in_the_middle() {
        let is_town = |(_, x): (usize, usize)| x >= 30;
        let before = Array2::from_shape_fn((20, 40), |at| Cell::from(is_town(at) || (8..12).contains(&at.0)));
        let after = Array2::from_shape_fn((20, 40), |at| Cell::from(is_town(at)));
        let [before, after] = [before, after].map(|cells| with_halo(&cells, THINNING.halo()));
        let found = centre_cells([before.view(), after.view()], &[false, true], THINNING);
        assert_eq!(found.ground.iter().map(|part| part.2).sum::<u32>(), 4 * 30);
        assert!(found.cells.iter().all(|cell| cell.at.0 as f32 + cell.middle.0 == 9.5));
        let last = found.cells[found.cells.len() - 1];
        assert_eq!(
            last.at_patch.map(|place| (last.at.0 as f32 + place.0, last.at.1 as f32 + place.1)),
            Some((9.5, 29.5))
        );
    }
}
