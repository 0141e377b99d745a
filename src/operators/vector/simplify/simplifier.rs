//! Takes a set of arcs through one method.

use super::area_budget::AreaBudget;
use super::change::Displacement;
use super::editor::Editor;
use super::span::Span;
use super::{Method, Simplify, bends, curve_fit, edges, li_openshaw, selection};
use crate::vector::arcs::Arc;
use crate::vector::ground::Ground;
use crate::vector::plane::Bounds;
use crate::vector::point::Point;

/// In degrees, an arc is cut into spans over which the length of a unit changes by about this share,
const STRETCH_DRIFT: f64 = 0.02;
/// but each reaches at least this many tolerances from south to north.
const SHORTEST_SPAN: f64 = 20.0;
/// A ring that is kept although it is small is drawn to this share of its own width.
const SMALL_LOOP_SHARE: f64 = 0.125;

/// A link gets a spare vertex for so many cells of its length, up to this number.
const SPARE_SPACING: f64 = 1.5;
const MOST_SPARE: f64 = 5.0;

pub(crate) struct Simplifier<'a> {
    pub parameters: &'a Simplify,
    /// As `ground` measures it.
    pub tolerance: f64,
    pub ground: Ground<'a>,
    /// Points and lines that stay on their side.
    pub obstacles: &'a [Vec<Point>],
    /// Which arcs stay as they are; none if this is empty.
    pub fixed: Vec<bool>,
    /// If these are only some of a map's arcs.
    pub confines: Option<Confines>,
    pub budget: Option<AreaBudget<'a>>,
    /// In place of the method of `parameters`, outlines that were traced on a grid are redrawn as [`edges`].
    pub draws_edges_and_curves: bool,
}

/// What a batch of arcs needs to know of the whole.
pub(crate) struct Confines {
    /// The box around all arcs of the map.
    pub frame: Bounds,
    /// The box that each arc stays within. The arcs after these are only in the way.
    pub rooms: Vec<Bounds>,
}

/// The slots of an arc between two vertices that stay.
struct Stretch {
    arc: usize,
    first: usize,
    last: usize,
}

impl<'a> Simplifier<'a> {
    pub fn new(parameters: &'a Simplify, tolerance: f64, ground: Ground<'a>) -> Self {
        Self {
            parameters,
            tolerance,
            ground,
            obstacles: &[],
            fixed: Vec::new(),
            confines: None,
            budget: None,
            draws_edges_and_curves: false,
        }
    }

    /// Simplifies `arcs`, which meet only at their ends. One that is dropped is left without points.
    pub fn run(&mut self, all: &mut [Arc]) -> Displacement {
        let own = self.confines.as_ref().map_or(all.len(), |confines| confines.rooms.len());
        let arcs = &mut all[..own];
        arcs.iter_mut().filter(|arc| arc.is_island).for_each(|arc| start_at_a_corner(&mut arc.points));
        let spare: Vec<_> = arcs
            .iter_mut()
            .filter(|_| self.draws_edges_and_curves)
            .map(|arc| add_spare_vertices(&mut arc.points))
            .collect();
        let mut editor = Editor::new(all, self.obstacles, self.budget.take());
        editor.rooms = self.confines.as_ref().map(|confines| confines.rooms.clone());
        let arcs = &mut all[..own];
        for (arc, links) in spare.into_iter().enumerate() {
            let first = editor.slots(arc).start;
            links
                .windows(2)
                .filter(|link| link[1] > link[0] + 1)
                .for_each(|link| editor.free_between(first + link[0], first + link[1]));
        }
        if self.parameters.drop_small {
            self.drop_small(arcs, &mut editor);
        }
        let mut stretches = self.stretches(arcs, &editor);
        let edit = |editor: &mut Editor,
                    &Stretch { arc, first, last }: &Stretch,
                    method: &dyn Fn(&mut Span) -> bool| {
            let original = &arcs[arc].points[first - editor.slots(arc).start..][..=last - first];
            method(&mut Span::new(editor, arc, first, original, self.ground, self.tolerance))
        };
        if self.parameters.method != Method::Maximal && !self.draws_edges_and_curves {
            stretches.retain(|stretch| !edit(&mut editor, stretch, &draw_if_small_loop));
        }
        let mut pass = |method: &dyn Fn(&mut Span)| {
            let changes = |span: &mut Span| {
                method(span);
                span.has_changed
            };
            stretches.iter().filter(|stretch| edit(&mut editor, stretch, &changes)).count() > 0
        };
        // An edit can clear the way for one that was refused. Where a method cannot drift from the
        // original by being repeated, it is.
        match self.parameters.method {
            _ if self.draws_edges_and_curves => _ = pass(&edges::redraw),
            Method::LiOpenshaw => {
                _ = pass(&|span| li_openshaw::simplify(span, self.parameters.grids.unwrap_or(1)))
            }
            Method::DouglasPeucker => {
                _ = pass(&|span| span.straighten_within(span.first, span.last, span.tolerance))
            }
            Method::Direct => _ = pass(&selection::direct),
            Method::Indirect => _ = pass(&selection::indirect),
            Method::CurveFit => _ = pass(&|span| curve_fit::simplify(span, &self.parameters.fit)),
            Method::Visvalingam => {
                while pass(&|span| selection::visvalingam(span, span.tolerance.powi(2))) {}
            }
            Method::Maximal => {
                pass(&selection::straight);
                while pass(&|span| selection::visvalingam(span, f64::INFINITY)) {}
                while pass(&selection::longest_shortcuts) {}
            }
            Method::Bends => {
                pass(&bends::eliminate);
                pass(&bends::exaggerate);
            }
        }
        let displacement = Displacement::measure(arcs, &editor, self.ground);
        for (index, arc) in arcs.iter_mut().enumerate() {
            arc.points = editor
                .slots(index)
                .filter(|&slot| editor.is_vertex(slot))
                .map(|slot| editor.point(slot))
                .collect();
        }
        self.budget = editor.budget;
        displacement
    }

