//! The features that lie on the strokes which stay.

use super::links::Links;
use crate::findings::Findings;
use crate::text::counted;
use crate::vector::layer::{Feature, Field, FieldKind, Geometry, Layer, Value};
use crate::vector::network::Path;
use crate::vector::point::Point;

/// The layer, and the index in `layer` of each of its features. A stroke stays if it has one of `ranks`.
pub(super) fn kept_lines(
    layer: &Layer,
    links: &Links,
    strokes: &[u32],
    ranks: &[Option<i64>],
    findings: &mut Findings,
) -> (Layer, Vec<usize>) {
    let (mut features, mut indexes, mut cut) = (Vec::new(), Vec::new(), 0);
    for paths in links.network.paths.chunk_by(|a, b| a.feature == b.feature) {
        let Some(old) = layer.features.get(paths[0].feature) else { break };
        let mut pieces: Vec<_> = paths.iter().flat_map(|path| pieces(path, links, strokes)).collect();
        let is_whole =
            pieces.len() == old.geometry.part_count() && pieces.iter().all(|piece| piece.0 == pieces[0].0);
        pieces.retain(|&(stroke, _)| ranks[stroke as usize].is_some());
        pieces.sort_by_key(|&(stroke, _)| stroke);
        cut += u64::from(!is_whole && !pieces.is_empty());
        for same in pieces.chunk_by_mut(|a, b| a.0 == b.0) {
            let (stroke, lines) = (same[0].0, same.iter_mut().map(|piece| std::mem::take(&mut piece.1)));
            // A whole feature does not get the vertices that were added where it meets others.
            let geometry = if is_whole { old.geometry.clone() } else { Geometry::Lines(lines.collect()) };
            let own: [Value; 2] = [(i64::from(stroke) + 1).into(), ranks[stroke as usize].into()];
            features.push(Feature {
                id: old.id,
                geometry,
                values: old.values.iter().cloned().chain(own).collect(),
            });
            indexes.push(paths[0].feature);
        }
    }
    let mut kept = layer.with_features(features);
    if cut > 0 {
        findings.notes.push(format!("cut {} where strokes part", counted(cut, "feature", "features")));
    }
    if let Some(name) = kept.id_column.take_if(|_| indexes.windows(2).any(|pair| pair[0] == pair[1])) {
        // Pieces cannot share an id, so it becomes an attribute.
        kept.features.iter_mut().for_each(|feature| {
            feature.values.insert(layer.fields.len(), feature.id.take().map(|id| id as i64).into())
        });
        add_field(&mut kept, &format!("source_{name}"), findings);
    }
    ["stroke", "rank"].into_iter().for_each(|name| add_field(&mut kept, name, findings));
    (kept, indexes)
}

/// The stretches of `path` that lie on one stroke each.
fn pieces(path: &Path, links: &Links, strokes: &[u32]) -> Vec<(u32, Vec<Point>)> {
    let stroke_of = |arc: usize| links.of_arc[arc].map(|link| strokes[link as usize]);
    // An arc that is too short for a link goes with the one before it, or else with the first.
    let Some(mut last) = path.half_arcs.iter().find_map(|half| stroke_of(half.arc())) else {
        return Vec::new();
    };
    let mut pieces = Vec::<(u32, Path)>::new();
    for &half in &path.half_arcs {
        last = stroke_of(half.arc()).unwrap_or(last);
        match pieces.last_mut() {
            Some((stroke, piece)) if *stroke == last => piece.half_arcs.push(half),
            _ => pieces.push((last, Path { half_arcs: vec![half], ..*path })),
        }
    }
    pieces.into_iter().map(|(stroke, piece)| (stroke, links.network.points_of(&piece))).collect()
}

/// Adds a field of whole numbers, under another name if the layer has one of this.
fn add_field(layer: &mut Layer, wanted: &str, findings: &mut Findings) {
    let names = [wanted.to_owned()].into_iter().chain((1..).map(|number| format!("{wanted}_{number}")));
    let name = names.into_iter().find(|name| layer.field_index(name).is_none()).expect("names never run out");
    if name != wanted {
        findings.notes.push(format!("the layer has a field {wanted} already, so the new one is {name}"));
    }
    layer.fields.push(Field::new(&name, FieldKind::Integer));
}
