//! Merges undersized patches into their neighbours, smallest first.
//!
//! The same procedure runs twice for a tiled map. Within a block, a patch that reaches the block's
//! edge may be larger than it looks, so when its turn comes it is *deferred*, and so is every
//! patch whose turn comes while it touches a deferred one. All other merges are certain: they
//! depend only on neighbours whose own turn comes later. The deferred patches of all blocks then
//! form one small graph, and merging that gives exactly the result of merging the whole map.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::Cell;
use crate::cells::simd::Isa;
use crate::cells::tally::Size;
use crate::patches::labels::Patches;
use crate::patches::union_find::UnionFind;

/// A patch, or a group of patches that have merged.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct Node {
    /// Its class.
    pub class: Cell,
    /// Its size.
    pub size: Size,
    /// The position of its first cell, which orders patches of equal size.
    pub first_cell: u64,
    /// It may go on beyond the block.
    pub open: bool,
    /// It stays whatever its size, and so does whatever joins it.
    pub settled: bool,
    /// It holds evidence of its class. Without any, it merges whatever its size.
    pub supported: bool,
    /// It is undersized as far as the block shows, and waits for the whole map.
    pub deferred: bool,
}

impl Node {
    /// A closed and supported node.
    pub fn new(class: Cell, size: Size, first_cell: u64) -> Self {
        Self { class, size, first_cell, open: false, settled: false, supported: true, deferred: false }
    }

    /// A node for each of `patches`, given the weight of a cell in each row.
    pub fn of_patches(patches: &Patches, weights: &[u64]) -> Vec<Self> {
        let describe = |((patch, &class), size)| Self::new(class, size, patches.first_cell(patch) as u64);
        (0..).zip(patches.classes()).zip(patches.sizes(weights)).map(describe).collect()
    }
}

/// Which nodes touch.
pub trait Contacts {
    /// Visits each neighbour of an original `node` with the weight of the contact.
    fn for_each(&self, node: u32, visit: impl FnMut(u32, u64));
}

impl Contacts for Patches {
    #[inline(always)]
    fn for_each(&self, node: u32, visit: impl FnMut(u32, u64)) {
        self.for_each_neighbour(node, visit);
    }
}

/// What merges, and into what.
pub trait Rules {
    /// The least area for a patch of `class`.
    fn min_area(&self, class: Cell) -> u64;
    /// Whether `class` neither gives nor takes cells.
    fn is_fixed(&self, class: Cell) -> bool;
    /// How well `to` suits a patch of `from`. This counts before the weight of their contacts.
    fn affinity(&self, _from: Cell, _to: Cell) -> i64 {
        0
    }
    /// The weight of two contacts with one class, taken together.
    fn combine(&self, a: u64, b: u64) -> u64 {
        a + b
    }
}

/// Nodes, and the groups into which they have merged.
pub struct Groups {
    /// A group is described by the node at its root.
    nodes: Vec<Node>,
    sets: UnionFind,
    /// The members of each group form a ring.
    next_member: Vec<u32>,
}

impl Groups {
    /// Each node in a group of its own.
    pub fn new(nodes: Vec<Node>) -> Self {
        Self { sets: UnionFind::new(nodes.len()), next_member: (0..nodes.len() as u32).collect(), nodes }
    }

    /// The root of the group that holds `node`, and the group's description.
    #[inline(always)]
    pub fn group_of(&mut self, node: u32) -> (u32, Node) {
        let root = self.sets.find(node);
        (root, self.nodes[root as usize])
    }

