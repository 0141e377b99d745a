//! Traces the cell edges between classes into a coverage, in one pass from the top.
//!
//! Threads find the cell corners that a boundary touches ([`corners`]). A sweep over those joins
//! them into arcs ([`chains`]) and labels the patches beside them ([`sweep`]). At the end the arcs
//! are sorted into rings ([`rings`]). Time and memory follow the length of the boundaries.

mod chains;
mod corners;
mod rings;
mod sweep;

use std::ops::Range;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::raster::connectivity::Connectivity;
use crate::raster::map::{Map, one_ahead};
use crate::raster::rect::Rect;
use crate::raster::tile::{Strip, TILE};
use crate::vector::coverage::Coverage;
use corners::Corners;
use sweep::Sweep;

/// The polygons of `map`, along the edges of its cells.
pub(crate) fn trace(map: &Map, connectivity: Connectivity) -> Result<Coverage> {
    trace_in_blocks(map, connectivity, TILE)
}

pub(super) fn trace_in_blocks(map: &Map, connectivity: Connectivity, side: usize) -> Result<Coverage> {
    let grid = map.grid();
    let bands: Vec<_> = Rect::new(0..grid.height + 1, 0..grid.width + 1).blocks(side, side).collect();
    let find_corners = |band: usize| -> Result<Vec<Corners>> {
        let strip = map.strip(corners::cells_around(bands[band][0]).rows())?;
        Ok(bands[band].par_iter().filter_map(|&block| Corners::find(&strip, block, grid.bounds())).collect())
    };
    let mut sweep = Sweep::new(0..grid.height, grid.width);
    one_ahead(bands.len(), find_corners, |band, blocks| {
        sweep_rows(&mut sweep, bands[band][0].rows(), &blocks)
    })?;
    Ok(assembled(sweep, Coverage::empty(map, connectivity == Connectivity::Eight)).0)
}

/// The polygons of some `rows` of `strip` alone, and the arcs that end above or below them. They lie `top` rows further
/// down in the map of `model`.
pub(super) fn trace_rows(
    model: &Coverage,
    strip: &Strip,
    rows: Range<usize>,
    top: usize,
) -> Result<(Coverage, Vec<usize>)> {
    let (width, placed) = (model.grid.width, top + rows.start..top + rows.end);
    let (bounds, mut sweep) = (Rect::new(rows.clone(), 0..width), Sweep::new(placed, width));
    for blocks in Rect::new(rows.start..rows.end + 1, 0..width + 1).blocks(TILE, TILE) {
        let corners: Vec<_> =
            blocks.iter().filter_map(|&block| Corners::find(strip, block, bounds)).collect();
        sweep_rows(&mut sweep, top + blocks[0].rows().start..top + blocks[0].rows().end, &corners)?;
    }
    Ok(assembled(sweep, model.clone()))
}

fn sweep_rows(sweep: &mut Sweep, rows: Range<usize>, blocks: &[Corners]) -> Result<()> {
    for (index, row) in rows.enumerate() {
        if sweep.is_full() {
            return Err(Error::input("the map has too many patches to trace", "sieve or aggregate it first"));
        }
        sweep.visit_row(row as u32, blocks.iter().flat_map(|block| block.row(index)));
    }
    Ok(())
}

/// `empty` with the polygons of `sweep`, and the arcs that end on its top or bottom.
fn assembled(sweep: Sweep, empty: Coverage) -> (Coverage, Vec<usize>) {
    let (arcs, graph, on_frame) = sweep.finish();
    let (topology, classes) = rings::assemble(graph, empty.is_multipart);
    (Coverage { arcs, topology, classes, ..empty }, on_frame)
}
