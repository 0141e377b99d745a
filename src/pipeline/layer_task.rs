//! Jobs that make a vector layer by other means than tracing a map of classes.

use std::path::{Path, PathBuf};

use super::local::{Local, Window};
use super::outlines::with_keep_sides;
use super::progress::Progress;
use super::recipe::Recipe;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::io::elevation_read::Elevations;
use crate::io::grid_read::grid_of;
use crate::io::layer_read::{ids_passing, read_layer, read_outlines};
use crate::io::read_options::{Nodata, ReadOptions};
use crate::io::shapes_read::{has_layers, is_vector};
use crate::message::Message;
use crate::operators::vector::contours::{Contoured, Contours, generalize_contours};
use crate::operators::vector::local::Localized;
use crate::operators::vector::prune::{Prune, Pruned, prune};
use crate::operators::vector::select::{Select, Selected, select};
use crate::operators::vector::simplify::{Simplified, Simplify, simplify_classes};
use crate::quality::compare::Comparison;
use crate::quality::gates::check_retained_by_lines;
use crate::quality::report::Report;
use crate::raster::grid::Grid;
use crate::units::Length;
use crate::vector::layer::Layer;
use crate::vector::plane::Bounds;

/// What a job does in place of taking a whole map through its recipe.
#[derive(Clone)]
pub(crate) enum LayerTask {
    Contours {
        parameters: Contours,
        keep_sides: Option<PathBuf>,
    },
    Select {
        parameters: Select,
        barriers: Option<PathBuf>,
    },
    Prune(Prune),
    /// A layer's own lines, with its attributes.
    Simplify(Simplify),
    /// The recipe, in windows of a polygon layer.
    Local {
        filter: Option<String>,
        window: Option<Window>,
        snap: Option<Length>,
    },
}

impl LayerTask {
    /// The file that it reads besides the job's input.
    pub(super) fn file(&self) -> Option<PathBuf> {
        match self {
            Self::Contours { keep_sides: file, .. } | Self::Select { barriers: file, .. } => file.clone(),
            Self::Prune(_) | Self::Simplify(_) | Self::Local { .. } => None,
        }
    }

    /// The task that `recipe` comes to if `input` is a vector layer and no step needs cells.
    pub(super) fn implied(recipe: &Recipe, input: &Path) -> Option<Self> {
        recipe.simplify.clone().filter(|_| recipe.only_simplifies() && is_vector(input)).map(Self::Simplify)
    }

    pub(super) fn run(&self, recipe: &Recipe, input: &Path, progress: &Progress) -> Result<LayerResult> {
        let input = TaskInput { recipe, input };
        progress.begin("reading");
        match self {
            Self::Contours { parameters, keep_sides } => {
                input.contours(parameters, keep_sides.as_ref(), progress)
            }
            Self::Select { parameters, barriers } => input.select(parameters, barriers.as_ref(), progress),
            Self::Prune(parameters) => input.prune(parameters, progress),
            Self::Simplify(parameters) => input.simplify(parameters, progress),
            Self::Local { filter, window, snap } => input.local(filter.as_deref(), *window, *snap, progress),
        }
    }
}

/// What a task made.
pub(super) struct LayerResult {
    pub layer: Layer,
    /// The input, if a report can picture the two side by side.
    pub original: Option<Layer>,
    pub report: Report,
}

/// The input of a task, and the settings to read and work with.
struct TaskInput<'a> {
    recipe: &'a Recipe,
    input: &'a Path,
}

