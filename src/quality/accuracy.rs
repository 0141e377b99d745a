//! How right a map is where the truth is known.

use broadbrush_kernels::NODATA;
use serde::{Deserialize, Serialize};

use super::compare::Comparison;
use super::running_tally::RunningTally;
use crate::error::{Error, Result};
use crate::raster::map::Map;
use crate::raster::overlay::Overlay;

/// A map against reference cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Accuracy {
    /// The cells whose true class is known.
    pub samples: u64,
    /// The share of them that the map has right.
    pub overall_pct: f64,
    /// Each class of the reference, or of the map at those cells, by code.
    pub classes: Vec<ClassAccuracy>,
}

/// A class of an [`Accuracy`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ClassAccuracy {
    /// Its code.
    pub code: i64,
    /// The reference cells that truly have it.
    pub samples: u64,
    /// User's accuracy: of the reference cells where the map shows it, the share that truly have it.
    pub users_pct: Option<f64>,
    /// Producer's accuracy: of the reference cells that truly have it, the share where the map shows it.
    pub producers_pct: Option<f64>,
}

/// The accuracy of the map `before` and of the map `after`, at the same cells.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Accuracies {
    /// Of the map before.
    pub before: Accuracy,
    /// Of the map after.
    pub after: Accuracy,
}

/// Sets two maps against a `reference`, which has the true class of some cells and nodata elsewhere. The
/// samples are the cells of `before` that have data in both it and the reference. Unless `before` has a class 0,
/// that code in the reference means unknown.
///
/// ```
/// use broadbrush::{Map, accuracy, ndarray::array};
///
/// let [before, after, truth] = [array![[1, 2, 1, 2]], array![[1, 1, 1, 2]], array![[1, 1, 0, 2]]]
///     .map(|codes| Map::from_array(codes.view(), Some(0)).unwrap());
/// let found = accuracy(&before, &after, &truth.into())?;
/// assert_eq!((found.before.classes[1].users_pct, found.after.overall_pct), (Some(50.0), 100.0));
/// # Ok::<(), broadbrush::Error>(())
/// ```
pub fn accuracy(before: &Map, after: &Map, reference: &Overlay) -> Result<Accuracies> {
    let (before, after) = (before.upright()?.stored()?, after.upright()?);
    let truth = reference.on(&before)?;
    let sizes = crate::raster::areas::class_sizes(&before)?;
    let has_zero = before.legend().cell(0).is_some_and(|cell| sizes.contains_key(&cell));
    let unknown = truth.legend().cell(0).filter(|_| !has_zero).unwrap_or(NODATA);
    let truth = truth.derive([&truth, &before], 0, move |rect, [truth, before]| {
        let mut cells = truth.read(rect);
        cells.zip_mut_with(&before.read(rect), |cell, &own| {
            *cell = if own == NODATA || *cell == unknown { NODATA } else { *cell }
        });
        crate::raster::tile::Tile::pack(cells.view())
    });
    let truth = truth.stored()?;
    let judge = |map: &Map| {
        let mut tally = RunningTally::new(&truth, map)?.finish()?;
        tally.retain(|&(sample, _), _| sample != NODATA);
        let Comparison { agreement_pct, classes, .. } = Comparison::of(&tally, &truth, map);
        let missed = || {
            Error::input(
                "no sample lies on a cell of the map that has data",
                "check its CRS and its nodata value",
            )
        };
        let class = |class: &crate::ClassComparison| ClassAccuracy {
            code: class.code,
            samples: class.cells_before,
            users_pct: class.support_pct,
            producers_pct: class.cells_kept_pct,
        };
        Ok(Accuracy {
            samples: classes.iter().map(|class| class.cells_before).sum(),
            overall_pct: agreement_pct.ok_or_else(|| reference.blame(missed()))?,
            classes: classes.iter().map(class).collect(),
        })
    };
    Ok(Accuracies { before: judge(&before)?, after: judge(&after)? })
}

/// A class in a table of [`Accuracies`], with its shares before and after.
pub(crate) struct AccuracyRow {
    pub code: i64,
    pub samples: u64,
    pub users: [Option<f64>; 2],
    pub producers: [Option<f64>; 2],
}

impl Accuracies {
    pub(crate) fn rows(&self) -> Vec<AccuracyRow> {
        let codes: std::collections::BTreeSet<_> =
            self.before.classes.iter().chain(&self.after.classes).map(|class| class.code).collect();
        let row = |code: i64| {
            let own =
                [&self.before, &self.after].map(|side| side.classes.iter().find(|class| class.code == code));
            let (users, producers) =
                (own.map(|class| class?.users_pct), own.map(|class| class?.producers_pct));
            AccuracyRow { code, samples: own[0].map_or(0, |class| class.samples), users, producers }
        };
        codes.into_iter().map(row).collect()
    }
}
