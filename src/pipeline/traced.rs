//! The polygons of a job: held whole, or traced and measured while they are written.

use std::cell::RefCell;

use crate::error::Result;
use crate::operators::vector::vectorize::bands::{BandTracer, Closed};
use crate::quality::patch_statistics::grid_metric::GridMetric;
use crate::quality::patch_statistics::{PatchMeasurer, PatchSize, PatchStatistics};
use crate::raster::map::Map;
use crate::vector::coverage::Coverage;
use crate::vector::encoded::{Batch, Layout, PolygonSource};

pub(crate) enum Traced {
    Whole(Box<Coverage>),
    InBands(Box<Streamed>),
}

pub(crate) struct Streamed {
    /// Upright.
    map: Map,
    tracer: BandTracer,
    measurer: Option<(PatchMeasurer, GridMetric)>,
    statistics: RefCell<PatchStatistics>,
}

impl Traced {
    pub(super) fn in_bands(map: Map, tracer: BandTracer) -> Self {
        Self::InBands(Box::new(Streamed { map, tracer, measurer: None, statistics: RefCell::default() }))
    }

    pub fn source(&self) -> &dyn PolygonSource {
        match self {
            Self::Whole(coverage) => &**coverage,
            Self::InBands(streamed) => &**streamed,
        }
    }

    pub(super) fn whole(&self) -> Option<&Coverage> {
        if let Self::Whole(coverage) = self { Some(coverage) } else { None }
    }

    /// Prepares for [`Traced::into_statistics`].
    pub(super) fn measure_with(&mut self, measurer: &PatchMeasurer) {
        if let Self::InBands(streamed) = self {
            streamed.measurer = Some((measurer.clone(), measurer.metric(streamed.map.grid())));
        }
    }

    /// Once the polygons have been read.
    pub(super) fn into_statistics(self, measurer: &PatchMeasurer) -> PatchStatistics {
        match self {
            Self::Whole(coverage) => measurer.coverage(&coverage),
            Self::InBands(streamed) => streamed.statistics.into_inner(),
        }
    }
}

impl PolygonSource for Streamed {
    fn model(&self) -> &Coverage {
        &self.tracer.model
    }

    fn encode(&self, layout: Layout, write: &mut dyn FnMut(Batch) -> Result<()>) -> Result<()> {
        let measurer = &self.measurer;
        let prepare = |Closed { coverage, outer_arcs }| {
            let mut sizes = vec![PatchSize::default(); coverage.classes.len()];
            let batch = Batch::of(&coverage, 0..sizes.len(), layout, |polygon, ring, weight| {
                let cells = coverage.measure.in_cells(weight);
                measurer.iter().for_each(|(measurer, metric)| {
                    sizes[polygon] += metric.ring_of(ring, cells, measurer.outlines)
                });
            });
            let statistics = measurer
                .as_ref()
                .map(|(measurer, metric)| measurer.some_polygons(&coverage, sizes, &outer_arcs, metric));
            (batch, statistics)
        };
        let consume = |(batch, statistics): (Batch, Option<PatchStatistics>)| {
            statistics.into_iter().for_each(|more| self.statistics.borrow_mut().add(more));
            write(batch)
        };
        self.tracer.trace(&self.map, 0, prepare, consume).map(drop)
    }
}
