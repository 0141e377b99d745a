//! Gives each class in a window of a map its area, at the least cost in likeness to the source.
//!
//! It minimizes a Potts energy with a Lagrange multiplier for the area of each class:
//!
//! ```text
//! E(x) = Σᵢ Dᵢ(xᵢ)  +  λ Σᵢⱼ wᵢⱼ [xᵢ ≠ xⱼ]  −  Σₖ μₖ (Aₖ(x) − Tₖ)
//! ```
//!
//! `xᵢ` is the class of cell `i`. The data term `Dᵢ` counts disagreement with the guide map, more on
//! straight edges and solid ground ([`fidelity`]). The second term is `λ` times the length of the
//! boundaries ([`energy`]). `Aₖ` is the area of class `k` and `Tₖ` its target; `μₖ` rises while the class
//! is short ([`multipliers`]), and a class that stays short is let off ([`write_off`]). The *gain* of a
//! move is by how much it lowers the first two terms.
//!
//! The search is greedy. Its moves hand a boundary cell to the neighbour ([`boundary_moves`]), insert
//! or remove a patch ([`patch_moves`]), and stamp a square over a narrow part ([`width_moves`]). The
//! minimum area and support are hard constraints on each move ([`guards`]). Patches that grow freely are
//! kept round ([`compactness`]).
//!
//! [`optimize`] may cut patches apart, and merges the [`fragments`] that it can see; the map must be
//! sieved afterwards. [`correct_areas`] never cuts a patch, takes it under its minimum area or takes
//! its last source cell, so a map that meets these constraints still does afterwards.

mod boundary_moves;
mod candidates;
mod compactness;
mod cores;
mod energy;
mod fidelity;
mod fragments;
mod growth;
mod guards;
mod multipliers;
mod patch_moves;
mod ranked;
mod removal;
mod seeds;
mod state;
mod subproblem;
mod width_moves;
mod write_off;

use ndarray::Array2;

use self::boundary_moves::BoundaryMoves;
use self::growth::Growth;
use self::multipliers::Multipliers;
use self::patch_moves::PatchMoves;
use self::state::{State, Weakness};
pub use self::subproblem::{ClassRule, Quota, ShapeSizes, Subproblem, rim};
use self::write_off::WriteOff;
use crate::Cell;

/// A round has this many sweeps, and one more for so many cells of a minimum patch's side, since each
/// sweep moves a boundary by one cell.
const SWEEPS: (usize, usize) = (3, 3);
/// Patches with a side of this many cells get a further round, up to two. Rounds cost time, and make
/// up for the fragments that were merged away.
const SIDE_PER_ROUND: usize = 12;
/// What a change may cost in each step of [`correct_areas`], in cells with their boundary.
const HIGHEST_COSTS: [i32; 3] = [1, 4, 20];

/// Smooths, widens and balances `cells`.
pub fn optimize(problem: &Subproblem, cells: &mut Array2<Cell>) {
    optimize_for(problem, cells, &vec![true; problem.rules.len()]);
}

/// As [`optimize`], for cells that it has smoothed already. Only the boundaries of the classes that are
/// to gain area are smoothed again.
pub fn grow(problem: &Subproblem, cells: &mut Array2<Cell>) {
    optimize_for(problem, cells, &problem.quotas.iter().map(|quota| quota.gain > 0).collect::<Vec<_>>());
}

