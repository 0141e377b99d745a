use serde_json::json;

use crate::support::Folder;

/// A sea with a large island, an islet 20 m from it, and a far rock.
fn coast() -> Folder {
    let ring = |x: f64, y: f64, side: f64| {
        let (right, top) = (x + side, y + side);
        format!("({x} {y}, {right} {y}, {right} {top}, {x} {top}, {x} {y})")
    };
    let islands = [ring(100.125, 100.5, 200.0), ring(320.125, 150.25, 40.0), ring(800.0, 800.0, 3.0)];
    let sea = format!("POLYGON ({}, {})", ring(0.0, 0.0, 1000.0), islands.join(", "));
    let land = ["main", "islet", "rock"].into_iter().zip(islands);
    let land =
        land.map(|(label, ring)| (json!({ "cover": "land", "label": label }), format!("POLYGON ({ring})")));
    let folder = Folder::with_sample();
    folder.geojson("in.geojson", [(json!({ "cover": "sea", "label": "bay" }), sea)].into_iter().chain(land));
    folder
}

fn outline(folder: &Folder, name: &str, label: &str) -> Vec<u8> {
    let feature = folder.features(name).into_iter().find(|feature| feature.fields["label"] == label);
    feature.unwrap().geometry.wkb().unwrap()
}

#[test]
fn a_sieve_keeps_the_other_coordinates_and_reports() {
    let folder = coast();
    let said =
        folder.says(0, "sieve in.geojson out.gpkg --field cover --min-area 1ha --local --report r.json");
    assert!(said.contains("1 land"), "{said}");
    assert_eq!(folder.column("out.gpkg", "label"), ["bay", "main"]);
    assert_eq!(outline(&folder, "out.gpkg", "main"), outline(&folder, "in.geojson", "main"));
    let report = folder.json("r.json");
    assert_eq!((&report["format_version"], &report["local"]["windows"]), (&json!(1), &json!(2)));
    assert!((report["local"]["changed_area"].as_f64().unwrap() - 1609.0).abs() < 1e-6);
}

#[test]
fn where_window_and_protect_narrow_the_changes() {
    let folder = coast();
    for (flags, left) in [
        ("--where label='rock'", &["bay", "main", "islet"][..]),
        ("--window -5,-5,500,500", &["bay", "main", "rock"]),
        ("--local --protect 1", &["bay", "main", "islet", "rock"]),
    ] {
        folder.ok(&format!("sieve in.geojson out.gpkg --field cover --min-area 1ha --overwrite {flags}"));
        assert_eq!(folder.column("out.gpkg", "label"), left, "{flags}");
    }
    for flags in ["--where label='reef'", "--window 5000,0,6000,900"] {
        let line =
            format!("grow in.geojson out.gpkg --field cover --class 1 --distance 9m --overwrite {flags}");
        assert!(folder.says(0, &line).contains("nothing changes"));
    }
}

#[test]
fn a_recipe_joins_the_islet_and_so_saves_it_from_the_sieve() {
    let folder = coast();
    let steps = "{ op = 'amalgamate', class = 1, distance = '40m' }, { op = 'sieve', min-area = '1ha' }";
    folder.write("r.toml", format!("field = 'cover'\nstep = [{steps}]"));
    folder.ok("run r.toml in.geojson out.gpkg --local");
    assert_eq!(folder.column("out.gpkg", "label"), ["bay", "main", "islet"]);
    let features = folder.features("out.gpkg");
    assert!(features.iter().all(|feature| feature.geometry.is_valid()));
    assert!(features[1].geometry.touches(&features[2].geometry));
    assert!((features.iter().map(|feature| feature.geometry.area()).sum::<f64>() - 1e6).abs() < 1e-6);
}

#[test]
fn only_operators_that_take_the_flags_show_them() {
    let shows = |operator: &str| Folder::new().says(0, &format!("{operator} --help")).contains("--window");
    assert_eq!(["sieve", "run", "aggregate"].map(shows), [true, true, false]);
}

#[test]
fn mistakes_are_refused_with_a_remedy() {
    let folder = coast();
    let squares = ["0 0, 9 0, 9 9, 0 9, 0 0", "5 5, 20 5, 20 20, 5 20, 5 5"];
    folder.geojson(
        "overlap.geojson",
        squares.map(|ring| (json!({ "class": 1 }), format!("POLYGON (({ring}))"))),
    );
    for (status, line, words) in [
        (1, "sieve a.tif out.gpkg --min-area 1ha --local", "this is a raster"),
        (1, "sieve in.geojson out.gpkg --min-area 1ha --local", "give --field one of cover, label"),
        (1, "sieve overlap.geojson out.gpkg --min-area 1ha --local", "overlap"),
        (2, "sieve in.geojson out.tif --min-area 1ha --local", "raster format"),
        (2, "sieve in.geojson out.gpkg --min-area 1ha --where depth=3", "--where does not apply"),
        (2, "sieve in.geojson out.gpkg --min-area 1ha --window 9,9,0,0", "is not a box"),
        (
            2,
            "sieve in.geojson out.gpkg --min-area 1ha --local --require-agreement 9%",
            "give them to compare",
        ),
        (2, "majority in.geojson out.gpkg --field cover --local", "give --cell-size or --scale"),
        (2, "aggregate in.geojson out.gpkg --factor 2 --local", "cannot work in local windows"),
    ] {
        folder.refuses(status, line, words);
    }
}
