//! Recipes, several scales, and vector layers as inputs and overlays.

use broadbrush::ndarray::{Array2, array};
use gdal::Metadata;
use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use serde_json::{Value, json};

use crate::support::{Folder, clumps};

/// Writes GeoJSON in the CRS of the test maps.
fn layer(folder: &Folder, name: &str, features: &[(Value, Value)]) {
    let feature = |(class, geometry): &(Value, Value)| json!({"type": "Feature", "properties": {"kind": class}, "geometry": geometry});
    let crs = json!({"type": "name", "properties": {"name": "EPSG:32612"}});
    let features: Vec<_> = features.iter().map(feature).collect();
    folder.write(name, json!({"type": "FeatureCollection", "crs": crs, "features": features}).to_string());
}

fn rectangle(west: f64, south: f64, east: f64, north: f64) -> Value {
    json!({"type": "Polygon", "coordinates": [[[west, south], [east, south], [east, north], [west, north], [west, south]]]})
}

#[test]
fn a_recipe_equals_its_commands_and_can_be_run_again_from_the_output() {
    let folder = Folder::new();
    folder.map("map.tif", &clumps(1, (90, 80)));
    folder.write("job/classes.csv", "code,protect\n2,yes");
    folder.write(
        "job/recipe.toml",
        "classes = 'classes.csv'\n[[step]]\nop = 'majority'\n[[step]]\nop = 'sieve'\nmin-area = '1ha'",
    );
    let run = folder.ok("run job/recipe.toml map.tif out.tif --report report.json");
    folder.ok("majority map.tif a.tif --protect 2");
    folder.ok("sieve a.tif b.tif --min-area 1ha --protect 2");
    assert_eq!(folder.cells("out.tif"), folder.cells("b.tif"));
    assert!(run.stdout.contains("1 majority  2 sieve"), "{}", run.stdout);
    let (report, last) = (folder.json("report.json"), folder.ok("compare a.tif b.tif --json").stdout);
    assert_eq!(report["steps"][1]["agreement_pct"], last.parse::<Value>().unwrap()["agreement_pct"]);
    assert_eq!(report["format_version"], 1);

    for (output, input) in [("out.tif", "map.tif"), ("b.tif", "a.tif")] {
        let item = |key| folder.open(output).metadata_item(key, "").unwrap();
        assert_eq!(item("BROADBRUSH_VERSION"), env!("CARGO_PKG_VERSION"));
        folder.write("again.toml", item("BROADBRUSH_RECIPE"));
        folder.ok(&format!("run again.toml {input} again.tif --overwrite"));
        assert_eq!(folder.cells("again.tif"), folder.cells(output));
    }
}

#[test]
fn a_mistake_in_the_last_step_shows_before_the_input_is_opened() {
    let folder = Folder::new();
    folder.write("recipe.toml", "[[step]]\nop = 'majority'\n[[step]]\nop = 'sieve'\nmin-aera = 5");
    folder.refuses(
        1,
        "run recipe.toml gone.tif out.tif",
        "recipe.toml: line 5: unknown key 'min-aera'; the nearest is min-area",
    );
    folder.refuses(1, "run brown gone.tif out.tif", "give a built-in name: brown-moving");
}

#[test]
fn each_scale_gets_the_output_and_report_that_it_would_get_alone() {
    let folder = Folder::new();
    folder.map("map.tif", &clumps(2, (90, 80)));
    folder.ok("sieve map.tif out.tif --scale 50k,1:100,000 --scale 0.2M --report {scale}.json");
    for scale in ["50k", "100k", "200k"] {
        folder.ok(&format!("sieve map.tif alone.tif --scale {scale} --overwrite"));
        assert_eq!(folder.read(&format!("out_{scale}.tif")), folder.read("alone.tif"));
        assert_eq!(folder.json(&format!("{scale}.json"))["output"], format!("out_{scale}.tif"));
    }
    assert_ne!(folder.cells("out_50k.tif"), folder.cells("out_100k.tif"));
    folder.refuses(1, "sieve map.tif out.tif --scale 25k,200k", "out_200k.tif: the file exists");
}

