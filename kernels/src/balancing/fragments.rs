//! Finds the patches of a window anew, and merges the fragments that free moves left behind.

use ndarray::ArrayView2;

use super::state::{Region, State, Weakness};
use crate::Cell;
use crate::patches::labels::{Patches, Side};
use crate::patches::merge::{Groups, Node, Rules};

impl Rules for State<'_> {
    fn min_area(&self, class: Cell) -> u64 {
        self.rule(class).min_area
    }

    fn is_fixed(&self, class: Cell) -> bool {
        !self.can_change(class)
    }
}

impl State<'_> {
    /// Gives each patch a region of its own.
    pub(super) fn label_regions(&mut self) -> (Patches, Vec<Node>) {
        let shape = (self.cells.len() / self.stride, self.stride);
        let patches = Patches::new(
            ArrayView2::from_shape(shape, self.cells).expect("whole rows"),
            self.problem.connectivity,
        );
        let mut nodes = Node::of_patches(&patches, self.problem.weights);
        self.regions.clear();
        self.regions.extend(nodes.iter().map(|node| Region {
            area: node.size.area,
            cells: node.size.cells as u32,
            seed: node.first_cell as usize,
            ..Region::default()
        }));
        patches.paint(&mut self.region_of, |patch| patch);
        for (region, support) in
            self.regions.iter_mut().zip(patches.count_agreeing(self.cells, self.evidence))
        {
            region.support = support;
        }
        if let Some(locked) = self.problem.locked {
            let counts = patches.count_agreeing(self.cells, locked);
            self.regions.iter_mut().zip(counts).for_each(|(region, count)| region.locked = count);
        }
        let at_edge = Side::ALL.into_iter().flat_map(|side| patches.side(side)).map(|(patch, _)| patch);
        for patch in at_edge.chain(self.problem.pins.iter().map(|&at| self.region_of[at])) {
            self.regions[patch as usize].anchored = true;
        }
        for (node, region) in nodes.iter_mut().zip(&self.regions) {
            node.settled = region.anchored;
            node.supported =
                region.support > 0 && (!self.can_change(node.class) || self.may_stay(region, node.class));
        }
        (0..nodes.len() as u32).for_each(|patch| self.keep_round(patch, patches.runs_of(patch)));
        (patches, nodes)
    }

    /// A weak patch in the margin was let stand by the block that it belongs to, and one of a guide by
    /// the coarser grid, where it may just have had its support.
    fn may_stay(&self, region: &Region, class: Cell) -> bool {
        self.is_supported(region, class, (0, 0))
            || (self.problem.guide.is_some() && !self.rule(class).may_fall_short)
            || (self.rule(class).may_be_weak
                && (self.weakness != Weakness::None || !self.is_in_block(region.seed)))
    }

    /// Merges the patches that are too small, lack support or are stringy, as far as the window shows.
    pub(super) fn merge_fragments(&mut self) {
        let (patches, mut nodes) = self.label_regions();
        // Where the minimum area is a few dozen cells, most true patches are ragged too.
        for (patch, node) in (0..).zip(&mut nodes).filter(|_| self.problem.shapes.solid > 2) {
            let is_small = !node.settled
                && self.can_change(node.class)
                && node.size.area < 2 * self.rule(node.class).min_area;
            node.supported &= !(is_small && self.is_stringy(patches.runs_of(patch).flatten()));
        }
        let mut groups = Groups::new(nodes);
        groups.dissolve(&patches, self);
        for (patch, &class) in (0..).zip(patches.classes()) {
            let (root, group) = groups.group_of(patch);
            if group.class != class {
                patches.runs_of(patch).flatten().for_each(|at| self.change(at, group.class, root));
            }
        }
    }
}
