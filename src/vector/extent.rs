//! The rectangle around a geometry.

use crate::vector::point::Point;

/// West, east, south and north, in the order in which a GeoPackage stores them.
#[derive(Clone, Copy)]
pub(crate) struct Extent(pub [f64; 4]);

impl Extent {
    pub const EMPTY: Self = Self([f64::MAX, f64::MIN, f64::MAX, f64::MIN]);

    pub fn around(points: &[Point]) -> Self {
        points.iter().fold(Self::EMPTY, |all, &Point { x, y }| all.with(Self([x, x, y, y])))
    }

    #[inline]
    pub fn with(self, other: Self) -> Self {
        // Unlike `min` and `max`, each of these is one instruction.
        let (lower, higher) = (|a, b| if a < b { a } else { b }, |a, b| if a > b { a } else { b });
        let (a, b) = (self.0, other.0);
        Self([lower(a[0], b[0]), higher(a[1], b[1]), lower(a[2], b[2]), higher(a[3], b[3])])
    }
}
