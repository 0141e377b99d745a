//! Sieves a map block by block, with exactly the result of sieving it whole.
//!
//! Each block makes the merges that are certain and hands on the patches that it had to defer
//! (see [`broadbrush_kernels::patches::merge`]). Those are merged in one graph and painted afterwards.

use std::ops::Range;

use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::patches::labels::{Patches, Side};
use broadbrush_kernels::patches::lone_cells::merge_lone_cells;
use broadbrush_kernels::patches::merge::{Contacts, Groups, Node, Rules, is_undersized};
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;
use rayon::prelude::*;

use super::rules::SieveRules;
use crate::error::Result;
use crate::raster::labelling::{Labelling, uniform_block};
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::seams::{Rim, for_each_contact};
use crate::raster::store::Store;
use crate::raster::tile::Strip;

pub(crate) struct Sieved<C = Store> {
    pub cells: C,
    /// The undersized patches that had nothing to join.
    pub stranded: u64,
    /// Whether a patch without evidence had nothing to join, and went back to the source's cells.
    pub reverted: bool,
}

/// In the graph of deferred patches, the first nodes stand for nodata and for all settled patches
/// of each class, and the deferred ones follow. Within a block, these are counted from here.
pub(crate) fn first_deferred(rules: &SieveRules) -> u32 {
    rules.class_count as u32 + 1
}

fn settled_node(class: Cell) -> u32 {
    class.wrapping_add(1).into()
}

/// What a block leaves to be decided.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Remainder {
    pub(crate) rect: Rect,
    pub(crate) nodes: Vec<Node>,
    /// From a deferred node to any node, with the weight of the contact.
    pub(crate) links: Vec<(u32, u32, u64)>,
    /// The cells of deferred nodes: first cell, number of cells, node.
    pub(crate) runs: Vec<[u32; 3]>,
    /// Each node with the weight of a contact with it, where that does not depend on the length.
    pub(crate) rim: Rim<(u32, u64)>,
    pub(crate) stranded: u64,
    pub(crate) reverted: bool,
}

pub(crate) fn sieve_in_blocks(map: &Map, rules: &SieveRules, side: usize) -> Result<Sieved> {
    let labelling = rules.by_largest.then(|| Labelling::of(map, rules.connectivity, side)).transpose()?;
    let store = Store::new(map.grid().bounds());
    let mut blocks = map.map_blocks(side, 0, |rect, strip| {
        sieve_block(map, rect, strip, rules, labelling.as_ref(), &store)
    })?;
    let (classes, stranded) = merge_remainders(&mut blocks, rules);
    let reverted = classes.contains(&None) || blocks.iter().flatten().any(|block| block.reverted);
    let blocks: Vec<_> = blocks.into_iter().flatten().filter(|block| !block.runs.is_empty()).collect();
    blocks.into_par_iter().try_for_each(|block| {
        let mut cells = store.read(block.rect)?;
        let source = rules
            .evidence
            .filter(|_| reverted)
            .map(|evidence| evidence.source.read(block.rect))
            .transpose()?;
        for [start, length, node] in block.runs {
            paint(
                &mut cells,
                start as usize..(start + length) as usize,
                classes[node as usize],
                source.as_ref(),
            );
        }
        store.write(block.rect, cells.view())
    })?;
    Ok(Sieved { cells: store, stranded, reverted })
}

/// Gives the cells of `run` a class, or without one what they have in the source.
#[inline]
pub(crate) fn paint(
    cells: &mut Array2<Cell>,
    run: Range<usize>,
    class: Option<Cell>,
    source: Option<&Array2<Cell>>,
) {
    let cells = &mut cells.as_slice_mut().expect("standard layout")[run.clone()];
    match class {
        Some(class) => cells.fill(class),
        None => cells.copy_from_slice(
            &source.and_then(|source| source.as_slice()).expect("only evidence is lacked")[run],
        ),
    }
}

/// The class that a group ends with, unless it has no evidence for it.
fn final_class(group: &Node) -> Option<Cell> {
    (group.supported || group.settled).then_some(group.class)
}

