//! Runs the recipes of a host on maps in memory.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::rows::{Polygons, Rows};
use super::spec::{Spec, recipe_text};
use super::to_json;
use crate::error::{Error, Result};
use crate::findings::{Constraint, Findings};
use crate::message::Interface;
use crate::operators::operator::Extra;
use crate::pipeline::progress::Progress;
use crate::pipeline::run::{Measures, Products, Request, Run};
use crate::pipeline::tolerance;
use crate::quality::assessment::Assessment;
use crate::quality::compare::warn_of_doubts;
use crate::raster::overlay::{NUMBER_UNIT, OverlaySlot};
use crate::report::pictures::Pictures;
use crate::shipped::RECIPES;
use crate::{Comparison, Connectivity, Map, Overlay, Recipe, Report, Step};

/// The table of a recipe, given as its `text` or else as a file or a built-in name, as JSON. Its paths
/// start from the current folder.
pub fn parse_recipe(source: &str, is_text: bool) -> Result<String> {
    let (recipe, text) = match is_text {
        true => (source.parse::<Recipe>()?, source.to_owned()),
        false => (Recipe::read(source)?, RECIPES.read(Path::new(source))?),
    };
    let table = |text: &str| {
        text.parse::<toml::Table>().map_err(|error| Error::input(error.to_string(), "mend the recipe"))
    };
    let mut whole = table(&recipe.to_toml()?)?;
    // Without GDAL a `Recipe` has no place for the keys about files, and the host needs them.
    for (key, value) in table(&text)? {
        whole.entry(key.trim_start_matches('-').to_lowercase().replace('_', "-")).or_insert(value);
    }
    Ok(to_json(&whole))
}

/// The text of a table, in whichever encoding the file has.
pub fn read_text(path: &Path) -> Result<String> {
    crate::sheet::read_text(path)
}

/// The keys and the defaults of every raster operator, as JSON.
pub fn operators() -> String {
    let flags = |name: &&str| {
        let mut command = Step::flags(name).disable_help_flag(true);
        command.build();
        let flag = |flag: &clap::Arg| {
            let default = flag.get_default_values().first().filter(|_| !flag.is_hide_default_value_set());
            let default = default.map(|value| value.to_string_lossy().into_owned());
            Some((flag.get_long()?.to_owned(), default))
        };
        ((*name).to_owned(), command.get_arguments().filter_map(flag).collect::<HashMap<_, _>>())
    };
    to_json(&Step::NAMES.iter().map(flags).collect::<HashMap<_, _>>())
}

/// The keys of the operator `name` whose values are paths, and the role of each, as JSON.
pub fn path_keys(name: &str) -> String {
    to_json(&Step::path_keys(name))
}

/// Visits each overlay that is yet to be read, with what it holds and the field of its classes.
pub(super) fn for_each_pending(recipe: &mut Recipe, mut visit: impl FnMut(&mut Overlay, &str, Option<&str>)) {
    for slot in recipe.steps.iter_mut().flat_map(|step| step.operator_mut().overlays()) {
        let (overlay, kind, field) = match slot {
            OverlaySlot::Numbers(overlay) => (overlay, "numbers", None),
            OverlaySlot::Raster(overlay) => (overlay, "raster", None),
            OverlaySlot::Grid(overlay) => (overlay, "grid", None),
            OverlaySlot::Classes(overlay) => (overlay, "touched", None),
            OverlaySlot::Original(overlay) => (overlay, "original", Some("class")),
            OverlaySlot::Features(overlay, field) => (overlay, "features", field),
        };
        overlay
            .iter_mut()
            .filter(|overlay| overlay.pending().is_some())
            .for_each(|overlay| visit(overlay, kind, field));
    }
}

/// Checks `spec`, and tells as JSON the `overlays` that the host is to read, the `extras` that the steps
/// write, and whether the result `keeps_codes` of the input.
pub fn describe_recipe(spec: &str) -> Result<String> {
    let (mut recipe, mut wanted) = (Spec::read(spec)?.0, Vec::new());
    for_each_pending(&mut recipe, |overlay, kind, field| wanted.push(json!([overlay.path(), kind, field])));
    let written: Vec<_> = recipe.operators().flat_map(|operator| operator.extra_outputs()).collect();
    let keeps_codes = recipe.operators().all(|operator| operator.keeps_codes());
    Ok(to_json(&json!({ "overlays": wanted, "extras": written, "keeps_codes": keeps_codes })))
}

