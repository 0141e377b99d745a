//! Reads the classes of a layer's features from one of its fields.

use std::collections::{BTreeMap, HashMap};

use broadbrush_kernels::Cell;
use gdal::vector::{Feature, Layer, LayerAccess, OGRFieldType};

use super::band::text;
use super::shapes_read::read_shapes;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::grid::Grid;
use crate::raster::legend::{Class, Legend};
use crate::raster::profile::ValueType;
use crate::raster::shapes::Shapes;
use crate::text::{counted, nearest, whole_number};

/// A value of the field, and the name that all of its features agree on.
struct Value {
    text: String,
    name: Option<String>,
}

/// The features of `layer` with the classes in `field`, and their legend, which also lists `spare`.
///
/// Whole numbers are codes, even as text. Other text is a name: it takes the code of the class of
/// that name among `known`, or else a new one, in alphabetical order.
pub(super) fn read_classified(
    layer: &mut Layer,
    field: &str,
    grid: Option<&Grid>,
    known: &BTreeMap<i64, Class>,
    spare: Option<i64>,
    findings: &mut Findings,
) -> Result<(Shapes, Legend)> {
    let fields: Vec<_> = layer.defn().fields().map(|field| (field.name(), field.field_type())).collect();
    let position = |wanted: &str| {
        let like = || fields.iter().position(|(name, _)| name.eq_ignore_ascii_case(wanted));
        fields.iter().position(|(name, _)| name == wanted).or_else(like)
    };
    let names = || fields.iter().map(|(name, _)| name.as_str());
    let index = position(field).ok_or_else(|| {
        let remedy = nearest(field, names()).map_or("add one that holds the classes".into(), |nearest| {
            format!(
                "give the field that holds the classes, such as {nearest} (of {})",
                names().collect::<Vec<_>>().join(", ")
            )
        });
        Error::input(format_args!("it has no field {field}"), remedy)
    })?;
    let name_index = position("name").filter(|&name| name != index);

    let (mut values, mut cells, mut empty) = (Vec::<Value>::new(), HashMap::new(), 0);
    let mut shapes = read_shapes(layer, grid, |feature| {
        let Some(text) = field_text(feature, index) else {
            empty += 1;
            return Ok(None);
        };
        let name = name_index.and_then(|index| field_text(feature, index));
        let cell = *cells.entry(text).or_insert_with_key(|text| {
            values.push(Value { text: text.clone(), name: name.clone() });
            values.len() - 1
        });
        values[cell].name.take_if(|agreed| Some(&*agreed) != name.as_ref());
        if cell < Legend::MAX_CLASSES { Ok(Some(cell as Cell)) } else { Err(Legend::too_many()) }
    })?;
    if empty > 0 {
        findings
            .warnings
            .push(format!("left out {} with no value in {field}", counted(empty, "feature", "features")));
    }
    let is_numeric = [OGRFieldType::OFTInteger, OGRFieldType::OFTInteger64, OGRFieldType::OFTReal]
        .contains(&fields[index].1);
    let code = |value: &Value| match is_numeric {
        true => ValueType::Int64.code_of(value.text.parse().unwrap_or(f64::MAX), None).ok().flatten(),
        false => whole_number(&value.text).filter(|&code| ValueType::check_code(code).is_ok()),
    };
    let codes = match values.iter().find(|value| code(value).is_none()) {
        None => values.iter().filter_map(code).collect(),
        Some(value) if is_numeric => {
            let cause = format!("the field {field} holds {}, which is no class code", value.text);
            return Err(Error::input(cause, "choose a field of whole numbers or text"));
        }
        Some(_) => {
            values.iter_mut().for_each(|value| value.name = Some(value.text.clone()));
            codes_of_names(&values, known, spare)
        }
    };
    let mut legend = Legend::new(codes.iter().copied().chain(spare))?;
    shapes.recode(&codes.iter().filter_map(|&code| legend.cell(code)).collect::<Vec<_>>());
    let named = codes.into_iter().zip(values).filter(|(_, value)| value.name.is_some());
    legend.classes =
        named.map(|(code, value)| (code, Class { name: value.name, ..Class::default() })).collect();
    Ok((shapes, legend))
}

fn codes_of_names(values: &[Value], known: &BTreeMap<i64, Class>, spare: Option<i64>) -> Vec<i64> {
    let named = known.iter().filter_map(|(&code, class)| Some((class.name.as_ref()?.to_lowercase(), code)));
    let by_name: HashMap<_, _> = named.rev().collect();
    let highest = known.keys().next_back().map_or(0, |&code| code.max(0));
    let mut unused = (highest + 1..).filter(|&code| Some(code) != spare);
    let mut order: Vec<_> =
        values.iter().map(|value| (value.text.to_lowercase(), &value.text)).zip(0..).collect();
    order.sort();
    let mut codes = vec![0; values.len()];
    for ((name, _), index) in order {
        codes[index] = by_name.get(&name).copied().or_else(|| unused.next()).expect("codes never run out");
    }
    codes
}

/// The `gdal` crate would lose the letters of a Shapefile that does not declare its encoding.
pub(super) fn field_text(feature: &Feature, index: usize) -> Option<String> {
    // SAFETY: the feature is alive, `index` is one of its layer's fields, and the string is copied
    // before the next call. An unset or null field gives an empty string.
    let value = unsafe { text(gdal_sys::OGR_F_GetFieldAsString(feature.c_feature(), index as i32)) };
    Some(value.trim().to_owned()).filter(|value| !value.is_empty())
}
