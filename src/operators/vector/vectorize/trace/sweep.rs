//! Visits cell corners in reading order, finishing arcs and labelling the patches beside them.

use broadbrush_kernels::patches::union_find::UnionFind;
use broadbrush_kernels::{Cell, NODATA};

use super::chains::{Chains, Exit, Finished};
use super::corners::Corner;
use crate::vector::arcs::{Arc, Arcs, HalfArc};

/// The label of nodata, and of what lies beyond the map.
pub(super) const NO_PATCH: u32 = u32::MAX;

/// How the arcs meet, and what lies beside them.
#[derive(Default)]
pub(super) struct Graph {
    /// For each exit, the half-arc that leaves by it.
    pub leaving: Vec<HalfArc>,
    /// For each half-arc, the exit by which its ring goes on.
    pub onward: Vec<u32>,
    /// For each half-arc, the label on its right.
    pub labels: Vec<u32>,
    /// Where two cells of a class touch only at a corner: the exit that has one of them on its
    /// right. The exit two further on has the other.
    pub pinches: Vec<u32>,
    /// The labels that belong to one patch.
    pub patches: UnionFind,
    pub class_of_label: Vec<Cell>,
}

/// A boundary that runs down from the row above.
#[derive(Clone, Copy, Default)]
struct Descending {
    loose_end: u32,
    label_to_east: u32,
}

pub(super) struct Sweep {
    /// The first and the last row of corners.
    frame: [u32; 2],
    width: u32,
    /// By column.
    descending: Vec<Descending>,
    /// The loose end of the boundary that runs east from the last corner.
    eastward: u32,
    chains: Chains,
    finished: Arc,
    arcs: Arcs,
    /// Those that end in one of these two rows.
    on_frame: Vec<usize>,
    graph: Graph,
}

impl Sweep {
    pub fn new(rows: std::ops::Range<usize>, width: usize) -> Self {
        Self {
            frame: [rows.start as u32, rows.end as u32],
            on_frame: Vec::new(),
            width: width as u32,
            descending: vec![Descending::default(); width + 1],
            eastward: 0,
            chains: Chains::default(),
            finished: Arc::default(),
            arcs: Arcs::default(),
            graph: Graph::default(),
        }
    }

    /// Whether another row might need more numbers than 32 bits hold.
    pub fn is_full(&self) -> bool {
        let used = self.graph.leaving.len().max(self.graph.class_of_label.len()).max(self.chains.capacity());
        used as u64 + 4 * self.descending.len() as u64 >= u64::from(u32::MAX)
    }

    pub fn finish(self) -> (Arcs, Graph, Vec<usize>) {
        (self.arcs, self.graph, self.on_frame)
    }

    pub fn visit_row<'a>(&mut self, row: u32, corners: impl Iterator<Item = &'a Corner>) {
        let (mut above, mut below) = (NO_PATCH, NO_PATCH);
        corners.for_each(|corner| {
            let [nw, ne, sw, se] = corner.cells;
            let edges @ [north, east, south, west] = [nw != ne, ne != se, sw != se, nw != sw];
            let (above_west, below_west) = (above, below);
            let descending = &mut self.descending[corner.column as usize];
            if north {
                above = descending.label_to_east;
            }
            if south {
                below = if east { self.graph.new_label(se) } else { above };
                descending.label_to_east = below;
            } else if !east && above != below {
                self.graph.patches.union(above, below);
            }
            if east || west {
                let labels = [above, below, below_west, above_west];
                let on_frame = self.frame.contains(&row) || corner.column == 0 || corner.column == self.width;
                match on_frame || (north && south) || (east && west) {
                    true => self.visit_node(corner, row, edges, labels),
                    false => self.visit_bend(corner.column, row, edges, labels),
                }
            }
        });
    }

    /// `edges` tells which boundaries leave to the north, east, south and west, and `labels` what
    /// each would have on its right.
    fn visit_node(&mut self, corner: &Corner, row: u32, edges: [bool; 4], labels: [u32; 4]) {
        let first = self.graph.leaving.len() as u32;
        let count = edges.iter().filter(|&&edge| edge).count() as u32;
        self.graph.leaving.resize((first + count) as usize, HalfArc::default());
        if count == 4 {
            let [nw, ne, sw, se] = corner.cells;
            self.graph.pinches.extend((ne == sw && ne != NODATA).then_some(first));
            self.graph.pinches.extend((nw == se && nw != NODATA).then_some(first + 1));
        }
        // The exits to the north and west take the loose ends that those to the south and east replace.
        let arriving =
            [Some(self.descending[corner.column as usize].loose_end), None, None, Some(self.eastward)];
        let mut onward = first + count - 1;
        for (number, direction) in (first..).zip((0..4).filter(|&direction| edges[direction])) {
            let link = self.chains.start(
                corner.column,
                row,
                Some(Exit { number, onward, label: labels[direction] }),
            );
            match arriving[direction] {
                Some(loose_end) => self.join(loose_end, link, labels),
                None if direction == 1 => self.eastward = link,
                None => self.descending[corner.column as usize].loose_end = link,
            }
            onward = number;
        }
    }

    fn visit_bend(&mut self, column: u32, row: u32, [north, east, ..]: [bool; 4], labels: [u32; 4]) {
        let link = self.chains.start(column, row, None);
        match east {
            true => self.eastward = link,
            false => self.join(self.eastward, link, labels),
        }
        match north {
            true => self.join(self.descending[column as usize].loose_end, link, labels),
            false => self.descending[column as usize].loose_end = link,
        }
    }

    #[inline(always)]
    fn join(&mut self, loose_end: u32, link: u32, labels: [u32; 4]) {
        if let Some(finished) = self.chains.join(loose_end, link, &mut self.finished.points) {
            self.add_arc(finished, labels);
        }
    }

    fn add_arc(&mut self, finished: Finished, [_, south_east, _, north_west]: [u32; 4]) {
        self.finished.is_island = matches!(finished, Finished::Island);
        let points = &self.finished.points;
        if [points[0], points[points.len() - 1]].iter().any(|end| self.frame.contains(&(end.y as u32))) {
            self.on_frame.push(self.arcs.len());
        }
        self.arcs.push(&self.finished);
        let [start, end] = match finished {
            Finished::BetweenNodes(exits) => exits,
            // An island closes at its lower right corner and sets out westward from there.
            Finished::Island => {
                let first = self.graph.leaving.len() as u32;
                self.graph.leaving.extend([HalfArc::default(); 2]);
                [
                    Exit { number: first, onward: first + 1, label: north_west },
                    Exit { number: first + 1, onward: first, label: south_east },
                ]
            }
        };
        for (from, to) in [(start, end), (end, start)] {
            self.graph.leaving[from.number as usize] = HalfArc(self.graph.onward.len() as u32);
            self.graph.onward.push(to.onward);
            self.graph.labels.push(from.label);
        }
    }
}

impl Graph {
    fn new_label(&mut self, class: Cell) -> u32 {
        if class == NODATA {
            return NO_PATCH;
        }
        self.class_of_label.push(class);
        self.patches.push()
    }
}
