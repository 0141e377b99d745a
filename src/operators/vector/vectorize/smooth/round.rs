//! Rounds a straightened arc by cutting its corners again and again, after Chaikin, but only those
//! that still show, and giving back the area after each pass.

use super::balance::settle;
use super::corridor::{Corridor, Path, Role, Vertex, bend};
use crate::vector::point::Point;

const PASSES: usize = 4;
/// The share of a link that a cut takes at each end.
const CUT_SHARE: f64 = 0.28;
/// The longer arm of a cut is at most this many times the shorter, so that straight sides stay so.
const MOST_LOPSIDED: f64 = 2.5;
/// A corner stays if cutting it would move the line by less than this many cells.
const SHALLOWEST_CUT: f64 = 0.07;
const DEEPEST_CUT: f64 = 0.45;

/// Rounds `path`, whose area is settled. `spare` is scratch space; for `gain` see [`settle`].
pub(super) fn round(path: &mut Path, spare: &mut Path, corridor: &Corridor, gain: &mut f64) {
    if path.len() < 3 {
        return;
    }
    for _ in 0..PASSES {
        spare.clone_from(path);
        // Each vertex leaves the front in turn, and what replaces it joins the back.
        for index in 0..spare.len() {
            let pair = arms(spare, index).and_then(|arms| cut_first(path, arms, corridor));
            path.rotate_left(1);
            if let Some(pair) = pair {
                path.pop_back();
                path.extend(pair);
            }
        }
        if path.len() == spare.len() || !settle(path, corridor, gain) {
            return std::mem::swap(path, spare);
        }
    }
}

/// The steps from a corner to the two ends of its cut, if it needs one.
fn arms(path: &Path, index: usize) -> Option<[Point; 2]> {
    let [before, corner, after] = bend(path, index);
    if corner.role == Role::Node {
        return None;
    }
    let links = [before.at - corner.at, after.at - corner.at];
    let longest = MOST_LOPSIDED * links[0].length().min(links[1].length());
    let [back, ahead] = links.map(|link| link * (CUT_SHARE * (longest / link.length()).min(1.0)));
    let depth = back.cross(ahead).abs() / (ahead - back).length();
    (depth >= SHALLOWEST_CUT).then(|| [back, ahead].map(|arm| arm * (DEEPEST_CUT / depth).min(1.0)))
}

/// The two vertices that replace the first of `path`, cutting less deep where the corridor is narrow.
fn cut_first(path: &Path, arms: [Point; 2], corridor: &Corridor) -> Option<[Vertex; 2]> {
    let [before, corner, after] = bend(path, 0);
    [1.0, 0.6, 0.3].into_iter().find_map(|share| {
        let start = corridor.place(corner.at + arms[0] * share, [&before, &corner, &corner])?;
        let end = corridor.place(corner.at + arms[1] * share, [&corner, &corner, &after])?;
        let [a, b, c, d] = [before, start, end, after].map(|vertex| vertex.at - corner.at);
        let debt = -0.25 * (a.cross(b) + b.cross(c) + c.cross(d));
        let fits = corridor.admits(&start, &end)
            && corridor.admits(&before, &start)
            && corridor.admits(&end, &after);
        fits.then_some([start, end].map(|new| Vertex { debt, ..new }))
    })
}
