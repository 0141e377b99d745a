//! What all raster operators have in common.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use broadbrush_kernels::distances::transform::Margin;
use serde::Serialize;

use super::raster::collapse::lines::CentreLines;
use super::raster::reach::Reach;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::message::Message;
use crate::raster::connectivity::Connectivity;
use crate::raster::labelling::PatchesByCode;
use crate::raster::map::Map;
use crate::raster::overlay::{Overlay, OverlaySlot};
use crate::raster::shapes::Shapes;
use crate::units::{Area, Length, Tolerance};

/// The parameters of a raster operator. One such struct serves the subcommand, the recipe step, the
/// library function and Python, and all of them learn what they need to know of it from this trait.
pub(crate) trait Operator {
    /// Refuses parameters that suit no map, before any work starts.
    fn check(&self) -> Result<()> {
        Ok(())
    }

    /// Runs the operator with checked parameters, on a map that is [upright](Map::upright).
    fn apply(&self, map: &Map) -> Result<Outcome>;

    fn run(&self, map: &Map) -> Result<Outcome> {
        self.check()?;
        self.apply(&map.upright()?)?.reviewed(map)?.in_stored_order()
    }

    // Where it can run.

    /// How far away a cell can be and still bear on the result. `None` if no distance bounds that.
    fn reach(&self) -> Option<Reach>;

    /// How it runs on `map` in Dask chunks. `map` has no cells yet.
    fn chunking(&self, map: &Map, findings: &mut Findings) -> Result<Chunking> {
        Chunking::by_reach(self.reach(), map, findings)
    }

    /// Whether it runs in local windows of polygons. Its [`reach`](Self::reach) or its
    /// [`min_area`](Self::min_area) gives them their size.
    fn runs_in_local_windows() -> bool
    where
        Self: Sized,
    {
        false
    }

    // Its files.

    /// The keys whose values are paths. In a recipe they start from its folder.
    fn path_keys() -> &'static [(&'static str, PathRole)]
    where
        Self: Sized,
    {
        &[]
    }

    /// Its overlays. A recipe reads their files before it calls [`Operator::apply`].
    fn overlays(&mut self) -> Vec<OverlaySlot<'_>> {
        Vec::new()
    }

    /// The files that it writes beside its result, in the order of [`Outcome::extras`].
    fn extra_outputs(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Whether one of those is a table of what its patches are made of, which polygons refer to by number.
    fn writes_composition(&self) -> bool {
        false
    }

    /// The one of those that holds centre lines. It may be the file of the polygons.
    fn lines_file(&self) -> Option<&PathBuf> {
        None
    }

    // What holds for its result. Tracing, simplifying and reports keep to it.

    /// Whether the result can hold only codes of the input.
    fn keeps_codes(&self) -> bool {
        true
    }

    /// If it only gives classes other codes, a function that does the same to any map. A job is
    /// then measured against its input in those codes.
    fn recoding(&self) -> Option<Recoding<'_>> {
        None
    }

    /// What it takes for a patch, if patches of the result are meant in that sense.
    fn connectivity(&self) -> Option<Connectivity> {
        None
    }

    /// The least area that it leaves a patch.
    fn min_area(&self) -> Option<MinArea> {
        None
    }

    /// Whether it changes only the patches under its minimum area, whatever the codes of their neighbours.
    fn merges_only_small_patches(&self) -> bool {
        false
    }

    /// The class areas that it keeps.
    fn area_target(&self) -> Option<AreaTarget> {
        None
    }

    /// How to simplify the outlines of its result for a scale, if that is part of its job.
    fn outline_detail(&self) -> Option<OutlineDetail<'_>> {
        None
    }

    /// Whether it wants a vector input drawn for its shapes: with linear classes unbroken, and for an
    /// output of polygons on finer cells. It must resolve all its sizes through the [`Grid`](crate::raster::grid::Grid).
    fn reads_shapes(&self) -> bool {
        false
    }

    /// Whether it collapses thin parts. Those of a vector input must then be drawn with their true widths.
    fn collapses(&self) -> bool {
        false
    }

    /// The size of cell for a vector input, if nothing else gives one.
    fn cell_size(&self) -> Option<Length> {
        None
    }

    /// Whether the patches before and after are counted even without a full report.
    fn counts_patches(&self) -> bool {
        false
    }
}

/// How an operator runs on a map in chunks, with the result that it gives on the whole map.
pub(crate) enum Chunking {
    /// Each chunk by itself, with this many rows and columns around it.
    Halo(Margin),
    /// Each cell of the `result`, here without cells, from a block of `rows` and `columns`. A window
    /// gives that whole result, which is right for the blocks that the window holds.
    Blocks { result: Box<Map>, rows: Vec<Range<usize>>, columns: Vec<Range<usize>> },
    /// By tasks of its own, which `crate::distributed` holds.
    Tasks,
    /// It does not, whatever its parameters.
    Never,
}

impl Chunking {
    pub fn by_reach(reach: Option<Reach>, map: &Map, findings: &mut Findings) -> Result<Self> {
        reach.map_or(Ok(Self::Never), |reach| reach.halo(map, findings).map(Self::Halo))
    }

