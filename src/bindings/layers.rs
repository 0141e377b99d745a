//! The operators on a host's points, lines and polygons.

use std::collections::BTreeMap;
use std::str::FromStr;

use clap::ValueEnum;
use ndarray::ArrayView2;
use serde::Deserialize;

use super::features::Features;
use super::rows::Rows;
use super::{from_json, to_json};
use crate::crs::{Crs, Units};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::Interface;
use crate::raster::shapes::grid_around;
use crate::vector::layer::{Field, FieldKind, Geometry};
use crate::vector::point::Point;
use crate::{Contours, Layer, Length, Prune, Select, Simplify, Value};

/// The first field, which holds the number of each feature's row. No column of a host has this name.
const ROW: &str = "\0row";

/// What a host says of its layer and of the job.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Settings {
    crs: Option<(String, Units)>,
    /// As text, by their names in Rust.
    parameters: BTreeMap<String, String>,
    /// For each row, whether its geometry is of a kind that has several parts.
    is_multipart: Vec<bool>,
    /// The name and the values of the one column that the operator reads.
    column: Option<(String, Vec<String>)>,
    rank_order: Vec<String>,
    /// The position of a raster of heights.
    transform: Option<[f64; 6]>,
}

/// Runs the operator `name` on the first of `layers`, or else on `heights`. The class of each part of a layer
/// is the number of its row. A further layer holds barriers or sides to keep. `settings` is JSON.
///
/// The first column of the result is the row that each feature came of, and the others are those that the
/// operator adds. The findings are JSON.
pub fn run_on_layers(
    name: &str,
    layers: Vec<Features>,
    heights: Option<ArrayView2<f64>>,
    settings: &str,
) -> Result<(Rows, String)> {
    let settings: Settings = from_json(settings)?;
    let mut layers = layers.into_iter().map(|features| settings.layer_of(&features));
    let layer = heights.is_none().then(|| layers.next()).flatten().transpose()?.unwrap_or_default();
    let (layer, other) = (settings.with_columns(layer)?, layers.next().transpose()?);
    let (mut result, mut findings, added): (Layer, Findings, usize) = match name {
        "simplify" => {
            crate::simplify(&layer, &settings.simplify(other)?).map(|made| (made.layer, made.findings, 0))
        }
        "select" => {
            crate::select(&layer, &settings.select(other)?).map(|made| (made.layer, made.findings, 0))
        }
        "prune" => crate::prune(&layer, &settings.prune()?).map(|made| (made.layer, made.findings, 2)),
        _ => {
            let transform = settings.transform.unwrap_or([0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
            let made = match heights {
                Some(heights) => {
                    crate::contours(heights, transform, settings.crs(), &settings.contours(other)?)
                }
                None => crate::generalize_contours(&layer, &settings.contours(other)?),
            };
            made.map(|made| (made.layer, made.findings, 1))
        }
    }?;
    let read = 1..(result.fields.len() - added).max(1);
    result.fields.drain(read.clone());
    result.features.iter_mut().for_each(|feature| drop(feature.values.drain(read.clone())));
    findings.spell_for(Interface::Python);
    let was_multipart =
        |values: &[Value]| matches!(values[0], Value::Integer(row) if settings.is_multipart[row as usize]);
    Ok((Rows::of(&result, was_multipart), to_json(&findings)))
}

/// The shape and the geotransform, as JSON, of cells over the west, south, east and north of `bounds`. Their side is
/// the parameter `cell_size` of `settings`, or else suits the `width` of `collapse`.
pub fn grid_over(bounds: [f64; 4], settings: &str) -> Result<String> {
    let settings: Settings = from_json(settings)?;
    let for_width =
        settings.parsed::<Length>("width")?.and_then(crate::operators::raster::collapse::cell_size_for);
    let size = settings.parsed("cell_size")?.or(for_width).filter(|size| size.number() > 0.0);
    let size = size.ok_or_else(|| {
        Error::usage("polygons are first drawn as cells", "give `cell-size`, or `width` in metres")
    })?;
    let grid = grid_around(bounds.as_chunks().0, true, settings.crs(), size, settings.parsed("scale")?)?;
    Ok(to_json(&((grid.height, grid.width), grid.transform)))
}

impl Settings {
    fn crs(&self) -> Option<Crs> {
        self.crs.clone().map(|(name, units)| Crs { wkt: String::new(), name, units, epoch: None })
    }

    fn layer_of(&self, Features { coordinates, path_lengths, parts }: &Features) -> Result<Layer> {
        let mut points = coordinates.chunks_exact(2).map(|pair| Point::new(pair[0], pair[1]));
        let mut paths = path_lengths.iter().map(|&length| points.by_ref().take(length).collect::<Vec<_>>());
        let mut geometries =
            vec![Geometry::Empty; parts.iter().map(|part| part.0 as usize + 1).max().unwrap_or(0)];
        for &(row, is_polygon, count) in parts {
            let part = match paths.by_ref().take(count).collect::<Vec<_>>() {
                rings if is_polygon => Geometry::Polygons(vec![rings]),
                mut points if points[0].len() == 1 => Geometry::Points(points.remove(0)),
                lines => Geometry::Lines(lines),
            };
            if !part.is_finite() {
                return Err(Error::input(
                    format_args!("a coordinate of feature {row} is not finite"),
                    "remove it",
                ));
            }
            let mixed =
                || Error::input(format_args!("feature {row} mixes kinds of geometry"), "explode it first");
            geometries[row as usize].append(part).ok_or_else(mixed)?;
        }
        Ok(Layer { crs: self.crs(), ..Layer::of(geometries) })
    }

    fn with_columns(&self, mut layer: Layer) -> Result<Layer> {
        layer.features.resize_with(self.is_multipart.len(), Default::default);
        let named = self.column.iter().map(|(name, _)| Field::new(name, FieldKind::Text));
        layer.fields = [Field::new(ROW, FieldKind::Integer)].into_iter().chain(named).collect();
        for (row, feature) in layer.features.iter_mut().enumerate() {
            let own = self.column.iter().map(|(_, values)| values[row].as_str().into());
            feature.values = [Value::Integer(row as i64)].into_iter().chain(own).collect();
        }
        Ok(Layer { scale: self.parsed("scale")?, ..layer })
    }

    fn parsed<T: FromStr<Err = Error>>(&self, name: &str) -> Result<Option<T>> {
        self.parameters.get(name).map(|text| text.parse()).transpose()
    }

    fn number<T: FromStr>(&self, name: &str) -> Result<Option<T>> {
        let wrong = |text| Error::usage(format_args!("'{text}' does not suit {name}"), "give a number");
        self.parameters.get(name).map(|text| text.parse().map_err(|_| wrong(text))).transpose()
    }

    fn choices<T: ValueEnum>(&self, name: &str) -> Result<Vec<T>> {
        let known =
            T::value_variants().iter().filter_map(|one| Some(one.to_possible_value()?.get_name().to_owned()));
        let remedy = format!("give one of {}", known.collect::<Vec<_>>().join(", "));
        let wrong = |text| Error::usage(format_args!("'{text}' is no {name}"), remedy.clone());
        let given = self.parameters.get(name).into_iter().flat_map(|list| list.split(','));
        given.map(|text| T::from_str(text, true).map_err(|_| wrong(text))).collect()
    }

    fn field(&self) -> Option<String> {
        self.column.as_ref().map(|(name, _)| name.clone())
    }

    fn simplify(&self, keep_sides: Option<Layer>) -> Result<Simplify> {
        let Contours { tolerance, source_scale, svo, grids, .. } = self.contours(None)?;
        Ok(Simplify {
            tolerance,
            source_scale,
            svo,
            grids,
            keep_sides,
            drop_small: self.parameters.contains_key("drop_small"),
            snap: self.parsed("snap")?,
            fit: self.choices("fit")?,
            ..Simplify::new(self.choices("method")?.pop().unwrap_or_default())
        })
    }

    fn contours(&self, keep_sides: Option<Layer>) -> Result<Contours> {
        Ok(Contours {
            interval: self.parsed("interval")?,
            base: self.number("base")?.unwrap_or_default(),
            scale: self.parsed("scale")?,
            tolerance: self.parsed("tolerance")?,
            source_scale: self.parsed("source_scale")?,
            svo: self.parsed("svo")?,
            grids: self.number("grids")?,
            keep_small: self.parameters.contains_key("keep_small"),
            keep_sides,
            field: self.field(),
        })
    }

    fn select(&self, barriers: Option<Layer>) -> Result<Select> {
        let missing = || {
            Error::usage("points are chosen from one scale for another", "give `source-scale` and `scale`")
        };
        let (source, scale) = self.parsed("source_scale")?.zip(self.parsed("scale")?).ok_or_else(missing)?;
        let usual = Select::new(source, scale);
        Ok(Select {
            separation: self.parsed("separation")?.unwrap_or(usual.separation),
            split_factor: self.number("split_factor")?.unwrap_or(usual.split_factor),
            important: self.field(),
            barriers,
            ..usual
        })
    }

    fn prune(&self) -> Result<Prune> {
        Ok(Prune {
            keep: self.parsed("keep")?,
            source_scale: self.parsed("source_scale")?,
            scale: self.parsed("scale")?,
            snap: self.parsed("snap")?,
            rank: self.field(),
            rank_order: self.rank_order.clone(),
        })
    }
}
