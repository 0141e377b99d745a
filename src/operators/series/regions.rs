//! The regions of some dates, and where each lies.

use broadbrush_kernels::series::regions::{Pieces, Regions};
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array1, Array2};
use rayon::prelude::*;

use super::change::Sizes;
use crate::error::Result;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::stack::{histories_in, in_stores};
use crate::raster::store::Store;
use crate::raster::tile::TILE;

pub(super) struct RegionMap {
    pub regions: Regions,
    /// The piece of each cell, counted from the first of its tile.
    labels: Store,
    /// The pieces of each tile.
    pieces: Array2<std::ops::Range<u32>>,
}

impl RegionMap {
    /// For stored `dates`. Regions can be repaired only with `evidence`.
    pub fn of(dates: &[Map], evidence: Option<&[Map]>, sizes: &Sizes) -> Result<Self> {
        let (bounds, mut regions) = (dates[0].grid().bounds(), Regions::default());
        let shape = (bounds.height.div_ceil(TILE), bounds.width.div_ceil(TILE));
        let (labels, mut all) = (Store::new(bounds), Vec::new());
        let mut above = vec![Array1::<u32>::default(0); shape.1];
        for row in bounds.blocks(TILE, TILE) {
            let find = |&rect: &Rect| {
                let evidence = evidence.map(|evidence| histories_in(evidence, rect)).transpose()?;
                let weights = sizes.patches.grid.weights(rect);
                Ok(Pieces::of(&histories_in(dates, rect)?, evidence.as_ref(), weights, sizes.settled()))
            };
            let mut left = Array1::<u32>::default(0);
            for ((pieces, rect), above) in
                row.par_iter().map(find).collect::<Result<Vec<_>>>()?.into_iter().zip(&row).zip(&mut above)
            {
                let (pieces, own) = regions.add(pieces);
                let number = |label: Cell| pieces.start + u32::from(label);
                for (&other, &label) in left.iter().zip(own.column(0)).chain(above.iter().zip(own.row(0))) {
                    regions.touch((other, number(label), 1));
                }
                (left, *above) =
                    (own.column(rect.width - 1).mapv(number), own.row(rect.height - 1).mapv(number));
                labels.write(*rect, own.view())?;
                all.push(pieces);
            }
        }
        Ok(Self { regions, labels, pieces: Array2::from_shape_vec(shape, all).expect("one for each tile") })
    }

    /// Maps `like` these, in the nth of which each cell has what `value` gives for its piece and n.
    pub fn paint(&self, like: &[Map], value: impl Fn(u32, usize) -> Cell + Sync) -> Result<Vec<Map>> {
        in_stores(like, |rect, stores| {
            let pieces = &self.pieces[(rect.top as usize / TILE, rect.left as usize / TILE)];
            let (strip, row, column) =
                (self.labels.strip(rect)?, rect.top as usize / TILE, rect.left as usize / TILE);
            stores.iter().enumerate().try_for_each(|(layer, store)| {
                let table: Vec<_> = pieces.clone().map(|piece| value(piece, layer)).collect();
                match table.len() > usize::from(NODATA) {
                    // The last label then looks like nodata, which a tile would not recode.
                    true => {
                        store.write(rect, strip.read(rect).mapv(|label| table[usize::from(label)]).view())
                    }
                    false => store.set_tile(row, column, strip.tile_at(rect).recoded(&table)),
                }
            })
        })
    }

    pub fn dates(&self, like: &[Map]) -> Result<Vec<Map>> {
        self.paint(like, |piece, date| self.regions.history_of(piece)[date])
    }
}
