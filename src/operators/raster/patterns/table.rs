//! Patterns, and the table that lists them.

use std::collections::BTreeMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::raster::class_table::{Columns, Headings};
use crate::raster::codes::Codes;
use crate::raster::legend::Class;
use crate::raster::profile::ValueType;
use crate::sheet::{Row, heading, rows};
use crate::shipped::PATTERN_TABLES;
use crate::text::{decimal, rounded, whole_number};

const KEYS: [Headings; 4] = [
    &["pattern", "patterns", "pattern-code", "pattern-id"],
    &["code", "codes", "class-code", "class"],
    &["share", "shares", "share-percent", "share-pct", "percent"],
    &["with"],
];
/// Shares that were rounded may miss 100% by so many points.
const ROUNDING: f64 = 2.0;

/// A mixture of classes.
#[derive(Default)]
pub(super) struct Pattern {
    pub code: i64,
    /// Its name and colour.
    pub class: Class,
    /// No two have a cell in common.
    pub parts: Vec<Part>,
}

/// The cells of some classes within a pattern.
pub(super) struct Part {
    pub codes: Codes,
    /// The classes of the second map that they lie on, if there is one.
    pub with: Option<Codes>,
    /// On any scale. Those of a pattern add up to more than 0.
    pub share: f64,
}

/// The patterns in the order of their codes, and a warning if their shares are not percentages.
pub(super) fn read(path: &Path, is_crossed: bool) -> Result<(Vec<Pattern>, Option<String>)> {
    let patterns = parse(&PATTERN_TABLES.read(path)?, is_crossed).map_err(|error| error.in_file(path))?;
    let sums = patterns
        .iter()
        .map(|pattern| (pattern.code, pattern.parts.iter().map(|part| part.share).sum::<f64>()));
    let warning = sums.clone().find(|(_, sum)| (sum - 100.0).abs() > ROUNDING).map(|(code, sum)| {
        format!(
            "{}: the shares of pattern {code} add up to {}%; each pattern's are scaled to 100%",
            path.display(),
            rounded(sum)
        )
    });
    Ok((patterns, warning))
}

fn parse(text: &str, is_crossed: bool) -> Result<Vec<Pattern>> {
    let rows = rows(text)?;
    let has = |row: &Row, key: Headings| row.cells.iter().any(|cell| key.contains(&heading(cell).as_str()));
    if let Some(header) = rows.iter().find(|row| has(row, KEYS[0]) && has(row, KEYS[3]) && !is_crossed) {
        return Err(
            header.error("the table is for a map that is crossed with a second", "give that one as `with`")
        );
    }
    let (columns, rows) = Columns::find(rows, &KEYS[..3 + usize::from(is_crossed)])?;
    let mut patterns = BTreeMap::<i64, (Pattern, &Row)>::new();
    for row in &rows {
        let (code, share) = (columns.key_by(row, 0, pattern_code)?, columns.key_by(row, 2, share)?);
        let part = Part {
            codes: columns.key(row, 1)?,
            with: is_crossed.then(|| columns.key(row, 3)).transpose()?,
            share,
        };
        let (pattern, _) = patterns.entry(code).or_insert((Pattern { code, ..Pattern::default() }, row));
        let shared = |other: &Part| match other.with.as_ref().zip(part.with.as_ref()) {
            Some((a, b)) if a.first_shared(b).is_none() => None,
            _ => other.codes.first_shared(&part.codes),
        };
        if let Some(class) = pattern.parts.iter().find_map(shared) {
            return Err(
                row.error(format_args!("pattern {code} has class {class} twice"), "keep one row for it")
            );
        }
        pattern.class.update(&columns.class(row)?);
        pattern.parts.push(part);
    }
    if patterns.is_empty() {
        return Err(Error::input("the table has no pattern", "add a row for each class of each pattern"));
    }
    let checked = |(pattern, row): (Pattern, &Row)| match pattern.parts.iter().any(|part| part.share > 0.0) {
        true => Ok(pattern),
        false => Err(row.error(
            format_args!("the shares of pattern {} add up to nothing", pattern.code),
            "give percentages that add up to 100",
        )),
    };
    patterns.into_values().map(checked).collect()
}

fn pattern_code(text: &str) -> Result<i64> {
    let wrong = || {
        Error::input(
            format_args!("'{text}' is no code"),
            "number the patterns, and put their names in the column name",
        )
    };
    let code = whole_number(text).ok_or_else(wrong)?;
    ValueType::check_code(code).map(|()| code)
}

fn share(text: &str) -> Result<f64> {
    Some(decimal(text.trim_end_matches('%').trim_end())?)
        .filter(|share| (0.0..=100.0).contains(share))
        .ok_or_else(|| Error::input(format_args!("{text} is no share"), "give a percentage from 0 to 100"))
}
