//! The commands and their flags. An operator's own flags are the fields of its parameters.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use super::batch::BatchArguments;
use super::layer_tasks::{ContourArguments, LocalArguments, PruneArguments, SelectArguments};
use super::scales::Scales;
use super::settings::Settings;
use crate::io::read_options::ReadOptions;
use crate::io::shapes_read::is_vector;
use crate::message::Interface;
use crate::operators::operator::Operator;
use crate::operators::raster::with_operators;
use crate::operators::vector::simplify::Simplify;
use crate::operators::vector::vectorize::{Smooth, Vectorize};
use crate::pipeline::compare_files::CompareFiles;
use crate::pipeline::job::Job;
use crate::pipeline::recipe::Recipe;
use crate::pipeline::series_files::SeriesFiles;
use crate::pipeline::step::Step;
use crate::raster::connectivity::Connectivity;
use crate::raster::overlay::Overlay;
use crate::units::Scale;

macro_rules! example {
    ($name:literal, $arguments:literal) => {
        concat!("Example:\n  broadbrush ", $name, " ", $arguments)
    };
}

/// Generalizes categorical maps, and shows what that cost each class
#[derive(Parser)]
#[command(name = "broadbrush", version, max_term_width = 110, after_help = concat!(
    example!("generalize", "landcover.tif out.gpkg --scale 1:250000"),
    "\n\nSizes: a bare number is cells; m, km, ft, m2, ha, km2 and acre are on the ground; mm and mm2 are on the map \
     at --scale.\nExit status: 0 done, 1 failed, 2 wrong usage, 3 written but a constraint is unmet."
))]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
#[command(next_help_heading = "General")]
pub(super) struct Machine {
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Keep to about this much memory, such as 512MB or 8GB [default: half of the machine's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = memory_size)]
    pub memory: Option<u64>,
    /// Print only warnings and errors
    #[arg(long, short, global = true)]
    pub quiet: bool,
}

fn memory_size(text: &str) -> crate::Result<u64> {
    let remedy = "write it like 512MB or 8GB";
    let (number, unit) = crate::units::quantity(text, remedy)?;
    let power = ["k", "m", "g", "t"].iter().position(|&prefix| unit.trim_end_matches(['i', 'b']) == prefix);
    let bytes =
        power.map(|power| (number * 1024f64.powi(power as i32 + 1)) as u64).filter(|&bytes| bytes > 0);
    bytes.ok_or_else(|| crate::Error::usage(format_args!("'{text}' is not an amount of memory"), remedy))
}

#[derive(Subcommand)]
pub(super) enum Command {
    #[command(flatten)]
    Operator(Box<OperatorCommand>),
    /// Generalize several dates together, so that their differences are real changes
    #[command(long_about = None, after_help = example!("series", "years.tif out.tif --min-area 5ha --min-duration 2 --changes changes.gpkg"))]
    Series(Box<SeriesFiles>),
    /// Make vector tiles for the web, generalized for each zoom
    #[cfg(feature = "tiles")]
    #[command(long_about = None, after_help = example!("tiles", "landcover.tif landcover.pmtiles --classes worldcover"))]
    #[command(mut_args(for_tiles))]
    Tiles(Box<crate::pipeline::tile_files::TileFiles>),
    /// Turn polygons, lines or points into cells
    #[command(after_help = example!("rasterize", "soils.gpkg out.tif --field type --cell-size 25m"))]
    #[group(skip)]
    Rasterize {
        /// Burn the features over this map, as the command burn does
        #[arg(long, value_name = "MAP", conflicts_with_all = ["cell_size", "like", "background"])]
        onto: Option<PathBuf>,
        /// With --onto: the class that all features get, in place of a --field
        #[arg(
            long,
            value_name = "CODE",
            requires = "onto",
            conflicts_with = "field",
            allow_negative_numbers = true
        )]
        class: Option<i64>,
        #[command(flatten)]
        job: Box<JobArguments>,
    },
    /// Trace each patch as a polygon, with smooth outlines and no gaps
    #[command(long_about = None, after_help = example!("vectorize", "landcover.tif out.gpkg --smooth curves"))]
    #[group(skip)]
    Vectorize {
        #[command(flatten)]
        parameters: Vectorize,
        #[command(flatten)]
        job: Box<JobArguments>,
    },
    /// Simplify lines or polygons, with no crossings and no gaps
    #[command(long_about = None, after_help = example!("simplify", "soils.gpkg out.gpkg --scale 1:250000 --keep-sides wells.gpkg"))]
    #[command(mut_arg("input", |input| input.help("A layer of lines or polygons, or a raster to trace")))]
    #[command(mut_arg("output", |output| output.help("The layer to write, as .gpkg, .parquet, .fgb, .shp or .geojson")))]
    #[group(skip)]
    Simplify {
        #[command(flatten)]
        parameters: Box<Simplify>,
        #[command(flatten)]
        job: Box<JobArguments>,
    },
    /// Draw or generalize contours, so that no two meet
    #[command(long_about = None, after_help = example!("contours", "dem.tif out.gpkg --interval 50 --scale 1:250000"))]
    #[command(mut_arg("input", |input| input.help("A raster of elevations, or a layer of contours")))]
    #[command(mut_arg("output", |output| output.help("The lines to write, as .gpkg, .parquet, .fgb, .shp or .geojson")))]
    Contours(Box<ContourArguments>),
    /// Choose the settlements or other points to show at a smaller scale
    #[command(long_about = None, after_help = example!("select", "towns.gpkg out.gpkg --source-scale 1:50000 --scale 1:250000 --barriers rivers.gpkg"))]
    #[command(mut_arg("input", |input| input.help("A layer of points, or of polygons such as buildings")))]
    #[command(mut_arg("output", |output| output.help("The features that stay, as .gpkg, .parquet, .fgb, .shp or .geojson")))]
    Select(Box<SelectArguments>),
    /// Thin out a network of lines by whole strokes, and keep it connected
    #[command(long_about = None, after_help = example!("prune", "roads.gpkg out.gpkg --keep 50% --rank road_class"))]
    #[command(mut_arg("input", |input| input.help("A layer of lines")))]
    #[command(mut_arg("output", |output| output.help("The lines that stay, as .gpkg, .parquet, .fgb, .shp or .geojson")))]
    #[command(mut_arg("report", |report| report.help("Also write a report as .html or .json")))]
    Prune(Box<PruneArguments>),
    /// Take a map through the steps of a recipe
    #[command(after_help = example!("run", "corine-like landcover.tif out.gpkg"))]
    #[group(skip)]
    Run {
        /// A TOML file, or the built-in brown-moving, brown-sequence, corine-like or mixed-nlcd
        recipe: PathBuf,
        #[command(flatten)]
        job: Box<JobArguments>,
        #[command(flatten)]
        local: LocalArguments,
    },
    /// Take many maps through a recipe; run again, it does only what is left
    #[command(after_help = example!("batch", "corine-like tiles --out-dir generalized --mosaic --report summary.html"))]
    Batch(Box<BatchArguments>),
    /// Show what changed between two maps, class by class
    #[command(after_help = example!("compare", "landcover.tif generalized.gpkg --report report.html"))]
    #[group(skip)]
    Compare {
        /// Print JSON in place of a table
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        files: Box<CompareFiles>,
    },
    /// Show a map's size, cell size and classes
    #[command(after_help = example!("info", "landcover.tif"))]
    Info {
        /// The map
        #[arg(value_name = "IN")]
        input: PathBuf,
        /// Print JSON in place of a table
        #[arg(long)]
        json: bool,
        /// Whether cells of a patch touch at their sides (4) or at their corners too (8)
        #[arg(long, value_name = "4|8", default_value_t)]
        connectivity: Connectivity,
        /// A table of the classes' names and colours, or the built-in corine, nlcd or worldcover
        #[arg(long, value_name = "FILE")]
        classes: Option<PathBuf>,
        #[command(flatten, next_help_heading = "Input")]
        read: ReadOptions,
    },
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = example!("completions", "bash"))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Write a man page for the program and for each command
    #[command(after_help = example!("man", "--out-dir ~/.local/share/man/man1"))]
    Man {
        /// The folder to write them to
        #[arg(long, value_name = "DIR")]
        out_dir: PathBuf,
    },
    /// Print the commands and their arguments as JSON, for the QGIS plugin
    #[command(hide = true)]
    Describe,
}

