//! Samples a map of any CRS at the cell centres of a level.
//!
//! Converting every centre would take far longer than the rest of the job. So a rectangle of centres is
//! interpolated between its corners, and divided wherever that is not exact enough.

use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;
use rayon::prelude::*;

use super::footprint::{Footprint, in_degrees};
use super::level::{Level, grid_at, only_class, world_cells};
use crate::error::Result;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::store::Store;
use crate::raster::tile::{TILE, Tile};
use crate::vector::plane::Bounds;
use crate::vector::point::Point;
use crate::vector::reprojection::Transform;

/// The error allowed at a probe, in cells of the source.
const PRECISION: f64 = 0.02;
/// Where a rectangle is probed along each side. The middle would not show a bend in the shape of an S.
const PROBES: [f64; 3] = [0.0, 0.3, 1.0];
/// No rectangle reads more rows or columns of the source at once.
const WIDEST_WINDOW: f64 = 1024.0;
/// A rectangle of up to this side is nodata if none of its probes has a place in the source's CRS.
const LARGEST_VOID: usize = 16;

/// A rectangle of a level, and the columns and rows in the source of its four corner cells, in reading order.
struct Quad {
    rect: Rect,
    corners: [Point; 4],
}

/// The level of `zoom`. `from_degrees` converts into the CRS of `source`, and `reach` is told the share done.
pub(crate) fn warp(
    source: &Map,
    footprint: &Footprint,
    zoom: u8,
    from_degrees: &Transform,
    reach: impl Fn(f64),
) -> Result<Level> {
    let (place, cells) = (place_of(footprint, zoom), Store::of(source)?);
    Grid::check_size(place.height, place.width)?;
    let grid = grid_at(zoom, place);
    let locate = |points: &mut [Point]| {
        let corner = Point::new(place.left as f64, place.top as f64);
        for point in points.iter_mut() {
            let Point { x, y } = (*point + corner) * (world_cells(zoom) as f64).recip();
            *point = in_degrees(Point::new(x.rem_euclid(1.0), y));
        }
        from_degrees(points);
        points.iter_mut().for_each(|point| *point = on_grid(source.grid(), *point));
    };
    let sampled = Store::new(grid.bounds());
    for (row, tiles) in grid.bounds().blocks(TILE, TILE).enumerate() {
        let quads: Vec<_> = tiles.iter().map(|&tile| quads_of(tile, &locate)).collect();
        tiles.par_iter().zip(quads).enumerate().try_for_each(|(column, (&tile, quads))| {
            sampled.set_tile(row, column, sample(tile, &quads, &cells)?)
        })?;
        reach(tiles[0].bottom() as f64 / grid.height as f64);
    }
    Ok(Level { zoom, place, map: source.with_grid(grid).with_tiles(sampled) })
}

fn place_of(Footprint { bounds, margin, .. }: &Footprint, zoom: u8) -> Rect {
    let cells = world_cells(zoom);
    let [low, high] = [bounds.low - *margin, bounds.high + *margin].map(|corner| corner * cells as f64);
    let rows = low.y as usize..(high.y as usize + 2).min(cells + 1);
    match (high.x - low.x) as usize + 3 {
        width if width < cells => Rect { left: low.x.floor() as isize, ..Rect::new(rows, 0..width) },
        _ => Rect::new(rows, 0..cells),
    }
}

/// Longitudes wrap, so that a map may run from 0° to 360°.
fn on_grid(grid: &Grid, point: Point) -> Point {
    let (column, row) = grid.column_and_row(point.x, point.y);
    let middle = grid.width as f64 / 2.0;
    let turns =
        grid.columns_per_circle().map_or(0.0, |circle| circle * ((column - middle) / circle + 0.5).floor());
    Point::new(column - turns, row)
}

/// Divides `tile` until each part can be interpolated. Parts without a place in the source are left out.
fn quads_of(tile: Rect, locate: &impl Fn(&mut [Point])) -> Vec<Quad> {
    let (mut open, mut quads) = (vec![tile], Vec::new());
    while let Some(rect) = open.pop() {
        let shares: [Point; 9] =
            std::array::from_fn(|probe| Point::new(PROBES[probe % 3], PROBES[probe / 3]));
        let span = Point::new((rect.width - 1) as f64, (rect.height - 1) as f64);
        let mut places =
            shares.map(|share| share.scaled(span) + Point::new(rect.left as f64, rect.top as f64));
        locate(&mut places);
        let quad = Quad { rect, corners: [places[0], places[2], places[6], places[8]] };
        let fits =
            shares.iter().zip(places).all(|(&share, place)| (quad.at(share) - place).length() <= PRECISION);
        let side = rect.height.max(rect.width);
        if fits && Bounds::around(quad.corners).longer_side() <= WIDEST_WINDOW {
            quads.push(quad);
        } else if side > LARGEST_VOID || (side > 1 && places.iter().any(|place| place.length().is_finite())) {
            open.extend(rect.blocks(side.div_ceil(2), side.div_ceil(2)).flatten());
        }
    }
    quads
}

fn sample(tile: Rect, quads: &[Quad], source: &Store) -> Result<Tile> {
    let mut cells: Option<Array2<Cell>> = None;
    for quad in quads {
        let window = quad.window();
        let strip = source.strip(window)?;
        match only_class(&strip, window, source.bounds()) {
            Some(NODATA) => {}
            Some(cell) if quad.rect == tile => return Ok(Tile::Uniform(cell)),
            _ => {
                let cells = cells.get_or_insert_with(|| Array2::from_elem(tile.shape(), NODATA));
                let (under, mut part) = (strip.read(window), cells.slice_mut(quad.rect.slice_of(tile)));
                let corner = Point::new(window.left as f64, window.top as f64);
                let step = |count: usize| ((count - 1).max(1) as f64).recip();
                for (y, row) in part.rows_mut().into_iter().enumerate() {
                    let down = y as f64 * step(quad.rect.height);
                    let [first, last] = [0.0, 1.0].map(|across| quad.at(Point::new(across, down)) - corner);
                    let along = (last - first) * step(quad.rect.width);
                    for (x, cell) in (0u32..).zip(row) {
                        let place = first + along * f64::from(x);
                        *cell = under
                            .get((place.y as u32 as usize, place.x as u32 as usize))
                            .copied()
                            .unwrap_or(NODATA);
                    }
                }
            }
        }
    }
    Ok(cells.map_or(Tile::Uniform(NODATA), |cells| Tile::pack(cells.view())))
}

impl Quad {
    /// The place of the point that lies these shares of the way across and down.
    fn at(&self, share: Point) -> Point {
        let [a, b, c, d] = self.corners;
        let (left, right) = (a + (c - a) * share.y, b + (d - b) * share.y);
        left + (right - left) * share.x
    }

    /// The cells of the source under it.
    fn window(&self) -> Rect {
        let Bounds { low, high } = Bounds::around(self.corners);
        let [top, left, bottom, right] =
            [low.y, low.x, high.y, high.x].map(|side| side.floor().clamp(-1e9, 1e9) as isize);
        Rect { top, left, height: (bottom - top + 1) as usize, width: (right - left + 1) as usize }
    }
}
