//! The area of each class in each block of a map.

use std::collections::BTreeMap;

use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;

use crate::error::Result;
use crate::raster::areas::class_tally;
use crate::raster::grid::Grid;
use crate::raster::rect::Rect;
use crate::raster::store::Store;

/// A row and a column of blocks.
pub(crate) type Block = (usize, usize);

/// The blocks within which classes keep their areas. They are part of the method, and follow
/// from the map's size and the targets alone.
pub(crate) struct Blocks {
    pub rects: Array2<Rect>,
    /// How far beyond its block a window reaches.
    pub margin: usize,
}

impl Blocks {
    /// Blocks of nearly equal size, with sides of about `side` cells.
    pub fn new(bounds: Rect, side: usize, margin: usize) -> Self {
        // Windows two blocks apart run at the same time, so they must not meet.
        let count = |length: usize| ((length + side / 2) / side).min(length / (2 * margin)).max(1);
        let shape = (count(bounds.height), count(bounds.width));
        let part =
            |index: usize, count: usize, length: usize| index * length / count..(index + 1) * length / count;
        let rect =
            |(row, column)| Rect::new(part(row, shape.0, bounds.height), part(column, shape.1, bounds.width));
        Self { rects: Array2::from_shape_fn(shape, rect), margin }
    }

    pub fn all(&self) -> impl Iterator<Item = Block> + use<> {
        ndarray::indices(self.rects.dim()).into_iter()
    }

    /// `block` and those that touch it.
    pub fn around(&self, (row, column): Block) -> impl Iterator<Item = Block> {
        let shifted = move |(y, x): Block| ((row + y).wrapping_sub(1), (column + x).wrapping_sub(1));
        ndarray::indices((3, 3)).into_iter().map(shifted).filter(|&block| self.rects.get(block).is_some())
    }

    pub fn side(&self) -> usize {
        self.rects[(0, 0)].width.max(self.rects[(0, 0)].height)
    }
}

/// The area of each class in `rect`, which lies in `block`. A class may be listed more than once.
pub(crate) fn areas_in(
    cells: &Store,
    grid: &Grid,
    block: Block,
    rect: Rect,
) -> Result<Vec<(Block, Cell, u64)>> {
    let strip = cells.strip(rect)?;
    let with_data = class_tally(rect, &strip, grid).filter(|&(class, _)| class != NODATA);
    Ok(with_data.map(|(class, size)| (block, class, size.area)).collect())
}

/// The classes of each block, in order, with their areas.
#[derive(Clone)]
pub(crate) struct BlockAreas(Array2<Vec<(Cell, u64)>>);

impl BlockAreas {
    pub fn empty(blocks: &Blocks) -> Self {
        Self(Array2::default(blocks.rects.dim()))
    }

    /// Puts `counted` in place of the areas of `blocks`.
    pub fn replace(&mut self, blocks: &[Block], counted: Vec<(Block, Cell, u64)>) {
        blocks.iter().for_each(|&block| self.0[block].clear());
        for (block, class, area) in counted {
            let areas = &mut self.0[block];
            match areas.binary_search_by_key(&class, |&(class, _)| class) {
                Ok(index) => areas[index].1 += area,
                Err(index) => areas.insert(index, (class, area)),
            }
        }
    }

    pub fn area(&self, block: Block, class: Cell) -> u64 {
        let areas = &self.0[block];
        areas.binary_search_by_key(&class, |&(class, _)| class).map_or(0, |index| areas[index].1)
    }

    /// The areas of the classes in `block`.
    pub fn areas(&self, block: Block) -> impl Iterator<Item = u64> {
        self.0[block].iter().map(|&(_, area)| area)
    }

    /// The area of each of `classes` classes in the whole map.
    pub fn totals(&self, classes: usize) -> Vec<u64> {
        let mut totals = vec![0; classes];
        self.0.iter().flatten().for_each(|&(class, area)| totals[usize::from(class)] += area);
        totals
    }

    /// Scales each class's areas so that they add up to its entry in `totals`.
    pub fn rescale(&mut self, totals: &[f64]) {
        let present = self.totals(totals.len());
        // Rounding the running sum keeps the errors from adding up.
        let mut reached = vec![0; totals.len()];
        for (class, area) in self.0.iter_mut().flatten() {
            let class = usize::from(*class);
            let scaled = |sum: u64| (sum as f64 * (totals[class] / present[class] as f64)).round() as u64;
            reached[class] += *area;
            *area = scaled(reached[class]) - scaled(reached[class] - *area);
        }
    }

    /// For each class, the blocks that hold it here or in `now`.
    pub fn by_class(&self, now: &Self) -> BTreeMap<Cell, Vec<BlockArea>> {
        let mut entries = BTreeMap::<Cell, Vec<BlockArea>>::new();
        for (block, areas) in self.0.indexed_iter() {
            let new =
                now.0[block].iter().filter(|&&(class, _)| areas.iter().all(|&(other, _)| other != class));
            for &(class, _) in areas.iter().chain(new) {
                entries.entry(class).or_default().push(BlockArea {
                    block,
                    was: self.area(block, class),
                    now: now.area(block, class),
                });
            }
        }
        entries
    }
}

/// The area of a class in a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BlockArea {
    pub block: Block,
    /// In the source.
    pub was: u64,
    pub now: u64,
}

impl BlockArea {
    pub fn lost(&self) -> i64 {
        self.was as i64 - self.now as i64
    }
}
