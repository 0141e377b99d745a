//! Sorts half-arcs into rings, parts and polygons, without looking at a coordinate.

use broadbrush_kernels::Cell;
use broadbrush_kernels::patches::union_find::UnionFind;
use rayon::prelude::*;

use super::sweep::{Graph, NO_PATCH};
use crate::vector::arcs::HalfArc;
use crate::vector::coverage::{Groups, Topology};

/// The topology, and the class of each polygon. A part is a patch of cells that share sides; with
/// `join_corners`, parts of a class that touch at a corner make one polygon.
pub(super) fn assemble(graph: Graph, join_corners: bool) -> (Topology, Vec<Cell>) {
    let Graph { mut leaving, onward: mut successors, labels: mut owners, pinches, patches, class_of_label } =
        graph;
    let (patch_of_label, first_labels) = numbered(patches);
    renumber(&mut owners, patch_of_label);

    let mut touching = UnionFind::new(first_labels.len());
    for exit in pinches.into_iter().map(|exit| exit as usize) {
        let [one, other] = [exit, exit + 2].map(|exit| owners[leaving[exit].0 as usize]);
        if one == other {
            // A ring may not touch itself. Crossing over here makes two rings that touch each other.
            leaving.swap(exit, exit + 2);
        } else if join_corners {
            touching.union(one, other);
        }
    }
    successors.par_iter_mut().for_each(|exit| *exit = leaving[*exit as usize].0);
    drop(leaving);

    let (polygon_of_patch, first_patches) = numbered(touching);
    let class_of = |&patch: &u32| class_of_label[first_labels[patch as usize] as usize];
    let classes: Vec<Cell> = first_patches.iter().map(class_of).collect();
    let polygons = grouped(&polygon_of_patch, classes.len());
    let mut free_places = polygons.0.clone();
    let part_of_patch = polygon_of_patch.into_iter().map(|polygon| take_place(&mut free_places, polygon));
    renumber(&mut owners, part_of_patch.collect());

    let (half_arcs, rings, parts) = walk_rings(owners, &successors, first_labels.len());
    (Topology { half_arcs, rings, parts, polygons }, classes)
}

/// The number of each member's set, and the first member of each set.
fn numbered(sets: UnionFind) -> (Vec<u32>, Vec<u32>) {
    let (labels, count) = sets.into_labels();
    let mut firsts = vec![0; count];
    labels.iter().enumerate().rev().for_each(|(member, &label)| firsts[label as usize] = member as u32);
    (labels, firsts)
}

/// Lists the half-arcs by ring, and the rings by the part that owns them.
fn walk_rings(mut owners: Vec<u32>, successors: &[u32], part_count: usize) -> (Vec<HalfArc>, Groups, Groups) {
    let Groups(mut free_places) = grouped(&owners, part_count);
    let total = free_places[part_count];
    let mut half_arcs = vec![HalfArc::default(); total as usize];
    let (mut starts_ring, mut ring_counts) = (vec![false; total as usize], vec![0; part_count]);
    // A part's shell reaches lower than its holes, so the sweep finished one of its arcs last.
    for start in (0..owners.len()).rev() {
        let part = owners[start];
        if part == NO_PATCH {
            continue;
        }
        starts_ring[free_places[part as usize] as usize] = true;
        ring_counts[part as usize] += 1;
        let mut half = start;
        while std::mem::replace(&mut owners[half], NO_PATCH) != NO_PATCH {
            half_arcs[take_place(&mut free_places, part) as usize] = HalfArc(half as u32);
            half = successors[half] as usize;
        }
    }
    let (mut ring_starts, mut ring) = (vec![0; ring_counts.iter().sum::<u32>() as usize + 1], 0);
    for (place, starts) in (0..).zip(starts_ring.into_iter().chain([true])) {
        ring_starts[ring] = place;
        ring += usize::from(starts);
    }
    (half_arcs, Groups(ring_starts), Groups::of_sizes(ring_counts))
}

fn renumber(owners: &mut [u32], table: Vec<u32>) {
    owners
        .par_iter_mut()
        .filter(|owner| **owner != NO_PATCH)
        .for_each(|owner| *owner = table[*owner as usize]);
}

/// The groups that `owners` would form if they were sorted.
fn grouped(owners: &[u32], count: usize) -> Groups {
    let mut sizes = vec![0; count];
    owners.iter().filter(|&&owner| owner != NO_PATCH).for_each(|&owner| sizes[owner as usize] += 1);
    Groups::of_sizes(sizes)
}

fn take_place(free_places: &mut [u32], group: u32) -> u32 {
    free_places[group as usize] += 1;
    free_places[group as usize] - 1
}
