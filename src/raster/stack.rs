//! Several maps on one grid: the bands of a file, or the dates of a series.

use std::collections::BTreeSet;

use broadbrush_kernels::series::histories::Histories;
use broadbrush_kernels::{Cell, NODATA};
use rayon::prelude::*;

use super::areas::class_sizes;
use super::grid::Grid;
use super::legend::Legend;
use super::map::Map;
use super::profile::Profile;
use super::rect::Rect;
use super::store::Store;
use super::tile::TILE;
use crate::error::{Error, Result};

/// The corners of two grids may be this many cells apart.
const TOLERANCE: f64 = 0.01;

/// Refuses a `grid` whose cells are not those of `first`.
pub(crate) fn same_grid(grid: &Grid, first: &Grid) -> Result<()> {
    let is_shared = |(column, row): (usize, usize)| {
        let (x, y) = grid.position(column as f64, row as f64);
        let (x, y) = first.column_and_row(x, y);
        (x - column as f64).hypot(y - row as f64) <= TOLERANCE
    };
    let cause = if grid.bounds() != first.bounds() {
        format!(
            "it has {} x {} cells, and the first date has {} x {}",
            grid.width, grid.height, first.width, first.height
        )
    } else if grid.transform != first.transform
        && ![(0, 0), (grid.width, 0), (0, grid.height)].into_iter().all(is_shared)
    {
        "its cells lie elsewhere than those of the first date".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input(cause, "bring all to one grid with gdalwarp -r near -te -tr"))
}

/// `maps`, stored, on the grid and at the scale of the first. They get one legend, of just the classes that occur,
/// and one way of storing their values, as the bands of a file need.
pub(crate) fn on_one_legend(maps: &[Map]) -> Result<Vec<Map>> {
    let (mut codes, mut stored, mut has_nodata) = (BTreeSet::new(), Vec::new(), false);
    for map in maps {
        let map = map.stored()?;
        let sizes = class_sizes(&map)?;
        has_nodata |=
            sizes.values().map(|size| size.cells).sum::<u64>() < (map.shape().0 * map.shape().1) as u64;
        codes.extend(sizes.into_keys().map(|cell| map.legend().code(cell)));
        stored.push(map);
    }
    let mut legend = Legend::new(codes)?;
    for (&code, class) in maps.iter().rev().flat_map(|map| &map.legend().classes) {
        let known = legend.classes.entry(code).or_default();
        if known.is_undescribed() || !class.is_undescribed() {
            known.update(class);
        }
    }
    // The nodata value of one may be a class of another, and a mask cannot differ between bands.
    let first = Profile { masked: false, ..maps[0].profile().clone() };
    let is_class = |&value: &f64| legend.codes().iter().any(|&code| code as f64 == value);
    let nodata = maps.iter().filter_map(|map| map.profile().nodata).find(|value| !is_class(value));
    let common = Profile { nodata, ..first }.holding(&legend, &[], has_nodata);
    let recode = |map: Map| {
        let profile = Profile {
            value_type: common.value_type,
            nodata: common.nodata,
            masked: false,
            ..map.profile().clone()
        };
        let cells = map.recoded(map.legend().table(|code, _| legend.cell(code).unwrap_or(NODATA)));
        Ok(maps[0].with_tiles(Store::of(&cells)?).with_legend(legend.clone()).with_profile(profile))
    };
    stored.into_iter().map(recode).collect()
}

/// The values of each cell of `rect` in the stored `maps`.
pub(crate) fn histories_in(maps: &[Map], rect: Rect) -> Result<Histories> {
    let strips = maps.iter().map(|map| map.strip(rect.rows())).collect::<Result<Vec<_>>>()?;
    Ok(match strips.iter().map(|strip| strip.uniform(rect)).collect::<Option<Vec<_>>>() {
        Some(history) if rect.within(maps[0].grid().bounds()) == rect => {
            Histories::uniform(rect.shape(), &history)
        }
        _ => Histories::of(&strips.iter().map(|strip| strip.read(rect)).collect::<Vec<_>>()),
    })
}

/// Maps `like` these, whose tiles `write` writes in parallel.
pub(crate) fn in_stores(
    like: &[Map],
    write: impl Fn(Rect, &[Store]) -> Result<()> + Sync,
) -> Result<Vec<Map>> {
    let bounds = like[0].grid().bounds();
    let stores: Vec<_> = like.iter().map(|_| Store::new(bounds)).collect();
    let tiles: Vec<_> = bounds.blocks(TILE, TILE).flatten().collect();
    tiles.into_par_iter().with_max_len(1).try_for_each(|rect| write(rect, &stores))?;
    Ok(like.iter().zip(stores).map(|(map, store)| map.with_tiles(store)).collect())
}

/// Maps `like` these, with the histories that `make` makes of those of some stored `inputs`, tile by tile and
/// with a `halo`.
pub(crate) fn in_tiles<const N: usize>(
    inputs: [&[Map]; N],
    halo: usize,
    like: &[Map],
    make: impl Fn([Histories; N]) -> Histories + Sync,
) -> Result<Vec<Map>> {
    in_stores(like, |rect, stores| {
        let window = rect.with_halo(halo).within(like[0].grid().bounds());
        let read = inputs.iter().map(|maps| histories_in(maps, window)).collect::<Result<Vec<_>>>()?;
        let made = make(read.try_into().expect("one for each input"));
        match made.only() {
            Some(history) => stores.iter().zip(history).try_for_each(|(store, &cell)| store.fill(rect, cell)),
            None => stores
                .iter()
                .zip(made.layers())
                .try_for_each(|(store, cells)| store.write(rect, cells.slice(rect.slice_of(window)))),
        }
    })
}

/// Maps like the first `count` of the stored `maps`, with what `make` writes for the values of each cell.
pub(crate) fn map_histories(
    maps: &[Map],
    count: usize,
    make: impl Fn(&[Cell], &mut [Cell]) + Sync,
) -> Result<Vec<Map>> {
    in_tiles([maps], 0, &maps[..count], |[histories]| histories.map(count, &make))
}
