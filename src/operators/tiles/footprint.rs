//! Where a map lies on the *world*: the square of Web Mercator, from 0 to 1 eastward and southward.

use std::f64::consts::TAU;

use super::level::world_cells;
use crate::error::{Error, Result};
use crate::raster::grid::Grid;
use crate::vector::plane::Bounds;
use crate::vector::point::Point;
use crate::vector::reprojection::Transform;

/// The map is probed at so many points along each side.
const PROBES: usize = 129;

/// The place of a longitude and latitude. Beyond 85.05° it is off the world.
pub(crate) fn on_world(degrees: Point) -> Point {
    Point::new(degrees.x / 360.0 + 0.5, 0.5 - degrees.y.clamp(-90.0, 90.0).to_radians().tan().asinh() / TAU)
}

/// Reverses [`on_world`].
pub(crate) fn in_degrees(place: Point) -> Point {
    Point::new(360.0 * (place.x - 0.5), (TAU * (0.5 - place.y)).sinh().atan().to_degrees())
}

pub(crate) struct Footprint {
    /// Around the probes. Across the antimeridian, x runs on beyond 1.
    pub bounds: Bounds,
    /// How far the map may reach beyond them.
    pub margin: Point,
    /// The side of a typical cell.
    pub cell: f64,
    /// Whether a part of the map is too near a pole to be on the world.
    pub is_cut: bool,
}

impl Footprint {
    /// `to_degrees` converts the coordinates of `grid`.
    pub fn of(grid: &Grid, to_degrees: &Transform) -> Result<Self> {
        let step = Point::new(grid.width as f64, grid.height as f64) * ((PROBES - 1) as f64).recip();
        let probe = |index: usize| {
            let (x, y) = grid.position((index % PROBES) as f64 * step.x, (index / PROBES) as f64 * step.y);
            Point::new(x, y)
        };
        let mut probes: Vec<_> = (0..PROBES * PROBES).map(probe).collect();
        to_degrees(&mut probes);
        probes.iter_mut().for_each(|probe| *probe = on_world(*probe));
        let is_cut = probes.iter().any(|probe| (probe.y - 0.5).abs() > 0.5 + 1e-9);
        probes
            .iter_mut()
            .for_each(|probe| *probe = Point::new(probe.x.rem_euclid(1.0), probe.y.clamp(0.0, 1.0)));

        let (mut margin, mut cells) = (Point::default(), Vec::new());
        for index in (0..PROBES * (PROBES - 1)).filter(|index| index % PROBES + 1 < PROBES) {
            let [across, down] = [index + 1, index + PROBES].map(|next| {
                let way = probes[next] - probes[index];
                Point::new(way.x - way.x.round(), way.y)
            });
            let area = across.cross(down).abs();
            if area > 0.0 {
                cells.push((area / (step.x * step.y)).sqrt());
                margin.x = margin.x.max(across.x.abs() + down.x.abs());
                margin.y = margin.y.max(across.y.abs() + down.y.abs());
            }
        }
        if cells.is_empty() {
            return Err(Error::input(
                "it lies nowhere between 85° south and north, which is what web tiles show",
                "check its CRS with gdalinfo",
            ));
        }
        cells.sort_unstable_by(f64::total_cmp);
        probes.retain(|probe| probe.x.is_finite() && probe.y.is_finite());
        probes.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
        // The map runs from the end of the widest gap between its meridians to the start of that gap.
        let round_the_back = (probes[probes.len() - 1].x - 1.0, probes[0].x);
        let gaps = probes.windows(2).map(|pair| (pair[0].x, pair[1].x)).chain([round_the_back]);
        let (east, west) = gaps.max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0))).expect("there is one");
        let (west, east) = if west - east <= 2.0 * margin.x { (0.0, 1.0) } else { (west, east + 1.0) };
        let Bounds { low, high } = Bounds::around(probes);
        let bounds = Bounds { low: Point::new(west, low.y), high: Point::new(east, high.y) };
        Ok(Self { bounds, margin, cell: cells[cells.len() / 2], is_cut })
    }

    /// The zoom, with its fraction, at which a pixel is as large as a cell.
    pub fn natural_zoom(&self) -> f64 {
        -(self.cell * world_cells(0) as f64).log2()
    }
}
