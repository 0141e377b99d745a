//! Replaces stairs by straight lines: a shortest path over cell corners and edge midpoints.
//!
//! A link must pass every gate between its ends. It costs one vertex, plus its length, plus the
//! square of the area that it moves from one side to the other. Regular stairs of any slope move none.

use super::corridor::{Path, REACH, Role, Vertex, run};
use crate::vector::arcs::Arc;
use crate::vector::point::Point;

/// A corner is true if both its sides are this long; stairs always have one side of a single cell.
const TRUE_SIDE: usize = 3;
/// A side this long may be the flat top of a curve, which wants a vertex in its middle.
const SIDE_WITH_MIDDLE: usize = 4;
/// What a cell of length costs, in vertices. It makes a kink dearer than an even bend.
const LENGTH_COST: f64 = 1.5;
/// The most stations that a link spans, which keeps long diagonals from taking quadratic time.
const LONGEST_LINK: usize = 160;
/// How many stations of an island are tried out to find a good one to start from.
const TRIAL_STATIONS: usize = 48;

/// A point of the stairs that may become a vertex.
#[derive(Clone, Copy)]
struct Station {
    at: Point,
    /// From an edge's midpoint to the right end of its gate; `None` at a cell corner.
    gate: Option<Point>,
    room: usize,
    role: Role,
    /// The length of the stairs up to here.
    distance: f64,
    /// Twice the area that the stairs have swept around the arc's first point, up to here.
    swept: f64,
}

#[derive(Default)]
pub(super) struct Straightener {
    origin: Point,
    is_island: bool,
    /// From one end of the arc to the other. An island's last repeats its first.
    stations: Vec<Station>,
    /// For each station, the cost of the best path to it and the station before it on that path.
    best: Vec<(f64, usize)>,
}

impl Straightener {
    /// Lays out the stations of an arc that runs along cell edges.
    pub fn survey(&mut self, arc: &Arc) {
        let (points, last) = (&arc.points, arc.points.len() - 1);
        (self.origin, self.is_island) = (points[0], arc.is_island);
        self.stations.clear();
        let is_rectangle = last == 4 && points[0] == points[4];
        let mut length_before = run(points[last - 1], points[last]).1;
        let (mut edges, mut swept) = (0, 0.0);
        for side in points.windows(2) {
            let (direction, length) = run(side[0], side[1]);
            let sweep = (side[0] - self.origin).cross(direction);
            let station = |along: f64, gate, room, role| {
                let (at, distance) = (side[0] + direction * along, edges as f64 + along);
                Station { at, gate, room, role, distance, swept: swept + sweep * along }
            };
            let is_true = is_rectangle || length.min(length_before) >= TRUE_SIDE;
            self.stations.push(station(
                0.0,
                None,
                edges,
                if is_true { Role::TrueCorner } else { Role::Free },
            ));
            // A line through the first and last gates of a side passes those between them too.
            let gate = Some(direction.to_right() * REACH);
            self.stations.push(station(0.5, gate, edges + 1, Role::Free));
            if length >= SIDE_WITH_MIDDLE {
                let gate = gate.filter(|_| length % 2 == 1);
                self.stations.push(station(
                    length as f64 / 2.0,
                    gate,
                    edges + length.div_ceil(2),
                    Role::Free,
                ));
            }
            if length > 1 {
                self.stations.push(station(length as f64 - 0.5, gate, edges + length, Role::Free));
            }
            (edges, swept, length_before) = (edges + length, swept + sweep * length as f64, length);
        }
        if !arc.is_island {
            self.stations[0].role = Role::Node;
        }
        self.stations.push(Station {
            at: points[last],
            room: edges,
            distance: edges as f64,
            swept,
            ..self.stations[0]
        });
        if arc.is_island {
            self.stations
                .iter_mut()
                .filter(|station| station.room == edges)
                .for_each(|station| station.room = 0);
            self.choose_start();
        }
    }

