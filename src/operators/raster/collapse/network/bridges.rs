//! Closes gaps along the direction of a line: first between ends that face each other, then from an end
//! to the side of another line.

use rayon::prelude::*;

use super::graph::{Contact, Edge, End, Graph};
use crate::vector::box_tree::BoxTree;
use crate::vector::plane::{Bounds, crossing};
use crate::vector::point::Point;
use crate::vector::strokes::heading;

/// Each round of joining ends makes longer lines, whose directions are surer.
const ROUNDS: usize = 3;
/// A direction is taken over so many collapse widths, and at least so many cells.
const HEADING: (f64, f64) = (2.0, 8.0);
/// A bridge may stray from that direction by so many cells, and this share of its length.
const ASIDE: (f64, f64) = (1.0, 0.25);
/// A line under so many cells long has too little direction to refuse a bridge.
const AIMLESS: f64 = 3.0;
/// A bridge is at most this many times as long as the longer line that it joins, or speckle would be joined too.
const MOST_GAP: f64 = 1.0;
/// A bridge to the side of a line has only one end to vouch for it, and is at most this share as long,
const TO_SIDE: f64 = 0.5;
/// unless it comes within so many cells of a junction.
const AT_JUNCTION: f64 = 2.0;
/// Across so many cells, even a stub of a line is more likely a part of it than a spur.
const STUB_GAP: f64 = 4.0;
const SEGMENTS_PER_RUN: usize = 8;

/// An end that runs into nothing.
struct Tip {
    node: usize,
    edge: usize,
    at: Point,
    ahead: Point,
    length: f64,
}

impl Tip {
    /// How far `to` lies beside its course, unless that is too far.
    fn aside(&self, to: Point) -> Option<f64> {
        let (along, aside) = (self.ahead.dot(to - self.at), self.ahead.cross(to - self.at).abs());
        let is_ahead = along > 0.0 && (self.length < AIMLESS || aside <= ASIDE.0 + ASIDE.1 * along);
        is_ahead.then_some(aside)
    }
}

/// The segments of all edges, in runs.
struct Obstacles {
    /// The edge of each run, the number of its first segment, and its points.
    runs: Vec<(usize, usize, Vec<Point>)>,
    tree: BoxTree,
}

impl Obstacles {
    fn of(graph: &Graph) -> Self {
        let mut runs = Vec::new();
        for (edge, _) in graph.edges() {
            let points: Vec<_> = graph.points_from(End(edge as u32, 0)).collect();
            let run = |first: usize| {
                (edge, first, points[first..points.len().min(first + SEGMENTS_PER_RUN + 1)].to_vec())
            };
            runs.extend((0..points.len() - 1).step_by(SEGMENTS_PER_RUN).map(run));
        }
        let boxes: Vec<_> = runs.iter().map(|run| Bounds::around(run.2.iter().copied())).collect();
        Self { tree: BoxTree::new(&boxes), runs }
    }

    /// Where `way` first crosses a line between its own ends: the edge, its segment, and the place.
    fn first_on(&self, way: [Point; 2]) -> Option<(usize, usize, Point)> {
        let mut first = None::<(f64, (usize, usize, Point))>;
        self.tree.for_each(Bounds::of_segment(way), |run| {
            let (edge, start, points) = &self.runs[run];
            for (index, ends) in
                points.windows(2).enumerate().filter(|(_, ends)| !way.iter().any(|end| ends.contains(end)))
            {
                let found = crossing(way, [ends[0], ends[1]])
                    .map(|at| ((at - way[0]).length(), (*edge, start + index, at)));
                first = first.into_iter().chain(found).min_by(|a, b| a.0.total_cmp(&b.0));
            }
        });
        first.map(|(_, found)| found)
    }
}

impl Graph {
    /// Closes the shortest gaps, of up to `longest`, before the stub beside a gap can be taken for a spur.
    pub fn bridge_to_stubs(&mut self, longest: f64, width: f64) {
        self.join_all();
        self.join_tips(longest.min(STUB_GAP), width);
    }

