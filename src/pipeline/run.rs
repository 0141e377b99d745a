//! Runs a recipe on a map and measures the result. Every interface comes through here.

use broadbrush_kernels::NODATA;

use super::chain::{Chain, ClassAreas, StepCost, class_areas};
use super::networks;
use super::progress::{Progress, WRITING};
use super::recipe::Recipe;
use super::step::Step;
use super::tolerance;
use super::traced::Traced;
use crate::error::Result;
use crate::findings::Findings;
use crate::message::Message;
use crate::operators::operator::{AreaReference, Extra, Operator, Outcome};
use crate::operators::raster::collapse::lines::{CentreLines, CollapsedClass};
use crate::quality::assessment::Assessment;
use crate::quality::compare::Comparison;
use crate::quality::gates::Requirements;
use crate::quality::report::{Report, StepReport};
use crate::raster::class_table::ClassTable;
use crate::raster::labelling::count_patches;
use crate::raster::map::Map;
use crate::raster::shapes::Shapes;
use crate::text::counted;
use crate::vector::coverage::Coverage;
use crate::vector::encoded::PolygonSource;
use crate::vector::layer::Layer;

/// What is wanted of a run.
#[derive(Clone, Copy)]
pub(crate) struct Request {
    pub measures: Measures,
    /// Whether the result is traced into polygons, which are then what is measured.
    pub traces: bool,
    /// Whether those may come in any order, and not in that of their first cells.
    pub in_any_order: bool,
    /// Whether the result is read again after the run, and must therefore be kept.
    pub keeps_result: bool,
}

/// How much is measured.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measures {
    /// Nothing, unless a gate or an area tolerance has to be checked.
    IfNeeded,
    /// Agreement and class areas, of the whole and of each step.
    Areas,
    Full,
}

/// What the steps made. The cells of its maps may be computed as they are read.
pub(crate) struct Products<'a> {
    pub map: Map,
    /// They must be read, since that may be what measures them.
    pub polygons: Option<&'a dyn PolygonSource>,
    pub extras: Vec<Extra>,
}

/// A run that has ended.
pub(crate) struct Run<T> {
    /// What the caller made of the [`Products`].
    pub delivered: T,
    pub report: Report,
    /// The two maps that the report compares.
    pub before: Map,
    pub after: Map,
    /// The centre lines that go with them, if the result may be pictured.
    pub lines: Vec<Layer>,
}

impl Recipe {
    /// Runs the steps on `map`. Nothing is measured, so the gates do not apply.
    pub fn apply(&self, map: &Map) -> Result<Outcome> {
        let chain =
            Chain::run(self, &self.prepare(map.clone(), &self.check()?), false, &Progress::default())?;
        Ok(Outcome::new(chain.map, chain.findings))
    }

    /// Runs the steps on `map`, measures what each of them cost each class, and applies the gates.
    pub fn apply_with_report(&self, map: &Map) -> Result<(Map, Report)> {
        let request =
            Request { measures: Measures::Full, traces: false, in_any_order: false, keeps_result: true };
        let (source, classes) = (map.clone().into(), self.check()?);
        let run = self.run_and_measure(source, &classes, request, &Progress::default(), |_, _| Ok(()))?;
        Ok((run.after, run.report))
    }

    /// Takes `source`, with what was found in reading it, through the steps and hands the result to
    /// `deliver`. `classes` is the recipe's class table.
    pub(crate) fn run_and_measure<T>(
        &self,
        source: Outcome,
        classes: &ClassTable,
        request: Request,
        progress: &Progress,
        deliver: impl FnOnce(Products, &mut Findings) -> Result<T>,
    ) -> Result<Run<T>> {
        let Outcome { map, mut findings, polygons, .. } = source;
        let map = self.prepare(map, classes);
        let chain = Chain::run(self, &map, self.measures(request), progress)?;
        let polygons =
            polygons.map(|shapes| self.in_codes_of(&chain.baseline, &map, &shapes)).transpose()?.flatten();
        findings.append(chain.findings);
        self.deliver_and_measure(Chain { findings, polygons, ..chain }, request, deliver)
    }

