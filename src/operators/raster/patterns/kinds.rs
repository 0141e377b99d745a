//! Sorts cells into the *kinds* that the patterns tell apart, so that the work follows the patterns and
//! not the legend.

use std::collections::BTreeMap;

use broadbrush_kernels::windows::patterns::Patterns;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;

use super::table::{Part, Pattern};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::message;
use crate::raster::codes::Codes;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::tile::Strip;

/// Each kind has a count for every column of a window.
const MOST_KINDS: usize = 4096;

pub(super) struct Kinds {
    /// For each map, a number for each of its classes. Classes that no part tells apart have the same.
    sorts: Vec<Vec<Cell>>,
    /// The kind for each pair of those numbers, in rows for the first map's. Kind 0 is in no pattern.
    of_pairs: Array2<Cell>,
    /// Which kinds each pattern has a share of.
    members: Array2<bool>,
    pub patterns: Patterns,
}

/// A number for each class of `map`, and a code of each number.
fn sorts(map: &Map, lists: &[&Codes]) -> (Vec<Cell>, Vec<i64>) {
    let (mut numbers, mut codes) = (BTreeMap::<Vec<bool>, Cell>::new(), Vec::new());
    let sorts = map.legend().table(|code, _| {
        *numbers.entry(lists.iter().map(|list| list.contains(code)).collect()).or_insert_with(|| {
            codes.push(code);
            codes.len() as Cell - 1
        })
    });
    (sorts, codes)
}

impl Kinds {
    /// `maps` are the map, and the second one if there is one.
    pub fn of(patterns: &[Pattern], maps: &[Map]) -> Result<Self> {
        let mut parts = Vec::<&Part>::new();
        let mut group_of = |part| {
            let is_same =
                |other: &&Part, part: &Part| (&other.codes, &other.with) == (&part.codes, &part.with);
            parts.iter().position(|other| is_same(other, part)).unwrap_or_else(|| {
                parts.push(part);
                parts.len() - 1
            })
        };
        let mut shares = Vec::<Vec<_>>::new();
        for Pattern { parts, .. } in patterns {
            let whole: f64 = parts.iter().map(|part| part.share).sum();
            shares.push(
                parts
                    .iter()
                    .filter(|part| part.share > 0.0)
                    .map(|part| (group_of(part), (part.share / whole) as f32))
                    .collect(),
            );
        }
        let (first, codes) = sorts(&maps[0], &parts.iter().map(|part| &part.codes).collect::<Vec<_>>());
        let second = maps
            .get(1)
            .map(|map| sorts(map, &parts.iter().filter_map(|part| part.with.as_ref()).collect::<Vec<_>>()));
        let (second, others) = second.unzip();
        let others = others.unwrap_or(vec![0]);

        let (mut kinds, mut groups) = (BTreeMap::from([(Vec::new(), 0)]), vec![Vec::new(); parts.len()]);
        let of_pairs = Array2::from_shape_fn((codes.len(), others.len()), |(row, column)| {
            let holds = |part: &Part| {
                part.codes.contains(codes[row])
                    && part.with.as_ref().is_none_or(|with| with.contains(others[column]))
            };
            let (own, next): (Vec<_>, _) = (
                (0..parts.len()).filter(|&group| holds(parts[group])).collect(),
                kinds.len().min(MOST_KINDS) as Cell,
            );
            *kinds.entry(own).or_insert_with_key(|own| {
                own.iter().for_each(|&group| groups[group].push(next));
                next
            })
        });
        if kinds.len() > MOST_KINDS || patterns.len() >= usize::from(NODATA) {
            let cause = format!("the patterns tell over {MOST_KINDS} kinds of cell apart, or are too many");
            return Err(Error::input(
                cause,
                "merge classes with reclass first; a raster for `with` holds classes, not measurements",
            ));
        }
        let is_member = |(pattern, kind): (usize, usize)| {
            shares[pattern].iter().any(|&(group, _)| groups[group].contains(&(kind as Cell)))
        };
        let members = Array2::from_shape_fn((patterns.len(), kinds.len()), is_member);
        let sorts = [first].into_iter().chain(second).collect();
        Ok(Self { sorts, of_pairs, members, patterns: Patterns { kinds: kinds.len(), groups, shares } })
    }

    /// The kinds in `rect`, from a strip of each map.
    pub fn read(&self, rect: Rect, strips: &[Strip]) -> Array2<Cell> {
        let sort = |map: usize, cell: Cell| {
            self.sorts[map].get(usize::from(cell)).map_or(usize::MAX, |&sort| sort.into())
        };
        let kind = |row: usize, column: usize| self.of_pairs.get((row, column)).copied().unwrap_or(NODATA);
        let mut cells = strips[0].read(rect);
        match strips.get(1) {
            Some(second) => cells
                .zip_mut_with(&second.read(rect), |cell, &with| *cell = kind(sort(0, *cell), sort(1, with))),
            None => cells.mapv_inplace(|cell| kind(sort(0, cell), 0)),
        }
        cells
    }

    /// Whether `pattern` has a share of `kind`.
    pub fn is_in(&self, kind: Cell, pattern: Cell) -> bool {
        self.members.get((pattern.into(), kind.into())) == Some(&true)
    }

    /// Warns if no pattern has any class of the map, which is read as far as the first cell that one has.
    pub fn check_occurrence(&self, maps: &[Map], findings: &mut Findings) -> Result<()> {
        let (bounds, mut has_data) = (maps[0].grid().bounds(), false);
        for row in bounds.blocks(crate::raster::tile::TILE, crate::raster::tile::TILE) {
            let strips = maps.iter().map(|map| map.strip(row[0].rows())).collect::<Result<Vec<_>>>()?;
            for rect in row.into_iter().filter(|&rect| strips[0].uniform(rect) != Some(NODATA)) {
                has_data = true;
                if self.read(rect, &strips).iter().any(|&kind| kind != 0 && kind != NODATA) {
                    return Ok(());
                }
            }
        }
        if has_data {
            findings.warn(message!(
                "no class of the map is in any pattern, so all are equally far; check the codes in `table`"
            ));
        }
        Ok(())
    }
}
