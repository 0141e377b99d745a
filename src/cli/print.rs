//! Results and messages as they appear on the terminal.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use clap::error::ErrorKind;

use super::table::Table;
use super::{WRONG_USAGE, lines, stacks, zooms};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::Interface;
use crate::operators::vector::local::LocalChange;
use crate::operators::vector::simplify::LineChange;
use crate::quality::compare::{ClassComparison, Comparison, PatchPlace};
use crate::quality::info::Info;
use crate::quality::report::{Report, StepReport};
use crate::text::{abridged, grouped, rounded};

/// A list is cut after so many lines, and a line loses its middle beyond so many characters.
const MAX_LINES: usize = 25;
const MAX_LINE: usize = 1000;

/// How many of the large patches lost are listed. A report has more.
const LISTED_PATCHES: usize = 5;

/// A reader that has gone away, as `head` does, is no failure.
pub(super) fn to_stdout(text: &str) -> Result<()> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::output(Path::new("standard output"), error))
        }
        _ => Ok(()),
    }
}

pub(super) fn to_stderr(label: &str, message: impl Display) {
    // There is nowhere left to report a failure of this.
    _ = writeln!(io::stderr(), "{label}: {}", abridged(&message.to_string(), MAX_LINE));
}

/// The first few of `lines`, and then one that counts the rest.
pub(super) fn capped(lines: impl Iterator<Item = impl Display>) -> Vec<String> {
    let mut lines = lines.map(|line| abridged(&line.to_string(), MAX_LINE));
    let mut shown: Vec<_> = lines.by_ref().take(MAX_LINES).collect();
    match (lines.next(), lines.count() as u64) {
        (last, 0) => shown.extend(last),
        (_, rest) => shown.push(format!("... and {} more; --report lists all", grouped(rest + 1))),
    }
    shown
}

pub(super) fn error(error: &Error) {
    to_stderr("error", error.spelled(Interface::CommandLine));
}

