//! What an operator has to say about its work.

use serde::{Deserialize, Serialize};

/// What an operator derived, noticed and checked.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Findings {
    /// The parameters that it worked with, in words.
    pub parameters: Vec<Parameter>,
    /// What it did or could not do.
    pub notes: Vec<String>,
    /// Reasons to doubt the result.
    pub warnings: Vec<String>,
    /// The constraints that it checked.
    pub constraints: Vec<Constraint>,
}

/// A parameter as it was resolved against the map.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// What it is.
    pub name: String,
    /// Its value, for people to read.
    pub value: String,
}

/// A requirement on the result, and whether it holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Constraint {
    /// The flag that sets it, such as `min-area`.
    pub name: String,
    /// Whether it holds.
    pub met: bool,
    /// The codes of the classes that break it.
    pub classes: Vec<i64>,
    /// What was measured, and if it does not hold, why.
    pub detail: String,
}

impl Findings {
    pub(crate) fn parameter(&mut self, name: &str, value: impl ToString) {
        self.parameters.push(Parameter { name: name.to_owned(), value: value.to_string() });
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.parameters.extend(other.parameters);
        self.notes.extend(other.notes);
        self.warnings.extend(other.warnings);
        self.constraints.extend(other.constraints);
    }

    /// The same findings, each headed by `label`.
    pub(crate) fn labelled(mut self, label: &str) -> Self {
        let names = self.parameters.iter_mut().map(|parameter| &mut parameter.name);
        let details = self.constraints.iter_mut().map(|constraint| &mut constraint.detail);
        let texts = names.chain(details).chain(&mut self.notes).chain(&mut self.warnings);
        texts.for_each(|text| *text = format!("{label}: {text}"));
        self
    }

    /// Whether every constraint holds.
    pub fn all_met(&self) -> bool {
        self.constraints.iter().all(|constraint| constraint.met)
    }
}
