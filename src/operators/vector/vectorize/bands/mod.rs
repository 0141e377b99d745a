//! Traces a map in bands of rows, and hands on each polygon as soon as it is closed.
//!
//! Two bands share a row of cells, the *seam*. Each [`band`] is traced and smoothed by itself. The polygons
//! that reach no seam are finished then. The others stay open in a [`piece`], which is joined with that of
//! the next band until they [`close`]. The polygons are exactly those of the whole map, in another order.

mod band;
mod close;
mod piece;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::sync::Mutex;

use rayon::prelude::*;

pub(crate) use self::piece::Piece;
use super::{Smooth, Vectorize};
use crate::error::Result;
use crate::raster::connectivity::Connectivity;
use crate::raster::map::{Map, one_ahead};
use crate::vector::arcs::Arcs;
use crate::vector::coverage::Coverage;

/// A band has about this many cells, so that its work stays in the processor's cache,
const BAND_CELLS: usize = 1 << 19;
/// but at least this many rows.
const FEWEST_ROWS: usize = 16;
/// The bytes that a band takes for each of its cells on the way into a file, with room for a very speckled map.
const CELL_BYTES: usize = 100;

/// Some polygons of a map.
pub(crate) struct Closed {
    pub coverage: Coverage,
    /// Arcs with a polygon on only one side. Each is in one such list of the map.
    pub outer_arcs: Arcs,
}

pub(crate) struct BandTracer {
    /// The coverage of the whole map, without polygons.
    pub model: Coverage,
    smooth: Smooth,
    band_rows: usize,
}

impl BandTracer {
    /// For `map`, which is upright. Only its grid and its legend count here.
    pub fn new(map: &Map, parameters: &Vectorize) -> Self {
        Self {
            model: Coverage::empty(map, parameters.connectivity == Connectivity::Eight),
            smooth: parameters.smooth,
            band_rows: (BAND_CELLS / map.grid().width).max(FEWEST_ROWS),
        }
    }

    /// Traces `rows`, which hold the whole map's from `top` on. Threads `prepare` the polygons as they close,
    /// and `consume` gets them in an order that depends on the map alone. Returns what is still open.
    pub fn trace<T: Send>(
        &self,
        rows: &Map,
        top: usize,
        prepare: impl Fn(Closed) -> T + Sync,
        mut consume: impl FnMut(T) -> Result<()>,
    ) -> Result<Piece> {
        let height = rows.grid().height;
        let starts = (0..(height - 1).max(1)).step_by(self.band_rows);
        let bands: Vec<Range<usize>> =
            starts.map(|start| start..height.min(start + self.band_rows + 1)).collect();
        let band_bytes = self.band_rows * rows.grid().width * CELL_BYTES;
        let together =
            (crate::memory::budget() as usize / 4 / band_bytes).clamp(1, 2 * rayon::current_num_threads());
        let groups: Vec<_> = bands.chunks(together).collect();
        let trace_group = |bands: &[Range<usize>]| -> Result<Vec<(Closed, Piece)>> {
            let strip = rows.strip(bands[0].start..bands[bands.len() - 1].end)?;
            bands.par_iter().map(|band| self.trace_band(&strip, band.clone(), top)).collect()
        };
        let finish_group = |traced: Vec<(Closed, Piece)>, open: &mut Option<Piece>| -> Vec<(T, T)> {
            let join = |(inside, piece)| {
                let (both, ended) = match open.take() {
                    Some(above) => above.joined(piece),
                    None => (piece, Vec::new()),
                };
                *open = Some(both);
                (inside, ended)
            };
            let joined: Vec<_> = traced.into_iter().map(join).collect();
            let finish = |(inside, ended)| rayon::join(|| prepare(inside), || prepare(self.close(ended)));
            joined.into_par_iter().map(finish).collect()
        };
        // One group is finished while the next is traced, so that no thread waits for a join or a huge polygon.
        let state = Mutex::new((Vec::new(), None));
        let advance = |round: usize| {
            let (traced, open) = &mut *state.lock().expect("no panic while locked");
            let (finished, next) = rayon::join(
                || finish_group(std::mem::take(traced), open),
                || groups.get(round).map_or(Ok(Vec::new()), |bands| trace_group(bands)),
            );
            *traced = next?;
            Ok(finished)
        };
        one_ahead(groups.len() + 1, advance, |_, finished| {
            finished.into_iter().flat_map(<[T; 2]>::from).try_for_each(&mut consume)
        })?;
        Ok(state.into_inner().expect("no panic while locked").1.expect("there is a band"))
    }

    /// Joins what two calls of [`BandTracer::trace`] left open, whose rows shared one.
    #[cfg(feature = "bindings")]
    pub fn join(mut self, upper: Piece, lower: Piece) -> Result<(Piece, Closed)> {
        let (both, ended) = upper.joined(lower);
        // Each call may have known other codes.
        self.model.legend = crate::raster::legend::Legend::new(ended.iter().map(|polygon| polygon.code))?;
        Ok((both, self.close(ended)))
    }
}
