//! Leaves the ground that a class cannot get back with the classes that cover it.
//!
//! They would otherwise count it as a surplus, and push it on to each other across the whole window.

use std::collections::BTreeMap;

use super::multipliers::Multipliers;
use super::state::State;
use crate::Cell;

#[derive(Default)]
pub(super) struct WriteOff {
    /// For each class, the classes that cover the cells that it lost, with their shares of them.
    heirs: Option<BTreeMap<Cell, Vec<(Cell, f64)>>>,
    /// What was added to the deficits of classes for the while.
    credits: Vec<(Cell, i64)>,
}

impl WriteOff {
    /// Has the heirs looked up anew when they are next needed.
    pub fn forget_heirs(&mut self) {
        self.heirs = None;
    }

    /// Credits each class's deficit to its heirs, as far as the class is stuck. It goes on trying.
    pub fn update(&mut self, state: &mut State, multipliers: &Multipliers) {
        self.credit(state, |state, class| multipliers.how_stuck(state, class));
    }

    /// Gives up the deficits of the classes that are wholly stuck.
    pub fn finish(mut self, state: &mut State, multipliers: &Multipliers) {
        for (class, area) in self.credit(state, |state, class| multipliers.how_stuck(state, class).floor()) {
            state.deficits[usize::from(class)] -= area;
        }
    }

    /// Returns what was credited for each class.
    fn credit(&mut self, state: &mut State, share: impl Fn(&State, Cell) -> f64) -> Vec<(Cell, i64)> {
        self.credits.drain(..).for_each(|(class, area)| state.deficits[usize::from(class)] -= area);
        let given_up = |&class: &Cell| (class, (share(state, class) * state.deficit(class) as f64) as i64);
        let mut given_up: Vec<_> = state.classes.iter().map(given_up).filter(|&(_, area)| area > 0).collect();
        for (class, area) in &mut given_up {
            let heirs = self.heirs.get_or_insert_with(|| heirs(state)).get(class).into_iter().flatten();
            let first = self.credits.len();
            self.credits.extend(heirs.map(|&(heir, share)| (heir, (share * *area as f64) as i64)));
            *area = self.credits[first..].iter().map(|&(_, area)| area).sum();
        }
        self.credits.iter().for_each(|&(class, area)| state.deficits[usize::from(class)] += area);
        given_up
    }
}

fn heirs(state: &State) -> BTreeMap<Cell, Vec<(Cell, f64)>> {
    let mut counts = foldhash::HashMap::<(Cell, Cell), usize>::default();
    for run in state.changed_runs() {
        *counts.entry((state.source[run.start], state.cells[run.start])).or_default() += run.len();
    }
    let mut heirs = BTreeMap::<Cell, Vec<(Cell, f64)>>::new();
    for ((class, heir), count) in counts.into_iter().filter(|&((_, heir), _)| state.can_change(heir)) {
        heirs.entry(class).or_default().push((heir, count as f64));
    }
    for heirs in heirs.values_mut() {
        // Whole numbers add up alike in any order.
        let lost: f64 = heirs.iter().map(|&(_, count)| count).sum();
        heirs.iter_mut().for_each(|(_, count)| *count /= lost);
    }
    heirs
}
