//! Holds polygons to the area tolerance that the last step met on cells.

use super::recipe::Recipe;
use crate::error::Result;
use crate::findings::Findings;
use crate::operators::operator::{AreaReference, MinArea, Operator};
use crate::operators::raster::generalize::LEAST_PATCHES;
use crate::operators::raster::min_areas::MinAreas;
use crate::quality::compare::{ClassComparison, MeasuredOn};
use crate::quality::gates::{PercentRange, class_constraint, failing_share};
use crate::quality::report::Report;
use crate::raster::map::Map;
use crate::units::Tolerance;

const CONSTRAINT: &str = "area-tolerance";

fn range(tolerance: Tolerance) -> Option<PercentRange> {
    if let Tolerance::Within(share) = tolerance { Some(PercentRange::around_whole(share)) } else { None }
}

/// How much area the classes are meant to retain: by the gate, or else by the last step that says.
pub(crate) fn band(recipe: &Recipe) -> Option<PercentRange> {
    let target = recipe.operators().rev().find_map(Operator::area_target);
    recipe
        .require
        .retained
        .or_else(|| range(target.filter(|target| target.reference != AreaReference::Own)?.tolerance))
}

/// Marks as unmet each class that was within its tolerance on the cells of `result`, and is not on
/// the polygons that `report` has measured.
pub(super) fn check_polygons(recipe: &Recipe, result: &Map, report: &mut Report) -> Result<()> {
    let (Some((operator, aim)), Some(cost), MeasuredOn::Polygons) = (
        recipe.operators().next_back().and_then(|operator| Some((operator, operator.area_target()?))),
        report.steps.last(),
        report.comparison.after_measured_on,
    ) else {
        return Ok(());
    };
    if aim.reference == AreaReference::Own {
        // The tolerance is then not about the areas before. Tracing has kept to those of the cells.
        return Ok(());
    }
    let resolve = |area: MinArea| MinAreas::resolve(result, area.general, &mut Findings::default());
    let min_areas = operator.min_area().map(resolve).transpose()?;
    let (grid, slack) = (result.grid(), report.comparison.slack_pct());
    let failure = |written: &ClassComparison| {
        let cells = &cost.comparison.classes[cost.comparison.index_of(written.code)?];
        let target = if aim.reference == AreaReference::StepInput { cells } else { written }.area_before();
        let least =
            min_areas.as_ref().zip(result.legend().cell(written.code)).map_or(0.0, |(areas, class)| {
                let weight = LEAST_PATCHES * areas.of(class);
                areas.grid.square_metres(weight).unwrap_or(weight as f64)
            });
        let range = range(
            result.class(written.code).and_then(|class| class.area_tolerance).unwrap_or(aim.tolerance),
        )?;
        // Without a CRS only the share is of the polygons, and the area is still that of the cells.
        let area = match grid.square_metres(1) {
            Some(_) => written.area_after(),
            None if written.cells_before == cells.cells_before => target * written.area_retained_pct? / 100.0,
            None => return None,
        };
        let (on_cells, share) = (100.0 * cells.area_after() / target, 100.0 * area / target);
        let fails = |share: f64| !range.holds(share, slack);
        (target >= least && !fails(on_cells) && fails(share)).then(|| {
            (written.code, format!("{} keeps {} of its area", written.label(), failing_share(share, fails)))
        })
    };
    let failures = report.comparison.classes.iter().filter_map(failure).collect();
    let smoothed = class_constraint(
        CONSTRAINT,
        failures,
        String::new(),
        report.findings.worded("smoothing the outlines broke it, which `smooth` none would not"),
    );
    if !smoothed.met {
        let constraints = &mut report.findings.constraints;
        let earlier = constraints.iter().rposition(|constraint| constraint.name == CONSTRAINT);
        if let Some(index) = earlier.filter(|&index| constraints[index].met) {
            constraints.remove(index);
        }
        constraints.push(smoothed);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Crs;
    use crate::testing::drawn;

    #[test]
    fn a_class_that_smoothing_takes_out_of_its_tolerance_is_unmet() {
        let recipe: Recipe = "[[step]]\nop = 'generalize'\nmin-area = 2".parse().unwrap();
        let map = drawn("1111222233 1111222233")
            .with_position([0.0, 1.0, 0.0, 0.0, 0.0, -1.0], Some(Crs::projected(1.0)));
        let (result, mut report) = recipe.apply_with_report(&map).unwrap();
        assert!(report.findings.all_met());
        report.comparison.after_measured_on = MeasuredOn::Polygons;
        // Class 3 is too rare to be held to a tolerance.
        for (class, area) in report.comparison.classes.iter_mut().zip([8.07, 8.43, 3.5]) {
            class.area_after_m2 = Some(area);
        }
        check_polygons(&recipe, &result, &mut report).unwrap();
        let found: Vec<_> = report.findings.constraints.iter().filter(|one| one.name == CONSTRAINT).collect();
        assert_eq!(
            found.iter().map(|one| (one.met, &one.classes[..])).collect::<Vec<_>>(),
            [(false, &[2][..])]
        );
    }
}
