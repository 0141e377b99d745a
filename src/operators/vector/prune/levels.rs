//! The category of each line, as a level from 0 for the most important.

use super::Prune;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::Message;
use crate::text::{abridged, counted};
use crate::vector::layer::{Layer, Value};

/// A line without a category, or with one that is not listed, comes last.
pub(super) fn of_features(layer: &Layer, parameters: &Prune, findings: &mut Findings) -> Result<Vec<u32>> {
    let Some(name) = &parameters.rank else { return Ok(vec![0; layer.features.len()]) };
    let (field, order) = (layer.field_named(name, "rank")?, &parameters.rank_order);
    let place = |value: &Value| {
        let text = match value {
            Value::Integer(number) => number.to_string(),
            Value::Real(number) => number.to_string(),
            Value::Text(text) => text.trim().to_owned(),
            _ => return Ok(None),
        };
        if !order.is_empty() {
            return Ok(order
                .iter()
                .position(|listed| listed.trim().eq_ignore_ascii_case(&text))
                .map(|place| place as f64));
        }
        match text.parse::<f64>() {
            Ok(number) => Ok(Some(number).filter(|number| number.is_finite())),
            Err(_) if text.is_empty() => Ok(None),
            Err(_) => Err(Error::input(
                format_args!("the field {name} holds '{}', which is no number", abridged(&text, 40)),
                "list its values with `rank-order`, the most important first",
            )),
        }
    };
    let places =
        layer.features.iter().map(|feature| place(&feature.values[field])).collect::<Result<Vec<_>>>()?;
    let mut distinct: Vec<f64> = places.iter().flatten().copied().collect();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    match places.iter().filter(|place| place.is_none()).count() as u64 {
        0 => {}
        _ if distinct.is_empty() => {
            let remedy =
                if order.is_empty() { "choose another field for `rank`" } else { "check `rank-order`" };
            return Err(Error::input(format_args!("no line has a category in the field {name}"), remedy));
        }
        lacking => {
            let listed = if order.is_empty() { "" } else { " that `rank-order` lists" };
            let lacking = format!("{} no category in {name}", counted(lacking, "line has", "lines have"));
            findings.warn(Message::from(lacking) + listed + "; those come last");
        }
    }
    let level =
        |place: Option<f64>| distinct.partition_point(|&other| other < place.unwrap_or(f64::INFINITY)) as u32;
    Ok(places.into_iter().map(level).collect())
}
