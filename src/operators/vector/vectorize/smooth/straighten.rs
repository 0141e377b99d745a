//! Replaces stairs by straight lines: a shortest path over cell corners and edge midpoints.
//!
//! The stops on that path may be joined wherever a link passes the gates between them, but links pay for the area
//! that they move. Regular stairs of any slope move none.

use broadbrush_kernels::cells::simd::Isa;
use broadbrush_kernels::distances::stairs::{LinkSearch, Stop};

use super::corridor::{Path, REACH, Role, Vertex, run};
use crate::vector::arcs::Arc;
use crate::vector::point::Point;

/// A corner is true if both its sides are this long; stairs always have one side of a single cell.
const TRUE_SIDE: usize = 3;
/// A side this long may be the flat top of a curve, which wants a vertex in its middle.
const SIDE_WITH_MIDDLE: usize = 4;
/// How many stops of an island are tried out to find a good one to start from.
const TRIAL_STOPS: usize = 48;

#[derive(Default)]
pub(super) struct Straightener {
    origin: Point,
    is_island: bool,
    /// From one end of the arc to the other. An island's last repeats its first.
    stops: Vec<Stop>,
    /// The room and the role that each stop would have as a vertex.
    places: Vec<(usize, Role)>,
    search: LinkSearch,
}

impl Straightener {
    /// Lays out the stops of an arc that runs along cell edges.
    pub fn survey(&mut self, arc: &Arc) {
        let (points, last) = (&arc.points, arc.points.len() - 1);
        (self.origin, self.is_island) = (points[0], arc.is_island);
        self.stops.clear();
        self.places.clear();
        let is_rectangle = last == 4 && points[0] == points[4];
        let mut length_before = run(points[last - 1], points[last]).1;
        let (mut edges, mut swept) = (0, 0.0);
        for side in points.windows(2) {
            let ((direction, length), start) = (run(side[0], side[1]), side[0] - self.origin);
            let (sweep, distance) = (start.cross(direction), edges as f64);
            let mut add = |along: f64, reach: f64, room, role| {
                let (at, gate) = (start + direction * along, direction.to_right() * reach);
                self.places.push((room, role));
                self.stops.push(Stop {
                    at: [at.x, at.y],
                    gate: [gate.x, gate.y],
                    distance: distance + along,
                    swept: swept + sweep * along,
                    is_fixed: role != Role::Free,
                });
            };
            let is_true = is_rectangle || length.min(length_before) >= TRUE_SIDE;
            add(0.0, 0.0, edges, if is_true { Role::TrueCorner } else { Role::Free });
            // A line through the first and last gates of a side passes those between them too.
            add(0.5, REACH, edges + 1, Role::Free);
            if length >= SIDE_WITH_MIDDLE {
                let reach = if length % 2 == 1 { REACH } else { 0.0 };
                add(length as f64 / 2.0, reach, edges + length.div_ceil(2), Role::Free);
            }
            if length > 1 {
                add(length as f64 - 0.5, REACH, edges + length, Role::Free);
            }
            (edges, swept, length_before) = (edges + length, swept + sweep * length as f64, length);
        }
        if !arc.is_island {
            self.make_node(0);
        }
        let end = points[last] - self.origin;
        self.stops.push(Stop { at: [end.x, end.y], distance: edges as f64, swept, ..self.stops[0] });
        self.places.push((edges, self.places[0].1));
        if arc.is_island {
            self.places
                .iter_mut()
                .rev()
                .take_while(|(room, _)| *room == edges)
                .for_each(|(room, _)| *room = 0);
            self.choose_start();
        }
    }

    /// Makes the middles of the arc's first and last cell edge stay, as `ends` says.
    pub fn pin(&mut self, ends: [bool; 2]) {
        for (is_pinned, index) in ends.into_iter().zip([1, self.stops.len() - 2]) {
            if is_pinned {
                self.make_node(index);
            }
        }
    }

    /// Makes `path` the cheapest one, each vertex owing its share of the area that its links moved.
    pub fn straighten(&mut self, area_cost: f64, path: &mut Path) {
        let before = self.search.run(Isa::best(), &self.stops, area_cost);
        let vertex = |index: usize, debt| {
            let ([x, y], (room, role)) = (self.stops[index].at, self.places[index]);
            Vertex { at: self.origin + Point::new(x, y), room, role, debt }
        };
        path.clear();
        let mut index = self.stops.len() - 1;
        path.push_front(vertex(index, 0.0));
        while index > 0 {
            let (from, to) = (&self.stops[before[index]], &self.stops[index]);
            let lost = from.area_lost(to);
            let share = match (from.is_fixed, to.is_fixed) {
                (false, false) => 0.5,
                (false, true) => 1.0,
                (true, _) => 0.0,
            };
            index = before[index];
            path[0].debt += lost * (1.0 - share);
            path.push_front(vertex(index, lost * share));
        }
        if self.is_island {
            path[0].debt += path.pop_back().map_or(0.0, |repeated| repeated.debt);
        }
    }

    fn make_node(&mut self, index: usize) {
        (self.stops[index].is_fixed, self.places[index].1) = (true, Role::Node);
    }

    /// Turns an island so that it starts where it would have a vertex anyway.
    fn choose_start(&mut self) {
        let start = self.stops.iter().position(|stop| stop.is_fixed).unwrap_or_else(|| {
            let count = self.stops.len().min(TRIAL_STOPS);
            let before = self.search.run(Isa::best(), &self.stops[..count], super::AREA_COSTS[0]);
            let backward =
                std::iter::successors(Some(count - 1), |&index| (index > 0).then(|| before[index]));
            backward.min_by_key(|index| index.abs_diff(count / 2)).unwrap_or(0)
        });
        let lap = self.stops[self.stops.len() - 1];
        for stop in &mut self.stops[..start] {
            (stop.distance, stop.swept) = (stop.distance + lap.distance, stop.swept + lap.swept);
        }
        let first = self.stops[start];
        let last = Stop { distance: first.distance + lap.distance, swept: first.swept + lap.swept, ..first };
        start_at(&mut self.stops, start, last);
        let last = self.places[start];
        start_at(&mut self.places, start, last);
    }
}

/// Turns a ring whose last item stands for its first, and ends it with `last`.
fn start_at<T>(ring: &mut Vec<T>, start: usize, last: T) {
    ring.pop();
    ring.rotate_left(start);
    ring.push(last);
}
