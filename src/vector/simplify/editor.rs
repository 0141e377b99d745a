//! Edits arcs, and refuses any edit that would change how they and the marks lie to each other.
//!
//! The vertices of all arcs lie in one list of slots, arc after arc, and the marks after them. An
//! edit frees slots or fills them anew, but never adds one, so the index of their runs stays valid.

use std::ops::Range;

use super::ledger::Ledger;
use crate::vector::arcs::Arc;
use crate::vector::box_tree::BoxTree;
use crate::vector::plane::{Bounds, clash, covers, middle};
use crate::vector::point::Point;

const SLOTS_PER_RUN: usize = 16;
/// Stands for the vertex after one that was removed.
const FREE: u32 = u32::MAX;

pub(super) struct Editor<'a> {
    points: Vec<Point>,
    /// The next vertex of the same arc. The last one names itself.
    next: Vec<u32>,
    /// The first slot of each arc and mark, and then the number of slots.
    starts: Vec<usize>,
    first_mark: usize,
    /// The first slot of each run, which lies within one arc, and then the number of slots.
    runs: Vec<u32>,
    run_of: Vec<u32>,
    tree: BoxTree,
    pub ledger: Option<Ledger<'a>>,
    /// The old stretch, and then the new one backward.
    swept: Vec<Point>,
    /// The runs that an edit changes.
    changed: Vec<u32>,
}

impl<'a> Editor<'a> {
    /// `arcs` meet only at their ends. `marks` are points and lines that must stay on their side.
    pub fn new(arcs: &[Arc], marks: &[Vec<Point>], ledger: Option<Ledger<'a>>) -> Self {
        let (mut points, mut next, mut run_of) = (Vec::new(), Vec::new(), Vec::new());
        let (mut starts, mut runs, mut boxes) = (vec![0], Vec::new(), Vec::new());
        for path in arcs.iter().map(|arc| &arc.points).chain(marks) {
            let (start, end) = (points.len(), points.len() + path.len());
            points.extend_from_slice(path);
            next.extend((start..end).map(|slot| (slot + 1).min(end - 1) as u32));
            for first in (start..end).step_by(SLOTS_PER_RUN) {
                run_of.resize(end.min(first + SLOTS_PER_RUN), runs.len() as u32);
                runs.push(first as u32);
                boxes.push(Bounds::around(points[first..end].iter().copied().take(SLOTS_PER_RUN + 1)));
            }
            starts.push(end);
        }
        runs.push(points.len() as u32);
        let (first_mark, tree) = (starts[arcs.len()], BoxTree::new(&boxes));
        Self {
            points,
            next,
            starts,
            first_mark,
            runs,
            run_of,
            tree,
            ledger,
            swept: Vec::new(),
            changed: Vec::new(),
        }
    }

    pub fn slots(&self, arc: usize) -> Range<usize> {
        self.starts[arc]..self.starts[arc + 1]
    }

    pub fn point(&self, slot: usize) -> Point {
        self.points[slot]
    }

    pub fn next(&self, slot: usize) -> usize {
        self.next[slot] as usize
    }

    pub fn is_vertex(&self, slot: usize) -> bool {
        self.next[slot] != FREE
    }

