//! Small maps and plain measures for tests. Code 0 is nodata.

use ndarray::Array2;

use crate::{Map, Outcome, Result};

pub(crate) type At = (usize, usize);

/// A map drawn as rows of digits, with dots for nodata.
pub(crate) fn drawn(rows: &str) -> Map {
    let rows: Vec<&[u8]> = rows.split_whitespace().map(str::as_bytes).collect();
    let codes = Array2::from_shape_fn((rows.len(), rows[0].len()), |(y, x)| rows[y][x].saturating_sub(b'0'));
    Map::from_array(codes.view(), Some(0)).unwrap()
}

/// Reverses [`drawn`].
pub(crate) fn picture(outcome: Result<Outcome>) -> String {
    let digit = |&code: &i32| if code == 0 { '.' } else { char::from(b'0' + code as u8) };
    let rows: Vec<String> =
        cells_of(outcome).rows().into_iter().map(|row| row.iter().map(digit).collect()).collect();
    rows.join(" ")
}

pub(crate) fn cells_of(outcome: Result<Outcome>) -> Array2<i32> {
    outcome.unwrap().map.to_array(0).unwrap()
}

/// Clumpy noise of the codes from 1 to `classes`, with some nodata.
pub(crate) fn noisy(seed: u64, shape: At, classes: i32) -> (Array2<i32>, Map) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let clumping = 0.3 + 0.55 * rng.f64();
    let mut codes = Array2::zeros(shape);
    for (y, x) in ndarray::indices(shape) {
        codes[(y, x)] = match rng.f64() < clumping {
            true if y > 0 && rng.bool() => codes[(y - 1, x)],
            true if x > 0 => codes[(y, x - 1)],
            _ if rng.f64() < 0.1 => 0,
            _ => rng.i32(1..=classes),
        };
    }
    let map = Map::from_array(codes.view(), Some(0)).unwrap();
    (codes, map)
}

/// The neighbours of a cell, which may lie outside the map, and whether each shares a side.
pub(crate) fn around((y, x): At, eight: bool) -> impl Iterator<Item = (At, bool)> {
    let steps = [(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)];
    let step = move |(i, (dy, dx))| ((y.wrapping_add_signed(dy), x.wrapping_add_signed(dx)), i < 4);
    steps.into_iter().enumerate().take(if eight { 8 } else { 4 }).map(step)
}

/// The cells of each patch, by flood fill, in the order of their first cells.
pub(crate) fn patches_of(codes: &Array2<i32>, eight: bool) -> Vec<Vec<At>> {
    let mut seen = codes.mapv(|code| code == 0);
    let mut patches = Vec::new();
    for (seed, code) in codes.indexed_iter() {
        let (mut stack, mut patch) = (vec![seed], Vec::new());
        while let Some(at) = stack.pop() {
            if codes.get(at) == Some(code) && !std::mem::replace(&mut seen[at], true) {
                patch.push(at);
                stack.extend(around(at, eight).map(|(next, _)| next));
            }
        }
        patches.extend((!patch.is_empty()).then_some(patch));
    }
    patches
}
