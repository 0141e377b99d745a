//! The report on several bands or dates: class areas over time, and the changes between dates.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Add;

use maud::{Markup, html};

use super::html::{Table, card, page};
use super::image::css;
use super::maps;
use super::page_format::{PageFormat, change, largest, percent};
use super::pictures::Pictures;
use super::spreadsheet::{as_text, number, to_csv};
use crate::operators::series::change::{ChangeStep, ChangeSummary};
use crate::quality::compare::{ClassComparison, Transition};
use crate::quality::report::{BandReport, Report};
use crate::text::grouped;

/// A page has a chart for so many classes, and lists so many transitions.
const CHARTS: usize = 24;
const TRANSITIONS: usize = 30;
/// The width and height of a chart's plot, and the room to its left.
const PLOT: (f64, f64, f64) = (270.0, 110.0, 64.0);
const GREY: &str = "#9aa5b1";

/// `pictures` are those of the last band.
pub(crate) fn stack_page(report: &Report, pictures: &Pictures) -> String {
    let (job, format, bands) = (
        report.job_info(),
        &PageFormat::new(&report.comparison, &pictures.palette).in_unit_of(&report.bands[0].comparison),
        &report.bands,
    );
    let own = |band: &BandReport, code: i64| {
        band.comparison.index_of(code).map(|index| band.comparison.classes[index].clone())
    };
    let areas = |code: i64| -> Vec<[f64; 2]> {
        bands
            .iter()
            .map(|band| own(band, code).map_or([0.0; 2], |class| [class.area_before(), class.area_after()]))
            .collect()
    };
    let names: Vec<_> = bands.iter().map(|band| band.name.as_str()).collect();
    let charted = largest(&report.comparison, CHARTS);
    let table = Table::default()
        .text("", names.iter())
        .numbers("Agreement", bands.iter().map(|band| percent(band.comparison.agreement_pct)));
    let table = charted.iter().fold(table, |table, class| {
        table.numbers(
            &class.code.to_string(),
            areas(class.code).into_iter().map(|both| change(both.map(|area| Some(format.area(area))))),
        )
    });
    let body = html! {
        p { (grouped(bands.len() as u64)) " maps of " (maps::extent(pictures)) ". The pictures show the last." }
        div.cards {
            (card(&percent(report.comparison.agreement_pct), "agreement: the cells that keep their class"))
            @if let Some(change) = &report.change {
                (card(&percent(change.invented_pct), "of the changed cells are invented"))
                (card(&percent(change.large_kept_pct), "of the cells of large changes are kept"))
                (card(&percent(change.kept_pct), "of all changed cells are kept"))
            }
        }
        (job.constraints())
        (maps::swipe(pictures, format))
        h2 { "Class areas" }
        p { "In " (format.area_unit) ": before in grey, and after in the colour of the class. Each chart has its own axis." }
        div.charts {
            @for class in &charted {
                figure { figcaption { (format.class(class)) } (chart(&names, &areas(class.code), &css(format.palette.color(class.code)), format)) }
            }
        }
        (table)
        @if let Some(change) = &report.change { (changes(change, &names, format)) }
        (job.method())
    };
    page(&job.title(), body)
}

fn area(transition: &Transition) -> f64 {
    transition.area_m2.unwrap_or(transition.cells as f64)
}

