//! Lines as the flat lists that array libraries build geometries from, and pruning them.

use std::collections::BTreeMap;

use serde::Deserialize;

use super::{from_json, to_json};
use crate::crs::{Crs, Units};
use crate::error::Result;
use crate::message::Interface;
use crate::quality::compare::Comparison;
use crate::vector::layer::{Field, FieldKind};
use crate::{Layer, Prune, Report, Value};

/// The lines of a layer, each part on its own.
pub struct Lines {
    /// x and y in turn.
    pub coordinates: Vec<f64>,
    /// The points at which lines start, and then the number of all.
    pub offsets: Vec<i64>,
    /// JSON: the name of each field, and its value for each line.
    pub columns: String,
}

impl Lines {
    pub(super) fn of(layer: &Layer) -> Self {
        let (mut coordinates, mut offsets) = (Vec::new(), vec![0]);
        let mut columns: Vec<_> = layer.fields.iter().map(|field| (&field.name, Vec::new())).collect();
        for (feature, path) in layer
            .features
            .iter()
            .flat_map(|feature| feature.geometry.paths().map(move |path| (feature, path)))
        {
            coordinates.extend(path.iter().flat_map(|point| [point.x, point.y]));
            offsets.push(coordinates.len() as i64 / 2);
            for ((_, column), value) in columns.iter_mut().zip(&feature.values) {
                column.push(match value {
                    Value::Integer(number) => serde_json::Value::from(*number),
                    Value::Real(number) => (*number).into(),
                    Value::Text(text) => text.as_str().into(),
                    _ => serde_json::Value::Null,
                });
            }
        }
        Self { coordinates, offsets, columns: to_json(&columns) }
    }
}

/// What a host says of its lines and of how to prune them.
#[derive(Deserialize)]
struct Pruning {
    crs: Option<(String, Units)>,
    /// The parameters that are text, by their names in [`Prune`].
    parameters: BTreeMap<String, String>,
    rank_order: Vec<String>,
    /// For each line, if a field is given.
    categories: Vec<Option<String>>,
}

/// Prunes the lines of `coordinates` that have `lengths` points each. `settings` is JSON. Returns the lines
/// that stay, whose first field is their index here, and the report as JSON.
pub fn prune(coordinates: &[f64], lengths: &[usize], settings: &str) -> Result<(Lines, String)> {
    let Pruning { crs, parameters, rank_order, categories } = from_json(settings)?;
    fn parsed<T: std::str::FromStr<Err = crate::Error>>(text: Option<&String>) -> Result<Option<T>> {
        text.map(|text| text.parse()).transpose()
    }
    let (rank, mut points) =
        (parameters.get("rank").cloned(), coordinates.as_chunks::<2>().0.iter().copied());
    let mut layer = Layer::from_lines(lengths.iter().map(|&length| points.by_ref().take(length).collect()));
    layer.crs = crs.map(|(name, units)| Crs { wkt: String::new(), name, units, epoch: None });
    layer.fields = rank.iter().map(|name| Field::new(name, FieldKind::Text)).collect();
    layer
        .features
        .iter_mut()
        .zip(categories)
        .for_each(|(feature, category)| feature.values = vec![category.into()]);
    let parameters = Prune {
        keep: parsed(parameters.get("keep"))?,
        source_scale: parsed(parameters.get("source_scale"))?,
        scale: parsed(parameters.get("scale"))?,
        snap: parsed(parameters.get("snap"))?,
        rank,
        rank_order,
    };
    let crate::Pruned { layer: mut kept, indexes, summary, mut findings } =
        crate::prune(&layer, &parameters)?;
    kept.fields = ["index", "stroke", "rank"].map(|name| Field::new(name, FieldKind::Integer)).into();
    for (feature, index) in kept.features.iter_mut().zip(indexes) {
        feature.values.splice(..layer.fields.len(), [(index as i64).into()]);
    }
    findings.spell_for(Interface::Python);
    let report = Report { pruning: Some(summary), ..Report::new("", "", findings, Comparison::default()) };
    Ok((Lines::of(&kept), to_json(&report)))
}
