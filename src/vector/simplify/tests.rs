//! Holds every method to the guarantees, by definitions that compare everything with everything.

use clap::ValueEnum;

use super::*;
use crate::crs::Crs;
use crate::raster::map::Map;
use crate::vector::plane::{clash, covers, signed_area};
use crate::vector::vectorize::{Smooth, Vectorize, vectorize};

fn parameters(method: Method, tolerance: f64) -> Simplify {
    Simplify {
        tolerance: (method != Method::Maximal).then_some(Length::Cells(tolerance)),
        ..Simplify::new(method)
    }
}

fn paths(layer: &Layer) -> Vec<Vec<Point>> {
    layer.paths().map(<[Point]>::to_vec).collect()
}

fn lines_after(layer: &Layer, parameters: &Simplify) -> Vec<Vec<[f64; 2]>> {
    simplify(layer, parameters).unwrap().layer.coordinates().flatten().collect()
}

fn square(west: f64, south: f64, side: f64) -> Vec<[f64; 2]> {
    [[0.0, 0.0], [side, 0.0], [side, side], [0.0, side], [0.0, 0.0]]
        .map(|[x, y]| [west + x, south + y])
        .into()
}

/// Blotches of three classes, with holes of nodata.
fn blotches(rng: &mut fastrand::Rng, side: usize) -> Map {
    let mut codes = ndarray::Array2::from_elem((side, side), 1);
    for _ in 0..3 * side {
        let (class, mut at) = (rng.i32(0..4), [rng.usize(..side), rng.usize(..side)]);
        for _ in 0..rng.usize(1..40) {
            codes[at] = class;
            at = at.map(|along| (along + rng.usize(..3)).saturating_sub(1).min(side - 1));
        }
    }
    Map::from_array(codes.view(), Some(0)).unwrap()
}

/// With stairs, straight runs lose their nodes, as in what gdal_polygonize writes.
fn coverage(rng: &mut fastrand::Rng) -> Layer {
    let smooth = [Smooth::None, Smooth::Steps, Smooth::Curves][rng.usize(..3)];
    let traced = vectorize(&blotches(rng, 14), &Vectorize::new(smooth)).unwrap();
    let corners = |ring: Vec<[f64; 2]>| {
        let is_straight = |at: usize| (0..2).any(|axis| ring[at - 1][axis] == ring[at + 1][axis]);
        let stays =
            |&at: &usize| smooth != Smooth::None || at == 0 || at + 1 == ring.len() || !is_straight(at);
        (0..ring.len()).filter(stays).map(|at| ring[at]).collect()
    };
    Layer::from_polygons(
        traced.polygons().map(|polygon| polygon.coordinates().remove(0).into_iter().map(corners).collect()),
    )
}

fn assert_planar(layer: &Layer) {
    let network = Network::of(layer).unwrap();
    let total: usize = network.paths.iter().map(|path| network.points_of(path).len()).sum();
    assert_eq!(total, layer.paths().map(<[Point]>::len).sum::<usize>(), "it needed noding");
    let links: Vec<_> =
        network.arcs.iter().flat_map(|arc| arc.points.windows(2)).map(|link| [link[0], link[1]]).collect();
    for (index, &a) in links.iter().enumerate() {
        assert!(links[..index].iter().all(|&b| !clash(a, b, |_| true)), "{a:?} meets another");
    }
}

/// The ends of all arcs that have any, as often as they occur.
fn nodes(layer: &Layer) -> Vec<[u64; 2]> {
    let arcs = Network::of(layer).unwrap().arcs;
    let ends = arcs
        .iter()
        .filter(|arc| !arc.is_island)
        .flat_map(|arc| [arc.points[0], arc.points[arc.points.len() - 1]]);
    let mut nodes: Vec<_> = ends.map(|end| [end.x.to_bits(), end.y.to_bits()]).collect();
    nodes.sort_unstable();
    nodes
}

