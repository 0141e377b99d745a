//! Finds the patches of a whole map, block by block.
//!
//! Only the patches that reach the edge of their block are remembered, and joined across seams.

use std::collections::BTreeMap;

use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::patches::labels::{Patches, Side};
use broadbrush_kernels::patches::union_find::UnionFind;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, CowArray, Ix2};

use super::connectivity::Connectivity;
use super::map::Map;
use super::rect::Rect;
use super::seams::{Rim, for_each_contact};
use super::store::Store;
use super::tile::{Strip, TILE};
use crate::error::Result;

/// The side of the blocks in which patches are labelled. Results do not depend on it.
pub(crate) const BLOCK: usize = 2 * TILE;

/// A patch with less support than this is *weak*: it is hardly what its class says.
pub(crate) const WEAK_SUPPORT: f64 = 0.25;

/// A patch of the whole map.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Patch {
    pub class: Cell,
    pub size: Size,
    /// The row and column of its first cell.
    pub first_cell: (u32, u32),
    /// How many of its cells have its class in a second map too, if one was given.
    pub agreeing: u64,
}

impl Patch {
    /// The share of its cells that agree with the second map.
    pub fn support(&self) -> f64 {
        self.agreeing as f64 / self.size.cells as f64
    }

    pub fn is_weak(&self) -> bool {
        self.support() < WEAK_SUPPORT
    }
}

/// The cells of a block.
pub(crate) enum Plane {
    Uniform(Cell),
    Cells(Array2<Cell>),
}

impl Plane {
    pub fn of(strip: &Strip, rect: Rect) -> Self {
        strip.uniform(rect).map_or_else(|| Self::Cells(strip.read(rect)), Self::Uniform)
    }

    pub fn recoded(self, recode: impl Fn(Cell) -> Cell) -> Self {
        match self {
            Self::Uniform(cell) => Self::Uniform(recode(cell)),
            Self::Cells(cells) => Self::Cells(cells.mapv_into(recode)),
        }
    }

    pub fn view(&self, rect: Rect) -> CowArray<'_, Cell, Ix2> {
        match self {
            Self::Uniform(cell) => Array2::from_elem(rect.shape(), *cell).into(),
            Self::Cells(cells) => cells.as_standard_layout(),
        }
    }

    pub fn into_cells(self, rect: Rect) -> Array2<Cell> {
        if let Self::Cells(cells) = self { cells } else { self.view(rect).into_owned() }
    }
}

/// Sums up patches. The order in which they arrive must not matter.
pub(crate) trait Summary: Default + Send {
    fn merge(&mut self, other: Self);
}

/// The size of every patch that crosses a seam.
pub(crate) struct Labelling {
    pub(crate) side: usize,
    pub(crate) connectivity: Connectivity,
    /// For each block, its patches that reach its edge, as they are in the whole map.
    pub(crate) open: Vec<Vec<Vec<(u32, Patch)>>>,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
pub(crate) struct BlockLabels<S> {
    /// Sums up the patches that do not reach the block's edge.
    pub closed: S,
    /// Each open patch under its number in the block.
    open: Vec<(u32, Patch)>,
    /// Positions in `open`.
    rim: Rim<u32>,
}

impl Labelling {
    /// Labels `map` and passes each of its patches, nodata included, to `add`.
    pub fn summarizing<S: Summary>(
        map: &Map,
        connectivity: Connectivity,
        side: usize,
        add: impl Fn(&mut S, Patch) + Sync,
    ) -> Result<(Self, S)> {
        let blocks =
            map.map_blocks(side, 0, |rect, strip| Ok(count_block(map, rect, strip, connectivity, &add)))?;
        Ok(Self::join(blocks, connectivity, side, add))
    }

