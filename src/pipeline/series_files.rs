//! Takes the dates in some files through [`series`], and into others.

use std::path::{Path, PathBuf};

use super::names::identity;
use super::progress::{Progress, WRITING};
use super::recipe::Recipe;
use super::report_files::ReportFiles;
use super::stacks::{band_labels, for_date, labels};
use crate::error::{Error, ErrorKind, Result};
use crate::files::paths::{holds_layers, output_and_layer, with_suffix};
use crate::files::staging::Staging;
use crate::findings::Findings;
use crate::io::bands::{Bands, read_bands};
use crate::io::crs::check_same;
use crate::io::database::check_output;
use crate::io::format::Format;
use crate::io::raster_write::stage_raster;
use crate::io::read_options::{Nodata, ReadOptions};
use crate::io::style::Styling;
use crate::io::vector_drivers::layer_name;
use crate::io::vector_write::{stage_layer, stage_polygons};
use crate::io::write_options::WriteOptions;
use crate::message::Interface;
use crate::operators::series::outlines::Outlines;
use crate::operators::series::{Series, series};
use crate::operators::vector::vectorize::Smooth;
use crate::quality::report::Report;
use crate::raster::codes::Codes;
use crate::raster::map::Map;
use crate::raster::overlay::file_and_layer;
use crate::raster::profile::Profile;
use crate::raster::stack::same_grid;
use crate::units::Scale;

#[derive(clap::Args)]
pub(crate) struct SeriesFiles {
    /// A raster with a band for each date, or a raster for each, in order
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    /// A raster that gets a band for each date, or a layer of polygons with the field `date`. If the name
    /// holds `{date}`, each date gets its own
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    parameters: Series,
    /// The scale that the result is for, such as 1:250000
    #[arg(long)]
    scale: Option<Scale>,
    /// Also write the changes as polygons with `from`, `to` and `date`. This may be OUT.gpkg
    #[arg(long, value_name = "FILE")]
    changes: Option<PathBuf>,
    /// How outlines are drawn [default: steps, and with --scale as generalize draws them]
    #[arg(long, value_enum)]
    smooth: Option<Smooth>,
    /// A table of the classes' names, colours and rules, or the built-in corine, nlcd or worldcover
    #[arg(long, value_name = "FILE")]
    classes: Option<PathBuf>,
    /// Cells that have one of these classes at any date stay as they are
    #[arg(long, value_name = "CODES", allow_hyphen_values = true)]
    protect: Option<Codes>,
    /// Also write a report as .html, .json or .csv
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Also write a .png picture of the last date before and after
    #[arg(long, value_name = "FILE")]
    preview: Option<PathBuf>,
    /// The bands to read of each file, such as 1,5,10-12 [default: all]
    #[arg(long, value_name = "LIST", help_heading = "Input")]
    band: Option<Bands>,
    /// The value that marks cells without data, in place of what the files declare
    #[arg(long, value_name = "VALUE|none", allow_hyphen_values = true, help_heading = "Input")]
    nodata: Option<Nodata>,
    #[command(flatten, next_help_heading = "Output")]
    write: WriteOptions,
}

