//! `compare`, reports and gates, as the command line offers them.
#![cfg(feature = "cli")]

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

/// A folder that holds `a.tif`, the sample map.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = TempDir::new().unwrap();
        fs::copy(concat!(env!("CARGO_MANIFEST_DIR"), "/data/sample.tif"), folder.path().join("a.tif"))
            .unwrap();
        Self(folder)
    }

    /// Returns what the command wrote to stdout, and then to stderr.
    fn run(&self, arguments: &str, status: i32) -> String {
        let mut command = Command::new(env!("CARGO_BIN_EXE_broadbrush"));
        let output = command.args(arguments.split(' ')).current_dir(self.0.path()).output().unwrap();
        let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert_eq!(output.status.code(), Some(status), "{arguments}: {text}");
        text
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn has(&self, name: &str) -> bool {
        self.0.path().join(name).exists()
    }
}

fn assert_near(found: &Value, expected: &Value) {
    let (found, expected) = (found.as_f64().unwrap(), expected.as_f64().unwrap());
    assert!((found - expected).abs() <= 1e-7 * expected, "{found} is not {expected}");
}

#[test]
fn a_job_reports_its_polygons_as_they_are_read_back() {
    let folder = Folder::new();
    folder.run("sieve a.tif b.gpkg --min-area 25 --smooth curves --require-min-area 2 --report job.json", 0);
    folder.run("compare a.tif b.gpkg --report read.json", 0);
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
    let folder = Folder::new();
    folder.write("grid.asc", "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n1 2\n");
    let strip = |class: u8, west: f64, east: f64| {
        let ring = format!("{west} 0,{east} 0,{east} 2,{west} 2,{west} 0");
        format!("{class},\"POLYGON(({ring}))\"\n")
    };
    folder.write("strips.csv", &format!("class,WKT\n{}{}", strip(1, 0.0, 1.25), strip(2, 1.25, 9.0)));
    for (files, retained) in [("grid.asc strips.csv", 125.0), ("strips.csv grid.asc", 80.0)] {
        let report: Value = serde_json::from_str(&folder.run(&format!("compare {files} --json"), 0)).unwrap();
        assert_eq!(report["agreement_pct"], 100.0);
        assert_near(&report["classes"][0]["area_retained_pct"], &retained.into());
    }
    let text = folder.run("compare grid.asc strips.csv --require-retained 80%..", 3);
    assert!(text.contains("class 2 retains 75.0%") && !text.contains("class 1"), "{text}");
}

#[test]
fn an_unmet_gate_exits_with_3_and_keeps_the_output() {
    let folder = Folder::new();
    folder.write("r.toml", "require-agreement = '100%'\n[[step]]\nop = 'majority'\nsize = 5");
    assert!(folder.run("run r.toml a.tif b.tif --quiet", 3).starts_with("unmet: require-agreement: "));
    assert!(folder.has("b.tif"));
    folder.run("run r.toml a.tif c.tif --require-agreement 10%", 0);
    folder.run("compare a.tif b.tif --require-min-area 1000ha", 3);
}

#[test]
fn class_names_stay_text_and_the_page_stands_alone() {
    let folder = Folder::new();
    folder.write("names.csv", "code,name\n0-255,=1+1<script>\n");
    folder.run("aggregate a.tif b.tif --factor 3 --classes names.csv --report r.html --preview p.png", 0);
    let page = folder.read("r.html");
    assert!(page.contains("=1+1&lt;script&gt;") && !page.contains("<script"));
    assert_eq!(page.matches("src=").count(), page.matches("src=\"data:image/png").count());
    assert!(page.contains("op = &quot;aggregate&quot;") && !page.contains("://"));
    assert!(fs::read(folder.0.path().join("p.png")).unwrap().starts_with(b"\x89PNG"));
    folder.run("compare a.tif b.tif --classes names.csv --report r.csv", 0);
    assert!(folder.read("r.csv").lines().nth(1).unwrap().contains(",'=1+1<script>,"));
}

#[test]
fn mistakes_are_refused_with_their_cause() {
    let folder = Folder::new();
    folder.write("far.asc", "ncols 1\nnrows 1\nxllcorner -9e7\nyllcorner 0\ncellsize 1\n1\n");
    for (arguments, status, cause) in [
        ("majority a.tif b.tif --size 3 --report r.pdf", 2, ".html, .json or .csv"),
        ("majority a.tif b.tif --size 3 --preview p.jpg", 2, ".png"),
        ("majority far.asc b.tif --size 3 --require-min-area 1ha", 1, "no CRS"),
        ("compare a.tif far.asc", 1, "do not overlap"),
    ] {
        assert!(folder.run(arguments, status).contains(cause), "{arguments}");
        assert!(!folder.has("b.tif"));
    }
}
