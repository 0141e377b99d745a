//! Exact predicates and plain measures in the plane. Left and right are seen with y running up.

use super::point::Point;

/// Positive if `point` lies left of the line from `from` to `to`, and zero exactly on it.
#[inline]
pub(crate) fn side(from: Point, to: Point, point: Point) -> f64 {
    let coord = |Point { x, y }| robust::Coord { x, y };
    robust::orient2d(coord(from), coord(to), coord(point))
}

#[inline]
pub(crate) fn lies_on(point: Point, [from, to]: [Point; 2]) -> bool {
    Bounds::of_segment([from, to]).holds(point) && side(from, to, point) == 0.0
}

/// Whether two segments meet in one point that is inside both.
#[inline]
pub(crate) fn cross(a: [Point; 2], b: [Point; 2]) -> bool {
    let parts = |[from, to]: [Point; 2], ends: [Point; 2]| {
        let [first, second] = ends.map(|end| side(from, to, end));
        (first < 0.0 && second > 0.0) || (first > 0.0 && second < 0.0)
    };
    parts(a, b) && parts(b, a)
}

/// Whether two segments have anything in common but one end of each, which `may_share` allows.
#[inline]
pub(crate) fn clash(a: [Point; 2], b: [Point; 2], may_share: impl Fn(Point) -> bool) -> bool {
    let touches = |ends: [Point; 2], other: [Point; 2]| {
        ends.into_iter().any(|end| if other.contains(&end) { !may_share(end) } else { lies_on(end, other) })
    };
    Bounds::of_segment(a).meets(Bounds::of_segment(b))
        && (a == b || a == [b[1], b[0]] || touches(a, b) || touches(b, a) || cross(a, b))
}

/// Whether a closed ring winds round `point` or runs through it.
pub(crate) fn covers(ring: &[Point], point: Point) -> bool {
    let mut turns = 0;
    for link in ring.windows(2).map(|link| [link[0], link[1]]) {
        let [from, to] = link;
        if (from.y < point.y && to.y < point.y) || (from.y > point.y && to.y > point.y) {
            continue;
        }
        if lies_on(point, link) {
            return true;
        }
        match (from.y <= point.y, to.y <= point.y) {
            (true, false) if side(from, to, point) > 0.0 => turns += 1,
            (false, true) if side(from, to, point) < 0.0 => turns -= 1,
            _ => {}
        }
    }
    turns != 0
}

/// The area between a path and its chord, positive if they run counterclockwise.
pub(crate) fn signed_area(path: &[Point]) -> f64 {
    0.5 * path.windows(2).map(|link| (link[0] - path[0]).cross(link[1] - path[0])).sum::<f64>()
}

pub(crate) fn length(path: &[Point]) -> f64 {
    path.windows(2).map(|link| (link[1] - link[0]).length()).sum()
}

#[inline]
pub(crate) fn middle(a: Point, b: Point) -> Point {
    (a + b) * 0.5
}

#[inline]
pub(crate) fn distance_to_segment(point: Point, [from, to]: [Point; 2]) -> f64 {
    let (along, offset) = (to - from, point - from);
    let share = if from == to { 0.0 } else { (offset.dot(along) / along.dot(along)).clamp(0.0, 1.0) };
    (offset - along * share).length()
}

pub(crate) fn distance_to_path(point: Point, path: &[Point]) -> f64 {
    path.windows(2).map(|link| distance_to_segment(point, [link[0], link[1]])).fold(f64::INFINITY, f64::min)
}

/// A box along the axes, with its edges.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub low: Point,
    pub high: Point,
}

impl Bounds {
    pub const EMPTY: Self =
        Self { low: Point::new(f64::MAX, f64::MAX), high: Point::new(f64::MIN, f64::MIN) };

    pub fn around(points: impl IntoIterator<Item = Point>) -> Self {
        points.into_iter().fold(Self::EMPTY, |all, point| all.with(Self { low: point, high: point }))
    }

    #[inline]
    pub fn of_segment([from, to]: [Point; 2]) -> Self {
        Self { low: from, high: from }.with(Self { low: to, high: to })
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        // Unlike `f64::min`, these are one instruction each.
        let (min, max) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
        Self {
            low: Point::new(min(self.low.x, other.low.x), min(self.low.y, other.low.y)),
            high: Point::new(max(self.high.x, other.high.x), max(self.high.y, other.high.y)),
        }
    }

    #[inline]
    pub fn widened(self, margin: f64) -> Self {
        let step = Point::new(margin, margin);
        Self { low: self.low - step, high: self.high + step }
    }

    #[inline]
    pub fn meets(self, other: Self) -> bool {
        (self.low.x <= other.high.x)
            & (other.low.x <= self.high.x)
            & (self.low.y <= other.high.y)
            & (other.low.y <= self.high.y)
    }

    #[inline]
    pub fn holds(self, point: Point) -> bool {
        self.meets(Self { low: point, high: point })
    }

    pub fn centre(self) -> Point {
        middle(self.low, self.high)
    }
}
