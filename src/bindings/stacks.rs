//! Several dates, and reference cells.

use super::spec::Spec;
use super::{from_json, to_json};
use crate::error::Result;
use crate::message::Interface;
use crate::report::pictures::Pictures;
use crate::report::stacks::stack_page;
use crate::{Map, Report, Series};

/// Runs [`series`](crate::series) with the settings of `spec`. `parameters` are JSON with the flags as keys.
/// Returns the maps, and the report as JSON and, `with_page`, as HTML.
pub fn series(
    spec: &str,
    parameters: &str,
    dates: Vec<(String, Map)>,
    with_page: bool,
) -> Result<(Vec<Map>, String, Option<String>)> {
    let ((recipe, classes), parameters) = (Spec::read(spec)?, from_json::<Series>(parameters)?);
    let (labels, dates): (Vec<_>, Vec<_>) =
        dates.into_iter().map(|(label, date)| (label, recipe.prepare(date, &classes))).unzip();
    let mut made = crate::series(&dates, &parameters)?;
    made.findings.spell_for(Interface::Python);
    let report = Report::of_dates(&made, labels, made.findings.clone())?;
    let last = |maps: &[Map]| maps[maps.len() - 1].stored();
    let page = || Ok(stack_page(&report, &Pictures::take(&last(&made.input)?, &last(&made.maps)?)?));
    let page = with_page.then(page).transpose()?;
    let maps = made.maps.iter().zip(&dates).map(|(map, date)| map.with_profile(date.profile().clone()));
    Ok((maps.collect(), to_json(&report), page))
}

/// [`accuracy`](crate::accuracy) as JSON.
pub fn accuracy_of([before, after, reference]: [&Map; 3]) -> Result<String> {
    Ok(to_json(&crate::accuracy(before, after, &reference.clone().into())?))
}
