//! Finds ribbons, such as rivers, which smoothing would chop to pieces.
//!
//! A *stretch* is a long piece of a patch's skeleton that has no junction, does not curl up, and
//! runs through ground at least two cells wide. Speckle has none, since its skeleton branches every
//! few cells. From the ends of each stretch, *links* follow the skeleton through junctions, narrows
//! and bridges to other stretches, to thick ground and to the edge of the data. Where a ribbon narrows
//! and runs straight on, the narrow stretch belongs to it too. A ribbon counts if it is large, or
//! leads from one such place to another.

mod extent;
mod links;

use ndarray::{Array2, ArrayView2};

use self::extent::Extent;
use self::links::Search;
use super::bits::Bits;
use super::skeleton::Skeleton;
use crate::cells::runs::set_bits;
use crate::patches::union_find::UnionFind;
use crate::{Cell, NODATA};

/// The mean number of cells of a stretch's class among the nine around its middle line. A width of
/// two cells gives 6, and one cell in stairs gives 5.
const LEAST_FILL: f32 = 5.6;
/// The same for a narrow stretch. A straight line of single cells gives 3.
const LEAST_NARROW_FILL: f32 = 3.8;
/// A narrow stretch runs straight on if the cosine of its turn is above this.
const STRAIGHT_ON: f32 = 0.9;
/// The ends of a stretch lie at least this share of its length apart.
const LEAST_STRAIGHTNESS: f32 = 0.55;
/// A stretch of this many cells counts at any scale, since roads cross a river every few dozen. Where
/// ribbons are to be longer, their stretches must together make up twice the difference.
const LONG_STRETCH: usize = 32;
/// A link is at most this many times as long as the shortest ribbon.
const LINK_LENGTHS: usize = 2;

/// Lines of under twice this many cells are pruned away on the planes, which is quicker than tracing them.
const PRUNED_FIRST: usize = 8;

/// What counts as a ribbon.
#[derive(Clone, Copy, Debug)]
pub struct RibbonSize {
    /// The least length of a ribbon of one stretch, in cells.
    pub length: usize,
    /// Ground is thick, and no ribbon, from this many cells inside its edge.
    pub depth: usize,
}

impl RibbonSize {
    fn stretch(self) -> usize {
        self.length.min(LONG_STRETCH)
    }

    /// How far around a cell [`ribbons`] should see.
    pub fn halo(self) -> usize {
        (1 + LINK_LENGTHS) * self.length + 2 * self.depth
    }
}

/// What is asked of the ribbons of a class.
#[derive(Clone, Copy, Debug)]
pub struct RibbonRule {
    /// They are widened to this many cells.
    pub width: usize,
    /// One that leads nowhere must have this many cells.
    pub large: usize,
}

/// The middle two or three cells of each ribbon, joined at their sides, and nodata elsewhere.
/// A class without a rule is passed over.
pub fn ribbons(
    cells: ArrayView2<Cell>,
    size: RibbonSize,
    rule_of: impl Fn(Cell) -> Option<RibbonRule>,
) -> Array2<Cell> {
    let (shape, cells) = (cells.dim(), cells.as_standard_layout());
    let source = cells.as_slice().expect("standard layout");
    let cells = without_specks(source, shape.1);
    let mut skeleton = Skeleton::new(&cells, shape.1);
    (0..=size.depth).for_each(|_| skeleton.peel());
    let (whole, thick) = (skeleton.cells.clone(), skeleton.thick());
    // Each bump on a bank gives a spur as long as the ribbon is deep.
    (0..size.depth + 2).for_each(|_| skeleton.prune());
    skeleton.peel();
    let near_nodata = Bits::of_class(&cells, NODATA).around(shape.1, size.depth + 2);
    let tracer = Tracer {
        cells: &cells,
        stride: shape.1,
        steps: skeleton.steps,
        size,
        skeleton: whole,
        thick,
        near_nodata,
    };

    let mut stretches = tracer.stretches(skeleton.between_nodes((size.stretch() / 2 - 1).min(PRUNED_FIRST)));
    stretches.retain(|stretch| rule_of(cells[stretch.cells[0]]).is_some());
    let lines = tracer.ribbons(stretches, |class| rule_of(class).map_or(0, |rule| rule.large));
    let mut drawn = Array2::from_elem(shape, NODATA);
    tracer.draw(
        &lines,
        source,
        |class| rule_of(class).map_or(1, |rule| rule.width),
        drawn.as_slice_mut().expect("standard layout"),
    );
    drawn
}

