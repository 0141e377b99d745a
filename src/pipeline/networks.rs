//! Warns when a sieve lets a thin network swallow the blocks that it surrounds.
//!
//! A block between streets has no neighbour but the street, so a sieve can give it to nothing else.
//! The sign is a class that grows by much, and is narrower than the ground that it gains.

use std::collections::BTreeMap;

use broadbrush_kernels::{Cell, NODATA};

use crate::error::Result;
use crate::findings::Findings;
use crate::message::Message;
use crate::operators::vector::local::LocalChange;
use crate::quality::compare::Comparison;
use crate::raster::labelling::BLOCK;
use crate::raster::legend::Legend;
use crate::raster::map::Map;
use crate::vector::ground::Ground;
use crate::vector::layer::{Geometry, Layer};

/// A class that grows by this many percent is looked at.
const SUSPECT_GROWTH: f64 = 15.0;
/// Among polygons, a network is this many times narrower than the others.
const NARROWER: f64 = 3.0;

/// An area and the length of its outline.
#[derive(Clone, Copy, Default)]
struct Outlined(f64, f64);

impl Outlined {
    fn add(&mut self, other: Self) {
        *self = Self(self.0 + other.0, self.1 + other.1);
    }

    fn mean_width(self) -> f64 {
        2.0 * self.0 / self.1
    }
}

fn warn(findings: &mut Findings, class: &str, growth: f64) {
    findings.warn(
        Message::from(format!("{class} grew by {growth:.0}%: it is a thin network, and swallowed the small blocks that it surrounds. "))
            + "Give its code to `protect` to keep the blocks, or use generalize, which joins them across the network",
    );
}

/// For a job that made `after` of `before`, as `comparison` tells. `sieves` tell what its sieves did.
pub(super) fn check_cells(
    before: &Map,
    after: &Map,
    comparison: &Comparison,
    sieves: &[&Comparison],
    findings: &mut Findings,
) -> Result<()> {
    let growth = |class: &crate::ClassComparison| {
        class.area_retained_pct.map(|share| share - 100.0).filter(|&growth| growth >= SUSPECT_GROWTH)
    };
    let grew_by_sieving = |code: i64| {
        sieves
            .iter()
            .flat_map(|sieve| &sieve.classes)
            .any(|class| class.code == code && growth(class).is_some())
    };
    let grown = comparison.classes.iter().filter_map(|class| Some((class, growth(class)?)));
    let suspects: Vec<_> = grown.filter(|(class, _)| grew_by_sieving(class.code)).collect();
    if suspects.is_empty() || before.shape() != after.shape() {
        return Ok(());
    }
    let places = after.legend().table(|code, _| {
        Some((suspects.iter().position(|(class, _)| class.code == code)?, before.legend().cell(code)?))
    });
    let after = after.stored()?;
    let blocks = before.map_blocks(BLOCK, 1, |rect, strip| {
        // For each suspect: the ground that it kept, and the ground that it gained.
        let mut sums = vec![[Outlined::default(); 2]; suspects.len()];
        let (was, now) = (strip.read(rect.with_halo(1)), after.strip(rect.rows())?.read(rect));
        for ((y, x), &class) in now.indexed_iter() {
            if let Some(&Some((index, own))) = places.get(usize::from(class)) {
                let cell = was[(y + 1, x + 1)];
                let sides = [(y, x + 1), (y + 1, x), (y + 1, x + 2), (y + 2, x + 1)];
                sums[index][usize::from(cell != own)]
                    .add(Outlined(1.0, sides.iter().filter(|&&side| was[side] != cell).count() as f64));
            }
        }
        Ok(sums)
    })?;
    for (index, (class, growth)) in suspects.iter().enumerate() {
        let mut sums = [Outlined::default(); 2];
        blocks.iter().flatten().for_each(|block| (0..2).for_each(|side| sums[side].add(block[index][side])));
        if sums[0].mean_width() < sums[1].mean_width() {
            warn(findings, &class.label(), *growth);
        }
    }
    Ok(())
}

/// The labels of the classes of `layer` whose polygons are far narrower than the others.
pub(super) fn thin_classes(layer: &Layer, classes: &[Cell], legend: &Legend) -> Vec<String> {
    let (ground, mut sums, mut all) =
        (Ground::Layer(layer.crs.as_ref()), BTreeMap::<Cell, Outlined>::new(), Outlined::default());
    for (feature, &class) in layer.features.iter().zip(classes).filter(|(_, class)| **class != NODATA) {
        let Geometry::Polygons(parts) = &feature.geometry else { continue };
        for (index, ring) in parts.iter().flat_map(|rings| rings.iter().enumerate()) {
            let own = Outlined(
                if index == 0 { ground.area(ring) } else { -ground.area(ring) },
                ground.length(ring),
            );
            sums.entry(class).or_default().add(own);
            all.add(own);
        }
    }
    let is_thin =
        |own: Outlined| NARROWER * own.mean_width() < Outlined(all.0 - own.0, all.1 - own.1).mean_width();
    sums.into_iter()
        .filter(|&(_, own)| is_thin(own))
        .map(|(class, _)| LocalChange::label(legend, class))
        .collect()
}

/// For a local conversion of a layer that had the `thin` classes.
pub(super) fn check_polygons(thin: &[String], change: &LocalChange, findings: &mut Findings) {
    for class in &change.classes {
        let growth = 100.0 * (class.area_after / class.area_before - 1.0);
        if growth >= SUSPECT_GROWTH && thin.contains(&class.class) {
            warn(findings, &format!("class {}", class.class), growth);
        }
    }
}
