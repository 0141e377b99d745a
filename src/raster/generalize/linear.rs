//! Widens linear classes, such as rivers and roads, so that they stay whole and visible.

use std::sync::Arc;

use broadbrush_kernels::lines::widen;
use broadbrush_kernels::{Cell, NODATA};

use super::targets::Targets;
use crate::error::Result;
use crate::raster::census::{BLOCK, Census};
use crate::raster::connectivity::Connectivity;
use crate::raster::map::Map;
use crate::raster::store::Store;
use crate::raster::tile::Tile;

/// The cells that linear classes must have, and nodata elsewhere; `None` without such classes.
///
/// A line counts if its cells touch at least at their corners, and it is long enough to reach the
/// minimum area once it is widened. Shorter scraps are treated like any other speck.
pub(super) fn widened_lines(map: &Map, targets: &Targets) -> Result<Option<Arc<Store>>> {
    let Some(widest) = targets.line_widths.iter().flatten().copied().max() else { return Ok(None) };
    let width_of = |class: Cell| targets.line_widths.get(usize::from(class)).copied().flatten();
    let weighed = map.with_grid(targets.min_areas.grid.clone());
    let lines = Census::of(&weighed, Connectivity::Eight, BLOCK)?.paint(&weighed, |class, size| {
        match width_of(class) {
            Some(width)
                if size.area * width as u64 >= targets.min_areas.of(class)
                    && size.cells >= 2 * width as u64 =>
            {
                class
            }
            _ => NODATA,
        }
    })?;
    let (widths, halo) = (targets.line_widths.clone(), 3 * widest + 2);
    let widened = map.derive([&lines], halo, move |rect, [lines]| {
        let window = rect.with_halo(halo);
        match lines.uniform(window) {
            Some(cell) => Tile::Uniform(cell),
            None => Tile::pack(
                widen(lines.read(window).view(), |class| widths[usize::from(class)].unwrap_or(1))
                    .slice(rect.slice_of(window)),
            ),
        }
    });
    Store::of(&widened).map(|store| Some(Arc::new(store)))
}
