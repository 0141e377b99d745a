//! Seeded maps for property tests.

use ndarray::{Array2, s};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{Cell, NODATA};

pub(crate) fn config() -> ProptestConfig {
    ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() }
}

/// Maps from noise to broad patches, with few classes or thousands, and with or without nodata.
pub(crate) fn map(max_height: usize, max_width: usize) -> impl Strategy<Value = Array2<Cell>> {
    let classes = prop_oneof![4 => 1..6u16, 1 => 6..300u16, 1 => 300..5000u16];
    let spacing = prop_oneof![3 => Just(1u16), 1 => 2..14u16];
    let shape = (1..=max_height, 1..=max_width);
    (shape, classes, spacing, 0.0..0.9, any::<bool>()).prop_perturb(
        |(shape, classes, spacing, clumping, holes), mut rng| {
            let mut cells = Array2::zeros(shape);
            for (y, x) in ndarray::indices(shape) {
                cells[(y, x)] = match rng.random_bool(clumping) {
                    true if y > 0 && rng.random() => cells[(y - 1, x)],
                    true if x > 0 => cells[(y, x - 1)],
                    _ if holes && rng.random_bool(0.15) => NODATA,
                    _ => rng.random_range(0..classes) * spacing,
                };
            }
            cells
        },
    )
}

pub(crate) fn with_halo(cells: &Array2<Cell>, halo: usize) -> Array2<Cell> {
    let (height, width) = cells.dim();
    let mut padded = Array2::from_elem((height + 2 * halo, width + 2 * halo), NODATA);
    padded.slice_mut(s![halo..halo + height, halo..halo + width]).assign(cells);
    padded
}
