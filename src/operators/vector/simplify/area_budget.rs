//! Keeps account of the area that edits move, and refuses those that overdraw a polygon or a class.

use std::ops::{Range, RangeInclusive};

use foldhash::HashMap;

use crate::vector::area::AreaMeasure;
use crate::vector::layer::{Geometry, Layer};
use crate::vector::network::{Network, Role};
use crate::vector::plane::signed_area;
use crate::vector::point::Point;

/// The share of its area that any polygon may lose. Beyond it, one between nodes becomes a sliver.
pub(super) const GREATEST_LOSS: f64 = 0.75;

/// All areas are in the weights of `measure`.
#[derive(Clone)]
pub(crate) struct AreaBudget<'a> {
    /// Whether there is so little room that edits should move no area at all, where they can.
    pub(super) is_tight: bool,
    pub(super) measure: &'a AreaMeasure,
    /// The polygons on the right and on the left of each arc, seen with y running down.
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

impl AreaBudget<'_> {
    /// Only keeps the polygons of `layer`, whose arcs are `network`, from collapsing.
    pub(super) fn of_layer(layer: &Layer, network: &Network) -> Self {
        let (mut sides, mut polygons) = (vec![[None; 2]; network.arcs.len()], Vec::new());
        let geometries = layer.features.iter().map(|feature| &feature.geometry);
        let rings = geometries.filter(|own| matches!(own, Geometry::Polygons(_))).flat_map(Geometry::paths);
        for (path, ring) in network.paths.iter().zip(rings) {
            let (area, is_shell) = (signed_area(ring), path.role == Role::Shell);
            polygons.extend(is_shell.then_some((0, 0.0)));
            let polygon = polygons.len() - 1;
            polygons[polygon].1 += GREATEST_LOSS * if is_shell { area.abs() } else { -area.abs() };
            for half in &path.half_arcs {
                sides[half.arc()][usize::from(((area > 0.0) == is_shell) == half.is_reversed())] =
                    Some(polygon as u32);
            }
        }
        let classes = vec![(0.0, f64::MIN..=f64::MAX)];
        Self { is_tight: false, measure: &AreaMeasure::Uniform(1.0), sides, polygons, classes }
    }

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
        self.gains(transfer).for_each(|(polygon, gain)| self.credit(polygon, gain));
    }

    fn gains(&self, Transfer { arc, area }: Transfer) -> impl Iterator<Item = (usize, f64)> + use<> {
        self.sides[arc]
            .into_iter()
            .zip([area, -area])
            .filter_map(|(polygon, gain)| Some((polygon? as usize, gain)))
    }
}

/// The part of a budget that is for some of its arcs.
pub(super) struct Share<'a> {
    pub budget: AreaBudget<'a>,
    /// The number of each of its polygons in the whole.
    numbers: Vec<u32>,
}

/// What the polygons of a [`Share`] have gained, by their numbers in the whole.
pub(super) struct Spent(Vec<(u32, f64)>);

impl Share<'_> {
    /// `left` is its budget after the edits.
    pub fn spent(self, left: &AreaBudget) -> Spent {
        let gains = left.polygons.iter().zip(&self.budget.polygons).map(|(after, before)| after.1 - before.1);
        Spent(self.numbers.iter().copied().zip(gains).collect())
    }
}

impl<'a> AreaBudget<'a> {
    /// A share for each range of `arcs`. Even if all are used up, no polygon and no class is overdrawn.
    pub(super) fn share_out(&self, arcs: impl ExactSizeIterator<Item = Range<usize>>) -> Vec<Share<'a>> {
        let (count, mut claims) = (arcs.len() as f64, HashMap::<u32, f64>::default());
        let part = |(area, allowed): &(f64, RangeInclusive<f64>)| {
            (*area, area + (allowed.start() - area) / count..=area + (allowed.end() - area) / count)
        };
        let share = |arcs: Range<usize>| {
            let (mut places, mut numbers) = (HashMap::default(), Vec::new());
            let mut place = |polygon: u32| {
                *places.entry(polygon).or_insert_with(|| {
                    *claims.entry(polygon).or_default() += 1.0;
                    numbers.push(polygon);
                    numbers.len() as u32 - 1
                })
            };
            let sides = self.sides[arcs].iter().map(|sides| sides.map(|side| side.map(&mut place))).collect();
            let classes = self.classes.iter().map(part).collect();
            Share { budget: Self { sides, polygons: Vec::new(), classes, ..*self }, numbers }
        };
        let mut shares: Vec<_> = arcs.map(share).collect();
        for Share { budget, numbers } in &mut shares {
            let part = |number: &u32| {
                let (class, spare) = self.polygons[*number as usize];
                (class, spare.min(spare / claims[number]))
            };
            budget.polygons = numbers.iter().map(part).collect();
        }
        shares
    }

    pub(super) fn settle(&mut self, Spent(gains): Spent) {
        for (polygon, gain) in gains {
            self.credit(polygon as usize, gain);
        }
    }

    fn credit(&mut self, polygon: usize, gain: f64) {
        let (class, spare) = &mut self.polygons[polygon];
        *spare += gain;
        self.classes[*class].0 += gain;
    }
}