#[test]
fn text_becomes_codes_on_a_grid_snapped_outward() {
    let folder = Folder::new();
    let (wood, bog) = (rectangle(101.0, 11.0, 129.0, 29.0), rectangle(118.0, 1.0, 139.0, 19.0));
    layer(
        &folder,
        "soils.geojson",
        &[(json!("Wood"), wood.clone()), (json!("Bog"), bog), (Value::Null, wood)],
    );
    let run = folder.ok("rasterize soils.geojson out.tif --field KIND --cell-size 10m");
    assert_eq!(folder.cells("out.tif"), array![[2, 2, 2, 0], [2, 2, 1, 1], [0, 0, 1, 1]]);
    assert_eq!(folder.open("out.tif").geo_transform().unwrap(), [100.0, 10.0, 0.0, 30.0, 0.0, -10.0]);
    assert!(run.stdout.contains("1  Bog") && run.stderr.contains("left out 1 feature"));

    folder.write("classes.csv", "code,name\n40,wood");
    folder.ok("majority soils.geojson like.tif --field kind --like out.tif --classes classes.csv --background 7 --size 1");
    assert_eq!(folder.cells("like.tif"), array![[40, 40, 40, 7], [40, 40, 41, 41], [7, 7, 41, 41]]);
    folder.ok("rasterize soils.geojson scaled.tif --field kind --scale 10k");
    assert!((folder.open("scaled.tif").geo_transform().unwrap()[1] - 3.0).abs() < 1e-9);
    folder.refuses(2, "majority soils.geojson new.tif --field kind", "give --cell-size, --like or --scale");
    folder.refuses(1, "rasterize soils.geojson new.tif --field knd --cell-size 10", "such as kind");
    folder.refuses(1, "rasterize soils.geojson new.tif --field kind --cell-size 1e-9", "beyond the limits");
}

#[test]
fn polygons_traced_from_a_map_rasterize_to_it() {
    let folder = Folder::new();
    folder.map("map.tif", &clumps(3, (270, 40)));
    folder.ok("vectorize map.tif map.gpkg");
    folder.ok("rasterize map.gpkg out.tif --like map.tif");
    assert_eq!(folder.cells("out.tif"), folder.cells("map.tif"));
}

#[test]
fn lines_and_points_in_another_crs_are_burnt_over_a_map() {
    let folder = Folder::new();
    folder.map("map.tif", &array![[1, 1, 1, 1], [1, 0, 1, 1], [2, 2, 2, 2]]);
    let [utm, mut degrees] = [32612, 4326].map(|code| SpatialRef::from_epsg(code).unwrap());
    degrees.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    let (mut x, mut y) = ([300_015.0, 300_075.0, 300_105.0], [4_199_955.0, 4_199_955.0, 4_199_985.0]);
    CoordTransform::new(&utm, &degrees).unwrap().transform_coords(&mut x, &mut y, &mut []).unwrap();
    let feature =
        |kind, geometry| json!({"type": "Feature", "properties": {"kind": kind}, "geometry": geometry});
    let features = [
        feature("Road", json!({"type": "LineString", "coordinates": [[x[0], y[0]], [x[1], y[1]]]})),
        feature("Well", json!({"type": "Point", "coordinates": [x[2], y[2]]})),
    ];
    folder.write("net.geojson", json!({"type": "FeatureCollection", "features": features}).to_string());
    folder.ok("rasterize net.geojson named.tif --onto map.tif --field kind");
    assert_eq!(folder.cells("named.tif"), array![[1, 1, 1, 4], [3, 0, 3, 1], [2, 2, 2, 2]]);
    folder.ok("burn map.tif one.tif --features net.geojson:net --class 300 --over-nodata");
    assert_eq!(folder.cells("one.tif"), array![[1, 1, 1, 300], [300, 300, 300, 1], [2, 2, 2, 2]]);
}

#[test]
fn a_cost_raster_may_hold_fractions() {
    let folder = Folder::new();
    folder.map("map.tif", &Array2::from_shape_fn((5, 12), |(_, x)| if (3..9).contains(&x) { 2 } else { 1 }));
    for (cost, class) in [(0.4_f32, 1), (0.9, 2)] {
        folder.geotiff("cost.tif", Array2::from_elem((5, 12), cost).view(), None, (0, 0));
        folder.ok("amalgamate map.tif out.tif --class 1 --distance 4 --cost-raster cost.tif --overwrite");
        assert_eq!(folder.cells("out.tif")[(2, 6)], class);
    }
}
