use ndarray::{Array2, s};

use super::outlines::Outlines;
use super::*;
use crate::testing::{drawn, patches_of};
use crate::{Crs, Generalize, Percent, Smooth, generalize};

/// Fields of `classes` that are redrawn here and there at each date, under noise. 0 is nodata at every date.
fn years(seed: u64, shape: (usize, usize), dates: usize, classes: i32) -> Vec<Array2<i32>> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let (mut ground, noise) = (Array2::from_elem(shape, 1), 0.02 + 0.1 * rng.f64());
    let holes =
        Array2::from_shape_fn(shape, |(y, x)| rng.f64() < 0.02 || (y == 4 && x <= 4) || (x == 4 && y <= 4));
    let date = |_| {
        for _ in 0..shape.0 * shape.1 / 200 {
            let (y, x) = (rng.usize(..shape.0), rng.usize(..shape.1));
            let (bottom, right) = ((y + rng.usize(1..14)).min(shape.0), (x + rng.usize(1..14)).min(shape.1));
            ground.slice_mut(s![y..bottom, x..right]).fill(rng.i32(1..=classes));
        }
        let cell = |at| if rng.f64() < noise { rng.i32(1..=classes) } else { ground[at] };
        Array2::from_shape_fn(shape, cell) * holes.mapv(|is_hole| i32::from(!is_hole))
    };
    (0..dates).map(date).collect()
}

fn maps(dates: &[Array2<i32>]) -> Vec<Map> {
    let place = |map: Map| map.with_position([0.0, 1.0, 0.0, 0.0, 0.0, -1.0], Some(Crs::projected(1.0)));
    dates.iter().map(|codes| place(Map::from_array(codes.view(), Some(0)).unwrap())).collect()
}

fn arrays(made: &Dates) -> Vec<Array2<i32>> {
    made.maps.iter().map(|map| map.to_array(0).unwrap()).collect()
}

fn differences(a: &Array2<i32>, b: &Array2<i32>) -> Array2<i32> {
    ndarray::Zip::from(a).and(b).map_collect(|a, b| i32::from(a != b))
}

#[test]
fn the_guarantees_hold_and_the_summary_is_true() {
    for seed in 0..12 {
        let (min_area, min_change) = [(9, 9), (25, 25), (20, 6), (8, 30)][seed as usize % 4];
        let before = years(seed, (50, 270), 2 + seed as usize % 6, 2 + seed as i32 % 5);
        let parameters = Series {
            min_change: Some(Area::Cells(min_change as f64)),
            ..Series::new(Area::Cells(min_area as f64))
        };
        let made = series(&maps(&before), &parameters).unwrap();
        let after = arrays(&made);
        let islands = patches_of(&before[0].mapv(i32::signum), false);
        for date in &after {
            assert_eq!(date.mapv(i32::signum), before[0].mapv(i32::signum));
            for patch in patches_of(date, false).into_iter().filter(|patch| patch.len() < min_area) {
                assert!(
                    islands.iter().any(|island| island.len() == patch.len() && island.contains(&patch[0])),
                    "seed {seed}"
                );
            }
        }
        let (mut shown, mut invented) = (0, 0);
        for (was, now) in before.windows(2).zip(after.windows(2)) {
            for change in patches_of(&differences(&now[0], &now[1]), false) {
                let real = change.iter().filter(|&&at| was[0][at] != was[1][at]).count();
                assert!(change.len() >= min_change && 2 * real >= change.len(), "seed {seed}");
                (shown, invented) = (shown + change.len(), invented + change.len() - real);
            }
        }
        let invented = 100.0 * invented as f64 / shown as f64;
        assert!(
            invented <= 15.0 && (made.change.invented_pct.unwrap() - invented).abs() < 1e-9,
            "seed {seed}"
        );
        assert!(made.findings.all_met(), "seed {seed}: {:?}", made.findings.constraints);
    }
}

#[test]
fn dates_without_change_are_what_generalize_makes_of_one() {
    let date = years(3, (90, 90), 4, 4).remove(3);
    let (dates, area) = (maps(&[date.clone(), date]), Area::Cells(20.0));
    let parameters = Generalize { min_support: Some(Percent(25.0)), ..Generalize::new(area) };
    let alone = generalize(&dates[0], &parameters).unwrap().map.to_array(0).unwrap();
    assert_eq!(arrays(&series(&dates, &Series::new(area)).unwrap()), [alone.clone(), alone]);
}

