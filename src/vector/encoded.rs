//! Polygons as well-known binary with their attributes, a batch at a time.

use std::ops::Range;

use broadbrush_kernels::Cell;
use rayon::prelude::*;

use super::coverage::Coverage;
use super::extent::Extent;
use super::point::Point;
use super::wkb;
use crate::error::Result;
use crate::raster::map::one_ahead;

/// A batch of a coverage has about this many half-arcs.
const BATCH_HALF_ARCS: usize = 4096;
/// So many batches are encoded together, while those before them are written.
const BATCHES_TOGETHER: usize = 16;

/// What a format wants of the bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Layout {
    /// Each polygon starts with so many bytes of room for a header.
    pub room: usize,
    pub clockwise_shells: bool,
}

pub(crate) struct EncodedPolygon {
    /// Its place in the batch's.
    pub bytes: Range<usize>,
    pub class: Cell,
    pub extent: Extent,
    pub area_m2: Option<f64>,
    /// In percent.
    pub support: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Batch {
    pub bytes: Vec<u8>,
    pub polygons: Vec<EncodedPolygon>,
}

impl Batch {
    /// Some `polygons` of `coverage`, in map coordinates. `visit` sees each ring on the grid, with its polygon and its weight.
    pub fn of(
        coverage: &Coverage,
        polygons: Range<usize>,
        layout: Layout,
        mut visit: impl FnMut(usize, &[Point], f64),
    ) -> Self {
        // Growing would copy it several times. A point takes two bytes or more when it is packed.
        let half_arcs = polygons.clone().flat_map(|polygon| coverage.topology.boundary(polygon));
        let packed: usize = half_arcs.map(|half| coverage.arcs.packed(half.arc()).len()).sum();
        let (mut bytes, mut points) =
            (Vec::with_capacity(8 * packed + polygons.len() * (layout.room + 32)), Vec::new());
        let encode = |index: usize| {
            let (start, mut extent, mut weight) = (bytes.len(), Extent::EMPTY, 0.0);
            bytes.resize(start + layout.room, 0);
            let parts = coverage.polygon(index).parts();
            if coverage.is_multipart {
                wkb::start_multipolygon(parts.len(), &mut bytes);
            }
            for rings in parts {
                wkb::start_polygon(rings.len(), &mut bytes);
                for ring in rings.clone() {
                    coverage.read_ring(ring, &mut points);
                    let own = coverage.measure.ring(&points);
                    visit(index, &points, own);
                    weight += own;
                    coverage.place_ring(&mut points);
                    if ring == rings.start {
                        extent = extent.with(Extent::around(&points));
                    }
                    wkb::put_path(&points, layout.clockwise_shells, &mut bytes);
                }
            }
            let support = coverage.supports.as_ref().map(|supports| supports[index]);
            let (class, area_m2) = (coverage.classes[index], coverage.square_metres(weight));
            EncodedPolygon { bytes: start..bytes.len(), class, extent, area_m2, support }
        };
        let polygons = polygons.map(encode).collect();
        Self { bytes, polygons }
    }
}

/// Polygons that can be read once, and need not be in memory together.
pub(crate) trait PolygonSource {
    /// A coverage of the same grid, legend and kind. Its own polygons do not count.
    fn model(&self) -> &Coverage;

    /// Hands all to `write`, in an order that depends on the map alone.
    fn encode(&self, layout: Layout, write: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()>;
}

impl PolygonSource for Coverage {
    fn model(&self) -> &Coverage {
        self
    }

    fn encode(&self, layout: Layout, write: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()> {
        let (mut batches, mut start, mut half_arcs) = (Vec::new(), 0, 0);
        for polygon in 0..self.classes.len() {
            half_arcs += self.topology.boundary(polygon).len();
            if half_arcs >= BATCH_HALF_ARCS || polygon + 1 == self.classes.len() {
                batches.push(start..polygon + 1);
                (start, half_arcs) = (polygon + 1, 0);
            }
        }
        let groups: Vec<_> = batches.chunks(BATCHES_TOGETHER).collect();
        let encode = |polygons: &Range<usize>| Batch::of(self, polygons.clone(), layout, |_, _, _| {});
        let fetch = |group: usize| Ok(groups[group].par_iter().map(encode).collect::<Vec<_>>());
        one_ahead(groups.len(), fetch, |_, batches| batches.into_iter().try_for_each(&mut *write))
    }
}
