//! The coarse grid, and where its cells lie on the fine one.

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;
use std::sync::Arc;

use broadbrush_kernels::windows::overlap::Extent;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::{Aggregate, MAX_FACTOR};
use crate::crs::Units;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::message;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::profile::Profile;
use crate::raster::rect::Rect;
use crate::raster::resample::Alignment;
use crate::raster::tile::{TILE, Tile, tile_rect};
use crate::units::{Length, Scale};

/// Edges are placed to this share of a fine cell, unless a simpler fraction is exact.
const FINEST_PARTS: u64 = 1 << 12;
/// An edge this near to a fraction, in fine cells, is meant to lie on it.
const ROUNDING: f64 = 1e-5;

/// Where the blocks lie along one axis, in fine cells.
#[derive(Clone, Copy)]
pub(super) struct Edges {
    start: f64,
    step: f64,
    parts_per_cell: u64,
    /// The length of the fine map.
    cells: usize,
}

impl Edges {
    /// Whole parts of a cell make equal areas tie exactly: 100 m are ten thirds of 30 m.
    fn new(start: f64, step: f64, blocks: usize, cells: usize) -> Self {
        let is_exact = |&parts: &u64| {
            let error = |at: f64| (at - (at * parts as f64).round() / parts as f64).abs();
            error(start) + blocks as f64 * error(step) < ROUNDING
        };
        Self { start, step, parts_per_cell: (1..FINEST_PARTS).find(is_exact).unwrap_or(FINEST_PARTS), cells }
    }

    fn edge(&self, block: usize) -> i64 {
        ((self.start + block as f64 * self.step) * self.parts_per_cell as f64).round() as i64
    }

    /// The part of a block that lies on the map.
    pub fn extent(&self, block: usize) -> Extent {
        let on_map = |block| (self.edge(block).max(0) as u64).min(self.cells as u64 * self.parts_per_cell);
        Extent { parts: on_map(block)..on_map(block + 1), parts_per_cell: self.parts_per_cell }
    }

    /// The first fine cell that `blocks` reach into, which may lie before the map, and their number.
    fn under(&self, blocks: Range<usize>) -> (isize, usize) {
        let parts = self.parts_per_cell as i64;
        let first = self.edge(blocks.start).div_euclid(parts);
        (first as isize, ((self.edge(blocks.end) + parts - 1).div_euclid(parts) - first) as usize)
    }
}

pub(super) struct Blocks {
    pub grid: Grid,
    pub rows: Edges,
    pub columns: Edges,
    /// The row and column at which the map starts, if it is a window of the fine grid.
    corner: (isize, isize),
}

impl Blocks {
    /// The blocks that `parameters` ask for. A window gets those of its whole map.
    pub fn new(map: &Map, parameters: &Aggregate, findings: &mut Findings) -> Result<Arc<Self>> {
        let fine = map.grid().entire();
        fine.check_position()?;
        let Aggregate { factor, offset, .. } = *parameters;
        let grid = match (&parameters.like, parameters.cell_size) {
            (Some(like), _) => {
                grid_like(fine, like.map()?.grid().entire()).map_err(|error| like.blame(error))?
            }
            (None, Some(size)) => covering(fine, (0, 0), steps_for(fine, size, map.scale())?, findings)?,
            (None, None) => {
                let lead = ((factor - offset.y) % factor, (factor - offset.x) % factor);
                covering(fine, lead, (factor as f64, factor as f64), findings)?
            }
        };
        let on_fine = |column: usize, row: usize| {
            let (x, y) = grid.position(column as f64, row as f64);
            let (column, row) = fine.column_and_row(x, y);
            // However coordinates were rounded, the blocks of a factor are whole cells.
            if factor > 0 { (column.round(), row.round()) } else { (column, row) }
        };
        let (first, last) = (on_fine(0, 0), on_fine(grid.width, grid.height));
        let edges =
            |from: f64, to: f64, blocks, cells| Edges::new(from, (to - from) / blocks as f64, blocks, cells);
        let rows = edges(first.1, last.1, grid.height, fine.height);
        let shift =
            if parameters.like.is_some() { wrapping_shift(fine, first.0..last.0, grid.width)? } else { 0.0 };
        let columns = edges(first.0 + shift, last.0 + shift, grid.width, fine.width);
        if rows.step.max(columns.step) > MAX_FACTOR as f64 + ROUNDING {
            let cause = format!("a new cell would be more than {MAX_FACTOR} cells wide");
            return Err(Error::usage(cause, "choose smaller cells, or aggregate in two steps"));
        }
        if rows.step.min(columns.step) <= 0.0 {
            return Err(Error::input(
                "the rows or columns of `like` run against the map's",
                "give both a CRS",
            ));
        }
        if rows.step * columns.step < 1.0 - ROUNDING {
            findings.warn("the new cells are smaller than the map's, which adds no detail");
        }
        let corner = map.grid().whole.as_ref().map_or((0, 0), |(_, window)| (window.top, window.left));
        Ok(Arc::new(Self { grid, rows, columns, corner }))
    }

