//! The sizes and shapes of a map's patches, measured on its cells or on its polygons.

pub(crate) mod cells;
pub(crate) mod grid_metric;
mod polygons;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::raster::connectivity::Connectivity;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::units::Area;

/// The form indexes that part the three shape types of Caldairou et al. (1999).
const FORM_LIMITS: [f64; 2] = [1.89, 3.80];

/// The patches of one class. Lengths are in the [`length_unit`](crate::Comparison::length_unit),
/// and areas in its square.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PatchMeasures {
    /// The area of the smallest.
    pub smallest_area: f64,
    /// Their mean area.
    pub mean_area: f64,
    /// The area of the largest.
    pub largest_area: f64,
    /// The sum of their perimeters, holes included.
    pub perimeter: f64,
    /// The mean of their perimeters over those of discs of the same areas.
    pub form_index: f64,
    /// How many have a form index under 1.89.
    pub compact: u64,
    /// How many have a form index from 1.89 to under 3.80.
    pub compact_lengthened: u64,
    /// How many have a form index of 3.80 or more.
    pub lengthened: u64,
    /// How their sizes are distributed, from the smallest. Empty bands are left out.
    pub sizes: Vec<SizeBand>,
}

/// The patches whose areas lie between one power of ten and the next.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct SizeBand {
    /// The least area of the band, which ends below ten times this.
    pub from: f64,
    /// The number of patches.
    pub patches: u64,
    /// The area that they cover.
    pub area: f64,
}

/// What is to be found out about the patches of a map.
#[derive(Clone)]
pub(crate) struct PatchMeasurer {
    /// The grid of the map before, which sets the units: metres, or without a CRS its cells.
    reference: Grid,
    pub connectivity: Connectivity,
    /// Whether perimeters and boundaries are wanted.
    pub outlines: bool,
    least_cells: f64,
    least_area: f64,
}

impl PatchMeasurer {
    /// Patches under `min_area` are counted.
    pub fn new(
        before: &Map,
        connectivity: Connectivity,
        outlines: bool,
        min_area: Option<Area>,
    ) -> Result<Self> {
        let area = min_area.unwrap_or(Area::Cells(0.0));
        // This refuses ground units on a map without a CRS.
        before.grid().weight_of(area, before.scale())?;
        let (least_cells, least_area) =
            area.square_metres(before.scale())?.map_or((area.number(), 0.0), |area| (0.0, area));
        Ok(Self { reference: before.grid().clone(), connectivity, outlines, least_cells, least_area })
    }

    fn add(
        &self,
        statistics: &mut PatchStatistics,
        code: i64,
        PatchSize { cells, area, perimeter }: PatchSize,
    ) {
        // Coordinates are rounded when they are written, so an exact size may come back a hair less.
        const ROUNDING_SLACK: f64 = 1.0 + 1e-8;
        let class = statistics.classes.entry(code).or_default();
        class.patches += 1;
        class.area += area;
        class.undersized +=
            u64::from(cells * ROUNDING_SLACK < self.least_cells || area * ROUNDING_SLACK < self.least_area);
        if self.outlines {
            let form_index = perimeter / (2.0 * (std::f64::consts::PI * area).sqrt());
            class.perimeter += perimeter;
            class.form_indexes += form_index;
            class.shape_types[FORM_LIMITS.partition_point(|&limit| limit <= form_index)] += 1;
            class.add_to_band((area * ROUNDING_SLACK).log10().floor() as i32, (1, area));
        }
        (class.smallest, class.largest) = (class.smallest.min(area), class.largest.max(area));
    }
}

/// One patch, or a part of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct PatchSize {
    cells: f64,
    area: f64,
    perimeter: f64,
}

/// The patches of a map, summed up by class code.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct PatchStatistics {
    pub classes: BTreeMap<i64, ClassStatistics>,
    /// The length along which two classes meet.
    pub boundary_length: f64,
}

impl PatchStatistics {
    /// Sums of floats depend on their order, so `parts` are cut and listed the same way on any machine.
    fn sum(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut whole = Self::default();
        parts.into_iter().for_each(|part| whole.add(part));
        whole
    }

    pub fn add(&mut self, part: Self) {
        self.boundary_length += part.boundary_length;
        part.classes.into_iter().for_each(|(code, class)| self.classes.entry(code).or_default().merge(class));
    }
}

#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct ClassStatistics {
    pub patches: u64,
    pub undersized: u64,
    pub area: f64,
    smallest: f64,
    largest: f64,
    perimeter: f64,
    form_indexes: f64,
    shape_types: [u64; 3],
    /// The number and area of the patches, by the power of ten of their area.
    bands: BTreeMap<i32, (u64, f64)>,
}

impl Default for ClassStatistics {
    fn default() -> Self {
        Self {
            patches: 0,
            undersized: 0,
            area: 0.0,
            smallest: f64::INFINITY,
            largest: 0.0,
            perimeter: 0.0,
            form_indexes: 0.0,
            shape_types: [0; 3],
            bands: BTreeMap::new(),
        }
    }
}

impl ClassStatistics {
    fn add_to_band(&mut self, power: i32, (patches, area): (u64, f64)) {
        let band = self.bands.entry(power).or_default();
        *band = (band.0 + patches, band.1 + area);
    }

    fn merge(&mut self, other: Self) {
        self.patches += other.patches;
        self.undersized += other.undersized;
        self.area += other.area;
        self.smallest = self.smallest.min(other.smallest);
        self.largest = self.largest.max(other.largest);
        self.perimeter += other.perimeter;
        self.form_indexes += other.form_indexes;
        self.shape_types.iter_mut().zip(other.shape_types).for_each(|(own, more)| *own += more);
        other.bands.into_iter().for_each(|(power, band)| self.add_to_band(power, band));
    }

    pub fn measures(&self) -> PatchMeasures {
        let [compact, compact_lengthened, lengthened] = self.shape_types;
        let band = |(&power, &(patches, area))| SizeBand { from: 10f64.powi(power), patches, area };
        PatchMeasures {
            smallest_area: self.smallest,
            mean_area: self.area / self.patches as f64,
            largest_area: self.largest,
            perimeter: self.perimeter,
            form_index: self.form_indexes / self.patches as f64,
            compact,
            compact_lengthened,
            lengthened,
            sizes: self.bands.iter().map(band).collect(),
        }
    }
}
