//! The vector end of a job: tracing the result of its steps, and simplifying the outlines.

use super::chain::ClassAreas;
use super::recipe::Recipe;
use super::traced::Traced;
use crate::error::Result;
use crate::findings::Findings;
#[cfg(feature = "io")]
use crate::io::{layer_read::read_outlines, shapes_read::is_vector};
use crate::operators::operator::{MinArea, Operator, Surface};
use crate::operators::raster::min_areas::MinAreas;
use crate::operators::vector::simplify::traced::{Limits, Redraw, simplify_coverage};
use crate::operators::vector::simplify::{LineChange, Simplify};
use crate::operators::vector::vectorize::bands::BandTracer;
use crate::operators::vector::vectorize::outline::trace_along;
use crate::operators::vector::vectorize::{Smooth, Vectorize, vectorize};
use crate::raster::composition::supports;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::overlay::file_and_layer;
use crate::units::Tolerance;

impl Recipe {
    /// Traces `map`, the result of the steps, and simplifies its outlines if that is due. They keep
    /// `class_areas` within the tolerance of the last step, and state their support in `supporting`.
    /// Where they `may_stream` and nothing needs all of them at once, they are traced only as they are read.
    pub(super) fn outlines(
        &self,
        map: &Map,
        surface: Option<Surface>,
        supporting: Option<&Map>,
        class_areas: &ClassAreas,
        may_stream: bool,
        findings: &mut Findings,
    ) -> Result<(Traced, Option<LineChange>)> {
        let implied = self.implied_simplify().filter(|_| self.simplify.is_none());
        let redraw = if implied.is_some() { Redraw::EdgesAndCurves } else { Redraw::ByMethod };
        let (given, min_area) = (self.vectorize.clone().unwrap_or_default(), self.min_area());
        let connectivity = self.connectivity();
        let mut coverage = match surface.filter(|_| given.smooth == Smooth::Steps) {
            Some(Surface { values, level }) => {
                trace_along(&map.upright()?, &Surface { values: values.upright()?, level }, connectivity)?
            }
            None => {
                let min_area = min_area.and_then(|area| area.general).or(self.require.min_area);
                let parameters = Vectorize { connectivity, min_area, ..given };
                let needs_all = parameters.guards_minimum(map)
                    || supporting.is_some()
                    || self.simplify.is_some()
                    || implied.is_some();
                if may_stream && !needs_all {
                    let map = map.upright()?;
                    let tracer = BandTracer::new(&map, &parameters);
                    return Ok((Traced::in_bands(map, tracer), None));
                }
                vectorize(map, &parameters)?
            }
        };
        // A later `vectorize` may ask for other patches than those of the step.
        if let Some(source) = supporting {
            coverage.supports = Some(supports(&source.stored()?, map, connectivity)?);
            coverage.is_numbered = self
                .operators()
                .next_back()
                .is_some_and(|step| step.writes_composition() && step.connectivity() == Some(connectivity));
        }
        let Some(parameters) = self.simplify.clone().or(implied) else {
            return Ok((Traced::Whole(coverage.into()), None));
        };
        let parameters = with_keep_sides(parameters, map.grid())?;
        let min_areas =
            min_area.and_then(|area| MinAreas::resolve(map, area.general, &mut Findings::default()).ok());
        let mut limits = Limits { min_areas, ..Limits::default() };
        if let Some(target) = self.operators().next_back().and_then(Operator::area_target) {
            for (&code, &area) in class_areas {
                let area = area as f64;
                let own = map.legend().classes.get(&code).and_then(|class| class.area_tolerance);
                if let Tolerance::Within(percent) = own.unwrap_or(target.tolerance) {
                    limits
                        .class_areas
                        .insert(code, area * (1.0 - percent.0 / 100.0)..=area * (1.0 + percent.0 / 100.0));
                }
            }
        }
        let change = simplify_coverage(&mut coverage, &parameters, redraw, map.scale(), &limits, findings)?;
        Ok((Traced::Whole(coverage.into()), Some(change)))
    }

    /// Whether it can take a layer's own lines, since no step needs cells.
    #[cfg(feature = "io")]
    pub(super) fn only_simplifies(&self) -> bool {
        let Self { steps, vectorize, read, simplify, .. } = self;
        let needs_cells =
            !steps.is_empty() || vectorize.is_some() || read.cell_size.is_some() || read.like.is_some();
        simplify.is_some() && !needs_cells
    }

    /// The minimum area of the last step that has one.
    pub(super) fn min_area(&self) -> Option<MinArea> {
        self.operators().rev().find_map(Operator::min_area)
    }

    /// Generalizing for a scale includes the outlines, unless the recipe says how to draw them or
    /// asks for something that only cells can be held to.
    fn implied_simplify(&self) -> Option<Simplify> {
        let detail = self.operators().next_back()?.outline_detail()?;
        let keep_sides_file = match detail.keep_sides {
            Some(points) => Some(points.path().filter(|path| is_vector(file_and_layer(path).0))?.to_owned()),
            None => None,
        };
        (self.scale.is_some() && self.vectorize.is_none()).then(|| Simplify {
            svo: detail.svo,
            keep_sides_file,
            ..Simplify::default()
        })
    }
}

/// `parameters` with the layer that they name read into the CRS of `area`.
pub(super) fn with_keep_sides(parameters: Simplify, area: &Grid) -> Result<Simplify> {
    let read = parameters.keep_sides_file.as_ref().map(|path| read_outlines(path, area)).transpose()?;
    Ok(Simplify { keep_sides: read.or(parameters.keep_sides.clone()), ..parameters })
}

/// Without GDAL no layer is read.
#[cfg(not(feature = "io"))]
fn read_outlines(path: &std::path::Path, _: &Grid) -> Result<crate::Layer> {
    Err(crate::Error::usage("only the command line reads this layer", "leave it out").in_file(path))
}

#[cfg(not(feature = "io"))]
fn is_vector(_: &std::path::Path) -> bool {
    false
}
