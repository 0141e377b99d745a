//! Takes one file through a recipe and into another.

use std::path::{Path, PathBuf};

use super::chain::Chain;
use super::layer_task::{LayerResult, LayerTask};
use super::names::{for_scale, identity};
use super::progress::Progress;
use super::recipe::Recipe;
use super::report_files::ReportFiles;
use super::run::{Measures, Products, Request, Run};
use super::segments::holds_segments;
use super::tolerance;
use crate::error::{Error, ErrorKind, Result};
use crate::files::paths::{holds_layers, output_and_layer, with_suffix};
use crate::files::staging::Staging;
use crate::findings::Findings;
use crate::io::bands::read_number_bands;
use crate::io::database::{check_output, has_layer};
use crate::io::format::Format;
use crate::io::raster_read::read_map;
use crate::io::raster_write::{stage_raster, stage_segments};
use crate::io::read_options::{Drawing, ReadOptions};
use crate::io::segments_read::read_segments;
use crate::io::shapes_read::is_vector;
use crate::io::style::Styling;
use crate::io::vector_drivers::layer_name;
use crate::io::vector_write::{stage_layer, stage_polygons};
use crate::io::write_options::WriteOptions;
use crate::message::Interface;
use crate::operators::operator::{Extra, Outcome};
use crate::operators::vector::vectorize::{Smooth, Vectorize, vectorize};
use crate::quality::report::Report;
use crate::raster::class_table::ClassTable;
use crate::raster::composition::composition;
use crate::raster::map::Map;
use crate::raster::overlay::file_and_layer;
use crate::report::composition::composition_rows;
use crate::units::Scale;

#[derive(Clone)]
pub(crate) struct Job {
    pub recipe: Recipe,
    pub input: PathBuf,
    pub output: PathBuf,
    /// Where the steps' extra outputs go, in their order.
    pub extra_outputs: Vec<PathBuf>,
    pub report: Option<PathBuf>,
    pub preview: Option<PathBuf>,
    pub task: Option<LayerTask>,
    /// Whose spelling of parameters its reports have.
    pub interface: Interface,
}

/// A job's outputs, whole but not yet under their names.
pub(super) struct Staged {
    /// The main output comes first.
    pub files: Vec<Staging>,
    pub report: Report,
}

impl Staged {
    pub fn commit(self) -> Result<Report> {
        Staging::commit_all(self.files).map(|()| self.report)
    }
}

impl Job {
    pub fn new(recipe: Recipe, input: PathBuf, output: PathBuf, interface: Interface) -> Self {
        let is_lines = |path: &PathBuf| recipe.operators().any(|step| step.lines_file() == Some(path));
        // Lines that are given the file of the polygons get a layer of their own in it.
        let placed = |path: PathBuf| match is_lines(&path)
            && holds_layers(&path)
            && identity(&path) == identity(output_and_layer(&output).0)
        {
            true => with_suffix(&path, ":lines"),
            false => path,
        };
        let extra_outputs = recipe.operators().flat_map(|step| step.extra_outputs()).map(placed).collect();
        Self { recipe, input, output, extra_outputs, report: None, preview: None, task: None, interface }
    }

