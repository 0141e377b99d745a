//! A spatial index over a fixed list of boxes, each of which may change.
//!
//! The tree is packed once, and a change only widens the boxes above it. That suits lines which are
//! edited in place, at a fraction of the cost of removing from and inserting into an R*-tree.

use super::plane::Bounds;
use super::point::Point;

const FAN_OUT: usize = 8;

pub(crate) struct BoxTree {
    /// The boxes in the tree's order, and then level on level the box round each group of them.
    levels: Vec<Vec<Bounds>>,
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
        let mut levels = vec![item_at.iter().map(|&item| boxes[item as usize]).collect::<Vec<_>>()];
        while let Some(top) = levels.last().filter(|top| top.len() > FAN_OUT) {
            let round = |group: &[Bounds]| group.iter().copied().fold(Bounds::EMPTY, Bounds::with);
            levels.push(top.chunks(FAN_OUT).map(round).collect());
        }
        Self { levels, item_at, place_of }
    }

    pub fn set(&mut self, item: usize, bounds: Bounds) {
        let mut place = self.place_of[item] as usize;
        self.levels[0][place] = bounds;
        for level in &mut self.levels[1..] {
            place /= FAN_OUT;
            level[place] = level[place].with(bounds);
        }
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
        first: usize,
        area: Bounds,
        test: &mut impl FnMut(usize) -> bool,
    ) -> bool {
        (first..).zip(self.levels[level][first..].iter().take(FAN_OUT)).any(|(place, bounds)| {
            bounds.meets(area)
                && match level {
                    0 => test(self.item_at[place] as usize),
                    _ => self.any_below(level - 1, place * FAN_OUT, area, test),
                }
        })
    }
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