    /// The second half of [`Recipe::run_and_measure`], which a mosaic runs for each of its tiles.
    /// The maps are tallied once, as far as possible while `deliver` reads the result.
    pub(super) fn deliver_and_measure<T>(
        &self,
        chain: Chain,
        request: Request,
        deliver: impl FnOnce(Products, &mut Findings) -> Result<T>,
    ) -> Result<Run<T>> {
        let Chain {
            baseline,
            mut map,
            mut findings,
            mut extras,
            surface,
            supporting,
            patches,
            polygons,
            review,
            mut costs,
            progress,
        } = chain;
        let may_stream = request.in_any_order && extras.iter().all(|extra| extra.lines().is_none());
        if !self.measures(request) {
            let trace = || {
                self.outlines(
                    &map,
                    surface,
                    supporting.as_ref(),
                    &ClassAreas::new(),
                    may_stream,
                    &mut findings,
                )
            };
            let (traced, lines) = request.traces.then(trace).transpose()?.unzip();
            let collapsed = fit_lines(&mut extras, traced.as_ref().and_then(Traced::whole));
            let delivered = deliver(
                Products { map: map.clone(), polygons: traced.as_ref().map(Traced::source), extras },
                &mut findings,
            )?;
            let report = Report::new("", "", findings, Comparison::default());
            let report = Report { lines: lines.flatten(), collapsed, ..report };
            return Ok(Run { delivered, report, before: baseline, after: map, lines: Vec::new() });
        }

        let in_full = request.measures == Measures::Full;
        let counts_patches =
            request.measures == Measures::Areas && self.operators().any(Operator::counts_patches);
        let is_read_again =
            request.keeps_result || in_full || counts_patches || self.require.min_area.is_some();
        if is_read_again && !map.is_stored() {
            review.iter().for_each(|_| baseline.expect_another_pass());
            map = progress.watch(map).stored()?;
        }
        let mut assessment = Assessment::new(&baseline, &map, self.connectivity(), &self.require, in_full)?;
        assessment.large_patch = self.min_area().and_then(|area| area.general).or(assessment.large_patch);
        assessment.polygons[0] =
            polygons.map(|shapes| assessment.measurer.shapes(&shapes, baseline.legend(), baseline.grid()));
        let (before, after) = (assessment.before.clone(), assessment.after.clone());
        let running = assessment.start_tally()?;

        progress.begin(WRITING);
        let (mut map, mut traced, mut lines) = (progress.watch(running.tallied()), None, None);
        if let Some(review) = review {
            map = map.stored()?;
            review.add_to(&mut findings, &map)?;
        }
        if request.traces {
            let areas = match self.operators().next_back().and_then(Operator::area_target) {
                Some(target) if target.reference != AreaReference::JobInput => match costs.pop() {
                    None if target.reference == AreaReference::Own => {
                        class_areas(&running.finish()?, &after, |(_, to)| to)
                    }
                    None => class_areas(&running.finish()?, &before, |(from, _)| from),
                    // After other steps, the outlines keep the areas that the last step arrived at.
                    Some(cost) => {
                        let (comparison, areas_after) = cost.finish()?;
                        costs.push(StepCost::Known { comparison, areas_after: areas_after.clone() });
                        areas_after
                    }
                },
                _ => ClassAreas::new(),
            };
            let (mut outlines, change) =
                self.outlines(&map, surface, supporting.as_ref(), &areas, may_stream, &mut findings)?;
            outlines.measure_with(&assessment.measurer);
            (traced, lines) = (Some(outlines), change);
        }
        let collapsed = fit_lines(&mut extras, traced.as_ref().and_then(Traced::whole));
        let pictured = extras.iter().filter_map(Extra::lines).filter(|_| request.keeps_result || in_full);
        let centre_lines = pictured.map(CentreLines::paths).collect();
        let delivered =
            deliver(Products { map, polygons: traced.as_ref().map(Traced::source), extras }, &mut findings)?;

        progress.begin("measuring");
        assessment.polygons[1] = traced.map(|traced| traced.into_statistics(&assessment.measurer));
        let tally = running.finish()?;
        let mut comparison = Comparison::of(&tally, &before, &after);
        if counts_patches {
            let count = |map: &Map| count_patches(&progress.watch(map.clone()), self.connectivity());
            let last = self.operators().next_back().and_then(Operator::connectivity);
            let known = patches.filter(|_| last == Some(self.connectivity()));
            comparison.add_patch_counts(&count(&before)?, &known.map_or_else(|| count(&after), Ok)?);
        }
        let steps = self.step_reports(costs, &comparison)?;
        let is_sieve = |step: &Step| step.operator().merges_only_small_patches();
        let sieves = self.steps.iter().zip(&steps).filter(|(step, _)| is_sieve(step));
        let sieves: Vec<_> = sieves.map(|(_, report)| &report.comparison).collect();
        networks::check_cells(&before, &after, &comparison, &sieves, &mut findings)?;
        findings.constraints.extend(assessment.complete(&mut comparison, &tally)?);
        warn_of_classes_without_cells(&comparison, &mut findings);
        let mut report = Report {
            recipe: self.to_toml().ok(),
            steps,
            lines,
            collapsed,
            ..Report::new("", "", findings, comparison)
        };
        tolerance::check_polygons(self, &after, &mut report)?;
        Ok(Run { delivered, report, before, after, lines: centre_lines })
    }

