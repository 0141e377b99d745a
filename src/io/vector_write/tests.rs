//! Writes each format, and reads it back through GDAL.

use std::fs;

use gdal::Dataset;
use gdal::spatial_ref::SpatialRef;
use gdal::vector::LayerAccess;

use super::*;
use crate::io::crs;
use crate::testing::{drawn, noisy};
use crate::{Connectivity, ErrorKind, Map, Smooth, Vectorize, vectorize};

const EXTENSIONS: [&str; 4] = ["gpkg", "fgb", "shp", "geojson"];

fn placed(map: Map, definition: &str, row_step: f64) -> Map {
    let crs = crs::from_gdal(&SpatialRef::from_definition(definition).unwrap());
    map.with_position([300_000.0, 30.0, 0.0, 4_100_000.0, 0.0, row_step], crs)
}

fn written(map: &Map, path: &Path, options: &[&str]) -> Result<Findings> {
    let options = WriteOptions {
        creation_options: options.iter().map(|&option| option.into()).collect(),
        overwrite: true,
        ..WriteOptions::default()
    };
    write_polygons(&vectorize(map, &Vectorize::default())?, path, &options)
}

#[test]
fn every_format_holds_valid_polygons_and_their_fields() {
    let folder = tempfile::tempdir().unwrap();
    let (codes, map) = noisy(1, (40, 50), 3);
    let map = map.with_class(2, |class| class.name = Some("Forêt".into()));
    for (smooth, connectivity, row_step) in
        [(Smooth::Steps, Connectivity::Four, -30.0), (Smooth::Curves, Connectivity::Eight, 30.0)]
    {
        let coverage = vectorize(
            &placed(map.clone(), "EPSG:32612", row_step),
            &Vectorize { smooth, connectivity, min_area: None },
        )
        .unwrap();
        for extension in EXTENSIONS {
            let path = folder.path().join(format!("gpkg {connectivity}.{extension}"));
            assert!(write_polygons(&coverage, &path, &WriteOptions::default()).unwrap().warnings.is_empty());
            let dataset = Dataset::open(&path).unwrap();
            let mut layer = dataset.layer(0).unwrap();
            assert_eq!(layer.spatial_ref().unwrap().auth_code().unwrap(), 32612);
            assert_eq!(layer.feature_count() as usize, coverage.polygons().len());
            let mut cells = [0; 4];
            for feature in layer.features() {
                let field = |name| feature.field(feature.field_index(name).unwrap()).unwrap();
                let (class, area) = (
                    field("class").unwrap().into_int().unwrap(),
                    field("area_m2").unwrap().into_real().unwrap(),
                );
                assert_eq!(
                    field("name").and_then(|name| name.into_string()).unwrap_or_default(),
                    if class == 2 { "Forêt" } else { "" }
                );
                let geometry = feature.geometry().unwrap();
                assert!(
                    geometry.is_valid() && (geometry.area() - area).abs() < 1e-3,
                    "{extension}: {geometry:?}"
                );
                cells[class as usize] += (area / 900.0).round() as usize;
            }
            assert_eq!(
                cells[1..],
                [1, 2, 3].map(|class| codes.iter().filter(|&&code| code == class).count())
            );
        }
    }
}

#[test]
fn a_geopackage_holds_what_gdal_itself_would_write() {
    let folder = tempfile::tempdir().unwrap();
    // Trees of one, two and three levels.
    for side in [4, 40, 200] {
        let map = placed(noisy(3, (side, side), 5).1, "EPSG:32612", -30.0);
        let map = map.with_class(2, |class| class.name = Some("it's".into()));
        let [ours, plain] = [&["FID=n\"o"][..], &["FID=n\"o", "SPATIAL_INDEX=YES"]].map(|options| {
            let path = folder.path().join("out.gpkg");
            written(&map, &path, options).unwrap();
            let database = rusqlite::Connection::open(&path).unwrap();
            let query = |sql: &str| -> Vec<String> {
                database.prepare(sql).unwrap().query_map([], |row| row.get(0)).unwrap().map(Result::unwrap).collect()
            };
            assert_eq!(query("SELECT rtreecheck('rtree_out_geom')"), ["ok"]);
            let found = [
                "SELECT quote(id) FROM rtree_out_geom WHERE maxx > 300045 AND minx < 300615 AND maxy > 4099075 AND miny < 4099955 ORDER BY id",
                "SELECT quote(count(*)) FROM rtree_out_geom",
                "SELECT name FROM sqlite_master UNION SELECT extension_name FROM gpkg_extensions",
                "SELECT printf('%d %s %d %Q %f', rowid, hex(geom), class, name, area_m2) FROM out",
                "SELECT printf('%f %f %f %f %d', min_x, max_x, min_y, max_y, feature_count) FROM gpkg_contents, gpkg_ogr_contents",
            ].map(query);
            assert!(found.iter().all(|rows| !rows.is_empty()));
            found
        });
        assert!(ours == plain);
    }
}

#[test]
fn wide_codes_and_empty_maps_are_written() {
    let folder = tempfile::tempdir().unwrap();
    let wide = Map::from_array(ndarray::array![[-5_000_000_000i64]].view(), None).unwrap();
    for extension in EXTENSIONS {
        let path = folder.path().join(format!("out.{extension}"));
        let classes = |map: &Map| -> Vec<_> {
            written(map, &path, &[]).unwrap();
            let dataset = Dataset::open(&path).unwrap();
            dataset
                .layer(0)
                .unwrap()
                .features()
                .map(|feature| feature.field_as_integer64(0).unwrap())
                .collect()
        };
        assert_eq!(classes(&wide), [Some(-5_000_000_000)]);
        assert_eq!(classes(&drawn("..")), []);
    }
}

#[test]
fn a_file_cut_short_is_noticed() {
    let folder = tempfile::tempdir().unwrap();
    let map = placed(noisy(2, (30, 30), 3).1, "EPSG:32612", -30.0);
    let count = vectorize(&map, &Vectorize::default()).unwrap().polygons().len();
    let shapefile = ["shp", "shx", "dbf"].map(|part| ("ESRI Shapefile", "shp", part));
    for (driver, extension, part) in
        shapefile.into_iter().chain([("FlatGeobuf", "fgb", "fgb"), ("GeoJSON", "geojson", "geojson")])
    {
        let path = folder.path().join(format!("out.{extension}"));
        written(&map, &path, &[]).unwrap();
        let file = fs::OpenOptions::new().write(true).open(path.with_extension(part)).unwrap();
        file.set_len(file.metadata().unwrap().len() - 5).unwrap();
        assert!(check::is_whole(&path, driver, count).is_err(), "{part}");
    }
}

#[test]
fn geojson_warns_of_a_crs_that_it_cannot_name() {
    let folder = tempfile::tempdir().unwrap();
    let map = placed(drawn("12"), "+proj=laea +lat_0=10 +lon_0=20 +datum=WGS84", -30.0);
    let warnings =
        |options| written(&map, &folder.path().join("out.geojson"), options).unwrap().warnings.len();
    assert_eq!((warnings(&[]), warnings(&["RFC7946=YES"])), (1, 0));
}

#[test]
fn senseless_outputs_are_refused_and_leave_nothing() {
    let folder = tempfile::tempdir().unwrap();
    for (name, options) in [("out.tif", &[][..]), ("out.SHP", &[]), ("out.gpkg", &["COLOUR=RED"])] {
        assert_eq!(
            written(&drawn("12"), &folder.path().join(name), options).unwrap_err().kind(),
            ErrorKind::Usage
        );
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
