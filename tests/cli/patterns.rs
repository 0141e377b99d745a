use broadbrush::ndarray::{Array2, s};
use serde_json::json;

use crate::support::Folder;

/// Even ground of class 81 on the left, and a patchwork of 81 and 82 on the right.
fn farmland() -> Folder {
    let folder = Folder::new();
    let class = |(y, x): (usize, usize)| if x >= 60 && (y / 3 + x / 3) % 2 == 0 { 82 } else { 81 };
    folder.map("a.tif", &Array2::from_shape_fn((60, 120), class));
    folder
}

fn square(x: i32) -> String {
    let (left, right) = (300_000 + 30 * x, 300_600 + 30 * x);
    format!("POLYGON (({left} 4199100, {right} 4199100, {right} 4199700, {left} 4199700, {left} 4199100))")
}

#[test]
fn training_polygons_give_the_patterns_and_their_names() {
    let folder = farmland();
    let samples = [(json!({ "type": "Open" }), square(10)), (json!({ "type": "Patchwork" }), square(80))];
    folder.geojson("samples.geojson", samples);
    folder.ok("patterns a.tif b.gpkg --size 13 --samples samples.geojson --samples-field type");
    assert_eq!(folder.column("b.gpkg", "name"), ["Open", "Patchwork"]);
}

#[test]
fn a_second_raster_tells_apart_what_has_the_same_classes() {
    let folder = farmland();
    folder.map("slopes.tif", &Array2::from_shape_fn((60, 120), |(y, _)| if y < 30 { 1 } else { 2 }));
    folder.write("t.csv", "pattern,code,with,share\n5,81-82,1,100\n6,81-82,2,100\n");
    folder.ok("patterns a.tif b.tif --size 5 --table t.csv --with slopes.tif --distances d.tif");
    assert_eq!(folder.cells("b.tif"), folder.cells("slopes.tif") + 4);
    // In row 29, two of the window's five rows have the other slope.
    assert_eq!([27, 29].map(|row| folder.cells("d.tif")[(row, 50)]), [0, 80]);
}

#[test]
fn the_recipe_of_mixed_classes_names_the_patchwork() {
    let folder = farmland();
    let mut cells = folder.cells("a.tif").mapv(|code| code as u8);
    // A clean edge between two fields is no mixture.
    cells.slice_mut(s![..30, ..30]).fill(82);
    folder.map("a.tif", &cells);
    assert_eq!(folder.ok("run mixed-nlcd a.tif b.gpkg").stderr, "");
    let mut names = folder.column("b.gpkg", "name");
    names.sort();
    assert_eq!(names, ["Complex cultivation", "Cultivated crops", "Pasture and hay"]);
}

#[test]
fn senseless_patterns_are_refused() {
    let folder = farmland();
    folder.write("nothing.csv", "pattern,code,share\n1,81,0\n");
    folder.write("crossed.csv", "pattern,code,with,share\n1,81,1,100\n");
    folder.geojson("far.geojson", [(json!({ "pattern": 1 }), square(900))]);
    for (status, flags, words) in [
        (2, "--size 5", "--table"),
        (2, "--size 4 --table mixed-nlcd", "odd"),
        (1, "--size 5 --table nothing.csv", "nothing.csv"),
        (1, "--size 5 --table crossed.csv", "--with"),
        (1, "--size 5 --samples far.geojson", "far.geojson"),
    ] {
        folder.refuses(status, &format!("patterns a.tif b.tif {flags}"), words);
    }
}
