//! Styles for QGIS, and GeoParquet.

use broadbrush::ndarray::Array2;

use crate::support::Folder;

/// The value and the label of each entry in a style's legend.
fn legend(qml: &str) -> Vec<[String; 2]> {
    let document = roxmltree::Document::parse(qml).unwrap();
    let entries = document.descendants().filter(|node| node.has_attribute("label"));
    entries.map(|node| ["value", "label"].map(|name| node.attribute(name).unwrap().to_owned())).collect()
}

fn two_classes() -> Folder {
    let folder = Folder::new();
    folder.map("a.tif", &Array2::from_shape_fn((20, 20), |(y, _)| if y == 9 { 7 } else { 1 }));
    folder.write("c.csv", "code,name,color\n1,\"<a b=\"\"c\"\">R&D\",#102030\n3,Absent,#ffffff\n");
    folder
}

#[test]
fn a_style_beside_a_file_lists_the_classes_that_occur_with_their_names_as_text() {
    let folder = two_classes();
    for (name, color) in [("shapes.fgb", "16,32,48,255"), ("cells.tif", "#102030")] {
        folder.ok(&format!("sieve a.tif {name} --min-area 2 --classes c.csv --style"));
        let qml = folder.text(&format!("{}.qml", name.split_once('.').unwrap().0));
        assert_eq!(legend(&qml), [["1", "<a b=\"c\">R&D"], ["7", "7"]]);
        assert!(qml.contains(color));
    }
    folder.refuses(1, "sieve a.tif cells.shp --min-area 2 --style", "cells.qml: the file exists");
}

#[test]
fn each_layer_of_a_geopackage_has_one_default_style_and_the_users_own_stay() {
    let folder = two_classes();
    let line = "collapse a.tif map.gpkg --class 7 --width 3 --lines map.gpkg --style --overwrite";
    folder.ok(line);
    let database = rusqlite::Connection::open(folder.path("map.gpkg")).unwrap();
    database.execute("UPDATE layer_styles SET styleName = 'mine' WHERE f_table_name = 'map'", []).unwrap();
    folder.ok(line);
    let rows = "SELECT f_table_name || ' ' || styleName || ' ' || useAsDefault, styleQML FROM layer_styles ORDER BY 1";
    let mut rows = database.prepare(rows).unwrap();
    let rows: Vec<(String, String)> = rows.query_map([], |row| row.try_into()).unwrap().flatten().collect();
    assert_eq!(
        rows.iter().map(|row| &row.0).collect::<Vec<_>>(),
        ["lines broadbrush 1", "map broadbrush 1", "map mine 0"]
    );
    assert!(rows[0].1.contains("SimpleLine") && legend(&rows[0].1) == [["7", "7"]]);
    folder.ok("compare a.tif map.gpkg:map");
}

#[cfg(feature = "parquet")]
mod geoparquet {
    use gdal::vector::Geometry;
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::record::{Field, RowAccessor};
    use serde_json::json;

    use super::*;

    fn open(folder: &Folder, name: &str) -> (SerializedFileReader<std::fs::File>, serde_json::Value) {
        let reader = SerializedFileReader::new(std::fs::File::open(folder.path(name)).unwrap()).unwrap();
        let mut items = reader.metadata().file_metadata().key_value_metadata().unwrap().iter();
        let geo = items.find(|item| item.key == "geo").unwrap().value.as_ref().unwrap().parse().unwrap();
        (reader, geo)
    }

    #[test]
    fn the_polygons_are_those_of_a_geopackage_in_groups_that_hardly_overlap() {
        let folder = Folder::new();
        folder.map("a.tif", &Array2::from_shape_fn((260, 260), |(y, x)| 1 + ((y + 2 * x) % 5) as u8));
        folder.ok("vectorize a.tif a.parquet --smooth none");
        folder.ok("vectorize a.tif a.gpkg --smooth none");
        let (reader, geo) = open(&folder, "a.parquet");
        let column = &geo["columns"]["geometry"];
        assert_eq!(
            (&column["crs"]["id"]["code"], &column["geometry_types"]),
            (&json!(32612), &json!(["Polygon"]))
        );
        assert_eq!(column["bbox"], json!([300_000.0, 4_192_200.0, 307_800.0, 4_200_000.0]));

        let (mut rows, mut covered) = (Vec::new(), 0.0);
        for group in 0..reader.num_row_groups() {
            let mut whole = [f64::MAX, f64::MAX, f64::MIN, f64::MIN];
            for row in reader.get_row_group(group).unwrap().get_row_iter(None).unwrap().flatten() {
                let wkb = row.get_bytes(2).unwrap().data().to_vec();
                let (own, stated) = (Geometry::from_wkb(&wkb).unwrap().envelope(), row.get_group(3).unwrap());
                assert_eq!(
                    [0, 1, 2, 3].map(|corner| stated.get_double(corner).unwrap()),
                    [own.MinX, own.MinY, own.MaxX, own.MaxY]
                );
                whole = [
                    whole[0].min(own.MinX),
                    whole[1].min(own.MinY),
                    whole[2].max(own.MaxX),
                    whole[3].max(own.MaxY),
                ];
                rows.push((row.get_long(0).unwrap().to_string(), wkb));
            }
            covered += (whole[2] - whole[0]) * (whole[3] - whole[1]);
        }
        assert!(reader.num_row_groups() == 5 && covered < 1.05 * 7800.0 * 7800.0);
        let features = folder.features("a.gpkg").into_iter();
        let mut expected: Vec<_> =
            features.map(|own| (own.fields["class"].clone(), own.geometry.wkb().unwrap())).collect();
        rows.sort();
        expected.sort();
        assert!(rows == expected);
    }

    #[test]
    fn lines_keep_their_attributes_even_one_called_bbox() {
        let folder = Folder::new();
        let line = |y: i32| format!("LINESTRING (0 {y}, 900 {y})");
        let features =
            [(json!({ "bbox": "Łódź", "lanes": 2, "speed": 1.5 }), line(0)), (json!({}), line(50))];
        folder.geojson("roads.geojson", features);
        folder.ok("simplify roads.geojson roads.parquet --tolerance 1");
        let (reader, geo) = open(&folder, "roads.parquet");
        assert_eq!(geo["columns"]["geometry"]["covering"]["bbox"]["xmin"], json!(["bbox_", "xmin"]));
        let values = |row: parquet::record::Row| {
            row.into_columns().into_iter().take(3).map(|column| column.1).collect()
        };
        let rows: Vec<Vec<_>> = reader.get_row_iter(None).unwrap().flatten().map(values).collect();
        assert_eq!(
            rows,
            [vec![Field::Str("Łódź".into()), Field::Long(2), Field::Double(1.5)], vec![Field::Null; 3]]
        );
        folder.refuses(2, "simplify roads.geojson b.parquet --tolerance 1 --co A=B", "no creation options");
    }
}
