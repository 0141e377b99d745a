//! The multiplier of each class, which rises while the class is short of area.

use super::energy::UNIT;
use super::state::State;

use crate::Cell;

/// How far a multiplier may move in its first sweep, as a share of a cell and its boundary. Larger
/// steps need fewer sweeps, and overshoot more.
const FIRST_STEP: f32 = 0.08;
/// The highest multiplier, in cells and in lengths of boundary: enough to insert a patch in any mixed
/// ground. At a higher one, a class that cannot move grows tendrils and drags the others along.
const HIGHEST: (f32, f32) = (1.3, 0.4);
/// The most that a class which may fall short pays for a single cell. Under one cell, it takes none of
/// another class's clean ground.
const MODEST: i32 = 4 * UNIT / 5;
/// The step grows by this factor while the deficit stays above `SLOW_PROGRESS` of what it was,
const SPEEDING: f32 = 1.25;
const SLOW_PROGRESS: f32 = 0.75;
/// shrinks by this one while the deficit falls faster,
const EASING: f32 = 0.9;
/// and by this one after an overshoot.
const BRAKING: f32 = 0.6;
/// The least and the greatest step, in first steps.
const PACES: (f32, f32) = (0.5, 2.5);
/// Between these shares of the highest multiplier, a class goes from moving to stuck.
const STUCK: (f32, f32) = (0.5, 0.8);

#[derive(Clone, Copy, Default)]
struct Multiplier {
    /// What the sweeps so far have settled on.
    base: f32,
    /// How far the multiplier may move from the base in one sweep.
    step: f32,
    /// How much it moves for each unit of deficit.
    slope: f32,
    last_deficit: i64,
}

pub(super) struct Multipliers {
    by_class: Vec<Multiplier>,
    /// The number of cells that each class could take at the start.
    boundary_lengths: Vec<u32>,
    highest: f32,
}

impl Multipliers {
    pub fn new(boundary_lengths: Vec<u32>) -> Self {
        Self { by_class: vec![Multiplier::default(); boundary_lengths.len()], boundary_lengths, highest: 0.0 }
    }

    /// The multiplier now. It answers each move at once, so a class stops taking when it has enough.
    #[inline]
    pub fn multiplier(&self, state: &State, class: Cell) -> i32 {
        let Multiplier { base, step, slope, .. } = self.by_class[usize::from(class)];
        within(base + within(slope * state.deficit(class) as f32, 2.0 * step), self.highest) as i32
    }

    /// The multiplier for moves of single cells.
    #[inline]
    pub fn for_cells(&self, state: &State, class: Cell) -> i32 {
        let multiplier = self.multiplier(state, class);
        if state.rule(class).may_fall_short { multiplier.min(MODEST) } else { multiplier }
    }

    /// What the multipliers add to the gain of giving `at` the class `to`.
    #[inline]
    pub fn area_gain(&self, state: &State, at: usize, to: Cell) -> i32 {
        self.for_cells(state, to) - self.for_cells(state, state.cells[at])
    }

    /// How sure it is, from 0 to 1, that `class` cannot get its area at any fair cost.
    pub fn how_stuck(&self, state: &State, class: Cell) -> f64 {
        let share = self.by_class[usize::from(class)].base / (highest(state));
        ((share - STUCK.0) / (STUCK.1 - STUCK.0)).clamp(0.0, 1.0).into()
    }

    /// Takes the present multipliers as the base for the next sweep.
    pub fn adjust(&mut self, state: &State) {
        let (first_step, highest) = (FIRST_STEP * full_cost(state), highest(state));
        self.highest = highest;
        for &class in &state.classes {
            let (multiplier, deficit) = (self.multiplier(state, class) as f32, state.deficit(class));
            let own = &mut self.by_class[usize::from(class)];
            let boundary = u64::from(self.boundary_lengths[usize::from(class)]) * state.typical_weight();
            // A class with a long boundary gains much for a small rise.
            let slope = UNIT as f32 / (boundary + state.rule(class).min_area + 1) as f32;
            let pace = match deficit.signum() * own.last_deficit.signum() {
                1 if deficit.abs() as f32 > SLOW_PROGRESS * own.last_deficit.abs() as f32 => {
                    SPEEDING * own.step / first_step
                }
                1 => EASING * own.step / first_step,
                -1 => (BRAKING * own.step / first_step).min(1.0),
                _ => 1.0,
            };
            let pace = pace.clamp(PACES.0, PACES.1);
            *own = Multiplier {
                base: multiplier.clamp(-highest, highest),
                step: first_step * pace,
                slope: slope * pace,
                last_deficit: deficit,
            };
        }
    }
}

/// `value`, but no further from zero than `limit`. It is quicker than `clamp`, which checks its bounds.
#[inline(always)]
fn within(value: f32, limit: f32) -> f32 {
    let value = if value > -limit { value } else { -limit };
    if value < limit { value } else { limit }
}

/// What a cell and its length of boundary are worth.
fn full_cost(state: &State) -> f32 {
    (UNIT + state.energy.boundary) as f32
}

fn highest(state: &State) -> f32 {
    HIGHEST.0 * UNIT as f32 + HIGHEST.1 * state.energy.boundary as f32
}