    /// The side of the blocks, if they are squares of whole cells.
    pub fn factor(&self) -> Option<usize> {
        let side = |edges: &Edges| (edges.parts_per_cell == 1).then_some(edges.step.round() as usize);
        side(&self.rows).filter(|&own| own > 0 && side(&self.columns) == Some(own))
    }

    /// How to store the result for `map`. Blocks that miss the map need a nodata value.
    pub fn profile_for(&self, map: &Map) -> Profile {
        let misses =
            |edges: Edges, count: usize| [0, count - 1].iter().any(|&end| edges.extent(end).length() == 0);
        match misses(self.rows, self.grid.height) || misses(self.columns, self.grid.width) {
            true => map.profile().holding(map.legend(), &[], true),
            false => map.profile().clone(),
        }
    }

    /// The fine cells that the blocks in `rect` reach into.
    pub fn under(&self, rect: Rect) -> Rect {
        let ((top, height), (left, width)) =
            (self.rows.under(rect.rows()), self.columns.under(rect.columns()));
        Rect { top, left, height, width }
    }

    /// The coarse map whose cells `reduce` makes, given a rectangle of blocks and the cells
    /// [under](Self::under) them. Blocks on uniform ground take what `of_uniform` makes of its class.
    pub fn reduce(
        self: &Arc<Self>,
        map: &Map,
        of_uniform: impl Fn(Cell) -> Option<Cell> + Send + Sync + 'static,
        reduce: impl Fn(Rect, Array2<Cell>) -> Array2<Cell> + Send + Sync + 'static,
    ) -> Map {
        let (fine, blocks, bounds) = (map.clone(), self.clone(), self.grid.bounds());
        // Parts are about a tile of the fine map high, however large the blocks.
        let count =
            |cells: usize, edges: Edges| ((cells as f64 / edges.step).round() as usize).clamp(1, cells);
        let (height, width) = (count(TILE, self.rows), count(2 * TILE, self.columns));
        map.with_grid(self.grid.clone()).with_rows(move |row| {
            let in_map = |rect: Rect| {
                let under = blocks.under(rect);
                Rect { top: under.top - blocks.corner.0, left: under.left - blocks.corner.1, ..under }
            };
            let inside = |rect: Rect| in_map(rect).within(fine.grid().bounds());
            let whole_band = Rect { width: bounds.width, ..tile_rect(row, 0, bounds) };
            let tiles: Vec<_> = whole_band.blocks(TILE, TILE).flatten().collect();
            // A window lies under only a few of the tiles.
            let first = tiles.iter().position(|&tile| inside(tile).width > 0).unwrap_or(0);
            let last = tiles.iter().rposition(|&tile| inside(tile).width > 0).unwrap_or(0);
            let band = Rect::new(whole_band.rows(), tiles[first].columns().start..tiles[last].columns().end);
            let mut cells = Array2::zeros(band.shape());
            for (parts, mut target) in
                band.blocks(height, width).zip(cells.axis_chunks_iter_mut(Axis(0), height))
            {
                let strip = fine.strip(in_map(parts[0]).rows())?;
                let targets: Vec<_> = target.axis_chunks_iter_mut(Axis(1), width).zip(parts).collect();
                targets.into_par_iter().for_each(|(mut target, part)| {
                    let corners = [(part.top, part.left), (part.bottom() - 1, part.right() - 1)];
                    let are_all_on_map = corners.into_iter().all(|(top, left)| {
                        let on_map = inside(Rect { top, left, height: 1, width: 1 });
                        on_map.height * on_map.width > 0
                    });
                    let uniform =
                        strip.uniform(in_map(part)).filter(|&class| are_all_on_map || class == NODATA);
                    match uniform.and_then(&of_uniform) {
                        Some(cell) => target.fill(cell),
                        None => {
                            let (made, flat) =
                                (reduce(part, strip.read(in_map(part))), "rows are contiguous");
                            // `assign` would go cell by cell.
                            for (row, made) in target.rows_mut().into_iter().zip(made.rows()) {
                                row.into_slice().expect(flat).copy_from_slice(made.to_slice().expect(flat));
                            }
                        }
                    }
                });
            }
            let mut row = vec![Tile::Uniform(NODATA); tiles.len()];
            row.splice(first..=last, Tile::cut(cells.view()).remove(0));
            Ok(row.into())
        })
    }
}

