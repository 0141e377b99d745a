//! What changed between two maps, class by class.

use std::collections::BTreeMap;

use broadbrush_kernels::cells::tally::{Size, Tally};
use broadbrush_kernels::{Cell, NODATA};
use serde::{Deserialize, Serialize};

use super::patch_statistics::PatchMeasures;
use crate::findings::Findings;
use crate::raster::labelling::PatchesByCode;
use crate::raster::map::Map;

/// How a map differs from the one that it was made from.
///
/// [`compare`](crate::compare) fills in every field. A job without a report takes only agreement and areas.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Comparison {
    /// The share of the cells with data before that still have their class.
    pub agreement_pct: Option<f64>,
    /// Each class that occurs in either map, by code.
    pub classes: Vec<ClassComparison>,
    /// What the areas and patches before were measured on.
    pub before_measured_on: MeasuredOn,
    /// What the areas and patches after were measured on.
    pub after_measured_on: MeasuredOn,
    /// The share of the cells that had to change for the classes to get their new sizes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub quantity_disagreement_pct: Option<f64>,
    /// The share of the cells that changed beyond that, as classes traded places.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub allocation_disagreement_pct: Option<f64>,
    /// The unit of boundaries and of [`PatchMeasures`]: `m`, or without a CRS a `cell` of the map before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub length_unit: Option<String>,
    /// The length along which two classes met before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boundary_length_before: Option<f64>,
    /// The length along which two classes meet after.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub boundary_length_after: Option<f64>,
    /// The entries of the confusion matrix that are not zero.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub confusion: Vec<Transition>,
    /// The patches after with under 25% support: up to 50, the weakest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub weakest_patches: Vec<PatchPlace>,
    /// The area that a patch must have without its thin parts to be large, in the square of `length_unit`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub large_patch_area: Option<f64>,
    /// The large patches before, without their thin parts, that keep under half their cells: up to 50,
    /// the largest first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost_patches: Vec<PatchPlace>,
}

/// A patch of either map, measured on the grid of the map before.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct PatchPlace {
    /// Its code.
    pub code: i64,
    /// The row of its first cell.
    pub row: u64,
    /// The column of its first cell.
    pub column: u64,
    /// The x and y of that cell's centre, if the map has a position.
    pub position: Option<[f64; 2]>,
    /// Its cells.
    pub cells: u64,
    /// Its ground area, if the map has a CRS.
    pub area_m2: Option<f64>,
    /// The share of its cells that have its class in the other map too.
    pub agreement_pct: f64,
}

/// What the areas and patches of a map were measured on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MeasuredOn {
    /// The cells of a raster.
    #[default]
    Cells,
    /// The outlines of polygons.
    Polygons,
}

/// A class of a [`Comparison`]. Shares are `None` for a class that did not occur before.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClassComparison {
    /// Its code.
    pub code: i64,
    /// Its name.
    pub name: Option<String>,
    /// Its cells before.
    pub cells_before: u64,
    /// Its cells after, counted on the grid of the map before.
    pub cells_after: u64,
    /// Its ground area before, if the map has a CRS.
    pub area_before_m2: Option<f64>,
    /// Its ground area after.
    pub area_after_m2: Option<f64>,
    /// Its area after over its area before.
    pub area_retained_pct: Option<f64>,
    /// The share of its cells that still have it.
    pub cells_kept_pct: Option<f64>,
    /// The share of its cells after that had it before.
    pub support_pct: Option<f64>,
    /// The least such share in any of its patches after.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub least_support_pct: Option<f64>,
    /// Its patches after with under 25% support.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub weak_patches: Option<u64>,
    /// Its large patches before that keep under half their cells.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub large_patches_lost: Option<u64>,
    /// Its patches before, if they were counted.
    pub patches_before: Option<u64>,
    /// Its patches after.
    pub patches_after: Option<u64>,
    /// The sizes and shapes of its patches before, if it had any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patch_measures_before: Option<PatchMeasures>,
    /// The sizes and shapes of its patches after.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub patch_measures_after: Option<PatchMeasures>,
    /// Where its cells went, the most first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub lost_to: Vec<Transition>,
    /// Where its new cells came from, the most first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub gained_from: Vec<Transition>,
}

/// The cells that had one class before and have the same or another after. `None` is nodata.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Transition {
    /// The code before.
    pub from: Option<i64>,
    /// The code after.
    pub to: Option<i64>,
    /// Their number, on the grid of the map before.
    pub cells: u64,
    /// Their ground area, if the map has a CRS.
    pub area_m2: Option<f64>,
}

impl ClassComparison {
    /// `class 11 (Open Water)`, safe to print.
    pub(crate) fn label(&self) -> String {
        let name = self.name.as_ref().map(|name| format!(" ({})", name.replace(char::is_control, " ")));
        format!("class {}{}", self.code, name.unwrap_or_default())
    }

    /// In square metres, or without a CRS in cells.
    pub(crate) fn area_before(&self) -> f64 {
        self.area_before_m2.unwrap_or(self.cells_before as f64)
    }

    pub(crate) fn area_after(&self) -> f64 {
        self.area_after_m2.unwrap_or(self.cells_after as f64)
    }

