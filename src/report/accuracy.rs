//! The part of a page that sets both maps against reference cells.

use maud::{Markup, html};

use super::html::{Table, card};
use super::page_format::{MOST_CLASSES, PageFormat, change, percent};
use crate::quality::accuracy::Accuracies;
use crate::text::grouped;

pub(super) fn section(both: &Accuracies, format: &PageFormat) -> Markup {
    let mut rows = both.rows();
    rows.truncate(MOST_CLASSES);
    let label = |code: i64| match format.comparison.index_of(code) {
        Some(index) => format.class(&format.comparison.classes[index]),
        None => html! { (code) },
    };
    let shares = |both: [Option<f64>; 2]| change(both.map(|share| Some(percent(share))));
    let table = Table::default()
        .text("Class", rows.iter().map(|row| label(row.code)))
        .numbers("Samples", rows.iter().map(|row| grouped(row.samples)))
        .numbers("User's accuracy", rows.iter().map(|row| shares(row.users)))
        .numbers("Producer's accuracy", rows.iter().map(|row| shares(row.producers)));
    let before = format!(
        "of {} reference cells are right, from {}",
        grouped(both.before.samples),
        percent(Some(both.before.overall_pct))
    );
    html! {
        h2 { "Accuracy" }
        div.cards { (card(&percent(Some(both.after.overall_pct)), &before)) }
        (table)
    }
}