/// What a recipe made.
pub struct Finished {
    /// The result of its raster steps.
    pub map: Map,
    /// The bands of each extra output.
    pub extras: Vec<Vec<Map>>,
    /// The centre lines, if a step made any.
    pub lines: Option<Rows>,
    /// The outlines, if they were wanted.
    pub polygons: Option<Polygons>,
    /// The report as JSON.
    pub report: String,
    /// The report as a page, if it was measured in full.
    pub page: Option<String>,
}

/// What is to be made besides the map.
pub struct Wanted {
    /// The measures of a batch.
    pub measures: bool,
    /// All measures, and the page.
    pub in_full: bool,
    /// Polygons.
    pub traces: bool,
}

/// Runs `spec` on `maps`: a single one, or the probabilities of each class.
pub fn run(spec: &str, maps: &[Map], overlays: &HashMap<PathBuf, Map>, wanted: Wanted) -> Result<Finished> {
    let (mut recipe, classes) = Spec::read(spec)?;
    for_each_pending(&mut recipe, |overlay, kind, _| {
        if let Some(map) = overlay.path().and_then(|path| overlays.get(path)) {
            overlay.load(map.clone(), if kind == "numbers" { unit_of(map) } else { 1.0 });
        }
    });
    let numbers = |map: &Map| {
        let mut band = Overlay::from(map.clone());
        band.load(map.clone(), unit_of(map));
        band
    };
    let (recipe, map) = match recipe.takes_probabilities() {
        true => recipe.with_probabilities(maps.iter().map(numbers).collect())?,
        false => (recipe, maps[0].clone()),
    };
    let Wanted { measures, in_full, traces } = wanted;
    let measures = match (in_full, measures) {
        (true, _) => Measures::Full,
        (false, true) => Measures::Areas,
        (false, false) => Measures::IfNeeded,
    };
    let request = Request { measures, traces, in_any_order: false, keeps_result: true };
    let deliver = |Products { polygons, extras, .. }: Products, _: &mut _| {
        let lines = extras
            .iter()
            .find_map(Extra::lines)
            .map(|lines| Ok(Rows::of(&lines.to_layer()?, |_| false)))
            .transpose()?;
        Ok((
            polygons.map(Polygons::of).transpose()?,
            lines,
            extras.into_iter().map(Extra::into_bands).collect(),
        ))
    };
    let Run { delivered: (polygons, lines, extras), mut report, before, after, .. } =
        recipe.run_and_measure(map.into(), &classes, request, &Progress::default(), deliver)?;
    report.findings.spell_for(Interface::Python);
    if measures != Measures::IfNeeded {
        report = Report {
            input: "before".into(),
            output: "after".into(),
            recipe: recipe_text(spec).ok(),
            ..report
        };
    }
    let page = in_full.then(|| page(&report, &recipe, [&before, &after])).transpose()?;
    Ok(Finished { map: after, extras, lines, polygons, report: to_json(&report), page })
}

/// What the code 1 stands for in a map of numbers.
fn unit_of(map: &Map) -> f64 {
    if map.profile().value_type.size() > 2 { NUMBER_UNIT } else { 1.0 }
}

fn page(report: &Report, recipe: &Recipe, [before, after]: [&Map; 2]) -> Result<String> {
    Ok(report.to_html(
        tolerance::band(recipe),
        &Pictures::take(before, after)?.with_weakest([before, after], &report.comparison)?,
    ))
}

/// Compares two maps with the settings of `spec`. Returns the report as JSON and, `with_page`, as HTML.
pub fn compare_maps(
    spec: &str,
    maps: [&Map; 2],
    connectivity: &str,
    with_page: bool,
) -> Result<(String, Option<String>)> {
    let ((recipe, classes), connectivity) = (Spec::read(spec)?, connectivity.parse::<Connectivity>()?);
    let [before, after] = maps.map(|map| recipe.prepare(map.clone(), &classes));
    let mut assessment = Assessment::new(&before, &after, connectivity, &recipe.require, true)?;
    let (comparison, constraints) = assessment.compare()?;
    let report = report_of(&before, &after, constraints, comparison);
    Ok((
        to_json(&report),
        with_page.then(|| page(&report, &recipe, [&assessment.before, &assessment.after])).transpose()?,
    ))
}

/// [`composition`](crate::composition) as JSON.
pub fn composition_of(before: &Map, after: &Map, connectivity: &str) -> Result<String> {
    Ok(to_json(&crate::composition(before, after, connectivity.parse()?)?))
}

pub(super) fn report_of(
    before: &Map,
    after: &Map,
    constraints: Vec<Constraint>,
    comparison: Comparison,
) -> Report {
    let mut findings = Findings::default();
    findings.constraints = constraints;
    warn_of_doubts(before, after, &comparison, &mut findings);
    Report::new("before", "after", findings, comparison)
}
