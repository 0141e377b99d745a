use std::collections::BTreeMap;

use geo::{Area as _, BooleanOps, Contains, LineString, Polygon, Validation, coord};
use ndarray::Array2;

use super::cut::{Contents, Cutter, EXTENT, TilePolygon};
use super::footprint::{Footprint, in_degrees, on_world};
use super::level::{Level, grid_at, world_cells};
use super::sizes::Sizes;
use super::warp::warp;
use super::*;
use crate::io::conversion::to_degrees;
use crate::raster::rect::Rect;
use crate::testing::noisy;
use crate::vector::point::Point;
use crate::{Area, Crs, Length, Map};

fn level_of(map: &Map, zoom: u8, (top, left): (isize, isize)) -> Level {
    let place = Rect { top, left, ..map.grid().bounds() };
    Level { zoom, place, map: map.with_grid(grid_at(zoom, place)) }
}

fn polygons(cutter: &Cutter, tile: [u32; 2]) -> Vec<TilePolygon> {
    match cutter.contents(tile).unwrap() {
        Contents::Uniform(broadbrush_kernels::NODATA) => Vec::new(),
        Contents::Uniform(class) => vec![TilePolygon::whole_tile(class)],
        Contents::Polygons(polygons) => polygons,
    }
}

fn shape(polygon: &TilePolygon) -> Polygon {
    let mut rings = polygon
        .rings
        .iter()
        .map(|ring| ring.iter().map(|&[x, y]| (f64::from(x), f64::from(y))).collect::<LineString>());
    Polygon::new(rings.next().unwrap(), rings.collect())
}

#[test]
fn every_centre_of_a_level_has_the_class_that_lies_there() {
    let utm = ([5e5, 900.0, 200.0, 7e6, 200.0, -900.0], 32633);
    let pacific = ([170.0, 0.2, 0.0, 10.0, 0.0, -0.2], 4326);
    let around_the_pole = ([-3e6, 4e4, 0.0, 3e6, 0.0, -5e4], 3413);
    for (seed, (transform, code)) in (0..).zip([utm, pacific, around_the_pole]) {
        let (codes, map) = noisy(seed, (120, 150), 5);
        let map = map.with_position(transform, Some(Crs::from_epsg(code).unwrap()));
        let conversion = to_degrees(map.grid()).unwrap();
        let footprint = Footprint::of(map.grid(), &conversion.forward).unwrap();
        let zoom = footprint.natural_zoom().round().max(1.0) as u8;
        let finest = warp(&map, &footprint, zoom, &conversion.inverse, |_| {}).unwrap();
        for Level { zoom, place, map: sample } in [finest.halved().unwrap(), finest] {
            let (sample, mut with_data) = (sample.to_array(0).unwrap(), 0);
            let window = place.with_halo(3);
            let at = ndarray::indices(window.shape())
                .into_iter()
                .map(|(y, x)| (y as isize - 3, x as isize - 3))
                .step_by(7);
            let at: Vec<_> = at
                .filter(|&(y, x)| {
                    y + place.top >= 0
                        && (place.width < world_cells(zoom) || (0..place.width as isize).contains(&x))
                })
                .collect();
            let on_globe = |&(y, x): &(isize, isize)| {
                in_degrees(
                    Point::new((x + place.left) as f64, (y + place.top) as f64)
                        * (world_cells(zoom) as f64).recip(),
                )
            };
            let mut places: Vec<_> = at.iter().map(on_globe).collect();
            (conversion.inverse)(&mut places);
            for (&(y, x), place) in at.iter().zip(places) {
                let (column, row) = map.grid().column_and_row(place.x, place.y);
                let near = |(dx, dy): (f64, f64)| {
                    *codes
                        .get(((row + dy).floor() as isize as usize, (column + dx).floor() as isize as usize))
                        .unwrap_or(&0)
                };
                let found = *sample.get((y as usize, x as usize)).unwrap_or(&0);
                assert!(
                    [(-0.05, -0.05), (-0.05, 0.05), (0.05, -0.05), (0.05, 0.05)].map(near).contains(&found),
                    "{code} at zoom {zoom}"
                );
                with_data += usize::from(found != 0);
            }
            assert!(with_data > 200, "{code} at zoom {zoom}");
        }
    }
}

