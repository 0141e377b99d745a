//! Thins a map block by block, and links the middle cells of all blocks into a graph.

use std::ops::Range;

use broadbrush_kernels::cells::tally::Tally;
use broadbrush_kernels::shapes::centre_cells::{CentreCell, CentreCells, LINKS, Thinning, centre_cells};

use super::graph::{Contact, Edge, Graph};
use crate::error::Result;
use crate::operators::raster::collapse::lines::Account;
use crate::raster::areas::tally_rect;
use crate::raster::blocks::block_side;
use crate::raster::grid::Grid;
use crate::raster::labelling::BLOCK;
use crate::raster::legend::ClassSet;
use crate::raster::map::Map;
use crate::vector::point::Point;

/// The mouth of a line may be ground of any of its last so many cells.
const MOUTH_CELLS: usize = 3;

/// The graph of the ground that is `listed` `before` and not `after`, and the areas of each class.
pub(super) fn thin(
    [before, after]: [&Map; 2],
    listed: &ClassSet,
    thinning: Thinning,
) -> Result<(Graph, Vec<Account>)> {
    let (grid, halo) = (before.grid(), thinning.halo());
    let side = block_side((2 * halo, 2 * halo), 2048).max(BLOCK);
    let blocks = before.map_blocks(side, halo, |rect, earlier| {
        let window = rect.with_halo(halo);
        if !earlier.holds(rect.with_halo(1), listed) {
            return Ok((CentreCells::default(), Tally::new()));
        }
        let later = after.strip(window.rows())?;
        let tally = tally_rect(rect, earlier, &later, grid.weights(rect));
        if earlier.uniform(window).is_some_and(|class| later.uniform(window) == Some(class)) {
            return Ok((CentreCells::default(), tally));
        }
        Ok((
            centre_cells([earlier.read(window).view(), later.read(window).view()], &listed.0, thinning),
            tally,
        ))
    })?;
    let (across, mut accounts) = (blocks[0].len(), vec![Account::default(); listed.0.len()]);
    let (blocks, tallies): (Vec<_>, Vec<_>) = blocks.into_iter().flatten().unzip();
    for ((was, now), size) in tallies.into_iter().flatten().filter(|&((was, _), _)| listed.contains(was)) {
        let account = &mut accounts[usize::from(was)];
        account.before += size.area;
        account.in_patches += if listed.contains(now) { size.area } else { 0 };
    }
    let blocks = blocks.into_iter().map(|found| Block::new(found, side)).collect();
    Ok((Linker { grid, side, across, blocks, graph: Graph::default() }.link(), accounts))
}

struct Block {
    found: CentreCells,
    /// Where each row starts among the cells, and the ground of each cell among all.
    rows: Vec<u32>,
    grounds: Vec<u32>,
    /// For each cell, the links that no edge has taken yet, and its node if it has one.
    open: Vec<(u8, Option<u32>)>,
}

impl Block {
    fn new(found: CentreCells, side: usize) -> Self {
        let starts = |count: usize, keys: &mut dyn Iterator<Item = u32>| {
            let mut starts = vec![0; count + 1];
            keys.for_each(|key| starts[key as usize + 1] += 1);
            (0..count).for_each(|key| starts[key + 1] += starts[key]);
            starts
        };
        Self {
            rows: starts(
                if found.cells.is_empty() { 0 } else { side },
                &mut found.cells.iter().map(|cell| cell.at.0),
            ),
            grounds: starts(found.cells.len(), &mut found.ground.iter().map(|part| part.0)),
            open: found.cells.iter().map(|cell| (cell.links, None)).collect(),
            found,
        }
    }
}

fn span(starts: &[u32], key: usize) -> Option<Range<usize>> {
    Some(*starts.get(key)? as usize..*starts.get(key + 1)? as usize)
}

/// A block, and a middle cell of it.
type At = (usize, usize);

struct Linker<'a> {
    grid: &'a Grid,
    side: usize,
    across: usize,
    blocks: Vec<Block>,
    graph: Graph,
}