    /// The nodes of the group that holds `node`.
    pub fn members(&self, node: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(node), move |&member| {
            Some(self.next_member[member as usize]).filter(|&next| next != node)
        })
    }

    /// Unites the groups of `node` and `host` under the class of `host`.
    #[inline(always)]
    pub fn join(&mut self, node: u32, host: u32) {
        let ((guest_root, guest), (host_root, _)) = (self.group_of(node), self.group_of(host));
        if guest_root != host_root {
            let host = &mut self.nodes[host_root as usize];
            host.size += guest.size;
            host.first_cell = host.first_cell.min(guest.first_cell);
            host.open |= guest.open;
            host.settled |= guest.settled;
            host.supported |= guest.supported;
            self.sets.link(guest_root, host_root);
            self.next_member.swap(guest_root as usize, host_root as usize);
        }
    }

    /// Lets each undersized group in turn take the class that suits it best; among equals, the
    /// lowest. Groups go in the order of their number of cells, then of their first cell.
    pub fn dissolve(&mut self, contacts: &impl Contacts, rules: &impl Rules) {
        let turn = |root: u32, node: &Node| (node.size.cells, node.first_cell, root);
        let roots = (0..).zip(&self.nodes).filter(|&(root, _)| self.sets.is_root(root));
        let mut waiting: Vec<_> = roots
            .filter(|(_, node)| is_undersized(node, rules))
            .map(|(root, node)| turn(root, node))
            .collect();
        sort_last_first(&mut waiting);
        let mut grown = BinaryHeap::new();
        let (mut neighbours, mut weights) = (Vec::new(), Vec::new());
        Isa::best().run(
            #[inline(always)]
            || loop {
                let next = match (waiting.last(), grown.peek()) {
                    (Some(first), Some(Reverse(other))) if first < other => waiting.pop(),
                    (_, Some(_)) => grown.pop().map(|Reverse(turn)| turn),
                    (_, None) => waiting.pop(),
                };
                let Some((cells, _, root)) = next else { break };
                let node = self.nodes[root as usize];
                if !self.sets.is_root(root) || node.size.cells != cells || node.settled {
                    continue;
                }
                if node.open || !self.list_neighbours(root, contacts, rules, &mut neighbours) {
                    self.nodes[root as usize].deferred = true;
                    continue;
                }
                let Some(class) = choose(node.class, &neighbours, rules, &mut weights) else { continue };
                // Its evidence was for the class that it gives up.
                self.nodes[root as usize].supported = false;
                for neighbour in neighbours.iter().filter(|neighbour| neighbour.class == class) {
                    self.join(root, neighbour.root);
                }
                let (root, node) = self.group_of(root);
                if is_undersized(&node, rules) {
                    grown.push(Reverse(turn(root, &node)));
                }
            },
        );
    }

    /// Lists the contacts of the group at `root` with others that could take it. Returns false
    /// if one of them is deferred.
    #[inline(always)]
    pub fn list_neighbours(
        &mut self,
        root: u32,
        contacts: &impl Contacts,
        rules: &impl Rules,
        neighbours: &mut Vec<Neighbour>,
    ) -> bool {
        neighbours.clear();
        let (mut member, mut certain) = (root, true);
        loop {
            contacts.for_each(
                member,
                #[inline(always)]
                |other, weight| {
                    let other = self.sets.find(other);
                    let Node { class, deferred, .. } = self.nodes[other as usize];
                    if other != root && !rules.is_fixed(class) {
                        certain &= !deferred;
                        match neighbours.last_mut() {
                            Some(last) if last.root == other => {
                                last.weight = rules.combine(last.weight, weight)
                            }
                            _ => neighbours.push(Neighbour { root: other, class, weight }),
                        }
                    }
                },
            );
            member = self.next_member[member as usize];
            if member == root {
                return certain;
            }
        }
    }
}

/// Sorts turns so that the first is at the end. Those of a block come in the order of their first
/// cells and are mostly tiny, so dealing them out by size leaves the sort little to do.
fn sort_last_first(turns: &mut Vec<(u64, u64, u32)>) {
    const SIZES: usize = 256;
    let pile = |cells: u64| cells.min(SIZES as u64 - 1) as usize;
    let mut ends = [0; SIZES + 1];
    turns.iter().for_each(|&(cells, ..)| ends[pile(cells)] += 1);
    (0..SIZES).rev().for_each(|size| ends[size] += ends[size + 1]);
    let mut dealt = vec![(0, 0, 0); turns.len()];
    for &turn in turns.iter() {
        ends[pile(turn.0)] -= 1;
        dealt[ends[pile(turn.0)]] = turn;
    }
    dealt.sort_by_key(|&(cells, first_cell, _)| Reverse((cells, first_cell)));
    *turns = dealt;
}

/// A contact with another group.
#[derive(Clone, Copy, Debug)]
pub struct Neighbour {
    /// The root of that group.
    pub root: u32,
    /// Its class.
    pub class: Cell,
    /// The weight of the contact.
    pub weight: u64,
}

/// Whether `node` must merge, if it can.
#[inline(always)]
pub fn is_undersized(node: &Node, rules: &impl Rules) -> bool {
    !node.settled
        && !rules.is_fixed(node.class)
        && (node.size.area < rules.min_area(node.class) || !node.supported)
}

#[inline(always)]
fn choose(
    from: Cell,
    neighbours: &[Neighbour],
    rules: &impl Rules,
    weights: &mut Vec<(Cell, u64)>,
) -> Option<Cell> {
    weights.clear();
    for neighbour in neighbours {
        match weights.iter_mut().find(|(class, _)| *class == neighbour.class) {
            Some((_, weight)) => *weight = rules.combine(*weight, neighbour.weight),
            None => weights.push((neighbour.class, neighbour.weight)),
        }
    }
    let merit = |&&(class, weight): &&(Cell, u64)| (rules.affinity(from, class), weight, Reverse(class));
    weights.iter().max_by_key(merit).map(|&(class, _)| class)
}