struct BlockContacts<'a> {
    patches: &'a Patches,
    whole_sizes: Option<Vec<Size>>,
}

impl BlockContacts<'_> {
    fn weight(&self, patch: u32, length: u64) -> u64 {
        self.whole_sizes.as_ref().map_or(length, |sizes| sizes[patch as usize].area)
    }
}

impl Contacts for BlockContacts<'_> {
    #[inline(always)]
    fn for_each(&self, node: u32, mut visit: impl FnMut(u32, u64)) {
        self.patches.for_each_neighbour(
            node,
            #[inline(always)]
            |other, length| visit(other, self.weight(other, length)),
        );
    }
}

pub(crate) fn sieve_block(
    map: &Map,
    rect: Rect,
    strip: &Strip,
    rules: &SieveRules,
    labelling: Option<&Labelling>,
    store: &Store,
) -> Result<Remainder> {
    let weights = map.grid().weights(rect);
    let mut remainder = Remainder {
        rect,
        nodes: vec![],
        links: vec![],
        runs: vec![],
        rim: Rim::default(),
        stranded: 0,
        reverted: false,
    };
    if let Some(class) = strip.uniform(rect) {
        let (size, rim) = uniform_block(
            rect,
            weights,
            (
                settled_node(class),
                labelling.map_or(0, |labelling| labelling.patch_of_uniform(rect).size.area),
            ),
        );
        let is_supported = rules.evidence.map_or(Ok(true), |evidence| evidence.shows(rect, class))?;
        if rules.is_fixed(class) || (size.area >= rules.min_area(class) && is_supported) {
            store.fill(rect, class)?;
            return Ok(Remainder { rim, ..remainder });
        }
    }
    let mut cells = strip.read(rect);
    if rules.merges_lone_cells_plainly(weights) {
        merge_lone_cells(&mut cells);
    }
    let patches = Patches::new(cells.view(), rules.connectivity.kernel());
    let sides = Side::ALL.map(|side| patches.side(side));
    let contacts = BlockContacts {
        patches: &patches,
        whole_sizes: labelling.map(|labelling| labelling.sizes(rect, &patches, weights)),
    };
    let mut nodes = Node::of_patches(&patches, weights);
    let source =
        rules.evidence.map(|evidence| evidence.weigh(rect, &cells, &patches, &mut nodes)).transpose()?;
    sides.iter().flatten().for_each(|&(patch, _)| nodes[patch as usize].open = true);
    let count = nodes.len() as u32;
    let mut groups = Groups::new(nodes);
    groups.dissolve(&contacts, rules);

    // The node that stands for each group in the graph of deferred patches.
    let mut places = vec![0; count as usize];
    let mut deferred_roots = Vec::new();
    for patch in 0..count {
        let (root, node) = groups.group_of(patch);
        if root != patch {
            continue;
        }
        places[root as usize] = if node.deferred {
            first_deferred(rules) + deferred_roots.len() as u32
        } else {
            settled_node(node.class)
        };
        if node.deferred {
            let (row, column) = (node.first_cell / rect.width as u64, node.first_cell % rect.width as u64);
            let first_cell = (rect.top as u64 + row) << 32 | (rect.left as u64 + column);
            remainder.nodes.push(Node { first_cell, open: false, deferred: false, ..node });
            deferred_roots.push(root);
        } else if is_undersized(&node, rules) {
            remainder.stranded += 1;
            remainder.reverted |= !node.supported;
        }
    }
    let (mut classes, mut reverting) = (patches.classes().to_vec(), Vec::new());
    for patch in 0..count {
        let (root, node) = groups.group_of(patch);
        let place = places[root as usize];
        places[patch as usize] = place;
        if node.deferred {
            remainder
                .runs
                .extend(patches.runs_of(patch).map(|run| [run.start as u32, run.len() as u32, place]));
        } else if let Some(class) = final_class(&node) {
            classes[patch as usize] = class;
        } else {
            reverting.extend(patches.runs_of(patch));
        }
    }
    patches.paint(cells.as_slice_mut().expect("standard layout"), |patch| classes[patch as usize]);
    reverting.into_iter().for_each(|run| paint(&mut cells, run, None, source.as_ref()));
    let mut neighbours = Vec::new();
    for root in deferred_roots {
        groups.list_neighbours(root, &contacts, rules, &mut neighbours);
        neighbours.sort_unstable_by_key(|neighbour| places[neighbour.root as usize]);
        for same in neighbours.chunk_by(|a, b| places[a.root as usize] == places[b.root as usize]) {
            let weight = same.iter().fold(0, |weight, neighbour| rules.combine(weight, neighbour.weight));
            remainder.links.push((places[root as usize], places[same[0].root as usize], weight));
        }
    }
    let place = |(patch, length): (u32, u32)| ((places[patch as usize], contacts.weight(patch, 0)), length);
    remainder.rim = sides.map(|side| side.into_iter().map(place).collect());
    store.write(rect, cells.view())?;
    Ok(remainder)
}

