//! What simplifying and collapsing did, as it appears on the terminal.

use super::print::area_unit;
use super::table::Table;
use crate::operators::raster::collapse::CollapsedClass;
use crate::operators::vector::simplify::{ClassAreaChange, LineChange};
use crate::text::{grouped, rounded};

pub(super) fn summary(change: &LineChange) -> String {
    let length = |length| change.describe_length(length);
    let share = |after: f64, before: f64| {
        if before > 0.0 { format!(" ({:.1}%)", 100.0 * after / before) } else { String::new() }
    };
    format!(
        "vertices: {} of {}{}\nlength: {} of {}{}\ndisplacement: {} on average, {} at most\n",
        grouped(change.vertices_after),
        grouped(change.vertices_before),
        share(change.vertices_after as f64, change.vertices_before as f64),
        length(change.length_after),
        length(change.length_before),
        share(change.length_after, change.length_before),
        length(change.mean_displacement),
        length(change.greatest_displacement),
    )
}

fn percent(class: &ClassAreaChange) -> f64 {
    class.retained_pct() - 100.0
}

pub(super) fn class_areas(change: &LineChange) -> String {
    if change.classes.is_empty() {
        return String::new();
    }
    let classes = || change.classes.iter();
    let (unit, in_unit) = area_unit(classes().map(|class| Some(class.area_before)));
    let area = |area: f64| if change.in_metres { in_unit(Some(area), 0) } else { Some(rounded(area)) };
    let unit = if change.in_metres { unit } else { "area" };
    let table = Table::default()
        .text("class", classes().map(|class| Some(class.class.clone())))
        .numbers(&format!("{unit} before"), classes().map(|class| area(class.area_before)))
        .numbers(&format!("{unit} after"), classes().map(|class| area(class.area_after)))
        .numbers("change", classes().map(|class| Some(format!("{:+.2}%", percent(class)))));
    format!("\n{table}")
}

/// For a job whose own table already lists the classes.
pub(super) fn largest_change(change: &LineChange) -> String {
    let largest = change.classes.iter().map(|class| percent(class).abs()).reduce(f64::max);
    largest.map_or(String::new(), |largest| {
        format!("simplifying changed no class's area by more than {largest:.3}%\n")
    })
}

/// Where the area of each collapsed class is now.
pub(super) fn collapsed(classes: &[CollapsedClass], in_metres: bool) -> String {
    let (unit, area) = area_unit(classes.iter().map(|class| in_metres.then_some(class.area_before)));
    let (length_unit, length_size) = if in_metres { ("km", 1e3) } else { ("cells", 1.0) };
    let areas = |of: fn(&CollapsedClass) -> f64| {
        classes
            .iter()
            .map(|class| area(in_metres.then(|| of(class)), of(class) as u64))
            .collect::<Vec<_>>()
            .into_iter()
    };
    let table = Table::default()
        .numbers("class", classes.iter().map(|class| Some(class.code.to_string())))
        .numbers(&format!("{unit} before"), areas(|class| class.area_before))
        .numbers("in patches", areas(|class| class.in_patches))
        .numbers("in lines kept", areas(|class| class.in_lines_kept))
        .numbers("in lines dropped", areas(|class| class.in_lines_dropped))
        .numbers(
            &format!("{length_unit} of lines"),
            classes.iter().map(|class| Some(format!("{:.1}", class.length / length_size))),
        );
    format!("\n{table}")
}
