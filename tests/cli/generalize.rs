//! The main job, from the sample map to files.

use gdal::vector::LayerAccess;

use crate::support::Folder;

#[test]
fn a_scale_gives_valid_polygons_that_keep_the_class_areas() {
    let folder = Folder::with_sample();
    let printed = folder.ok("generalize a.tif b.gpkg --scale 1:100000").stdout;
    assert!(printed.contains("4 ha") && printed.contains("retained"), "{printed}");
    let (dataset, source, mut areas) = (folder.open("b.gpkg"), folder.cells("a.tif"), [0.0; 11]);
    for polygon in dataset.layer(0).unwrap().features() {
        let geometry = polygon.geometry().unwrap();
        assert!(geometry.is_valid() && geometry.area() >= 40_000.0);
        areas[polygon.field_as_integer(0).unwrap().unwrap() as usize] += geometry.area();
    }
    for class in 1..=10 {
        let before = 400.0 * source.iter().filter(|&&code| code == class).count() as f64;
        assert!((areas[class as usize] / before - 1.0).abs() <= 0.01, "class {class}");
    }
    assert!((areas.iter().sum::<f64>() - 400.0 * source.len() as f64).abs() < 0.01);
}

#[test]
fn threads_and_memory_do_not_change_the_file() {
    let folder = Folder::with_sample();
    folder.ok("generalize a.tif b.tif --min-area 25 --threads 1");
    folder.ok("generalize a.tif c.tif --min-area 25 --threads 3 --memory 1MB");
    assert!(folder.read("b.tif") == folder.read("c.tif"));
}

#[test]
fn several_scales_give_the_maps_of_single_runs() {
    let folder = Folder::with_sample();
    folder.ok("generalize a.tif b.tif --scale 50k,100k");
    folder.ok("generalize a.tif c.tif --scale 100k");
    assert_eq!(folder.cells("b_100k.tif"), folder.cells("c.tif"));
    assert_ne!(folder.cells("b_50k.tif"), folder.cells("c.tif"));
}

#[test]
fn an_unmet_constraint_exits_with_3_and_shows_its_places() {
    // Every cell of class 2 lies alone between protected cells, so its area has nowhere to go.
    let folder = Folder::new();
    let class = |(y, x): (usize, usize)| match (y % 2, x % 2) {
        _ if y >= 20 => 1,
        (0, 0) if y < 18 => 2,
        _ => 3,
    };
    folder.map("a.tif", &broadbrush::ndarray::Array2::from_shape_fn((30, 30), class));
    let said =
        folder.says(3, "generalize a.tif b.tif --min-area 4 --min-width 3 --protect 3 --conflicts c.gpkg");
    assert!(said.contains("unmet: min-width") && said.contains("class 2"), "{said}");
    assert_eq!(folder.cells("b.tif"), folder.cells("a.tif"));
    assert!(folder.open("c.gpkg").layer(0).unwrap().feature_count() >= 9 * 15);
}

#[test]
fn restore_areas_ends_a_recipe_with_the_areas_of_its_input() {
    let folder = Folder::with_sample();
    folder
        .write("r.toml", "[[step]]\nop = 'majority'\nsize = 5\n[[step]]\nop = 'restore-areas'\nmin-area = 9");
    folder.expect(3, "majority a.tif b.tif --size 5 --require-retained 99%..101%");
    folder.ok("restore-areas b.tif d.tif --original a.tif --require-retained 99%..101%");
    folder.ok("run r.toml a.tif c.tif --require-retained 99%..101%");
}
