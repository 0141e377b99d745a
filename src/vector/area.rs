//! The area of a ring on a grid whose cells may differ in size from row to row.

use super::point::Point;
use crate::raster::grid::Grid;

/// Measures rings in the weights of a grid's cells.
#[derive(Clone)]
pub(crate) enum AreaMeasure {
    Uniform(f64),
    ByRow(std::sync::Arc<[f64]>),
}

impl AreaMeasure {
    pub fn of(grid: &Grid) -> Self {
        match grid.weights(grid.bounds()) {
            [first, rest @ ..] if rest.iter().all(|weight| weight == first) => Self::Uniform(*first as f64),
            weights => Self::ByRow(weights.iter().map(|&weight| weight as f64).collect()),
        }
    }

    /// How many cells have `weight`, if all are alike.
    pub fn in_cells(&self, weight: f64) -> Option<f64> {
        if let Self::Uniform(unit) = self { Some(weight / unit) } else { None }
    }

    /// The area to the right of a closed ring: positive for a shell, and negative for a hole.
    pub fn ring(&self, ring: &[Point]) -> f64 {
        let west = Point::new(ring[0].x, 0.0);
        let links = ring.windows(2).map(|link| (link[0] - west, link[1] - west));
        match self {
            Self::Uniform(weight) => weight * links.map(|(from, to)| swept(from, to)).sum::<f64>(),
            Self::ByRow(weights) => links.map(|(from, to)| swept_by_row(from, to, weights)).sum(),
        }
    }
}

/// The area between a link and the line x = 0.
fn swept(from: Point, to: Point) -> f64 {
    0.5 * (from.x + to.x) * (to.y - from.y)
}

fn swept_by_row(from: Point, to: Point, weights: &[f64]) -> f64 {
    if from.y == to.y {
        return 0.0;
    }
    let (top, bottom, sign) = if from.y < to.y { (from, to, 1.0) } else { (to, from, -1.0) };
    let slope = (bottom.x - top.x) / (bottom.y - top.y);
    let at = |y: f64| Point::new(top.x + slope * (y - top.y), y);
    let rows = (top.y as usize..weights.len()).take_while(|&row| (row as f64) < bottom.y);
    let in_row = |row: usize| swept(at(top.y.max(row as f64)), at(bottom.y.min(row as f64 + 1.0)));
    sign * rows.map(|row| weights[row] * in_row(row)).sum::<f64>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_row_of_a_triangle_has_its_own_weight() {
        let triangle = [(1.0, 0.5), (5.0, 2.5), (1.0, 2.5), (1.0, 0.5)].map(|(x, y)| Point::new(x, y));
        assert_eq!(AreaMeasure::Uniform(2.0).ring(&triangle), 8.0);
        assert_eq!(AreaMeasure::ByRow([100.0, 10.0, 1.0].into()).ring(&triangle), 25.0 + 20.0 + 1.75);
    }
}
