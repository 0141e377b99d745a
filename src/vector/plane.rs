//! Exact predicates and plain measures in the plane. Left and right are seen with y running up.
//!
//! `geo` has most of these too. Its measures of paths need a copy of the points, and its lengths and
//! distances call `hypot`, which makes them several times as slow. The tests hold ours to them.

use geo::{Coord, Intersects, Line};

use super::point::Point;

/// Positive if `point` lies left of the line from `from` to `to`, and zero exactly on it.
#[inline]
pub(crate) fn side(from: Point, to: Point, point: Point) -> f64 {
    let coord = |Point { x, y }| robust::Coord { x, y };
    robust::orient2d(coord(from), coord(to), coord(point))
}

#[inline]
pub(crate) fn lies_on(point: Point, [from, to]: [Point; 2]) -> bool {
    Line::new(from, to).intersects(&Coord::from(point))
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
    if !Bounds::of_segment(a).meets(Bounds::of_segment(b)) {
        return false;
    }
    let (first, second) = (side(a[0], a[1], b[0]), side(a[0], a[1], b[1]));
    if (first > 0.0 && second > 0.0) || (first < 0.0 && second < 0.0) {
        return false;
    }
    let touches = |end: Point, other: [Point; 2]| match is_end(end, other) {
        true => !may_share(end),
        false => lies_on(end, other),
    };
    match (first == 0.0, second == 0.0) {
        // They are not in line, so they meet nowhere else.
        (true, false) => touches(b[0], a),
        (false, true) => touches(b[1], a),
        (false, false) => {
            let (first, second) = (side(b[0], b[1], a[0]), side(b[0], b[1], a[1]));
            !((first > 0.0 && second > 0.0) || (first < 0.0 && second < 0.0))
        }
        (true, true) => {
            a == b
                || a == [b[1], b[0]]
                || a.iter().any(|&end| touches(end, b))
                || b.iter().any(|&end| touches(end, a))
        }
    }
}

#[inline]
pub(crate) fn is_end(point: Point, [from, to]: [Point; 2]) -> bool {
    point == from || point == to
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
pub(crate) fn squared_distance_to_segment(point: Point, [from, to]: [Point; 2]) -> f64 {
    let (along, offset) = (to - from, point - from);
    let share = if from == to { 0.0 } else { (offset.dot(along) / along.dot(along)).clamp(0.0, 1.0) };
    let gap = offset - along * share;
    gap.dot(gap)
}

/// The place on a segment that is nearest to `point`, which is exactly an end if it is one.
pub(crate) fn nearest_on_segment(point: Point, [from, to]: [Point; 2]) -> Point {
    match (point - from).dot(to - from) / (to - from).dot(to - from) {
        1.0.. => to,
        share @ 0.0.. => from + (to - from) * share,
        _ => from,
    }
}

/// Where two segments that are not parallel meet, but for rounding.
pub(crate) fn crossing([from, to]: [Point; 2], [start, end]: [Point; 2]) -> Option<Point> {
    let (across, offset) = ((to - from).cross(end - start), start - from);
    let (own, other) = (offset.cross(end - start) / across, offset.cross(to - from) / across);
    ((0.0..=1.0).contains(&own) && (0.0..=1.0).contains(&other)).then(|| from + (to - from) * own)
}

#[inline]
pub(crate) fn distance_to_segment(point: Point, segment: [Point; 2]) -> f64 {
    squared_distance_to_segment(point, segment).sqrt()
}

pub(crate) fn distance_to_path(point: Point, path: &[Point]) -> f64 {
    let squares = path.windows(2).map(|link| squared_distance_to_segment(point, [link[0], link[1]]));
    squares.fold(f64::INFINITY, f64::min).sqrt()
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

    #[inline]
    pub fn surrounds(self, other: Self) -> bool {
        self.holds(other.low) & self.holds(other.high)
    }

    /// The part of a segment that lies in the box, by the method of Liang and Barsky.
    pub fn clip(self, [from, to]: [Point; 2]) -> Option<[Point; 2]> {
        if !self.meets(Self::of_segment([from, to])) {
            return None;
        }
        let (step, low, high) = (to - from, self.low - from, self.high - from);
        let (mut enters, mut leaves) = (0.0f64, 1.0f64);
        for (step, low, high) in [(step.x, low.x, high.x), (step.y, low.y, high.y)] {
            if step != 0.0 {
                let (a, b) = (low / step, high / step);
                (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
            }
        }
        (enters <= leaves).then(|| [from + step * enters, from + step * leaves])
    }

    pub fn longer_side(self) -> f64 {
        (self.high.x - self.low.x).max(self.high.y - self.low.y)
    }

    pub fn centre(self) -> Point {
        middle(self.low, self.high)
    }
}

#[cfg(test)]
mod tests {
    use geo::coordinate_position::{CoordPos, coord_pos_relative_to_ring};
    use geo::{Area, Distance, Euclidean, Length, LineString, Polygon, Rect};

    use super::*;

    /// Points on so small a grid are often in line with each other.
    fn random_point(rng: &mut fastrand::Rng) -> Point {
        Point::new(rng.u8(..7).into(), rng.u8(..7).into())
    }

    #[test]
    fn rings_measure_as_in_geo() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let mut ring: Vec<Point> = (0..rng.usize(3..9)).map(|_| random_point(&mut rng)).collect();
            ring.push(ring[0]);
            let (line, point) = (LineString::from(ring.clone()), random_point(&mut rng));
            let is_covered = coord_pos_relative_to_ring(point.into(), &line) != CoordPos::Outside;
            assert_eq!(covers(&ring, point), is_covered, "{ring:?} {point:?}");
            let distance = Euclidean.distance(&geo::Point(point.into()), &line);
            assert!((distance_to_path(point, &ring) - distance).abs() < 1e-9);
            assert!((length(&ring) - Euclidean.length(&line)).abs() < 1e-9);
            assert_eq!(signed_area(&ring), Polygon::new(line, Vec::new()).signed_area());
        }
    }

    #[test]
    fn clipping_leaves_the_part_inside_the_box() {
        let bounds = Bounds { low: Point::new(1.3, 1.45), high: Point::new(4.7, 4.15) };
        let mut rng = fastrand::Rng::with_seed(2);
        for _ in 0..2000 {
            let segment = [(); 2].map(|()| random_point(&mut rng));
            let meets = Rect::new(bounds.low, bounds.high).intersects(&Line::new(segment[0], segment[1]));
            assert_eq!(bounds.clip(segment).is_some(), meets, "{segment:?}");
            for (end, whole_end) in bounds.clip(segment).into_iter().flatten().zip(segment) {
                assert!(bounds.widened(1e-9).holds(end) && distance_to_segment(end, segment) < 1e-9);
                assert!(end == whole_end || !bounds.widened(-1e-9).holds(end));
            }
        }
    }

    #[test]
    fn segments_clash_where_they_coincide_touch_or_cross() {
        let points = || (0..16).map(|at| Point::new(f64::from(at % 4), f64::from(at / 4)));
        let segments = || points().flat_map(|from| points().map(move |to| [from, to]));
        for (a, b) in segments().flat_map(|a| segments().map(move |b| (a, b))) {
            for may_share in [false, true] {
                let touches = |ends: [Point; 2], other: [Point; 2]| {
                    ends.iter().any(|end| if other.contains(end) { !may_share } else { lies_on(*end, other) })
                };
                let expected = a == b || a == [b[1], b[0]] || touches(a, b) || touches(b, a) || cross(a, b);
                assert_eq!(clash(a, b, |_| may_share), expected, "{a:?} {b:?}");
            }
        }
    }
}
