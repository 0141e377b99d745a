//! The vector end of a job: tracing the result of its steps, and simplifying outlines or a layer.

use super::job::{Job, Staged};
use super::progress::Progress;
use super::recipe::Recipe;
use super::report::Report;
use super::step::Step;
use crate::crs::Crs;
use crate::error::{Error, ErrorKind, Result};
use crate::findings::Findings;
use crate::io::layer_read::{read_layer, read_outlines};
use crate::io::raster_read::ReadOptions;
use crate::io::shapes_read::is_vector;
use crate::io::vector_write::stage_layer;
use crate::quality::compare::Comparison;
use crate::raster::areas::class_sizes;
use crate::raster::map::Map;
use crate::raster::min_areas::MinAreas;
use crate::raster::operator::Surface;
use crate::raster::overlay::file_and_layer;
use crate::units::{Area, Tolerance};
use crate::vector::coverage::Coverage;
use crate::vector::layer::Layer;
use crate::vector::outline::trace_along;
use crate::vector::simplify::traced::{Limits, simplify_coverage};
use crate::vector::simplify::{LineChange, Simplified, Simplify, simplify_classes};
use crate::vector::vectorize::{Smooth, Vectorize, vectorize};

impl Recipe {
    /// Traces `map`, which the steps made of `baseline`, and simplifies its outlines if that is due.
    pub(super) fn outlines(
        &self,
        map: &Map,
        surface: Option<Surface>,
        baseline: &Map,
        findings: &mut Findings,
    ) -> Result<(Coverage, Option<LineChange>)> {
        let (given, min_area) = (self.vectorize.clone().unwrap_or_default(), self.min_area());
        let connectivity = self.connectivity();
        let mut coverage = match surface.filter(|_| given.smooth == Smooth::Steps) {
            Some(surface) => trace_along(map, &surface, connectivity)?,
            None => {
                let min_area = min_area.flatten().or(self.require.min_area);
                vectorize(map, &Vectorize { connectivity, min_area, ..given })?
            }
        };
        let Some(parameters) = self.simplify.clone().or_else(|| self.implied_simplify()) else {
            return Ok((coverage, None));
        };
        let parameters = with_marks(parameters, map.grid().crs.as_ref())?;
        let min_areas = min_area.and_then(|area| MinAreas::resolve(map, area, &mut Findings::default()).ok());
        let mut limits = Limits { min_areas, ..Limits::default() };
        if let Some(Step::Generalize(generalize)) = self.steps.last() {
            // After other steps, the areas that it set out to keep are no longer at hand.
            let reference = if self.steps.len() == 1 { baseline } else { map };
            for (class, size) in class_sizes(reference)? {
                let (code, area) = (reference.legend().code(class), size.area as f64);
                let own = map.legend().classes.get(&code).and_then(|class| class.area_tolerance);
                if let Tolerance::Within(percent) = own.unwrap_or(generalize.area_tolerance) {
                    limits
                        .class_areas
                        .insert(code, area * (1.0 - percent.0 / 100.0)..=area * (1.0 + percent.0 / 100.0));
                }
            }
        }
        let change = simplify_coverage(&mut coverage, &parameters, map.scale(), &limits, findings)?;
        Ok((coverage, Some(change)))
    }

    /// The minimum area of the last step that has one, which may leave it to the scale or the classes.
    fn min_area(&self) -> Option<Option<Area>> {
        self.steps.iter().rev().find_map(|step| match step {
            Step::Sieve(sieve) => Some(sieve.min_area),
            Step::Generalize(generalize) => Some(generalize.min_area),
            Step::RestoreAreas(restore) => restore.min_area.map(Some),
            _ => None,
        })
    }

    /// Generalizing for a scale includes the outlines, unless the recipe says how to draw them or
    /// asks for something that only cells can be held to.
    fn implied_simplify(&self) -> Option<Simplify> {
        let Some(Step::Generalize(generalize)) = self.steps.last() else { return None };
        let keep_sides_file = match &generalize.keep_points {
            Some(points) => Some(points.path().filter(|path| is_vector(file_and_layer(path).0))?.to_owned()),
            None => None,
        };
        let has_detail = generalize.svo.is_none_or(|svo| svo.number() > 0.0);
        (self.scale.is_some() && self.vectorize.is_none() && generalize.min_width.is_none() && has_detail)
            .then(|| Simplify { svo: generalize.svo, keep_sides_file, ..Simplify::default() })
    }
}

/// `parameters` with the layer that they name read into `crs`.
fn with_marks(parameters: Simplify, crs: Option<&Crs>) -> Result<Simplify> {
    let read = parameters.keep_sides_file.as_ref().map(|path| read_outlines(path, crs)).transpose()?;
    Ok(Simplify { keep_sides: read.or(parameters.keep_sides.clone()), ..parameters })
}

impl Job {
    /// What to do with the input's own lines, if it is a vector layer and no step needs cells.
    pub(super) fn layer_step(&self) -> Option<&Simplify> {
        let Recipe { steps, vectorize, read, simplify, .. } = &self.recipe;
        let needs_cells =
            !steps.is_empty() || vectorize.is_some() || read.cell_size.is_some() || read.like.is_some();
        simplify.as_ref().filter(|_| !needs_cells && is_vector(&self.input))
    }

    pub(super) fn simplify_layer(&self, parameters: &Simplify, progress: &Progress) -> Result<Staged> {
        let Recipe { read, write, scale, protect, classes, .. } = &self.recipe;
        let for_layers =
            ReadOptions { layer: read.layer.clone(), field: read.field.clone(), ..ReadOptions::default() };
        if *read != for_layers || protect.is_some() || classes.is_some() {
            let cause =
                "--band, --nodata, --background, --classes and --protect do not apply to a layer's lines";
            return Err(Error::usage(cause, "leave them out"));
        }
        progress.begin("reading");
        let (layer, mut findings) = read_layer(&self.input, read.layer.as_deref())?;
        let layer = Layer { scale: *scale, ..layer };
        progress.begin("simplifying");
        let work = || {
            let class_field = layer.field_index(read.field.as_deref().unwrap_or("class"));
            if let (Some(name), None) = (&read.field, class_field) {
                let names: Vec<_> = layer.fields.iter().map(|field| field.name.as_str()).collect();
                return Err(Error::input(
                    format_args!("it has no field {name}"),
                    format_args!("choose from {}", names.join(", ")),
                ));
            }
            simplify_classes(&layer, &with_marks(parameters.clone(), layer.crs.as_ref())?, class_field)
        };
        let blame =
            |error: Error| if error.kind() == ErrorKind::Input { error.in_file(&self.input) } else { error };
        let Simplified { layer, change, findings: own } = work().map_err(blame)?;
        findings.append(own);
        if layer.field_index("area_m2").is_some() {
            findings
                .notes
                .push("the field area_m2 is copied, so it holds the areas before simplifying".into());
        }
        progress.begin("writing");
        let file = stage_layer(&layer, &self.output, write, &mut findings)?;
        let report = Report::new("", "", findings, Comparison::default());
        let report = self.named(Report { recipe: self.recipe.to_toml().ok(), lines: Some(change), ..report });
        let mut files = vec![file];
        files.extend(self.report_files().stage_json(&report, write.overwrite)?);
        Ok(Staged { files, report })
    }
}