/// Gives each cell the class that three of its four neighbours have. A hole of one cell would
/// otherwise split a middle line in two.
fn without_specks(cells: &[Cell], stride: usize) -> Vec<Cell> {
    let (down, mut cleaned) = (stride as isize, cells.to_vec());
    let alike = |offset| Bits::alike(cells, offset);
    let (falling, rising) = (alike(down + 1), alike(down - 1));
    let from_above =
        rising.shifted(-down).or(&falling, -down).and(&alike(2 * down), -down).and_not(&alike(down), 0);
    let from_left = rising.shifted(-down).or(&falling, -1).and(&alike(2), -1).and_not(&alike(1), 0);
    for (specks, back) in [(from_above, stride), (from_left, 1)] {
        for at in specks.ones().take_while(|&at| at < cells.len()) {
            if cells[at] != NODATA && cells[at - back] != NODATA {
                cleaned[at] = cells[at - back];
            }
        }
    }
    cleaned
}

struct Stretch {
    cells: Vec<usize>,
    /// Whether it is part of a ribbon: by its own width, or as the continuation of one.
    is_kept: bool,
}

struct Tracer<'a> {
    cells: &'a [Cell],
    stride: usize,
    steps: [isize; 8],
    size: RibbonSize,
    /// With its spurs. No cell of it lies on the window's edge.
    skeleton: Bits,
    thick: Bits,
    near_nodata: Bits,
}

