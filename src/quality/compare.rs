//! What changed between two maps, class by class.

use std::collections::BTreeMap;

use broadbrush_kernels::tally::{Size, Tally};
use broadbrush_kernels::{Cell, NODATA};
use serde::{Deserialize, Serialize};

use super::meter::Meter;
use crate::error::Result;
use crate::raster::census::class_totals;
use crate::raster::connectivity::Connectivity;
use crate::raster::map::Map;

/// How a map differs from the one that it was made from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Comparison {
    /// The share of the cells with data before that still have their class.
    pub agreement_pct: Option<f64>,
    /// Each class that occurs in either map, by code.
    pub classes: Vec<ClassComparison>,
}

/// A class of a [`Comparison`]. Shares are `None` for a class that did not occur before.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClassComparison {
    /// Its code.
    pub code: i64,
    /// Its name.
    pub name: Option<String>,
    /// Its cells before.
    pub cells_before: u64,
    /// Its cells after, counted on the grid of the map before.
    pub cells_after: u64,
    /// Its ground area before, if the map has a CRS.
    pub area_before_m2: Option<f64>,
    /// Its ground area after.
    pub area_after_m2: Option<f64>,
    /// Its area after over its area before.
    pub area_retained_pct: Option<f64>,
    /// The share of its cells that still have it.
    pub cells_kept_pct: Option<f64>,
    /// Its patches before, if they were counted.
    pub patches_before: Option<u64>,
    /// Its patches after.
    pub patches_after: Option<u64>,
}

/// Compares two maps in one CRS. Each cell of `before` is set against the class of `after` under
/// its centre, so `after` may be coarser or offset; what lies beyond `before` is not counted.
///
/// ```
/// use broadbrush::{Connectivity, Map, compare, ndarray::array};
///
/// let before = Map::from_array(array![[1, 1], [2, 2]].view(), None)?;
/// let after = Map::from_array(array![[1, 1], [1, 2]].view(), None)?;
/// let comparison = compare(&before, &after, Connectivity::Four)?;
/// assert_eq!(comparison.agreement_pct, Some(75.0));
/// assert_eq!(comparison.classes[0].area_retained_pct, Some(150.0));
/// # Ok::<(), broadbrush::Error>(())
/// ```
pub fn compare(before: &Map, after: &Map, connectivity: Connectivity) -> Result<Comparison> {
    let mut comparison = Comparison::of(&Meter::new(before, after)?.finish()?, before, after);
    comparison.count_patches(before, after, connectivity)?;
    Ok(comparison)
}

pub(crate) fn percentage(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| 100.0 * (part as f64 / whole as f64))
}

impl Comparison {
    /// What a tally of `before` against `after` shows, which is all but the patches.
    pub(crate) fn of(tally: &Tally, before: &Map, after: &Map) -> Self {
        #[derive(Default)]
        struct Sizes {
            before: Size,
            after: Size,
            kept: Size,
        }
        let code = |map: &Map, cell: Cell| (cell != NODATA).then(|| map.legend().code(cell));
        let mut sizes = BTreeMap::<i64, Sizes>::new();
        for (&(from, to), &size) in tally {
            let (from, to) = (code(before, from), code(after, to));
            from.into_iter().for_each(|from| sizes.entry(from).or_default().before += size);
            to.into_iter().for_each(|to| sizes.entry(to).or_default().after += size);
            from.filter(|_| from == to)
                .into_iter()
                .for_each(|same| sizes.entry(same).or_default().kept += size);
        }
        let name = |map: &Map, code: i64| map.class(code)?.name.clone();
        let describe = |(&code, sizes): (&i64, &Sizes)| ClassComparison {
            code,
            name: name(after, code).or_else(|| name(before, code)),
            cells_before: sizes.before.cells,
            cells_after: sizes.after.cells,
            area_before_m2: before.grid().square_metres(sizes.before.area),
            area_after_m2: before.grid().square_metres(sizes.after.area),
            area_retained_pct: percentage(sizes.after.area, sizes.before.area),
            cells_kept_pct: percentage(sizes.kept.cells, sizes.before.cells),
            ..ClassComparison::default()
        };
        let total = |part: fn(&Sizes) -> u64| sizes.values().map(part).sum();
        Self {
            agreement_pct: percentage(total(|sizes| sizes.kept.cells), total(|sizes| sizes.before.cells)),
            classes: sizes.iter().map(describe).collect(),
        }
    }

    /// Adds the number of patches, each map's on its own grid.
    pub(crate) fn count_patches(
        &mut self,
        before: &Map,
        after: &Map,
        connectivity: Connectivity,
    ) -> Result<()> {
        let (earlier, later) = (class_totals(before, connectivity)?, class_totals(after, connectivity)?);
        for class in &mut self.classes {
            let count = |map: &Map, totals: &BTreeMap<_, crate::raster::census::ClassTotal>| {
                Some(
                    map.legend()
                        .cell(class.code)
                        .and_then(|cell| totals.get(&cell))
                        .map_or(0, |total| total.patches),
                )
            };
            (class.patches_before, class.patches_after) = (count(before, &earlier), count(after, &later));
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{drawn, noisy, patches_of};
    use crate::{Aggregate, Crs, aggregate};

    #[test]
    fn patches_are_counted_across_blocks() {
        let (codes, map) = noisy(5, (530, 1040), 3);
        for (connectivity, eight) in [(Connectivity::Four, false), (Connectivity::Eight, true)] {
            let patches = patches_of(&codes, eight);
            for class in compare(&map, &map, connectivity).unwrap().classes {
                let expected =
                    patches.iter().filter(|patch| i64::from(codes[patch[0]]) == class.code).count();
                assert_eq!(class.patches_before, Some(expected as u64));
            }
        }
    }

    #[test]
    fn a_coarser_map_is_read_under_each_fine_cell() {
        let before = drawn("1122 1222");
        let after = aggregate(&before, &Aggregate::new(2)).unwrap().map;
        let comparison = compare(&before, &after, Connectivity::Four).unwrap();
        assert_eq!(comparison.agreement_pct, Some(87.5));
        assert_eq!(comparison.classes[1].area_retained_pct, Some(80.0));
    }

    #[test]
    fn in_degrees_a_northern_cell_counts_for_less() {
        let place = |map: Map| map.with_position([0.0, 1.0, 0.0, 90.0, 0.0, -60.0], Some(Crs::degrees()));
        let comparison = compare(&place(drawn("2 1")), &place(drawn("1 2")), Connectivity::Four).unwrap();
        assert!((comparison.classes[0].area_retained_pct.unwrap() - 50.5).abs() < 0.1);
    }
}
