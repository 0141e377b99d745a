//! Class tables: what is known about each class, from a file.

mod columns;
mod styles;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::path::Path;

use super::codes::Codes;
use super::legend::{Class, Legend};
use super::map::Map;
use crate::error::{Error, Result};
use crate::sheet;
use crate::shipped::CLASS_TABLES;

pub(crate) use columns::{Columns, Headings};

/// The names, colours and rules of classes, as `--classes` reads them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ClassTable {
    pub(crate) classes: BTreeMap<i64, Class>,
}

impl ClassTable {
    /// Reads a CSV file with a `code` column, a QGIS style or colour map, a .clr file, or one of the
    /// built-in tables `corine`, `nlcd` and `worldcover`.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::parse(&CLASS_TABLES.read(path)?).map_err(|error| error.in_file(path))
    }

    pub(crate) fn parse(text: &str) -> Result<Self> {
        if text.trim_start().starts_with('<') {
            return styles::qml(text).map(|classes| Self { classes });
        }
        if styles::is_color_map(text) {
            return styles::color_map(text).map(|classes| Self { classes });
        }
        let (columns, rows) = Columns::find(sheet::rows(text)?, &[columns::CODE])?;
        let mut classes = BTreeMap::new();
        for row in &rows {
            let (codes, class) = (columns.key::<Codes>(row, 0)?, columns.class(row)?);
            for code in codes.iter() {
                if classes.insert(code, class.clone()).is_some_and(|earlier| earlier != class) {
                    return Err(
                        row.error(format_args!("class {code} is listed twice"), "keep one of its rows")
                    );
                }
                if classes.len() > Legend::MAX_CLASSES {
                    return Err(
                        row.error("the table lists more classes than a map can have", "narrow its ranges")
                    );
                }
            }
        }
        if classes.is_empty() {
            return Err(Error::input(
                "the table lists no class",
                "add a row for each class under the header",
            ));
        }
        Ok(Self { classes })
    }
}

impl Map {
    /// The same map with what `table` says about its classes. What the table leaves empty stays.
    pub fn with_classes(self, table: &ClassTable) -> Self {
        let update = |map: Self, (&code, class)| map.with_class(code, |known| known.update(class));
        table.classes.iter().fold(self, update)
    }

    /// The same map with the classes `codes` protected: they neither give nor take cells.
    pub fn with_protected(self, codes: &Codes) -> Self {
        let held: Vec<_> =
            self.legend().codes().iter().copied().filter(|&code| codes.contains(code)).collect();
        held.into_iter().fold(self, |map, code| map.with_class(code, |class| class.protect = true))
    }
}
