//! A spatial index over a fixed list of boxes, each of which may change.
//!
//! The tree is packed once, and a change only widens the boxes above it. That suits lines which are
//! edited in place, at a fraction of the cost of removing from and inserting into an R*-tree.

use super::plane::Bounds;
use super::point::Point;

const FAN_OUT: usize = 8;

pub(crate) struct BoxTree {
    /// The boxes in the tree's order, and then level on level the box round each group of them.
    levels: Vec<Vec<[Bounds; FAN_OUT]>>,
    item_at: Vec<u32>,
    place_of: Vec<u32>,
}

impl BoxTree {
    pub fn new(boxes: &[Bounds]) -> Self {
        let mut order: Vec<(Point, u32)> = boxes.iter().map(|bounds| bounds.centre()).zip(0..).collect();
        arrange(&mut order);
        let item_at: Vec<u32> = order.into_iter().map(|(_, item)| item).collect();
        let mut place_of = vec![0; boxes.len()];
        (0..).zip(&item_at).for_each(|(place, &item)| place_of[item as usize] = place);
        let mut levels = vec![grouped(item_at.iter().map(|&item| boxes[item as usize]))];
        while let Some(top) = levels.last().filter(|top| top.len() > 1) {
            levels.push(grouped(
                top.iter().map(|group| group.iter().copied().fold(Bounds::EMPTY, |all, own| own.with(all))),
            ));
        }
        Self { levels, item_at, place_of }
    }

    pub fn set(&mut self, item: usize, bounds: Bounds) {
        let mut place = self.place_of[item] as usize;
        self.levels[0].as_flattened_mut()[place] = bounds;
        for level in &mut self.levels[1..] {
            place /= FAN_OUT;
            let above = &mut level.as_flattened_mut()[place];
            if above.surrounds(bounds) {
                break;
            }
            *above = above.with(bounds);
        }
    }

    #[inline]
    pub fn get(&self, item: usize) -> Bounds {
        self.levels[0].as_flattened()[self.place_of[item] as usize]
    }

    /// Whether `test` holds for any item whose box meets `area`.
    pub fn any(&self, area: Bounds, mut test: impl FnMut(usize) -> bool) -> bool {
        self.any_below(self.levels.len() - 1, 0, area, &mut test)
    }

    pub fn for_each(&self, area: Bounds, mut visit: impl FnMut(usize)) {
        self.any(area, |item| {
            visit(item);
            false
        });
    }

    fn any_below(
        &self,
        level: usize,
        group: usize,
        area: Bounds,
        test: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        // Testing all at once spares a mispredicted branch for each.
        let met = (0..)
            .zip(&self.levels[level][group])
            .fold(0, |met, (at, own)| met | u32::from(own.meets(area)) << at);
        set_bits(met).map(|at| group * FAN_OUT + at).any(|place| match level {
            0 => test(self.item_at[place] as usize),
            _ => self.any_below(level - 1, place, area, test),
        })
    }
}

/// The places of the bits that are set, from the lowest.
#[inline]
pub(crate) fn set_bits(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

/// At least one group. The last is filled up with boxes that meet nothing, not even an endless area.
fn grouped(boxes: impl ExactSizeIterator<Item = Bounds>) -> Vec<[Bounds; FAN_OUT]> {
    let nowhere = Point::new(f64::NAN, f64::NAN);
    let mut groups =
        vec![[Bounds { low: nowhere, high: nowhere }; FAN_OUT]; boxes.len().div_ceil(FAN_OUT).max(1)];
    groups.as_flattened_mut().iter_mut().zip(boxes).for_each(|(place, bounds)| *place = bounds);
    groups
}

/// Halves the items along their longer side, at powers of two so that each group is one part.
fn arrange(items: &mut [(Point, u32)]) {
    if items.len() > FAN_OUT {
        let bounds = Bounds::around(items.iter().map(|item| item.0));
        let size = bounds.high - bounds.low;
        let key = |item: &(Point, u32)| if size.x > size.y { item.0.x } else { item.0.y };
        let half = items.len().next_power_of_two() / 2;
        items.select_nth_unstable_by(half, |a, b| key(a).total_cmp(&key(b)));
        let (low, high) = items.split_at_mut(half);
        arrange(low);
        arrange(high);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_what_a_scan_finds_while_boxes_change() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut random = || {
            let low = Point::new(rng.f64(), rng.f64());
            Bounds { low, high: low + Point::new(rng.f64(), rng.f64()) * 0.2 }
        };
        let endless = Bounds::around([Point::default()]).widened(f64::INFINITY);
        for count in [0, 1, 8, 9, 64, 65, 600] {
            let mut boxes: Vec<_> = (0..count).map(|_| random()).collect();
            let mut tree = BoxTree::new(&boxes);
            for round in 0..50 {
                let (area, mut found) = (if round == 0 { endless } else { random() }, Vec::new());
                tree.for_each(area, |item| found.push(item));
                found.sort_unstable();
                assert!(found.into_iter().eq((0..count).filter(|&item| boxes[item].meets(area))));
                if let Some(item) = (round * 7usize).checked_rem(count) {
                    boxes[item] = random();
                    tree.set(item, boxes[item]);
                }
            }
        }
    }
}
