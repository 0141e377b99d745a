//! A network of lines while it is edited. Each edge carries the ground that it stands for.

use broadbrush_kernels::Cell;

use crate::vector::point::Point;
use crate::vector::strokes::{Link, Strokes, heading};

/// An edge's number, and which of its two ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct End(pub u32, pub u8);

impl End {
    pub fn edge(self) -> usize {
        self.0 as usize
    }

    pub fn other(self) -> Self {
        Self(self.0, 1 - self.1)
    }
}

/// What a line runs into at a free end.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Contact {
    #[default]
    None,
    Patch,
    Nodata,
}

#[derive(Clone, Default)]
pub(super) struct Node {
    pub at: Point,
    pub ends: Vec<End>,
    pub contact: Contact,
    /// How far apart the junctions lay that it was merged from.
    pub spread: f64,
}

#[derive(Clone, Default)]
pub(super) struct Edge {
    pub nodes: [u32; 2],
    /// The points between its nodes.
    pub inner: Vec<Point>,
    /// The area of each class, in the weights of the grid.
    pub ground: Vec<(Cell, u64)>,
    /// The same ground in cells.
    pub cells: f64,
    pub is_gone: bool,
}

impl Edge {
    pub fn add_ground(&mut self, class: Cell, area: u64) {
        match self.ground.iter_mut().find(|(own, _)| *own == class) {
            Some((_, own)) => *own += area,
            None => self.ground.push((class, area)),
        }
    }

    fn inherit(&mut self, other: &Self) {
        other.ground.iter().for_each(|&(class, area)| self.add_ground(class, area));
        self.cells += other.cells;
    }
}

#[derive(Default)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

impl Graph {
    pub fn edges(&self) -> impl Iterator<Item = (usize, &Edge)> {
        self.edges.iter().enumerate().filter(|(_, edge)| !edge.is_gone)
    }

    pub fn node_at(&self, end: End) -> usize {
        self.edges[end.edge()].nodes[usize::from(end.1)] as usize
    }

    pub fn degree(&self, end: End) -> usize {
        self.nodes[self.node_at(end)].ends.len()
    }

    /// The points of an edge with its nodes, from `end` on.
    pub fn points_from(&self, end: End) -> impl Iterator<Item = Point> {
        let inner = &self.edges[end.edge()].inner;
        let between = (0..inner.len())
            .map(move |index| inner[if end.1 == 0 { index } else { inner.len() - 1 - index }]);
        let [first, last] = [end, end.other()].map(|end| self.nodes[self.node_at(end)].at);
        [first].into_iter().chain(between).chain([last])
    }

    pub fn length(&self, edge: usize) -> f64 {
        let start = self.nodes[self.edges[edge].nodes[0] as usize].at;
        self.points_from(End(edge as u32, 0))
            .fold((0.0, start), |(sum, last), at| (sum + (at - last).length(), at))
            .0
    }

    /// The mean width of an edge.
    pub fn width(&self, edge: usize) -> f64 {
        self.edges[edge].cells / (self.length(edge) + 1.0)
    }

    pub fn add_node(&mut self, at: Point) -> usize {
        self.nodes.push(Node { at, ..Node::default() });
        self.nodes.len() - 1
    }

    pub fn add_edge(&mut self, edge: Edge) {
        for (side, node) in (0..).zip(edge.nodes) {
            self.nodes[node as usize].ends.push(End(self.edges.len() as u32, side));
        }
        self.edges.push(edge);
    }

    /// Takes an edge out, with its ground.
    pub fn take(&mut self, index: usize) -> Edge {
        let edge = std::mem::replace(&mut self.edges[index], Edge { is_gone: true, ..Edge::default() });
        edge.nodes.iter().for_each(|&node| self.nodes[node as usize].ends.retain(|end| end.edge() != index));
        edge
    }

    /// Takes an edge out, and gives its ground to the one beside it that has most.
    pub fn absorb(&mut self, index: usize) {
        let edge = self.take(index);
        let beside =
            edge.nodes.iter().flat_map(|&node| &self.nodes[node as usize].ends).map(|end| end.edge());
        if let Some(heir) = beside.max_by(|&a, &b| self.edges[a].cells.total_cmp(&self.edges[b].cells)) {
            self.edges[heir].inherit(&edge);
        }
    }

    /// Moves `end` to another node.
    pub fn reattach(&mut self, end: End, node: usize) {
        let old = self.node_at(end);
        self.nodes[old].ends.retain(|&other| other != end);
        self.nodes[node].ends.push(end);
        self.edges[end.edge()].nodes[usize::from(end.1)] = node as u32;
    }

    /// Makes one edge of the two at `node`, if it has just two.
    pub fn join_at(&mut self, node: usize) {
        let &[a, b] = &self.nodes[node].ends[..] else { return };
        if a.edge() == b.edge() {
            return;
        }
        // The longer one stays, so that a chain of joins takes time in proportion to its length.
        let (long, short) = if self.edges[a.edge()].inner.len() >= self.edges[b.edge()].inner.len() {
            (a, b)
        } else {
            (b, a)
        };
        let mut added: Vec<_> = self.points_from(short).collect();
        added.pop();
        let far = self.node_at(short.other());
        let short = self.take(short.edge());
        self.reattach(long, far);
        let edge = &mut self.edges[long.edge()];
        edge.inherit(&short);
        match long.1 {
            0 => drop(edge.inner.splice(..0, added.into_iter().rev())),
            _ => edge.inner.extend(added),
        }
    }

    pub fn join_all(&mut self) {
        (0..self.nodes.len()).for_each(|node| self.join_at(node));
    }

    /// Cuts an edge at a place on its segment number `segment`. It keeps the part before. Returns the new node.
    pub fn split(&mut self, index: usize, segment: usize, at: Point) -> usize {
        let (whole, far, node) = (self.length(index), self.edges[index].nodes[1], self.add_node(at));
        let inner = self.edges[index].inner.split_off(segment);
        self.reattach(End(index as u32, 1), node);
        let share = (1.0 - self.length(index) / whole).clamp(0.0, 1.0);
        let edge = &mut self.edges[index];
        let part = |(class, area): &mut (Cell, u64)| {
            let moved = (share * *area as f64) as u64;
            *area -= moved;
            (*class, moved)
        };
        let (ground, cells) = (edge.ground.iter_mut().map(part).collect(), share * edge.cells);
        edge.cells -= cells;
        self.add_edge(Edge { nodes: [node as u32, far], inner, ground, cells, is_gone: false });
        node
    }

    /// The edges that there are, and their strokes. Directions are taken over `distance`.
    pub fn strokes(&self, distance: f64) -> (Vec<usize>, Strokes) {
        let link = |(index, edge): (usize, &Edge)| {
            let headings = [0, 1].map(|side| heading(self.points_from(End(index as u32, side)), distance));
            (index, Link { nodes: edge.nodes, headings, level: 0 })
        };
        let (edges, links): (Vec<_>, Vec<_>) = self.edges().map(link).unzip();
        (edges, Strokes::of(&links))
    }
}
