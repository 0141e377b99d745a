//! The polygons of some adjoining bands that go on beyond them.

use broadbrush_kernels::patches::union_find::UnionFind;
use serde::{Deserialize, Serialize};

use crate::vector::arcs::PackedArcs;

/// Where a boundary crosses a seam: the column of the cell edge, and the row of the seam.
pub(super) type Crossing = [u32; 2];

/// A stretch of a ring from one seam to the same or another.
#[derive(Serialize, Deserialize)]
pub(super) struct Fragment {
    pub from: Crossing,
    pub to: Crossing,
    /// In the ring's direction. The first and the last go on beyond the seams. They are not smoothed yet, and
    /// lack their points there.
    pub arcs: PackedArcs,
    /// Whether the last has no polygon on its other side.
    pub ends_outside: bool,
}

/// A patch of cells that share sides.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Part {
    pub fragments: Vec<Fragment>,
    /// Finished rings. These are holes, but for the first of a part without fragments.
    pub rings: Vec<PackedArcs>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct OpenPolygon {
    pub code: i64,
    /// Those of its parts that go on no further.
    pub parts: Vec<Part>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Piece {
    pub(super) polygons: Vec<OpenPolygon>,
    /// The parts that reach a seam, each with its polygon.
    pub(super) parts: Vec<(u32, Part)>,
    /// The part of each run of cells with data in the upper and in the lower seam, from the left.
    pub(super) seams: [Vec<u32>; 2],
}

impl Piece {
    /// This piece and the one below it as one, and the polygons that end with that.
    pub(super) fn joined(mut self, lower: Self) -> (Self, Vec<OpenPolygon>) {
        let (part_shift, polygon_shift) = (self.parts.len() as u32, self.polygons.len() as u32);
        self.polygons.extend(lower.polygons);
        self.parts.extend(lower.parts.into_iter().map(|(polygon, part)| (polygon + polygon_shift, part)));
        let ([top, above], [below, bottom]) = (
            self.seams,
            lower.seams.map(|seam| seam.into_iter().map(|part| part + part_shift).collect::<Vec<_>>()),
        );

        let (mut same_part, mut same_polygon) =
            (UnionFind::new(self.parts.len()), UnionFind::new(self.polygons.len()));
        for (a, b) in above.into_iter().zip(below) {
            same_part.union(a, b);
            same_polygon.union(self.parts[a as usize].0, self.parts[b as usize].0);
        }
        let ((part_of, _), (polygon_of, _)) = (same_part.into_labels(), same_polygon.into_labels());
        let mut polygons = merged(self.polygons, &polygon_of, |all, more| append(&mut all.parts, more.parts));
        let parts = merged(self.parts, &part_of, |(_, all), (_, more)| {
            append(&mut all.fragments, more.fragments);
            append(&mut all.rings, more.rings);
        });

        let seams =
            [top, bottom].map(|seam| seam.into_iter().map(|part| part_of[part as usize]).collect::<Vec<_>>());
        let mut goes_on = vec![false; parts.len()];
        seams.iter().flatten().for_each(|&part| goes_on[part as usize] = true);
        let (mut both, mut places, mut is_open) = (Self::default(), Vec::new(), vec![false; polygons.len()]);
        for ((polygon, part), goes_on) in parts.into_iter().zip(goes_on) {
            let polygon = polygon_of[polygon as usize];
            places.push(both.parts.len() as u32);
            is_open[polygon as usize] |= goes_on;
            match goes_on {
                true => both.parts.push((polygon, part)),
                false => polygons[polygon as usize].parts.push(part),
            }
        }
        both.seams = seams.map(|seam| seam.into_iter().map(|part| places[part as usize]).collect());
        let (mut ended, mut places) = (Vec::new(), Vec::new());
        for (polygon, is_open) in polygons.into_iter().zip(is_open) {
            places.push(both.polygons.len() as u32);
            if is_open { &mut both.polygons } else { &mut ended }.push(polygon);
        }
        both.parts.iter_mut().for_each(|(polygon, _)| *polygon = places[*polygon as usize]);
        (both, ended)
    }
}

/// One item for each of `labels`, which count up in the order of their first use.
fn merged<T>(items: Vec<T>, labels: &[u32], merge: impl Fn(&mut T, T)) -> Vec<T> {
    let mut all = Vec::new();
    for (item, &label) in items.into_iter().zip(labels) {
        match all.get_mut(label as usize) {
            Some(first) => merge(first, item),
            None => all.push(item),
        }
    }
    all
}

/// Moves the shorter list, so that a huge polygon is not copied for each band.
fn append<T>(all: &mut Vec<T>, mut more: Vec<T>) {
    if more.len() > all.len() {
        std::mem::swap(all, &mut more);
    }
    all.append(&mut more);
}
