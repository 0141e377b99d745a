//! Simplifies the arcs of a coverage a batch at a time, since editing takes twenty times their packed size.
//!
//! Traced arcs come in the order of their lowest points, so a batch is a strip of the map. The other arcs
//! that come near it are in the editor too, but stay as they are.

use std::ops::Range;

use ndarray::{Array2, s};

use super::change::Displacement;
use super::simplifier::{Confines, Simplifier};
use crate::vector::arcs::{ARCS_PER_BLOCK, Arc, Arcs};
use crate::vector::plane::Bounds;

/// A batch has about this many vertices. The small maps of tests are to have several too.
const BATCH_VERTICES: usize = if cfg!(test) { 1 } else { 1 << 17 };
/// What a batch comes near is told on a grid of squares of so many cells.
const SQUARE: f64 = 32.0;

/// `fixed` and `sides` are those of a [`Simplifier`] and its budget, for all `arcs`. No edit strays more
/// than `reach` from the box around its arc.
pub(super) fn simplify_in_batches(
    arcs: &mut Arcs,
    mut simplifier: Simplifier,
    fixed: &[bool],
    reach: f64,
) -> Displacement {
    let sides =
        simplifier.budget.as_mut().map(|budget| std::mem::take(&mut budget.sides)).unwrap_or_default();
    let (mut arc, mut batches, mut vertices) = (Arc::default(), Vec::<Range<usize>>::new(), 0);
    let mut bounds = Vec::with_capacity(arcs.len());
    for index in 0..arcs.len() {
        arcs.read(index, &mut arc);
        bounds.push(Bounds::around(arc.points.iter().copied()).widened(reach));
        vertices += arc.points.len();
        if index + 1 == arcs.len()
            || (vertices >= BATCH_VERTICES && (index + 1).is_multiple_of(ARCS_PER_BLOCK))
        {
            batches.push(batches.last().map_or(0, |last| last.end)..index + 1);
            vertices = 0;
        }
    }
    let around = |bounds: &[Bounds]| bounds.iter().copied().fold(Bounds::EMPTY, Bounds::with);
    let (blocks, frame) =
        (bounds.chunks(ARCS_PER_BLOCK).map(around).collect::<Vec<_>>(), around(&bounds).widened(-reach));
    let mut displacement = Displacement::default();
    for batch in batches {
        let near = Vicinity::of(&bounds[batch.clone()]);
        let candidates = (0..blocks.len()).filter(|&block| blocks[block].meets(near.whole));
        let candidates =
            candidates.flat_map(|block| block * ARCS_PER_BLOCK..arcs.len().min((block + 1) * ARCS_PER_BLOCK));
        let others = candidates.filter(|other| !batch.contains(other) && near.meets(bounds[*other]));
        let members: Vec<_> = batch.clone().chain(others).collect();
        let mut unpacked = vec![Arc::default(); members.len()];
        members.iter().zip(&mut unpacked).for_each(|(&index, arc)| arcs.read(index, arc));
        simplifier.budget.iter_mut().for_each(|budget| budget.sides = sides[batch.clone()].to_vec());
        simplifier.fixed = fixed[batch.clone()].to_vec();
        simplifier.confines = Some(Confines { frame, rooms: bounds[batch.clone()].to_vec() });
        displacement = displacement.with(simplifier.run(&mut unpacked));
        arcs.replace(batch.start, &unpacked[..batch.len()]);
    }
    displacement
}

/// The squares that some boxes reach into.
struct Vicinity {
    whole: Bounds,
    squares: Array2<bool>,
}

impl Vicinity {
    fn of(boxes: &[Bounds]) -> Self {
        let whole = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::with);
        let mut near = Self { whole, squares: Array2::default((0, 0)) };
        let [rows, columns] = near.under(whole);
        near.squares = Array2::default((rows.end, columns.end));
        for &own in boxes {
            let [rows, columns] = near.under(own);
            near.squares.slice_mut(s![rows, columns]).fill(true);
        }
        near
    }

    fn under(&self, own: Bounds) -> [Range<usize>; 2] {
        let Bounds { low, high } = self.whole;
        let span = |from: f64, to: f64, low: f64, high: f64| {
            ((from - low) / SQUARE) as usize..((to.min(high) - low) / SQUARE) as usize + 1
        };
        [span(own.low.y, own.high.y, low.y, high.y), span(own.low.x, own.high.x, low.x, high.x)]
    }

    fn meets(&self, other: Bounds) -> bool {
        let [rows, columns] = self.under(other);
        self.whole.meets(other) && self.squares.slice(s![rows, columns]).iter().any(|&is_near| is_near)
    }
}

#[cfg(test)]
mod tests {
    use geo::{Area, MultiPolygon, Validation, unary_union};

    use crate::operators::vector::simplify::traced::{Limits, Redraw, simplify_coverage};
    use crate::testing::noisy;
    use crate::{Findings, Length, Map, Method, Simplify, Vectorize, vectorize};

    #[test]
    fn no_batch_crosses_the_arcs_of_another() {
        let methods = [Method::LiOpenshaw, Method::DouglasPeucker, Method::Bends, Method::CurveFit];
        for (seed, method) in (0..).zip(methods) {
            let map = Map::from_array(noisy(seed, (150, 100), 3).0.view(), None).unwrap();
            let mut coverage = vectorize(
                &crate::majority(&map, &crate::Majority::new(3)).unwrap().map,
                &Vectorize::default(),
            )
            .unwrap();
            assert!(coverage.arcs.len() > 2 * super::ARCS_PER_BLOCK);
            let parameters = Simplify { tolerance: Some(Length::Cells(6.0)), ..Simplify::new(method) };
            let change = simplify_coverage(
                &mut coverage,
                &parameters,
                Redraw::ByMethod,
                None,
                &Limits::default(),
                &mut Findings::default(),
            )
            .unwrap();
            assert!(change.vertices_after < change.vertices_before);
            let shapes: Vec<MultiPolygon> = coverage.polygons().map(Into::into).collect();
            assert!(shapes.iter().all(Validation::is_valid));
            let areas = [shapes.iter().map(Area::unsigned_area).sum(), unary_union(&shapes).unsigned_area()];
            assert!(areas.iter().all(|area| (area - 15_000.0).abs() < 1e-3), "{method:?}: {areas:?}");
        }
    }
}
