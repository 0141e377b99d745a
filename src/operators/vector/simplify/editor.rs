//! Edits arcs, and refuses any edit that would change how they and the obstacles lie to each other.
//!
//! The vertices of all arcs lie in one list of slots, arc after arc, and the obstacles after them. An
//! edit frees slots or fills them anew, but never adds one, so the index of their runs stays valid.

use std::ops::Range;

use super::area_budget::AreaBudget;
use crate::vector::arcs::Arc;
use crate::vector::box_tree::{BoxTree, set_bits};
use crate::vector::plane::{Bounds, clash, covers, is_end, middle, squared_distance_to_segment};
use crate::vector::point::Point;

const SLOTS_PER_RUN: usize = 16;
/// A vicinity is at most about this many times as wide as the edit that it was found for.
const VICINITY: f64 = 16.0;
/// One with more runs is not used for a much smaller edit.
const CROWD: usize = 32;
/// An edit keeps this share of the largest coordinate away from all else, and so holds through the
/// rounding of a file format or of a grid's transform.
const CLEARANCE: f64 = 1e-11;
/// Smaller coordinates count as this large, since columns and rows grow on their way to the map.
const LEAST_COORDINATE: f64 = 1e3;
/// Stands for the vertex after one that was removed.
const FREE: u32 = u32::MAX;

/// Consecutive slots of one arc.
#[derive(Clone, Copy)]
struct Run {
    first: u32,
    /// A bit for each slot that holds a vertex.
    filled: u32,
}

pub(super) struct Editor<'a> {
    points: Vec<Point>,
    /// The next vertex of the same arc. The last one names itself.
    next: Vec<u32>,
    /// The first slot of each arc and obstacle, and then the number of slots.
    starts: Vec<usize>,
    first_obstacle: usize,
    runs: Vec<Run>,
    run_of: Vec<u32>,
    tree: BoxTree,
    clearance: f64,
    /// A place round the last edit, and at least the runs that meet it. The next is seldom far.
    vicinity: (Bounds, Vec<u32>),
    pub budget: Option<AreaBudget<'a>>,
    /// If given, the box that the edits of each arc stay within.
    pub rooms: Option<Vec<Bounds>>,
    /// The old stretch, and then the new one backward.
    swept: Vec<Point>,
    /// The runs that an edit changes.
    changed: Vec<u32>,
}

impl<'a> Editor<'a> {
    /// `arcs` meet only at their ends. `obstacles` are points and lines that must stay on their side.
    pub fn new(arcs: &[Arc], obstacles: &[Vec<Point>], budget: Option<AreaBudget<'a>>) -> Self {
        let count = arcs.iter().map(|arc| &arc.points).chain(obstacles).map(Vec::len).sum();
        let (mut points, mut next, mut run_of) =
            (Vec::with_capacity(count), Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut starts, mut runs, mut boxes) = (vec![0], Vec::new(), Vec::new());
        for path in arcs.iter().map(|arc| &arc.points).chain(obstacles) {
            let (start, end) = (points.len(), points.len() + path.len());
            points.extend_from_slice(path);
            next.extend((start..end).map(|slot| (slot + 1).min(end - 1) as u32));
            for first in (start..end).step_by(SLOTS_PER_RUN) {
                run_of.resize(end.min(first + SLOTS_PER_RUN), runs.len() as u32);
                runs.push(Run { first: first as u32, filled: (1 << (run_of.len() - first)) - 1 });
                boxes.push(Bounds::around(points[first..end].iter().copied().take(SLOTS_PER_RUN + 1)));
            }
            starts.push(end);
        }
        let (first_obstacle, tree) = (starts[arcs.len()], BoxTree::new(&boxes));
        let Bounds { low, high } = Bounds::around(points[..first_obstacle].iter().copied());
        let largest = [-low.x, -low.y, high.x, high.y].into_iter().fold(LEAST_COORDINATE, f64::max);
        Self {
            clearance: CLEARANCE * largest,
            points,
            next,
            starts,
            first_obstacle,
            runs,
            run_of,
            tree,
            vicinity: (Bounds::EMPTY, Vec::new()),
            budget,
            rooms: None,
            swept: Vec::new(),
            changed: Vec::new(),
        }
    }

    #[inline]
    pub fn slots(&self, arc: usize) -> Range<usize> {
        self.starts[arc]..self.starts[arc + 1]
    }

