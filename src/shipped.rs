//! The recipes and tables that are built in, so that an installed program has them.

use std::path::Path;

use crate::error::{Error, Result};
use crate::sheet::read_text;

/// Texts by name.
pub(crate) struct Shipped(pub &'static [(&'static str, &'static str)]);

macro_rules! shipped {
    ($folder:literal, $extension:literal: $($name:literal),+) => {
        Shipped(&[$(($name, include_str!(concat!("../data/", $folder, "/", $name, $extension)))),+])
    };
}

pub(crate) const RECIPES: Shipped =
    shipped!("recipes", ".toml": "brown-moving", "brown-sequence", "corine-like", "mixed-nlcd");
pub(crate) const CLASS_TABLES: Shipped = shipped!("classes", ".csv": "corine", "nlcd", "worldcover");
pub(crate) const PATTERN_TABLES: Shipped = shipped!("patterns", ".csv": "mixed-nlcd");

impl Shipped {
    pub fn get(&self, name: &Path) -> Option<&'static str> {
        self.0.iter().find(|(known, _)| name.as_os_str().eq_ignore_ascii_case(known)).map(|(_, text)| *text)
    }

    pub fn names(&self) -> String {
        self.0.iter().map(|(name, _)| *name).collect::<Vec<_>>().join(", ")
    }

    /// The text of the file `path`, or if there is none, the built-in text of that name.
    pub fn read(&self, path: &Path) -> Result<String> {
        match self.get(path) {
            Some(text) if !path.is_file() => Ok(text.to_owned()),
            None if path.try_exists().is_ok_and(|exists| !exists) => {
                let remedy = format!("check the path, or give a built-in name: {}", self.names());
                Err(Error::not_found("no such file", remedy).in_file(path))
            }
            _ => read_text(path),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noisy;
    use crate::{ClassTable, Crs, Recipe};

    #[test]
    fn every_shipped_recipe_runs() {
        let map = noisy(1, (60, 60), 3)
            .1
            .with_position([0.0, 50.0, 0.0, 0.0, 0.0, -50.0], Some(Crs::projected(1.0)));
        let width = |(name, _): &(&str, _)| {
            Recipe::read(name).unwrap().apply(&map).unwrap().map.to_array(0).unwrap().ncols()
        };
        assert_eq!(RECIPES.0.iter().map(width).collect::<Vec<_>>(), [20, 7, 60, 60]);
    }

    #[test]
    fn every_shipped_table_names_its_classes() {
        for (table, code, name) in [
            ("corine", 23, "Broad-leaved forest"),
            ("corine", 311, "Broad-leaved forest"),
            ("NLCD", 21, "Developed, open space"),
            ("worldcover", 95, "Mangroves"),
        ] {
            let map = noisy(1, (1, 1), 1).1.with_classes(&ClassTable::read(table).unwrap());
            assert_eq!(map.class(code).unwrap().name.as_deref(), Some(name));
        }
    }
}
