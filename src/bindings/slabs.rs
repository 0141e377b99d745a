//! Traces a map in slabs of whole rows, each of which may be on another machine.
//!
//! Two slabs share a row. What a slab leaves open travels as bytes, and is joined with its neighbour's.

use super::arrays::Frame;
use super::from_json;
use super::rows::Polygons;
use super::spec::Spec;
use crate::Map;
use crate::distributed::tasks::{pack, unpack};
use crate::error::Result;
use crate::operators::vector::vectorize::bands::{BandTracer, Closed};
use crate::vector::encoded::{Batch, Layout};

fn tracer(spec: &str, frame: &str, codes: &[i64]) -> Result<BandTracer> {
    let whole = from_json::<Frame>(frame)?.blank(codes.iter().copied())?;
    Ok(BandTracer::new(&whole, &Spec::read(spec)?.0.vectorize.unwrap_or_default()))
}

fn encoded(Closed { coverage, .. }: &Closed) -> Batch {
    Batch::of(coverage, 0..coverage.classes.len(), Layout::default(), |_, _, _| {})
}

/// The polygons that lie within `slab`, and what is open. It holds the rows from `top` on of the upright map
/// of `frame`.
pub fn trace_slab(spec: &str, frame: &str, slab: &Map, top: usize) -> Result<(Polygons, Vec<u8>)> {
    let tracer = tracer(spec, frame, slab.legend().codes())?;
    let mut polygons = Polygons::none(&tracer.model);
    let add = |batch| {
        polygons.add(batch, &tracer.model.legend);
        Ok(())
    };
    let open = tracer.trace(slab, top, |closed| encoded(&closed), add)?;
    Ok((polygons, pack(&open)))
}

/// The polygons that end where two slabs meet, and what is open of both together.
pub fn join_slabs(spec: &str, frame: &str, upper: &[u8], lower: &[u8]) -> Result<(Polygons, Vec<u8>)> {
    let (open, closed) = tracer(spec, frame, &[])?.join(unpack(upper)?, unpack(lower)?)?;
    let mut polygons = Polygons::none(&closed.coverage);
    polygons.add(encoded(&closed), &closed.coverage.legend);
    Ok((polygons, pack(&open)))
}
