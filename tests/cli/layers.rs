//! Small vector layers to give the program, and a way to read what it wrote.

use std::collections::BTreeMap;

use gdal::vector::{Geometry, LayerAccess};
use serde_json::{Value, json};

use crate::support::Folder;

pub struct Feature {
    pub geometry: Geometry,
    /// The attributes that are not null, as text.
    pub fields: BTreeMap<String, String>,
}

impl Folder {
    /// Writes GeoJSON in UTM, from the attributes and the WKT of each feature.
    pub fn geojson(&self, name: &str, features: impl IntoIterator<Item = (Value, String)>) {
        let feature = |(properties, wkt): (Value, String)| {
            let geometry: Value = Geometry::from_wkt(&wkt).unwrap().json().unwrap().parse().unwrap();
            json!({ "type": "Feature", "properties": properties, "geometry": geometry })
        };
        let crs = json!({ "type": "name", "properties": { "name": "EPSG:32612" } });
        let features: Vec<_> = features.into_iter().map(feature).collect();
        self.write(
            name,
            json!({ "type": "FeatureCollection", "crs": crs, "features": features }).to_string(),
        );
    }

    pub fn features(&self, name: &str) -> Vec<Feature> {
        let dataset = self.open(name);
        let mut layer = dataset.layer(0).unwrap();
        let names: Vec<_> = layer.defn().fields().map(|field| field.name()).collect();
        let read = |feature: gdal::vector::Feature| {
            let text = |(index, name): (usize, &String)| {
                Some((name.clone(), feature.field_as_string(index).unwrap()?))
            };
            Feature {
                geometry: feature.geometry().unwrap().clone(),
                fields: names.iter().enumerate().filter_map(text).collect(),
            }
        };
        layer.features().map(read).collect()
    }

    /// The values of one field, which are empty where it is null.
    pub fn column(&self, name: &str, field: &str) -> Vec<String> {
        self.features(name)
            .into_iter()
            .map(|mut feature| feature.fields.remove(field).unwrap_or_default())
            .collect()
    }
}
