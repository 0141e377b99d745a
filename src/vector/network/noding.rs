//! Finds where arcs meet without a common vertex, and gives them one.

use foldhash::HashMap;
use rayon::prelude::*;

use super::{Points, key};
use crate::vector::arcs::Arc;
use crate::vector::box_tree::BoxTree;
use crate::vector::plane::{Bounds, cross, distance_to_segment, side};
use crate::vector::point::Point;

const SEGMENTS_PER_RUN: usize = 12;
/// A vertex this near a segment, as a share of the largest coordinate, was meant to lie on it.
const ROUNDING: f64 = 16.0 * f64::EPSILON;

/// The segments of some arcs, indexed in runs.
pub(super) struct Segments<'a> {
    /// The arc of each run, and its points.
    runs: Vec<(usize, &'a [Point])>,
    boxes: Vec<Bounds>,
    tree: BoxTree,
    pub extent: Bounds,
}

/// A vertex that a segment lacks.
pub(super) struct Cut {
    segment: [Point; 2],
    pub at: Point,
}

pub(super) struct Crossing {
    pub arcs: [usize; 2],
    segments: [[Point; 2]; 2],
    pub at: Point,
}

#[derive(Default)]
pub(super) struct Meetings {
    pub touches: Vec<Cut>,
    pub crossings: Vec<Crossing>,
}

impl Meetings {
    pub fn into_cuts(mut self, with_crossings: bool) -> Vec<Cut> {
        for Crossing { segments, at, .. } in self.crossings.into_iter().filter(|_| with_crossings) {
            self.touches.extend(segments.map(|segment| Cut { segment, at }));
        }
        self.touches
    }

    fn note(&mut self, arcs: [usize; 2], [a, b]: [[Point; 2]; 2], reach: f64) {
        let known = self.touches.len();
        for (segment, ends) in [(a, b), (b, a)] {
            let [from, to] = segment;
            let is_between =
                |end: Point| (end - from).dot(to - from) > 0.0 && (end - to).dot(from - to) > 0.0;
            let touching =
                ends.into_iter().filter(|&end| is_between(end) && distance_to_segment(end, segment) <= reach);
            self.touches.extend(touching.map(|at| Cut { segment, at }));
        }
        if self.touches.len() == known && cross(a, b) {
            let [near, far] = a.map(|end| side(b[0], b[1], end));
            let at = a[0] + (a[1] - a[0]) * (near / (near - far));
            self.crossings.push(Crossing { arcs, segments: [a, b], at });
        }
    }
}

fn links(points: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    points.windows(2).map(|link| [link[0], link[1]])
}

impl<'a> Segments<'a> {
    pub fn of(arcs: &'a [Arc]) -> Self {
        let mut runs = Vec::new();
        for (arc, Arc { points, .. }) in arcs.iter().enumerate() {
            let run = |start: usize| (arc, &points[start..points.len().min(start + SEGMENTS_PER_RUN + 1)]);
            runs.extend((0..points.len() - 1).step_by(SEGMENTS_PER_RUN).map(run));
        }
        let boxes: Vec<_> = runs.iter().map(|(_, points)| Bounds::around(points.iter().copied())).collect();
        let extent = boxes.iter().copied().fold(Bounds::EMPTY, Bounds::with);
        Self { tree: BoxTree::new(&boxes), runs, boxes, extent }
    }

    /// Visits at least the segments that meet `area`, each with its arc.
    pub fn near(&self, area: Bounds, mut visit: impl FnMut(usize, [Point; 2])) {
        self.tree
            .for_each(area, |run| links(self.runs[run].1).for_each(|link| visit(self.runs[run].0, link)));
    }

    pub fn meetings(&self) -> Meetings {
        let Bounds { low, high } = self.extent;
        let reach = ROUNDING * [low.x, low.y, high.x, high.y].map(f64::abs).into_iter().fold(0.0, f64::max);
        let search = |mut found: Meetings, run: usize| {
            let (arc, points) = self.runs[run];
            self.tree.for_each(self.boxes[run].widened(reach), |other| {
                let (other_arc, other_points) = self.runs[other];
                for (index, a) in links(points).enumerate().take_while(|_| other >= run) {
                    let near = Bounds::of_segment(a).widened(reach);
                    if near.meets(self.boxes[other]) {
                        let later = links(&other_points[if other == run { index + 1 } else { 0 }..]);
                        later
                            .filter(|&b| near.meets(Bounds::of_segment(b)))
                            .for_each(|b| found.note([arc, other_arc], [a, b], reach));
                    }
                }
            });
            found
        };
        (0..self.runs.len()).into_par_iter().fold(Meetings::default, search).reduce(
            Meetings::default,
            |mut all, more| {
                all.touches.extend(more.touches);
                all.crossings.extend(more.crossings);
                all
            },
        )
    }
}

/// Puts each cut into every path that has its segment.
pub(super) fn insert(cuts: &[Cut], paths: &mut Points) {
    let mut by_segment = HashMap::<_, Vec<Point>>::default();
    for &Cut { segment: [from, to], at } in cuts {
        [[from, to], [to, from]]
            .into_iter()
            .for_each(|way| by_segment.entry(way.map(key)).or_default().push(at));
    }
    paths.par_iter_mut().for_each(|path| {
        let mut noded = vec![path[0]];
        for [from, to] in links(path) {
            let start = noded.len();
            noded.extend(by_segment.get(&[from, to].map(key)).into_iter().flatten());
            let progress = |point: &Point| (*point - from).dot(to - from);
            noded[start..].sort_by(|a, b| progress(a).total_cmp(&progress(b)));
            noded.push(to);
        }
        if noded.len() > path.len() {
            noded.dedup();
            *path = noded.into();
        }
    });
}