/// Prints help, or a mistake in the arguments on one line. Returns the exit status.
pub(super) fn argument_error(error: &clap::Error) -> u8 {
    if !error.use_stderr() || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand {
        _ = error.print();
        return if error.use_stderr() { WRONG_USAGE } else { 0 };
    }
    let text = error.to_string();
    let boilerplate = |part: &&str| part.starts_with("Usage:") || part.starts_with("For more information");
    let parts = text.split("\n\n").filter(|part| !boilerplate(part));
    let parts: Vec<String> =
        parts.map(|part| part.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let line = parts.join("; ").replacen("error: ", "", 1).replace("tip: ", "");
    to_stderr("error", if line.contains("; ") { line } else { line + "; see --help" });
    WRONG_USAGE
}

pub(super) fn json(value: &impl serde::Serialize) -> String {
    serde_json::to_string_pretty(value).expect("reports have only text keys") + "\n"
}

pub(super) fn findings(findings: &Findings, quiet: bool) -> Result<()> {
    capped(findings.warnings.iter()).iter().for_each(|warning| to_stderr("warning", warning));
    let (met, unmet): (Vec<_>, Vec<_>) = findings.constraints.iter().partition(|constraint| constraint.met);
    let unmet = capped(unmet.iter().map(|unmet| format!("{}: {}", unmet.name, unmet.detail)));
    unmet.iter().for_each(|unmet| to_stderr("unmet", unmet));
    let parameters =
        findings.parameters.iter().map(|parameter| format!("{}: {}", parameter.name, parameter.value));
    let notes = met.iter().map(|constraint| &constraint.detail).chain(&findings.notes);
    let text: String = capped(parameters).into_iter().chain(capped(notes)).map(|line| line + "\n").collect();
    if quiet || text.is_empty() { Ok(()) } else { to_stdout(&(text + "\n")) }
}

/// The unit that suits a list of areas, and a way to print them in it.
pub(super) fn area_unit(
    areas: impl Iterator<Item = Option<f64>>,
) -> (&'static str, impl Fn(Option<f64>, u64) -> Option<String>) {
    let (name, size) = crate::quality::compare::area_unit(areas);
    (name, move |area: Option<f64>, cells| {
        Some(area.map_or_else(|| grouped(cells), |area| rounded(area / size)))
    })
}

pub(super) fn percent(value: Option<f64>) -> Option<String> {
    value.map(|value| format!("{value:.1}%"))
}

pub(super) fn report(report: &Report, quiet: bool) -> Result<()> {
    findings(&report.findings, quiet)?;
    match report.steps.as_slice() {
        _ if quiet => return Ok(()),
        _ if !report.zooms.is_empty() => to_stdout(&zooms::zooms(report)),
        _ if !report.bands.is_empty() => to_stdout(&stacks::bands(report)),
        [] if report.lines.is_some() || report.comparison.classes.is_empty() => Ok(()),
        [] => to_stdout(&areas(&report.comparison)),
        [_] => to_stdout(&comparison(&report.comparison)),
        steps => to_stdout(&format!("{}\n{}", step_costs(steps), comparison(&report.comparison))),
    }?;
    if !report.collapsed.is_empty() {
        to_stdout(&lines::collapsed(
            &report.collapsed,
            report.comparison.classes.iter().any(|class| class.area_before_m2.is_some()),
        ))?;
    }
    if let Some(LocalChange { in_metres, classes, .. }) = report.local.clone() {
        to_stdout(
            lines::class_areas(&LineChange { in_metres, classes, ..LineChange::default() })
                .trim_start_matches('\n'),
        )?;
    }
    report.lines.iter().try_for_each(|change| match report.steps.is_empty() {
        true => to_stdout(&(lines::summary(change) + &lines::class_areas(change))),
        false => to_stdout(&(lines::summary(change) + &lines::largest_change(change))),
    })
}

/// The classes of a map that no step changed.
fn areas(comparison: &Comparison) -> String {
    let classes = || comparison.classes.iter();
    let (unit, area) = area_unit(classes().map(|class| class.area_after_m2));
    let table = Table::default()
        .numbers("class", classes().map(|class| Some(class.code.to_string())))
        .text("name", classes().map(|class| class.name.clone()))
        .numbers(unit, classes().map(|class| area(class.area_after_m2, class.cells_after)));
    table.to_string()
}

fn step_costs(steps: &[StepReport]) -> String {
    let codes: BTreeSet<_> =
        steps.iter().flat_map(|step| &step.comparison.classes).map(|class| class.code).collect();
    let labels = codes.iter().map(i64::to_string).chain(["agreement".into()]);
    let mut table = Table::default().numbers("class", labels.map(Some));
    for (number, StepReport { op, comparison }) in (1..).zip(steps) {
        let retained = |code: &i64| {
            let index = comparison.classes.binary_search_by_key(code, |class| class.code).ok()?;
            percent(comparison.classes[index].area_retained_pct).or(Some("new".into()))
        };
        table = table.numbers(
            &format!("{number} {op}"),
            codes.iter().map(retained).chain([percent(comparison.agreement_pct)]),
        );
    }
    format!("area retained by each step:\n{table}")
}

pub(super) fn comparison(comparison: &Comparison) -> String {
    let classes = || comparison.classes.iter();
    let (unit, area) = area_unit(classes().map(|class| class.area_before_m2));
    let table = Table::default()
        .numbers("class", classes().map(|class| Some(class.code.to_string())))
        .text("name", classes().map(|class| class.name.clone()))
        .numbers(
            &format!("{unit} before"),
            classes().map(|class| area(class.area_before_m2, class.cells_before)),
        )
        .numbers(
            &format!("{unit} after"),
            classes().map(|class| area(class.area_after_m2, class.cells_after)),
        )
        .numbers("retained", classes().map(|class| percent(class.area_retained_pct).or(Some("new".into()))))
        .numbers("cells kept", classes().map(|class| percent(class.cells_kept_pct)))
        .numbers("support", classes().map(|class| percent(class.support_pct)))
        .numbers("patches before", classes().map(|class| class.patches_before.map(grouped)))
        .numbers("after", classes().map(|class| class.patches_after.map(grouped)));
    match percent(comparison.agreement_pct) {
        Some(agreement) => {
            format!("{table}\nagreement: {agreement} of the cells keep their class\n") + &likeness(comparison)
        }
        None => format!("{table}the input holds only nodata\n"),
    }
}

/// The weak patches and the large ones lost, if they were looked for.
fn likeness(comparison: &Comparison) -> String {
    let total = |count: fn(&ClassComparison) -> Option<u64>| {
        comparison.classes.iter().filter_map(count).reduce(|a, b| a + b)
    };
    let Some((weak, lost)) = total(|class| class.weak_patches).zip(total(|class| class.large_patches_lost))
    else {
        return String::new();
    };
    let place = |place: &PatchPlace| {
        let (unit, area) = area_unit([place.area_m2].into_iter());
        let (code, area) = (place.code, area(place.area_m2, place.cells).unwrap_or_default());
        format!(
            "  {area} {unit} of class {code}, from row {}, column {}, keep {:.1}%\n",
            place.row, place.column, place.agreement_pct
        )
    };
    let largest: String = comparison.lost_patches.iter().take(LISTED_PATCHES).map(place).collect();
    format!(
        "weak patches, with under 25% support: {}\nlarge patches that lost over half: {}\n{largest}",
        grouped(weak),
        grouped(lost)
    )
}

pub(super) fn info(info: &Info) -> String {
    let classes = || info.classes.iter();
    let (unit, area) = area_unit(classes().map(|class| class.area_m2));
    let table = Table::default()
        .numbers("class", classes().map(|class| Some(class.code.to_string())))
        .text("name", classes().map(|class| class.name.clone()))
        .numbers("cells", classes().map(|class| Some(grouped(class.cells))))
        .numbers(unit, classes().map(|class| class.area_m2.and(area(class.area_m2, class.cells))))
        .numbers("share", classes().map(|class| Some(format!("{:.2}%", class.share_pct))))
        .numbers("patches", classes().map(|class| Some(grouped(class.patches))));
    let cell = info
        .cell_size_m
        .map_or("unknown".into(), |(width, height)| format!("{} m x {} m", rounded(width), rounded(height)));
    let (crs, nodata) = (info.crs.as_deref().unwrap_or("none"), info.nodata.as_deref().unwrap_or("no value"));
    format!(
        "size: {} columns x {} rows of {}\ncell: {cell}\nCRS: {crs}\nnodata: {nodata}, {} cells\n\n{table}",
        info.width,
        info.height,
        info.value_type,
        grouped(info.nodata_cells)
    )
}
