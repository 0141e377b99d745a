use super::*;
use crate::testing::noisy;
use crate::vector::layer::{Field, FieldKind, Geometry, Value};
use crate::vector::network::Network;
use crate::vector::plane::{covers, distance_to_path, signed_area};
use crate::{Crs, Smooth, Vectorize, vectorize};

type Rings = Vec<Vec<[f64; 2]>>;

/// A layer in metres whose features have a class, which is also their cell, and a label.
fn layer(polygons: Vec<(Cell, i64, Rings)>) -> Layer {
    let mut layer = Layer::from_polygons(polygons.iter().map(|(_, _, rings)| rings.clone()));
    let field = |name: &str| Field { name: name.into(), kind: FieldKind::Integer, width: 0, precision: 0 };
    layer.fields = vec![field("class"), field("label")];
    for (feature, (class, label, _)) in layer.features.iter_mut().zip(polygons) {
        feature.values = vec![Value::Integer(class.into()), Value::Integer(label)];
    }
    layer.with_crs(Crs::projected(1.0))
}

fn numbers(layer: &Layer, field: usize) -> Vec<i64> {
    let number = |value: &Value| if let Value::Integer(number) = value { *number } else { unreachable!() };
    layer.features.iter().map(|feature| number(&feature.values[field])).collect()
}

fn run(step: &str, layer: &Layer, local: Local) -> Localized {
    format!("step = [{step}]").parse::<Recipe>().unwrap().apply_local(layer, &local).unwrap()
}

