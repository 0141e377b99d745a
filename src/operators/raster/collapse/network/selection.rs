//! Keeps the lines that are worth showing at a scale: strokes are taken in the order of their ground, if
//! enough of them lies apart from those taken before.

use foldhash::HashMap;

use super::drawing::evenly;
use super::graph::{End, Graph};
use crate::vector::point::Point;
use crate::vector::strokes::{Selection, heading, sorted_by};

/// These are lengths in sides of a minimum patch, which are 2 mm on the map by default. Lines that run
/// alike are apart from this distance on.
const SEPARATION: f64 = 2.0;
/// A stroke must run apart for this long, and for this share of its length.
const LEAST_APART: (f64, f64) = (2.5, 0.4);
/// A shorter dead end is dropped,
const SHORTEST_DEAD_END: f64 = 1.5;
/// and so is a shorter network.
const SHORTEST_NETWORK: f64 = 5.0;
/// Lines are looked at in steps of this share of the separation.
const STEP: f64 = 0.125;
/// Lines run alike if the cosine of their angle is above this. One that crosses another does not crowd it.
const ALIKE: f64 = 0.8;

/// A place on a line, and the direction there as a step of length 1.
type Sample = (Point, Point);

/// Samples of the lines that are taken, in squares as wide as the separation.
struct Taken {
    separation: f64,
    squares: HashMap<(i64, i64), Vec<Sample>>,
}

impl Taken {
    fn square(&self, at: Point) -> (i64, i64) {
        ((at.x / self.separation) as i64, (at.y / self.separation) as i64)
    }

    fn is_apart(&self, (at, along): Sample) -> bool {
        let (x, y) = self.square(at);
        let around = (-1..=1).flat_map(|across| (-1..=1).map(move |down| (x + across, y + down)));
        around
            .filter_map(|square| self.squares.get(&square))
            .flatten()
            .all(|&(other, way)| (other - at).length() >= self.separation || way.dot(along).abs() < ALIKE)
    }
}

impl Graph {
    /// For a map whose least patch has a side of `side`, and whose lines are under `width`.
    pub fn select(&mut self, side: f64, width: f64) {
        self.drop_networks_under(SHORTEST_NETWORK * side);
        let ((edges, strokes), step) = (self.strokes(side.max(2.0 * width)), STEP * SEPARATION * side);
        let (mut cells, mut samples) = (vec![0.0; strokes.count], vec![Vec::new(); strokes.count]);
        for (&edge, &stroke) in edges.iter().zip(&strokes.of_link) {
            cells[stroke as usize] += self.edges[edge].cells;
            let points: Vec<_> = self.points_from(End(edge as u32, 0)).collect();
            let sample = |ends: &[Point]| (ends[1], heading(ends.iter().copied(), step));
            samples[stroke as usize].extend(evenly(&points, step).windows(2).map(sample));
        }
        let by_salience = sorted_by(strokes.count, |stroke| -cells[stroke]);
        let mut selection = Selection::new(&strokes, &by_salience);
        let mut taken = Taken { separation: SEPARATION * side, squares: HashMap::default() };
        for stroke in by_salience {
            let own = &samples[stroke as usize];
            let apart = own.iter().filter(|&&sample| taken.is_apart(sample)).count() as f64;
            if apart * step >= LEAST_APART.0 * side && apart >= LEAST_APART.1 * own.len() as f64 {
                for &sample in selection.take(stroke).iter().flat_map(|&stroke| &samples[stroke as usize]) {
                    taken.squares.entry(taken.square(sample.0)).or_default().push(sample);
                }
            }
        }
        for (edge, stroke) in edges.into_iter().zip(strokes.of_link) {
            if !selection.is_taken[stroke as usize] {
                self.take(edge);
            }
        }
        self.remove_spurs(SHORTEST_DEAD_END * side, width);
        self.drop_networks_under(SHORTEST_NETWORK * side);
    }
}
