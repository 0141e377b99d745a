//! What jobs on several bands or dates share: their labels, their report, and a job for each band.

use std::collections::HashSet;
use std::path::Path;

use super::job::{Job, Staged};
use super::progress::Progress;
use super::run::{Measures, Products, Request};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::io::bands::{Band, read_bands};
use crate::io::raster_write::stage_raster;
use crate::io::write_options::WriteOptions;
use crate::quality::class_totals::total;
use crate::quality::report::{BandReport, Report};
use crate::raster::class_table::ClassTable;
use crate::raster::stack::on_one_legend;

/// Short names that tell `names` apart, without the words that all begin or end with. If they do not differ,
/// the `numbers` stand in.
pub(super) fn labels(names: &[String], numbers: impl Iterator<Item = usize>) -> Vec<String> {
    const GAPS: [char; 3] = ['_', ' ', '.'];
    let mut labels: Vec<&str> = names.iter().map(|name| name.trim()).collect();
    for is_last in [false, true].into_iter().filter(|_| names.len() > 1) {
        while let Some(parts) = labels
            .iter()
            .map(|name| {
                if is_last {
                    name.rsplit_once(GAPS).map(|(rest, word)| (word, rest))
                } else {
                    name.split_once(GAPS)
                }
            })
            .collect::<Option<Vec<_>>>()
            && parts.iter().all(|part| part.0 == parts[0].0)
        {
            labels = parts.into_iter().map(|part| part.1).collect();
        }
    }
    match labels.iter().filter(|label| !label.is_empty()).collect::<HashSet<_>>().len() == labels.len() {
        true => labels.into_iter().map(str::to_owned).collect(),
        false => numbers.map(|number| number.to_string()).collect(),
    }
}

pub(super) fn band_labels(bands: &[Band]) -> Vec<String> {
    let names: Vec<_> = bands.iter().map(|band| band.map.profile().description.clone()).collect();
    labels(&names, bands.iter().map(|band| band.number))
}

/// `path` with `label` in place of `{date}`, if it has that.
pub(super) fn for_date(path: &Path, label: &str) -> Option<std::path::PathBuf> {
    let is_plain = |character: char| character.is_alphanumeric() || "-_.".contains(character);
    let label: String =
        label.chars().map(|character| if is_plain(character) { character } else { '_' }).collect();
    let label = label.replace("..", "__");
    path.to_str().filter(|text| text.contains("{date}")).map(|text| text.replace("{date}", &label).into())
}

impl Job {
    /// Takes each band through the steps by itself, and writes one stack.
    pub(super) fn stage_bands(&self, classes: &ClassTable, progress: &Progress) -> Result<Staged> {
        let recipe = &self.recipe;
        if self.check_format()?.is_vector {
            return Err(Error::usage(
                "polygons have no bands",
                "write a raster, give one `band`, or use series",
            )
            .in_file(&self.output));
        }
        if let Some(path) = self.extra_outputs.first() {
            return Err(Error::usage("this file is for a single band", "leave it out, or give one `band`")
                .in_file(path));
        }
        progress.begin("reading");
        let (mut findings, mut reports, mut maps) =
            (Findings::default(), Vec::new(), [Vec::new(), Vec::new()]);
        let bands = read_bands(&self.input, &recipe.read, &mut findings)?;
        if bands.len() > 1 && recipe.min_area().is_some() {
            findings.warn("each band is generalized by itself, so much of the change between two is invented; for dates, use series");
        }
        for (label, Band { map, .. }) in band_labels(&bands).into_iter().zip(bands) {
            let request =
                Request { measures: Measures::Areas, traces: false, in_any_order: false, keeps_result: true };
            let keep = |products: Products, _: &mut _| products.map.stored();
            let name = format!("band {label}");
            let run = recipe
                .run_and_measure(map.into(), classes, request, progress, keep)
                .map_err(|error| self.blame_input(error.about(&name)))?;
            let mut own = run.report.findings;
            let parameters = std::mem::take(&mut own.parameters);
            findings.append(own.labelled(&name));
            if reports.is_empty() {
                findings.parameters = parameters;
            }
            reports.push(BandReport { name: label, comparison: run.report.comparison });
            maps[0].push(run.before);
            maps[1].push(run.delivered);
        }
        let write = WriteOptions { metadata: recipe.metadata(), ..recipe.write.clone() };
        let mut files = vec![stage_raster(&on_one_legend(&maps[1])?, &self.output, &write)?];
        let comparison = total(reports.iter().map(|band| &band.comparison));
        let report = self.named(Report {
            bands: reports,
            recipe: recipe.to_toml().ok(),
            ..Report::new("", "", findings, comparison)
        });
        files.extend(self.report_files().stage_stack(&report, [&maps[0], &maps[1]], write.overwrite)?);
        Ok(Staged { files, report })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_what_differs_between_names() {
        let of = |names: &[&str]| {
            labels(&names.iter().map(|name| name.to_string()).collect::<Vec<_>>(), 1..=names.len())
        };
        assert_eq!(of(&["nlcd_2001_cover_l48", "nlcd_2021_cover_l48"]), ["2001", "2021"]);
        assert_eq!(of(&["s2 2020-03-01", "s2 2020-06-01"]), ["2020-03-01", "2020-06-01"]);
        assert_eq!(of(&["a_b", "a_b"]), ["1", "2"]);
        assert_eq!(of(&["", "x"]), ["1", "2"]);
        assert_eq!(for_date("out/{date}.tif".as_ref(), "../a b").unwrap(), Path::new("out/___a_b.tif"));
    }
}