#[test]
fn every_method_keeps_a_coverage_and_the_sides_of_marks() {
    for &method in Method::value_variants() {
        let (mut before, mut after) = (0, 0);
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let layer = coverage(&mut rng);
            // Quarters of cells put some marks on segments and on vertices.
            let mut place = || [rng.u8(0..56), rng.u8(0..56)].map(|quarters| f64::from(quarters) / 4.0);
            let (from, to) = (place(), place());
            let mut marks = Layer::from_points((0..12).map(|_| place()));
            marks.features.extend(Layer::from_lines([vec![from, to]]).features);
            let along = (0..50).map(|step| {
                Point::new(from[0], from[1])
                    + Point::new(to[0] - from[0], to[1] - from[1]) * (f64::from(step) / 64.0)
            });
            let probes: Vec<Point> = marks.paths().flatten().copied().chain(along).collect();
            let grids = (method == Method::LiOpenshaw).then(|| rng.u8(1..4));
            let parameters = Simplify {
                keep_sides: Some(marks),
                grids,
                ..parameters(method, [1.0, 2.0, 3.3, 20.0][rng.usize(..4)])
            };
            let Simplified { layer: result, change, .. } = simplify(&layer, &parameters).unwrap();
            assert_planar(&result);
            assert_eq!(nodes(&result), nodes(&layer), "{method:?} {seed}");
            assert_eq!(result.paths().count(), layer.paths().count());
            for (old, new) in layer.paths().zip(result.paths()) {
                assert!(signed_area(old) * signed_area(new) > 0.0, "{method:?} {seed}");
                assert!(
                    probes.iter().all(|&probe| covers(old, probe) == covers(new, probe)),
                    "{method:?} {seed}"
                );
            }
            (before, after) = (before + change.vertices_before, after + change.vertices_after);
        }
        assert!(after < before * 9 / 10, "{method:?} kept {after} of {before}");
    }
}

#[test]
fn every_method_keeps_tangled_lines_meeting_where_they_did() {
    for &method in Method::value_variants() {
        for seed in 0..40 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let walk = |_| {
                let (mut at, mut heading) = ([rng.f64() * 20.0, rng.f64() * 20.0], rng.f64() * 7.0);
                let step = |_| {
                    heading += 2.0 * rng.f64() - 1.0;
                    at = [at[0] + heading.cos(), at[1] + heading.sin()];
                    at
                };
                (0..40).map(step).collect()
            };
            let layer = Layer::from_lines((0..4).map(walk));
            let result = simplify(&layer, &parameters(method, 3.0)).unwrap().layer;
            assert_planar(&result);
            assert_eq!(nodes(&result), nodes(&layer), "{method:?} {seed}");
            assert!(result.paths().flatten().count() < 160 + nodes(&layer).len() / 2);
        }
    }
}

#[test]
fn the_tolerance_is_that_of_zhus_tables() {
    let rows = [
        ("500", 0.3, "5000", 1.35),
        ("500", 0.45, "50000", 22.275),
        ("500", 0.6, "250000", 149.7),
        ("1000", 0.35, "10000", 3.15),
        ("1000", 0.55, "100000", 54.45),
    ];
    for (source, svo, target, expected) in rows {
        let parameters = Simplify {
            source_scale: source.parse().ok(),
            svo: Some(Length::MapMillimetres(svo)),
            ..Simplify::default()
        };
        let crs = Crs::projected(1.0);
        let found = parameters.tolerance_on(
            Ground::Layer(Some(&crs)),
            target.parse().ok(),
            0.0,
            &mut Findings::default(),
        );
        assert!((found.unwrap() - expected).abs() < 1e-9);
    }
}

#[test]
fn a_cell_becomes_the_mean_of_its_entry_and_exit() {
    let layer = Layer::from_lines([vec![
        [5.0, 2.0],
        [12.0, 2.0],
        [14.0, 9.0],
        [16.0, 1.0],
        [18.0, 6.0],
        [25.0, 6.0],
    ]]);
    let expected = [[[5.0, 2.0], [15.0, 4.0], [25.0, 6.0]]];
    assert_eq!(lines_after(&layer, &parameters(Method::LiOpenshaw, 10.0)), expected);
}

#[test]
fn a_small_part_beyond_a_thin_neck_goes() {
    let line = vec![
        [5.0, 2.0],
        [14.0, 2.0],
        [14.0, 12.0],
        [11.0, 18.0],
        [19.0, 18.0],
        [16.0, 12.0],
        [16.0, 2.0],
        [25.0, 2.0],
    ];
    let expected = [[[5.0, 2.0], [15.0, 2.0], [25.0, 2.0]]];
    assert_eq!(lines_after(&Layer::from_lines([line]), &parameters(Method::LiOpenshaw, 10.0)), expected);
}

