//! What the parameters of `generalize` come to at one zoom.
//!
//! Millimetres are those of the screen, and so follow the zoom. A size on the ground or in cells of the
//! source holds at every zoom, but an area or a smallest object never counts for less than can be seen.

use broadbrush_kernels::{Cell, NODATA};

use super::level::{Level, world_cells};
use crate::error::Result;
use crate::operators::raster::generalize::outline::overlaid;
use crate::operators::raster::generalize::{DEFAULT_SVO, Generalize};
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::store::Store;
use crate::units::{Area, Length};
use crate::vector::point::Point;

/// The standard pixel of the OGC.
const PIXEL_MILLIMETRES: f64 = 0.28;

/// A kept point: its place on the world, and the class that the source has there.
pub(crate) type Pin = (Point, Cell);

/// Other units of length, in cells of a level.
pub(crate) struct Sizes {
    millimetre: f64,
    metre: f64,
    source_cell: f64,
}

impl Sizes {
    /// For `level` shown at `zoom`. `source_cell` is a length on the world.
    pub fn new(level: &Level, zoom: u8, source_cell: f64) -> Self {
        let (grid, cells) = (level.map.grid(), world_cells(level.zoom) as f64);
        Self {
            millimetre: cells / world_cells(zoom) as f64 / PIXEL_MILLIMETRES,
            metre: grid.cell_area(grid.height / 2).expect("levels have a position").sqrt().recip(),
            source_cell: source_cell * cells,
        }
    }

    /// The denominator of the scale on the screen, at the map's middle latitude.
    pub fn scale(&self) -> f64 {
        1000.0 * self.millimetre / self.metre
    }

    /// The map and the parameters to generalize for this zoom.
    pub fn applied(&self, level: &Level, given: &Generalize, pins: &[Pin]) -> Result<(Map, Generalize)> {
        let on_screen = given.min_area.filter(|area| matches!(area, Area::MapSquareMillimetres(_)));
        let visible = on_screen.unwrap_or(Area::AT_SCALE).number() * self.millimetre.powi(2);
        let width = |length: Length| Length::Cells(self.cells(length));
        let mut legend = level.map.legend().clone();
        for class in legend.classes.values_mut() {
            class.min_area = class.min_area.map(|area| self.area(area, visible));
            class.min_width = class.min_width.map(width);
        }
        let svo = match given.svo.unwrap_or(DEFAULT_SVO) {
            svo if matches!(svo, Length::MapMillimetres(_)) || svo.number() == 0.0 => self.cells(svo),
            svo => self.cells(svo).max(self.cells(DEFAULT_SVO)),
        };
        let map = level.map.with_legend(legend);
        let pinned = (!pins.is_empty()).then(|| drawn(level, pins)).transpose()?;
        let parameters = Generalize {
            min_area: Some(self.area(given.min_area.unwrap_or(Area::AT_SCALE), visible)),
            min_width: given.min_width.map(width),
            svo: Some(Length::Cells(svo)),
            keep_points: pinned.clone().map(Into::into),
            ..given.clone()
        };
        Ok((pinned.iter().fold(map, |map, pinned| overlaid(&map, pinned)), parameters))
    }

    fn cells(&self, length: Length) -> f64 {
        match length {
            Length::Cells(cells) => cells * self.source_cell,
            Length::Metres(metres) => metres * self.metre,
            Length::MapMillimetres(millimetres) => millimetres * self.millimetre,
        }
    }

    /// `visible` is in cells.
    fn area(&self, area: Area, visible: f64) -> Area {
        match area {
            Area::MapSquareMillimetres(size) => Area::Cells(size * self.millimetre.powi(2)),
            Area::Cells(cells) => Area::Cells(visible.max(cells * self.source_cell.powi(2))),
            // It stays in its unit, since the ground under a cell shrinks toward the poles.
            Area::SquareMetres(size) if size * self.metre.powi(2) >= visible => area,
            Area::SquareMetres(_) => Area::Cells(visible),
        }
    }
}

/// A map like that of `level` which holds only the `pins`.
fn drawn(level: &Level, pins: &[Pin]) -> Result<Map> {
    let cells = Store::new(level.map.grid().bounds());
    for &(place, class) in pins.iter().filter(|pin| pin.1 != NODATA) {
        if let Some((row, column)) = level.cell_at(place) {
            cells.fill(Rect::new(row..row + 1, column..column + 1), class)?;
        }
    }
    Ok(level.map.with_tiles(cells))
}
