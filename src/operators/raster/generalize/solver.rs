//! Runs the balancing kernel on blocks, each read with its margin.

use std::ops::Range;
use std::sync::Arc;

use broadbrush_kernels::balancing::{self, ClassRule, Quota, Subproblem};
use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::blocks::Block;
use super::problem::Problem;
use super::smoothing::Smoothing;
use crate::error::Result;
use crate::operators::raster::sieve::pins_in;
use crate::raster::rect::Rect;
use crate::raster::store::Store;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) enum Kernel {
    Optimize,
    /// Optimizes again, but only for the classes that are to gain.
    Grow,
    CorrectAreas,
    /// Enlarges the patches that hold locked cells.
    EnlargeLocked,
    MergeFragments,
    AbsorbSpecks,
}

/// The maps that the kernel consults and never changes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Layers<C> {
    pub source: C,
    /// What support is measured on, if not the source.
    pub evidence: Option<C>,
    /// What to stay true to, if not the source.
    pub guide: Option<C>,
    /// Cells with a class here do not change.
    pub locked: Option<C>,
}

impl<C> Layers<C> {
    pub fn evidence(&self) -> &C {
        self.evidence.as_ref().unwrap_or(&self.source)
    }

    #[cfg(feature = "bindings")]
    pub fn map<'a, D>(&'a self, mut convert: impl FnMut(&'a C) -> D) -> Layers<D> {
        let Self { source, evidence, guide, locked } = self;
        Layers {
            source: convert(source),
            evidence: evidence.as_ref().map(&mut convert),
            guide: guide.as_ref().map(&mut convert),
            locked: locked.as_ref().map(&mut convert),
        }
    }
}

/// Some blocks to run the kernel on.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub kernel: Kernel,
    pub smoothing: Smoothing,
    /// The area of each class in the whole source.
    pub whole_areas: Vec<(Cell, u64)>,
    /// The classes that may have weak patches.
    pub may_be_weak: Vec<Cell>,
    pub quotas: Vec<(Block, Vec<(Cell, Quota)>)>,
}

pub(crate) struct OwnedWindow {
    pub cells: Array2<Cell>,
    pub source: Array2<Cell>,
    evidence: Option<Array2<Cell>>,
    guide: Option<Array2<Cell>>,
    locked: Option<Array2<Cell>>,
    pins: Vec<usize>,
    pub weights: Vec<u64>,
    /// The rows and columns of the block itself.
    pub block: (Range<usize>, Range<usize>),
    quotas: Vec<Quota>,
}

pub(crate) struct Solver<'a> {
    pub problem: &'a Problem,
    pub pass: &'a Pass,
    cells: &'a Store,
    layers: &'a Layers<Arc<Store>>,
    rules: Vec<ClassRule>,
}

impl<'a> Solver<'a> {
    pub fn new(
        problem: &'a Problem,
        pass: &'a Pass,
        cells: &'a Store,
        layers: &'a Layers<Arc<Store>>,
    ) -> Self {
        let (legend, targets) = (problem.map.legend(), &problem.targets);
        let protected = legend.protected();
        let rule = |class: usize| ClassRule {
            min_area: targets.min_areas.of(class as Cell),
            min_width: targets.min_widths[class],
            min_support: targets.min_supports[class].unwrap_or(match targets.line_widths[class] {
                Some(_) => 0.0,
                None => targets.preferred_support,
            }),
            may_be_weak: false,
            may_fall_short: targets.min_supports[class].is_some(),
            fixed: protected.contains(class as Cell),
            free: targets.tolerances[class].is_none(),
            whole_area: 0,
        };
        let mut rules: Vec<_> = (0..legend.len()).map(rule).collect();
        pass.whole_areas.iter().for_each(|&(class, area)| rules[usize::from(class)].whole_area = area);
        pass.may_be_weak.iter().for_each(|&class| rules[usize::from(class)].may_be_weak = true);
        Self { problem, pass, cells, layers, rules }
    }