#[test]
fn more_histories_than_a_map_has_classes_are_no_obstacle() {
    let mut rng = fastrand::Rng::with_seed(1);
    let dates: Vec<_> =
        (0..3).map(|_| Array2::from_shape_simple_fn((256, 257), || rng.i32(1..3000))).collect();
    let made = series(&maps(&dates), &Series::new(Area::Cells(1.0))).unwrap();
    assert!(made.findings.all_met() && made.change.kept_pct > Some(99.0), "{:?}", made.findings);
}

fn run(dates: &[&str], edit: impl Fn(&mut Series)) -> Vec<String> {
    let mut parameters = Series::new(Area::Cells(3.0));
    edit(&mut parameters);
    let dates: Vec<_> = dates.iter().map(|date| drawn(date).with_protected(&9.into())).collect();
    let digit = |&code: &i32| if code == 0 { '.' } else { char::from_digit(code as u32, 10).unwrap() };
    arrays(&series(&dates, &parameters).unwrap())
        .iter()
        .map(|date| date.iter().map(digit).collect())
        .collect()
}

#[test]
fn a_cloud_is_no_change_and_cuts_no_patch() {
    let dates = ["1112222.", "111..22.", "1112222."];
    assert_eq!(run(&dates, |_| {}), dates);
    assert_eq!(run(&dates, |series| series.fill_gaps = true), ["1112222."; 3]);
}

#[test]
fn a_short_state_goes_only_between_equal_ones() {
    let dates = ["111111", "222222", "111333"];
    assert_eq!(run(&dates, |series| series.min_duration = Some(2)), ["111111", "111222", "111333"]);
}

#[test]
fn a_small_change_shows_only_where_the_minimum_area_allows() {
    let sizes = |series: &mut Series| {
        (series.min_area, series.min_change) = (Some(Area::Cells(16.0)), Some(Area::Cells(8.0)))
    };
    let dates = ["111111111111222", "111331111122222"].map(|row| [row; 6].join(" "));
    assert_eq!(
        run(&[&dates[0], &dates[1]], sizes),
        ["111111111111222", "111111111122222"].map(|row| row.repeat(6))
    );
}

#[test]
fn a_cell_that_is_ever_protected_keeps_all_its_dates() {
    assert_eq!(run(&["11111111", "11119113"], |_| {}), ["11111111", "11119111"]);
}

#[test]
fn dates_on_other_grids_are_refused() {
    let error = series(&[drawn("111"), drawn("11")], &Series::new(Area::Cells(2.0))).unwrap_err().to_string();
    assert!(error.contains("date 2") && error.contains("2 x 1"), "{error}");
}

#[test]
fn outlines_of_two_dates_differ_by_just_their_changes() {
    use geo::{Area as _, BooleanOps, Validation};
    for (seed, style) in [(1, Some(Smooth::Steps)), (2, Some(Smooth::Curves)), (3, None)] {
        let scaled = |map: Map| map.with_scale("1:2000".parse().unwrap());
        let dates: Vec<_> = maps(&years(seed, (50, 60), 3, 3)).into_iter().map(scaled).collect();
        let made = series(&dates, &Series::new(Area::Cells(12.0))).unwrap();
        let outlines = Outlines::of(&made, style, &mut Findings::default()).unwrap();
        let of_class = |date: usize, class: i64| {
            let coverage = outlines.date(date).unwrap();
            let own = coverage.polygons().filter(|polygon| polygon.class() == class);
            let shapes = geo::MultiPolygon::new(own.flat_map(geo::MultiPolygon::from).collect());
            assert!(
                shapes.iter().all(|shape| shape.is_valid() && shape.unsigned_area() >= 12.0),
                "seed {seed}"
            );
            shapes
        };
        let gained: f64 =
            (1..=3).map(|class| of_class(1, class).difference(&of_class(0, class)).unsigned_area()).sum();
        let changes = outlines.changes(&["a".into(), "b".into(), "c".into()], &made.change.steps).unwrap();
        let area = |values: &[crate::Value]| match values {
            [crate::Value::Text(date), .., crate::Value::Real(area)] if date == "b" => *area,
            _ => 0.0,
        };
        let listed: f64 = changes.features.iter().map(|feature| area(&feature.values)).sum();
        assert!(listed > 100.0 && (gained - listed).abs() < 1e-3, "seed {seed}: {gained} {listed}");
    }
}