    /// Makes the middles of the arc's first and last cell edge stay, as `ends` says.
    pub fn pin(&mut self, ends: [bool; 2]) {
        for (is_pinned, index) in ends.into_iter().zip([1, self.stations.len() - 2]) {
            if is_pinned {
                self.stations[index].role = Role::Node;
            }
        }
    }

    /// Makes `path` the cheapest one, each vertex owing its share of the area that its links moved.
    pub fn straighten(&mut self, area_cost: f64, path: &mut Path) {
        self.search(self.stations.len(), area_cost);
        path.clear();
        let mut index = self.stations.len() - 1;
        path.push_front(self.stations[index].vertex());
        while index > 0 {
            let (from, to) = (&self.stations[self.best[index].1], &self.stations[index]);
            let lost = self.area_lost(from, to);
            let share = match (from.role, to.role) {
                (Role::Free, Role::Free) => 0.5,
                (Role::Free, _) => 1.0,
                _ => 0.0,
            };
            path[0].debt += lost * (1.0 - share);
            path.push_front(Vertex { debt: lost * share, ..from.vertex() });
            index = self.best[index].1;
        }
        if self.is_island {
            path[0].debt += path.pop_back().map_or(0.0, |repeated| repeated.debt);
        }
    }

    /// Turns an island so that it starts where it would have a vertex anyway.
    fn choose_start(&mut self) {
        let start =
            self.stations.iter().position(|station| station.role == Role::TrueCorner).unwrap_or_else(|| {
                let count = self.stations.len().min(TRIAL_STATIONS);
                self.search(count, super::AREA_COSTS[0]);
                let backward =
                    std::iter::successors(Some(count - 1), |&index| (index > 0).then(|| self.best[index].1));
                backward.min_by_key(|index| index.abs_diff(count / 2)).unwrap_or(0)
            });
        let lap = self.stations.pop().expect("an island has stations");
        self.stations.extend_from_within(..=start);
        let count = self.stations.len();
        for station in &mut self.stations[count - start - 1..] {
            station.distance += lap.distance;
            station.swept += lap.swept;
        }
        self.stations.drain(..start);
    }

    /// Finds the best path to each of the first `count` stations.
    fn search(&mut self, count: usize, area_cost: f64) {
        let mut best = std::mem::take(&mut self.best);
        best.clear();
        best.resize(count, (f64::INFINITY, 0));
        best[0].0 = 0.0;
        for (index, from) in self.stations[..count].iter().enumerate() {
            let base = best[index].0 + 1.0;
            // The directions from `left` to `right` pass all gates so far. Zero allows any.
            let (mut left, mut right) = (Point::default(), Point::default());
            let ahead = index + 1..count.min(index + 1 + LONGEST_LINK);
            for (to, best) in self.stations[ahead.clone()].iter().zip(&mut best[ahead]) {
                let link = to.at - from.at;
                if let Some(gate) = to.gate {
                    left = if left.cross(link - gate) >= 0.0 { link - gate } else { left };
                    right = if (link + gate).cross(right) >= 0.0 { link + gate } else { right };
                    if left.cross(right) < 0.0 {
                        break;
                    }
                }
                let lost = self.area_lost(from, to);
                let cost = base
                    + LENGTH_COST * link.length()
                    + area_cost * lost * lost / (to.distance - from.distance);
                let can_repay = lost == 0.0 || from.role == Role::Free || to.role == Role::Free;
                if (cost < best.0) & can_repay & (left.cross(link) >= 0.0) & (link.cross(right) >= 0.0) {
                    *best = (cost, index);
                }
                if to.role != Role::Free {
                    break;
                }
            }
        }
        self.best = best;
    }

    /// What the polygon on the right loses if a link replaces the stairs between two stations.
    #[inline]
    fn area_lost(&self, from: &Station, to: &Station) -> f64 {
        0.5 * (to.swept - from.swept - (from.at - self.origin).cross(to.at - from.at))
    }
}

impl Station {
    fn vertex(&self) -> Vertex {
        Vertex { at: self.at, room: self.room, role: self.role, debt: 0.0 }
    }
}