fn optimize_for(problem: &Subproblem, cells: &mut Array2<Cell>, is_due: &[bool]) {
    let mut state = State::new(problem, cells);
    let (mut patches, mut boundaries) = (PatchMoves::find(&state), BoundaryMoves::new(&state));
    let mut multipliers = Multipliers::new(boundaries.lengths());
    let mut write_off = WriteOff::default();
    // True patches get a round to themselves, unless a guide has already settled where weak ones go.
    if problem.guide.is_some() {
        state.weakness = Weakness::InFewPatches;
    }
    let sweeps = SWEEPS.0 + state.patch_side() / SWEEPS.1 + problem.smoothing as usize;
    let rounds = 2 + usize::from(state.min_width() > 1) + (state.patch_side() / SIDE_PER_ROUND).min(2);
    for round in 1..=rounds {
        state.keeps_topology = round == rounds && state.min_width() <= 1;
        patches.growth.enlarge_pinned(&mut state, &multipliers);
        patches.list_small_patches(&state);
        write_off.forget_heirs();
        for _ in 0..sweeps - usize::from(state.keeps_topology) {
            let changes = state.journal.len();
            write_off.update(&mut state, &multipliers);
            multipliers.adjust(&state);
            if !state.keeps_topology || state.neck < 2 {
                patches.insert_patches(&mut state, &multipliers);
                patches.remove_patches(&mut state, &multipliers);
            }
            boundaries.sweep(&mut state, &multipliers, is_due);
            if state.journal.len() == changes && state.is_balanced() {
                break;
            }
        }
        if !state.keeps_topology {
            state.merge_fragments();
        }
        state.weakness = Weakness::InFewPatches;
    }
    write_off.finish(&mut state, &multipliers);
    if state.min_width() > 1 {
        width_moves::remove_narrow_parts(&mut state, &mut multipliers);
    }
    state.keeps_topology = true;
    boundaries.remove_teeth(&mut state);
    state.restore_cores();
    boundaries.meet_quotas(&mut state, &multipliers, 1);
}

/// Balances `cells` with as little change as it can, and where classes may have weak patches,
/// at any cost that it must.
pub fn correct_areas(problem: &Subproblem, cells: &mut Array2<Cell>) {
    let mut state = State::new(problem, cells);
    let (multipliers, mut patches) = (Multipliers::new(vec![0; problem.rules.len()]), None);
    (state.keeps_topology, state.weakness) = (true, Weakness::InFewPatches);
    Growth::default().enlarge_pinned(&mut state, &multipliers);
    let mut boundaries = BoundaryMoves::new(&state);
    for highest_cost in HIGHEST_COSTS {
        if highest_cost == HIGHEST_COSTS[2] && !problem.rules.iter().any(|rule| rule.may_be_weak) {
            return;
        }
        boundaries.meet_quotas(&mut state, &multipliers, highest_cost);
        if state.is_balanced() {
            return;
        }
        if state.classes.iter().any(|&class| state.misses_its_task(class)) {
            let patches = patches.get_or_insert_with(|| PatchMoves::find(&state));
            patches.force(&mut state, &multipliers, highest_cost > HIGHEST_COSTS[0]);
        }
    }
    state.neck = 0;
    state.unlock_surplus();
    // Moves that were refused may now be made, and their gains may have been marked down.
    let mut boundaries = BoundaryMoves::new(&state);
    for weakness in [Weakness::InFewPatches, Weakness::Anywhere] {
        state.weakness = weakness;
        boundaries.meet_quotas(&mut state, &multipliers, HIGHEST_COSTS[2]);
    }
}

/// Merges the patches that are too small or lack support, as far as the window shows them.
pub fn merge_fragments(problem: &Subproblem, cells: &mut Array2<Cell>) {
    let mut state = State::new(problem, cells);
    state.weakness = Weakness::InFewPatches;
    state.merge_fragments();
}

/// Enlarges the patches of pinned cells to their minimum area, as far as their neighbours can spare it.
pub fn enlarge_pinned(problem: &Subproblem, cells: &mut Array2<Cell>) {
    let mut state = State::new(problem, cells);
    Growth::default().enlarge_pinned(&mut state, &Multipliers::new(vec![0; problem.rules.len()]));
}

/// Shares out the undersized patches, the smallest first, as far as their neighbours have support to spare.
pub fn absorb_specks(problem: &Subproblem, cells: &mut Array2<Cell>) {
    let (mut state, multipliers) =
        (State::new(problem, cells), Multipliers::new(vec![0; problem.rules.len()]));
    let mut specks: Vec<_> = state
        .regions
        .iter()
        .filter(|region| !region.anchored)
        .map(|region| (region.area, region.seed))
        .collect();
    specks.sort_unstable();
    for (_, seed) in specks {
        let (class, changes) = (state.cells[seed], state.journal.len());
        let is_small = || state.regions[state.region_of[seed] as usize].area < state.rule(class).min_area;
        if state.can_change(class)
            && is_small()
            && removal::dissolve(&mut state, &multipliers, seed, class).is_none()
        {
            state.undo_to(changes);
        }
    }
}
