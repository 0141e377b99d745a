//! The tables of several bands or dates, and of accuracy.

use super::print::{area_unit, percent};
use super::table::Table;
use crate::quality::accuracy::Accuracies;
use crate::quality::compare::Transition;
use crate::quality::report::Report;
use crate::text::grouped;

/// A row for each band, and then one for each class.
pub(super) fn bands(report: &Report) -> String {
    let (bands, classes) = (|| report.bands.iter(), || report.comparison.classes.iter());
    let mut by_band = Table::default()
        .text(
            if report.change.is_some() { "date" } else { "band" },
            bands().map(|band| Some(band.name.clone())),
        )
        .numbers("agreement", bands().map(|band| percent(band.comparison.agreement_pct)));
    if let Some(change) = &report.change {
        let steps = || [None].into_iter().chain(change.steps.iter().map(Some));
        let sum = |all: &[Transition]| {
            (all.iter().map(|own| own.area_m2).sum(), all.iter().map(|own| own.cells).sum())
        };
        let has_areas = classes().any(|class| class.area_before_m2.is_some());
        let (unit, area) =
            area_unit(change.steps.iter().map(|step| sum(&step.transitions_before).0).filter(|_| has_areas));
        let changed = |all: &[Transition]| area(sum(all).0.filter(|_| has_areas).map(f64::abs), sum(all).1);
        by_band = by_band
            .numbers(
                &format!("{unit} changed before"),
                steps().map(|step| changed(&step?.transitions_before)),
            )
            .numbers("after", steps().map(|step| changed(&step?.transitions_after)))
            .numbers("invented", steps().map(|step| percent(step?.invented_pct)))
            .numbers("large kept", steps().map(|step| percent(step?.large_kept_pct)));
    }
    let retained = |code: i64| {
        bands().filter_map(move |band| {
            band.comparison.classes[band.comparison.index_of(code)?].area_retained_pct
        })
    };
    let by_class = Table::default()
        .numbers("class", classes().map(|class| Some(class.code.to_string())))
        .text("name", classes().map(|class| class.name.clone()))
        .numbers("retained", classes().map(|class| percent(class.area_retained_pct).or(Some("new".into()))))
        .numbers("least", classes().map(|class| percent(retained(class.code).reduce(f64::min))))
        .numbers("most", classes().map(|class| percent(retained(class.code).reduce(f64::max))))
        .numbers("cells kept", classes().map(|class| percent(class.cells_kept_pct)));
    format!("{by_band}\n{by_class}")
}

pub(super) fn accuracy(both: &Accuracies) -> String {
    let rows = both.rows();
    let table = Table::default()
        .numbers("class", rows.iter().map(|row| Some(row.code.to_string())))
        .numbers("samples", rows.iter().map(|row| Some(grouped(row.samples))))
        .numbers("user's before", rows.iter().map(|row| percent(row.users[0])))
        .numbers("after", rows.iter().map(|row| percent(row.users[1])))
        .numbers("producer's before", rows.iter().map(|row| percent(row.producers[0])))
        .numbers("after", rows.iter().map(|row| percent(row.producers[1])));
    let (samples, before, after) =
        (grouped(both.before.samples), both.before.overall_pct, both.after.overall_pct);
    format!("\naccuracy at {samples} reference cells: {before:.1}% before, {after:.1}% after\n\n{table}")
}