impl Tracer<'_> {
    fn place(&self, at: usize) -> (f32, f32) {
        let (at, stride) = (at as u32, self.stride as u32);
        ((at / stride) as f32, (at % stride) as f32)
    }

    /// The neighbours of `at`, which is not on the window's edge, that have `class`.
    #[inline]
    fn beside(&self, at: usize, class: Cell) -> impl Iterator<Item = usize> {
        let around = self.steps.into_iter().map(move |step| at.wrapping_add_signed(step));
        around.filter(move |&other| self.cells[other] == class)
    }

    /// Those of them that are set in `bits`. They are found without a branch, which would often be mispredicted.
    #[inline]
    fn beside_in(&self, at: usize, class: Cell, bits: &Bits) -> impl Iterator<Item = usize> + use<> {
        let around = self.steps.map(|step| at.wrapping_add_signed(step));
        let is_found = |other: usize| u64::from((self.cells[other] == class) & bits.get(other));
        let found = around.iter().rev().fold(0, |found, &other| 2 * found + is_found(other));
        set_bits(found).map(move |side| around[side % 8])
    }

    /// The stretches that are kept, and the links between them.
    fn ribbons(&self, mut stretches: Vec<Stretch>, large: impl Fn(Cell) -> usize) -> Vec<Vec<usize>> {
        let (mut search, mut links) = (Search::new(&stretches, self.cells.len()), Vec::new());
        let mut pending: Vec<_> = (0..stretches.len()).filter(|&index| stretches[index].is_kept).collect();
        while let Some(index) = pending.pop() {
            let forward = stretches[index].cells.clone();
            for own in [forward.iter().rev().copied().collect(), forward] {
                for link in self.links(&own, &mut search) {
                    let last = link[link.len() - 1];
                    let other = search.stretch_at(last);
                    if let Some(other) = other.filter(|&other| !stretches[other].is_kept) {
                        stretches[other].is_kept = self.runs_straight_on(&own, &stretches[other].cells, last);
                        pending.extend(stretches[other].is_kept.then_some(other));
                    }
                    links.push((index, link, other));
                }
            }
        }
        links.retain(|(_, _, other)| other.is_none_or(|other| stretches[other].is_kept));
        let (mut ribbons, mut extents) =
            (UnionFind::new(stretches.len()), vec![Extent::default(); stretches.len()]);
        for &(index, _, other) in &links {
            ribbons.union(index as u32, other.unwrap_or(index) as u32);
        }
        let kept = stretches.into_iter().enumerate().filter(|(_, stretch)| stretch.is_kept);
        let mut lines: Vec<_> = kept.map(|(index, stretch)| (index, stretch.cells)).collect();
        for (index, cells) in &lines {
            let extent = &mut extents[ribbons.find(*index as u32) as usize];
            extent.length += cells.len();
            self.add_area(extent, cells, 1.0, large(self.cells[cells[0]]));
        }
        for (index, link, other) in &links {
            let (extent, large) =
                (&mut extents[ribbons.find(*index as u32) as usize], large(self.cells[link[0]]));
            // A link between stretches is found from both ends.
            self.add_area(extent, link, if other.is_some() { 0.5 } else { 1.0 }, large);
            if other.is_none() {
                self.add_anchor(extent, link[link.len() - 1], large);
            }
        }
        lines.splice(..0, links.into_iter().map(|(index, link, _)| (index, link)));
        let least = 2 * self.size.length - self.size.stretch();
        lines.retain(|&(index, _)| extents[ribbons.find(index as u32) as usize].counts(least));
        lines.into_iter().map(|(_, cells)| cells).collect()
    }

    /// Whether `other`, entered at its cell `entry`, goes on the way that `own` ends.
    fn runs_straight_on(&self, own: &[usize], other: &[usize], entry: usize) -> bool {
        let half = self.size.stretch() / 2;
        let ahead = if entry == other[0] { other[half] } else { other[other.len() - 1 - half] };
        let [behind, end, ahead] =
            [own[own.len() - 1 - half], own[own.len() - 1], ahead].map(|at| self.place(at));
        let (before, after) = ((end.0 - behind.0, end.1 - behind.1), (ahead.0 - end.0, ahead.1 - end.1));
        before.0 * after.0 + before.1 * after.1
            > STRAIGHT_ON * before.0.hypot(before.1) * after.0.hypot(after.1)
    }

    /// The long and open parts of the lines in `unvisited` that are wide enough. Only lines
    /// through `starts` are traced.
    fn stretches(&self, [mut unvisited, starts]: [Bits; 2]) -> Vec<Stretch> {
        let (length, mut stretches, mut line) = (self.size.stretch(), Vec::new(), Vec::new());
        for word in 0..unvisited.0.len() {
            while unvisited.0[word] & starts.0[word] != 0 {
                let start = 64 * word + (unvisited.0[word] & starts.0[word]).trailing_zeros() as usize;
                unvisited.set(start, false);
                line.clear();
                line.push(start);
                for _ in 0..2 {
                    line.reverse();
                    while let Some(next) =
                        self.beside_in(line[line.len() - 1], self.cells[start], &unvisited).next()
                    {
                        unvisited.set(next, false);
                        line.push(next);
                    }
                }
                if line.len() < length {
                    continue;
                }
                let fills: Vec<_> =
                    line.iter().map(|&at| 1 + self.beside(at, self.cells[at]).count()).collect();
                let fill =
                    |first: usize| fills[first..first + length].iter().sum::<usize>() as f32 / length as f32;
                let passes = |&first: &usize| {
                    let (from, to) = (self.place(line[first]), self.place(line[first + length - 1]));
                    (to.0 - from.0).hypot(to.1 - from.1) >= LEAST_STRAIGHTNESS * length as f32
                        && fill(first) >= LEAST_NARROW_FILL
                };
                let firsts: Vec<_> = (0..=line.len() - length).filter(passes).collect();
                stretches.extend(firsts.chunk_by(|a, b| b - a <= length).map(|firsts| Stretch {
                    cells: line[firsts[0]..firsts[firsts.len() - 1] + length].to_vec(),
                    is_kept: firsts.iter().any(|&first| fill(first) >= LEAST_FILL),
                }));
            }
        }
        stretches
    }

    /// Each line starts on a cell of its class. A ribbon takes foreign cells only to be joined at its
    /// sides, and to be widened. Its own come first, so that widening one never cuts another.
    fn draw(
        &self,
        lines: &[Vec<usize>],
        source: &[Cell],
        width_of: impl Fn(Cell) -> usize,
        drawn: &mut [Cell],
    ) {
        let with_class = || lines.iter().map(|line| (line, self.cells[line[0]]));
        for (line, class) in with_class() {
            let around = line.iter().flat_map(|&at| self.beside(at, class).chain([at]));
            around.filter(|&at| source[at] == class).for_each(|at| drawn[at] = class);
        }
        let height = self.cells.len() / self.stride;
        for (line, class) in with_class() {
            let width = width_of(class).max(1);
            let around =
                |at: usize, limit: usize| at.saturating_sub((width - 1) / 2)..(at + width / 2 + 1).min(limit);
            for (&before, &at) in [line[0]].iter().chain(line).zip(line) {
                let (row, column) = (at / self.stride, at % self.stride);
                let corners =
                    [row * self.stride + before % self.stride, before - before % self.stride + column];
                let is_joined = corners.iter().any(|&corner| drawn[corner] == class || corner == at);
                let corner = corners
                    .into_iter()
                    .find(|&corner| !is_joined && drawn[corner] == NODATA && source[corner] != NODATA);
                let square = around(row, height).flat_map(|row| {
                    around(column, self.stride).map(move |column| row * self.stride + column)
                });
                square
                    .chain(corner)
                    .for_each(|at| drawn[at] = if drawn[at] == NODATA { class } else { drawn[at] });
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Connectivity;
    use crate::patches::labels::Patches;
    use crate::testing::{config, with_halo};
    use proptest::prelude::*;

    const SIZE: RibbonSize = RibbonSize { length: 24, depth: 3 };
    const RULE: RibbonRule = RibbonRule { width: 1, large: 25 };

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn a_river_is_one_ribbon_from_edge_to_edge(
            swing in 0.0..9.0f32, slope in -0.3..0.3f32, half_width in 1.3..2.2f32, road in 50..70usize,
        ) {
            let middle = |x: usize| 40.0 + slope * (x as f32 - 60.0) + swing * (x as f32 / 16.0).sin();
            let is_water = |(y, x): (usize, usize)| (y as f32 - middle(x)).abs() < half_width;
            let cells = Array2::from_shape_fn((80, 120), |at| if at.1 == road { 2 } else { Cell::from(is_water(at)) });
            let drawn = ribbons(with_halo(&cells, 8).view(), SIZE, |class| (class == 1).then_some(RULE));
            let patches = Patches::new(drawn.view(), Connectivity::Four);
            prop_assert_eq!(patches.classes().iter().filter(|&&class| class != NODATA).collect::<Vec<_>>(), [&1]);
            let columns = || drawn.indexed_iter().filter(|(_, cell)| **cell == 1).map(|((_, x), _)| x - 8);
            prop_assert!(columns().min() <= Some(3) && columns().max() >= Some(116));
            let is_foreign = |&((y, x), &cell): &((usize, usize), &Cell)| cell == 1 && !is_water((y - 8, x - 8));
            prop_assert!(drawn.indexed_iter().filter(is_foreign).count() <= 4);
        }
    }

    #[test]
    fn short_stretches_add_up_to_a_long_ribbon() {
        let river = |length: usize| {
            let class = |(y, x): (usize, usize)| {
                if x % 50 == 49 && x < 399 { 2 } else { Cell::from((20..23).contains(&y) && x < length) }
            };
            let cells = with_halo(&Array2::from_shape_fn((40, 400), class), 8);
            let drawn = ribbons(cells.view(), RibbonSize { length: 100, depth: 4 }, |class| {
                (class == 1).then_some(RULE)
            });
            drawn.columns().into_iter().filter(|column| column.iter().any(|&cell| cell == 1)).count()
        };
        assert!(river(400) >= 395, "{}", river(400));
        assert_eq!(river(150), 0);
    }

    #[test]
    fn a_small_ribbon_counts_only_between_two_lakes() {
        let is_found = |lakes: usize, large: usize| {
            let is_lake = |y, x: usize| {
                (35..65).contains(&y) && [40..70, 130..160][..lakes].iter().any(|lake| lake.contains(&x))
            };
            let class =
                |(y, x)| Cell::from(is_lake(y, x) || ((49..51).contains(&y) && (70..130).contains(&x)));
            let cells = Array2::from_shape_fn((100, 200), class);
            ribbons(cells.view(), SIZE, |class| (class == 1).then_some(RibbonRule { width: 1, large }))
                [(50, 100)]
                == 1
        };
        assert_eq!(
            [is_found(0, 80), is_found(0, 250), is_found(1, 250), is_found(2, 250)],
            [true, false, false, true]
        );
    }

    #[test]
    fn a_lake_and_a_checkerboard_have_no_ribbon() {
        let lake = Array2::from_shape_fn((90, 90), |(y, x)| {
            Cell::from((y as f32 - 45.0).hypot(x as f32 - 45.0) < 25.0)
        });
        let board = Array2::from_shape_fn((90, 90), |(y, x)| ((y / 3 + x / 3) % 2) as Cell);
        for cells in [lake, board] {
            let drawn = ribbons(with_halo(&cells, 8).view(), SIZE, |_| Some(RULE));
            assert!(drawn.iter().all(|&cell| cell == NODATA));
        }
    }
}
