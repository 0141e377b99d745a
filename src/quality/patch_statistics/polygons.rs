//! Measures polygons by their own outlines: those that a job traced, and those of a file.

use broadbrush_kernels::patches::union_find::UnionFind;
use foldhash::HashMap;
use rayon::prelude::*;

use super::grid_metric::GridMetric;
use super::{PatchMeasurer, PatchSize, PatchStatistics};
use crate::raster::connectivity::Connectivity;
use crate::raster::grid::Grid;
use crate::raster::legend::Legend;
use crate::raster::shapes::Shapes;
use crate::vector::arcs::{Arc, Arcs};
use crate::vector::clip::clipped_ring;
use crate::vector::coverage::Coverage;
use crate::vector::plane::Bounds;
use crate::vector::point::Point;

/// How many polygons or arcs a thread takes at a time.
const BATCH: usize = 1024;

impl PatchMeasurer {
    pub fn metric(&self, grid: &Grid) -> GridMetric {
        GridMetric::new(grid, &self.reference)
    }

    /// For a `coverage` that holds only some polygons of a map, with their `sizes`. The sum over all counts each
    /// boundary once, if all `outer_arcs` together are those with nothing on one side.
    pub fn some_polygons(
        &self,
        coverage: &Coverage,
        sizes: Vec<PatchSize>,
        outer_arcs: &Arcs,
        metric: &GridMetric,
    ) -> PatchStatistics {
        let (mut statistics, mut arc) = (PatchStatistics::default(), Arc::default());
        for (&class, size) in coverage.classes.iter().zip(sizes) {
            statistics.boundary_length += 0.5 * size.perimeter;
            self.add(&mut statistics, coverage.legend.code(class), size);
        }
        for index in (0..outer_arcs.len()).filter(|_| self.outlines) {
            outer_arcs.read(index, &mut arc);
            statistics.boundary_length -= 0.5 * metric.length(&arc.points);
        }
        statistics
    }

    pub fn coverage(&self, coverage: &Coverage) -> PatchStatistics {
        let metric = self.metric(&coverage.grid);
        let polygons = coverage.classes.par_chunks(BATCH).enumerate().map(|(batch, classes)| {
            let (mut statistics, mut points) = (PatchStatistics::default(), Vec::new());
            for (index, &class) in (batch * BATCH..).zip(classes) {
                let mut patch_size = PatchSize::default();
                for ring in coverage.polygon(index).parts().flatten() {
                    coverage.read_ring(ring, &mut points);
                    patch_size += metric.ring(&points, self.outlines);
                }
                self.add(&mut statistics, coverage.legend.code(class), patch_size);
            }
            statistics
        });
        let boundary_length = if self.outlines { shared_length(coverage, &metric) } else { 0.0 };
        PatchStatistics { boundary_length, ..PatchStatistics::sum(polygons.collect::<Vec<_>>()) }
    }

    /// The parts of `shapes` that lie on `grid`. Each shape is a polygon, with its shell first.
    pub fn shapes(&self, shapes: &Shapes, legend: &Legend, grid: &Grid) -> PatchStatistics {
        let (metric, mut statistics) = (GridMetric::new(grid, &self.reference), PatchStatistics::default());
        let mut sizes = vec![PatchSize::default(); shapes.shapes.len()];
        let mut patches: UnionFind = UnionFind::new(sizes.len());
        let (mut open_links, mut corners) = (HashMap::default(), HashMap::default());
        let key = |point: Point| [point.x.to_bits(), point.y.to_bits()];
        for (index, shape) in (0..).zip(&shapes.shapes) {
            for (number, path) in shape.paths.iter().enumerate() {
                let Some(ring) = ring_on(grid, &shapes.vertices[path.clone()]) else { continue };
                let (patch_size, sign) =
                    (metric.ring(&ring, self.outlines), if number == 0 { 1.0 } else { -1.0 });
                sizes[index as usize] += PatchSize {
                    cells: sign * patch_size.cells.abs(),
                    area: sign * patch_size.area.abs(),
                    ..patch_size
                };
                for link in ring.windows(2) {
                    let (from, to) = (key(link[0]), key(link[1]));
                    let ends = (from.min(to), from.max(to));
                    let facing = open_links.remove(&ends).or_else(|| open_links.insert(ends, shape.cell));
                    if facing.is_some_and(|class| class != shape.cell) {
                        statistics.boundary_length += metric.length(link);
                    }
                    if self.connectivity == Connectivity::Eight {
                        patches.union(index, *corners.entry((from, shape.cell)).or_insert(index));
                    }
                }
            }
        }
        for index in (0..sizes.len()).rev() {
            let (patch_size, root) = (sizes[index], patches.find(index as u32) as usize);
            if root != index {
                sizes[root] += patch_size;
            } else if patch_size.cells > 1e-9 {
                self.add(&mut statistics, legend.code(shapes.shapes[index].cell), patch_size);
            }
        }
        statistics
    }
}

/// The length of the arcs that have a polygon on both sides.
fn shared_length(coverage: &Coverage, metric: &GridMetric) -> f64 {
    let mut sides = vec![0u8; coverage.arcs.len()];
    coverage.topology.half_arcs.iter().for_each(|half| sides[half.arc()] += 1);
    let batches = sides.par_chunks(BATCH).enumerate().map(|(batch, sides)| {
        let mut arc = Arc::default();
        let shared = (batch * BATCH..).zip(sides).filter(|&(_, &sides)| sides == 2);
        let length = |(index, _)| {
            coverage.arcs.read(index, &mut arc);
            metric.length(&arc.points)
        };
        shared.map(length).sum()
    });
    batches.collect::<Vec<f64>>().iter().sum()
}

/// A closed ring in columns and rows, cut to the grid.
fn ring_on(grid: &Grid, vertices: &[[f64; 2]]) -> Option<Vec<Point>> {
    let places = vertices.iter().map(|&[x, y]| grid.column_and_row(x, y));
    let ring: Vec<_> = places.map(|(column, row)| Point::new(column, row)).collect();
    clipped_ring(
        &ring,
        Bounds { low: Point::default(), high: Point::new(grid.width as f64, grid.height as f64) },
    )
}
