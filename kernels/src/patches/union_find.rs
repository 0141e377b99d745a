//! Disjoint sets of the numbers below some count: union-find with path halving.

/// The type of a member. With `u32` the sets take half the memory.
pub trait Member: Copy + Ord {
    /// The member that has `index`.
    fn at(index: usize) -> Self;
    /// Reverses [`Member::at`].
    fn index(self) -> usize;
}

impl Member for u32 {
    #[inline(always)]
    fn at(index: usize) -> Self {
        index as u32
    }

    #[inline(always)]
    fn index(self) -> usize {
        self as usize
    }
}

impl Member for usize {
    #[inline(always)]
    fn at(index: usize) -> Self {
        index
    }

    #[inline(always)]
    fn index(self) -> usize {
        self
    }
}

/// Each set goes by its root. That is its lowest member, unless [`UnionFind::link`] chose another.
#[derive(Default)]
pub struct UnionFind<M = u32> {
    parents: Vec<M>,
}

impl<M: Member> UnionFind<M> {
    /// `count` sets of one member each.
    #[inline(always)]
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).map(M::at).collect() }
    }

    /// The sets that these `parents` make. Each is its own member, or a lower one.
    #[inline(always)]
    pub(crate) fn of_parents(parents: Vec<M>) -> Self {
        Self { parents }
    }

    /// Adds a set of one new member, and returns that.
    #[inline(always)]
    pub fn push(&mut self) -> M {
        let member = M::at(self.parents.len());
        self.parents.push(member);
        member
    }

    /// Whether a set goes by `member`.
    #[inline(always)]
    pub fn is_root(&self, member: M) -> bool {
        self.parents[member.index()] == member
    }

    /// The root of the set that holds `member`.
    #[inline(always)]
    pub fn find(&mut self, mut member: M) -> M {
        let parents = self.parents.as_mut_slice();
        loop {
            let parent = parents[member.index()];
            let grandparent = parents[parent.index()];
            if parent == grandparent {
                return parent;
            }
            parents[member.index()] = grandparent;
            member = grandparent;
        }
    }

    /// Unites the sets that hold `a` and `b` under the lower root, and returns that.
    #[inline(always)]
    pub fn union(&mut self, a: M, b: M) -> M {
        let (a, b) = (self.find(a), self.find(b));
        self.link(a.max(b), a.min(b));
        a.min(b)
    }

    /// Unites the sets of two roots under the root `kept`.
    #[inline(always)]
    pub fn link(&mut self, absorbed: M, kept: M) {
        debug_assert!(self.is_root(absorbed) && self.is_root(kept));
        self.parents[absorbed.index()] = kept;
    }

    /// The root of each member.
    pub fn into_roots(mut self) -> Vec<M> {
        (0..self.parents.len()).map(|index| self.find(M::at(index))).collect()
    }

    /// Numbers the sets from 0 in the order of their roots, which must be their lowest members.
    /// Returns the number of each member's set, and how many sets there are.
    #[inline(always)]
    pub fn into_labels(self) -> (Vec<M>, usize) {
        let (mut labels, mut count) = (self.parents, 0);
        for index in 0..labels.len() {
            // A parent that comes earlier has its label already, and a root reads its own back.
            let parent = labels[index].index();
            debug_assert!(parent <= index);
            labels[index] = M::at(count);
            labels[index] = labels[parent];
            count += usize::from(parent == index);
        }
        (labels, count)
    }

    /// `items`, one for each member, by set.
    pub fn group<T>(self, items: Vec<T>) -> Vec<Vec<T>> {
        let (labels, count) = self.into_labels();
        let mut groups: Vec<Vec<T>> = (0..count).map(|_| Vec::new()).collect();
        labels.into_iter().zip(items).for_each(|(label, item)| groups[label.index()].push(item));
        groups
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::config;
    use proptest::prelude::*;

    const COUNT: usize = 40;

    proptest! {
        #![proptest_config(config())]
        #[test]
        fn equals_relabelling_every_member(pairs in prop::collection::vec((0..COUNT, 0..COUNT), 0..60)) {
            let mut lowest: Vec<usize> = (0..COUNT).collect();
            let mut sets = [(); 3].map(|()| UnionFind::<usize>::new(COUNT));
            for (a, b) in pairs {
                let (low, high) = (lowest[a].min(lowest[b]), lowest[a].max(lowest[b]));
                lowest.iter_mut().filter(|root| **root == high).for_each(|root| *root = low);
                prop_assert_eq!(sets.each_mut().map(|sets| sets.union(a, b)), [low; 3]);
            }
            let roots: Vec<usize> = (0..COUNT).filter(|&member| lowest[member] == member).collect();
            let labels = lowest.iter().map(|root| roots.binary_search(root).unwrap()).collect();
            let members = |&root: &usize| (0..COUNT).filter(|&member| lowest[member] == root).collect();
            let groups: Vec<Vec<usize>> = roots.iter().map(members).collect();
            let [first, second, third] = sets;
            prop_assert_eq!(first.into_labels(), (labels, roots.len()));
            prop_assert_eq!(second.group((0..COUNT).collect()), groups);
            prop_assert_eq!(third.into_roots(), lowest);
        }
    }

    #[test]
    fn a_link_keeps_the_root_that_it_is_told_to() {
        let mut sets = UnionFind::<u32>::new(2);
        let last = sets.push();
        sets.link(0, last);
        assert_eq!(sets.into_roots(), [2, 1, 2]);
    }
}
