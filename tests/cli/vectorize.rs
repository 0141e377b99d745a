//! Polygons from the command line.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

use broadbrush::ndarray::Array2;
use broadbrush::{Map, WriteOptions, write_raster};
use gdal::Dataset;
use gdal::vector::LayerAccess;
use tempfile::TempDir;

use crate::support::{Folder, clumps};

/// A folder with `in.tif`: 3,600 cells of noise.
fn folder_with_map() -> TempDir {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let map = Map::from_array(Array2::from_shape_simple_fn((60, 60), || rng.u8(1..4)).view(), None).unwrap();
    write_raster(&map, folder.path().join("in.tif"), &WriteOptions::default()).unwrap();
    folder
}

/// Runs a line of shell in which `$0` is the program.
fn shell(folder: &Path, line: &str) -> Output {
    Command::new("sh")
        .current_dir(folder)
        .args(["-c", line, env!("CARGO_BIN_EXE_broadbrush")])
        .output()
        .unwrap()
}

#[test]
fn a_raster_command_writes_polygons_that_keep_its_minimum_area() {
    let folder = folder_with_map();
    assert!(
        shell(folder.path(), r#""$0" sieve in.tif out.gpkg --min-area 4 --smooth curves"#).status.success()
    );
    let dataset = Dataset::open(folder.path().join("out.gpkg")).unwrap();
    let areas: Vec<f64> =
        dataset.layer(0).unwrap().features().map(|row| row.geometry().unwrap().area()).collect();
    assert!(areas.iter().all(|&area| area >= 4.0) && areas.iter().any(|&area| area < 4.1));
    assert!((areas.iter().sum::<f64>() - 3600.0).abs() < 1e-6);
}

#[test]
fn outlines_cannot_go_to_a_raster() {
    let folder = folder_with_map();
    for line in
        [r#""$0" vectorize in.tif out.tif"#, r#""$0" sieve in.tif out.tif --min-area 4 --smooth none"#]
    {
        assert_eq!(shell(folder.path(), line).status.code(), Some(2), "{line}");
    }
}

#[test]
fn a_failed_write_leaves_the_earlier_output_whole() {
    for name in ["out.gpkg", "out.fgb", "out.shp", "out.geojson"] {
        let folder = folder_with_map();
        fs::write(folder.path().join(name), "earlier").unwrap();
        // With its signal ignored, a limit on file size fails writes as a full disk does.
        let line = format!(r#"trap '' XFSZ; ulimit -f 40; "$0" vectorize in.tif {name} --overwrite"#);
        let output = shell(folder.path(), &line);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(1) && message.contains(&format!("{name}: cannot write")),
            "{message}"
        );
        assert_eq!(fs::read(folder.path().join(name)).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}

#[test]
fn a_map_of_several_bands_is_written_and_measured_as_if_it_were_whole() {
    let (folder, mut cells) = (Folder::new(), Array2::from_elem((70, 33_000), 1));
    cells.slice_mut(broadbrush::ndarray::s![.., 200..400]).assign(&clumps(1, (70, 200)));
    folder.map("in.tif", &cells);
    // With a scale, smoothing guards a minimum area, and so needs all polygons at once. None is near this one.
    folder.ok("vectorize in.tif whole.gpkg --scale 1:5000000 --report whole.json");
    folder.ok("vectorize in.tif bands.gpkg --report bands.json");
    let [whole, bands] = ["whole", "bands"].map(|name| {
        let (dataset, report) = (folder.open(&format!("{name}.gpkg")), folder.json(&format!("{name}.json")));
        let mut layer = dataset.layer(0).unwrap();
        let size = |shape: &gdal::vector::Geometry| {
            ([shape.area(), shape.length()].map(|size| size.round() as u64), shape.wkb().unwrap().len())
        };
        let mut sizes: Vec<_> = layer.features().map(|row| size(row.geometry().unwrap())).collect();
        sizes.sort_unstable();
        (
            sizes,
            report["boundary_length_after"].as_f64().unwrap().round(),
            report["classes"][0]["patches_after"].clone(),
        )
    });
    assert!(whole.0.len() > 1000);
    assert_eq!(whole, bands);
    folder.ok("vectorize in.tif one.parquet --threads 1 --memory 1MB");
    folder.ok("vectorize in.tif many.parquet --threads 5");
    assert!(folder.read("one.parquet") == folder.read("many.parquet"));
}