    /// Every file that the job writes, the main one first.
    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.output].into_iter().chain(&self.extra_outputs).chain(&self.report).chain(&self.preview)
    }

    pub fn outputs_mut(&mut self) -> impl Iterator<Item = &mut PathBuf> {
        [&mut self.output]
            .into_iter()
            .chain(&mut self.extra_outputs)
            .chain(&mut self.report)
            .chain(&mut self.preview)
    }

    /// No output takes its name before all are whole.
    pub fn run(&self, progress: &Progress) -> Result<Report> {
        let mut last = None;
        self.run_at(&[], progress, |report| {
            last = Some(report);
            Ok(())
        })?;
        Ok(last.expect("one run for the recipe's own scale"))
    }

    /// Runs the job for each of `scales`, or else once as it is, and reads the input only once.
    pub fn run_at(
        &self,
        scales: &[Scale],
        progress: &Progress,
        mut done: impl FnMut(Report) -> Result<()>,
    ) -> Result<()> {
        let at = |scale: Option<Scale>| {
            let mut job = Self { recipe: Recipe { scale, ..self.recipe.clone() }, ..self.clone() };
            job.outputs_mut()
                .try_for_each(|path| for_scale(path, scale, scales.len() > 1).map(|named| *path = named))?;
            Ok(job)
        };
        let wanted = scales.iter().copied().map(Some).chain(scales.is_empty().then_some(self.recipe.scale));
        let jobs = wanted.map(at).collect::<Result<Vec<_>>>()?;
        let classes = self.recipe.check()?;
        self.check_format()?;
        self.report_files().check()?;
        let outputs: Vec<_> = jobs.iter().flat_map(Self::outputs).collect();
        self.check_outputs(&outputs)?;
        Staging::sweep(outputs.into_iter().map(|path| output_and_layer(path).0.to_owned()));

        let mut shared: Option<Outcome> = None;
        for job in &jobs {
            let open = || {
                let copy = |source: &Outcome| Outcome {
                    polygons: source.polygons.clone(),
                    ..Outcome::new(source.map.clone(), source.findings.clone())
                };
                if let Some(source) = &shared {
                    return Ok(copy(source));
                }
                progress.begin("reading");
                let mut source = job.open(&classes)?;
                if jobs.len() > 1 && !job.cells_follow_scale() {
                    source.map = progress.watch(source.map).stored()?;
                    shared = Some(copy(&source));
                }
                Ok(source)
            };
            done(job.stage(open, &classes, progress)?.commit()?)?;
        }
        Ok(())
    }

    pub(super) fn report_files(&self) -> ReportFiles<'_> {
        ReportFiles { report: self.report.as_deref(), preview: self.preview.as_deref() }
    }

    fn cells_follow_scale(&self) -> bool {
        let read = &self.recipe.read;
        read.like.is_none() && crate::io::shapes_read::has_layers(&self.input)
    }

    pub(super) fn check_format(&self) -> Result<Format> {
        let format = Format::choose(&self.output, &self.recipe.write)?;
        if !format.is_vector && (self.recipe.vectorize.is_some() || self.recipe.simplify.is_some()) {
            let cause = "this is a raster format, which cannot hold outlines";
            return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(&self.output));
        }
        for path in self.recipe.operators().filter_map(|step| step.lines_file()) {
            if !Format::choose(path, &WriteOptions::default())?.is_vector {
                let cause = "this is a raster format, which cannot hold lines";
                return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(path));
            }
        }
        Ok(format)
    }

    /// Refuses outputs that cannot be written, or that would replace an input or each other.
    fn check_outputs(&self, outputs: &[&PathBuf]) -> Result<()> {
        let inputs = self.recipe.inputs().into_iter().chain(self.task.as_ref().and_then(LayerTask::file));
        let place = |(file, layer): (&Path, Option<&str>)| (identity(file), layer.map(str::to_lowercase));
        let (input, layer) = file_and_layer(&self.input);
        let mut taken: Vec<_> = inputs.map(|path| place(file_and_layer(&path))).collect();
        taken.push(place((input, layer.or(self.recipe.read.layer.as_deref()))));
        let input_count = taken.len();
        for path in outputs {
            let (file, layer) = place(output_and_layer(path));
            for (index, (_, other)) in taken.iter().enumerate().filter(|(_, (other, _))| *other == file) {
                let is_same = match (&layer, other) {
                    (Some(layer), Some(other)) => layer == other,
                    // An input that names no layer reads one that is there.
                    (Some(layer), None) if index < input_count => has_layer(&file, layer)?,
                    // An output that names no layer writes the one that has the file's name.
                    (Some(named), None) | (None, Some(named)) if index >= input_count => {
                        *named == layer_name(&file).to_lowercase()
                    }
                    _ => true,
                };
                if is_same {
                    let remedy = "give each output a name of its own";
                    return Err(Error::usage("this file is given twice", remedy).in_file(path));
                }
            }
            check_output(path, self.recipe.write.overwrite)?;
            taken.push((file, layer));
        }
        Ok(())
    }

    pub(super) fn named(&self, mut report: Report) -> Report {
        report.findings.spell_for(self.interface);
        Report {
            input: self.input.display().to_string(),
            output: self.output.display().to_string(),
            ..report
        }
    }

    pub(super) fn open(&self, classes: &ClassTable) -> Result<Outcome> {
        let operators = || self.recipe.operators();
        // Other steps count in cells in ways of their own.
        let may_refine = operators().all(|step| step.reads_shapes() || step.recoding().is_some());
        let read = &self.recipe.read;
        let drawing = match operators().any(|step| step.reads_shapes()) {
            false => Drawing::default(),
            true => Drawing {
                keeps_lines: !operators().any(|step| step.collapses()),
                is_fine: may_refine && self.request()?.traces,
            },
        };
        let lacks_cells = read.like.is_none() && self.recipe.scale.is_none() && is_vector(&self.input);
        let cell_size =
            read.cell_size.or(operators().find_map(|step| step.cell_size()).filter(|_| lacks_cells));
        read_map(&self.input, &ReadOptions { drawing, cell_size, ..read.clone() }, self.recipe.scale, classes)
    }

    /// Does the work. A job on cells gets its input from `open`.
    pub(super) fn stage(
        &self,
        open: impl FnOnce() -> Result<Outcome>,
        classes: &ClassTable,
        progress: &Progress,
    ) -> Result<Staged> {
        if let Some(task) = self.task.clone().or_else(|| LayerTask::implied(&self.recipe, &self.input)) {
            return self.stage_layer_task(&task, classes, progress);
        }
        if self.recipe.takes_probabilities() {
            return self.stage_probabilities(classes, progress).map_err(|error| self.blame_input(error));
        }
        if self.recipe.read.bands.is_some() {
            return self.stage_bands(classes, progress);
        }
        let source = match open() {
            Err(error) if self.recipe.takes_segments() && holds_segments(&self.input, &error) => {
                return self.stage_segments(classes, progress).map_err(|error| self.blame_input(error));
            }
            source => source?,
        };
        self.stage_map(source, classes, progress).map_err(|error| self.blame_input(error))
    }

    fn stage_map(&self, source: Outcome, classes: &ClassTable, progress: &Progress) -> Result<Staged> {
        let write = |products: Products, findings: &mut _| self.stage_products(products, findings);
        self.stage_reports(self.recipe.run_and_measure(source, classes, self.request()?, progress, write)?)
    }

    fn stage_probabilities(&self, classes: &ClassTable, progress: &Progress) -> Result<Staged> {
        progress.begin("reading");
        let mut findings = Findings::default();
        let bands = read_number_bands(&self.input, &self.recipe.read, &mut findings)?;
        let (recipe, labels) = self.recipe.with_probabilities(bands)?;
        Self { recipe, ..self.clone() }.stage_map(Outcome::new(labels, findings), classes, progress)
    }

    /// Writes and measures the part of a mosaic that is this job's tile. The gates are for the whole.
    pub(super) fn stage_tile(&self, tile: Chain) -> Result<Staged> {
        let write = |products: Products, findings: &mut _| self.stage_products(products, findings);
        let ungated = Recipe { require: Default::default(), ..self.recipe.clone() };
        self.stage_reports(ungated.deliver_and_measure(tile, self.request()?, write)?)
    }

    /// Names the job's input in an error that is about the data.
    pub(super) fn blame_input(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Input { error.in_file(&self.input) } else { error }
    }

    fn request(&self) -> Result<Request> {
        Ok(Request {
            measures: if self.report.is_some() { Measures::Full } else { Measures::Areas },
            traces: Format::choose(&self.output, &self.recipe.write)?.is_vector,
            in_any_order: true,
            keeps_result: self.preview.is_some(),
        })
    }

    fn stage_products(&self, products: Products, findings: &mut Findings) -> Result<Vec<Staging>> {
        let (Products { map, polygons, extras }, write) = (products, &self.recipe.write);
        let metadata = self.recipe.metadata();
        let plain = WriteOptions { overwrite: write.overwrite, metadata, ..WriteOptions::default() };
        let options = plain.clone().or(write.clone());
        let main = match polygons {
            Some(polygons) => stage_polygons(polygons, &self.output, &options, findings),
            None => stage_raster(&[map], &self.output, &options),
        };
        let extras = self.extra_outputs.iter().zip(extras).map(|(path, extra)| match extra {
            Extra::Bands(bands) => stage_extra(&bands, path, &plain),
            Extra::Composition([before, after], connectivity) => {
                let rows = composition_rows(&composition(&before, &after, connectivity)?);
                Staging::with_contents(path, write.overwrite, &rows)
            }
            Extra::Lines(lines) => {
                let styling = Styling { field: None, classes: lines.legend.classes.clone() };
                stage_layer(
                    &lines.to_layer()?,
                    path,
                    &WriteOptions { style: write.style, styling, ..plain.clone() },
                    findings,
                )
            }
        });
        [main].into_iter().chain(extras).collect()
    }

    fn stage_reports(&self, run: Run<Vec<Staging>>) -> Result<Staged> {
        let Run { delivered: mut files, report, before, after, lines } = run;
        let (report, band) = (self.named(report), tolerance::band(&self.recipe));
        files.extend(self.report_files().stage(
            &report,
            [&before, &after],
            &lines,
            band,
            self.recipe.write.overwrite,
        )?);
        Ok(Staged { files, report })
    }

    fn stage_segments(&self, classes: &ClassTable, progress: &Progress) -> Result<Staged> {
        let (recipe, reports) = (&self.recipe, self.report_files());
        reports.check_json().map_err(|_| {
            let cause = "a raster of so many segments is reported as JSON alone";
            Error::usage(cause, "give `report` a .json name, and no `preview`")
        })?;
        let (mut source, findings) = read_segments(&self.input, &recipe.read)?;
        source.frame = recipe.prepare(source.frame, classes);
        progress.begin("working on segments");
        let (result, mut report) = recipe.sieve_segments(source, findings)?;
        let write = WriteOptions { metadata: recipe.metadata(), ..recipe.write.clone() };
        let file = if self.request()?.traces {
            let (layer, lines) = recipe.trace_segments(result, &mut report.findings)?;
            report.lines = lines;
            stage_layer(&layer, &self.output, &write, &mut report.findings)?
        } else {
            stage_segments(&result, &self.output, &write)?
        };
        let report = self.named(report);
        let files = [file].into_iter().chain(reports.stage_json(&report, write.overwrite)?).collect();
        Ok(Staged { files, report })
    }

    /// The error that the job is bound to end in, as far as that shows without reading cells. Its steps
    /// run on a map like the input that holds only nodata.
    #[cfg(feature = "cli")]
    pub(super) fn rehearse(&self, classes: &ClassTable) -> Result<()> {
        let recipe = &self.recipe;
        if LayerTask::implied(recipe, &self.input).is_some() {
            let (layer, _) = crate::read_layer(&self.input, recipe.read.layer.as_deref())?;
            let mut fields = recipe.read.field.iter().map(|name| layer.field_named(name, "field"));
            return fields.try_for_each(|field| field.map(drop)).map_err(|error| self.blame_input(error));
        }
        let is_stack = recipe.read.bands.is_some() || recipe.takes_probabilities();
        let read = ReadOptions {
            band: recipe.read.band.or(is_stack.then_some(1)),
            bands: None,
            ..recipe.read.clone()
        };
        let blank = crate::io::raster_read::read_blank(&self.input, &read, recipe.scale, classes)?;
        if recipe.takes_probabilities() {
            return Ok(());
        }
        let chain = Chain::run(recipe, &recipe.prepare(blank, classes), false, &Progress::default());
        chain.map(drop).map_err(|error| error.in_file(&self.input))
    }

    fn stage_layer_task(
        &self,
        task: &LayerTask,
        classes: &ClassTable,
        progress: &Progress,
    ) -> Result<Staged> {
        let (mut write, reports) = (self.recipe.write.clone(), self.report_files());
        if !Format::choose(&self.output, &write)?.is_vector {
            let cause = "this is a raster format, and the output is a vector layer";
            return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(&self.output));
        }
        match task {
            LayerTask::Simplify(_) => write.metadata = self.recipe.metadata(),
            LayerTask::Prune(_) => reports.check_no_rows()?,
            _ => reports.check_json()?,
        }
        let LayerResult { layer, original, mut report } =
            task.run(&self.recipe, &self.input, progress).map_err(|error| self.blame_input(error))?;
        progress.begin("writing");
        write.styling = Styling { field: self.recipe.read.field.clone(), classes: classes.classes.clone() };
        let mut files = vec![stage_layer(&layer, &self.output, &write, &mut report.findings)?];
        let report = self.named(report);
        match &original {
            Some(original) => {
                files.extend(reports.stage_lines(&report, [original, &layer], write.overwrite)?)
            }
            None => files.extend(reports.stage_json(&report, write.overwrite)?),
        }
        Ok(Staged { files, report })
    }
}

impl Recipe {
    /// Takes the file `input` through the steps and into the file `output`, as `broadbrush run` does.
    pub fn run(&self, input: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<Report> {
        Job::new(self.clone(), input.as_ref().into(), output.as_ref().into(), Interface::Rust)
            .run(&Progress::default())
    }

    /// What an output records of how it was made.
    pub(super) fn metadata(&self) -> Vec<(&'static str, String)> {
        let mut metadata = vec![("BROADBRUSH_VERSION", env!("CARGO_PKG_VERSION").to_owned())];
        metadata.extend(self.to_toml().map(|text| ("BROADBRUSH_RECIPE", text)));
        metadata
    }
}

/// An extra output of one band may be polygons too, which follow the cells' edges.
fn stage_extra(bands: &[Map], path: &Path, options: &WriteOptions) -> Result<Staging> {
    match bands {
        [map] if Format::choose(path, options)?.is_vector => {
            let coverage = vectorize(map, &Vectorize { smooth: Smooth::None, ..Vectorize::default() })?;
            stage_polygons(&coverage, path, options, &mut Findings::default())
        }
        _ => stage_raster(bands, path, options),
    }
}
