//! Measures patterns under training areas.

use std::collections::BTreeMap;

use broadbrush_kernels::{Cell, NODATA};
use ndarray::Zip;

use super::table::{Part, Pattern};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::labelling::BLOCK;
use crate::raster::map::Map;
use crate::raster::overlay::Overlay;
use crate::text::counted;

/// A note names at most so many of a pattern's classes.
const NAMED: usize = 6;

/// The cells of each class, and of the class of the second map, under each sample.
type Counts = BTreeMap<Cell, BTreeMap<(Cell, Cell), u64>>;

/// A pattern for each class of `samples`. `maps` are the map, and the second one if there is one.
pub(super) fn measure(samples: &Overlay, maps: &[Map], findings: &mut Findings) -> Result<Vec<Pattern>> {
    let (map, areas) = (&maps[0], samples.on(&maps[0])?.stored()?);
    let with = maps.get(1).map(Map::stored).transpose()?;
    let blocks = map.map_blocks(BLOCK, 0, |rect, strip| {
        let (mut counts, areas) = (Counts::new(), areas.strip(rect.rows())?);
        if areas.uniform(rect) != Some(NODATA) {
            let cells = strip.read(rect);
            let with = with
                .as_ref()
                .map_or(Ok(cells.mapv(|_| 0)), |with| Ok(with.strip(rect.rows())?.read(rect)))?;
            Zip::from(&areas.read(rect)).and(&cells).and(&with).for_each(|&sample, &class, &with| {
                if sample != NODATA {
                    *counts.entry(sample).or_default().entry((class, with)).or_default() += 1;
                }
            });
        }
        Ok(counts)
    })?;
    let mut counts = Counts::new();
    for (sample, own) in blocks.into_iter().flatten().flatten() {
        let all = counts.entry(sample).or_default();
        own.into_iter()
            .filter(|&((class, with), _)| class.max(with) != NODATA)
            .for_each(|(pair, cells)| *all.entry(pair).or_default() += cells);
    }
    // A layer's legend lists just the patterns of its features.
    let listed = (0..areas.legend().len() as Cell).filter(|_| samples.path().is_some_and(is_layer));
    listed.for_each(|sample| _ = counts.entry(sample).or_default());
    let remedy = "check the CRS, and draw samples on ground with data";
    if counts.values().all(BTreeMap::is_empty) {
        return Err(samples.blame(Error::input("no sample lies on a cell of the map that has data", remedy)));
    }
    let pattern = |(sample, own): (Cell, BTreeMap<(Cell, Cell), u64>)| {
        let (code, class) =
            (areas.legend().code(sample), areas.legend().class(sample).cloned().unwrap_or_default());
        let label = format!(
            "pattern {code}{}",
            class.name.as_ref().map_or(String::new(), |name| format!(" ({name})"))
        );
        if own.is_empty() {
            return Err(samples
                .blame(Error::input(format_args!("no sample of {label} holds a cell with data"), remedy)));
        }
        let part = |((class, with), cells): ((Cell, Cell), u64)| Part {
            codes: map.legend().code(class).into(),
            with: maps.get(1).map(|second| second.legend().code(with).into()),
            share: cells as f64,
        };
        let pattern = Pattern { code, class, parts: own.into_iter().map(part).collect() };
        findings.notes.push(format!("{label}: {}", describe(&pattern)));
        Ok(pattern)
    };
    counts.into_iter().map(pattern).collect()
}

#[cfg(feature = "io")]
fn is_layer(path: &std::path::Path) -> bool {
    crate::io::shapes_read::is_vector(path)
}

#[cfg(not(feature = "io"))]
fn is_layer(_: &std::path::Path) -> bool {
    false
}

fn describe(pattern: &Pattern) -> String {
    let (mut parts, cells) =
        (pattern.parts.iter().collect::<Vec<_>>(), pattern.parts.iter().map(|part| part.share).sum::<f64>());
    parts.sort_by(|a, b| b.share.total_cmp(&a.share));
    let named = parts.iter().take(NAMED).map(|Part { codes, with, share }| {
        let with = with.as_ref().map_or(String::new(), |with| format!(" with {with}"));
        format!("{:.0}% class {codes}{with}", 100.0 * share / cells)
    });
    let more = if parts.len() > NAMED { " and others" } else { "" };
    format!("{}{more}, in {}", named.collect::<Vec<_>>().join(", "), counted(cells as u64, "cell", "cells"))
}