#[test]
fn tiles_are_valid_and_whole_and_meet_their_neighbours() {
    let frame =
        geo::Rect::new(coord! { x: 0.0, y: 0.0 }, coord! { x: f64::from(EXTENT), y: f64::from(EXTENT) })
            .to_polygon();
    for (seed, smooth) in (0..).zip([Smooth::Steps, Smooth::Curves, Smooth::None]) {
        let (codes, _) = noisy(seed, (70, 70), 3);
        let map = Map::from_array(codes.view(), None).unwrap();
        // The map crosses the antimeridian, and tiles have 32 cells a side.
        let cutter = Cutter::new(&level_of(&map, 1, (510, 990)), 5, smooth).unwrap();
        let mut edges = BTreeMap::<_, Vec<_>>::new();
        for [x, y] in [[31, 16], [0, 16], [31, 17], [0, 17]] {
            assert!(cutter.tiles().contains(&[x, y]));
            let polygons = polygons(&cutter, [x, y]);
            let shapes: Vec<_> = polygons.iter().map(shape).collect();
            assert!(shapes.iter().all(|shape| shape.is_valid() && shape.signed_area() > 0.0));
            let area: f64 = shapes.iter().map(|shape| shape.intersection(&frame).unsigned_area()).sum();
            assert!((area / frame.unsigned_area() - 1.0).abs() < 1e-6);
            let class_at = |x: i32, y: i32| {
                let mut holding = shapes
                    .iter()
                    .zip(&polygons)
                    .filter(|(shape, _)| shape.contains(&coord! { x: f64::from(x), y: f64::from(y) }));
                (holding.next().map(|(_, polygon)| polygon.class), holding.count())
            };
            // Just before and after each place where a boundary may cross.
            let along = || (0..32).flat_map(|cell| [cell * 128 + 63, cell * 128 + 65]);
            for side in [0, 1] {
                let at = side as i32 * EXTENT;
                edges
                    .entry(('x', (x + side) % 32, y))
                    .or_default()
                    .push(along().map(|y| class_at(at, y)).collect::<Vec<_>>());
                edges.entry(('y', x, y + side)).or_default().push(along().map(|x| class_at(x, at)).collect());
            }
        }
        assert!(edges.values().flatten().flatten().all(|&(class, others)| class.is_some() && others == 0));
        assert_eq!(edges.values().filter(|sides| sides.len() == 2 && sides[0] == sides[1]).count(), 4);
    }
}

#[test]
fn smoothing_on_the_coarsest_grid_crosses_nothing() {
    for (seed, smooth) in (0..6).zip([Smooth::Steps, Smooth::Curves].into_iter().cycle()) {
        let cutter = Cutter::new(&level_of(&noisy(seed, (60, 60), 2).1, 2, (1000, 1000)), 2, smooth).unwrap();
        let shapes: Vec<_> = cutter
            .tiles()
            .into_iter()
            .flat_map(|tile| polygons(&cutter, tile))
            .map(|own| shape(&own))
            .collect();
        assert!(shapes.len() > 20 && shapes.iter().all(Validation::is_valid));
    }
}

#[test]
fn a_level_weighs_the_ground() {
    let grid = grid_at(0, Rect::new(0..513, 0..512));
    let area = grid.square_metres(512 * grid.weights(grid.bounds()).iter().sum::<u64>()).unwrap();
    let between_the_limits = 510_065_622e6 * 85.05f64.to_radians().sin();
    assert!((area / between_the_limits - 1.0).abs() < 1e-3, "{area}");
    assert!((on_world(Point::new(90.0, 85.051_129)) - Point::new(0.75, 0.0)).length() < 1e-6);
}

#[test]
fn sizes_on_the_ground_count_for_no_less_than_can_be_seen() {
    let map = Map::from_array(Array2::from_elem((3, 3), 1).view(), None).unwrap();
    let min_area = |zoom: u8, given: &str| {
        let level = level_of(&map, zoom, (world_cells(zoom) as isize / 2 - 1, 0));
        let sizes = Sizes::new(&level, zoom, 1.0 / world_cells(12) as f64);
        let parameters = sizes.applied(&level, &Generalize::new(given.parse().unwrap()), &[]).unwrap().1;
        assert_eq!(parameters.svo, Some(Length::Cells(0.6 * (1.0 / 0.28))));
        match parameters.min_area.unwrap() {
            Area::Cells(cells) => format!("{cells:.0} pixels"),
            area => area.to_string(),
        }
    };
    let asked = [(12, "1mm2"), (3, "1mm2"), (12, "5ha"), (10, "5ha"), (11, "400"), (10, "400")];
    let expected = ["13 pixels", "13 pixels", "5ha", "51 pixels", "100 pixels", "51 pixels"];
    assert_eq!(asked.map(|(zoom, given)| min_area(zoom, given)), expected);
}

#[test]
fn zooms_are_a_range_or_one() {
    let parsed = ["0-12", " 7", "9-8", "0-23", "-3", "a"].map(|text| text.parse().ok().map(Zooms::all));
    assert_eq!(parsed, [Some(0..=12), Some(7..=7), None, None, None, None]);
}