    /// The `shapes` of `source`, with the classes that they have in the `baseline` that the steps made of
    /// it. `None` if the baseline is another map.
    fn in_codes_of(&self, baseline: &Map, source: &Map, shapes: &Shapes) -> Result<Option<Shapes>> {
        let is_recoded = !baseline.is_same(source);
        let recodings: Vec<_> =
            self.operators().filter_map(Operator::recoding).filter(|_| is_recoded).collect();
        if is_recoded && recodings.is_empty() {
            return Ok(None);
        }
        // A step may refuse a code that no cell has. The job is then measured on its cells.
        let Ok(classes) =
            recodings.iter().try_fold(source.with_each_class()?, |classes, recode| recode(&classes))
        else {
            return Ok(None);
        };
        let bounds = classes.grid().bounds();
        let mut shapes = shapes.clone();
        shapes.recode(classes.strip(bounds.rows())?.read(bounds).as_slice().expect("standard layout"));
        shapes.shapes.retain(|shape| shape.cell != NODATA);
        Ok(Some(shapes).filter(|_| classes.legend().codes() == baseline.legend().codes()))
    }

    fn measures(&self, request: Request) -> bool {
        let keeps_areas = self.operators().next_back().and_then(Operator::area_target).is_some();
        request.measures != Measures::IfNeeded
            || self.require != Requirements::default()
            || (request.traces && keeps_areas)
            || self.operators().any(Operator::merges_only_small_patches)
    }

    /// A step that stands alone cost what the `whole` did.
    fn step_reports(&self, costs: Vec<StepCost>, whole: &Comparison) -> Result<Vec<StepReport>> {
        let mut costs = costs.into_iter().map(|cost| Ok(cost.finish()?.0)).collect::<Result<Vec<_>>>()?;
        costs.extend((self.steps.len() == 1).then(|| whole.clone()));
        let report = |(step, comparison): (&Step, _)| StepReport { op: step.name().to_owned(), comparison };
        Ok(self.steps.iter().zip(costs).map(report).collect())
    }
}

/// Fits the centre lines among `extras` to the polygons, if there are any, and returns their account.
fn fit_lines(extras: &mut [Extra], coverage: Option<&Coverage>) -> Vec<CollapsedClass> {
    for extra in extras.iter_mut() {
        if let (Extra::Lines(lines), Some(coverage)) = (extra, coverage) {
            lines.fit_to(coverage);
        }
    }
    extras.iter().filter_map(Extra::lines).flat_map(CentreLines::classes).collect()
}

fn warn_of_classes_without_cells(comparison: &Comparison, findings: &mut Findings) {
    let missed = comparison
        .classes
        .iter()
        .filter(|class| class.cells_before == 0 && class.area_retained_pct.is_some());
    if let Some(first) = missed.clone().next() {
        let others = match missed.count() as u64 - 1 {
            0 => String::new(),
            others => format!(" and of {}", counted(others, "other class", "other classes")),
        };
        let found = format!(
            "the polygons of {}{others} hold no cell's centre, and so are lost before any step",
            first.label()
        );
        findings.warn(Message::from(found) + "; give a smaller `cell-size` to keep them");
    }
}
