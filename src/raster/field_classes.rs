//! The classes that the values of a field stand for.

use std::collections::{BTreeMap, HashMap};

use broadbrush_kernels::Cell;

use super::legend::{Class, Legend};
use super::profile::ValueType;
use crate::error::{Error, Result};
use crate::text::whole_number;

/// A value of the field, and the name that all of its features agree on.
struct Value {
    text: String,
    name: Option<String>,
}

/// The distinct values of a field, numbered as they are met.
#[derive(Default)]
pub(crate) struct FieldClasses {
    values: Vec<Value>,
    numbers: HashMap<String, usize>,
}

impl FieldClasses {
    /// The number of the value `text`, which a feature called `name` has.
    pub fn number(&mut self, text: String, name: Option<String>) -> Result<Cell> {
        let Self { values, numbers } = self;
        let number = *numbers.entry(text).or_insert_with_key(|text| {
            values.push(Value { text: text.clone(), name: name.clone() });
            values.len() - 1
        });
        values[number].name.take_if(|agreed| Some(&*agreed) != name.as_ref());
        if number < Legend::MAX_CLASSES { Ok(number as Cell) } else { Err(Legend::too_many()) }
    }

    /// The cell of each number, and the legend, which also lists `spare`.
    ///
    /// Whole numbers are codes, even as text. Other text is a name: it takes the code of the class of
    /// that name among `known`, or else a new one, in alphabetical order.
    pub fn into_legend(
        self,
        field: &str,
        is_numeric: bool,
        known: &BTreeMap<i64, Class>,
        spare: Option<i64>,
    ) -> Result<(Vec<Cell>, Legend)> {
        let mut values = self.values;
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
        let cells = codes.iter().filter_map(|&code| legend.cell(code)).collect();
        let named = codes.into_iter().zip(values).filter(|(_, value)| value.name.is_some());
        legend.classes =
            named.map(|(code, value)| (code, Class { name: value.name, ..Class::default() })).collect();
        Ok((cells, legend))
    }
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