/// What every command from one map to another takes.
#[derive(Args)]
pub(super) struct JobArguments {
    /// The map to read: a raster, or a layer of polygons. FILE.gpkg:LAYER names one of several
    #[arg(value_name = "IN")]
    pub input: PathBuf,
    /// The file to write: a raster such as .tif, or polygons as .gpkg, .parquet, .fgb, .shp or .geojson.
    /// FILE.gpkg:LAYER adds a layer
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The scale that the result is for, such as 1:250000. Several, such as 100k,250k,1M, give an
    /// output each, named by `{scale}` in OUT or else by a suffix
    #[arg(long)]
    scale: Vec<Scales>,
    #[command(flatten)]
    pub settings: Settings,
    /// Also write a full report as .html, .json or .csv
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// Also write a .png picture of the map before and after
    #[arg(long, value_name = "FILE")]
    preview: Option<PathBuf>,
}

impl JobArguments {
    pub fn into_job(self, recipe: Recipe) -> (Job, Vec<Scale>) {
        let job = Job::new(self.settings.over(recipe), self.input, self.output, Interface::CommandLine);
        (
            Job { report: self.report, preview: self.preview, ..job },
            self.scale.into_iter().flat_map(|scales| scales.0).collect(),
        )
    }
}

/// A flag of `generalize` as `tiles` has it.
#[cfg(feature = "tiles")]
fn for_tiles(flag: clap::Arg) -> clap::Arg {
    match flag.get_id().as_str() {
        "conflicts" | "composition" | "lines" => flag.hide(true),
        "min_area" => {
            flag.help("The smallest patch on the screen, or one such as 5ha for all zooms [default: 4mm2]")
        }
        "svo" => flag.help("The smallest visible object; finer detail is smoothed away [default: 0.6mm]"),
        "bands" => flag.value_name("N").help("The band to read, from 1; needed if there are several"),
        "cell_size" => flag.help("For a vector input: the side of a cell, such as 20m"),
        "like" => flag.help("For a vector input: take the grid and the CRS of this raster"),
        _ => flag,
    }
}