impl SeriesFiles {
    /// No output takes its name before all are whole.
    pub fn run(&self, progress: &Progress) -> Result<Report> {
        let settings = Recipe {
            scale: self.scale,
            classes: self.classes.clone(),
            protect: self.protect.clone(),
            ..Recipe::default()
        };
        let (classes, reports) = (
            settings.check()?,
            ReportFiles { report: self.report.as_deref(), preview: self.preview.as_deref() },
        );
        self.parameters.check()?;
        reports.check()?;
        let (is_vector, changes) =
            (Format::choose(&self.output, &self.write)?.is_vector, self.changes_file()?);
        let is_one_file = for_date(&self.output, "").is_none();
        if is_one_file {
            self.check_outputs(std::slice::from_ref(&self.output), changes.as_ref())?;
        }

        progress.begin("reading");
        let mut findings = Findings::default();
        let (dates, labels) = self.read(&mut findings)?;
        let outputs: Vec<_> = match is_one_file {
            true => vec![self.output.clone()],
            false => labels.iter().filter_map(|label| for_date(&self.output, label)).collect(),
        };
        self.check_outputs(&outputs, changes.as_ref())?;
        progress.begin("generalizing the dates");
        let dates: Vec<_> = dates.into_iter().map(|date| settings.prepare(date, &classes)).collect();
        let blame = |error: Error| {
            if error.kind() == ErrorKind::Input { error.in_file(&self.inputs[0]) } else { error }
        };
        let mut made = series(&dates, &self.parameters).map_err(blame)?;
        drop(dates);
        findings.append(std::mem::take(&mut made.findings));

        progress.begin(WRITING);
        let write = WriteOptions {
            metadata: vec![("BROADBRUSH_VERSION", env!("CARGO_PKG_VERSION").into())],
            styling: Styling { field: None, classes: made.maps[0].legend().classes.clone() },
            ..self.write.clone()
        };
        let outlines = (is_vector || changes.is_some())
            .then(|| Outlines::of(&made, self.smooth, &mut findings))
            .transpose()?;
        let mut files = Vec::new();
        for (date, path) in outputs.iter().enumerate() {
            files.push(match (outlines.as_ref().filter(|_| is_vector), is_one_file) {
                (None, true) => stage_raster(&made.maps, path, &write)?,
                (None, false) => stage_raster(&made.maps[date..=date], path, &write)?,
                (Some(outlines), true) => {
                    stage_layer(&outlines.all_dates(&labels)?, path, &write, &mut findings)?
                }
                (Some(outlines), false) => {
                    stage_polygons(&outlines.date(date)?, path, &write, &mut findings)?
                }
            });
        }
        if let Some((path, outlines)) = changes.zip(outlines) {
            let styling = Styling { field: Some("to".into()), ..write.styling.clone() };
            let plain = WriteOptions { format: None, creation_options: Vec::new(), styling, ..write };
            files.push(stage_layer(
                &outlines.changes(&labels, &made.change.steps)?,
                &path,
                &plain,
                &mut findings,
            )?);
        }
        findings.spell_for(Interface::CommandLine);
        let [input, output] = [&self.inputs[0], &self.output].map(|path| path.display().to_string());
        let report = Report { input, output, ..Report::of_dates(&made, labels, findings)? };
        files.extend(reports.stage_stack(&report, [&made.input, &made.maps], self.write.overwrite)?);
        Staging::commit_all(files).map(|()| report)
    }

    /// Changes that are given the file of the polygons get a layer of their own in it.
    fn changes_file(&self) -> Result<Option<PathBuf>> {
        let Some(path) = &self.changes else { return Ok(None) };
        if !Format::choose(path, &WriteOptions::default())?.is_vector {
            return Err(Error::usage(
                "this is a raster format, which cannot hold polygons",
                "use .gpkg, .fgb, .shp or .geojson",
            )
            .in_file(path));
        }
        let is_shared = holds_layers(path) && identity(path) == identity(output_and_layer(&self.output).0);
        Ok(Some(if is_shared { with_suffix(path, ":changes") } else { path.clone() }))
    }

    /// Refuses outputs that cannot be written, or that would replace an input or each other.
    fn check_outputs(&self, maps: &[PathBuf], changes: Option<&PathBuf>) -> Result<()> {
        let inputs: Vec<_> =
            self.inputs.iter().chain(&self.classes).map(|path| identity(file_and_layer(path).0)).collect();
        let mut taken = Vec::new();
        for path in maps.iter().chain(changes).chain(&self.report).chain(&self.preview) {
            let (file, layer) = output_and_layer(path);
            let place = (
                identity(file),
                layer.map_or_else(|| layer_name(file).to_string(), str::to_owned).to_lowercase(),
            );
            if inputs.contains(&place.0) || taken.contains(&place) {
                return Err(Error::usage("this file is given twice", "give each output a name of its own")
                    .in_file(path));
            }
            check_output(path, self.write.overwrite)?;
            taken.push(place);
        }
        Staging::sweep(taken.into_iter().map(|place| place.0));
        Ok(())
    }

    /// The dates, and a label for each.
    fn read(&self, findings: &mut Findings) -> Result<(Vec<Map>, Vec<String>)> {
        let options = ReadOptions { bands: self.band.clone(), nodata: self.nodata, ..ReadOptions::default() };
        let (mut dates, mut names) = (Vec::<Map>::new(), Vec::new());
        for path in &self.inputs {
            let bands = read_bands(path, &options, findings)?;
            if let Some(first) = dates.first() {
                let (own, first) = (bands[0].map.grid(), first.grid());
                check_same(own, first, self.inputs[0].display())
                    .and_then(|()| same_grid(own, first))
                    .map_err(|error| error.in_file(path))?;
            }
            let stem = Path::new(path.file_stem().unwrap_or_default()).display();
            names.extend(match (self.inputs.len(), bands.len()) {
                (1, _) => band_labels(&bands),
                (_, 1) => vec![stem.to_string()],
                _ => band_labels(&bands).iter().map(|label| format!("{stem}_{label}")).collect(),
            });
            dates.extend(bands.into_iter().map(|band| band.map));
        }
        let labels = labels(&names, 1..=names.len());
        if self.inputs.len() > 1 {
            for (date, label) in dates.iter_mut().zip(&labels) {
                *date = date.with_profile(Profile { description: label.clone(), ..date.profile().clone() });
            }
        }
        Ok((dates, labels))
    }
}