impl TaskInput<'_> {
    fn simplify(&self, parameters: &Simplify, progress: &Progress) -> Result<LayerResult> {
        let Recipe { read, write, scale, protect, classes, require, .. } = self.recipe;
        let for_layers =
            ReadOptions { layer: read.layer.clone(), field: read.field.clone(), ..ReadOptions::default() };
        if *read != for_layers || protect.is_some() || (classes.is_some() && !write.style) {
            let cause =
                "`band`, `nodata`, `background`, `classes` and `protect` do not apply to a layer's lines";
            return Err(Error::usage(cause, "leave them out"));
        }
        if require.agreement.is_some() || require.min_area.is_some() {
            let cause = "`require-agreement` and `require-min-area` do not apply to a layer's lines";
            return Err(Error::usage(cause, "give them to compare, afterwards"));
        }
        let (original, mut findings) = read_layer(self.input, read.layer.as_deref())?;
        let original = Layer { scale: *scale, ..original };
        progress.begin("simplifying");
        let class_field = match &read.field {
            Some(name) => Some(original.field_named(name, "field")?),
            None => original.field_index("class"),
        };
        let parameters = with_keep_sides(parameters.clone(), &area_of(&original))?;
        let Simplified { layer, change, findings: own } =
            simplify_classes(&original, &parameters, class_field)?;
        findings.append(own);
        findings.constraints.extend(require.retained.map(|range| check_retained_by_lines(range, &change)));
        if original.field_index("area_m2").is_some() {
            findings
                .notes
                .push("the field area_m2 is copied, so it holds the areas before simplifying".into());
        }
        let report = Report::new("", "", findings, Comparison::default());
        let report = Report { recipe: self.recipe.to_toml().ok(), lines: Some(change), ..report };
        Ok(LayerResult { layer, original: Some(original), report })
    }

    fn local(
        &self,
        filter: Option<&str>,
        window: Option<Window>,
        snap: Option<Length>,
        progress: &Progress,
    ) -> Result<LayerResult> {
        let ReadOptions { layer: name, field, cell_size, background, nodata, like, band, bands, drawing: _ } =
            self.recipe.read.clone();
        self.recipe.check_local()?;
        if like.is_some() || band.is_some() || bands.is_some() {
            return Err(Error::usage("`like` and `band` do not apply to local windows", "leave them out"));
        }
        if !has_layers(self.input) && grid_of(self.input, &mut Findings::default()).is_ok() {
            let remedy = "leave out `local`, `where` and `window`, or vectorize it first";
            return Err(Error::input("this is a raster, and local conversion is for polygons", remedy));
        }
        let (layer, mut findings) = read_layer(self.input, name.as_deref())?;
        let passing = filter.map(|filter| ids_passing(self.input, name.as_deref(), filter)).transpose()?;
        let features =
            passing.map(|ids| (0..layer.features.len()).filter(|&i| ids.contains(&layer.id_of(i))).collect());
        let nodata = match nodata {
            Some(Nodata::Value(value)) if value.fract() == 0.0 => Some(value as i64),
            _ => None,
        };
        progress.begin("working in windows");
        let local = Local { field, codes: None, background, nodata, cell_size, features, window, snap };
        let Localized { layer, change, findings: own, .. } = self.recipe.apply_local(&layer, &local)?;
        findings.append(own);
        let report = Report::new("", "", findings, Comparison::default());
        let report = Report { local: Some(change), recipe: self.recipe.to_toml().ok(), ..report };
        Ok(LayerResult { layer, original: None, report })
    }

    fn prune(&self, given: &Prune, progress: &Progress) -> Result<LayerResult> {
        let (original, mut findings) = read_layer(self.input, self.recipe.read.layer.as_deref())?;
        progress.begin("pruning");
        let original = Layer { scale: self.recipe.scale, ..original };
        let Pruned { layer, summary, findings: own, .. } = prune(&original, given)?;
        findings.append(own);
        let report =
            Report { pruning: Some(summary), ..Report::new("", "", findings, Comparison::default()) };
        Ok(LayerResult { layer, original: Some(original), report })
    }

    fn select(&self, given: &Select, barriers: Option<&PathBuf>, progress: &Progress) -> Result<LayerResult> {
        let (layer, mut findings) = read_layer(self.input, self.recipe.read.layer.as_deref())?;
        let barriers = barriers.map(|path| read_outlines(path, &area_of(&layer))).transpose()?;
        progress.begin("selecting");
        let Selected { layer, summary, findings: own, .. } =
            select(&layer, &Select { scale: self.recipe.scale, barriers, ..given.clone() })?;
        findings.append(own);
        let report =
            Report { selection: Some(summary), ..Report::new("", "", findings, Comparison::default()) };
        Ok(LayerResult { layer, original: None, report })
    }

    fn contours(
        &self,
        given: &Contours,
        keep_sides: Option<&PathBuf>,
        progress: &Progress,
    ) -> Result<LayerResult> {
        let read = &self.recipe.read;
        let placed_in = |area: &Grid| {
            let keep_sides = keep_sides.map(|path| read_outlines(path, area)).transpose()?;
            Ok(Contours { scale: self.recipe.scale, keep_sides, ..given.clone() })
        };
        let is_for_layers = read.layer.is_some() || given.field.is_some();
        let misplaced = |keys, kind| {
            Error::usage(Message::from(keys) + format!(" do not apply to {kind}"), "leave them out")
        };
        let (made, mut findings) = if is_vector(self.input) || (is_for_layers && has_layers(self.input)) {
            if read.band.is_some() || read.bands.is_some() || read.nodata.is_some() {
                return Err(misplaced("`band` and `nodata`", "a contour layer"));
            }
            let (layer, findings) = read_layer(self.input, read.layer.as_deref())?;
            progress.begin("generalizing");
            (generalize_contours(&layer, &placed_in(&area_of(&layer))?)?, findings)
        } else {
            let mut findings = Findings::default();
            let mut elevations = Elevations::open(self.input, read, &mut findings)?;
            if is_for_layers {
                return Err(misplaced("`layer` and `field`", "a raster"));
            }
            let grid = elevations.grid.clone();
            progress.begin("drawing contours");
            let made = placed_in(&grid)?.trace(&grid, elevations.metres, |rows| {
                progress.reach(rows.start as f64 / grid.height as f64);
                elevations.read(rows)
            })?;
            elevations.warning().into_iter().for_each(|warning| findings.warn(warning));
            (made, findings)
        };
        let Contoured { layer, summary, change, findings: own, .. } = made;
        findings.append(own);
        let report = Report::new("", "", findings, Comparison::default());
        let report = Report { contours: Some(summary), lines: change, ..report };
        Ok(LayerResult { layer, original: None, report })
    }
}

/// A fine grid over `layer` and a little beyond, which tells where and how exactly to place a second layer.
fn area_of(layer: &Layer) -> Grid {
    const CELLS: usize = 10_000;
    const MARGIN: f64 = 0.05;
    let bounds = Bounds::around(layer.paths().flatten().copied());
    let has_extent = bounds.longer_side() > 0.0 && bounds.longer_side().is_finite();
    let transform = has_extent.then(|| {
        let Bounds { low, high } = bounds.widened(MARGIN * bounds.longer_side());
        let cell = (high - low) * (CELLS as f64).recip();
        [low.x, cell.x, 0.0, high.y, 0.0, -cell.y]
    });
    Grid::new(CELLS, CELLS, transform, layer.crs.clone())
}