/// For `aggregate` of a raster without a factor, `--cell-size` and `--like` set the grid of the result.
fn with_target_grid(mut job: Job) -> Job {
    let Recipe { steps, read, .. } = &mut job.recipe;
    if let [Step::Aggregate(step)] = &mut steps[..]
        && step.factor == 0
        && !is_vector(&job.input)
    {
        (step.cell_size, step.like) = (read.cell_size.take(), read.like.take().map(Overlay::of_file));
    }
    job
}

macro_rules! define_commands {
    ($($name:literal $module:ident::{$type:ident $(, $item:ident)*} $summary:literal $example:literal,)*) => {
        #[derive(Subcommand)]
        pub(super) enum OperatorCommand {
            $(
                #[command(name = $name, about = $summary, long_about = None, after_help = example!($name, $example))]
                #[command(mut_args(|flag| LocalArguments::shown_if(crate::$type::runs_in_local_windows(), flag)))]
                #[group(skip)]
                $type {
                    #[command(flatten)]
                    operator: crate::$type,
                    #[command(flatten)]
                    job: JobArguments,
                    /// How outlines are drawn, if the output is polygons [default: steps]
                    #[arg(long, value_enum)]
                    smooth: Option<Smooth>,
                    #[command(flatten)]
                    local: LocalArguments,
                },
            )*
        }

        impl OperatorCommand {
            /// A subcommand is a recipe of one step.
            pub fn into_job(self) -> (Job, Vec<Scale>) {
                match self {
                    $(Self::$type { operator, job, smooth, local } => {
                        let (steps, vectorize) = (vec![operator.into()], smooth.map(Vectorize::new));
                        let (job, scales) = job.into_job(Recipe { steps, vectorize, ..Recipe::default() });
                        local.apply_to((with_target_grid(job), scales))
                    })*
                }
            }
        }
    };
}
with_operators!(define_commands);

#[cfg(test)]
mod tests {
    use super::*;
    use clap::CommandFactory;

    #[test]
    fn memory_needs_a_unit() {
        let sizes = ["512M", "1,5 GiB", "2gb", "512", "0GB"].map(|text| memory_size(text).ok());
        assert_eq!(sizes, [Some(512 << 20), Some(3 << 29), Some(2 << 30), None, None]);
    }

    #[test]
    fn every_command_has_an_example_that_parses() {
        Arguments::command().debug_assert();
        for command in Arguments::command().get_subcommands().filter(|command| !command.is_hide_set()) {
            let help = command.get_after_help().expect("an example").to_string();
            let words: Vec<_> = help.lines().nth(1).unwrap().split_whitespace().collect();
            assert_eq!(words[1], command.get_name());
            assert!(Arguments::try_parse_from(&words).is_ok(), "{help}");
        }
    }
}
