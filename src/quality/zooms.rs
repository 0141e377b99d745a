//! The account of one zoom of vector tiles.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// A zoom of a [`Report`](crate::Report).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ZoomReport {
    /// Its number.
    pub zoom: u8,
    /// The denominator of its scale on a screen, at the map's middle latitude.
    pub scale: f64,
    /// How many of its tiles hold data.
    pub tiles: u64,
    /// The size of the largest, as it is stored.
    pub largest_tile_bytes: u64,
    /// The share of its pixels that show the class which the input has there.
    pub agreement_pct: Option<f64>,
    /// The share of the map that would have to change class to give each class its share of the input.
    pub shares_off_pct: f64,
    /// The ground area of each class by its code, as a percentage of what it has in the input.
    pub area_retained_pct: BTreeMap<i64, f64>,
}

impl ZoomReport {
    /// For a zoom whose classes have the areas `after`, by their codes.
    #[cfg(feature = "tiles")]
    pub(crate) fn of_areas(before: &BTreeMap<i64, f64>, after: &BTreeMap<i64, f64>) -> Self {
        let [whole_before, whole_after] =
            [before, after].map(|areas| areas.values().sum::<f64>().max(f64::MIN_POSITIVE));
        let kept = |code| after.get(code).copied().unwrap_or(0.0);
        let lacking =
            before.iter().map(|(code, area)| (area / whole_before - kept(code) / whole_after).max(0.0));
        Self {
            shares_off_pct: 100.0 * lacking.sum::<f64>(),
            area_retained_pct: before.iter().map(|(code, area)| (*code, 100.0 * kept(code) / area)).collect(),
            ..Self::default()
        }
    }
}

#[cfg(all(test, feature = "tiles"))]
mod tests {
    use super::*;

    #[test]
    fn shares_are_off_by_what_would_have_to_change_class() {
        let before = BTreeMap::from([(1, 50.0), (2, 25.0), (3, 25.0)]);
        let zoom = ZoomReport::of_areas(&before, &BTreeMap::from([(1, 150.0), (2, 50.0)]));
        assert_eq!(zoom.shares_off_pct, 25.0);
        assert_eq!(zoom.area_retained_pct, BTreeMap::from([(1, 300.0), (2, 200.0), (3, 0.0)]));
        assert_eq!(ZoomReport::of_areas(&before, &BTreeMap::new()).shares_off_pct, 100.0);
    }
}
