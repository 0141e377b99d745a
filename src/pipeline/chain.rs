//! Runs the steps of a recipe, and measures each while its cells pass by.

use std::collections::BTreeMap;
use std::sync::Arc;

use broadbrush_kernels::cells::tally::Tally;
use broadbrush_kernels::{Cell, NODATA};

use super::progress::Progress;
use super::recipe::Recipe;
use crate::error::Result;
use crate::findings::Findings;
use crate::operators::operator::{Extra, Outcome, Review, Surface};
use crate::quality::compare::Comparison;
use crate::quality::running_tally::RunningTally;
use crate::raster::labelling::PatchesByCode;
use crate::raster::map::Map;
use crate::raster::shapes::Shapes;

/// The result of some steps, most of whose cells may be yet to compute.
pub(crate) struct Chain {
    /// What the result is compared with: the input, in the codes that `reclass` gave it.
    pub baseline: Map,
    pub map: Map,
    pub findings: Findings,
    pub extras: Vec<Extra>,
    /// The surface of the last step.
    pub surface: Option<Surface>,
    /// [`Outcome::supporting`](crate::Outcome) of the last step.
    pub supporting: Option<Map>,
    /// The patches of `map`, if the last step has counted them.
    pub patches: Option<PatchesByCode>,
    /// The polygons that `baseline` was drawn from, with the classes of its legend.
    pub polygons: Option<Shapes>,
    /// That of a single step that is measured, which then needs no second pass over the input.
    pub review: Option<Box<dyn Review>>,
    pub costs: Vec<StepCost>,
    pub progress: Progress,
}

/// The tally of a step's result against its input.
pub(crate) enum StepCost {
    Known { comparison: Comparison, areas_after: ClassAreas },
    Running { running: Arc<RunningTally>, before: Map, after: Map },
}

/// The area of each class by its code, in the weights of a grid.
pub(super) type ClassAreas = BTreeMap<i64, u64>;

impl StepCost {
    pub(super) fn finish(self) -> Result<(Comparison, ClassAreas)> {
        match self {
            Self::Known { comparison, areas_after } => Ok((comparison, areas_after)),
            Self::Running { running, before, after } => {
                let tally = running.finish()?;
                Ok((Comparison::of(&tally, &before, &after), class_areas(&tally, &after, |(_, to)| to)))
            }
        }
    }
}

/// The class areas of `map`, which is one `side` of `tally`.
pub(super) fn class_areas(tally: &Tally, map: &Map, side: fn((Cell, Cell)) -> Cell) -> ClassAreas {
    let mut areas = ClassAreas::new();
    for (&pair, size) in tally.iter().filter(|(pair, _)| side(**pair) != NODATA) {
        *areas.entry(map.legend().code(side(pair))).or_default() += size.area;
    }
    areas
}

impl Chain {
    pub fn run(recipe: &Recipe, source: &Map, measures_steps: bool, progress: &Progress) -> Result<Self> {
        let mut map = source.upright()?;
        let mut baseline = map.clone();
        let (mut findings, mut extras, mut costs) = (Findings::default(), Vec::new(), Vec::new());
        let (mut surface, mut supporting, mut patches, mut review) = (None, None, None, None);
        let is_single = recipe.steps.len() == 1;
        let only_recodes = recipe.operators().all(|operator| operator.recoding().is_some());
        for (number, step) in (1..).zip(&recipe.steps) {
            let name =
                if is_single { step.name().to_owned() } else { format!("step {number}, {}", step.name()) };
            progress.begin(&name);
            let outcome = step.apply(&progress.watch(map.clone()), &baseline);
            let outcome = if is_single && measures_steps {
                outcome
            } else {
                outcome.and_then(|own| own.reviewed(&map))
            };
            let outcome = outcome.map_err(|error| if is_single { error } else { error.about(&name) })?;
            findings.append(if is_single { outcome.findings } else { outcome.findings.labelled(&name) });
            extras.extend(outcome.extras);
            review = outcome.review;
            (surface, supporting, patches) = (outcome.surface, outcome.supporting, outcome.patches);
            if let Some(model) = outcome.model.filter(|_| is_single) {
                findings.notes.push("the figures before are those of the original".into());
                baseline = model;
            }
            if let Some(recode) = step.operator().recoding().filter(|_| !only_recodes) {
                baseline = recode(&baseline)?;
            }
            let (before, after) = (map, recipe.protected(outcome.map));
            map = after.clone();
            if measures_steps && !is_single {
                let running = RunningTally::of_totals(&before, &after)?;
                map = running.tallied();
                costs.push(StepCost::Running { running, before, after });
                if map.is_stored() {
                    // The maps before are no longer needed, and should not be held for their tallies.
                    costs = costs
                        .into_iter()
                        .map(|cost| {
                            cost.finish()
                                .map(|(comparison, areas_after)| StepCost::Known { comparison, areas_after })
                        })
                        .collect::<Result<_>>()?;
                }
            }
        }
        let Outcome { map, findings, extras, surface, supporting, .. } =
            Outcome { extras, surface, supporting, ..Outcome::new(map, findings) }.in_stored_order()?;
        let (baseline, progress) = (baseline.in_stored_order()?, progress.clone());
        Ok(Self {
            baseline,
            map,
            findings,
            extras,
            surface,
            supporting,
            patches,
            polygons: None,
            review,
            costs,
            progress,
        })
    }
}
