//! Makes rings of the fragments of polygons that have ended.

use foldhash::HashMap;

use super::piece::{Fragment, OpenPolygon, Part};
use super::{BandTracer, Closed};
use crate::operators::vector::vectorize::Smooth;
use crate::operators::vector::vectorize::smooth::Smoother;
use crate::vector::arcs::{Arc, Arcs, HalfArc};
use crate::vector::area::AreaMeasure;
use crate::vector::point::Point;

impl BandTracer {
    /// Each ring of the result is one arc.
    pub(super) fn close(&self, polygons: Vec<OpenPolygon>) -> Closed {
        let (mut coverage, mut closer) =
            (self.model.clone(), Closer { smooth: self.smooth, ..Closer::default() });
        for OpenPolygon { code, parts } in polygons {
            let parts: Vec<_> = parts.into_iter().map(|part| closer.rings_of(part)).collect();
            coverage
                .topology
                .push_polygon(parts.into_iter().map(|rings| rings.into_iter().map(|ring| [ring])));
            coverage.classes.push(coverage.legend.cell(code).expect("a code of the map"));
        }
        coverage.arcs = closer.rings;
        Closed { coverage, outer_arcs: closer.outer_arcs }
    }
}

#[derive(Default)]
struct Closer {
    smooth: Smooth,
    smoother: Smoother,
    rings: Arcs,
    outer_arcs: Arcs,
    /// The rings of the part at hand, with the shell first.
    own: Vec<HalfArc>,
    /// The ring that is being walked, and where each of its nodes lies in it.
    ring: Vec<Point>,
    nodes: HashMap<[u32; 2], usize>,
    arc: Arc,
}

impl Closer {
    fn rings_of(&mut self, Part { mut fragments, rings }: Part) -> Vec<HalfArc> {
        fragments.sort_unstable_by_key(|fragment| fragment.from);
        let mut is_walked = vec![false; fragments.len()];
        for mut index in 0..fragments.len() {
            let mut cycle = Vec::new();
            while !std::mem::replace(&mut is_walked[index], true) {
                cycle.push(&fragments[index]);
                index = fragments.partition_point(|next| next.from < fragments[index].to);
            }
            if !cycle.is_empty() {
                self.walk(&mut cycle);
            }
        }
        drop(fragments);
        for packed in rings {
            for index in 0..packed.len() {
                self.own.push(HalfArc(2 * self.rings.len() as u32));
                self.rings.push_packed(packed.packed(index));
            }
        }
        std::mem::take(&mut self.own)
    }

    /// Makes rings of fragments that follow one another.
    fn walk(&mut self, cycle: &mut [&Fragment]) {
        self.arc.points.clear();
        let Some(with_node) = cycle.iter().position(|fragment| fragment.arcs.len() > 1) else {
            cycle.iter().for_each(|fragment| _ = fragment.arcs.append_points(0, &mut self.arc.points));
            self.arc.points.push(self.arc.points[0]);
            self.smooth_joined(true, cycle[0].ends_outside);
            let ring = std::mem::take(&mut self.arc.points);
            return self.add_ring(ring);
        };
        cycle.rotate_left(with_node + 1);
        let mut before = cycle[cycle.len() - 1];
        before.arcs.append_points(before.arcs.len() - 1, &mut self.arc.points);
        self.ring = vec![self.arc.points[0]];
        self.nodes = HashMap::from_iter([(node_at(self.ring[0]), 0)]);
        for &fragment in cycle.iter() {
            fragment.arcs.append_points(0, &mut self.arc.points);
            for index in 1..fragment.arcs.len() {
                if index == 1 {
                    self.smooth_joined(false, before.ends_outside);
                }
                self.follow_arc();
                self.arc.points.clear();
                fragment.arcs.append_points(index, &mut self.arc.points);
            }
            before = fragment;
        }
    }

    /// Smooths the arc at hand, which was joined across seams.
    fn smooth_joined(&mut self, is_island: bool, is_outer: bool) {
        self.arc.is_island = is_island;
        if self.smooth != Smooth::None {
            // The other side has the same arc backward, and the result must not differ.
            let is_reversed = turn_as_traced(&mut self.arc);
            self.smoother.smooth(&mut self.arc, self.smooth, 0.0, [false; 2]);
            if is_reversed {
                self.arc.points.reverse();
            }
        }
        if is_outer {
            self.outer_arcs.push(&self.arc);
        }
    }

    /// Goes on along the arc at hand. Coming back to a node closes a ring: a band could not know that two cells
    /// which touch at a corner are of one patch, and a ring may not touch itself.
    fn follow_arc(&mut self) {
        self.ring.extend(&self.arc.points[1..]);
        let last = self.ring.len() - 1;
        let first = *self.nodes.entry(node_at(self.ring[last])).or_insert(last);
        if first < last {
            let ring = self.ring[first..].to_vec();
            self.ring.truncate(first + 1);
            self.add_ring(ring);
        }
    }

    fn add_ring(&mut self, points: Vec<Point>) {
        self.own.push(HalfArc(2 * self.rings.len() as u32));
        if AreaMeasure::Uniform(1.0).ring(&points) > 0.0 {
            let last = self.own.len() - 1;
            self.own.swap(0, last);
        }
        self.rings.push(&Arc { points, is_island: false });
    }
}

fn node_at(point: Point) -> [u32; 2] {
    [point.x as u32, point.y as u32]
}

/// Gives an arc along cell edges the start and the direction that tracing the whole map gives it: it comes to its
/// last corner in reading order from the north, or else ends there. Returns whether that reversed it.
fn turn_as_traced(Arc { points, is_island }: &mut Arc) -> bool {
    let end = points.len() - 1;
    let last =
        (0..=end).max_by_key(|&at| (points[at].y as u32, points[at].x as u32)).expect("an arc has points");
    if *is_island && last < end {
        points.pop();
        points.rotate_left(last);
        points.push(points[0]);
    }
    let is_reversed = match last {
        _ if *is_island => points[1].x == points[0].x,
        _ if last == end => points[0] == points[end] && points[1].x != points[0].x,
        0 => true,
        _ => points[last - 1].x != points[last].x,
    };
    if is_reversed {
        points.reverse();
    }
    is_reversed
}
