//! Tells thin lines from specks, to say why a class could not be shown.

use ndarray::{Array2, ArrayView2};

use super::solid::Ground;
use crate::patches::labels::Patches;
use crate::{Cell, Connectivity, NODATA};

/// Ground under this many cells wide is thin.
const THIN: usize = 3;
/// Thin ground is a line if it spans this many rows or columns.
pub const LINE_LENGTH: usize = 10;

/// What a cell is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// A line under three cells wide, whose cells touch at least at their corners.
    Line,
    /// A patch under the minimum area that is no line.
    Speck,
    /// A patch of the minimum area.
    Patch,
}

/// The form of each cell, given the minimum area of each class in cells. A patch that the window
/// cuts is judged by the part inside.
pub fn forms(cells: ArrayView2<Cell>, min_cells: impl Fn(Cell) -> usize) -> Array2<Form> {
    let (stride, mut thin) = (cells.ncols(), cells.as_standard_layout().into_owned());
    let mut forms = Array2::from_elem(cells.dim(), Form::Patch);
    let flat = forms.as_slice_mut().expect("standard layout");
    let patches = Patches::new(cells, Connectivity::Four);
    let sizes = patches.sizes(&vec![1; cells.nrows()]);
    let is_small = |patch: usize| (sizes[patch].cells as usize) < min_cells(patches.classes()[patch]);
    patches.paint(flat, |patch| if is_small(patch as usize) { Form::Speck } else { Form::Patch });

    let plane = thin.as_slice_mut().expect("standard layout");
    let length = plane.len();
    Ground::of(plane, stride)
        .opened(THIN)
        .ones()
        .take_while(|&at| at < length)
        .for_each(|at| plane[at] = NODATA);
    let parts = Patches::new(thin.view(), Connectivity::Eight);
    for (part, _) in (0..).zip(parts.classes()).filter(|(_, class)| **class != NODATA) {
        let (top, mut bottom, mut left, mut right) = (parts.first_cell(part) / stride, 0, stride, 0);
        for run in parts.runs_of(part) {
            let column = run.start % stride;
            (bottom, left, right) = (run.start / stride + 1, left.min(column), right.max(column + run.len()));
        }
        if (bottom - top).max(right - left) >= LINE_LENGTH {
            parts.runs_of(part).for_each(|run| flat[run].fill(Form::Line));
        }
    }
    forms
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_road_a_speck_and_a_field_are_told_apart() {
        let class = |(y, x): (usize, usize)| Cell::from(y == x + 8 || (y / 4, x / 4) == (1, 4));
        let forms = forms(Array2::from_shape_fn((24, 24), class).view(), |_| 20);
        assert_eq!([forms[(10, 2)], forms[(5, 17)], forms[(12, 18)]], [Form::Line, Form::Speck, Form::Patch]);
    }
}