    pub(crate) fn join<S: Summary>(
        mut blocks: Vec<Vec<BlockLabels<S>>>,
        connectivity: Connectivity,
        side: usize,
        add: impl Fn(&mut S, Patch),
    ) -> (Self, S) {
        let (mut summary, mut patches) = (S::default(), Vec::new());
        for block in blocks.iter_mut().flatten() {
            summary.merge(std::mem::take(&mut block.closed));
            block.rim.iter_mut().flatten().for_each(|(index, _)| *index += patches.len() as u32);
            patches.extend(block.open.iter().map(|&(_, patch)| patch));
        }
        let mut sets: UnionFind = UnionFind::new(patches.len());
        for_each_contact(
            (blocks.len(), blocks[0].len()),
            |row, column| &blocks[row][column].rim,
            connectivity,
            |a, b, _| {
                if patches[a as usize].class != patches[b as usize].class {
                    return;
                }
                let (a, b) = (sets.find(a), sets.find(b));
                if a != b {
                    let (joining, whole) = (patches[a.max(b) as usize], &mut patches[a.min(b) as usize]);
                    whole.size += joining.size;
                    whole.agreeing += joining.agreeing;
                    whole.first_cell = whole.first_cell.min(joining.first_cell);
                    sets.link(a.max(b), a.min(b));
                }
            },
        );
        let roots = (0..).zip(&patches).filter(|&(index, _)| sets.is_root(index));
        roots.for_each(|(_, &patch)| add(&mut summary, patch));
        let mut wholes = (0..patches.len() as u32).map(|index| patches[sets.find(index) as usize]);
        let mut sized =
            |block: BlockLabels<S>| block.open.iter().map(|open| open.0).zip(&mut wholes).collect();
        let open = blocks.into_iter().map(|row| row.into_iter().map(&mut sized).collect()).collect();
        (Self { side, connectivity, open }, summary)
    }

    /// Prepares for [`Labelling::sizes`].
    pub fn of(map: &Map, connectivity: Connectivity, side: usize) -> Result<Self> {
        Ok(Self::summarizing(map, connectivity, side, |(), _| {})?.0)
    }

    /// The patches that reach the edge of the block at `rect`, each under its number there.
    pub fn open_in(&self, rect: Rect) -> &[(u32, Patch)] {
        &self.open[rect.top as usize / self.side][rect.left as usize / self.side]
    }

    /// The one patch of the block at `rect`, as it is in the whole map.
    pub fn patch_of_uniform(&self, rect: Rect) -> Patch {
        self.open_in(rect)[0].1
    }

    /// The size in the whole map of each of the `patches` of the block at `rect`.
    pub fn sizes(&self, rect: Rect, patches: &Patches, weights: &[u64]) -> Vec<Size> {
        let mut sizes = patches.sizes(weights);
        for &(patch, whole) in self.open_in(rect) {
            sizes[patch as usize] = whole.size;
        }
        sizes
    }

    /// The first cell in the whole map of each of the `patches` of the block at `rect`, which tells
    /// patches apart.
    pub fn first_cells(&self, rect: Rect, patches: &Patches) -> Vec<(u32, u32)> {
        let own = (0..patches.classes().len() as u32).map(|patch| position(rect, patches.first_cell(patch)));
        let mut first_cells: Vec<_> = own.collect();
        for &(patch, whole) in self.open_in(rect) {
            first_cells[patch as usize] = whole.first_cell;
        }
        first_cells
    }

    /// The patches of the block at `rect`, and what each is in the whole map.
    pub fn whole_patches(
        &self,
        rect: Rect,
        cells: &Plane,
        reference: Option<&Plane>,
        weights: &[u64],
    ) -> (Patches, Vec<Patch>) {
        let block = Described::new(rect, cells, reference, weights, self.connectivity);
        let mut wholes: Vec<_> = (0..block.sizes.len()).map(|patch| block.patch(patch)).collect();
        self.open_in(rect).iter().for_each(|&(patch, whole)| wholes[patch as usize] = whole);
        (block.patches, wholes)
    }

