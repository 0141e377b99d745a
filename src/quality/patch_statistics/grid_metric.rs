//! Measures on any grid in the units of the map before.

use super::PatchSize;
use crate::crs::Crs;
use crate::raster::grid::Grid;
use crate::vector::area::AreaMeasure;
use crate::vector::point::Point;

pub(crate) struct GridMetric {
    /// The grid to measure on. Its metres are cells of the reference, if that has no CRS.
    pub grid: Grid,
    /// The width and height of a cell in each row.
    pub sides: Vec<(f64, f64)>,
    pub area_per_weight: f64,
    weights: AreaMeasure,
}

impl GridMetric {
    pub fn new(grid: &Grid, reference: &Grid) -> Self {
        let t = reference.transform_or_identity();
        let unplaced = grid.transform.is_none() || reference.transform.is_none();
        let transform =
            if unplaced && grid.bounds() == reference.bounds() { t } else { grid.transform_or_identity() };
        let crs = reference.crs.clone().filter(|_| reference.transform.is_some());
        let crs = crs.unwrap_or_else(|| Crs::projected((t[1] * t[5] - t[2] * t[4]).abs().sqrt().recip()));
        let grid = Grid::new(grid.height, grid.width, Some(transform), Some(crs));
        Self {
            sides: (0..grid.height).filter_map(|row| grid.cell_size(row)).collect(),
            area_per_weight: grid.square_metres(1).expect("it has a position and a CRS"),
            weights: AreaMeasure::of(&grid),
            grid,
        }
    }

    /// The length of a line given in columns and rows.
    pub fn length(&self, line: &[Point]) -> f64 {
        let link = |ends: &[Point]| {
            let row = (0.5 * (ends[0].y + ends[1].y)) as usize;
            let (width, height) = self.sides[row.min(self.sides.len() - 1)];
            Point::new((ends[1].x - ends[0].x) * width, (ends[1].y - ends[0].y) * height).length()
        };
        line.windows(2).map(link).sum()
    }

    /// A closed ring. Its areas are negative if it has its inside on the left.
    pub fn ring(&self, ring: &[Point], with_perimeter: bool) -> PatchSize {
        self.ring_of(ring, None, with_perimeter)
    }

    /// The same for a ring whose area in `cells` may be known.
    pub fn ring_of(&self, ring: &[Point], cells: Option<f64>, with_perimeter: bool) -> PatchSize {
        let cells = cells.unwrap_or_else(|| AreaMeasure::Uniform(1.0).ring(ring));
        let weight = match self.weights {
            AreaMeasure::Uniform(unit) => unit * cells,
            AreaMeasure::ByRow(_) => self.weights.ring(ring),
        };
        let perimeter = if with_perimeter { self.length(ring) } else { 0.0 };
        PatchSize { cells, area: weight * self.area_per_weight, perimeter }
    }
}

impl std::ops::AddAssign for PatchSize {
    fn add_assign(&mut self, other: Self) {
        self.cells += other.cells;
        self.area += other.area;
        self.perimeter += other.perimeter;
    }
}
