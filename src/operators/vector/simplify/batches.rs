//! Simplifies the arcs of a coverage a batch at a time, since editing takes twenty times their packed size.
//!
//! Traced arcs come in the order of their lowest points, so a batch is a strip of the map. The other arcs
//! that come near it are in the editor too, but stay as they are. Batches that lie apart are edited in parallel.

use std::ops::Range;

use ndarray::{Array2, s};
use rayon::prelude::*;

use super::area_budget::{AreaBudget, Share};
use super::change::Displacement;
use super::simplifier::{Confines, Simplifier};
use crate::vector::arcs::{ARCS_PER_BLOCK, Arc, Arcs};
use crate::vector::plane::Bounds;

/// A batch has about this many vertices. The small maps of tests are to have several too.
const BATCH_VERTICES: usize = if cfg!(test) { 1 } else { 1 << 16 };
/// What a batch comes near is told on a grid of squares of so many cells.
const SQUARE: f64 = 32.0;

/// So many batches are edited at once, whatever the number of threads, since they share out the areas to spare.
const TOGETHER: usize = 16;

struct Batch {
    own: Range<usize>,
    /// The other arcs that come near.
    others: Vec<usize>,
}

impl Batch {
    fn comes_near(&self, other: &Self) -> bool {
        self.others
            .get(self.others.partition_point(|&arc| arc < other.own.start))
            .is_some_and(|&arc| arc < other.own.end)
    }
}

/// `fixed` and `budget` are those of a [`Simplifier`] for all `arcs`, and `model` has its other settings. No edit
/// strays more than `reach` from the box around its arc.
pub(super) fn simplify_in_batches(
    arcs: &mut Arcs,
    model: &Simplifier,
    fixed: &[bool],
    mut budget: AreaBudget,
    reach: f64,
) -> Displacement {
    let (rooms, mut waiting) = batches_of(arcs, reach);
    let (frame, mut displacement) = (around(&rooms).widened(-reach), Displacement::default());
    while !waiting.is_empty() {
        let mut turn = Vec::<Batch>::new();
        for batch in std::mem::take(&mut waiting) {
            let fits = turn.len() < TOGETHER
                && !turn.iter().any(|other| batch.comes_near(other) || other.comes_near(&batch));
            if fits { &mut turn } else { &mut waiting }.push(batch);
        }
        let shares = budget.share_out(turn.iter().map(|batch| batch.own.clone()));
        let edit = |(Batch { own, others }, share): (&Batch, Share<'_>)| {
            let mut unpacked = vec![Arc::default(); own.len() + others.len()];
            own.clone()
                .chain(others.iter().copied())
                .zip(&mut unpacked)
                .for_each(|(index, arc)| arcs.read(index, arc));
            let mut simplifier = Simplifier {
                fixed: fixed[own.clone()].to_vec(),
                confines: Some(Confines { frame, rooms: rooms[own.clone()].to_vec() }),
                budget: Some(share.budget.clone()),
                ..*model
            };
            let moved = simplifier.run(&mut unpacked);
            let mut edited = Arcs::default();
            unpacked[..own.len()].iter().for_each(|arc| edited.push(arc));
            (edited, moved, share.spent(&simplifier.budget.expect("it had one")))
        };
        let done: Vec<_> = turn.par_iter().zip(shares).with_max_len(1).map(edit).collect();
        for (batch, (edited, moved, spent)) in turn.iter().zip(done) {
            arcs.replace(batch.own.start, edited);
            budget.settle(spent);
            displacement = displacement.with(moved);
        }
    }
    displacement
}

/// The box that each arc stays within, and the batches.
fn batches_of(arcs: &Arcs, reach: f64) -> (Vec<Bounds>, Vec<Batch>) {
    let (mut arc, mut ranges, mut vertices) = (Arc::default(), Vec::<Range<usize>>::new(), 0);
    let mut rooms = Vec::with_capacity(arcs.len());
    for index in 0..arcs.len() {
        arcs.read(index, &mut arc);
        rooms.push(Bounds::around(arc.points.iter().copied()).widened(reach));
        vertices += arc.points.len();
        if index + 1 == arcs.len()
            || (vertices >= BATCH_VERTICES && (index + 1).is_multiple_of(ARCS_PER_BLOCK))
        {
            ranges.push(ranges.last().map_or(0, |last| last.end)..index + 1);
            vertices = 0;
        }
    }
    let blocks: Vec<_> = rooms.chunks(ARCS_PER_BLOCK).map(around).collect();
    let batch = |own: Range<usize>| {
        let near = Vicinity::of(&rooms[own.clone()]);
        let candidates = (0..blocks.len()).filter(|&block| blocks[block].meets(near.whole));
        let candidates =
            candidates.flat_map(|block| block * ARCS_PER_BLOCK..arcs.len().min((block + 1) * ARCS_PER_BLOCK));
        Batch {
            others: candidates.filter(|other| !own.contains(other) && near.meets(rooms[*other])).collect(),
            own,
        }
    };
    let batches = ranges.into_par_iter().map(batch).collect();
    (rooms, batches)
}

fn around(boxes: &[Bounds]) -> Bounds {
    boxes.iter().copied().fold(Bounds::EMPTY, Bounds::with)
}

/// The squares that some boxes reach into.
struct Vicinity {
    whole: Bounds,
    squares: Array2<bool>,
}

impl Vicinity {
    fn of(boxes: &[Bounds]) -> Self {
        let whole = around(boxes);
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
            let map = Map::from_array(noisy(seed, (300, 50), 3).0.view(), None).unwrap();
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