impl Linker<'_> {
    fn link(mut self) -> Graph {
        // What is left after the lines from ends and junctions are rings.
        for rings in [false, true] {
            for block in 0..self.blocks.len() {
                for at in (0..self.blocks[block].open.len()).map(|index| (block, index)) {
                    while self.blocks[block].open[at.1].0 != 0
                        && (rings || self.cell(at).links.count_ones() != 2)
                    {
                        self.follow(at);
                    }
                }
            }
        }
        self.graph
    }

    fn cell(&self, (block, index): At) -> &CentreCell {
        &self.blocks[block].found.cells[index]
    }

    /// Its row and column in the map.
    fn place(&self, at: At) -> (usize, usize) {
        let (row, column) = self.cell(at).at;
        (at.0 / self.across * self.side + row as usize, at.0 % self.across * self.side + column as usize)
    }

    fn point(&self, at: At, (down, right): (f32, f32)) -> Point {
        let (row, column) = self.place(at);
        Point::new(column as f64 + 0.5 + f64::from(right), row as f64 + 0.5 + f64::from(down))
    }

    fn neighbour(&self, at: At, link: usize) -> Option<At> {
        let ((row, column), (down, right)) = (self.place(at), LINKS[link]);
        let (row, column) =
            (row.checked_add_signed(down as isize)?, column.checked_add_signed(right as isize)?);
        let number = row / self.side * self.across + column / self.side;
        let block = self.blocks.get(number)?;
        let cells = span(&block.rows, row % self.side)?;
        let index = block.found.cells[cells.clone()]
            .binary_search_by_key(&(column % self.side), |cell| cell.at.1 as usize);
        Some((number, cells.start + index.ok()?))
    }

    /// Adds the edge that leaves `start` by its first open link.
    fn follow(&mut self, start: At) {
        let mut way = vec![start];
        while let Some(&at) =
            way.last().filter(|&&at| way.len() == 1 || (at != start && self.cell(at).links.count_ones() == 2))
        {
            let open = &mut self.blocks[at.0].open[at.1].0;
            let link = open.trailing_zeros() as usize;
            *open &= open.wrapping_sub(1);
            let Some(next) = (link < 8).then(|| self.neighbour(at, link)).flatten() else { break };
            self.blocks[next.0].open[next.1].0 &= !(1 << ((link + 4) % 8));
            way.push(next);
        }
        let [_, inner @ .., _] = &way[..] else { return };
        let mut edge = Edge {
            inner: inner.iter().map(|&at| self.point(at, self.cell(at).middle)).collect(),
            ..Edge::default()
        };
        inner.iter().for_each(|&at| self.give_ground(at, &mut edge));
        edge.nodes[0] = self.node(way.iter().copied(), way.len(), &mut edge);
        edge.nodes[1] = self.node(way.iter().rev().copied(), way.len(), &mut edge);
        self.graph.add_edge(edge);
    }

    fn give_ground(&self, at: At, edge: &mut Edge) {
        let (block, row) = (&self.blocks[at.0], self.place(at).0);
        let weight = self.grid.weights(self.grid.bounds())[row];
        for &(_, class, cells) in &block.found.ground[span(&block.grounds, at.1).unwrap_or_default()] {
            edge.add_ground(class, u64::from(cells) * weight);
            edge.cells += f64::from(cells);
        }
    }

    /// The node of the first cell of `way`, which has `length`. If it is new, `edge` gets its ground.
    fn node(&mut self, way: impl Iterator<Item = At> + Clone, length: usize, edge: &mut Edge) -> u32 {
        let at = way.clone().next().expect("a way has two ends");
        if let Some(node) = self.blocks[at.0].open[at.1].1 {
            return node;
        }
        self.give_ground(at, edge);
        let mouth = |contact: Contact, of: fn(&CentreCell) -> Option<(f32, f32)>| {
            let near = way.clone().take(MOUTH_CELLS.min(length / 2));
            let places: Vec<_> = near.filter_map(|at| Some(self.point(at, of(self.cell(at))?))).collect();
            let sum = places
                .iter()
                .copied()
                .reduce(|a, b| a + b)
                .filter(|_| self.cell(at).links.count_ones() == 1)?;
            Some((contact, sum * (places.len() as f64).recip()))
        };
        let (contact, place) = mouth(Contact::Patch, |cell| cell.at_patch)
            .or_else(|| mouth(Contact::Nodata, |cell| cell.at_nodata))
            .unwrap_or((Contact::None, self.point(at, self.cell(at).middle)));
        let node = self.graph.add_node(place);
        self.graph.nodes[node].contact = contact;
        self.blocks[at.0].open[at.1].1 = Some(node as u32);
        node as u32
    }
}
