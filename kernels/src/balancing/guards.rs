//! Which cells a patch can give and take, and still be whole, large enough and true to its class.

use super::state::{Region, State, Weakness};
use crate::{Cell, Connectivity};

/// A patch that goes on beyond the window needs this much more support in the part that is seen, to
/// make up for the rest.
const UNSEEN_SUPPORT: f64 = 0.04;
/// A weak patch has at most this many minimum areas. Larger ones are fewer, but each misleads more.
pub(super) const LARGEST_WEAK_PATCH: u64 = 4;

/// A patch swells only while it keeps twice its least support, or this much: mostly its own class.
const SWOLLEN_SUPPORT: f64 = 0.5;

impl State<'_> {
    /// Whether `region` would have the support that `class` needs, with so many more `cells` and `support`.
    #[inline(always)]
    pub(super) fn is_supported(&self, region: &Region, class: Cell, (cells, support): (i32, i32)) -> bool {
        let least = self.rule(class).min_support;
        let least = if region.anchored && least > 0.0 { (least + UNSEEN_SUPPORT).min(1.0) } else { least };
        f64::from(region.support as i32 + support) >= least * f64::from(region.cells as i32 + cells)
    }

    /// Whether a small patch with these `cells` is mostly thin, as a piece of a road is, and holds no
    /// locked cell. Its area would be better shown in any other shape.
    pub(super) fn is_stringy(&self, cells: impl Iterator<Item = usize>) -> bool {
        let (mut area, mut outline) = (0.0, 0.0);
        for at in cells {
            if !self.is_open(at) {
                return false;
            }
            area += 1.0;
            outline +=
                self.sides(at).iter().filter(|&&side| self.cells[side] != self.cells[at]).count() as f64;
        }
        2.0 * area < self.problem.shapes.stringy * outline
    }

    /// What is open to `class`.
    #[inline(always)]
    pub(super) fn weakness_of(&self, class: Cell) -> Weakness {
        let rule = self.rule(class);
        // A kept point outranks a support that is only preferred.
        if self.serves_pin && !rule.may_fall_short {
            Weakness::Anywhere
        } else if rule.may_be_weak {
            self.weakness
        } else {
            Weakness::None
        }
    }

    /// Whether the patch of the open cell `at` can spare it.
    #[inline]
    pub(super) fn can_spare(&self, at: usize) -> bool {
        let (class, region) = (self.cells[at], &self.regions[self.region_of[at] as usize]);
        let keeps_support = || {
            region.support > 1
                && (self.is_supported(region, class, (-1, -1))
                    || self.weakness_of(class) == Weakness::Anywhere
                    || (!self.rule(class).may_fall_short && !self.is_supported(region, class, (0, 0))))
        };
        region.area >= self.rule(class).min_area + self.weight(at)
            && if self.evidence[at] == class { keeps_support() } else { region.support > 0 }
            && !(self.keeps_topology && (self.is_bridge(at) || self.is_in_neck(at)))
    }

    /// Whether `region`, which has `class`, can take the cell `at`.
    #[inline]
    pub(super) fn can_take(&self, at: usize, class: Cell, region: u32) -> bool {
        let region = &self.regions[region as usize];
        self.evidence[at] == class
            || self.is_supported(region, class, (1, 0))
            || match self.weakness_of(class) {
                Weakness::None => false,
                Weakness::InFewPatches => {
                    !self.is_supported(region, class, (0, 0))
                        && region.area < LARGEST_WEAK_PATCH * self.rule(class).min_area
                }
                Weakness::Anywhere => true,
            }
    }

    /// Whether `region` may take the cell `at` for the sake of its class's area alone. A town would
    /// otherwise swell with the area of all roads, down to the least support that it must have. The
    /// middle of a ribbon does not count, or lumps would grow on it.
    #[inline]
    pub(super) fn may_swell(&self, at: usize, class: Cell, region: u32) -> bool {
        let (region, least) = (&self.regions[region as usize], self.rule(class).min_support);
        let unlocked = |cells: u32| f64::from(cells.saturating_sub(region.locked));
        self.evidence[at] == class
            || unlocked(region.support) >= (2.0 * least).min(SWOLLEN_SUPPORT) * (unlocked(region.cells) + 1.0)
            || match self.weakness_of(class) {
                Weakness::None => false,
                Weakness::InFewPatches => !self.is_supported(region, class, (0, 0)),
                Weakness::Anywhere => true,
            }
    }

    /// Whether the cells of its class that `at` touches would lose touch with each other nearby.
    #[inline]
    fn is_bridge(&self, at: usize) -> bool {
        let alike = self.ring(at).map(|other| self.cells[other] == self.cells[at]);
        if self.problem.connectivity == Connectivity::Eight {
            // Two sides touch at their corners, whatever lies in the corner between them.
            let is_joined =
                |side: usize| alike[side] | (side % 2 == 1 && alike[side - 1] & alike[(side + 1) % 8]);
            return (0..8).filter(|&side| is_joined(side) & !is_joined((side + 7) % 8)).count() > 1;
        }
        let starts_group = |side: usize| alike[side] & !(alike[(side + 7) % 8] & alike[(side + 6) % 8]);
        [0, 2, 4, 6].into_iter().filter(|&side| starts_group(side)).count() > 1
    }

    /// Whether the patch of `at` enters and leaves the square of `neck` cells around it. A neck
    /// that may not be cut must not be worn down to a thread either.
    fn is_in_neck(&self, at: usize) -> bool {
        if self.neck < 2
            || self.sides(at).iter().filter(|&&side| self.cells[side] == self.cells[at]).count() < 2
        {
            return false;
        }
        let (class, mut cell) = (self.cells[at], at - self.neck * (self.stride + 1));
        let mut entries = 0;
        for step in [1, self.stride as isize, -1, -(self.stride as isize)] {
            for _ in 0..2 * self.neck {
                let next = cell.wrapping_add_signed(step);
                entries += usize::from((self.cells[cell] != class) & (self.cells[next] == class));
                cell = next;
            }
        }
        entries > 1
    }

    /// The region of a patch of `class` that shares a side with `at`.
    #[inline]
    pub(super) fn region_beside(&self, at: usize, class: Cell) -> Option<u32> {
        self.sides(at).into_iter().find(|&side| self.cells[side] == class).map(|side| self.region_of[side])
    }

    /// That region, if it can take the cell.
    #[inline]
    pub(super) fn taker(&self, at: usize, class: Cell) -> Option<u32> {
        self.region_beside(at, class).filter(|&region| self.can_take(at, class, region))
    }
}
