//! Traces the cell edges between classes into a coverage, in one pass from the top.
//!
//! Threads find the cell corners that a boundary touches ([`corners`]). A sweep over those joins
//! them into arcs ([`chains`]) and labels the patches beside them ([`sweep`]). At the end the arcs
//! are sorted into rings ([`rings`]). Time and memory follow the length of the boundaries.

mod chains;
mod corners;
mod rings;
mod sweep;

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::raster::connectivity::Connectivity;
use crate::raster::map::{Map, one_ahead};
use crate::raster::rect::Rect;
use crate::raster::tile::TILE;
use crate::vector::area::AreaMeasure;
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
    let mut sweep = Sweep::new(grid.height, grid.width);
    one_ahead(bands.len(), find_corners, |band, blocks| {
        for (index, row) in bands[band][0].rows().enumerate() {
            if sweep.is_full() {
                return Err(Error::input(
                    "the map has too many patches to trace",
                    "sieve or aggregate it first",
                ));
            }
            sweep.visit_row(row as u32, blocks.iter().flat_map(|block| block.row(index)));
        }
        Ok(())
    })?;
    let (arcs, graph) = sweep.finish();
    let is_multipart = connectivity == Connectivity::Eight;
    let (topology, classes) = rings::assemble(graph, is_multipart);
    let (legend, measure) = (map.legend().clone(), AreaMeasure::of(grid));
    Ok(Coverage {
        supports: None,
        is_numbered: false,
        arcs,
        topology,
        classes,
        is_multipart,
        grid: grid.clone(),
        legend,
        measure,
        scale: map.scale(),
    })
}