#[test]
fn the_selecting_methods_keep_what_their_rules_say() {
    let line = vec![[0.0, 0.0], [4.0, 1.0], [9.0, 9.0], [11.0, 8.0], [18.0, 2.0], [24.0, 1.0], [30.0, 0.0]];
    let kept = |method, tolerance| {
        let result =
            lines_after(&Layer::from_lines([line.clone()]), &parameters(method, tolerance)).remove(0);
        (0..line.len()).filter(|&at| result.contains(&line[at])).collect::<Vec<_>>()
    };
    assert_eq!(kept(Method::DouglasPeucker, 2.5), [0, 2, 4, 6]);
    assert_eq!(kept(Method::Visvalingam, 3.0), [0, 1, 2, 4, 6]);
    assert_eq!(kept(Method::Direct, 10.0), [0, 2, 4, 6]);
    assert_eq!(kept(Method::Indirect, 10.0), [0, 3, 5, 6]);
}

#[test]
fn twin_lines_stay_apart_and_rings_stay_rings() {
    let bow = |height: f64| vec![[0.0, 0.0], [1.0, height], [2.0, height], [3.0, 0.0]];
    let lines = lines_after(
        &Layer::from_lines([bow(1.0), bow(2.0), square(5.0, 0.0, 1.0)]),
        &Simplify::new(Method::Maximal),
    );
    assert_eq!(lines.iter().map(Vec::len).collect::<Vec<_>>(), [2, 3, 4]);
}

#[test]
fn a_fitted_curve_follows_a_noisy_arch() {
    let arch = |x: f64| x * (100.0 - x) / 100.0;
    let noisy =
        (0..=100u8).map(|x| [f64::from(x), arch(x.into()) + [0.0, 0.6, 0.0, -0.6][usize::from(x % 4)]]);
    let parameters = Simplify { fit: vec![FitRule::Distance], ..parameters(Method::CurveFit, 2.0) };
    let curve = lines_after(&Layer::from_lines([noisy.collect()]), &parameters).remove(0);
    assert!(
        (5..15).contains(&curve.len()) && curve.iter().all(|&[x, y]| (y - arch(x)).abs() < 0.1),
        "{curve:?}"
    );
}

#[test]
fn a_small_bend_goes_unless_it_holds_a_mark_and_then_it_grows() {
    let line =
        vec![[0.0, 0.0], [20.0, 0.0], [21.0, 2.0], [22.0, 0.0], [40.0, 0.0], [50.0, 30.0], [60.0, 0.0]];
    let (layer, mut parameters) = (Layer::from_lines([line]), parameters(Method::Bends, 4.0));
    let heights = |parameters: &Simplify| {
        lines_after(&layer, parameters)
            .remove(0)
            .iter()
            .map(|at| at[1])
            .filter(|&y| y != 0.0)
            .collect::<Vec<_>>()
    };
    assert_eq!(heights(&parameters), [30.0]);
    parameters.keep_sides = Some(Layer::from_points([[21.0, 1.0]]));
    assert_eq!(heights(&parameters), [4.0, 30.0]);
}

#[test]
fn small_islands_go_only_when_asked_and_when_they_hold_no_mark() {
    let islands = [square(10.0, 10.0, 1.0), square(30.0, 30.0, 1.0)];
    let sea = [vec![square(0.0, 0.0, 50.0)], islands.to_vec()].concat();
    let layer = Layer::from_polygons([sea].into_iter().chain(islands.map(|island| vec![island])));
    let rings = |parameters: &Simplify| {
        simplify(&layer, parameters).unwrap().layer.coordinates().map(|rings| rings.len()).collect::<Vec<_>>()
    };
    let keeping = Simplify {
        keep_sides: Some(Layer::from_points([[30.5, 30.5]])),
        ..parameters(Method::LiOpenshaw, 5.0)
    };
    assert_eq!(rings(&keeping), [3, 1, 1]);
    assert_eq!(rings(&Simplify { drop_small: true, ..keeping }), [2, 1]);
}

