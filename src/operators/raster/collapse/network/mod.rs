//! From the ground that some classes lost to a clean network of its centre lines.
//!
//! Blocks are thinned in parallel, and only their middle cells are kept. Those form a [`graph`], which is
//! rid of the faults of thinning ([`cleaning`]), closed over gaps ([`bridges`]), thinned out for a scale
//! ([`selection`]) and smoothed ([`drawing`]). All sizes are in cells.

mod bridges;
mod cleaning;
mod drawing;
mod graph;
mod selection;
mod thinning;

use broadbrush_kernels::shapes::centre_cells::Thinning;

use super::lines::CentreLines;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::legend::ClassSet;
use crate::raster::map::Map;
use crate::text::{counted, rounded};
use crate::units::Length;

/// The longest gap that may be bridged.
const LONGEST_BRIDGE: f64 = 2000.0;
/// Ground of dropped patches is thinned by at most this many layers. Each widens the halo.
const DEEPEST_PATCH: usize = 48;

/// How lines are made.
pub(crate) struct Tracing {
    /// The width under which ground was collapsed.
    width: f64,
    bridge: f64,
    /// For a generalized map, the side of a square of its minimum area.
    patch_side: Option<f64>,
    /// The size under which nothing is visible, or 0.
    detail: f64,
}

impl Tracing {
    pub fn new(width: f64) -> Self {
        Self { width, bridge: 0.0, patch_side: None, detail: 0.0 }
    }

    /// Only the lines worth showing beside patches of `patch_side`, bridged over gaps as long.
    pub fn for_patches(width: f64, patch_side: f64, detail: f64) -> Self {
        Self { width, bridge: patch_side.min(LONGEST_BRIDGE), patch_side: Some(patch_side), detail }
    }

    pub fn bridging(self, map: &Map, bridge: Option<Length>, findings: &mut Findings) -> Result<Self> {
        let Some(length) = bridge else { return Ok(self) };
        let bridge = map.grid().cells_in(length, map.scale())?;
        if !(0.0..=LONGEST_BRIDGE).contains(&bridge) {
            let cause =
                format!("a bridge of {length} is {bridge:.0} cells, and the limit is {LONGEST_BRIDGE}");
            return Err(Error::input(cause, "give a shorter `bridge`"));
        }
        findings.parameter("bridge", map.grid().describe_length(bridge));
        Ok(Self { bridge, ..self })
    }

    fn thinning(&self) -> Thinning {
        let half = |length: f64| (length / 2.0).ceil() as usize;
        // A line runs on through a patch that was too small to stay, and smoothing has pared the others.
        let (layers, fringe) =
            self.patch_side.map_or((0, 0), |side| (half(side).min(DEEPEST_PATCH), half(self.width)));
        // Thinning gets on more slowly along a diagonal.
        Thinning { layers: layers.max(half(1.5 * self.width)) + 1, fringe }
    }
}

/// The centre lines of the ground that is `listed` in the first of two stored maps, and not in the second.
pub(crate) fn trace(
    maps: [&Map; 2],
    listed: &ClassSet,
    tracing: &Tracing,
    findings: &mut Findings,
) -> Result<CentreLines> {
    let (mut graph, mut accounts) = thinning::thin(maps, listed, tracing.thinning())?;
    if tracing.bridge > 0.0 {
        graph.bridge_to_stubs(tracing.bridge, tracing.width);
    }
    graph.clean(tracing.width);
    if tracing.bridge > 0.0 {
        graph.bridge_gaps(tracing.bridge, tracing.width);
    }
    graph.drop_specks(tracing.width);
    if let Some(side) = tracing.patch_side {
        graph.select(side, tracing.width);
    }
    for (_, edge) in graph.edges() {
        edge.ground.iter().for_each(|&(class, area)| accounts[usize::from(class)].in_lines += area);
    }
    // In degrees, a line's cells are weighed in the row of its middle.
    accounts.iter_mut().for_each(|own| own.in_lines = own.in_lines.min(own.before - own.in_patches));
    let lines = CentreLines {
        grid: maps[0].grid().clone(),
        legend: maps[0].legend().clone(),
        lines: graph.draw(tracing.detail),
        accounts: (0..).zip(accounts).filter(|(_, account)| account.before > 0).collect(),
        width: tracing.width,
    };
    let strokes = lines.lines.iter().map(|line| u64::from(line.stroke) + 1).max().unwrap_or(0);
    let length = lines.classes().iter().fold(0.0, |sum, class| sum + class.length);
    let length = match lines.grid.square_metres(1) {
        Some(_) => format!("{} km", rounded(length / 1e3)),
        None => format!("{} cells", rounded(length)),
    };
    findings
        .notes
        .push(format!("drew {length} of centre lines in {}", counted(strokes, "stroke", "strokes")));
    Ok(lines)
}