    pub fn run(&self) -> Result<()> {
        self.pass.quotas.par_iter().with_max_len(1).try_for_each(|(block, quotas)| {
            let extent = self.problem.extent(*block);
            if quotas.iter().all(|(_, quota)| quota.gain <= 0)
                && self.cells.strip(extent)?.uniform(extent).is_some()
            {
                return Ok(());
            }
            let mut window = self.window(*block, quotas)?;
            self.solve(&mut window, self.pass.smoothing);
            self.cells.write(extent, window.cells.view())
        })
    }

    pub fn solve(&self, owned: &mut OwnedWindow, smoothing: Smoothing) {
        let problem = Subproblem {
            source: owned.source.as_slice().expect("standard layout"),
            evidence: owned.evidence.as_ref().unwrap_or(&owned.source).as_slice().expect("standard layout"),
            guide: owned.guide.as_ref().map(|guide| guide.as_slice().expect("standard layout")),
            locked: owned.locked.as_ref().and_then(|locked| locked.as_slice()),
            pins: &owned.pins,
            weights: &owned.weights,
            block: owned.block.clone(),
            rules: &self.rules,
            shapes: self.problem.targets.shapes.for_kernel(smoothing.strictness),
            connectivity: self.problem.targets.connectivity.kernel(),
            quotas: &owned.quotas,
            smoothing: smoothing.strength,
        };
        match self.pass.kernel {
            Kernel::Optimize => balancing::optimize(&problem, &mut owned.cells),
            Kernel::Grow => balancing::grow(&problem, &mut owned.cells),
            Kernel::EnlargeLocked => balancing::enlarge_pinned(&problem, &mut owned.cells),
            Kernel::MergeFragments => balancing::merge_fragments(&problem, &mut owned.cells),
            Kernel::AbsorbSpecks => balancing::absorb_specks(&problem, &mut owned.cells),
            Kernel::CorrectAreas => balancing::correct_areas(&problem, &mut owned.cells),
        }
    }

    pub fn window(&self, block: Block, listed: &[(Cell, Quota)]) -> Result<OwnedWindow> {
        let (grid, rect, extent) =
            (self.problem.map.grid(), self.problem.blocks.rects[block], self.problem.extent(block));
        // Minimum areas may count cells where class areas are on the ground; across one window the
        // two differ by a constant factor.
        let unit = &self.problem.targets.min_areas.grid;
        let middle = Rect { top: rect.top + rect.height as isize / 2, height: 1, ..rect };
        let ratio = unit.weights(middle)[0] as f64 / grid.weights(middle)[0] as f64;
        let mut quotas = vec![Quota::default(); self.problem.map.legend().len()];
        for &(class, Quota { gain, slack }) in listed {
            quotas[usize::from(class)] =
                Quota { gain: (gain as f64 * ratio).round() as i64, slack: (slack as f64 * ratio) as i64 };
        }
        let row_weight =
            |row: isize| unit.weights(grid.bounds())[row.clamp(0, grid.height as isize - 1) as usize];
        let (top, left) = ((rect.top - extent.top) as usize, (rect.left - extent.left) as usize);
        let cells = self.cells.read(extent)?;
        let locked = self.layers.locked.as_ref().map(|locked| locked.strip(extent)).transpose()?;
        let locked =
            locked.filter(|locked| locked.uniform(extent) != Some(NODATA)).map(|locked| locked.read(extent));
        let mut pins: Vec<_> = pins_in(&self.problem.pins, extent).collect();
        if let (Kernel::EnlargeLocked, Some(locked)) = (self.pass.kernel, &locked) {
            let same = locked
                .iter()
                .zip(&cells)
                .enumerate()
                .filter(|&(_, (&locked, &cell))| locked == cell && cell != NODATA);
            pins.extend(same.map(|(at, _)| at));
        }
        Ok(OwnedWindow {
            source: self.layers.source.read(extent)?,
            evidence: self.layers.evidence.as_ref().map(|evidence| evidence.read(extent)).transpose()?,
            guide: self.layers.guide.as_ref().map(|guide| guide.read(extent)).transpose()?,
            locked,
            pins,
            cells,
            weights: (extent.top..extent.bottom()).map(row_weight).collect(),
            block: (top..top + rect.height, left..left + rect.width),
            quotas,
        })
    }
}