    /// The block at `rect`, with the value that `value` gives to the whole patch of each cell.
    pub fn paint_patches(
        &self,
        rect: Rect,
        cells: &Plane,
        reference: Option<&Plane>,
        weights: &[u64],
        value: impl Fn(&Patch) -> Cell,
    ) -> Array2<Cell> {
        let (patches, wholes) = self.whole_patches(rect, cells, reference, weights);
        let (values, mut painted) =
            (wholes.iter().map(value).collect::<Vec<_>>(), Array2::zeros(rect.shape()));
        patches.paint(painted.as_slice_mut().expect("standard layout"), |patch| values[patch as usize]);
        painted
    }

    /// A map in which each cell has the value that `value` gives to its patch. `map` is the one
    /// that was counted.
    pub fn paint(&self, map: &Map, value: impl Fn(Cell, Size) -> Cell + Sync) -> Result<Map> {
        let store = Store::new(map.grid().bounds());
        map.map_blocks(self.side, 0, |rect, strip| {
            if let Some(class) = strip.uniform(rect) {
                return store.fill(rect, value(class, self.patch_of_uniform(rect).size));
            }
            store.write(rect, self.paint_block(map, rect, strip, &value).view())
        })?;
        Ok(map.with_tiles(store))
    }

    /// One block of [`Labelling::paint`].
    pub fn paint_block(
        &self,
        map: &Map,
        rect: Rect,
        strip: &Strip,
        value: impl Fn(Cell, Size) -> Cell,
    ) -> Array2<Cell> {
        let (cells, weights) = (Plane::of(strip, rect), map.grid().weights(rect));
        self.paint_patches(rect, &cells, None, weights, |patch| value(patch.class, patch.size))
    }
}

/// The size of a block that holds one patch, and its rim.
pub(crate) fn uniform_block<T: Copy>(rect: Rect, weights: &[u64], patch: T) -> (Size, Rim<T>) {
    let size = Size {
        cells: (rect.height * rect.width) as u64,
        area: rect.width as u64 * weights.iter().sum::<u64>(),
    };
    (size, [rect.width, rect.width, rect.height, rect.height].map(|length| vec![(patch, length as u32)]))
}

/// The row and column in the map of a cell of the block at `rect`.
fn position(rect: Rect, cell: usize) -> (u32, u32) {
    ((rect.top as usize + cell / rect.width) as u32, (rect.left as usize + cell % rect.width) as u32)
}

pub(crate) fn count_block<S: Summary>(
    map: &Map,
    rect: Rect,
    strip: &Strip,
    connectivity: Connectivity,
    add: impl Fn(&mut S, Patch),
) -> BlockLabels<S> {
    BlockLabels::new(rect, &Plane::of(strip, rect), None, map.grid().weights(rect), connectivity, add)
}

/// The patches of a block, and what the block shows of each.
struct Described {
    rect: Rect,
    patches: Patches,
    sizes: Vec<Size>,
    /// Empty without a reference.
    agreeing: Vec<u32>,
}

impl Described {
    fn new(
        rect: Rect,
        cells: &Plane,
        reference: Option<&Plane>,
        weights: &[u64],
        connectivity: Connectivity,
    ) -> Self {
        let (cells, flat) = (cells.view(rect), "standard layout");
        let patches = Patches::new(cells.view(), connectivity.kernel());
        let count = |reference: &Plane| {
            patches
                .count_agreeing(cells.as_slice().expect(flat), reference.view(rect).as_slice().expect(flat))
        };
        Self {
            rect,
            sizes: patches.sizes(weights),
            agreeing: reference.map(count).unwrap_or_default(),
            patches,
        }
    }