    /// The slots of the vertices from `from` to `to`, both included.
    pub fn vertices(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), move |&slot| (slot < to).then(|| self.next(slot)))
    }

    /// Whether `test` holds for any vertex whose segment to the next may meet `area`.
    fn any_near(&self, area: Bounds, mut test: impl FnMut(usize, [Point; 2]) -> bool) -> bool {
        self.tree.any(area, |run| {
            self.vertices_of_run(run).any(|slot| {
                let segment = [self.points[slot], self.points[self.next(slot)]];
                area.meets(Bounds::of_segment(segment)) && test(slot, segment)
            })
        })
    }

    fn vertices_of_run(&self, run: usize) -> impl Iterator<Item = usize> {
        (self.runs[run] as usize..self.runs[run + 1] as usize).filter(|&slot| self.is_vertex(slot))
    }

    /// The ends of the segments that a mark touches or crosses, which must stay as they are.
    pub fn touched_by_marks(&self) -> Vec<usize> {
        let mut ends = Vec::new();
        for mark in self.first_mark..self.points.len() {
            let mark = [self.points[mark], self.points[self.next(mark)]];
            self.any_near(Bounds::of_segment(mark), |slot, segment| {
                if slot < self.first_mark && clash(mark, segment, |_| false) {
                    let shared = segment.map(|end| mark[0] == mark[1] && end == mark[0]);
                    // A point on a vertex holds only that vertex.
                    ends.extend(
                        [(slot, shared[1]), (self.next(slot), shared[0])]
                            .iter()
                            .filter(|end| !end.1)
                            .map(|end| end.0),
                    );
                }
                false
            });
        }
        ends
    }

    pub fn has_marks(&self) -> bool {
        self.first_mark < self.points.len()
    }

    /// Whether a mark lies between the stretch from `from` to `to` and its chord.
    pub fn holds_mark(&self, from: usize, to: usize) -> bool {
        let ring: Vec<_> = self.vertices(from, to).chain([from]).map(|slot| self.points[slot]).collect();
        self.any_near(Bounds::around(ring.iter().copied()), |slot, [at, _]| {
            slot >= self.first_mark && covers(&ring, at)
        })
    }

    /// Replaces the vertices of `arc` between `from` and `to` by those of `through`, whose slots
    /// rise between the two. Returns whether that was allowed.
    pub fn replace(&mut self, arc: usize, from: usize, to: usize, through: &[(usize, Point)]) -> bool {
        let mut swept = std::mem::take(&mut self.swept);
        swept.clear();
        swept.extend(self.vertices(from, to).map(|slot| self.points[slot]));
        let turn = swept.len() - 1;
        swept.extend(through.iter().rev().map(|vertex| vertex.1).chain([self.points[from]]));
        let transfer = self.ledger.as_ref().map(|ledger| ledger.transfer(arc, &swept));
        let is_allowed = !matches!(transfer, Some(None))
            && is_simple(&swept[turn..])
            && self.is_clear(from, to, &swept, turn);
        self.swept = swept;
        if is_allowed {
            self.ledger
                .iter_mut()
                .zip(transfer.flatten())
                .for_each(|(ledger, transfer)| ledger.book(transfer));
            self.relink(from, to, through);
        }
        is_allowed
    }

    /// Whether nothing else touches the new stretch, or lies between it and the old.
    fn is_clear(&self, from: usize, to: usize, swept: &[Point], turn: usize) -> bool {
        let (area, ends) = (Bounds::around(swept.iter().copied()), [swept[0], swept[turn]]);
        let (mut known_outside, is_end) = (usize::MAX, |point| ends.contains(&point));
        !self.any_near(area, |slot, segment| {
            if (from..to).contains(&slot) {
                return false;
            }
            if swept[turn..].windows(2).any(|link| clash([link[0], link[1]], segment, is_end)) {
                return true;
            }
            // The segment crosses neither stretch, so one of its points tells where all of it lies.
            let witness = match segment.map(is_end) {
                [true, true] if segment[0] == segment[1] => return false,
                [true, true] => middle(segment[0], segment[1]),
                [true, false] => segment[1],
                [false, _] => segment[0],
            };
            let is_known =
                std::mem::replace(&mut known_outside, self.next(slot)) == slot && !is_end(segment[0]);
            !is_known && area.holds(witness) && covers(swept, witness)
        })
    }

    fn relink(&mut self, from: usize, to: usize, through: &[(usize, Point)]) {
        let (mut changed, mut slot) = (std::mem::take(&mut self.changed), from);
        while slot < to {
            changed.push(self.run_of[slot]);
            slot = std::mem::replace(&mut self.next[slot], FREE) as usize;
        }
        let mut last = from;
        for &(slot, point) in through {
            debug_assert!(last < slot && slot < to);
            (self.points[slot], self.next[last], last) = (point, slot as u32, slot);
            changed.push(self.run_of[slot]);
        }
        self.next[last] = to as u32;
        changed.dedup();
        changed.drain(..).for_each(|run| self.refit(run));
        self.changed = changed;
    }

    fn refit(&mut self, run: u32) {
        let ends = self.vertices_of_run(run as usize).flat_map(|slot| [slot, self.next(slot)]);
        let bounds = Bounds::around(ends.map(|slot| self.points[slot]));
        self.tree.set(run as usize, bounds);
    }

    /// Takes away a closed arc, unless anything touches it or lies inside it.
    pub fn remove_ring(&mut self, arc: usize) -> bool {
        let slots = self.slots(arc);
        let ring: Vec<_> = self.vertices(slots.start, slots.end - 1).map(|slot| self.points[slot]).collect();
        let is_held = self.any_near(Bounds::around(ring.iter().copied()), |slot, segment| {
            let crosses = |link: &[Point]| clash([link[0], link[1]], segment, |_| false);
            !slots.contains(&slot)
                && (covers(&ring, segment[0])
                    || segment[1] == ring[0]
                    || (slot >= self.first_mark && ring.windows(2).any(crosses)))
        });
        if !is_held {
            self.next[slots].fill(FREE);
        }
        !is_held
    }
}

/// Whether an open path neither touches nor crosses itself.
fn is_simple(path: &[Point]) -> bool {
    let link = |index: usize| [path[index], path[index + 1]];
    (0..path.len() - 1).all(|a| {
        path[a] != path[a + 1] && (0..a).all(|b| !clash(link(a), link(b), |end| b + 1 == a && end == path[a]))
    })
}
