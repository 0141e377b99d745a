//! Gives back the area that smoothing moved across an arc, as near as possible to where it was taken.

use super::corridor::{Corridor, Path, Role, bend};

/// An area, in cells, that is not worth moving a vertex for.
const NEGLIGIBLE: f64 = 1.0 / 65536.0;
/// The farthest that a vertex moves at once, in cells.
const LONGEST_SHIFT: f64 = 0.5;
/// The first pass is the rule; the others take what blocked vertices left over.
const PASSES: usize = 4;

/// Moves free vertices sideways until the debts of all are paid, and `gain` with them if there are
/// any. Returns whether the corridor had room for that; if so, a paid gain becomes zero.
pub(super) fn settle(path: &mut Path, corridor: &Corridor, gain: &mut f64) -> bool {
    if path.iter().all(|vertex| vertex.debt == 0.0) {
        return true;
    }
    let (mut owed, mut is_paid) = (*gain, false);
    for pass in 0..PASSES {
        for step in 0..path.len() {
            let index = if pass % 2 == 0 { step } else { path.len() - 1 - step };
            let debt = std::mem::take(&mut path[index].debt);
            owed += debt;
            is_paid = (is_paid && debt == 0.0) || owed.abs() <= NEGLIGIBLE;
            if !is_paid && path[index].role == Role::Free {
                is_paid = shift(path, index, corridor, &mut owed);
            }
        }
        if is_paid {
            *gain = 0.0;
            return true;
        }
    }
    false
}

/// Pays what it can of `owed` by moving one vertex. Returns whether only rounding is left.
fn shift(path: &mut Path, index: usize, corridor: &Corridor, owed: &mut f64) -> bool {
    let [before, old, after] = bend(path, index);
    let chord = after.at - before.at;
    let wanted = chord.to_right() * (-2.0 * *owed / chord.dot(chord));
    let most = (LONGEST_SHIFT / wanted.length()).min(1.0);
    for share in [most, most / 2.0, most / 4.0] {
        let moved = corridor.place(old.at + wanted * share, [&before, &old, &after]);
        if let Some(new) = moved.filter(|new| corridor.admits(&before, new) && corridor.admits(new, &after)) {
            *owed -= 0.5 * (new.at - old.at).cross(chord);
            path[index] = new;
            return share == 1.0;
        }
    }
    false
}
