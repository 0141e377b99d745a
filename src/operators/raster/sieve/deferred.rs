//! The graph of the patches that blocks have deferred.
//!
//! It may be merged before all blocks are in. Patches that reach a block still to come are then deferred
//! again, just as within a block, so the result is the same however often that is done.

use std::collections::VecDeque;

use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::patches::labels::Side;
use broadbrush_kernels::patches::merge::{Contacts, Groups, Node, is_undersized};
use broadbrush_kernels::{Cell, NODATA};
use rayon::prelude::*;

use super::blockwise::{Remainder, contract, final_class, first_deferred};
use super::rules::SieveRules;
use crate::raster::seams::{Rim, for_each_earlier_contact};

/// What became of a node.
#[derive(Clone, Copy)]
pub(crate) enum Fate {
    /// With its class, unless it has no evidence for any.
    Settled(Option<Cell>),
    /// It is a part of this node now.
    Deferred(u32),
}

pub(crate) struct DeferredPatches<'a> {
    rules: &'a SieveRules<'a>,
    /// The blocks in a row, and how many have been added.
    columns: usize,
    blocks: usize,
    nodes: Vec<Node>,
    links: Vec<(u32, u32, u64)>,
    /// Pairs of nodes that are one patch.
    joins: Vec<(u32, u32)>,
    /// Those of the latest blocks, which a block to come may touch.
    rims: VecDeque<Rim<(u32, u64)>>,
    /// The undersized patches that had nothing to join.
    pub stranded: u64,
    /// Whether one of them had no evidence.
    pub reverted: bool,
}

impl<'a> DeferredPatches<'a> {
    pub fn new(rules: &'a SieveRules<'a>, columns: usize) -> Self {
        let (nodes, rims) = (settled_nodes(rules), VecDeque::new());
        Self {
            rules,
            columns,
            blocks: 0,
            nodes,
            links: Vec::new(),
            joins: Vec::new(),
            rims,
            stranded: 0,
            reverted: false,
        }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds the next block in reading order. Returns its runs, with the nodes that they have here.
    pub fn add(&mut self, block: Remainder) -> Vec<[u32; 3]> {
        let Remainder { nodes, links, mut runs, mut rim, stranded, reverted, .. } = block;
        let first_deferred = first_deferred(self.rules);
        let shift = self.nodes.len() as u32 - first_deferred;
        let global = |node: u32| if node < first_deferred { node } else { node + shift };
        self.nodes.extend(nodes);
        self.links.extend(links.into_iter().map(|(from, to, weight)| (global(from), global(to), weight)));
        runs.iter_mut().for_each(|run| run[2] = global(run[2]));
        rim.iter_mut().flatten().for_each(|((node, _), _)| *node = global(*node));
        (self.stranded, self.reverted) = (self.stranded + stranded, self.reverted || reverted);

        self.rims.push_front(rim);
        self.rims.truncate(self.columns + 2);
        let (column, rim_before) = (self.blocks % self.columns, |blocks| self.rims.get(blocks));
        for_each_earlier_contact(
            column,
            self.columns,
            rim_before,
            self.rules.connectivity,
            |a, b, length| {
                if a.0.max(b.0) < first_deferred {
                } else if self.nodes[a.0 as usize].class == self.nodes[b.0 as usize].class {
                    self.joins.push((a.0, b.0));
                } else {
                    for (from, to) in
                        [(a, b), (b, a)].into_iter().filter(|(from, _)| from.0 >= first_deferred)
                    {
                        self.links.push((from.0, to.0, if self.rules.by_largest { to.1 } else { length }));
                    }
                }
            },
        );
        self.blocks += 1;
        runs
    }

    /// Makes the merges that are certain, which after the last block are all. Returns the fate of each node.
    pub fn merge(&mut self, is_complete: bool) -> Vec<Fate> {
        let (rules, mut nodes) = (self.rules, std::mem::replace(&mut self.nodes, settled_nodes(self.rules)));
        let bottoms = self.rims.iter().map(|rim| &rim[Side::Bottom as usize]);
        let exposed = bottoms.chain(self.rims.front().map(|rim| &rim[Side::Right as usize]));
        exposed
            .flatten()
            .filter(|_| !is_complete)
            .for_each(|&((node, _), _)| nodes[node as usize].open = true);
        let (count, mut groups) = (nodes.len() as u32, Groups::new(nodes));
        self.joins.drain(..).for_each(|(a, b)| groups.join(a, b));
        let links = Links::of(std::mem::take(&mut self.links), count as usize);
        groups.dissolve(&links, rules);

        let contracted = contract(&mut groups, count, &links, rules);
        self.nodes.extend(contracted.nodes);
        self.links = contracted.links;
        self.rims
            .iter_mut()
            .flatten()
            .flatten()
            .for_each(|((node, _), _)| *node = contracted.places[*node as usize]);
        let fate = |(node, place)| {
            let (root, group) = groups.group_of(node);
            if group.deferred {
                return Fate::Deferred(place);
            }
            self.stranded += u64::from(root == node && is_undersized(&group, rules));
            self.reverted |= final_class(&group).is_none();
            Fate::Settled(final_class(&group))
        };
        (0..).zip(contracted.places).map(fate).collect()
    }
}

/// Those that stand for nodata and for the settled patches of each class.
fn settled_nodes(rules: &SieveRules) -> Vec<Node> {
    let settled = |class| Node { settled: true, ..Node::new(class, Size::default(), 0) };
    [NODATA].into_iter().chain(0..rules.class_count as Cell).map(settled).collect()
}

/// Links sorted by the node that they start from.
struct Links {
    links: Vec<(u32, u32, u64)>,
    starts: Vec<usize>,
}

impl Links {
    fn of(mut links: Vec<(u32, u32, u64)>, nodes: usize) -> Self {
        links.par_sort_unstable_by_key(|&(from, ..)| from);
        let mut starts = vec![0; nodes + 1];
        links.iter().for_each(|&(from, ..)| starts[from as usize + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        Self { links, starts }
    }
}

impl Contacts for Links {
    fn for_each(&self, node: u32, mut visit: impl FnMut(u32, u64)) {
        for &(_, other, weight) in &self.links[self.starts[node as usize]..self.starts[node as usize + 1]] {
            visit(other, weight);
        }
    }
}
