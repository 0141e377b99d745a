//! Takes a file into an archive of vector tiles, for the command `tiles`.

use std::path::PathBuf;

use super::names::identity;
use super::progress::Progress;
use super::recipe::Recipe;
use super::report_files::ReportFiles;
use super::step::Step;
use super::tiling::Tiling;
use crate::error::{Error, ErrorKind, Result};
use crate::files::staging::Staging;
use crate::findings::Findings;
use crate::io::bands::read_number_bands;
use crate::io::raster_read::read_map;
use crate::io::read_options::{Drawing, ReadOptions};
use crate::io::shapes_read::is_vector;
use crate::io::tiles_write::style::style_path;
use crate::message::Interface;
use crate::operators::raster::generalize::doubt::most_probable;
use crate::operators::tiles::Tiles;
use crate::quality::report::Report;
use crate::raster::codes::Codes;
use crate::text::has_extension;

#[derive(clap::Args)]
pub(crate) struct TileFiles {
    /// The map to read: a raster such as a VRT of many files, or a layer of polygons with --cell-size
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The .pmtiles archive to write. Its MapLibre style goes beside it
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    parameters: Tiles,
    /// A table of the classes' names, colours and rules, or the built-in corine, nlcd or worldcover
    #[arg(long, value_name = "FILE")]
    classes: Option<PathBuf>,
    /// Classes that neither give nor take cells, such as 11,21-24
    #[arg(long, value_name = "CODES", allow_hyphen_values = true)]
    protect: Option<Codes>,
    /// Also write a report as .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Replace outputs that exist
    #[arg(long)]
    overwrite: bool,
    #[command(flatten, next_help_heading = "Input")]
    read: ReadOptions,
}

impl TileFiles {
    /// No output takes its name before all are whole.
    pub fn run(&self, progress: &Progress) -> Result<Report> {
        let mut parameters = self.parameters.clone();
        let recipe = Recipe {
            classes: self.classes.clone(),
            protect: self.protect.clone(),
            read: self.read.clone().or(ReadOptions::default()),
            ..Recipe::new([Step::from(parameters.generalize.clone())])
        };
        let (classes, mut findings) = (recipe.check()?, Findings::default());
        let tiling =
            Tiling { parameters: &self.parameters, path: &self.output, overwrite: self.overwrite, progress };
        tiling.check()?;
        self.check_files(&recipe)?;

        progress.begin("reading");
        let blame =
            |error: Error| if error.kind() == ErrorKind::Input { error.in_file(&self.input) } else { error };
        let map = if parameters.generalize.probabilities {
            parameters.generalize.bands = read_number_bands(&self.input, &recipe.read, &mut findings)?;
            most_probable(&parameters.generalize.bands).map_err(blame)?
        } else {
            let read =
                ReadOptions { drawing: Drawing { keeps_lines: true, is_fine: false }, ..recipe.read.clone() };
            let opened = read_map(&self.input, &read, None, &classes)?;
            findings = opened.findings;
            opened.map
        };
        let tiling = Tiling { parameters: &parameters, ..tiling };
        let (mut files, mut report) = tiling.stage(recipe.prepare(map, &classes), findings).map_err(blame)?;
        report.input = self.input.display().to_string();
        report.findings.spell_for(Interface::CommandLine);
        files.extend(
            ReportFiles { report: self.report.as_deref(), preview: None }
                .stage_json(&report, self.overwrite)?,
        );
        Staging::commit_all(files).map(|()| report)
    }

    fn check_files(&self, recipe: &Recipe) -> Result<()> {
        if is_vector(&self.input) && self.read.cell_size.is_none() && self.read.like.is_none() {
            let remedy = "give `cell-size`, about as large as the finest detail to show";
            return Err(Error::usage("polygons are first drawn as cells", remedy).in_file(&self.input));
        }
        if let Some(report) = &self.report {
            if !has_extension(report, &["json"]) {
                return Err(Error::usage("tiles are reported as JSON alone", "give `report` a .json name")
                    .in_file(report));
            }
            Staging::check(report, self.overwrite)?;
        }
        let mut taken: Vec<_> =
            recipe.files().iter().chain([&self.input]).map(|path| identity(path)).collect();
        let outputs = [self.output.clone(), style_path(&self.output)].into_iter().chain(self.report.clone());
        for path in outputs.clone() {
            if taken.contains(&identity(&path)) {
                return Err(Error::usage("this file is given twice", "give each output a name of its own")
                    .in_file(&path));
            }
            taken.push(identity(&path));
        }
        Staging::sweep(outputs);
        Ok(())
    }
}