    /// Closes gaps of up to `longest` in lines under `width`.
    pub fn bridge_gaps(&mut self, longest: f64, width: f64) {
        // Thinning has made each line shorter by about half its width, and ends lie in the middle of cells.
        let longest = longest + (width / 2.0).max(1.0);
        for _ in 0..ROUNDS {
            self.join_tips(longest, width);
        }
        self.join_sides(longest, width);
        self.clean(width);
    }

    fn tips(&self, width: f64) -> Vec<Tip> {
        let free = self
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.ends.len() == 1 && node.contact == Contact::None);
        let tip = |(node, own): (usize, &super::graph::Node)| {
            let (end, distance) = (own.ends[0], (HEADING.0 * width).max(HEADING.1));
            let ahead = heading(self.points_from(end), distance) * -1.0;
            Tip { node, edge: end.edge(), at: own.at, ahead, length: self.length(end.edge()) }
        };
        free.map(tip).collect()
    }

    fn add_bridge(&mut self, nodes: [usize; 2]) {
        self.add_edge(Edge { nodes: nodes.map(|node| node as u32), ..Edge::default() });
    }

    fn join_tips(&mut self, longest: f64, width: f64) {
        let (tips, obstacles) = (self.tips(width), Obstacles::of(self));
        let tree = BoxTree::new(&tips.iter().map(|tip| Bounds::around([tip.at])).collect::<Vec<_>>());
        // The longer line of a pair looks for the other.
        let bridges_from = |own: &Tip| {
            let (reach, mut found) = (longest.min(MOST_GAP * own.length + 1.0), Vec::new());
            tree.for_each(Bounds::around([own.at]).widened(reach), |other| {
                let (other, gap) = (&tips[other], (tips[other].at - own.at).length());
                if (other.length, other.node) < (own.length, own.node)
                    && other.edge != own.edge
                    && gap <= reach
                    && let Some((a, b)) = own.aside(other.at).zip(other.aside(own.at))
                    && obstacles.first_on([own.at, other.at]).is_none()
                {
                    found.push((gap + a + b, [own.node, other.node]));
                }
            });
            found
        };
        let mut bridges: Vec<_> =
            tips.par_iter().filter(|tip| tip.length >= AIMLESS).flat_map_iter(bridges_from).collect();
        bridges.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        for (_, nodes) in bridges {
            if nodes.iter().all(|&node| self.nodes[node].ends.len() == 1) {
                self.add_bridge(nodes);
            }
        }
        self.join_all();
    }

    fn join_sides(&mut self, longest: f64, width: f64) {
        let (tips, obstacles) = (self.tips(width), Obstacles::of(self));
        let meeting = |tip: &Tip| {
            let longest = longest.min(MOST_GAP * tip.length);
            let is_near = |&(edge, _, at): &(usize, usize, Point)| {
                let mut ends = self.edges[edge].nodes.iter().map(|&node| &self.nodes[node as usize]);
                (at - tip.at).length() <= TO_SIDE * longest
                    || ends.any(|node| node.ends.len() >= 3 && (node.at - at).length() <= AT_JUNCTION)
            };
            // Straight ahead may just miss the corner at which the other line turns off.
            let (ahead, aside) = (tip.ahead * longest, Point::new(-tip.ahead.y, tip.ahead.x) * longest);
            let mut met = [0.0, ASIDE.1, -ASIDE.1]
                .into_iter()
                .filter_map(|turn| obstacles.first_on([tip.at, tip.at + ahead + aside * turn]));
            let (edge, segment, at) = met.find(is_near).filter(|_| tip.length >= 2.0 * AIMLESS)?;
            let start = self.points_from(End(edge as u32, 0)).nth(segment)?;
            Some((edge, segment, (at - start).length(), at, tip.node))
        };
        let mut meetings: Vec<_> = tips.par_iter().filter_map(meeting).collect();
        // From the far end, so that a cut leaves the numbers of the segments before it as they are.
        meetings.sort_by(|a, b| (b.0, b.1).cmp(&(a.0, a.1)).then(b.2.total_cmp(&a.2)));
        for (edge, segment, _, at, tip) in meetings {
            let node = self.split(edge, segment, at);
            self.add_bridge([tip, node]);
        }
    }
}
