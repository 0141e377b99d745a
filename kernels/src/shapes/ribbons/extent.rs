//! Tells a ribbon that the map is known by from a piece of one, which would stay as a spur.

use super::Tracer;
use crate::NODATA;

/// What is known of one ribbon.
#[derive(Clone, Default)]
pub(super) struct Extent {
    /// The cells of its stretches.
    pub length: usize,
    area: f32,
    /// A place where it meets nodata or a large part of its class.
    anchor: Option<(f32, f32)>,
    /// It is large, it joins two such places, or it leaves the window.
    matters: bool,
}

impl Extent {
    pub fn counts(&self, least_length: usize) -> bool {
        self.matters && self.length >= least_length
    }
}

impl Tracer<'_> {
    /// Notes that a link of the ribbon ends at `at`, in thick ground or at nodata.
    pub(super) fn add_anchor(&self, extent: &mut Extent, at: usize, large: usize) {
        if extent.matters || !(self.near_nodata.get(at) || self.is_in_large_part(at, large)) {
            return;
        }
        let (place, apart) = (self.place(at), self.size.stretch() as f32 / 2.0);
        let first = *extent.anchor.get_or_insert(place);
        extent.matters |= (place.0 - first.0).hypot(place.1 - first.1) >= apart;
    }

    /// Whether the class of `at` has `large` cells within the side of such a square.
    fn is_in_large_part(&self, at: usize, large: usize) -> bool {
        let (reach, class) = (large.isqrt() + self.size.depth, self.cells[at]);
        let near = |at: usize, limit: usize| at.saturating_sub(reach)..(at + reach + 1).min(limit);
        let rows = near(at / self.stride, self.cells.len() / self.stride);
        let cells =
            rows.flat_map(|row| &self.cells[row * self.stride..][near(at % self.stride, self.stride)]);
        cells.filter(|&&cell| cell == class).count() >= large
    }

    /// Whether the window's edge nearest to `at` is beyond the data.
    fn is_before_nodata(&self, at: usize) -> bool {
        let (row, column, last) = (at / self.stride, at % self.stride, self.cells.len() / self.stride - 1);
        let right = self.stride - 1 - column;
        let edges = [
            (row, column),
            (last - row, last * self.stride + column),
            (column, at - column),
            (right, at + right),
        ];
        edges.into_iter().min().is_some_and(|(_, edge)| self.cells[edge] == NODATA)
    }

    /// Adds this `share` of the ground along `line`, until the ribbon is `large`.
    pub(super) fn add_area(&self, extent: &mut Extent, line: &[usize], share: f32, large: usize) {
        let (class, height) = (self.cells[line[0]], self.cells.len() / self.stride);
        // Thinning and pruning wear the lines away from the window's edge.
        let clear = |limit: usize| 2 * self.size.depth + 4..limit.saturating_sub(2 * self.size.depth + 4);
        for &at in line {
            if extent.matters {
                return;
            }
            let run = |step: isize| {
                let ray =
                    (1..=self.size.depth as isize + 1).map(|count| at.wrapping_add_signed(count * step));
                ray.take_while(|&other| self.cells.get(other) == Some(&class)).count()
            };
            // A line advances a row or a column with each cell, and the shorter run lies across it.
            let down = self.stride as isize;
            extent.area += share * (1 + (run(1) + run(-1)).min(run(down) + run(-down))) as f32;
            let is_clear = clear(height).contains(&(at / self.stride))
                && clear(self.stride).contains(&(at % self.stride));
            extent.matters = extent.area >= large as f32 || !(is_clear || self.is_before_nodata(at));
        }
    }
}