    /// The error for `what` needs the whole map. `remedy` is a way to run in chunks all the same.
    pub fn refusal(what: &'static str, remedy: Option<&'static str>) -> Error {
        let remedy = remedy.map(|remedy| Message::from(remedy) + ", or ").unwrap_or_default();
        Error::usage(
            Message::from(what) + " depends on the whole map, and does not run on chunks",
            remedy + "call .compute() first",
        )
    }
}

/// What a path among the parameters leads to.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PathRole {
    /// One of [`Operator::overlays`], for which Python also takes an array.
    Overlay,
    /// A table that the operator reads itself.
    Table,
    /// One of [`Operator::extra_outputs`].
    Output,
}

pub(crate) type Recoding<'a> = Box<dyn Fn(&Map) -> Result<Map> + 'a>;

/// A minimum area.
#[derive(Clone, Copy)]
pub(crate) struct MinArea {
    /// For the classes without their own. Without it, the scale sets one.
    pub general: Option<Area>,
}

/// Class areas to keep.
#[derive(Clone, Copy)]
pub(crate) struct AreaTarget {
    /// For the classes without their own.
    pub tolerance: Tolerance,
    pub reference: AreaReference,
}

/// The map whose class areas are kept.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum AreaReference {
    StepInput,
    JobInput,
    /// One that it made of its input, such as without the lines. Outlines keep the areas of its result.
    Own,
}

/// The detail that outlines are to keep.
pub(crate) struct OutlineDetail<'a> {
    /// The smallest visible object, if it is not the usual one.
    pub svo: Option<Length>,
    /// What must stay on its side of every outline.
    pub keep_sides: Option<&'a Overlay>,
}

/// The result of a raster operator.
#[derive(Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The new map.
    pub map: Map,
    /// What the operator derived, noticed and checked.
    pub findings: Findings,
    pub(crate) extras: Vec<Extra>,
    pub(crate) surface: Option<Surface>,
    /// The map that it aimed at, on its own grid, if that is not its input.
    pub(crate) model: Option<Map>,
    /// The map against which polygons of the result state their support, if they do.
    pub(crate) supporting: Option<Map>,
    /// The number of its patches, in the operator's own sense, if it has counted them.
    pub(crate) patches: Option<PatchesByCode>,
    /// The polygons that the map was drawn from, with the classes of its legend, if it is nothing else.
    pub(crate) polygons: Option<Arc<Shapes>>,
    pub(crate) review: Option<Box<dyn Review>>,
}

/// Findings that an operator can only give once all cells of its result are made.
pub(crate) trait Review: std::fmt::Debug + Send + Sync {
    /// `result` is stored.
    fn add_to(&self, findings: &mut Findings, result: &Map) -> Result<()>;
}

/// What an operator writes beside its result.
#[derive(Debug)]
pub(crate) enum Extra {
    Bands(Vec<Map>),
    /// The maps before and after, for [`composition`](crate::composition).
    Composition([Map; 2], Connectivity),
    Lines(Box<CentreLines>),
}

impl Extra {
    /// Its bands, if it is a raster.
    pub fn into_bands(self) -> Vec<Map> {
        if let Self::Bands(bands) = self { bands } else { Vec::new() }
    }

    pub fn lines(&self) -> Option<&CentreLines> {
        if let Self::Lines(lines) = self { Some(lines) } else { None }
    }

    fn maps(&mut self) -> &mut [Map] {
        match self {
            Self::Bands(bands) => bands,
            Self::Composition(maps, _) => maps,
            Self::Lines(_) => &mut [],
        }
    }
}

/// Numbers on the grid of a result that say where between two cells a boundary runs.
#[derive(Debug)]
pub(crate) struct Surface {
    pub values: Map,
    /// The value on the boundary, which no cell has.
    pub level: f64,
}

impl Outcome {
    /// With its review done. A report may read the operator's `input` after that.
    pub(crate) fn reviewed(mut self, input: &Map) -> Result<Self> {
        if let Some(review) = self.review.take() {
            input.expect_another_pass();
            self.map = self.map.stored()?;
            review.add_to(&mut self.findings, &self.map)?;
        }
        Ok(self)
    }

    pub(crate) fn new(map: Map, findings: Findings) -> Self {
        Self {
            map,
            findings,
            extras: Vec::new(),
            surface: None,
            model: None,
            supporting: None,
            patches: None,
            polygons: None,
            review: None,
        }
    }

    /// What was made of an upright map, in the order in which that was stored.
    pub(crate) fn in_stored_order(mut self) -> Result<Self> {
        let surface = self.surface.iter_mut().map(|surface| &mut surface.values);
        let others = self
            .extras
            .iter_mut()
            .flat_map(Extra::maps)
            .chain(surface)
            .chain(&mut self.model)
            .chain(&mut self.supporting);
        for map in others.chain([&mut self.map]) {
            *map = map.in_stored_order()?;
        }
        Ok(self)
    }
}

impl From<Map> for Outcome {
    fn from(map: Map) -> Self {
        Self::new(map, Findings::default())
    }
}
