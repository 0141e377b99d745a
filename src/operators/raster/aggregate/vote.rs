//! Chooses the class of each block.

use std::sync::Arc;

use broadbrush_kernels::cells::simd::Isa;
use broadbrush_kernels::windows::aggregate as kernel;
use broadbrush_kernels::windows::overlap::Overlaps;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, ArrayView2, s};

use super::blocks::Blocks;
use super::{Aggregate, BlockTies};
use crate::error::Result;
use crate::raster::areas::class_sizes;
use crate::raster::legend::ClassSet;
use crate::raster::map::Map;
use crate::raster::rect::Rect;

pub(super) struct Vote {
    blocks: Arc<Blocks>,
    /// Among tied classes the lowest rank wins, unless ties are even.
    rank: Vec<u32>,
    are_ties_even: bool,
    protected: ClassSet,
    /// In percent.
    min_valid: f64,
}

impl Vote {
    pub fn new(map: &Map, blocks: Arc<Blocks>, parameters: &Aggregate) -> Result<Self> {
        let mut rank: Vec<u32> = (0..map.legend().len() as u32).collect();
        if parameters.ties == BlockTies::Rarest {
            let mut sizes: Vec<_> = class_sizes(map)?.into_iter().collect();
            sizes.sort_by_key(|(_, size)| size.area);
            (0..).zip(sizes).for_each(|(place, (class, _))| rank[usize::from(class)] = place);
        }
        let (are_ties_even, min_valid) = (parameters.ties == BlockTies::Even, parameters.min_valid.0);
        Ok(Self { blocks, rank, are_ties_even, protected: map.legend().protected(), min_valid })
    }

    /// The classes of the blocks in `rect`, given the `cells` under them.
    pub fn classes(&self, rect: Rect, cells: ArrayView2<Cell>) -> Array2<Cell> {
        if let Some(factor) = self.blocks.factor().filter(|_| !self.are_ties_even) {
            return self.by_count(rect, cells, factor);
        }
        let mut classes = Vec::with_capacity(rect.height * rect.width);
        self.for_each_lead(rect, rect.rows(), cells, |at, leaders| classes.push(self.winner(at, leaders)));
        Array2::from_shape_vec(rect.shape(), classes).expect("one class for each block")
    }

    /// Visits the blocks in some `rows` of `rect`, each with its row and column and the classes that
    /// have most of it, in ascending order. A block with too little data has none.
    pub fn for_each_lead(
        &self,
        rect: Rect,
        rows: impl Iterator<Item = usize>,
        cells: ArrayView2<Cell>,
        mut visit: impl FnMut((usize, usize), &[Cell]),
    ) {
        let (under, mut overlaps, mut leaders) = (self.blocks.under(rect), Overlaps::default(), Vec::new());
        let within = |cells: std::ops::Range<usize>, start: isize| match cells.len() {
            0 => 0..0,
            _ => (cells.start as isize - start) as usize..(cells.end as isize - start) as usize,
        };
        let mut rows = rows.peekable();
        if rows.peek().is_none() {
            return;
        }
        let columns: Vec<_> = rect.columns().map(|column| self.blocks.columns.extent(column)).collect();
        for row in rows {
            let down = self.blocks.rows.extent(row);
            let band = cells.slice(s![within(down.cells(), under.top), ..]);
            for (column, across) in rect.columns().zip(&columns) {
                let block = band.slice(s![.., within(across.cells(), under.left)]);
                let areas = overlaps.measure(block, &down, across);
                if areas.iter().any(|&(class, _)| self.protected.contains(class)) {
                    areas.retain(|&(class, _)| self.protected.contains(class));
                } else if !self
                    .is_valid(areas.iter().map(|(_, area)| area).sum(), down.length() * across.length())
                {
                    areas.clear();
                }
                let most = areas.iter().map(|&(_, area)| area).max();
                leaders.clear();
                leaders
                    .extend(areas.iter().filter(|&&(_, area)| Some(area) == most).map(|&(class, _)| class));
                leaders.sort_unstable();
                visit((row, column), &leaders);
            }
        }
    }

    pub fn winner(&self, at: (usize, usize), leaders: &[Cell]) -> Cell {
        match leaders {
            [_, _, ..] if self.are_ties_even => leaders[(scattered(at) % leaders.len() as u64) as usize],
            _ => leaders.iter().copied().min_by_key(|&class| self.rank[usize::from(class)]).unwrap_or(NODATA),
        }
    }

    fn is_valid(&self, with_data: u64, on_map: u64) -> bool {
        100.0 * with_data as f64 >= self.min_valid * on_map as f64
    }

    /// The fast way for squares of whole cells.
    fn by_count(&self, rect: Rect, cells: ArrayView2<Cell>, factor: usize) -> Array2<Cell> {
        let counted = kernel::aggregate(cells, factor, &self.rank, Isa::best());
        let widths: Vec<_> =
            rect.columns().map(|column| self.blocks.columns.extent(column).length()).collect();
        let mut classes = Vec::with_capacity(counted.len());
        for (blocks, row) in counted.as_slice().expect("standard layout").chunks(rect.width).zip(rect.rows())
        {
            let height = self.blocks.rows.extent(row).length();
            if blocks.iter().fold(true, |all, block| all & (block.valid as usize == factor * factor)) {
                classes.extend(blocks.iter().map(|block| block.class));
                continue;
            }
            classes.extend(blocks.iter().zip(&widths).map(|(block, width)| {
                if self.is_valid(block.valid.into(), height * width) { block.class } else { NODATA }
            }));
        }
        let mut classes = Array2::from_shape_vec(rect.shape(), classes).expect("one class for each block");
        if !self.protected.is_empty() {
            let only_protected = cells.mapv(|cell| if self.protected.contains(cell) { cell } else { NODATA });
            let counted = kernel::aggregate(only_protected.view(), factor, &self.rank, Isa::best());
            classes.zip_mut_with(&counted, |class, block| {
                *class = if block.valid > 0 { block.class } else { *class }
            });
        }
        classes
    }
}

/// A hash of a block's row and column, by the finalizer of SplitMix64. It is written out because
/// results must be the same in every release, which no hasher of a library promises.
pub(super) fn scattered((row, column): (usize, usize)) -> u64 {
    let mut bits = ((row as u64) << 32 | column as u64).wrapping_add(0x9E37_79B9_7F4A_7C15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ (bits >> 31)
}