    #[inline]
    fn patch(&self, patch: usize) -> Patch {
        Patch {
            class: self.patches.classes()[patch],
            size: self.sizes[patch],
            first_cell: position(self.rect, self.patches.first_cell(patch as u32)),
            agreeing: self.agreeing.get(patch).map_or(0, |&count| count.into()),
        }
    }
}

impl<S: Summary> BlockLabels<S> {
    /// Labels the `cells` of the block at `rect`, and passes the patches that lie inside it to `add`.
    /// Their agreement is counted with `reference`.
    pub fn new(
        rect: Rect,
        cells: &Plane,
        reference: Option<&Plane>,
        weights: &[u64],
        connectivity: Connectivity,
        add: impl Fn(&mut S, Patch),
    ) -> Self {
        if let (&Plane::Uniform(class), None | Some(Plane::Uniform(_))) = (cells, reference) {
            let (size, rim) = uniform_block(rect, weights, 0);
            let agreeing = if matches!(reference, Some(&Plane::Uniform(other)) if other == class) {
                size.cells
            } else {
                0
            };
            let open = vec![(0, Patch { class, size, first_cell: position(rect, 0), agreeing })];
            return Self { closed: S::default(), open, rim };
        }
        let block = Described::new(rect, cells, reference, weights, connectivity);
        let (mut open, mut places) = (Vec::new(), vec![None; block.sizes.len()]);
        let mut rim = Side::ALL.map(|side| block.patches.side(side));
        for (patch, _) in rim.iter_mut().flatten() {
            *patch = *places[*patch as usize].get_or_insert_with(|| {
                open.push((*patch, block.patch(*patch as usize)));
                open.len() as u32 - 1
            });
        }
        let mut closed = S::default();
        let inside = places.into_iter().enumerate().filter(|(_, place)| place.is_none());
        inside.for_each(|(patch, _)| add(&mut closed, block.patch(patch)));
        Self { closed, open, rim }
    }
}

impl Summary for () {
    fn merge(&mut self, (): Self) {}
}

impl<T: Send> Summary for Vec<T> {
    fn merge(&mut self, other: Self) {
        self.extend(other);
    }
}

impl<K: Ord + Send, S: Summary> Summary for BTreeMap<K, S> {
    fn merge(&mut self, other: Self) {
        other.into_iter().for_each(|(key, summary)| self.entry(key).or_default().merge(summary));
    }
}

/// The patches of one class, summed up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct ClassTotal {
    pub patches: u64,
    pub size: Size,
}

impl Summary for ClassTotal {
    fn merge(&mut self, other: Self) {
        self.patches += other.patches;
        self.size += other.size;
    }
}

/// By class, up to the highest that has a patch.
#[derive(Default)]
struct ClassTotals(Vec<ClassTotal>);

impl ClassTotals {
    #[inline]
    fn add(&mut self, class: usize, total: ClassTotal) {
        if class >= self.0.len() {
            self.0.resize(class + 1, ClassTotal::default());
        }
        self.0[class].merge(total);
    }
}

impl Summary for ClassTotals {
    fn merge(&mut self, other: Self) {
        other.0.into_iter().enumerate().for_each(|(class, total)| self.add(class, total));
    }
}

/// The number and size of the patches of each class that occurs in `map`.
pub(crate) fn class_totals(map: &Map, connectivity: Connectivity) -> Result<BTreeMap<Cell, ClassTotal>> {
    let add = |totals: &mut ClassTotals, patch: Patch| {
        if patch.class != NODATA {
            totals.add(patch.class.into(), ClassTotal { patches: 1, size: patch.size });
        }
    };
    let ClassTotals(totals) = Labelling::summarizing(map, connectivity, BLOCK, add)?.1;
    Ok((0..NODATA).zip(totals).filter(|(_, total)| total.patches > 0).collect())
}

/// The number of patches of each class, by its code.
pub(crate) type PatchesByCode = BTreeMap<i64, u64>;

pub(crate) fn count_patches(map: &Map, connectivity: Connectivity) -> Result<PatchesByCode> {
    let totals = class_totals(map, connectivity)?.into_iter();
    Ok(totals.map(|(class, total)| (map.legend().code(class), total.patches)).collect())
}
