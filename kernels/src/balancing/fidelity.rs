//! The part of the data term that differs from cell to cell: the shapes of the source that are worth
//! more than their cells.

use super::energy::UNIT;
use super::subproblem::Subproblem;
use crate::Cell;
use crate::shapes::bits::Bits;
use crate::shapes::grain::grid_angle;
use crate::shapes::solid::Ground;
use crate::shapes::straight::along_straight_edges;

/// What a firm cell is worth besides, in cells and in lengths of boundary. Rounding off a square
/// corner gains about 0.6 lengths. More would make growing patches creep between the firm cells.
const FIRMNESS: (f64, f64) = (0.6, 0.8);
/// Less smoothing than this rounds no corner, so that straight edges need not be looked for.
const ROUNDS_CORNERS: f64 = 0.75;
/// The ground behind a straight edge is at least one part in this many as thick as the edge is long.
const LENGTH_PER_THICKNESS: usize = 3;

pub(super) struct Fidelity {
    /// The cells along straight edges, and those deep inside solid ground. Area is thus found in mixed
    /// ground and along natural outlines first.
    firm: Bits,
    firmness: i32,
    /// The cells of the source that are not in thin parts.
    pub solid: Bits,
    /// If the edges here are mostly square to each other, as those of fields or city blocks are: the
    /// cells near the straight ones, and their angle in radians.
    pub grid: Option<(Bits, f64)>,
}

impl Fidelity {
    pub fn new(problem: &Subproblem, stride: usize) -> Self {
        let (source, sizes) = (problem.source, problem.shapes);
        let ground = Ground::of(source, stride);
        let solid = ground.opened(sizes.solid);
        let (mut firm, mut grid) = (ground.interior(sizes.depth), None);
        if problem.smoothing >= ROUNDS_CORNERS {
            let thickness = sizes.depth.max(sizes.straight / LENGTH_PER_THICKNESS);
            let edges = along_straight_edges(source, stride, sizes.straight.div_ceil(2), thickness);
            grid = grid_angle(source, stride).map(|angle| (edges.around(stride, sizes.straight / 2), angle));
            // A soft layer between an edge and the interior would let a neighbour grow in as a tendril.
            let behind_edges = edges.around(stride, sizes.depth - 1).and(&solid, 0);
            firm = firm.or(&edges, 0).or(&behind_edges, 0);
        }
        let firmness = ((FIRMNESS.0 + FIRMNESS.1 * problem.smoothing) * f64::from(UNIT)) as i32;
        Self { firm, firmness, solid, grid }
    }

    /// What it adds to the gain of a change between two classes, given a cell and its class in the source.
    #[inline(always)]
    pub fn rater(&self, from: Cell, to: Cell) -> impl Fn(usize, Cell) -> i32 {
        let (firm, firmness) = (&self.firm, self.firmness);
        #[inline(always)]
        move |at, source| {
            i32::from(firm.get(at)) * firmness * (i32::from(to == source) - i32::from(from == source))
        }
    }
}
