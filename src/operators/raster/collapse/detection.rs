//! Finds the classes that are mostly lines, from a sample of their cells.

use std::collections::BTreeMap;

use broadbrush_kernels::shapes::linearity::Probes;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;
use rayon::prelude::*;

use crate::error::Result;
use crate::raster::labelling::BLOCK;
use crate::raster::legend::ClassSet;
use crate::raster::map::Map;
use crate::raster::rect::Rect;

/// At most so many blocks are looked at, and about so many cells of a class in each.
const SAMPLES: (usize, usize) = (48, 200);
/// A class is mostly lines from this share of its cells.
const MOSTLY: f64 = 0.5;

/// For each class: its cells, and about how many of them lie on lines.
type Tally = BTreeMap<Cell, (f64, f64)>;

/// The unprotected classes of a stored `map` that mostly lie on lines under `width` cells, each with that
/// share. They have at least `least_cells` on them. A class may share its lines with others that are found,
/// as a road passes through degrees of development.
pub(crate) fn mostly_lines(map: &Map, width: f64, least_cells: f64) -> Result<Vec<(Cell, f64)>> {
    let probes = Probes::new(width.ceil() as usize);
    let is_mixed = |rect: Rect| Ok(map.strip(rect.rows())?.uniform(rect).is_none().then_some(rect));
    let blocks =
        map.grid().bounds().blocks(BLOCK, BLOCK).flatten().filter_map(|rect| is_mixed(rect).transpose());
    let blocks = blocks.collect::<Result<Vec<_>>>()?;
    let count = blocks.len().min(SAMPLES.0);
    let mut open = ClassSet::unprotected(map.legend(), |_| true);
    let (mut found, mut lines) = (Vec::new(), ClassSet(vec![false; map.legend().len()]));
    loop {
        let of_block = |index: usize| {
            let window = blocks[index * blocks.len() / count].with_halo(probes.halo());
            Ok(tally(&map.strip(window.rows())?.read(window), &probes, &open, &lines))
        };
        let mut whole = Tally::new();
        for (class, own) in
            (0..count).into_par_iter().map(of_block).collect::<Result<Vec<_>>>()?.into_iter().flatten()
        {
            let sums = whole.entry(class).or_default();
            *sums = (sums.0 + own.0, sums.1 + own.1);
        }
        let enough = least_cells * count as f64 / blocks.len().max(1) as f64;
        whole.retain(|_, (cells, on_lines)| *on_lines >= (MOSTLY * *cells).max(enough));
        if whole.is_empty() {
            found.sort_by_key(|&(class, _)| class);
            return Ok(found);
        }
        for (class, (cells, on_lines)) in whole {
            (lines.0[usize::from(class)], open.0[usize::from(class)]) = (true, false);
            found.push((class, on_lines / cells));
        }
    }
}

/// Tries the `open` classes inside the halo of `cells`. Known `lines` count as their own kind.
fn tally(cells: &Array2<Cell>, probes: &Probes, open: &ClassSet, lines: &ClassSet) -> Tally {
    let (halo, mut places) = (probes.halo(), BTreeMap::<Cell, Vec<(usize, usize)>>::new());
    let inner = cells.slice(ndarray::s![halo..cells.nrows() - halo, halo..cells.ncols() - halo]);
    for ((row, column), &class) in
        inner.indexed_iter().filter(|(_, class)| **class != NODATA && open.contains(**class))
    {
        places.entry(class).or_default().push((row + halo, column + halo));
    }
    let of_class = |(class, places): (Cell, Vec<(usize, usize)>)| {
        let sample = places.iter().step_by(places.len().div_ceil(SAMPLES.1));
        let is_on_line = |&&at: &&(usize, usize)| {
            probes.find_line(cells.view(), at, |cell| cell == class || lines.contains(cell))
        };
        let share = sample.clone().filter(is_on_line).count() as f64 / sample.count() as f64;
        (class, (places.len() as f64, share * places.len() as f64))
    };
    places.into_iter().map(of_class).collect()
}
