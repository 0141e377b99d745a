//! What became of classes that were collapsed into lines, and of a network that was pruned.

use maud::{Markup, html};

use super::html::{Table, card, page, swatch};
use super::image::css;
use super::job_info::JobInfo;
use super::line_pictures::{AFTER, BEFORE, LinePictures};
use super::page_format::PageFormat;
use crate::operators::raster::collapse::CollapsedClass;
use crate::operators::vector::prune::PruningSummary;
use crate::text::grouped;

/// The part of a map's page that accounts for its lines.
pub(super) fn collapsed(classes: &[CollapsedClass], format: &PageFormat) -> Markup {
    let label = |own: &CollapsedClass| {
        format
            .comparison
            .index_of(own.code)
            .map(|index| format.class(&format.comparison.classes[index]))
            .unwrap_or_default()
    };
    let areas = |area: fn(&CollapsedClass) -> f64| {
        classes.iter().map(move |class| format.area_with_unit(area(class)))
    };
    let table = Table::default()
        .text("Class", classes.iter().map(label))
        .numbers("Before", areas(|class| class.area_before))
        .numbers("In patches", areas(|class| class.in_patches))
        .numbers("In lines kept", areas(|class| class.in_lines_kept))
        .numbers("In lines dropped", areas(|class| class.in_lines_dropped))
        .numbers("Length", classes.iter().map(|class| format.length(class.length)));
    html! {
        h2 { "Lines" }
        p { "The thin parts of these classes went to their neighbours, and are drawn as dark lines on the map after. Dropped lines include specks." }
        (table)
    }
}

pub(crate) fn pruning_page(job: JobInfo, summary: &PruningSummary, pictures: &LinePictures) -> String {
    let body = html! {
        div.cards {
            (card(&grouped(summary.strokes_after), &format!("strokes, from {}", grouped(summary.strokes_before))))
            (card(&format!("{:.1}%", summary.length_pct()), "of the length"))
        }
        (job.constraints())
        h2 { "Before and after" }
        p { (swatch(&css(BEFORE))) "Dropped, and " (swatch(&css(AFTER))) "kept." }
        (pictures.overview().to_html("lines"))
        (job.method())
    };
    page(&job.title(), body)
}
