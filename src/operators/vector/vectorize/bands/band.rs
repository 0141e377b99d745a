//! Traces one band as a map of its own, and parts its finished polygons from those that reach a seam.

use std::ops::Range;

use super::piece::{Fragment, OpenPolygon, Part, Piece};
use super::{BandTracer, Closed};
use crate::error::Result;
use crate::operators::vector::vectorize::Smooth;
use crate::operators::vector::vectorize::smooth::Smoother;
use crate::operators::vector::vectorize::trace::trace_rows;
use crate::raster::tile::Strip;
use crate::vector::arcs::{Arc, Arcs, HalfArc, PackedArcs};
use crate::vector::coverage::{Coverage, Topology};
use crate::vector::point::Point;

/// A band's frame, where that is a seam and not the edge of the map.
#[derive(Clone, Copy)]
struct Seams([Option<f64>; 2]);

impl Seams {
    /// Whether `point` is on the upper or on the lower one, if on either.
    fn under(self, point: Point) -> Option<usize> {
        self.0.iter().position(|&y| y == Some(point.y))
    }

    fn crossing(self, point: Point) -> Option<[u32; 2]> {
        self.under(point).map(|side| [point.x as u32, point.y as u32 - side as u32])
    }
}

impl BandTracer {
    /// `strip` holds the `rows`, which lie `top` rows further down in the whole map.
    pub(super) fn trace_band(
        &self,
        strip: &Strip,
        rows: Range<usize>,
        top: usize,
    ) -> Result<(Closed, Piece)> {
        let (first, end) = (top + rows.start, top + rows.end);
        let seams = Seams([
            (first > 0).then_some(first as f64),
            (end < self.model.grid.height).then_some(end as f64),
        ]);
        let (mut band, on_frame) = trace_rows(&self.model, strip, rows, top)?;
        let (mut arc, mut meets_seam) = (Arc::default(), vec![false; band.arcs.len()]);
        for index in on_frame {
            band.arcs.read(index, &mut arc);
            meets_seam[index] = [arc.points[0], arc.points[arc.points.len() - 1]]
                .into_iter()
                .any(|end| seams.under(end).is_some());
        }
        if self.smooth != Smooth::None {
            band.arcs = band.arcs.edited(|smoother: &mut Smoother, index, arc| {
                if !meets_seam[index] {
                    smoother.smooth(arc, self.smooth, 0.0, [false; 2]);
                }
            });
        }
        let (mut sides, mut outer_arcs) = (vec![0u8; band.arcs.len()], Arcs::default());
        band.topology.half_arcs.iter().for_each(|half| sides[half.arc()] += 1);
        (0..sides.len())
            .filter(|&arc| sides[arc] == 1 && !meets_seam[arc])
            .for_each(|arc| outer_arcs.push_packed(band.arcs.packed(arc)));

        let mut opener = Opener {
            band: &band,
            seams,
            meets_seam: &meets_seam,
            sides: &sides,
            piece: Piece::default(),
            runs: Default::default(),
            arc,
        };
        let (mut topology, mut classes) = (Topology::default(), Vec::new());
        for (index, polygon) in band.polygons().enumerate() {
            if polygon.parts().any(|rings| opener.is_cut(rings.start)) {
                opener.add(polygon.class(), polygon.parts());
            } else {
                topology.push_polygon(
                    polygon.parts().map(|rings| rings.map(|ring| band.topology.ring(ring).iter().copied())),
                );
                classes.push(band.classes[index]);
            }
        }
        let piece = opener.finish();
        Ok((Closed { coverage: Coverage { topology, classes, ..band }, outer_arcs }, piece))
    }
}

/// Gathers the polygons of a band that reach a seam.
struct Opener<'a> {
    band: &'a Coverage,
    seams: Seams,
    /// For each arc.
    meets_seam: &'a [bool],
    sides: &'a [u8],
    piece: Piece,
    /// The first column and the part of each run in the upper and in the lower seam.
    runs: [Vec<(u32, u32)>; 2],
    arc: Arc,
}

impl Opener<'_> {
    fn is_cut(&self, ring: usize) -> bool {
        self.band.topology.ring(ring).iter().any(|half| self.meets_seam[half.arc()])
    }

    fn add(&mut self, code: i64, parts: impl Iterator<Item = Range<usize>>) {
        let mut polygon = OpenPolygon { code, parts: Vec::new() };
        for mut rings in parts {
            // A hole cannot reach the frame.
            let shell = Some(rings.start).filter(|&shell| self.is_cut(shell));
            rings.start += usize::from(shell.is_some());
            let mut finished = PackedArcs::default();
            for ring in rings {
                if let &[island] = self.band.topology.ring(ring) {
                    finished.push_half(&self.band.arcs, island);
                } else {
                    self.band.read_ring(ring, &mut self.arc.points);
                    finished.push(&self.arc);
                }
            }
            let rings = if finished.len() > 0 { vec![finished] } else { Vec::new() };
            match shell.map(|shell| self.fragments(self.band.topology.ring(shell))) {
                Some(fragments) => {
                    self.piece.parts.push((self.piece.polygons.len() as u32, Part { fragments, rings }))
                }
                None => polygon.parts.push(Part { fragments: Vec::new(), rings }),
            }
        }
        self.piece.polygons.push(polygon);
    }

    fn read(&mut self, half: HalfArc) -> [Point; 2] {
        self.arc.points.clear();
        self.band.arcs.extend_line(half, &mut self.arc.points);
        [self.arc.points[0], self.arc.points[self.arc.points.len() - 1]]
    }

    /// The seam along which `half` runs, and its first column.
    fn run_of(&mut self, half: HalfArc) -> Option<(usize, u32)> {
        let [from, to] = self.meets_seam[half.arc()].then(|| self.read(half))?;
        let side = self.seams.under(from).filter(|_| self.arc.points.len() == 2 && from.y == to.y)?;
        Some((side, from.x.min(to.x) as u32))
    }

    /// Cuts the shell of the next part where it runs along a seam.
    fn fragments(&mut self, shell: &[HalfArc]) -> Vec<Fragment> {
        let start = shell.iter().position(|&half| self.run_of(half).is_some()).expect("it reaches a seam");
        let mut fragments = Vec::<Fragment>::new();
        for &half in shell[start..].iter().chain(&shell[..start]) {
            if let Some(fragment) = fragments.last_mut().filter(|_| !self.meets_seam[half.arc()]) {
                fragment.arcs.push_half(&self.band.arcs, half);
                continue;
            }
            if let Some((side, column)) = self.run_of(half) {
                self.runs[side].push((column, self.piece.parts.len() as u32));
                continue;
            }
            let [from, to] = self.read(half).map(|end| self.seams.crossing(end));
            if let Some(from) = from {
                self.arc.points.remove(0);
                fragments.push(Fragment { from, to: from, arcs: PackedArcs::default(), ends_outside: false });
            }
            let fragment = fragments.last_mut().expect("a run is followed by an arc from its seam");
            if let Some(to) = to {
                self.arc.points.pop();
                (fragment.to, fragment.ends_outside) = (to, self.sides[half.arc()] == 1);
            }
            fragment.arcs.push(&self.arc);
        }
        fragments
    }

    fn finish(self) -> Piece {
        let in_order = |mut runs: Vec<(u32, u32)>| {
            runs.sort_unstable();
            runs.into_iter().map(|(_, part)| part).collect()
        };
        Piece { seams: self.runs.map(in_order), ..self.piece }
    }
}
