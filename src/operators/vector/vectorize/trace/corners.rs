//! Finds the cell corners that the sweep must visit.

use broadbrush_kernels::cells::runs::for_each_run;
use broadbrush_kernels::{Cell, NODATA};

use crate::raster::rect::Rect;
use crate::raster::tile::Strip;

/// A cell corner from which a boundary runs up or down.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    pub column: u32,
    /// The cells to its north-west, north-east, south-west and south-east.
    pub cells: [Cell; 4],
}

/// The corners of one block, by rows.
pub(super) struct Corners {
    corners: Vec<Corner>,
    row_starts: Vec<usize>,
}

/// The cells that touch the corners in `block`.
pub(super) fn cells_around(block: Rect) -> Rect {
    Rect { top: block.top - 1, left: block.left - 1, height: block.height + 1, width: block.width + 1 }
}

impl Corners {
    /// Searches `block` of the cells in `bounds`, with nodata around them. Uniform ground gives nothing, at no cost.
    pub fn find(strip: &Strip, block: Rect, bounds: Rect) -> Option<Self> {
        let window = cells_around(block);
        if strip
            .uniform(window.within(bounds))
            .is_some_and(|cell| cell == NODATA || window.within(bounds).width == window.width)
        {
            return None;
        }
        let mut cells = strip
            .read(Rect { left: window.left, width: window.width, ..window.within(bounds) })
            .into_raw_vec_and_offset()
            .0;
        if window.top < bounds.top {
            cells.splice(..0, std::iter::repeat_n(NODATA, window.width));
        }
        cells.resize(window.height * window.width, NODATA);
        let rows = cells.chunks_exact(window.width);
        let (mut corners, mut row_starts) = (Vec::new(), vec![0]);
        for (above, below) in rows.clone().zip(rows.skip(1)) {
            for_each_run([above, below], |run| {
                if let Some(west) = run.start.checked_sub(1) {
                    let cells = [above[west], above[west + 1], below[west], below[west + 1]];
                    corners.push(Corner { column: (block.left as usize + west) as u32, cells });
                }
            });
            row_starts.push(corners.len());
        }
        Some(Self { corners, row_starts })
    }

    pub fn row(&self, index: usize) -> &[Corner] {
        &self.corners[self.row_starts[index]..self.row_starts[index + 1]]
    }
}
