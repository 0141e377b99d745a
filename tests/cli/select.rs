use serde_json::json;

use crate::support::Folder;

/// Ninety houses in nine rows, 40 m apart. The eighth is a school.
fn campus() -> Folder {
    let folder = Folder::new();
    let house = |n: i32| {
        let fields = json!({ "number": n, "school": if n == 7 { "yes" } else { "no" } });
        (fields, format!("POINT ({} {})", 500_000 + n % 10 * 40, n / 10 * 45))
    };
    folder.geojson("houses.geojson", (0..90).map(house));
    folder
}

#[test]
fn the_papers_counts_stay_with_their_attributes_and_order() {
    let folder = campus();
    folder.ok("select houses.geojson out.gpkg --source-scale 1:2000 --scale 4k,10k --report r.json");
    for (scale, count) in [("4k", 64), ("10k", 40)] {
        let houses = folder.features(&format!("out_{scale}.gpkg"));
        let numbers: Vec<i32> = houses.iter().map(|house| house.fields["number"].parse().unwrap()).collect();
        assert!(numbers.len() == count && numbers.is_sorted());
        assert!(
            houses
                .iter()
                .zip(numbers)
                .all(|(house, n)| house.geometry.get_point(0).1 == f64::from(n / 10 * 45))
        );
        let report = folder.json(&format!("r_{scale}.json"));
        assert_eq!((&report["format_version"], &report["selection"]["target"]), (&json!(1), &json!(count)));
    }
}

#[test]
fn an_important_point_stays_where_there_is_room_for_one() {
    let folder = campus();
    let said =
        folder.says(0, "select houses.geojson out.shp --source-scale 2k --scale 1M --important school");
    assert!(said.contains("no room for more"), "{said}");
    assert_eq!(folder.column("out.shp", "number"), ["7"]);
}

#[test]
fn a_barrier_parts_a_group() {
    let folder = campus();
    folder.geojson("river.geojson", [(json!({}), "LINESTRING (500100 -900, 500100 900)".to_owned())]);
    for (flags, groups) in [("", 1), ("--barriers river.geojson", 2)] {
        folder.ok(&format!(
            "select houses.geojson out.gpkg --source-scale 2k --scale 4k --overwrite --report r.json {flags}"
        ));
        assert_eq!(folder.json("r.json")["selection"]["groups"], groups);
    }
}

#[test]
fn mistakes_are_refused_with_a_remedy() {
    let folder = campus();
    folder.geojson("river.geojson", [(json!({}), "LINESTRING (0 0, 9 9)".to_owned())]);
    for (status, line, words) in [
        (2, "houses.geojson out.gpkg", "give --scale"),
        (2, "houses.geojson out.gpkg --scale 1k", "swap"),
        (2, "houses.geojson out.gpkg --scale 4k --split-factor 1", "above 1"),
        (2, "houses.geojson river.geojson --scale 4k --barriers river.geojson --overwrite", "given twice"),
        (1, "houses.geojson out.gpkg --scale 4k --important rank", "one of number, school"),
        (1, "houses.geojson out.gpkg --scale 4k --barriers none.gpkg", "none.gpkg"),
        (1, "river.geojson out.gpkg --scale 4k", "feature 0 is a line"),
    ] {
        folder.refuses(status, &format!("select {line} --source-scale 2k"), words);
    }
}