fn square(x: f64, y: f64, side: f64) -> Vec<[f64; 2]> {
    vec![[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
}

fn parts(layer: &Layer) -> impl Iterator<Item = (usize, &Vec<Vec<Point>>)> {
    layer.features.iter().enumerate().flat_map(|(index, feature)| match &feature.geometry {
        Geometry::Polygons(parts) => parts.iter().map(move |rings| (index, rings)),
        _ => unreachable!(),
    })
}

fn area(rings: &[Vec<Point>]) -> f64 {
    signed_area(&rings[0]).abs() - rings[1..].iter().map(|hole| signed_area(hole).abs()).sum::<f64>()
}

fn label_at(layer: &Layer, at: Point) -> Option<i64> {
    let holds = |rings: &[Vec<Point>]| rings.iter().filter(|ring| covers(ring, at)).count() == 1;
    parts(layer).find(|(_, rings)| holds(rings)).map(|(index, _)| numbers(layer, 1)[index])
}

/// A sea with islands of 100 m, 30 m and half a metre. The first two are 20 m apart.
fn islands(labels: [i64; 3]) -> Layer {
    let islands = [square(100.0, 100.0, 100.0), square(220.0, 130.0, 30.0), square(700.0, 700.0, 0.5)];
    let sea = [square(0.0, 0.0, 1000.0)].into_iter().chain(islands.clone()).collect();
    let land = labels.into_iter().zip(islands).map(|(label, ring)| (1, label, vec![ring]));
    layer([(0, 0, sea)].into_iter().chain(land).collect())
}

const SIEVE: &str = "{ op = 'sieve', min-area = '0.5ha' }";

#[test]
fn a_sieve_removes_islands_of_any_size_and_leaves_the_rest_as_it_was() {
    let before = islands([1, 2, 3]);
    let Localized { layer: after, indexes, findings, .. } = run(SIEVE, &before, Local::default());
    let rings: Vec<_> = after.coordinates().collect();
    let island = square(100.0, 100.0, 100.0);
    assert_eq!(rings, [vec![square(0.0, 0.0, 1000.0), island.clone()], vec![island]]);
    assert!(findings.all_met() && indexes == [0, 1]);
}

#[test]
fn a_shore_that_the_rim_of_a_window_grazes_stays() {
    // It is long enough to run out of the window.
    let shore: Vec<_> = (0..=200).map(|step| [f64::from(step % 2 * 3), f64::from(step) * 50.0]).collect();
    let side = |x: f64| [&shore[..], &[[x, 1e4], [x, 0.0], shore[0]]].concat();
    for gap in 0..48 {
        let islet = square(f64::from(gap / 2) + 4.0, 5003.0, 40.0);
        let mut polygons = vec![(1, 1, vec![side(-900.0)]), (0, 0, vec![side(900.0), islet.clone()])];
        polygons.rotate_left(gap as usize % 2);
        let expected =
            layer(polygons.iter().map(|(c, label, rings)| (*c, *label, rings[..1].to_vec())).collect());
        polygons.push((1, 2, vec![islet]));
        let after = run(SIEVE, &layer(polygons), Local::default()).layer;
        assert_eq!(
            after.coordinates().collect::<Vec<_>>(),
            expected.coordinates().collect::<Vec<_>>(),
            "{gap}"
        );
    }
}

#[test]
fn matching_boundaries_are_noded_even_if_nothing_changes() {
    let before = layer(vec![(1, 1, vec![square(0.0, 0.0, 200.0)]), (2, 2, vec![square(200.0, 0.0, 100.0)])]);
    let after = run(SIEVE, &before, Local::default()).layer;
    let noded = [[0.0, 0.0], [200.0, 0.0], [200.0, 100.0], [200.0, 200.0], [0.0, 200.0], [0.0, 0.0]];
    let ring = after.coordinates().next().unwrap().remove(0);
    assert!(ring.len() == noded.len() && noded.iter().all(|vertex| ring.contains(vertex)), "{ring:?}");
    assert_eq!(after.features[1], before.features[1]);
}

#[test]
fn only_chosen_features_and_those_in_the_window_go() {
    let before = islands([1, 2, 3]);
    let labels = |local| numbers(&run(SIEVE, &before, local).layer, 1);
    assert_eq!(labels(Local { features: Some(vec![1, 3]), ..Local::default() }), [0, 1, 2]);
    let window = Some("0,0,500,500".parse().unwrap());
    assert_eq!(labels(Local { window, ..Local::default() }), [0, 1, 3]);
}

#[test]
fn an_island_goes_only_if_the_ground_around_it_has_a_class() {
    let before = layer(vec![(1, 1, vec![square(0.0, 0.0, 100.0)]), (1, 2, vec![square(120.0, 0.0, 30.0)])]);
    assert_eq!(run(SIEVE, &before, Local::default()).layer, before);
    assert_eq!(
        numbers(&run(SIEVE, &before, Local { background: Some(0), ..Local::default() }).layer, 1),
        [1]
    );
}

#[test]
fn joined_features_become_one_only_if_their_attributes_agree() {
    for (labels, expected) in [([1, 1, 3], &[0, 1, 3][..]), ([1, 2, 3], &[0, 1, 2, 3])] {
        let after =
            run("{ op = 'amalgamate', class = 1, distance = '40m' }", &islands(labels), Local::default())
                .layer;
        assert_eq!(numbers(&after, 1), expected);
        assert_ne!(label_at(&after, Point::new(210.0, 145.0)), Some(0));
    }
}

#[test]
fn random_coverages_stay_valid_and_change_only_in_the_window() {
    let steps = [
        ("{ op = 'sieve', min-area = '600m2' }", None),
        ("{ op = 'sieve', min-area = '600m2', into = 'nearest' }", Some(3.0)),
        ("{ op = 'grow-shrink', class = 1, distance = '12m' }", None),
        ("{ op = 'shrink', class = 2, distance = '8m' }", None),
        ("{ op = 'amalgamate', class = 1, distance = '25m' }", None),
        ("{ op = 'majority', size = 5 }", Some(5.0)),
        ("{ op = 'majority' }, { op = 'sieve', min-area = 8 }", Some(10.0)),
    ];
    for seed in 0..42 {
        let map = noisy(seed, (24, 24), 4).1.with_position([0.0, 10.0, 0.0, 240.0, 0.0, -10.0], None);
        let smooth = [Smooth::None, Smooth::Steps, Smooth::Curves][seed as usize % 3];
        let coverage = vectorize(&map, &Vectorize::new(smooth)).unwrap();
        let polygons = coverage.polygons().zip(0..);
        let before =
            layer(polygons.map(|(p, label)| (p.class() as Cell, label, p.coordinates().remove(0))).collect());
        let window = (seed % 2 == 0).then(|| "0,0,130,240".parse().unwrap());
        let (step, cell_size) = steps[seed as usize % steps.len()];
        let after = run(
            step,
            &before,
            Local { window, cell_size: cell_size.map(Length::Metres), ..Local::default() },
        )
        .layer;

        assert!(window.is_some() || after != before, "{seed}");
        let vertices = |layer: &Layer| layer.paths().map(<[_]>::len).sum::<usize>();
        let noded = Network::of(&after).unwrap_or_else(|error| panic!("{seed}: {error}")).to_layer(&after);
        assert_eq!(vertices(&noded), vertices(&after), "{seed}");
        let total = |layer| parts(layer).map(|(_, rings)| area(rings)).sum::<f64>();
        assert!((total(&after) - total(&before)).abs() < 1e-6, "{seed}");
        let pairs = numbers(&after, 0).into_iter().zip(numbers(&after, 1));
        assert!(pairs.into_iter().all(|(class, label)| numbers(&before, 0)[label as usize] == class));

        let beyond = |layer: &Layer| {
            let points = layer.paths().flatten().filter(|point| window.is_some() && point.x > 160.0);
            points
                .map(|point| [point.x.to_bits(), point.y.to_bits()])
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert_eq!(beyond(&after), beyond(&before), "{seed}");
        if seed % 14 == 7 {
            for (index, rings) in parts(&before).filter(|(_, rings)| area(rings) >= 600.0) {
                let probes =
                    (0..576).map(|i| Point::new(f64::from(i % 24) + 0.41, f64::from(i / 24) + 0.57) * 10.0);
                let inside = probes.filter(|&at| rings.iter().filter(|ring| covers(ring, at)).count() == 1);
                assert!(inside.into_iter().all(|at| label_at(&after, at) == Some(index as i64)), "{seed}");
            }
        }
    }
}

#[test]
fn a_grown_outline_lies_at_its_distance() {
    let before = islands([1, 2, 3]);
    let local = Local { features: Some(vec![2]), ..Local::default() };
    let after = run("{ op = 'grow', class = 1, distance = '6m' }", &before, local).layer;
    let ring =
        |layer: &Layer, feature: usize| layer.features[feature].geometry.paths().next().unwrap().to_vec();
    assert!(ring(&after, 2).iter().all(|&at| (distance_to_path(at, &ring(&before, 2)) - 6.0).abs() < 1.0));
    assert_eq!([&after.features[1], &after.features[3]], [&before.features[1], &before.features[3]]);
}
