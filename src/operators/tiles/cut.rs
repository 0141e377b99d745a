//! Cuts a generalized level into the polygons of tiles.
//!
//! Each tile is traced by itself, from its cells and those whose centres lie on its edges. Two neighbours
//! share that row or column, and both draw a boundary through the middle between two of its centres. So
//! they meet exactly. Smoothing puts vertices only on the tile's own grid, so nothing is rounded afterwards.

use std::collections::BTreeSet;

use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, Zip};

use super::level::{Level, TILE_PIXELS, only_class, world_cells};
use crate::error::Result;
use crate::operators::vector::vectorize::{Smooth, smooth_for_tile, trace};
use crate::raster::connectivity::Connectivity;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::store::Store;
use crate::vector::point::Point;

/// The side of a tile in its own units.
pub(crate) const EXTENT: i32 = 4096;
/// Polygons run on straight for so many units beyond the edge, so that their outlines do not show there.
const BUFFER: i32 = 64;
/// A tile has at least eight cells a side.
pub(crate) const MOST_ZOOMS_BEYOND_LEVEL: u8 = 6;

/// A polygon in the units of its tile, which run east and south.
#[derive(Debug, PartialEq)]
pub(crate) struct TilePolygon {
    pub class: Cell,
    /// A clockwise shell, and then its holes. No ring repeats its first point.
    pub rings: Vec<Vec<[i32; 2]>>,
}

impl TilePolygon {
    pub fn whole_tile(class: Cell) -> Self {
        let (low, high) = (-BUFFER, EXTENT + BUFFER);
        Self { class, rings: vec![vec![[low, low], [high, low], [high, high], [low, high]]] }
    }
}

pub(crate) enum Contents {
    /// One class, or nodata.
    Uniform(Cell),
    Polygons(Vec<TilePolygon>),
}

pub(crate) struct Cutter {
    pub zoom: u8,
    place: Rect,
    /// The cells round the world, and from one edge of a tile to the other.
    world: isize,
    side: usize,
    cells: Store,
    /// For its legend.
    blank: Map,
    smooth: Smooth,
}

impl Cutter {
    /// For the tiles of `zoom`, which is that of `level` or higher.
    pub fn new(level: &Level, zoom: u8, smooth: Smooth) -> Result<Self> {
        let side = TILE_PIXELS >> (zoom - level.zoom);
        let grid = Grid::new(side + 1, side + 1, None, None);
        Ok(Self {
            zoom,
            place: level.place,
            world: world_cells(level.zoom) as isize,
            side,
            cells: Store::of(&level.map)?,
            blank: Map::blank(grid, level.map.legend().clone(), Default::default()),
            smooth,
        })
    }

    /// The x and y of every tile that may hold data.
    pub fn tiles(&self) -> Vec<[u32; 2]> {
        let (side, count) = (self.side as isize, 1 << self.zoom);
        let span = |start: isize, end: isize| (start - 1).div_euclid(side)..=(end - 1).div_euclid(side);
        let columns: BTreeSet<_> =
            span(self.place.left, self.place.right()).map(|x| x.rem_euclid(count)).collect();
        let rows = span(self.place.top, self.place.bottom()).filter(|y| (0..count).contains(y));
        rows.flat_map(|y| columns.iter().map(move |&x| [x as u32, y as u32])).collect()
    }

    pub fn contents(&self, [x, y]: [u32; 2]) -> Result<Contents> {
        let (side, bounds) = (self.side, self.cells.bounds());
        let window = |turns: isize| Rect {
            top: (y as usize * side) as isize - self.place.top,
            left: (x as usize * side) as isize + turns * self.world - self.place.left,
            height: side + 1,
            width: side + 1,
        };
        // A tile at the antimeridian may hold both ends of the map.
        let windows: Vec<_> = (-1..=2).map(window).filter(|window| window.within(bounds).width > 0).collect();
        let mut cells = Array2::from_elem((0, 0), NODATA);
        for &window in &windows {
            let strip = self.cells.strip(window)?;
            match only_class(&strip, window, bounds) {
                Some(NODATA) => {}
                Some(class) => return Ok(Contents::Uniform(class)),
                None if cells.is_empty() => cells = strip.read(window),
                None => Zip::from(&mut cells)
                    .and(&strip.read(window))
                    .for_each(|cell, &other| *cell = other.min(*cell)),
            }
        }
        match cells.first().copied().unwrap_or(NODATA) {
            first if cells.iter().all(|&cell| cell == first) => Ok(Contents::Uniform(first)),
            _ => self.traced(&cells).map(Contents::Polygons),
        }
    }

    fn traced(&self, cells: &Array2<Cell>) -> Result<Vec<TilePolygon>> {
        let store = Store::new(self.blank.grid().bounds());
        store.write(store.bounds(), cells.view())?;
        let mut coverage = trace(&self.blank.with_tiles(store), Connectivity::Four)?;
        let units = f64::from(EXTENT) / self.side as f64;
        smooth_for_tile(&mut coverage, self.smooth, units.recip());
        let in_units = |at: f64| match ((at - 0.5) * units) as i32 {
            ..0 => -BUFFER,
            at if at > EXTENT => EXTENT + BUFFER,
            at => at,
        };
        let mut points: Vec<Point> = Vec::new();
        let mut ring = |ring: usize| {
            coverage.read_ring(ring, &mut points);
            points[1..].iter().map(|point| [in_units(point.x), in_units(point.y)]).collect()
        };
        let polygons = coverage.polygons().zip(&coverage.classes);
        Ok(polygons
            .map(|(polygon, &class)| TilePolygon {
                class,
                rings: polygon.parts().flatten().map(&mut ring).collect(),
            })
            .collect())
    }
}
