//! What simplifying changed.

use foldhash::HashMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::editor::Editor;
use crate::text::rounded;
use crate::vector::arcs::Arc;
use crate::vector::ground::Ground;
use crate::vector::layer::{Geometry, Layer, Value};
use crate::vector::plane::{distance_to_path, distance_to_segment};
use crate::vector::point::Point;

/// Lines before and after they were simplified. Vertices and lengths are those of the features, so
/// a shared boundary counts twice.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct LineChange {
    /// Whether lengths and areas are in metres on the ground. Without a CRS they are in the map's units.
    pub in_metres: bool,
    /// The vertices of the input.
    pub vertices_before: u64,
    /// The vertices of the output.
    pub vertices_after: u64,
    /// The length of the input's lines and rings.
    pub length_before: f64,
    /// The length of the output's.
    pub length_after: f64,
    /// How far the input's vertices lie from their stretch of the output, on average.
    pub mean_displacement: f64,
    /// The farthest that a vertex of either lies from its stretch of the other.
    pub greatest_displacement: f64,
    /// The areas of polygons, by class.
    pub classes: Vec<ClassAreaChange>,
}

/// A class in a [`LineChange`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClassAreaChange {
    /// Its code or name; `all` if the layer has no classes.
    pub class: String,
    /// The area of its polygons in the input.
    pub area_before: f64,
    /// Their area in the output.
    pub area_after: f64,
}

impl ClassAreaChange {
    pub(crate) fn retained_pct(&self) -> f64 {
        if self.area_before > 0.0 { 100.0 * self.area_after / self.area_before } else { 100.0 }
    }
}

/// How far vertices lie from the line that took their place.
#[derive(Clone, Copy, Default)]
pub(crate) struct Displacement {
    sum: f64,
    count: usize,
    greatest: f64,
}

impl Displacement {
    pub(super) fn measure(originals: &[Arc], editor: &Editor, ground: Ground) -> Self {
        let of_arc = |(index, arc): (usize, &Arc)| {
            let (base, mut own) = (editor.slots(index).start, Self::default());
            let kept: Vec<usize> = editor.slots(index).filter(|&slot| editor.is_vertex(slot)).collect();
            let mut near = Vec::new();
            for number in 1..kept.len() {
                // A moved vertex may stand for some on either side of its slot.
                let (from, to) = (kept[number - 1], kept[number]);
                let around = &kept[number.saturating_sub(3)..kept.len().min(number + 3)];
                let stretch = ground.stretch(editor.point(from).y);
                let original = |slot: usize| arc.points[slot - base].scaled(stretch);
                near.clear();
                near.extend(around.iter().map(|&slot| editor.point(slot).scaled(stretch)));
                for distance in (from..to).map(|slot| distance_to_path(original(slot), &near)) {
                    own = own.with(Self { sum: distance, count: 1, greatest: distance });
                }
                if editor.point(to) != arc.points[to - base] {
                    let at = editor.point(to).scaled(stretch);
                    let to_link = |slot| distance_to_segment(at, [original(slot), original(slot + 1)]);
                    own.greatest = own
                        .greatest
                        .max((around[0]..around[around.len() - 1]).map(to_link).fold(f64::MAX, f64::min));
                }
            }
            own
        };
        // Summed in order, so that the number of threads does not matter.
        originals
            .par_iter()
            .enumerate()
            .map(of_arc)
            .collect::<Vec<_>>()
            .into_iter()
            .fold(Self::default(), Self::with)
    }

    fn with(self, other: Self) -> Self {
        Self {
            sum: self.sum + other.sum,
            count: self.count + other.count,
            greatest: self.greatest.max(other.greatest),
        }
    }
}

/// The size of the lines and polygons of one map.
#[derive(Default)]
pub(super) struct Census {
    vertices: u64,
    length: f64,
    /// Each class in the order in which it first occurs, and its area.
    areas: Vec<(String, f64)>,
    places: HashMap<String, usize>,
}

impl Census {
    pub fn add_path(&mut self, path: &[Point], ground: Ground) {
        self.vertices += path.len() as u64;
        self.length += ground.length(path);
    }

    pub fn add_area(&mut self, class: String, area: f64) {
        let place = *self.places.entry(class.clone()).or_insert(self.areas.len());
        if place == self.areas.len() {
            self.areas.push((class, 0.0));
        }
        self.areas[place].1 += area;
    }

    fn of(layer: &Layer, class_field: Option<usize>) -> Self {
        let (mut census, ground) = (Self::default(), Ground::Layer(layer.crs.as_ref()));
        layer.paths().for_each(|path| census.add_path(path, ground));
        for feature in &layer.features {
            let Geometry::Polygons(parts) = &feature.geometry else { continue };
            let class = match class_field.map(|field| &feature.values[field]) {
                None => "all".to_owned(),
                Some(Value::Integer(code)) => code.to_string(),
                Some(Value::Real(code)) => code.to_string(),
                Some(Value::Text(name)) => name.clone(),
                Some(Value::Bytes(name)) => String::from_utf8_lossy(name).into_owned(),
                Some(_) => "none".to_owned(),
            };
            let signed = |(index, ring): (usize, &Vec<Point>)| {
                if index == 0 { ground.area(ring) } else { -ground.area(ring) }
            };
            census.add_area(class, parts.iter().flat_map(|rings| rings.iter().enumerate()).map(signed).sum());
        }
        census
    }
}

impl LineChange {
    pub(crate) fn describe_length(&self, length: f64) -> String {
        match length {
            _ if !self.in_metres => rounded(length),
            ..1e4 => format!("{} m", rounded(length)),
            _ => format!("{} km", rounded(length / 1e3)),
        }
    }

    pub(super) fn of_layers(
        before: &Layer,
        after: &Layer,
        class_field: Option<usize>,
        displacement: Displacement,
    ) -> Self {
        let (earlier, later) =
            rayon::join(|| Census::of(before, class_field), || Census::of(after, class_field));
        Self::new(earlier, later, displacement, before.crs.is_some())
    }

    pub(super) fn new(before: Census, after: Census, displacement: Displacement, in_metres: bool) -> Self {
        let change = |(class, area_before): (String, f64)| {
            let area_after = after.places.get(&class).map_or(0.0, |&place| after.areas[place].1);
            ClassAreaChange { class, area_before, area_after }
        };
        let mut classes: Vec<_> = before.areas.into_iter().map(change).collect();
        classes.sort_by_cached_key(|change| (change.class.parse::<i64>().ok(), change.class.clone()));
        Self {
            in_metres,
            vertices_before: before.vertices,
            vertices_after: after.vertices,
            length_before: before.length,
            length_after: after.length,
            mean_displacement: displacement.sum / displacement.count.max(1) as f64,
            greatest_displacement: displacement.greatest,
            classes,
        }
    }
}
