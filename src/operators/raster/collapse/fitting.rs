//! Makes centre lines end on the outlines of their patches as those were drawn.

use super::lines::CentreLines;
use crate::vector::box_tree::BoxTree;
use crate::vector::coverage::Coverage;
use crate::vector::plane::{Bounds, crossing, length, nearest_on_segment};
use crate::vector::point::Point;

impl CentreLines {
    /// Moves the ends that lie on the cells of a patch to its polygon in `coverage`.
    pub fn fit_to(&mut self, coverage: &Coverage) {
        let outlines = self.outlines_in(coverage);
        let tree =
            BoxTree::new(&outlines.iter().map(|&segment| Bounds::of_segment(segment)).collect::<Vec<_>>());
        let reach = self.width.max(2.0);
        for line in &mut self.lines {
            for at_patch in [line.at_patch[1], line.at_patch[0]] {
                if at_patch {
                    fit_last(&mut line.points, &outlines, &tree, reach);
                }
                line.points.reverse();
            }
        }
    }

    /// The segments of the polygons of the collapsed classes, on the grid of the lines.
    fn outlines_in(&self, coverage: &Coverage) -> Vec<[Point; 2]> {
        let codes: Vec<_> = self.accounts.iter().map(|&(class, _)| self.legend.code(class)).collect();
        let on_grid = |point: Point| {
            let (column, row) = self.grid.column_and_row(point.x, point.y);
            Point::new(column, row)
        };
        let polygons = coverage.polygons().filter(|polygon| codes.contains(&polygon.class()));
        let rings = polygons.flat_map(|polygon| polygon.placed_parts(on_grid)).flatten();
        rings.flat_map(|ring| ring.windows(2).map(|ends| [ends[0], ends[1]]).collect::<Vec<_>>()).collect()
    }
}

/// Ends `points` where they first meet an outline within `reach` of their end, going straight on if need
/// be; or else at the nearest place on one.
fn fit_last(points: &mut Vec<Point>, outlines: &[[Point; 2]], tree: &BoxTree, reach: f64) {
    let last = points.len() - 1;
    let (end, step) = (points[last], points[last] - points[last - 1]);
    let mut near = Vec::new();
    tree.for_each(Bounds::around([end]).widened(reach), |index| near.push(outlines[index]));
    // A short line between two patches must not be cut at the other.
    let reach_back = reach.min(length(points) / 2.0);
    let meeting = |index: usize| {
        let to = if index == last { end + step * (reach / step.length()) } else { points[index] };
        let segment = [points[index - 1], to];
        let found = near.iter().filter_map(|&outline| crossing(segment, outline));
        let is_near =
            |at: &Point| (*at - end).length() <= reach_back || (*at - end).dot(step) > 0.0 && index == last;
        let first = found
            .filter(is_near)
            .min_by(|a, b| (*a - segment[0]).length().total_cmp(&(*b - segment[0]).length()));
        first.map(|at| (index, at))
    };
    let first = (1..=last).rev().find(|&index| (points[index - 1] - end).length() > reach_back).unwrap_or(1);
    let nearest = || {
        let places = near.iter().map(|&outline| nearest_on_segment(end, outline));
        places.min_by(|a, b| (*a - end).length().total_cmp(&(*b - end).length())).map(|at| (last, at))
    };
    if let Some((index, at)) =
        (first..=last).find_map(meeting).or_else(nearest).filter(|&(index, at)| at != points[index - 1])
    {
        points.truncate(index);
        points.push(at);
    }
}