    /// Before and after.
    pub(crate) fn patch_measures(&self) -> [Option<&PatchMeasures>; 2] {
        [self.patch_measures_before.as_ref(), self.patch_measures_after.as_ref()]
    }
}

/// The name and size of the unit that suits a list of areas in square metres.
pub(crate) fn area_unit(areas: impl Iterator<Item = Option<f64>>) -> (&'static str, f64) {
    match areas.flatten().reduce(f64::max) {
        None => ("cells", 1.0),
        Some(..1e4) => ("m²", 1.0),
        Some(..1e10) => ("ha", 1e4),
        Some(_) => ("km²", 1e6),
    }
}

/// Says where the figures may not mean what the user expects.
pub(crate) fn warn_of_doubts(before: &Map, after: &Map, comparison: &Comparison, findings: &mut Findings) {
    let classes = &comparison.classes;
    let lost = comparison.confusion.iter().filter(|entry| entry.to.is_none()).map(|entry| entry.cells).sum();
    let uncovered =
        percentage(lost, classes.iter().map(|class| class.cells_before).sum()).unwrap_or_default();
    if uncovered > 5.0 {
        findings.warnings.push(format!(
            "the map after has no data on {uncovered:.1}% of the map before, which counts as lost; to compare a part, cut both maps to it"
        ));
    }
    if !classes.is_empty() && classes.iter().all(|class| class.cells_before == 0 || class.cells_after == 0) {
        findings
            .warnings
            .push("the maps have no class code in common; bring them to one legend with reclass".into());
    }
    let cell = |map: &Map| map.transform().map(|t| (t[1] * t[5] - t[2] * t[4]).abs());
    if cell(before).zip(cell(after)).is_some_and(|(before, after)| after < 0.99 * before) {
        findings.warnings.push(
            "the map after is the finer one, and is read only at the centres of the cells before; give the finer map first".into(),
        );
    }
}

pub(crate) fn percentage(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| 100.0 * (part as f64 / whole as f64))
}

impl Comparison {
    /// What a tally of `before` against `after` shows, which is all but the patches.
    pub(crate) fn of(tally: &Tally, before: &Map, after: &Map) -> Self {
        #[derive(Default)]
        struct Sizes {
            before: Size,
            after: Size,
            kept: Size,
        }
        let code = |map: &Map, cell: Cell| (cell != NODATA).then(|| map.legend().code(cell));
        let mut sizes = BTreeMap::<i64, Sizes>::new();
        for (&(from, to), &size) in tally {
            let (from, to) = (code(before, from), code(after, to));
            from.into_iter().for_each(|from| sizes.entry(from).or_default().before += size);
            to.into_iter().for_each(|to| sizes.entry(to).or_default().after += size);
            from.filter(|_| from == to)
                .into_iter()
                .for_each(|same| sizes.entry(same).or_default().kept += size);
        }
        let name = |map: &Map, code: i64| map.class(code)?.name.clone();
        let describe = |(&code, sizes): (&i64, &Sizes)| ClassComparison {
            code,
            name: name(after, code).or_else(|| name(before, code)),
            cells_before: sizes.before.cells,
            cells_after: sizes.after.cells,
            area_before_m2: before.grid().square_metres(sizes.before.area),
            area_after_m2: before.grid().square_metres(sizes.after.area),
            area_retained_pct: percentage(sizes.after.area, sizes.before.area),
            cells_kept_pct: percentage(sizes.kept.cells, sizes.before.cells),
            support_pct: percentage(sizes.kept.cells, sizes.after.cells),
            ..ClassComparison::default()
        };
        let total = |part: fn(&Sizes) -> u64| sizes.values().map(part).sum();
        Self {
            agreement_pct: percentage(total(|sizes| sizes.kept.cells), total(|sizes| sizes.before.cells)),
            classes: sizes.iter().map(describe).collect(),
            ..Self::default()
        }
    }

    pub(crate) fn index_of(&self, code: i64) -> Option<usize> {
        self.classes.binary_search_by_key(&code, |class| class.code).ok()
    }

    /// By how many points a retained share may miss a limit. The coordinates of polygons are
    /// rounded, so their areas are judged to two decimals.
    pub(crate) fn slack_pct(&self) -> f64 {
        if [self.before_measured_on, self.after_measured_on].contains(&MeasuredOn::Polygons) {
            0.005
        } else {
            1e-11
        }
    }

    /// A length of this comparison with its unit.
    pub(crate) fn describe_length(&self, length: f64) -> String {
        let (unit, size) = match self.length_unit.as_deref() {
            Some("m") if length >= 1e3 => ("km", 1e3),
            Some("m") => ("m", 1.0),
            _ => ("cells", 1.0),
        };
        format!("{} {unit}", crate::text::rounded(length / size))
    }

    /// Adds the number of patches, each map's on its own grid.
    pub(crate) fn add_patch_counts(&mut self, before: &PatchesByCode, after: &PatchesByCode) {
        for class in &mut self.classes {
            [class.patches_before, class.patches_after] =
                [before, after].map(|counts| Some(counts.get(&class.code).copied().unwrap_or(0)));
        }
    }
}
