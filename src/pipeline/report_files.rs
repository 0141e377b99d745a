//! The files that show a report: `--report` and `--preview`.

use std::path::Path;

use crate::error::{Error, Result};
use crate::files::staging::Staging;
use crate::quality::gates::PercentRange;
use crate::quality::report::Report;
use crate::raster::map::Map;
use crate::report::class_rows::class_rows;
use crate::report::line_pictures::LinePictures;
use crate::report::lines::{line_rows, lines_page};
use crate::report::networks::pruning_page;
use crate::report::pictures::Pictures;
use crate::report::stacks::{stack_page, stack_rows};
use crate::vector::layer::Layer;

#[derive(Clone, Copy)]
pub(super) struct ReportFiles<'a> {
    pub report: Option<&'a Path>,
    pub preview: Option<&'a Path>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Html,
    Json,
    Csv,
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn kind(path: &Path) -> Result<Kind> {
    match extension(path).as_str() {
        "html" | "htm" => Ok(Kind::Html),
        "json" => Ok(Kind::Json),
        "csv" => Ok(Kind::Csv),
        _ => {
            Err(Error::usage("a report cannot have this extension", "use .html, .json or .csv").in_file(path))
        }
    }
}

impl ReportFiles<'_> {
    pub fn check(self) -> Result<()> {
        self.report.map(kind).transpose()?;
        match self.preview.filter(|path| extension(path) != "png") {
            Some(path) => {
                Err(Error::usage("a preview is a PNG picture", "end its name in .png").in_file(path))
            }
            None => Ok(()),
        }
    }

    /// For a job on a layer's own lines, which has no cells to picture or to tally.
    pub fn check_json(self) -> Result<()> {
        if self.preview.is_some() || self.report.map(kind).transpose()?.is_some_and(|kind| kind != Kind::Json)
        {
            return Err(Error::usage(
                "a job without a map of cells reports as JSON alone",
                "give `report` a .json name, and no `preview`",
            ));
        }
        Ok(())
    }

    /// For a job that has no classes to list.
    pub fn check_no_rows(self) -> Result<()> {
        match self.report.map(kind).transpose()? {
            Some(Kind::Csv) => {
                Err(Error::usage("this job has no table of classes", "give `report` a .html or .json name"))
            }
            _ => Ok(()),
        }
    }

    pub fn stage_json(self, report: &Report, overwrite: bool) -> Result<Option<Staging>> {
        self.check_json()?;
        let json = serde_json::to_vec_pretty(report).expect("reports have only text keys");
        self.report.map(|path| Staging::with_contents(path, overwrite, &json)).transpose()
    }

    /// For a job that made the second of `layers` by simplifying or pruning the first.
    pub fn stage_lines(self, report: &Report, layers: [&Layer; 2], overwrite: bool) -> Result<Vec<Staging>> {
        let pictures = || LinePictures::of(layers);
        let stage = |path, contents: Vec<u8>| Staging::with_contents(path, overwrite, &contents);
        let main = match (self.report.zip(self.report.map(kind).transpose()?), &report.lines, &report.pruning)
        {
            (Some((path, Kind::Csv)), Some(change), _) => Some(stage(path, line_rows(change))?),
            (Some((path, Kind::Html)), Some(change), _) => {
                Some(stage(path, lines_page(report.job_info(), change, &pictures()).into())?)
            }
            (Some((path, Kind::Html)), _, Some(summary)) => {
                Some(stage(path, pruning_page(report.job_info(), summary, &pictures()).into())?)
            }
            _ => Self { preview: None, ..self }.stage_json(report, overwrite)?,
        };
        main.map(Ok).into_iter().chain(self.preview.map(|path| stage(path, pictures().preview()))).collect()
    }

    /// For a job that made the second of two `stacks` from the first. Pictures show their last maps.
    pub fn stage_stack(self, report: &Report, stacks: [&[Map]; 2], overwrite: bool) -> Result<Vec<Staging>> {
        let pictures = || {
            let [before, after] = stacks.map(|maps| maps[maps.len() - 1].stored());
            Pictures::take(&before?, &after?)
        };
        let contents = |path: &Path| match kind(path)? {
            Kind::Json => Ok(serde_json::to_vec_pretty(report).expect("reports have only text keys")),
            Kind::Csv => Ok(stack_rows(report)),
            Kind::Html => Ok(stack_page(report, &pictures()?).into_bytes()),
        };
        let main = self.report.map(|path| Staging::with_contents(path, overwrite, &contents(path)?));
        main.into_iter()
            .chain(self.preview.map(|path| Staging::with_contents(path, overwrite, &pictures()?.preview())))
            .collect()
    }

    /// `band` is how much area the classes were meant to retain.
    pub fn stage(
        self,
        report: &Report,
        [before, after]: [&Map; 2],
        lines: &[Layer],
        band: Option<PercentRange>,
        overwrite: bool,
    ) -> Result<Vec<Staging>> {
        let kind = self.report.map(kind).transpose()?;
        let take = || {
            let (before, after) = (before.stored()?, after.stored()?);
            Pictures::take(&before, &after)?
                .with_lines(lines)
                .with_weakest([&before, &after], &report.comparison)
        };
        let pictures = (self.preview.is_some() || kind == Some(Kind::Html)).then(take).transpose()?;
        let contents = |kind: Kind| match kind {
            Kind::Json => serde_json::to_vec_pretty(report).expect("reports have only text keys"),
            Kind::Csv => class_rows(&report.comparison, &report.findings),
            Kind::Html => report.to_html(band, pictures.as_ref().expect("taken for a page")).into_bytes(),
        };
        let preview = self.preview.zip(pictures.as_ref()).map(|(path, pictures)| (path, pictures.preview()));
        let files = self.report.zip(kind.map(contents)).into_iter().chain(preview);
        files.map(|(path, contents)| Staging::with_contents(path, overwrite, &contents)).collect()
    }
}
