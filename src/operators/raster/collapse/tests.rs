use ndarray::{Array2, s};

use super::*;
use crate::testing::{cells_of, drawn, noisy, patches_of, picture};
use crate::vector::layer::{Layer, Value};
use crate::vector::network::Network;
use crate::vector::plane::{distance_to_path, length};
use crate::vector::point::Point;
use crate::{Area, Crs, Generalize, Percent, generalize_with_lines};

/// On cells of 1 m, whose coordinates are columns and negative rows.
fn placed(codes: &Array2<i32>) -> Map {
    Map::from_array(codes.view(), Some(0))
        .unwrap()
        .with_position([0.0, 1.0, 0.0, 0.0, 0.0, -1.0], Some(Crs::projected(1.0)))
}

fn lines_of(codes: &Array2<i32>, width: f64, bridge: Option<f64>) -> Collapsed {
    let parameters =
        Collapse { bridge: bridge.map(Length::Cells), ..Collapse::new([8, 9], Length::Cells(width)) };
    collapse_with_lines(&placed(codes), &parameters).unwrap()
}

fn field(layer: &Layer, name: &str) -> Vec<f64> {
    let number = |value: &Value| match *value {
        Value::Integer(number) => number as f64,
        Value::Real(number) => number,
        _ => panic!("{value:?}"),
    };
    layer.features.iter().map(|feature| number(&feature.values[layer.field_index(name).unwrap()])).collect()
}

/// Class 9 within `half_width` of `paths`, on class 1.
fn roads(shape: (usize, usize), paths: &[Vec<Point>], half_width: f64) -> Array2<i32> {
    Array2::from_shape_fn(shape, |(y, x)| {
        let centre = Point::new(x as f64 + 0.5, -(y as f64) - 0.5);
        if paths.iter().any(|path| distance_to_path(centre, path) < half_width) { 9 } else { 1 }
    })
}

fn segment(from: (f64, f64), to: (f64, f64)) -> Vec<Point> {
    vec![Point::new(from.0, -from.1), Point::new(to.0, -to.1)]
}

#[test]
fn a_road_is_split_along_its_middle_and_protected_ground_takes_nothing() {
    let map = drawn("11992299993 11992299993 11992299993 11992299993");
    let parameters = Collapse::new(9, Length::Cells(3.0));
    assert!(picture(collapse(&map, &parameters)).starts_with("11122299993"));
    assert!(picture(collapse(&map.with_protected(&2.into()), &parameters)).starts_with("11112299993"));
}

#[test]
fn crossing_roads_are_two_strokes_on_one_junction_at_any_angle() {
    for (degrees, half_width) in [(0.0, 0.6), (0.0, 2.0), (17.0, 1.5), (30.0, 1.0), (45.0, 2.5f64)] {
        let (sin, cos) = f64::to_radians(degrees).sin_cos();
        let through =
            |x: f64, y: f64| segment((50.2 - 90.0 * x, 50.3 - 90.0 * y), (50.2 + 90.0 * x, 50.3 + 90.0 * y));
        let paths = [through(cos, sin), through(-sin, cos)];
        let codes = roads((100, 100), &paths, half_width);
        let Collapsed { lines, classes, .. } = lines_of(&codes, 9.0, None);
        assert_eq!(field(&lines, "stroke"), [1.0, 1.0, 2.0, 2.0], "at {degrees}");
        let off =
            |&point: &Point| paths.iter().map(|path| distance_to_path(point, path)).fold(f64::MAX, f64::min);
        // In a corner of the map, the frame cuts both sides of a road.
        let limit =
            |point: &Point| if point.x.min(100.0 - point.x) < 5.0 { half_width.max(1.0) } else { 1.0 };
        assert!(lines.paths().flatten().all(|point| off(point) < limit(point)), "at {degrees}: {lines:?}");
        let area: f64 =
            lines.paths().zip(field(&lines, "width_m")).map(|(path, width)| length(path) * width).sum();
        assert!(
            (area - classes[0].area_before).abs() < 1e-6 && classes[0].in_lines_dropped == 0.0,
            "at {degrees}"
        );
    }
}

#[test]
fn bumps_and_holes_make_neither_spurs_nor_loops() {
    let mut codes = roads((30, 200), &[segment((-9.0, 15.0), (209.0, 15.0))], 2.0);
    for x in (10..190).step_by(17) {
        codes.slice_mut(s![10..13, x]).fill(9);
        codes.slice_mut(s![14..16, x + 6..x + 9]).fill(1);
    }
    assert_eq!(lines_of(&codes, 7.0, None).lines.features.len(), 1);
}

#[test]
fn a_river_ends_on_the_shore_of_its_lake_across_the_seams_of_blocks() {
    let mut codes = roads((60, 1200), &[segment((-9.0, 30.0), (1150.0, 30.0))], 1.0);
    codes.slice_mut(s![10..50, 1130..1170]).fill(9);
    let collapsed = lines_of(&codes, 5.0, None);
    assert_eq!(
        collapsed.lines.coordinates().flatten().collect::<Vec<_>>(),
        [[[0.0, -30.0], [1130.0, -30.0]]]
    );
    assert_eq!((collapsed.classes[0].in_patches, collapsed.classes[0].in_lines_kept), (1600.0, 2260.0));
}

