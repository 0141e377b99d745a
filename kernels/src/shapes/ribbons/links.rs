//! Follows the skeleton on from the end of a stretch, through junctions and over bridges.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::{LINK_LENGTHS, Stretch, Tracer};
use crate::NODATA;
use crate::cells::is_inside;
use crate::shapes::bits::Bits;

/// A search for links visits at most this many cells for each cell of a link's length, so that it
/// does not flood a lake.
const VISITS_PER_CELL: usize = 12;
/// A link crosses other classes for at most this many cells, as a river passes under a road.
const WIDEST_BRIDGE: usize = 3;
/// The turns, in radians, that a link may take to cross a bridge.
const TURNS: [f32; 5] = [0.0, 0.4, -0.4, 0.8, -0.8];
/// A line heads the way that it went over this many cells.
const HEADING_CELLS: usize = 5;

/// Where the stretches lie, and the tree of a breadth-first search. One serves a whole window.
pub(super) struct Search {
    stretches: HashMap<usize, usize>,
    /// Spares most cells the look into `stretches`.
    is_on_stretch: Bits,
    /// Each cell that was reached, with the node that it was reached from. The root is its own.
    nodes: Vec<(usize, usize)>,
    is_reached: Bits,
}

impl Search {
    pub fn new(stretches: &[Stretch], cells: usize) -> Self {
        let numbered = (0..).zip(stretches);
        let stretches: HashMap<_, _> =
            numbered.flat_map(|(index, stretch)| stretch.cells.iter().map(move |&at| (at, index))).collect();
        let mut is_on_stretch = Bits::none(cells);
        stretches.keys().for_each(|&at| is_on_stretch.set(at, true));
        Self { stretches, is_on_stretch, nodes: Vec::new(), is_reached: Bits::none(cells) }
    }

    pub fn stretch_at(&self, at: usize) -> Option<usize> {
        self.is_on_stretch.get(at).then(|| self.stretches[&at])
    }

    fn clear(&mut self) {
        self.nodes.drain(..).for_each(|(at, _)| self.is_reached.set(at, false));
    }

    /// Goes along `way` from `node`. Returns the last node.
    fn follow(&mut self, node: usize, way: &[usize]) -> usize {
        way.iter().fold(node, |parent, &at| {
            self.is_reached.set(at, true);
            self.nodes.push((at, parent));
            self.nodes.len() - 1
        })
    }

    /// The cells from `node` to `target`, which was reached through it.
    fn way(&self, node: usize, target: usize) -> Vec<usize> {
        let back = std::iter::successors(Some(target), |&at| (at != node).then(|| self.nodes[at].1));
        let mut way: Vec<_> = back.map(|node| self.nodes[node].0).collect();
        way.reverse();
        way
    }
}

impl Tracer<'_> {
    /// The shortest ways from the last cell of `stretch` to each stretch in reach, to thick ground,
    /// and to nodata.
    pub(super) fn links(&self, stretch: &[usize], search: &mut Search) -> Vec<Vec<usize>> {
        let (class, longest) = (self.cells[stretch[0]], LINK_LENGTHS * self.size.length);
        search.clear();
        let end = search.follow(0, &stretch[stretch.len() - 1 - HEADING_CELLS..]);
        let (mut queue, mut reached) = (VecDeque::from([(end, 0)]), vec![search.stretch_at(stretch[0])]);
        let (mut links, mut has_thick, mut has_edge) = (Vec::new(), false, false);
        let mut way = Vec::new();
        while let Some((node, length)) = queue.pop_front()
            && search.nodes.len() <= VISITS_PER_CELL * longest
        {
            let at = search.nodes[node].0;
            if let other @ Some(_) = search.stretch_at(at).filter(|_| node != end) {
                links.extend((!reached.contains(&other)).then(|| search.way(end, node)));
                reached.push(other);
                continue;
            }
            if self.thick.get(at) && !std::mem::replace(&mut has_thick, true) {
                links.push(search.way(end, node));
            }
            if !has_edge
                && self.near_nodata.get(at)
                && let Some(way) = self.way_to_nodata(at)
            {
                has_edge = true;
                links.push([search.way(end, node), way].concat());
            }
            let mut neighbours = 0;
            for next in self.beside_in(at, class, &self.skeleton) {
                neighbours += 1;
                if length < longest && !search.is_reached.get(next) {
                    queue.push_back((search.follow(node, &[next]), length + 1));
                }
            }
            if neighbours > 1 {
                continue;
            }
            let behind = search.nodes[(0..HEADING_CELLS).fold(node, |node, _| search.nodes[node].1)].0;
            let (from, to) = (self.place(behind), self.place(at));
            let heading = (to.0 - from.0).atan2(to.1 - from.1);
            let is_open = |turn: f32| {
                self.bridge(at, heading + turn, &mut way).is_some()
                    && !way.iter().any(|&cell| search.is_reached.get(cell))
            };
            if TURNS.into_iter().any(is_open) {
                queue.push_back((search.follow(node, &way), length + way.len()));
            }
        }
        links
    }

    /// The cells of its class from `at` along a row or a column to nodata, if that is near.
    fn way_to_nodata(&self, at: usize) -> Option<Vec<usize>> {
        [0, 2, 4, 6].into_iter().find_map(|side| {
            let ray = (1..=self.size.depth as isize + 2)
                .map(|count| at.wrapping_add_signed(count * self.steps[side]));
            let own = ray.clone().position(|other| self.cells.get(other) != Some(&self.cells[at]))?;
            let way = ray.clone().take(own);
            let ends_in_nodata = self.cells.get(ray.clone().nth(own)?) == Some(&NODATA);
            (ends_in_nodata && way.clone().all(|other| is_inside(self.cells, self.stride, other)))
                .then(|| way.collect())
        })
    }

    /// Puts into `way` the cells from the free `end` of a line in the direction `heading`, if they lead
    /// over a bridge to more of the skeleton.
    fn bridge(&self, end: usize, heading: f32, way: &mut Vec<usize>) -> Option<()> {
        let (to, class, (down, across)) = (self.place(end), self.cells[end], heading.sin_cos());
        let (longer, height) = (down.abs().max(across.abs()), self.cells.len() / self.stride);
        let mut crossed = 0;
        way.clear();
        for step in 1..=2 * self.size.depth + WIDEST_BRIDGE + 2 {
            let along = step as f32 / longer;
            let (y, x) =
                ((to.0 + along * down + 0.5) as u32 as usize, (to.1 + along * across + 0.5) as u32 as usize);
            if !(1..height - 1).contains(&y) || !(1..self.stride - 1).contains(&x) {
                return None;
            }
            let at = y * self.stride + x;
            if self.cells[at] == NODATA {
                return None;
            }
            way.push(at);
            if self.cells[at] != class {
                crossed += 1;
                (crossed <= WIDEST_BRIDGE).then_some(())?;
            } else if crossed > 0 && self.skeleton.get(at) {
                return Some(());
            } else if crossed > 0
                && let Some(next) = self.beside_in(at, class, &self.skeleton).next()
            {
                way.push(next);
                return Some(());
            }
        }
        None
    }
}
