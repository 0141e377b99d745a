//! What the kernel is given: a window of the map, and what is asked of each class in it.

use std::ops::Range;

use super::energy::REACH;
use crate::{Cell, Connectivity};

/// How a class is treated.
#[derive(Clone, Copy, Debug, Default)]
pub struct ClassRule {
    /// The least area of a patch.
    pub min_area: u64,
    /// The least width of a patch in cells; 1 or less asks nothing.
    pub min_width: usize,
    /// The least share of a patch's cells that have its class in the source.
    pub min_support: f64,
    /// Where nothing else gives it its area, it may have a few *weak* patches, with less support.
    pub may_be_weak: bool,
    /// Its area gives way to what the source shows: it does not push into clean ground of other classes.
    pub may_fall_short: bool,
    /// It neither gives nor takes cells.
    pub fixed: bool,
    /// Its area may change freely.
    pub free: bool,
    /// Its area in the whole map. What cannot be balanced is left with the largest classes.
    pub whole_area: u64,
}

/// What a class should gain in a window.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Quota {
    /// The area to gain, or if negative to lose.
    pub gain: i64,
    /// By how much it may miss that.
    pub slack: i64,
}

/// The sizes, in cells, of the shapes of the source that count for more than their cells.
#[derive(Clone, Copy, Debug)]
pub struct ShapeSizes {
    /// Ground is solid if it is this wide, which is at least 2.
    pub solid: usize,
    /// The interior of solid ground starts this far inside its edge.
    pub depth: usize,
    /// The least length of a straight edge.
    pub straight: usize,
    /// A small patch is stringy if its mean width is less.
    pub stringy: f64,
}

impl Default for ShapeSizes {
    fn default() -> Self {
        Self { solid: 2, depth: 3, straight: 8, stringy: 1.4 }
    }
}

/// A block of a map with a margin around it. All planes hold the window row by row.
pub struct Subproblem<'a> {
    /// The original map.
    pub source: &'a [Cell],
    /// The map on which support is measured: the source, or what that was made from.
    pub evidence: &'a [Cell],
    /// The map to stay true to: the source, or an outline of the result.
    pub guide: Option<&'a [Cell]>,
    /// A cell that has its class here too stays for as long as its patch does.
    pub locked: Option<&'a [Cell]>,
    /// These cells stay, and their patches are enlarged if need be.
    pub pins: &'a [usize],
    /// The area of a cell in each row.
    pub weights: &'a [u64],
    /// The rows and columns of the block. Moves grow dearer with their distance from it.
    pub block: (Range<usize>, Range<usize>),
    /// The rule for each class.
    pub rules: &'a [ClassRule],
    /// The sizes of shapes.
    pub shapes: ShapeSizes,
    /// Which cells make a patch.
    pub connectivity: Connectivity,
    /// The quota of each class.
    pub quotas: &'a [Quota],
    /// What one cell's length of boundary costs, in cells that agree with the guide. A strip
    /// narrower than twice this is not worth keeping. From 0.1 to 4.
    pub smoothing: f64,
}

/// How many cells along the edge of a window never change, given the greatest minimum width.
pub fn rim(min_width: usize) -> usize {
    (REACH + 1).max(2 * min_width)
}
