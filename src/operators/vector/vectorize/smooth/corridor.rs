//! The space in which an arc may move.
//!
//! Each cell edge of the arc has a *gate*: the line between the centres of the cells on its two
//! sides. Each cell corner on the arc has a *room*: the square between the four centres around it.
//! At a node the room is only the triangle between the node and its gate.
//!
//! ```text
//!     o       o       o      o  cell centre
//!           . :       :      :  gate, also ...
//!         N---:---+---:--    N  node, with its triangle
//!           ' :       :      +  cell corner, in its square room
//!     o       o       o
//! ```
//!
//! No two arcs share a room. So lines that pass their own gates in order, and do not cross
//! themselves within a room, cross nothing, and leave every centre on its old side.

use std::collections::VecDeque;

use crate::vector::arcs::{Arc, QUANTUM, snapped_to};
use crate::vector::point::Point;

/// How far from the middle of a gate a line may pass. The cell centres are at 0.5.
pub(super) const REACH: f64 = 0.5 - 1.0 / 512.0;
/// No vertex comes nearer to a node than this.
const NODE_CLEARANCE: f64 = 0.125;

/// Why a vertex may or may not move.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// An end of the arc, or another point that must stay.
    Node,
    /// A corner between two straight sides, and not a stair.
    TrueCorner,
    Free,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Vertex {
    pub at: Point,
    /// A room includes the gate by which it is entered.
    pub room: usize,
    pub role: Role,
    /// The area that the polygon on the right has lost near here.
    pub debt: f64,
}

/// The vertices of an arc. An island's first is not repeated.
pub(super) type Path = VecDeque<Vertex>;

/// The vertex at `index` between its neighbours, going round the ends.
#[inline]
pub(super) fn bend(path: &Path, index: usize) -> [Vertex; 3] {
    let after = if index + 1 == path.len() { 0 } else { index + 1 };
    [path[index.checked_sub(1).unwrap_or(path.len() - 1)], path[index], path[after]]
}

/// The direction and the number of cell edges of a straight side.
#[inline]
pub(super) fn run(from: Point, to: Point) -> (Point, usize) {
    let sign = |value: f64| f64::from(i8::from(value > 0.0) - i8::from(value < 0.0));
    let direction = Point::new(sign(to.x - from.x), sign(to.y - from.y));
    (direction, direction.dot(to - from) as usize)
}

#[derive(Clone, Copy)]
struct Room {
    middle: Point,
    /// The direction of the edge that leaves it; none at the last node.
    out: Point,
}

#[derive(Default)]
pub(super) struct Corridor {
    rooms: Vec<Room>,
    is_island: bool,
    /// Vertices lie on multiples of this, if not of the finest quantum.
    pub quantum: Option<f64>,
}

impl Corridor {
    /// Becomes the corridor of an arc that runs along cell edges.
    pub fn follow(&mut self, arc: &Arc) {
        self.rooms.clear();
        self.is_island = arc.is_island;
        for side in arc.points.windows(2) {
            let (out, length) = run(side[0], side[1]);
            self.rooms
                .extend((0..length as u32).map(|step| Room { middle: side[0] + out * f64::from(step), out }));
        }
        if !arc.is_island {
            self.rooms.push(Room { middle: arc.points[arc.points.len() - 1], out: Point::default() });
        }
    }

    /// A free vertex as near to `at` as one can be, in the room of `old` or another between those of its neighbours.
    #[inline]
    pub fn place(&self, at: Point, [before, old, after]: [&Vertex; 3]) -> Option<Vertex> {
        let at = snapped_to(at, self.quantum.unwrap_or(QUANTUM));
        let (mut back, mut ahead) = (old.room, old.room);
        let room = loop {
            if self.holds(ahead, at) {
                break ahead;
            } else if back != ahead && self.holds(back, at) {
                break back;
            } else if back == before.room && ahead == after.room {
                return None;
            }
            back = if back == before.room { back } else { self.previous(back) };
            ahead = if ahead == after.room { ahead } else { self.next(ahead) };
        };
        Some(Vertex { at, room, role: Role::Free, debt: 0.0 })
    }

    /// Whether a straight link between two vertices stays in the corridor and advances along it.
    #[inline]
    pub fn admits(&self, from: &Vertex, to: &Vertex) -> bool {
        let link = to.at - from.at;
        if from.room == to.room {
            return self.advances(from, link);
        }
        let mut room = from.room;
        while room != to.room {
            let Room { middle, out } = self.rooms[room];
            let headway = link.dot(out);
            if headway <= 0.0 || link.cross(middle + out * 0.5 - from.at).abs() > REACH * headway {
                return false;
            }
            room = self.next(room);
        }
        true
    }

    fn next(&self, room: usize) -> usize {
        if room + 1 == self.rooms.len() { 0 } else { room + 1 }
    }

    fn previous(&self, room: usize) -> usize {
        room.checked_sub(1).unwrap_or(self.rooms.len() - 1)
    }

    #[inline]
    fn holds(&self, room: usize, point: Point) -> bool {
        let offset = point - self.rooms[room].middle;
        let (to_entry, to_exit) = (self.rooms[self.previous(room)].out * -1.0, self.rooms[room].out);
        if offset.x.abs() > 0.5 || offset.y.abs() > 0.5 || offset.dot(to_exit) == 0.5 {
            return false;
        }
        if !self.is_island && (room == 0 || room + 1 == self.rooms.len()) {
            let to_gate = to_entry + to_exit;
            let along = offset.dot(to_gate);
            return along >= NODE_CLEARANCE && offset.cross(to_gate).abs() <= 2.0 * REACH * along;
        }
        let faces = |to_gate: Point| offset.dot(to_gate) >= -REACH && offset.cross(to_gate).abs() <= REACH;
        faces(to_entry) || faces(to_exit)
    }

    /// A line cannot cross itself in a room while it heads from one gate toward the other. Where
    /// the arc turns, that is round the cell centre at which the two gates meet.
    fn advances(&self, from: &Vertex, link: Point) -> bool {
        let (inward, Room { middle, out }) =
            (self.rooms[self.previous(from.room)].out, self.rooms[from.room]);
        match inward.cross(out) {
            0.0 => link.dot(inward + out) > 0.0,
            turn => turn * (from.at - middle - (out - inward) * 0.5).cross(link) > 0.0,
        }
    }
}
