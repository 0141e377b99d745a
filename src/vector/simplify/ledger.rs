//! Keeps account of the area that edits move, and refuses those that overdraw a polygon or a class.

use std::ops::RangeInclusive;

use crate::vector::area::AreaMeasure;
use crate::vector::point::Point;

/// All areas are in the weights of `measure`.
#[cfg_attr(not(feature = "io"), allow(dead_code))]
pub(crate) struct Ledger<'a> {
    pub(super) measure: &'a AreaMeasure,
    /// The polygons on the right and on the left of each arc.
    pub(super) sides: Vec<[Option<u32>; 2]>,
    /// The class of each polygon, and what it can lose.
    pub(super) polygons: Vec<(usize, f64)>,
    /// The area of each class, and what it may be.
    pub(super) classes: Vec<(f64, RangeInclusive<f64>)>,
}

/// What the polygon on the right of an arc gains from the one on its left.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    arc: usize,
    area: f64,
}

impl Ledger<'_> {
    /// The transfer of an edit, if it is allowed. `swept` is the old stretch and the new one backward.
    pub(super) fn transfer(&self, arc: usize, swept: &[Point]) -> Option<Transfer> {
        let transfer = Transfer { arc, area: -self.measure.ring(swept) };
        let can_bear = |(polygon, gain): (usize, f64)| {
            let (class, spare) = self.polygons[polygon];
            let (area, allowed) = &self.classes[class];
            spare + gain >= 0.0 && allowed.contains(&(area + gain))
        };
        self.gains(transfer).all(can_bear).then_some(transfer)
    }

    pub(super) fn book(&mut self, transfer: Transfer) {
        for (polygon, gain) in self.gains(transfer) {
            let (class, spare) = &mut self.polygons[polygon];
            *spare += gain;
            self.classes[*class].0 += gain;
        }
    }

    fn gains(&self, Transfer { arc, area }: Transfer) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.sides[arc]
            .into_iter()
            .zip([area, -area])
            .filter_map(|(polygon, gain)| Some((polygon? as usize, gain)))
    }
}