    #[inline]
    pub fn point(&self, slot: usize) -> Point {
        self.points[slot]
    }

    #[inline]
    pub fn next(&self, slot: usize) -> usize {
        self.next[slot] as usize
    }

    #[inline]
    pub fn is_vertex(&self, slot: usize) -> bool {
        self.next[slot] != FREE
    }

    /// The slots of the vertices from `from` to `to`, both included.
    #[inline]
    pub fn vertices(&self, from: usize, to: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(from), move |&slot| (slot < to).then(|| self.next(slot)))
    }

    /// Whether `test` holds for any vertex whose segment to the next may meet `area`.
    fn any_near(&self, area: Bounds, mut test: impl FnMut(usize, [Point; 2]) -> bool) -> bool {
        self.tree.any(area, |run| self.any_in_run(run, area, &mut test))
    }

    #[inline]
    fn any_in_run(&self, run: usize, area: Bounds, test: &mut impl FnMut(usize, [Point; 2]) -> bool) -> bool {
        self.vertices_of_run(run).any(|slot| {
            let segment = [self.points[slot], self.points[self.next(slot)]];
            area.meets(Bounds::of_segment(segment)) && test(slot, segment)
        })
    }

    #[inline]
    fn vertices_of_run(&self, run: usize) -> impl Iterator<Item = usize> + use<> {
        let Run { first, filled } = self.runs[run];
        set_bits(filled).map(move |at| first as usize + at)
    }

    /// Makes the vicinity hold `area`, and the rest of the run at `slot`, where edits go on.
    fn approach(&mut self, area: Bounds, slot: usize) {
        let (place, runs) = &mut self.vicinity;
        if !place.surrounds(area)
            || (runs.len() > CROWD && place.longer_side() > 2.0 * VICINITY * area.longer_side())
        {
            let ahead = self.tree.get(self.run_of[slot] as usize);
            // Between long segments there may be any amount of detail.
            let is_near = ahead.longer_side() < VICINITY * area.longer_side();
            *place = if is_near { area.with(ahead) } else { area }.widened(0.5 * area.longer_side());
            runs.clear();
            self.tree.for_each(*place, |run| runs.push(run as u32));
        }
    }

    /// The ends of the segments that an obstacle touches or crosses, which must stay as they are.
    pub fn touched_by_obstacles(&self) -> Vec<usize> {
        let mut ends = Vec::new();
        for obstacle in self.first_obstacle..self.points.len() {
            let obstacle = [self.points[obstacle], self.points[self.next(obstacle)]];
            self.any_near(Bounds::of_segment(obstacle), |slot, segment| {
                if slot < self.first_obstacle && clash(obstacle, segment, |_| false) {
                    let shared = segment.map(|end| obstacle[0] == obstacle[1] && end == obstacle[0]);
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

    pub fn has_obstacles(&self) -> bool {
        self.first_obstacle < self.points.len()
    }

    /// Whether an obstacle lies between the stretch from `from` to `to` and its chord.
    pub fn holds_mark(&self, from: usize, to: usize) -> bool {
        let ring: Vec<_> = self.vertices(from, to).chain([from]).map(|slot| self.points[slot]).collect();
        self.any_near(Bounds::around(ring.iter().copied()), |slot, [at, _]| {
            slot >= self.first_obstacle && covers(&ring, at)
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
        let transfer = self.budget.as_ref().map(|budget| budget.transfer(arc, &swept));
        let is_allowed = !matches!(transfer, Some(None))
            && self
                .rooms
                .as_ref()
                .is_none_or(|rooms| through.iter().all(|vertex| rooms[arc].holds(vertex.1)))
            && is_simple(&swept[turn..])
            && self.is_clear(from, to, &swept, turn);
        self.swept = swept;
        if is_allowed {
            self.budget
                .iter_mut()
                .zip(transfer.flatten())
                .for_each(|(budget, transfer)| budget.book(transfer));
            self.relink(from, to, through);
        }
        is_allowed
    }

    /// Whether nothing else touches the new stretch, or lies between it and the old.
    fn is_clear(&mut self, from: usize, to: usize, swept: &[Point], turn: usize) -> bool {
        let (area, ends) =
            (Bounds::around(swept.iter().copied()).widened(self.clearance), [swept[0], swept[turn]]);
        self.approach(area, to);
        let (mut known_outside, is_end) = (usize::MAX, |point| is_end(point, ends));
        let mut is_in_the_way = |slot, segment: [Point; 2]| {
            if (from..to).contains(&slot) {
                return false;
            }
            let near = Bounds::of_segment(segment).widened(self.clearance);
            let grazes = |point: Point, other| {
                !is_end(point) && squared_distance_to_segment(point, other) < self.clearance * self.clearance
            };
            let hinders = |link: [Point; 2]| {
                near.meets(Bounds::of_segment(link))
                    && (clash(link, segment, is_end)
                        || grazes(segment[0], link)
                        || grazes(segment[1], link)
                        || grazes(link[0], segment))
            };
            if swept[turn..].windows(2).any(|link| hinders([link[0], link[1]])) {
                return true;
            }
            // The segment crosses neither stretch, so one of its points tells where all of it lies.
            let witness = match [is_end(segment[0]), is_end(segment[1])] {
                [true, true] if segment[0] == segment[1] => return false,
                [true, true] => middle(segment[0], segment[1]),
                [true, false] => segment[1],
                [false, _] => segment[0],
            };
            let is_known =
                std::mem::replace(&mut known_outside, self.next(slot)) == slot && !is_end(segment[0]);
            !is_known && area.holds(witness) && covers(swept, witness)
        };
        let mut near = self.vicinity.1.iter().map(|&run| run as usize);
        !near.any(|run| self.tree.get(run).meets(area) && self.any_in_run(run, area, &mut is_in_the_way))
    }

    #[inline]
    fn set_next(&mut self, slot: usize, next: u32) {
        let run = &mut self.runs[self.run_of[slot] as usize];
        let bit = 1 << (slot - run.first as usize);
        run.filled = if next == FREE { run.filled & !bit } else { run.filled | bit };
        self.next[slot] = next;
    }

    fn relink(&mut self, from: usize, to: usize, through: &[(usize, Point)]) {
        let (mut changed, mut slot) = (std::mem::take(&mut self.changed), from);
        while slot < to {
            changed.push(self.run_of[slot]);
            let next = self.next(slot);
            self.set_next(slot, FREE);
            slot = next;
        }
        let mut last = from;
        for &(slot, point) in through {
            debug_assert!(last < slot && slot < to);
            self.set_next(last, slot as u32);
            (self.points[slot], last) = (point, slot);
            changed.push(self.run_of[slot]);
        }
        self.set_next(last, to as u32);
        changed.dedup();
        changed.drain(..).for_each(|run| self.refit(run));
        self.changed = changed;
    }

    fn refit(&mut self, run: u32) {
        let segment = |slot| Bounds::of_segment([self.points[slot], self.points[self.next(slot)]]);
        let bounds = self.vertices_of_run(run as usize).map(segment).fold(Bounds::EMPTY, Bounds::with);
        self.tree.set(run as usize, bounds);
        if bounds.meets(self.vicinity.0) && !self.vicinity.1.contains(&run) {
            self.vicinity.1.push(run);
        }
    }

    /// Frees the slots between `from` and `to`, whose vertices lie on the line between the two.
    pub fn free_between(&mut self, from: usize, to: usize) {
        self.relink(from, to, &[]);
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
                    || (slot >= self.first_obstacle && ring.windows(2).any(crosses)))
        });
        if !is_held {
            slots.for_each(|slot| self.set_next(slot, FREE));
        }
        !is_held
    }
}

/// Whether a path neither touches nor crosses itself, but for its two ends.
fn is_simple(path: &[Point]) -> bool {
    let link = |index: usize| [path[index], path[index + 1]];
    (0..path.len() - 1).all(|a| {
        let closes =
            |b: usize, end: Point| b == 0 && a + 2 == path.len() && end == path[0] && end == path[a + 1];
        path[a] != path[a + 1]
            && (0..a)
                .all(|b| !clash(link(a), link(b), |end| (b + 1 == a && end == path[a]) || closes(b, end)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_that_change_elsewhere_stay_out_of_the_vicinity() {
        let arc = |y: u32| Arc {
            points: (0..3).map(|x| Point::new(x.into(), y.into())).collect(),
            is_island: false,
        };
        let mut editor = Editor::new(&(0..100).map(arc).collect::<Vec<_>>(), &[], None);
        assert!(editor.replace(0, 0, 2, &[]));
        (1..100).for_each(|arc| editor.free_between(3 * arc, 3 * arc + 2));
        assert!(editor.vicinity.1.len() < 5, "each later edit would search all of them");
    }
}
