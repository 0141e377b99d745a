//! The *regions* of a map: connected cells with one history. Every patch of a date, and every change, is a
//! union of regions.

use std::ops::Range;

use foldhash::HashMap;
use ndarray::Array2;

use super::evidence::Evidence;
use super::histories::Histories;
use crate::patches::labels::Patches;
use crate::patches::union_find::UnionFind;
use crate::{Cell, Connectivity, NODATA};

#[derive(Clone, Debug, Default)]
pub(super) struct Region {
    pub history: Vec<Cell>,
    /// In the weights of the rows.
    pub area: u64,
    pub cells: u64,
    /// The distinct evidence of its cells, one list after the other, and how many cells have each.
    evidence: Vec<Cell>,
    counts: Vec<u32>,
}

impl Region {
    pub(super) fn evidence(&self) -> impl Iterator<Item = (Evidence<'_>, u32)> {
        self.evidence.chunks(2 * self.history.len() - 1).map(Evidence).zip(self.counts.iter().copied())
    }

    fn has_data(&self) -> bool {
        self.history.iter().any(|&class| class != NODATA)
    }

    pub(super) fn changes_at(&self, step: usize) -> bool {
        self.history[step] != self.history[step + 1]
    }

    fn absorb(&mut self, mut other: Self) {
        if other.counts.len() > self.counts.len() {
            std::mem::swap(self, &mut other);
        }
        (self.area, self.cells) = (self.area + other.area, self.cells + other.cells);
        self.evidence.extend(other.evidence);
        self.counts.extend(other.counts);
    }
}

/// Two regions, and the number of cell sides that they share.
pub type Contact = (u32, u32, u32);

/// The regions of one block, which are *pieces* of those of the map.
pub struct Pieces {
    /// The piece of each cell.
    pub labels: Array2<Cell>,
    regions: Vec<Region>,
    contacts: Vec<Contact>,
}

impl Pieces {
    /// For a block of at most 65,536 cells. A piece of the area `settled` that never changes is sound, and
    /// needs no evidence.
    pub fn of(shown: &Histories, evidence: Option<&Histories>, weights: &[u64], settled: u64) -> Self {
        let ids = shown.ids.mapv(|id| Cell::try_from(id).expect("the block is small enough"));
        let (patches, mut labels) = (Patches::new(ids.view(), Connectivity::Four), Array2::zeros(ids.dim()));
        patches.paint(labels.as_slice_mut().expect("standard layout"), |patch| patch as Cell);
        let (mut contacts, mut counts) = (Vec::new(), HashMap::<u32, u32>::default());
        let region = |(piece, size): (u32, crate::cells::tally::Size)| {
            let history = shown.get(patches.classes()[piece as usize].into()).to_vec();
            let mut region = Region { history, area: size.area, cells: size.cells, ..Region::default() };
            patches.for_each_neighbour(piece, |other, sides| {
                contacts.extend((piece < other).then_some((piece, other, sides as u32)))
            });
            let is_steady = region.history.iter().all(|&class| class == region.history[0]);
            if let Some(evidence) =
                evidence.filter(|_| !is_steady || (size.area < settled && region.has_data()))
            {
                let ids = evidence.ids.as_slice().expect("standard layout");
                patches
                    .runs_of(piece)
                    .flat_map(|run| &ids[run])
                    .for_each(|&id| *counts.entry(id).or_default() += 1);
                let mut counts: Vec<_> = counts.drain().collect();
                counts.sort_unstable();
                region.evidence = counts.iter().flat_map(|&(id, _)| evidence.get(id)).copied().collect();
                region.counts = counts.into_iter().map(|(_, count)| count).collect();
            }
            region
        };
        let regions = (0..).zip(patches.sizes(weights)).map(region).collect();
        Self { labels, regions, contacts }
    }
}

/// The regions of a map, and which of them touch.
#[derive(Default)]
pub struct Regions {
    pub(super) all: Vec<Region>,
    /// Each pair once, and none with nodata.
    pub(super) contacts: Vec<Contact>,
    of_piece: Vec<u32>,
}

impl Regions {
    /// Returns the numbers that `pieces` get, and their labels.
    pub fn add(&mut self, pieces: Pieces) -> (Range<u32>, Array2<Cell>) {
        let first = self.all.len() as u32;
        self.all.extend(pieces.regions);
        self.of_piece.extend(first..self.all.len() as u32);
        pieces.contacts.into_iter().for_each(|(a, b, sides)| self.touch((first + a, first + b, sides)));
        (first..self.all.len() as u32, pieces.labels)
    }

    /// Notes a contact between pieces, such as across the seam of two blocks.
    pub fn touch(&mut self, contact: Contact) {
        if [contact.0, contact.1].iter().all(|&piece| self.all[piece as usize].has_data()) {
            self.contacts.push(contact);
        }
    }

    /// The history of the region that holds `piece`.
    pub fn history_of(&self, piece: u32) -> &[Cell] {
        &self.all[self.of_piece(piece)].history
    }

    /// The number of the region that holds `piece`.
    pub fn of_piece(&self, piece: u32) -> usize {
        self.of_piece[piece as usize] as usize
    }

    /// Joins the pieces, and gives each region a number that none of its neighbours has. Nodata stays.
    pub fn colors(&mut self) -> Vec<Cell> {
        self.join_alike();
        let (mut colors, mut taken) = (vec![NODATA; self.all.len()], Vec::new());
        for (region, others) in
            self.neighbours().into_iter().enumerate().filter(|&(region, _)| self.all[region].has_data())
        {
            taken.clear();
            taken.extend(others.into_iter().map(|(other, _)| colors[other]));
            colors[region] =
                (0..NODATA).find(|color| !taken.contains(color)).expect("a flat map needs few colours");
        }
        colors
    }

    /// Numbers the groups of touching regions for which `joins` holds, and returns the group of each region.
    pub(super) fn groups(&self, joins: impl Fn(usize, usize) -> bool) -> (Vec<u32>, usize) {
        let mut sets = UnionFind::<u32>::new(self.all.len());
        for &(a, b, _) in self.contacts.iter().filter(|&&(a, b, _)| joins(a as usize, b as usize)) {
            sets.union(a, b);
        }
        sets.into_labels()
    }

    /// Makes one region of those that touch and have the same history.
    pub(super) fn join_alike(&mut self) {
        let (groups, count) = self.groups(|a, b| self.all[a].history == self.all[b].history);
        let mut joined = vec![None::<Region>; count];
        for (region, &group) in self.all.drain(..).zip(&groups) {
            match &mut joined[group as usize] {
                Some(whole) => whole.absorb(region),
                empty => *empty = Some(region),
            }
        }
        self.all = joined.into_iter().flatten().collect();
        self.of_piece.iter_mut().for_each(|region| *region = groups[*region as usize]);
        self.contacts.retain_mut(|(a, b, _)| {
            let (first, second) = (groups[*a as usize], groups[*b as usize]);
            (*a, *b) = (first.min(second), first.max(second));
            a != b
        });
        self.contacts.sort_unstable();
        self.contacts.dedup_by(|next, kept| {
            let is_same = (next.0, next.1) == (kept.0, kept.1);
            kept.2 += if is_same { next.2 } else { 0 };
            is_same
        });
    }

    /// For each region, those that it touches and the sides that it shares with each.
    pub(super) fn neighbours(&self) -> Vec<Vec<(usize, u32)>> {
        let mut lists = vec![Vec::new(); self.all.len()];
        for &(a, b, sides) in &self.contacts {
            lists[a as usize].push((b as usize, sides));
            lists[b as usize].push((a as usize, sides));
        }
        lists
    }
}
