//! A MapLibre style that draws an archive's classes in their colours.

use std::path::{Path, PathBuf};

use broadbrush_kernels::Cell;
use serde_json::{Value, json};

use super::{Description, LAYER};
use crate::raster::legend::usual_color;

/// The file beside `archive` that holds its style.
pub(crate) fn style_path(archive: &Path) -> PathBuf {
    archive.with_extension("style.json")
}

/// The style finds the archive beside the page that shows it.
pub(crate) fn maplibre_style(archive: &Path, description: &Description) -> Vec<u8> {
    let legend = description.legend;
    let color = |&class: &Cell| {
        let [red, green, blue, alpha] =
            legend.class(class).and_then(|own| own.color).unwrap_or_else(|| usual_color(legend.code(class)));
        format!("rgba({red}, {green}, {blue}, {})", f32::from(alpha) / 255.0)
    };
    let classes = || description.classes.iter();
    let cases = classes().flat_map(|class| [json!(legend.code(*class)), json!(color(class))]);
    let fill: Vec<Value> =
        [json!("match"), json!(["get", "class"])].into_iter().chain(cases).chain([json!("gray")]).collect();
    let entry = |class: &Cell| json!({ "class": legend.code(*class), "name": legend.name(*class), "color": color(class) });
    let (centre, zoom) = description.view();
    let style = json!({
        "version": 8,
        "center": [centre.x, centre.y],
        "zoom": zoom,
        "metadata": { "broadbrush:legend": classes().map(entry).collect::<Vec<_>>() },
        "sources": { "broadbrush": { "type": "vector", "url": format!("pmtiles://{}", as_url(archive)) } },
        "layers": [{
            "id": LAYER,
            "type": "fill",
            "source": "broadbrush",
            "source-layer": LAYER,
            "paint": { "fill-color": fill },
        }],
    });
    serde_json::to_vec_pretty(&style).expect("keys are text")
}

/// The name of a file as a relative URL.
fn as_url(file: &Path) -> String {
    let escaped = |&byte: &u8| match byte.is_ascii_alphanumeric() || b"-._".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("%{byte:02X}"),
    };
    file.file_name().unwrap_or_default().as_encoded_bytes().iter().map(escaped).collect()
}
