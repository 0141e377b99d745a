//! Polygons as well-known binary.

use super::rtree::Extent;
use crate::vector::coverage::Coverage;
use crate::vector::point::Point;

pub(super) const LITTLE_ENDIAN: u8 = 1;
const POLYGON: u32 = 3;
const MULTIPOLYGON: u32 = 6;

pub(super) struct Encoded {
    pub wkb: Vec<u8>,
    pub extent: Extent,
    pub area_m2: Option<f64>,
}

/// The polygon at `index` in map coordinates, with its area. `points` is scratch space.
pub(super) fn encode(
    coverage: &Coverage,
    index: usize,
    clockwise_shells: bool,
    points: &mut Vec<Point>,
) -> Encoded {
    let (mut wkb, mut extent, mut weight) = (Vec::new(), Extent::EMPTY, 0.0);
    let parts = coverage.polygon(index).parts();
    if coverage.is_multipart {
        put_header(MULTIPOLYGON, parts.len(), &mut wkb);
    }
    for rings in parts {
        put_header(POLYGON, rings.len(), &mut wkb);
        for ring in rings.clone() {
            coverage.read_ring(ring, points);
            weight += coverage.measure.ring(points);
            coverage.place_ring(points);
            if ring == rings.start {
                extent = extent.with(Extent::around(points));
            }
            if clockwise_shells {
                points.reverse();
            }
            wkb.extend((points.len() as u32).to_le_bytes());
            let start = wkb.len();
            wkb.resize(start + 16 * points.len(), 0);
            for (pair, point) in
                wkb[start..].as_chunks_mut::<8>().0.as_chunks_mut().0.iter_mut().zip(&*points)
            {
                *pair = [point.x.to_le_bytes(), point.y.to_le_bytes()];
            }
        }
    }
    Encoded { wkb, extent, area_m2: coverage.square_metres(weight) }
}

fn put_header(kind: u32, count: usize, wkb: &mut Vec<u8>) {
    wkb.push(LITTLE_ENDIAN);
    wkb.extend(kind.to_le_bytes());
    wkb.extend((count as u32).to_le_bytes());
}