#[test]
fn degrees_are_measured_on_the_ground() {
    // At 60° north, 0.01° is 558 m eastward and 1114 m northward.
    let bumps = [vec![[0.0, 59.9], [0.01, 60.0], [0.0, 60.1]], vec![[1.0, 60.0], [1.1, 60.01], [1.2, 60.0]]];
    let parameters =
        Simplify { tolerance: Some(Length::Metres(800.0)), ..Simplify::new(Method::DouglasPeucker) };
    let result = simplify(&Layer::from_lines(bumps).with_crs(Crs::degrees()), &parameters).unwrap();
    assert_eq!(paths(&result.layer).iter().map(Vec::len).collect::<Vec<_>>(), [2, 3]);
    assert_eq!(result.change.greatest_displacement.round(), 558.0);
}

#[test]
fn overlaps_and_invalid_polygons_are_refused_by_feature_and_place() {
    let bow_tie = vec![[0.0, 0.0], [2.0, 2.0], [2.0, 0.0], [0.0, 2.0], [0.0, 0.0]];
    let diamond = vec![[2.0, 0.0], [4.0, 2.0], [2.0, 4.0], [0.0, 2.0], [2.0, 0.0]];
    let big = || vec![square(0.0, 0.0, 4.0)];
    let cases = [
        (vec![big(), vec![square(3.0, 3.0, 4.0)]], "features 0 and 1 overlap at (4, 3)"),
        (vec![big(), vec![square(1.0, 1.0, 1.0)]], "features 0 and 1 overlap at (2, 2)"),
        (vec![big(), big()], "features 0 and 1 overlap at (0, 0)"),
        (vec![big(), vec![diamond]], "features 0 and 1 overlap"),
        (vec![vec![bow_tie]], "feature 0 is invalid at (1, 1)"),
        (vec![vec![square(0.0, 0.0, 4.0), square(6.0, 0.0, 1.0)]], "feature 0 is invalid at (7, 1)"),
        (
            vec![big(), vec![vec![[9.0, 9.0], [8.0, 8.0], [9.0, 9.0]]]],
            "feature 1 has a ring without area at (9, 9)",
        ),
    ];
    for (polygons, message) in cases {
        let error = simplify(&Layer::from_polygons(polygons), &Simplify::new(Method::Maximal))
            .unwrap_err()
            .to_string();
        assert!(error.starts_with(message), "{error}");
    }
}

#[cfg(feature = "io")]
#[test]
fn traced_polygons_keep_their_minimum_and_classes_their_areas() {
    use super::traced::{Limits, simplify_coverage};
    use crate::raster::min_areas::MinAreas;
    use crate::vector::coverage::Coverage;

    let areas = |coverage: &Coverage| {
        coverage
            .polygons()
            .map(|polygon| polygon.weight(&coverage.measure, &mut Vec::new()))
            .collect::<Vec<_>>()
    };
    for &method in Method::value_variants() {
        for seed in 0..10 {
            let (map, mut findings) =
                (blotches(&mut fastrand::Rng::with_seed(seed), 30), Findings::default());
            let mut coverage = vectorize(&map, &Vectorize::new(Smooth::None)).unwrap();
            let before = areas(&coverage);
            let total = |code| {
                coverage
                    .polygons()
                    .zip(&before)
                    .filter(|(polygon, _)| polygon.class() == code)
                    .map(|(_, area)| area)
                    .sum::<f64>()
            };
            let limits = Limits {
                min_areas: MinAreas::resolve(&map, Some(crate::Area::Cells(6.0)), &mut findings).ok(),
                class_areas: (1..4).map(|code| (code, 0.99 * total(code)..=1.01 * total(code))).collect(),
            };
            let change =
                simplify_coverage(&mut coverage, &parameters(method, 3.0), None, &limits, &mut findings)
                    .unwrap();
            assert!(change.vertices_after < change.vertices_before, "{method:?}");
            assert!(
                change.classes.iter().all(|class| (class.area_after / class.area_before - 1.0).abs() <= 0.01)
            );
            assert!(
                areas(&coverage).iter().zip(&before).all(|(after, before)| *after >= before.min(6.0)),
                "{method:?} {seed}"
            );
            assert_planar(&Layer::from_polygons(
                coverage.polygons().map(|polygon| polygon.coordinates().remove(0)),
            ));
        }
    }
}
