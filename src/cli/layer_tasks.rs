//! The flags of the commands that take no map of classes, and of local conversion.

use std::path::PathBuf;

use clap::{Arg, Args};

use super::scales::Scales;
use crate::io::read_options::{Nodata, ReadOptions};
use crate::io::write_options::WriteOptions;
use crate::message::Interface;
use crate::operators::vector::contours::Contours;
use crate::operators::vector::prune::Prune;
use crate::operators::vector::select::Select;
use crate::pipeline::job::Job;
use crate::pipeline::layer_task::LayerTask;
use crate::pipeline::local::Window;
use crate::pipeline::recipe::Recipe;
use crate::units::{Length, Scale};

/// What each of them takes.
#[derive(Args)]
struct Files {
    #[arg(value_name = "IN")]
    input: PathBuf,
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The scale that the result is for, such as 1:250000. Several, such as 100k,250k,1M, give an
    /// output each, named by `{scale}` in OUT or else by a suffix
    #[arg(long)]
    scale: Vec<Scales>,
    /// Also write a report as .json
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,
    /// For a vector input: the layer, if there are several
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    layer: Option<String>,
    #[command(flatten, next_help_heading = "Output")]
    write: WriteOptions,
}

impl Files {
    fn into_job(self, task: LayerTask, read: ReadOptions) -> (Job, Vec<Scale>) {
        let recipe = Recipe {
            read: ReadOptions { layer: self.layer, ..read },
            write: self.write,
            ..Recipe::default()
        };
        let job = Job {
            task: Some(task),
            report: self.report,
            ..Job::new(recipe, self.input, self.output, Interface::CommandLine)
        };
        (job, self.scale.into_iter().flat_map(|scales| scales.0).collect())
    }
}

#[derive(Args)]
pub(super) struct ContourArguments {
    #[command(flatten)]
    parameters: Contours,
    /// The points and lines of this layer, such as spot heights, stay on their side of every contour
    #[arg(long, value_name = "LAYER")]
    keep_sides: Option<PathBuf>,
    /// The band to read, from 1; needed if there are several
    #[arg(long, value_name = "N", help_heading = "Input")]
    band: Option<usize>,
    /// The value that marks cells without a height, in place of what the file declares
    #[arg(long, value_name = "VALUE|none", allow_hyphen_values = true, help_heading = "Input")]
    nodata: Option<Nodata>,
    #[command(flatten)]
    files: Files,
}

impl ContourArguments {
    pub fn into_job(self) -> (Job, Vec<Scale>) {
        let Self { parameters, keep_sides, band, nodata, files } = self;
        let read = ReadOptions { band, nodata, ..ReadOptions::default() };
        files.into_job(LayerTask::Contours { parameters, keep_sides }, read)
    }
}

#[derive(Args)]
pub(super) struct SelectArguments {
    #[command(flatten)]
    parameters: Select,
    /// No group of points crosses the lines or outlines of this layer, such as roads or rivers
    #[arg(long, value_name = "LAYER")]
    barriers: Option<PathBuf>,
    #[command(flatten)]
    files: Files,
}

impl SelectArguments {
    pub fn into_job(self) -> (Job, Vec<Scale>) {
        let Self { parameters, barriers, files } = self;
        files.into_job(LayerTask::Select { parameters, barriers }, ReadOptions::default())
    }
}

#[derive(Args)]
pub(super) struct PruneArguments {
    #[command(flatten)]
    parameters: Prune,
    /// Also write a .png picture of the lines before and after
    #[arg(long, value_name = "FILE")]
    preview: Option<PathBuf>,
    #[command(flatten)]
    files: Files,
}

impl PruneArguments {
    pub fn into_job(self) -> (Job, Vec<Scale>) {
        let (job, scales) = self.files.into_job(LayerTask::Prune(self.parameters), ReadOptions::default());
        (Job { preview: self.preview, ..job }, scales)
    }
}

const LOCAL_HEADING: &str = "Local conversion";

#[derive(Args)]
pub(super) struct LocalArguments {
    /// From polygons to polygons: use cells only in windows around conflicts, and keep all other
    /// coordinates and the attributes, as in `sieve coast.gpkg out.gpkg --min-area 25ha --local`
    #[arg(long, help_heading = LOCAL_HEADING)]
    local: bool,
    /// As --local, on and beside the features that pass this filter, such as "name = 'marsh'"
    #[arg(long = "where", value_name = "FILTER", help_heading = LOCAL_HEADING)]
    filter: Option<String>,
    /// As --local, within this box in the layer's coordinates
    #[arg(long, value_name = "XMIN,YMIN,XMAX,YMAX", allow_hyphen_values = true, help_heading = LOCAL_HEADING)]
    window: Option<Window>,
    /// As --local, after joining neighbours across gaps and overlaps up to this wide, such as 0.5m; 0 for
    /// none [default: far below a cell]
    #[arg(long, value_name = "LENGTH", help_heading = LOCAL_HEADING)]
    snap: Option<Length>,
}

impl LocalArguments {
    /// `job` in windows, if that is asked for.
    pub fn apply_to(self, (job, scales): (Job, Vec<Scale>)) -> (Job, Vec<Scale>) {
        let Self { local, filter, window, snap } = self;
        let task = (local || filter.is_some() || window.is_some() || snap.is_some())
            .then_some(LayerTask::Local { filter, window, snap });
        (Job { task, ..job }, scales)
    }

    /// Hides these flags from the help unless the operator `takes_them`.
    pub fn shown_if(takes_them: bool, flag: Arg) -> Arg {
        let is_useless = flag.get_help_heading() == Some(LOCAL_HEADING) && !takes_them;
        if is_useless { flag.hide(true) } else { flag }
    }
}
