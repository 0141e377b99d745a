//! The tables of vector tiles.

use super::print::percent;
use super::table::Table;
use crate::quality::report::Report;
use crate::text::grouped;

/// A row for each zoom, and then one for each class.
pub(super) fn zooms(report: &Report) -> String {
    let zooms = || report.zooms.iter();
    let by_zoom = Table::default()
        .numbers("zoom", zooms().map(|zoom| Some(zoom.zoom.to_string())))
        .numbers("scale", zooms().map(|zoom| Some(format!("1:{}", grouped(zoom.scale as u64)))))
        .numbers("tiles", zooms().map(|zoom| Some(grouped(zoom.tiles))))
        .numbers("largest kB", zooms().map(|zoom| Some(grouped(zoom.largest_tile_bytes.div_ceil(1000)))))
        .numbers("agreement", zooms().map(|zoom| percent(zoom.agreement_pct)))
        .numbers("shares off", zooms().map(|zoom| Some(format!("{:.2}%", zoom.shares_off_pct))));
    let (codes, classes) = (|| report.zooms[0].area_retained_pct.keys(), &report.comparison);
    let by_class = Table::default()
        .numbers("class", codes().map(|code| Some(code.to_string())))
        .text("name", codes().map(|&code| classes.classes[classes.index_of(code)?].name.clone()));
    let by_class = zooms().fold(by_class, |table, zoom| {
        table.numbers(
            &zoom.zoom.to_string(),
            zoom.area_retained_pct.values().map(|&share| percent(Some(share))),
        )
    });
    format!("{by_zoom}\narea retained at each zoom:\n{by_class}")
}
