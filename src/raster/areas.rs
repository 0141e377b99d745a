//! How much of each class a map holds.

use std::collections::BTreeMap;

use broadbrush_kernels::cells::tally::{Size, Tally, tally};
use broadbrush_kernels::cells::totals::sizes;
use broadbrush_kernels::{Cell, NODATA};

use super::grid::Grid;
use super::labelling::{BLOCK, uniform_block};
use super::map::Map;
use super::rect::Rect;
use super::tile::{Strip, Tile, tiles_under};
use crate::error::Result;

/// Tallies `rect` of two maps on one grid, whose rows have the given `weights`.
pub(crate) fn tally_rect(rect: Rect, before: &Strip, after: &Strip, weights: &[u64]) -> Tally {
    match before.uniform(rect).zip(after.uniform(rect)) {
        Some(pair) => Tally::from([(pair, uniform_block(rect, weights, ()).0)]),
        None => tally(before.read(rect).view(), after.read(rect).view(), weights),
    }
}

/// The size of each class that occurs in `map`.
pub(crate) fn class_sizes(map: &Map) -> Result<BTreeMap<Cell, Size>> {
    let blocks =
        map.map_blocks(BLOCK, 0, |block, strip| Ok(summed(class_tally(block, strip, map.grid()))))?;
    let mut sizes = summed(blocks.into_iter().flatten().flatten());
    sizes.remove(&NODATA);
    Ok(sizes)
}

/// The size of each class in each tile's part of `rect`.
pub(crate) fn class_tally(rect: Rect, strip: &Strip, grid: &Grid) -> impl Iterator<Item = (Cell, Size)> {
    let of_tile = move |(_, _, own): (_, _, Rect)| {
        let part = own.within(rect);
        let weights = grid.weights(part);
        match strip.tile_at(own) {
            &Tile::Uniform(class) => Tally::from([((class, class), uniform_block(part, weights, ()).0)]),
            Tile::Bytes(bytes) if part == own => {
                sizes(bytes, part.width, weights).map(|(class, size)| ((class, class), size)).collect()
            }
            _ => {
                let cells = strip.read(part);
                tally(cells.view(), cells.view(), weights)
            }
        }
    };
    tiles_under(rect, grid.bounds()).flat_map(of_tile).map(|((class, _), size)| (class, size))
}

fn summed(parts: impl Iterator<Item = (Cell, Size)>) -> BTreeMap<Cell, Size> {
    let mut sizes = BTreeMap::<Cell, Size>::new();
    parts.for_each(|(class, size)| *sizes.entry(class).or_default() += size);
    sizes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::raster::tile::TILE;
    use crate::testing::noisy;

    #[test]
    fn sizes_are_the_counts_of_cells_in_narrow_wide_and_uniform_tiles() {
        let (mut codes, _) = noisy(1, (530, 600), 4);
        codes.slice_mut(ndarray::s![..TILE, ..TILE]).fill(3);
        let mut codes = codes.mapv(i64::from);
        codes.row_mut(300).iter_mut().zip(10..400).for_each(|(code, other)| *code = other);
        let map = Map::from_array(codes.view(), Some(0)).unwrap();
        let with_data = codes.iter().filter(|&&code| code != 0);
        let expected = summed(with_data.map(|&code| (map.legend().cell(code).unwrap(), Size::new(1, 1))));
        assert_eq!(class_sizes(&map).unwrap(), expected);
    }
}
