//! The last stage: tests the guarantees on whole patches, and mends the rare breach.
//!
//! A window sees only part of a large patch, so the kernel cannot be sure of its support or of what is
//! left of its core.

use super::accounts::Quotas;
use super::backend::Backend;
use super::filters::Filter;
use super::method::{Run, Solution, count};
use super::patch_tests::{Counts, PatchTest, found};
use super::solver::Kernel;
use crate::error::Result;

/// How often unsupported patches are merged, before they get their source cells back. On real maps
/// one round is nearly always enough.
const MERGING_ROUNDS: usize = 4;
/// How often the specks that this brings back are absorbed, which may leave a patch unsupported again.
/// After that, each round only gives source cells back, and so the rounds end.
const ABSORBING_ROUNDS: usize = 2;

impl<B: Backend> Run<'_, B> {
    pub(super) fn repair(mut self) -> Result<Solution<B::Cells>> {
        let (backend, problem, evidence) = (self.backend, self.problem, self.layers.evidence().clone());
        // Ground that a class got from collapsing makes no core, nor does ground that was collapsed.
        let source = match &self.layers.evidence {
            Some(evidence) => self.filter(Filter::Agreeing, &[&self.layers.source, evidence])?,
            None => evidence.clone(),
        };
        let (mut labels, mut lost_before, mut undersized_before) = ([None, None], u64::MAX, u64::MAX);
        for round in 0.. {
            let (cells, locked) =
                (self.cells.clone(), self.layers.locked.clone().expect("made by the first stage"));
            let (of_cores, of_patches) = ([&source, &cells, &locked], [&cells, &evidence]);
            let changed = self.changed.replace(Vec::new());
            let [core_labels, patch_labels] =
                labels.map(|earlier: Option<B::Labels>| earlier.zip(changed.as_deref()));
            let (core_labels, lost_cores) =
                backend.test_patches(problem, PatchTest::LostCore, &of_cores, core_labels)?;
            let (patch_labels, patches) =
                backend.test_patches(problem, PatchTest::Unsupported, &of_patches, patch_labels)?;

            let (lost, merges) =
                (found(&lost_cores), round < MERGING_ROUNDS || !problem.targets.has_min_support());
            // What lines have cut to pieces that find no room stays lost.
            let restores = lost > 0
                && (lost < lost_before || !problem.targets.has_lines())
                && round <= MERGING_ROUNDS + ABSORBING_ROUNDS;
            let has_fragments = merges && changed.is_some() && undersized(&patches) > undersized_before;
            (lost_before, undersized_before) = (lost, undersized(&patches));
            if !restores && !has_fragments && found(&patches) == 0 {
                return Ok(Solution { patches, lost_cores, ..self.into_solution()? });
            }

            let unsupported =
                || backend.mark_patches(problem, PatchTest::Unsupported, &patch_labels, &of_patches);
            let unsupported = (found(&patches) > 0).then(unsupported).transpose()?;
            let cores = || backend.mark_patches(problem, PatchTest::LostCore, &core_labels, &of_cores);
            let cores = restores.then(cores).transpose()?;
            labels = [Some(core_labels), Some(patch_labels)];
            drop(cells);
            match (unsupported, cores) {
                (None, Some(cores)) if merges && !has_fragments && !problem.targets.has_lines() => {
                    self.restore(&cores, Kernel::MergeFragments)?;
                    self.correct_areas()?;
                }
                (unsupported, cores) if merges => self.merge(unsupported, cores)?,
                (unsupported, cores) => {
                    self.revert(unsupported, cores, round < MERGING_ROUNDS + ABSORBING_ROUNDS)?
                }
            }
        }
        unreachable!("the rounds are endless")
    }

    /// Puts `cores` back, locks them, and runs `kernel` on their blocks.
    fn restore(&mut self, cores: &B::Cells, kernel: Kernel) -> Result<()> {
        self.cells = self.filter(Filter::Overlay, &[&self.cells, cores])?;
        let locked = self.layers.locked.as_ref().map(|locked| self.filter(Filter::Fill, &[cores, locked]));
        self.layers.locked = locked.transpose()?;
        let areas = count(self.backend, self.problem, cores)?;
        let with_core = |block| areas.areas(block).next().map(|_| Vec::new());
        self.solve(kernel, &Quotas::from_shape_fn(self.problem.blocks.rects.dim(), with_core))
    }

    /// Sieves the whole map, without evidence for the `unsupported` patches.
    fn merge(&mut self, unsupported: Option<B::Cells>, cores: Option<B::Cells>) -> Result<()> {
        let mut evidence = self.layers.evidence().clone();
        if let Some(unsupported) = unsupported {
            evidence = self.filter(Filter::Erase, &[&evidence, &unsupported])?;
        }
        if let Some(cores) = cores {
            // A core that a line has cut keeps its pieces by growing them.
            self.restore(
                &cores,
                if self.problem.targets.has_lines() { Kernel::EnlargeLocked } else { Kernel::MergeFragments },
            )?;
            evidence = self.filter(Filter::Fill, &[&evidence, &cores])?;
        }
        self.sieve(Some(&evidence))?;
        self.correct_areas()
    }

    /// Gives the patches their source cells back. The minimum support outranks the minimum area.
    fn revert(
        &mut self,
        unsupported: Option<B::Cells>,
        cores: Option<B::Cells>,
        absorbs: bool,
    ) -> Result<()> {
        for marks in unsupported.iter().chain(&cores) {
            let others = self.filter(Filter::Erase, &[&self.cells, marks])?;
            self.cells = self.filter(Filter::Fill, &[&others, self.layers.evidence()])?;
        }
        self.forget_counts();
        let everywhere = Quotas::from_elem(self.problem.blocks.rects.dim(), Some(Vec::new()));
        if absorbs { self.solve(Kernel::AbsorbSpecks, &everywhere) } else { Ok(()) }
    }
}

fn undersized(counts: &Counts) -> u64 {
    counts.values().map(|counts| counts.undersized).sum()
}
