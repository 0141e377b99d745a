//! Finds the angle of a landscape whose edges are square to each other, as those of fields and city
//! blocks are.
//!
//! At a sample of boundary cells it takes the direction across the boundary, and multiplies its angle
//! by four. The directions of a grid then coincide, and those of natural outlines cancel out.

use super::bits::Bits;
use crate::{Cell, NODATA};

/// How far around a cell the direction is measured, and the spread of the weights.
const REACH: usize = 6;
const SPREAD: f64 = 2.7;
const SIDE: usize = 2 * REACH + 1;
/// A row is padded to fill vector registers.
const LANES: usize = 16;
/// The weights are whole multiples of one over this. Those of a half plane add up to under 2¹⁵ of them.
const UNIT: f64 = 256.0;
/// About this many cells are sampled.
const SAMPLES: u64 = 1200;
/// How well the directions must agree, from 0 to 1. Less squares off natural outlines.
const LEAST_AGREEMENT: f64 = 0.12;
/// They must agree by this much more, over the square root of the number of boundary cells. A few
/// outlines can agree by chance.
const CHANCE: f64 = 10.0;

/// The angle in radians from the rows to the grid of the edges in `cells`, if they form one.
pub(crate) fn grid_angle(cells: &[Cell], stride: usize) -> Option<f64> {
    let even = Bits::alike(cells, 1).and(&Bits::alike(cells, stride as isize), 0);
    let on_boundary = Bits::all(cells.len()).and_not(&even, 0);
    let bell = |offset: f64| (-offset * offset / (2.0 * SPREAD * SPREAD)).exp();
    // For each row, what its cells add to the direction along the rows, and to that across them.
    let pulls: [[[i16; LANES]; 2]; SIDE] = std::array::from_fn(|row| {
        let down = row as f64 - REACH as f64;
        [0, 1].map(|axis| {
            std::array::from_fn(|column| {
                let across = column as f64 - REACH as f64;
                let pull = UNIT * bell(down) * bell(across) * [across, down][axis];
                if column < SIDE { pull.round() as i16 } else { 0 }
            })
        })
    });
    let (mut cos, mut sin, mut weight) = (0.0, 0.0, 0.0);
    for at in on_boundary.ones().step_by((on_boundary.count() / SAMPLES) as usize | 1) {
        let corner = at.wrapping_sub(REACH * (stride + 1));
        if !(REACH..stride.saturating_sub(REACH)).contains(&(at % stride))
            || corner > at
            || corner + (SIDE - 1) * stride + LANES > cells.len()
        {
            continue;
        }
        let (mut sums, mut has_nodata) = ([[0i16; LANES]; 2], false);
        for (row, pulls) in pulls.iter().enumerate() {
            let row: &[Cell; LANES] = cells[corner + row * stride..].first_chunk().expect("checked above");
            let own = row.map(|cell| -i16::from(cell == cells[at]));
            for (sums, pulls) in sums.iter_mut().zip(pulls) {
                (0..LANES).for_each(|lane| sums[lane] += own[lane] & pulls[lane]);
            }
            has_nodata |= row[..SIDE].iter().fold(false, |any, &cell| any | (cell == NODATA));
        }
        let [x, y] = sums.map(|lanes| f64::from(lanes.into_iter().sum::<i16>()));
        // The fourth power of x + iy also lets clean edges count for more than specks. A map's frame
        // says nothing of the landscape.
        if !has_nodata {
            let (real, imaginary) = (x * x - y * y, 2.0 * x * y);
            (cos, sin) = (cos + real * real - imaginary * imaginary, sin + 2.0 * real * imaginary);
            weight += (x * x + y * y).powi(2);
        }
    }
    let least = LEAST_AGREEMENT + CHANCE / (on_boundary.count() as f64).sqrt();
    (cos.hypot(sin) > least * weight).then(|| sin.atan2(cos) / 4.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn angle_of(class: impl Fn(f64, f64) -> bool) -> Option<f64> {
        let cells: Vec<_> =
            (0..200 * 200).map(|at| Cell::from(class(f64::from(at % 200), f64::from(at / 200)))).collect();
        grid_angle(&cells, 200).map(f64::to_degrees)
    }

    #[test]
    fn a_turned_checkerboard_has_its_angle_and_rings_have_none() {
        for degrees in [0.0, 12.0, -30.0, 41.0f64] {
            let (sin, cos) = degrees.to_radians().sin_cos();
            let found = angle_of(|x, y| {
                (((x * cos + y * sin) / 23.0).floor() + ((y * cos - x * sin) / 31.0).floor()) % 2.0 == 0.0
            });
            assert!((found.unwrap() - degrees).abs() < 2.5, "{found:?} for {degrees}");
        }
        assert_eq!(angle_of(|x, y| (x - 100.0).hypot(y - 100.0).min(95.0) % 24.0 < 12.0), None);
    }
}
