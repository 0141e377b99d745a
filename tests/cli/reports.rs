//! `compare`, reports and gates, as the command line offers them.

use serde_json::Value;

use crate::support::Folder;

fn assert_near(found: &Value, expected: &Value) {
    let (found, expected) = (found.as_f64().unwrap(), expected.as_f64().unwrap());
    assert!((found - expected).abs() <= 1e-7 * expected, "{found} is not {expected}");
}

#[test]
fn a_job_reports_its_polygons_as_they_are_read_back() {
    let folder = Folder::with_sample();
    folder.says(0, "sieve a.tif b.gpkg --min-area 25 --smooth curves --require-min-area 2 --report job.json");
    folder.says(0, "compare a.tif b.gpkg --report read.json");
    let (job, read) = (folder.json("job.json"), folder.json("read.json"));
    assert_eq!(
        (&job["after_measured_on"], &read["after_measured_on"]),
        (&"polygons".into(), &"polygons".into())
    );
    assert_eq!(job["confusion"], read["confusion"]);
    assert_near(&read["boundary_length_after"], &job["boundary_length_after"]);
    for (job, read) in job["classes"].as_array().unwrap().iter().zip(read["classes"].as_array().unwrap()) {
        assert_eq!(read["patches_after"], job["patches_after"]);
        assert_near(&read["area_after_m2"], &job["area_after_m2"]);
    }
}

#[test]
fn polygons_are_measured_by_their_outlines_on_either_side() {
    let folder = Folder::with_sample();
    folder.write("grid.asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n1 2\n");
    let strip = |class: u8, west: f64, east: f64| {
        let ring = format!("{west} 0,{east} 0,{east} 2,{west} 2,{west} 0");
        format!("{class},\"POLYGON(({ring}))\"\n")
    };
    folder.write("strips.csv", format!("class,WKT\n{}{}", strip(1, 0.0, 1.25), strip(2, 1.25, 9.0)));
    for (files, retained) in [("grid.asc strips.csv", 125.0), ("strips.csv grid.asc", 80.0)] {
        let report: Value =
            serde_json::from_str(&folder.says(0, &format!("compare {files} --json"))).unwrap();
        assert_eq!(report["agreement_pct"], 100.0);
        assert_near(&report["classes"][0]["area_retained_pct"], &retained.into());
    }
    let text = folder.says(3, "compare grid.asc strips.csv --require-retained 80%..");
    assert!(text.contains("class 2 retains 75.0%") && !text.contains("class 1"), "{text}");
}

#[test]
fn an_unmet_gate_exits_with_3_and_keeps_the_output() {
    let folder = Folder::with_sample();
    folder.write("r.toml", "require-agreement = '100%'\n[[step]]\nop = 'majority'\nsize = 5");
    assert!(folder.says(3, "run r.toml a.tif b.tif --quiet").starts_with("unmet: require-agreement: "));
    assert!(folder.path("b.tif").exists());
    folder.says(0, "run r.toml a.tif c.tif --require-agreement 10%");
    folder.says(3, "compare a.tif b.tif --require-min-area 1000ha");
}

#[test]
fn class_names_stay_text_and_the_page_stands_alone() {
    let folder = Folder::with_sample();
    folder.write("names.csv", "code,name\n0-255,=1+1<script>\n");
    folder.says(0, "aggregate a.tif b.tif --factor 3 --classes names.csv --report r.html --preview p.png");
    let page = folder.text("r.html");
    assert!(page.contains("=1+1&lt;script&gt;") && !page.contains("<script"));
    assert_eq!(page.matches("src=").count(), page.matches("src=\"data:image/png").count());
    assert!(page.contains("op = &quot;aggregate&quot;") && !page.contains("://"));
    assert!(folder.read("p.png").starts_with(b"\x89PNG"));
    folder.says(0, "compare a.tif b.tif --classes names.csv --report r.csv");
    assert!(folder.text("r.csv").lines().nth(1).unwrap().contains(",'=1+1<script>,"));
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let folder = Folder::with_sample();
    folder.write("far.asc", "ncols 1\nnrows 1\nxllcorner -9e7\nyllcorner 0\ncellsize 1\n1\n");
    for (arguments, status, cause) in [
        ("majority a.tif b.tif --size 3 --report r.pdf", 2, ".html, .json or .csv"),
        ("majority a.tif b.tif --size 3 --preview p.jpg", 2, ".png"),
        ("majority far.asc b.tif --size 3 --require-min-area 1ha", 1, "no CRS"),
        ("compare a.tif far.asc", 1, "do not overlap"),
    ] {
        assert!(folder.says(status, arguments).contains(cause), "{arguments}");
        assert!(!folder.path("b.tif").exists());
    }
}
