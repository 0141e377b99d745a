//! What each patch of a map was made of.

use std::collections::BTreeMap;

use broadbrush_kernels::cells::runs::for_each_run;
use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::{Cell, NODATA};
use serde::Serialize;

use super::connectivity::Connectivity;
use super::labelling::{BLOCK, BlockLabels, Labelling, Patch, Plane};
use super::map::Map;
use super::rect::Rect;
use super::tile::Strip;
use crate::error::{Error, Result};

/// The cells of one patch that had one class before. [`composition`] makes these.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PatchPart {
    /// The number of the patch, from 1. [`vectorize`](crate::vectorize) gives its polygons in this order.
    pub patch: u64,
    /// The code that the patch has.
    pub class: i64,
    /// The code that these cells had, unless they were nodata.
    pub code: Option<i64>,
    /// Their number.
    pub cells: u64,
    /// Their ground area, if the map has a CRS.
    pub area_m2: Option<f64>,
    /// Their share of the patch's cells, in percent. Where `code` is `class`, that is the patch's support.
    pub share: f64,
}

/// A patch's first cell and class, a class of the map before, and the cells that have both.
type Piece = ((u32, u32), Cell, Cell, Size);

/// Says what each patch of `after` was in `before`, a map of the same cells: a part for each class, in
/// the order of the patches and then of the codes.
///
/// Summed by `code`, the parts give the class areas of `before` exactly, however far a generalization
/// moved them.
///
/// ```
/// use broadbrush::{Connectivity, Map, composition, ndarray::array};
///
/// let before = Map::from_array(array![[1, 1, 2], [1, 3, 2]].view(), None)?;
/// let after = Map::from_array(array![[1, 1, 2], [1, 1, 2]].view(), None)?;
/// let parts = composition(&before, &after, Connectivity::Four)?;
/// let rows: Vec<_> = parts.iter().map(|part| (part.patch, part.code, part.share)).collect();
/// assert_eq!(rows, [(1, Some(1), 75.0), (1, Some(3), 25.0), (2, Some(2), 100.0)]);
/// # Ok::<(), broadbrush::Error>(())
/// ```
pub fn composition(before: &Map, after: &Map, connectivity: Connectivity) -> Result<Vec<PatchPart>> {
    if before.shape() != after.shape() {
        return Err(Error::input(
            "the two maps differ in their rows or columns",
            "give maps of the same cells",
        ));
    }
    let (before, after) = (before.stored()?, after.stored()?);
    let labelling = Labelling::of(&after, connectivity, BLOCK)?;
    let blocks = after.map_blocks(BLOCK, 0, |rect, strip| {
        Ok(pieces_in(rect, &before.strip(rect.rows())?, strip, &labelling, after.grid().weights(rect)))
    })?;
    let mut pieces: Vec<Piece> = blocks.into_iter().flatten().flatten().collect();
    pieces.sort_unstable_by_key(|&(first_cell, _, was, _)| (first_cell, was));
    let mut parts = Vec::new();
    for (patch, pieces) in (1..).zip(pieces.chunk_by(|a, b| a.0 == b.0)) {
        let whole: u64 = pieces.iter().map(|piece| piece.3.cells).sum();
        for same in pieces.chunk_by(|a, b| a.2 == b.2) {
            let ((_, class, was, _), mut size) = (same[0], Size::default());
            same.iter().for_each(|piece| size += piece.3);
            parts.push(PatchPart {
                patch,
                class: after.legend().code(class),
                code: (was != NODATA).then(|| before.legend().code(was)),
                cells: size.cells,
                area_m2: after.grid().square_metres(size.area),
                share: 100.0 * size.cells as f64 / whole as f64,
            });
        }
    }
    Ok(parts)
}

fn pieces_in(
    rect: Rect,
    before: &Strip,
    after: &Strip,
    labelling: &Labelling,
    weights: &[u64],
) -> Vec<Piece> {
    let (before, after) = (Plane::of(before, rect), Plane::of(after, rect));
    match (&before, &after) {
        (_, Plane::Uniform(NODATA)) => return Vec::new(),
        (&Plane::Uniform(was), &Plane::Uniform(class)) => {
            let size = super::labelling::uniform_block(rect, weights, ()).0;
            return vec![(labelling.patch_of_uniform(rect).first_cell, class, was, size)];
        }
        _ => {}
    }
    let ((patches, wholes), before) =
        (labelling.whole_patches(rect, &after, None, weights), before.into_cells(rect));
    let (before, mut pieces) = (before.as_slice().expect("standard layout"), Vec::new());
    for (patch, whole) in (0..).zip(&wholes).filter(|(_, whole)| whole.class != NODATA) {
        let mut sizes = BTreeMap::<Cell, Size>::new();
        for run in patches.runs_of(patch) {
            let (weight, before) = (weights[run.start / rect.width], &before[run]);
            for_each_run([before], |same| {
                *sizes.entry(before[same.start]).or_default() += Size::new(same.len(), weight)
            });
        }
        pieces.extend(sizes.into_iter().map(|(was, size)| (whole.first_cell, whole.class, was, size)));
    }
    pieces
}

/// The support of each patch of `after` in percent, in their order. `before` has the same cells and classes.
pub(crate) fn supports(before: &Map, after: &Map, connectivity: Connectivity) -> Result<Vec<f64>> {
    let add =
        |patches: &mut Vec<Patch>, patch: Patch| patches.extend((patch.class != NODATA).then_some(patch));
    let blocks = after.map_blocks(BLOCK, 0, |rect, strip| {
        let (before, weights) = (Plane::of(&before.strip(rect.rows())?, rect), after.grid().weights(rect));
        Ok(BlockLabels::new(rect, &Plane::of(strip, rect), Some(&before), weights, connectivity, add))
    })?;
    let mut patches = Labelling::join(blocks, connectivity, BLOCK, add).1;
    patches.sort_unstable_by_key(|patch| patch.first_cell);
    Ok(patches.iter().map(|patch| 100.0 * patch.agreeing as f64 / patch.size.cells as f64).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{noisy, patches_of};

    #[test]
    fn parts_are_the_classes_within_each_patch_across_blocks() {
        let (was, before) = noisy(1, (520, 560), 4);
        let after = crate::majority(&before, &crate::Majority::new(9)).unwrap().map;
        let now = after.to_array(0).unwrap();
        for (connectivity, eight) in [(Connectivity::Four, false), (Connectivity::Eight, true)] {
            let mut patches = patches_of(&now, eight);
            patches.sort_by_key(|patch| *patch.iter().min().unwrap());
            let mut expected = BTreeMap::new();
            for (number, patch) in (1..).zip(&patches) {
                patch.iter().for_each(|&at| {
                    *expected.entry((number, i64::from(now[at]), i64::from(was[at]))).or_insert(0) += 1
                });
            }
            let parts = composition(&before, &after, connectivity).unwrap();
            assert!(
                parts
                    .iter()
                    .map(|part| ((part.patch, part.class, part.code.unwrap()), part.cells))
                    .eq(expected)
            );
        }
    }
}