    /// The smallest go first, since a ring stays while another lies inside it.
    fn drop_small(&self, arcs: &[Arc], editor: &mut Editor) {
        let on_ground = |points: &[Point]| {
            let stretch = self.ground.stretch(points[0].y);
            points.iter().map(|point| point.scaled(stretch)).collect::<Vec<_>>()
        };
        let is_small = |points: &[Point]| {
            points.first() == points.last() && li_openshaw::is_small_loop(&on_ground(points), self.tolerance)
        };
        let small = arcs.iter().enumerate().filter(|(_, arc)| is_small(&arc.points));
        let mut small: Vec<_> = small.map(|(index, arc)| (self.ground.area(&arc.points), index)).collect();
        small.sort_by(|a, b| a.0.total_cmp(&b.0));
        small.into_iter().for_each(|(_, arc)| _ = editor.remove_ring(arc));
    }

    fn stretches(&self, arcs: &[Arc], editor: &Editor) -> Vec<Stretch> {
        let mut touched = editor.touched_by_obstacles();
        touched.sort_unstable();
        let around = || Bounds::around(arcs.iter().flat_map(|arc| &arc.points).copied());
        let frame = self.confines.as_ref().map_or_else(around, |confines| confines.frame);
        let (keeps_shape, is_uniform) = (self.parameters.method != Method::Maximal, self.ground.is_uniform());
        let mut stretches = Vec::new();
        for (arc, Arc { points, .. }) in arcs.iter().enumerate() {
            let (base, mut start) = (editor.slots(arc).start, 0);
            if self.fixed.get(arc) == Some(&true) || !editor.is_vertex(base) {
                continue;
            }
            for at in 1..points.len() {
                let stays = at + 1 == points.len()
                    || touched.binary_search(&(base + at)).is_ok()
                    || (keeps_shape && turns_at_frame(&points[at - 1..=at + 1], frame))
                    || (keeps_shape && !is_uniform && self.has_drifted(points[start].y, points[at].y));
                if stays && editor.is_vertex(base + at) {
                    stretches.extend((at > start + 1).then_some(Stretch {
                        arc,
                        first: base + start,
                        last: base + at,
                    }));
                    start = at;
                }
            }
        }
        stretches
    }

    fn has_drifted(&self, from: f64, to: f64) -> bool {
        let (before, after) = (self.ground.stretch(from), self.ground.stretch(to));
        (after.x / before.x - 1.0).abs() > STRETCH_DRIFT
            && (to - from).abs() * before.y > SHORTEST_SPAN * self.tolerance
    }
}

/// An edit adds no slot, and a curve needs more vertices than the stairs that it replaces. Returns the
/// places of the old vertices.
fn add_spare_vertices(points: &mut Vec<Point>) -> Vec<usize> {
    let (old, mut places) = (std::mem::take(points), vec![0]);
    for link in old.windows(2) {
        let count = ((link[1] - link[0]).length() / SPARE_SPACING).ceil().clamp(1.0, MOST_SPARE) as u8;
        points.extend(
            (0..count).map(|step| link[0] + (link[1] - link[0]) * (f64::from(step) / f64::from(count))),
        );
        places.push(points.len());
    }
    points.extend(old.last());
    places
}

fn draw_if_small_loop(span: &mut Span) -> bool {
    let width = span.width_of_small_loop();
    width.inspect(|width| span.straighten_within(span.first, span.last, SMALL_LOOP_SHARE * width)).is_some()
}

/// Whether a line joins or leaves a side of the map's frame at the middle one of three vertices.
fn turns_at_frame(three: &[Point], Bounds { low, high }: Bounds) -> bool {
    let sides = |point: Point| [point.x == low.x, point.x == high.x, point.y == low.y, point.y == high.y];
    let [before, at, after] = [three[0], three[1], three[2]].map(sides);
    (0..4).any(|side| at[side] && before[side] != after[side])
}

/// An island's first vertex stays, so it should be one that any method would keep.
fn start_at_a_corner(ring: &mut Vec<Point>) {
    let centre = Bounds::around(ring.iter().copied()).centre();
    let rank = |at: &usize| ((ring[*at] - centre).length(), ring[*at].x, ring[*at].y);
    let corner = (1..ring.len()).max_by(|a, b| rank(a).partial_cmp(&rank(b)).expect("finite")).unwrap_or(0);
    ring.pop();
    ring.rotate_left(corner);
    ring.extend_from_within(..1);
}
