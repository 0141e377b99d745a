use super::*;
use crate::testing::noisy;
use crate::vector::arcs::Arc;
use crate::vectorize;

type Shape = (i64, Vec<Vec<Vec<[i64; 2]>>>);

/// The polygons, with each ring from its least point on, and holes and parts in order.
fn shapes(coverage: &Coverage) -> Vec<Shape> {
    let ring = |ring: Vec<[f64; 2]>| {
        assert_eq!(ring.first(), ring.last());
        let mut ring: Vec<_> = ring[1..].iter().map(|point| point.map(|at| (at * 65536.0) as i64)).collect();
        let least = (0..ring.len()).min_by_key(|&at| ring[at]).unwrap();
        ring.rotate_left(least);
        ring
    };
    let shape = |polygon: crate::Polygon| {
        let mut parts: Vec<Vec<_>> =
            polygon.coordinates().into_iter().map(|rings| rings.into_iter().map(ring).collect()).collect();
        parts.iter_mut().for_each(|rings| rings[1..].sort());
        parts.sort();
        (polygon.class(), parts)
    };
    coverage.polygons().map(shape).collect()
}

fn length(arcs: &Arcs, indexes: impl Iterator<Item = usize>) -> f64 {
    let mut arc = Arc::default();
    let length = |index| {
        arcs.read(index, &mut arc);
        crate::vector::plane::length(&arc.points)
    };
    indexes.map(length).sum()
}

#[test]
fn bands_of_any_height_give_the_polygons_of_the_whole_map() {
    for seed in 0..240 {
        let (codes, mut map) =
            noisy(seed, (1 + seed as usize % 31, 1 + seed as usize * 7 % 37), 1 + seed as i32 % 4);
        if seed % 5 < 2 {
            // Without nodata, and smoother, there are long arcs and islands.
            map = crate::majority(&Map::from_array(codes.view(), None).unwrap(), &crate::Majority::new(3))
                .unwrap()
                .map;
        }
        let connectivity = if seed % 7 < 3 { Connectivity::Eight } else { Connectivity::Four };
        let smooth = [Smooth::None, Smooth::Steps, Smooth::Curves][seed as usize % 3];
        let parameters = Vectorize { smooth, connectivity, min_area: None };
        let whole = vectorize(&map, &parameters).unwrap();
        let mut expected = shapes(&whole);
        expected.sort();
        let sides = |arc: &usize| whole.topology.half_arcs.iter().filter(|half| half.arc() == *arc).count();
        let outer_length = length(&whole.arcs, (0..whole.arcs.len()).filter(|arc| sides(arc) == 1));
        for band_rows in [1, 2, 5, 40] {
            let (tracer, mut found, mut outer) =
                (BandTracer { band_rows, ..BandTracer::new(&map, &parameters) }, Vec::new(), 0.0);
            let add = |Closed { coverage, outer_arcs }| {
                found.extend(shapes(&coverage));
                outer += length(&outer_arcs, 0..outer_arcs.len());
                Ok(())
            };
            assert!(tracer.trace(&map, 0, |closed| closed, add).unwrap().polygons.is_empty());
            found.sort();
            assert!(found == expected, "seed {seed}, bands of {band_rows}");
            assert!((outer - outer_length).abs() < 1e-6, "seed {seed}, bands of {band_rows}");
        }
    }
}
