//! What the input says of a cell: its history, followed by the [`Change`] at each step.

use super::paths::Costs;
use crate::Cell;

/// What happens to a cell at a step of the input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Change {
    /// It keeps its class.
    None,
    /// It changes, with too few cells around it to be shown.
    Small,
    /// It is part of a connected change that has the minimum size.
    Sizeable,
    /// It is part of a change between the same two classes that must be kept.
    Large,
}

/// These costs are for one cell. A cell that has the wrong class at every date costs 1.
///
/// Showing a change where there is none,
const INVENTED: f64 = 0.5;
/// or a small one;
const SMALL: f64 = 0.0;
/// what showing a sizeable one saves,
const SIZEABLE: f64 = 0.3;
/// and what a large one saves besides, if it is shown with its classes.
const LARGE: f64 = 1.0;

/// A list of `2 * dates - 1` values.
#[derive(Clone, Copy)]
pub struct Evidence<'a>(pub &'a [Cell]);

impl<'a> Evidence<'a> {
    /// Its classes in the input.
    pub fn history(self) -> &'a [Cell] {
        &self.0[..self.0.len().div_ceil(2)]
    }

    /// Whether its change at `step` is `change` or a greater one.
    #[inline]
    pub fn is_at_least(self, change: Change, step: usize) -> bool {
        self.0[self.0.len().div_ceil(2) + step] >= change as Cell
    }

    /// Adds what `cells` such cells pay for straying from it.
    pub(super) fn weigh(self, cells: f64, costs: &mut Costs) {
        let history = self.history();
        costs.favour(history, cells / history.len() as f64);
        for (step, &change) in self.0[history.len()..].iter().enumerate() {
            costs.changes[step] += cells * [INVENTED, SMALL, -SIZEABLE, -SIZEABLE][usize::from(change)];
            if change == Change::Large as Cell {
                costs.savings.push((step, history[step], history[step + 1], cells * LARGE));
            }
        }
    }
}