fn grid_like(fine: &Grid, like: &Grid) -> Result<Grid> {
    if fine.transform.is_none() || like.transform.is_none() {
        return Err(Error::input("the map or `like` has no position", "give both one, or give `factor`"));
    }
    let mut grid = like.upright();
    // The two are known not to differ, and the map's may be the fuller definition.
    if grid.crs != fine.crs && fine.crs.is_some() {
        grid = Grid::new(like.height, like.width, like.transform, fine.crs.clone()).upright();
    }
    Alignment::new(fine, &grid).or_else(|_| Alignment::new(&grid, fine)).map(|_| grid)
}

/// The columns by which `count` blocks that have the `span` on `fine` must go round the globe to lie on it.
fn wrapping_shift(fine: &Grid, span: Range<f64>, count: usize) -> Result<f64> {
    let Some(circle) = fine.columns_per_circle() else { return Ok(0.0) };
    let overlap = |shift: f64| (span.end + shift).min(fine.width as f64) - (span.start + shift).max(0.0);
    let mut shifts = [-circle, circle, 0.0];
    shifts.sort_by(|&a, &b| overlap(a).total_cmp(&overlap(b)));
    let (length, [_, second, best]) = (span.end - span.start, shifts);
    let left_over = overlap(second).min(length - overlap(best));
    if left_over >= length / count as f64 {
        let cause =
            "the edge of the map cuts through `like`, since their longitudes start at different meridians";
        return Err(Error::input(
            cause,
            "warp the map to the longitudes of the other with gdalwarp -r near -te",
        ));
    }
    Ok(best)
}

/// How many rows and columns of `fine` make a cell of `size`. A bare number is in the units of its CRS.
fn steps_for(fine: &Grid, size: Length, scale: Option<Scale>) -> Result<(f64, f64)> {
    let t = fine.transform_or_identity();
    let (size, (width, height)) = match size.metres(scale)? {
        None => (size.number(), (t[1].hypot(t[4]), t[2].hypot(t[5]))),
        Some(metres) => (
            metres,
            fine.cell_size(fine.height / 2).ok_or_else(|| {
                let cause =
                    format!("the map has no CRS or no position, so cells of {size} cannot be measured on it");
                Error::input(cause, "give it both, or give a `factor`")
            })?,
        ),
    };
    Ok((size / height, size / width))
}

/// The grid of blocks with sides of `steps` rows and columns, which starts `lead` of them before `fine`.
fn covering(fine: &Grid, lead: (usize, usize), steps: (f64, f64), findings: &mut Findings) -> Result<Grid> {
    let count = |cells: usize, step: f64| (((cells as f64 - ROUNDING) / step).ceil() as usize).max(1);
    let (height, width) = (count(fine.height + lead.0, steps.0), count(fine.width + lead.1, steps.1));
    Grid::check_size(height, width)?;
    let top_of = |row: usize| row as f64 * steps.0 - lead.0 as f64;
    let latitude = |row: f64| match fine.crs.as_ref().map(|crs| crs.units) {
        Some(Units::Angular { radians, .. }) => (fine.position(0.0, row).1 * radians).abs(),
        _ => 0.0,
    };
    // A map whose cells are centred on the poles reaches past them itself.
    let limit = FRAC_PI_2.max(latitude(0.0)).max(latitude(fine.height as f64)) * (1.0 + 1e-7);
    let is_past_pole = |row: usize| latitude(top_of(row)) > limit;
    let rows = usize::from(is_past_pole(0))..height - usize::from(is_past_pole(height));
    if rows.is_empty() {
        return Err(Error::usage("every new cell would reach past a pole", "choose smaller cells"));
    }
    if rows.len() < height {
        let lost = top_of(rows.start).max(0.0) + (fine.height as f64 - top_of(rows.end)).max(0.0);
        findings.warn(message!(
            "blocks that would reach past a pole are left out, and with them {} of the map's {} rows; \
             to keep all, choose a `factor` or `cell-size` that divides the map's height, and no `offset`",
            lost.ceil(),
            fine.height
        ));
    }
    let ((x, y), t) = (fine.position(-(lead.1 as f64), top_of(rows.start)), fine.transform_or_identity());
    // A step such as 100 / 30 times 30 must give 100 again.
    let scaled = |value: f64, step: f64| {
        let (exact, round) = (value * step, (value * step * 1e6).round() / 1e6);
        if step.fract() != 0.0 && (round - exact).abs() < 1e-14 * exact.abs() { round } else { exact }
    };
    let transform =
        [x, scaled(t[1], steps.1), scaled(t[2], steps.0), y, scaled(t[4], steps.1), scaled(t[5], steps.0)];
    Ok(Grid::new(rows.len(), width, Some(transform), fine.crs.clone()).stored_like(fine))
}