#[test]
fn only_gaps_along_a_line_are_bridged() {
    // A road that changes its class and is broken, a lane that stops short of it, and a track beside it.
    let mut codes = Array2::from_elem((60, 150), 1);
    codes.row_mut(20).assign(
        &(0..150)
            .map(|x| if x % 30 >= 25 && x < 140 { 1 } else { 8 + x / 100 })
            .collect::<ndarray::Array1<_>>(),
    );
    codes.slice_mut(s![23.., 40]).fill(9);
    codes.slice_mut(s![16, 88..110]).fill(9);
    let strokes = |bridge| field(&lines_of(&codes, 3.0, bridge).lines, "stroke");
    assert_eq!(strokes(None).len(), 7);
    assert_eq!(strokes(Some(3.0)).len(), 7);
    assert_eq!(strokes(Some(6.0)), [1.0, 1.0, 2.0, 3.0]);
}

#[test]
fn on_any_map_the_lines_are_noded_and_the_account_adds_up() {
    for seed in 0..24 {
        let (codes, _) = noisy(seed, (1 + seed as usize * 13 % 70, 1 + seed as usize * 29 % 90), 9);
        let codes = codes.mapv(|code| if code > 9 - seed as i32 % 7 { 9 } else { code });
        let Collapsed { map, lines, classes, .. } =
            lines_of(&codes, 2.0 + (seed % 5) as f64, (seed % 2 == 0).then_some(6.0));
        assert_eq!(Network::of(&lines).unwrap().arcs.len(), lines.features.len(), "seed {seed}");
        let count = |codes: &Array2<i32>| codes.iter().filter(|&&code| code >= 8).count() as f64;
        let sum = |part: fn(&CollapsedClass) -> f64| classes.iter().map(part).sum::<f64>();
        assert_eq!(
            sum(|class| class.in_patches + class.in_lines_kept + class.in_lines_dropped),
            count(&codes)
        );
        assert_eq!(sum(|class| class.in_patches), count(&map.to_array(0).unwrap()));
        let area: f64 =
            lines.paths().zip(field(&lines, "width_m")).map(|(path, width)| length(path) * width).sum();
        assert!((area - sum(|class| class.in_lines_kept)).abs() <= 0.01 * area + 1e-6, "seed {seed}");
    }
}

#[test]
fn a_width_on_the_ground_holds_for_oblong_cells() {
    let mut codes = Array2::from_elem((30, 30), 1);
    codes.slice_mut(s![3..6, ..20]).fill(9);
    codes.slice_mut(s![12.., 24..27]).fill(9);
    let map = placed(&codes).with_position([0.0, 1.0, 0.0, 0.0, 0.0, -3.0], Some(Crs::projected(1.0)));
    let after = cells_of(collapse(&map, &Collapse::new(9, Length::Metres(6.0))));
    assert_eq!((after[(4, 10)], after[(20, 25)]), (9, 1));
}

/// Fields between roads of class 9, with a driveway, and a town in which class 9 is speckled with class 7.
fn county() -> Array2<i32> {
    let mut rng = fastrand::Rng::with_seed(1);
    Array2::from_shape_fn((300, 300), |(y, x)| match (y % 60, x % 60) {
        _ if (130..170).contains(&y) && (130..170).contains(&x) => {
            if rng.f64() < 0.7 {
                9
            } else {
                7
            }
        }
        (30, _) | (_, 30) if rng.f64() < 0.93 => 9,
        (50, 31..38) => 9,
        _ => 1 + ((y + 30) / 60 + (x + 30) / 60 * 2) as i32 % 3,
    })
}

#[test]
fn generalizing_gives_fields_under_a_grid_of_roads_and_keeps_the_town() {
    let (codes, parameters) =
        (county(), Generalize { min_support: Some(Percent(25.0)), ..Generalize::new(Area::Cells(150.0)) });
    let Collapsed { map, lines, classes, findings } =
        generalize_with_lines(&placed(&codes), &parameters).unwrap();
    assert!(
        findings.all_met() && findings.notes.iter().any(|note| note.contains("mostly lines: 9 (")),
        "{findings:?}"
    );
    // Two roads end at the town, on both its sides.
    assert_eq!(field(&lines, "stroke").into_iter().fold(0.0, f64::max), 12.0);
    assert!((classes[0].length / 2920.0 - 1.0).abs() < 0.02, "{classes:?}");
    let after = map.to_array(0).unwrap();
    assert!(after.slice(s![134..166, 134..166]).iter().all(|&code| code >= 7));
    assert!(after.iter().filter(|&&code| code >= 7).count().abs_diff(1600) < 100);
    for patch in patches_of(&after, false) {
        assert!(
            patch.len() >= 150
                && 4 * patch.iter().filter(|&&at| codes[at] == after[at]).count() >= patch.len()
        );
    }
}

#[test]
fn support_is_that_in_the_input_and_not_in_the_collapsed_map() {
    // Class 2 lies in a comb of roads, and gets all their ground.
    let code = |(y, x): (usize, usize)| match (20..60).contains(&y) && (20..80).contains(&x) {
        true => {
            if x % 3 == 0 {
                9
            } else {
                2
            }
        }
        false => 1,
    };
    let codes = Array2::from_shape_fn((80, 100), code);
    let map = placed(&codes).with_class(9, |class| class.linear = true);
    let parameters = Generalize { min_support: Some(Percent(80.0)), ..Generalize::new(Area::Cells(100.0)) };
    let after = generalize_with_lines(&map, &parameters).unwrap().map.to_array(0).unwrap();
    for patch in patches_of(&after, false) {
        assert!(5 * patch.iter().filter(|&&at| codes[at] == after[at]).count() >= 4 * patch.len());
    }
}

#[test]
fn without_a_class_of_lines_a_warning_says_so() {
    let codes = Array2::from_shape_fn((50, 50), |(_, x)| 1 + i32::from(x > 20));
    let made = generalize_with_lines(&placed(&codes), &Generalize::new(Area::Cells(30.0))).unwrap();
    assert!(
        made.lines.features.is_empty() && made.findings.warnings[0].starts_with("no class is mostly lines")
    );
}