fn changes(summary: &ChangeSummary, names: &[&str], format: &PageFormat) -> Markup {
    let steps = || summary.steps.iter();
    let sides = |step: &ChangeStep| [step.transitions_before.clone(), step.transitions_after.clone()];
    let totals: Vec<[f64; 2]> =
        steps().map(|step| sides(step).map(|side| side.iter().map(area).fold(0.0, f64::add))).collect();
    let mut pairs = BTreeMap::<_, [f64; 2]>::new();
    for (side, transitions) in steps().flat_map(|step| sides(step).into_iter().enumerate()) {
        transitions.iter().for_each(|own| pairs.entry((own.from, own.to)).or_default()[side] += area(own));
    }
    let mut pairs: Vec<_> = pairs.into_iter().collect();
    pairs.sort_by_key(|(_, areas)| Reverse(areas[0].max(areas[1]) as u64));
    pairs.truncate(TRANSITIONS);
    let both = |areas: &[f64; 2]| change(areas.map(|area| Some(format.area(area))));
    let class = |code: Option<i64>| {
        code.and_then(|code| format.comparison.index_of(code))
            .map(|index| format.class(&format.comparison.classes[index]))
            .unwrap_or_default()
    };
    let by_step = Table::default()
        .text("", names.windows(2).map(|pair| format!("{} to {}", pair[0], pair[1])))
        .numbers(&format!("Changed, {}", format.area_unit), totals.iter().map(both))
        .numbers("Changes", steps().map(|step| grouped(step.changes)))
        .numbers("Invented", steps().map(|step| percent(step.invented_pct)))
        .numbers("Kept", steps().map(|step| percent(step.kept_pct)))
        .numbers("Kept of large changes", steps().map(|step| percent(step.large_kept_pct)));
    let by_pair = Table::default()
        .text("From", pairs.iter().map(|((from, _), _)| class(*from)))
        .text("To", pairs.iter().map(|((_, to), _)| class(*to)))
        .numbers(format.area_unit, pairs.iter().map(|(_, areas)| both(areas)));
    html! {
        h2 { "Change" }
        p { "The area that changed since the date before, in " (format.area_unit) ": before in grey, and after in red." }
        div.charts { figure { (chart(&names[1..], &totals, "#b9302a", format)) } }
        (by_step)
        h2 { "Transitions" }
        p { "Summed over all dates, the largest first." }
        (by_pair)
    }
}

/// Lines through the areas before and after at each of `names`.
fn chart(names: &[&str], areas: &[[f64; 2]], color: &str, format: &PageFormat) -> Markup {
    let (width, height, left) = PLOT;
    let (low, high) =
        areas.iter().flatten().fold((f64::MAX, 0.0f64), |(low, high), &area| (low.min(area), high.max(area)));
    let place = |index: usize, area: f64| {
        let x = left + width * index as f64 / (areas.len() - 1).max(1) as f64;
        format!("{x:.1},{:.1}", 10.0 + height * (high - area) / (high - low).max(f64::MIN_POSITIVE))
    };
    let line = |side: usize| {
        let points = areas.iter().enumerate().map(|(index, both)| place(index, both[side]));
        format!("M{}h0", points.collect::<Vec<_>>().join("L"))
    };
    let dot = if areas.len() == 1 { 4 } else { 1 };
    html! {
        svg.plot role="img" aria-label="Area before and after" viewBox=(format!("0 0 {} {}", left + width + 6.0, height + 34.0)) {
            path d=(format!("M{left},10h{width}M{left},{}h{width}", 10.0 + height)) stroke="#d5dae0" {}
            text x=(left - 6.0) y="14" text-anchor="end" { (format.area(high)) }
            text x=(left - 6.0) y=(14.0 + height) text-anchor="end" { (format.area(low)) }
            text x=(left) y=(height + 28.0) { (names[0]) }
            @if names.len() > 1 { text x=(left + width) y=(height + 28.0) text-anchor="end" { (names[names.len() - 1]) } }
            path d=(line(0)) stroke=(GREY) stroke-width=(2 * dot) {}
            // A pale colour needs an edge.
            path d=(line(1)) stroke="#1f2933" stroke-width=(3 * dot) {}
            path d=(line(1)) stroke=(color) stroke-width=(2 * dot) {}
        }
    }
}

/// A row for each class of each band.
pub(crate) fn stack_rows(report: &Report) -> Vec<u8> {
    let headings = "band,code,name,cells_before,cells_after,area_before_m2,area_after_m2,area_retained_pct,cells_kept_pct,support_pct";
    let row = |band: &BandReport, class: &ClassComparison| {
        let name = as_text(class.name.as_deref().unwrap_or_default());
        // A year is best left a number.
        let band = band
            .name
            .parse::<u32>()
            .ok()
            .filter(|year| year.to_string() == band.name)
            .map_or_else(|| as_text(&band.name), |year| year.to_string());
        let counts = [
            band,
            class.code.to_string(),
            name,
            class.cells_before.to_string(),
            class.cells_after.to_string(),
        ];
        let measures = [
            class.area_before_m2,
            class.area_after_m2,
            class.area_retained_pct,
            class.cells_kept_pct,
            class.support_pct,
        ];
        counts.into_iter().chain(measures.map(number)).collect()
    };
    let rows = report
        .bands
        .iter()
        .flat_map(|band| band.comparison.classes.iter().map(move |class| row(band, class)));
    to_csv([headings.split(',').map(str::to_owned).collect()].into_iter().chain(rows))
}
