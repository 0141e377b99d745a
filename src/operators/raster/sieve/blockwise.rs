//! Sieves a map block by block, with exactly the result of sieving it whole.
//!
//! Each block makes the merges that are certain and hands on the patches that it had to defer
//! (see [`broadbrush_kernels::patches::merge`]). Those are merged in [one graph](super::deferred) and painted afterwards.

use std::ops::Range;

use broadbrush_kernels::Cell;
use broadbrush_kernels::cells::tally::Size;
use broadbrush_kernels::patches::labels::{Patches, Side};
use broadbrush_kernels::patches::lone_cells::merge_lone_cells;
use broadbrush_kernels::patches::merge::{Contacts, Groups, Node, Rules, is_undersized};
use ndarray::Array2;
use rayon::prelude::*;

use super::deferred::{DeferredPatches, Fate};
use super::rules::SieveRules;
use crate::error::Result;
use crate::raster::labelling::{Labelling, uniform_block};
use crate::raster::map::{Map, one_ahead};
use crate::raster::rect::Rect;
use crate::raster::seams::Rim;
use crate::raster::store::Store;
use crate::raster::tile::Strip;

/// What a deferred patch takes at the peak, with its links.
const NODE_BYTES: usize = 300;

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
    sieve_within(map, rules, side, crate::memory::budget() as usize / 8 / NODE_BYTES)
}

/// Merges the deferred patches whenever there are about `most_nodes` of them.
pub(super) fn sieve_within(map: &Map, rules: &SieveRules, side: usize, most_nodes: usize) -> Result<Sieved> {
    let labelling = rules.by_largest.then(|| Labelling::of(map, rules.connectivity, side)).transpose()?;
    let (store, rows) =
        (Store::new(map.grid().bounds()), map.grid().bounds().blocks(side, side).collect::<Vec<_>>());
    let (mut deferred, mut unpainted, mut limit) =
        (DeferredPatches::new(rules, rows[0].len()), Vec::new(), most_nodes);
    // On a checkerboard, every cell of a block is deferred.
    let together = (2 * most_nodes / (side * side)).max(rayon::current_num_threads());
    map.expect_another_pass();
    one_ahead(
        rows.len(),
        |row| map.strip(rows[row][0].rows()),
        |row, strip| {
            for blocks in rows[row].chunks(together) {
                let sieve = |&rect| sieve_block(map, rect, &strip, rules, labelling.as_ref(), &store);
                for remainder in blocks.par_iter().map(sieve).collect::<Result<Vec<_>>>()? {
                    unpainted.push((remainder.rect, deferred.add(remainder)));
                    if deferred.len() >= limit {
                        paint_settled(&mut unpainted, &deferred.merge(false), rules, &store)?;
                        limit = most_nodes.max(2 * deferred.len());
                    }
                }
            }
            Ok(())
        },
    )?;
    paint_settled(&mut unpainted, &deferred.merge(true), rules, &store)?;
    Ok(Sieved { cells: store, stranded: deferred.stranded, reverted: deferred.reverted })
}

/// Paints the runs of each block whose nodes have settled, and keeps the others.
fn paint_settled(
    blocks: &mut Vec<(Rect, Vec<[u32; 3]>)>,
    fates: &[Fate],
    rules: &SieveRules,
    store: &Store,
) -> Result<()> {
    blocks.par_iter_mut().try_for_each(|(rect, runs)| {
        let mut settled = Vec::new();
        runs.retain_mut(|[start, length, node]| match fates[*node as usize] {
            Fate::Settled(class) => {
                settled.push((*start as usize..(*start + *length) as usize, class));
                false
            }
            Fate::Deferred(place) => {
                *node = place;
                true
            }
        });
        runs.shrink_to_fit();
        let Some(evidence) = rules.evidence.filter(|_| settled.iter().any(|(_, class)| class.is_none()))
        else {
            let known =
                settled.into_iter().map(|(run, class)| (run, class.expect("only evidence is lacked")));
            return store.paint(*rect, &known.collect::<Vec<_>>());
        };
        let (mut cells, source) = (store.read(*rect)?, evidence.source.read(*rect)?);
        settled.into_iter().for_each(|(run, class)| paint(&mut cells, run, class, Some(&source)));
        store.write(*rect, cells.view())
    })?;
    blocks.retain(|(_, runs)| !runs.is_empty());
    Ok(())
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
pub(super) fn final_class(group: &Node) -> Option<Cell> {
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

    let Contracted { nodes, links, places } = contract(&mut groups, count, &contacts, rules);
    (remainder.nodes, remainder.links) = (nodes, links);
    for Node { first_cell, .. } in &mut remainder.nodes {
        let (row, column) = (*first_cell / rect.width as u64, *first_cell % rect.width as u64);
        *first_cell = (rect.top as u64 + row) << 32 | (rect.left as u64 + column);
    }

    let (mut classes, mut reverting) = (patches.classes().to_vec(), Vec::new());
    for (patch, &place) in (0..).zip(&places) {
        let (root, node) = groups.group_of(patch);
        if root == patch && !node.deferred && is_undersized(&node, rules) {
            remainder.stranded += 1;
            remainder.reverted |= !node.supported;
        }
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
    let place = |(patch, length): (u32, u32)| ((places[patch as usize], contacts.weight(patch, 0)), length);
    remainder.rim = sides.map(|side| side.into_iter().map(place).collect());
    store.write(rect, cells.view())?;
    Ok(remainder)
}

/// The groups that stay deferred, as a graph of their own.
pub(super) struct Contracted {
    pub nodes: Vec<Node>,
    pub links: Vec<(u32, u32, u64)>,
    /// For each of the old nodes, the one that stands for it now.
    pub places: Vec<u32>,
}

/// Contracts each of the `groups` of `count` nodes to one node.
pub(super) fn contract(
    groups: &mut Groups,
    count: u32,
    contacts: &impl Contacts,
    rules: &SieveRules,
) -> Contracted {
    let (mut nodes, mut roots, mut places) = (Vec::new(), Vec::new(), vec![0; count as usize]);
    for member in 0..count {
        match groups.group_of(member) {
            (_, node) if !node.deferred => places[member as usize] = settled_node(node.class),
            (root, node) if root == member => {
                places[root as usize] = first_deferred(rules) + nodes.len() as u32;
                nodes.push(Node { open: false, deferred: false, ..node });
                roots.push(root);
            }
            _ => {}
        }
    }
    let (mut neighbours, mut links) = (Vec::new(), Vec::new());
    for root in roots {
        groups.members(root).for_each(|member| places[member as usize] = places[root as usize]);
        groups.list_neighbours(root, contacts, rules, &mut neighbours);
        neighbours.sort_unstable_by_key(|neighbour| places[neighbour.root as usize]);
        for same in neighbours.chunk_by(|a, b| places[a.root as usize] == places[b.root as usize]) {
            let weight = same.iter().fold(0, |weight, neighbour| rules.combine(weight, neighbour.weight));
            links.push((places[root as usize], places[same[0].root as usize], weight));
        }
    }
    Contracted { nodes, links, places }
}