/// Links sorted by the node that they start from.
struct Links {
    links: Vec<(u32, u32, u64)>,
    starts: Vec<usize>,
}

impl Contacts for Links {
    fn for_each(&self, node: u32, mut visit: impl FnMut(u32, u64)) {
        for &(_, other, weight) in &self.links[self.starts[node as usize]..self.starts[node as usize + 1]] {
            visit(other, weight);
        }
    }
}

/// Returns the final class of each node, and the number of patches that stay undersized.
pub(crate) fn merge_remainders(
    blocks: &mut [Vec<Remainder>],
    rules: &SieveRules,
) -> (Vec<Option<Cell>>, u64) {
    let settled = |class| Node { settled: true, ..Node::new(class, Size::default(), 0) };
    let mut nodes: Vec<Node> =
        [NODATA].into_iter().chain(0..rules.class_count as Cell).map(settled).collect();
    let first_deferred = first_deferred(rules);
    let (mut links, mut stranded) = (Vec::new(), 0);
    for block in blocks.iter_mut().flatten() {
        let shift = nodes.len() as u32 - first_deferred;
        let global = |node: u32| if node < first_deferred { node } else { node + shift };
        nodes.extend(std::mem::take(&mut block.nodes));
        links.extend(
            std::mem::take(&mut block.links)
                .into_iter()
                .map(|(from, to, weight)| (global(from), global(to), weight)),
        );
        block.runs.iter_mut().for_each(|run| run[2] = global(run[2]));
        block.rim.iter_mut().flatten().for_each(|((node, _), _)| *node = global(*node));
        stranded += block.stranded;
    }
    let count = nodes.len() as u32;
    let mut groups = Groups::new(nodes);
    let shape = (blocks.len(), blocks[0].len());
    for_each_contact(
        shape,
        |row, column| &blocks[row][column].rim,
        rules.connectivity,
        |a, b, length| {
            if a.0.max(b.0) < first_deferred {
            } else if groups.group_of(a.0).1.class == groups.group_of(b.0).1.class {
                groups.join(a.0, b.0);
            } else {
                for (from, to) in [(a, b), (b, a)].into_iter().filter(|(from, _)| from.0 >= first_deferred) {
                    links.push((from.0, to.0, if rules.by_largest { to.1 } else { length }));
                }
            }
        },
    );
    links.par_sort_unstable_by_key(|&(from, ..)| from);
    let mut starts = vec![0; count as usize + 1];
    links.iter().for_each(|&(from, ..)| starts[from as usize + 1] += 1);
    (0..count as usize).for_each(|node| starts[node + 1] += starts[node]);
    groups.dissolve(&Links { links, starts }, rules);

    let mut classes = Vec::with_capacity(count as usize);
    for node in 0..count {
        let (root, group) = groups.group_of(node);
        stranded += u64::from(root == node && is_undersized(&group, rules));
        classes.push(final_class(&group));
    }
    (classes, stranded)
}
