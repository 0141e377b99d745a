//! Removes what thinning makes of ragged ground: spurs, split junctions, little loops and specks.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use broadbrush_kernels::patches::union_find::UnionFind;

use super::graph::{Contact, End, Graph};
use crate::vector::plane::middle;

/// Each of these is a length in collapse widths, and at least so many cells. A shorter branch is a spur,
const SPUR: (f64, f64) = (1.0, 3.0);
/// a loop that is shorter all round is little,
const LOOP: (f64, f64) = (4.0, 12.0);
/// and a network that is shorter in all is a speck.
const SPECK: (f64, f64) = (1.5, 4.0);
/// Junctions are one if they lie within so many widths of their lines, and one cell.
const JUNCTION_WIDTHS: f64 = 1.3;

fn limit((widths, least): (f64, f64), width: f64) -> f64 {
    (widths * width).max(least)
}

impl Graph {
    /// For lines under `width`.
    pub fn clean(&mut self, width: f64) {
        self.remove_spurs(0.0, width);
        self.merge_junctions(width);
        self.open_loops(limit(LOOP, width));
        self.remove_spurs(0.0, width);
    }

    /// The edges under `length` that pass `test`, each with its length, the shortest first.
    fn short_edges(&self, length: f64, test: impl Fn(End) -> bool) -> Vec<(f64, usize)> {
        let edges = self
            .edges()
            .filter(|&(index, edge)| (edge.inner.len() as f64) < 2.0 * length && test(End(index as u32, 0)));
        let mut short: Vec<_> =
            edges.map(|(index, _)| (self.length(index), index)).filter(|edge| edge.0 < length).collect();
        short.sort_by(|a, b| a.0.total_cmp(&b.0));
        short
    }

    fn is_spur(&self, end: End) -> bool {
        !self.edges[end.edge()].is_gone && {
            let degrees = [end, end.other()].map(|end| self.degree(end));
            degrees[0].min(degrees[1]) == 1 && degrees[0].max(degrees[1]) >= 3
        }
    }

    /// Removes spurs, and also the dead ends under `dead_end` that lead to no patch. Of a fork the longer
    /// branch stays, so that no line gets shorter.
    pub fn remove_spurs(&mut self, dead_end: f64, width: f64) {
        let spur = limit(SPUR, width);
        loop {
            self.join_all();
            let mut spurs = self.short_edges(spur.max(dead_end), |end| self.is_spur(end));
            let is_at_patch = |node: &u32| self.nodes[*node as usize].contact == Contact::Patch;
            spurs.retain(|&(length, edge)| length < spur || !self.edges[edge].nodes.iter().any(is_at_patch));
            if spurs.is_empty() {
                return;
            }
            for (_, edge) in spurs {
                if self.is_spur(End(edge as u32, 0)) {
                    self.absorb(edge);
                }
            }
        }
    }

    /// Thinning draws a crossing as two junctions with a short line between them.
    pub fn merge_junctions(&mut self, width: f64) {
        let longest = JUNCTION_WIDTHS * width + 1.0;
        for (length, edge) in
            self.short_edges(longest, |end| self.degree(end).min(self.degree(end.other())) >= 3)
        {
            let [kept, merged] = self.edges[edge].nodes.map(|node| node as usize);
            let ends = || [kept, merged].into_iter().flat_map(|node| &self.nodes[node].ends);
            let widest =
                ends().filter(|end| end.edge() != edge).map(|end| self.width(end.edge())).fold(0.0, f64::max);
            let [a, b] = [kept, merged].map(|node| &self.nodes[node]);
            let spread = (a.at - b.at).length().max(length) + (a.spread + b.spread) / 2.0;
            if kept == merged || spread > (JUNCTION_WIDTHS * widest + 1.0).min(longest) {
                continue;
            }
            (self.nodes[kept].at, self.nodes[kept].spread) = (middle(a.at, b.at), spread);
            self.absorb(edge);
            self.nodes[merged].ends.clone().into_iter().for_each(|end| self.reattach(end, kept));
        }
        self.join_all();
    }

    /// Removes the narrowest edge of each loop under `length`.
    pub fn open_loops(&mut self, length: f64) {
        let short = self.short_edges(length, |end| self.degree(end).min(self.degree(end.other())) >= 2);
        let mut lengths = vec![f64::INFINITY; self.edges.len()];
        short.iter().for_each(|&(own, edge)| lengths[edge] = own);
        let mut by_width: Vec<_> = short.into_iter().map(|(_, edge)| (self.width(edge), edge)).collect();
        by_width.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, edge) in by_width {
            if self.has_way_round(edge, &lengths, length - lengths[edge]) {
                self.absorb(edge);
            }
        }
        self.join_all();
    }

    /// Whether the nodes of `edge` are within `longest` of each other without it: Dijkstra's search.
    fn has_way_round(&self, edge: usize, lengths: &[f64], longest: f64) -> bool {
        let [start, goal] = self.edges[edge].nodes.map(|node| node as usize);
        // The bits of floats without a sign are in the order of their values.
        let (mut frontier, mut settled) = (BinaryHeap::from([Reverse((0, start))]), Vec::new());
        while let Some(Reverse((distance, node))) = frontier.pop() {
            if node == goal {
                return true;
            } else if settled.contains(&node) {
                continue;
            }
            settled.push(node);
            for end in self.nodes[node].ends.iter().filter(|end| end.edge() != edge) {
                let (distance, next) =
                    (f64::from_bits(distance) + lengths[end.edge()], self.node_at(end.other()));
                let is_in_reach = distance + (self.nodes[next].at - self.nodes[goal].at).length() < longest;
                frontier.extend(is_in_reach.then_some(Reverse((distance.to_bits(), next))));
            }
        }
        false
    }

    pub fn drop_specks(&mut self, width: f64) {
        self.drop_networks_under(limit(SPECK, width));
    }

    /// Drops each network that is shorter than `length` in all, unless it leads from a patch to a patch.
    pub fn drop_networks_under(&mut self, length: f64) {
        let (mut networks, mut sums) =
            (UnionFind::<u32>::new(self.nodes.len()), vec![(0.0, 0); self.nodes.len()]);
        self.edges().for_each(|(_, edge)| _ = networks.union(edge.nodes[0], edge.nodes[1]));
        let members: Vec<_> =
            self.edges().map(|(index, edge)| (index, networks.find(edge.nodes[0]) as usize)).collect();
        for &(edge, network) in &members {
            let nodes = self.edges[edge].nodes.map(|node| &self.nodes[node as usize]);
            sums[network].0 += self.length(edge);
            sums[network].1 += nodes.iter().filter(|node| node.contact == Contact::Patch).count();
        }
        for (edge, network) in members {
            if sums[network].0 < length && sums[network].1 < 2 {
                self.take(edge);
            }
        }
    }
}
