//! What local conversion changed.

use std::collections::BTreeMap;

use broadbrush_kernels::{Cell, NODATA};
use serde::{Deserialize, Serialize};

use super::stitch::ground_area;
use crate::findings::Findings;
use crate::operators::vector::simplify::ClassAreaChange;
use crate::raster::legend::Legend;
use crate::text::{grouped, rounded};
use crate::vector::ground::Ground;
use crate::vector::layer::{Geometry, Layer};

/// The windows of a local conversion, and what they changed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LocalChange {
    /// Whether lengths and areas are in metres on the ground. Without a CRS they are in the layer's units.
    pub in_metres: bool,
    /// The windows in which the steps ran.
    pub windows: u64,
    /// The side of the smallest cell of any window.
    pub finest_cell: Option<f64>,
    /// The side of the largest.
    pub coarsest_cell: Option<f64>,
    /// The area that changed class.
    pub changed_area: f64,
    /// The features of the input.
    pub features_before: u64,
    /// The features of the output.
    pub features_after: u64,
    /// The areas of the polygons, by class.
    pub classes: Vec<ClassAreaChange>,
}

impl LocalChange {
    /// What [`LocalChange::classes`] calls `class`.
    pub(crate) fn label(legend: &Legend, class: Cell) -> String {
        let name = legend.name(class).map_or(String::new(), |name| format!(" {name}"));
        format!("{}{name}", legend.code(class))
    }

    pub(super) fn add_window(&mut self, cell: f64) {
        self.windows += 1;
        self.finest_cell = Some(self.finest_cell.map_or(cell, |finest| finest.min(cell)));
        self.coarsest_cell = Some(self.coarsest_cell.map_or(cell, |coarsest| coarsest.max(cell)));
    }

    /// Measures the layer before and after, each with the classes of its features.
    pub(super) fn measure(&mut self, layers: [(&Layer, &[Cell]); 2], legend: &Legend) {
        let mut areas = BTreeMap::<Cell, [f64; 2]>::new();
        for (side, (layer, classes)) in layers.into_iter().enumerate() {
            let ground = Ground::Layer(layer.crs.as_ref());
            for (feature, &class) in layer.features.iter().zip(classes).filter(|(_, class)| **class != NODATA)
            {
                if let Geometry::Polygons(parts) = &feature.geometry {
                    areas.entry(class).or_default()[side] += ground_area(ground, parts);
                }
            }
        }
        let change = |(class, [area_before, area_after]): (Cell, [f64; 2])| ClassAreaChange {
            class: Self::label(legend, class),
            area_before,
            area_after,
        };
        self.classes = areas.into_iter().map(change).collect();
        self.in_metres = layers[0].0.crs.is_some();
        [self.features_before, self.features_after] = layers.map(|(layer, _)| layer.features.len() as u64);
    }

    pub(super) fn describe(&self, findings: &mut Findings) {
        let (length, area, size) =
            if self.in_metres { ("m", "ha", 1e4) } else { ("units", "square units", 1.0) };
        let cells = match self.finest_cell.map(rounded).zip(self.coarsest_cell.map(rounded)) {
            Some((finest, coarsest)) if finest == coarsest => format!(", with cells of {finest} {length}"),
            Some((finest, coarsest)) => format!(", with cells of {finest} to {coarsest} {length}"),
            None => String::new(),
        };
        findings.parameter("windows", format_args!("{}{cells}", grouped(self.windows)));
        findings.notes.push(format!(
            "{} {area} changed class, and {} of {} features remain",
            rounded(self.changed_area / size),
            grouped(self.features_after),
            grouped(self.features_before)
        ));
    }
}
