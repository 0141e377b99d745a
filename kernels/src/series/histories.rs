//! The histories of a window's cells, each distinct one held once.

use foldhash::HashMap;
use ndarray::{Array2, Zip};

use crate::Cell;

/// A window of cells that each have a list of values, all of one length.
#[derive(Clone, Debug)]
pub struct Histories {
    /// The number of each cell's list.
    pub ids: Array2<u32>,
    length: usize,
    /// The lists, one after the other.
    table: Vec<Cell>,
    numbers: HashMap<Box<[Cell]>, u32>,
}

impl Histories {
    fn empty(shape: (usize, usize), length: usize) -> Self {
        Self { ids: Array2::zeros(shape), length, table: Vec::new(), numbers: HashMap::default() }
    }

    /// All cells with the same `history`.
    pub fn uniform(shape: (usize, usize), history: &[Cell]) -> Self {
        let mut histories = Self::empty(shape, history.len());
        histories.number(history);
        histories
    }

    /// The list of all cells, if there is only one.
    pub fn only(&self) -> Option<&[Cell]> {
        (self.table.len() == self.length).then_some(&self.table)
    }

    /// Each cell's values in `layers`, of which there is at least one.
    pub fn of(layers: &[Array2<Cell>]) -> Self {
        let mut histories = Self::empty(layers[0].dim(), layers.len());
        let layers: Vec<_> = layers.iter().map(|layer| layer.as_standard_layout()).collect();
        let layers: Vec<_> = layers.iter().map(|layer| layer.as_slice().expect("standard layout")).collect();
        // Most cells are like the one before them, and need not be gathered.
        let mut differences = vec![0; layers[0].len()];
        for layer in &layers {
            for (difference, pair) in differences.iter_mut().skip(1).zip(layer.windows(2)) {
                *difference |= pair[0] ^ pair[1];
            }
        }
        let (mut history, mut id) = (Vec::new(), 0);
        let mut number = |(at, &difference): (usize, &Cell)| {
            if at == 0 || difference != 0 {
                history.clear();
                history.extend(layers.iter().map(|layer| layer[at]));
                id = histories.number(&history);
            }
            id
        };
        let ids = differences.iter().enumerate().map(&mut number).collect();
        histories.ids = Array2::from_shape_vec(histories.ids.dim(), ids).expect("one for each cell");
        histories
    }

    /// The number of `history`, which is added if it is new.
    pub fn number(&mut self, history: &[Cell]) -> u32 {
        if let Some(&id) = self.numbers.get(history) {
            return id;
        }
        let id = self.numbers.len() as u32;
        self.numbers.insert(history.into(), id);
        self.table.extend(history);
        id
    }

    /// The list with the number `id`.
    #[inline]
    pub fn get(&self, id: u32) -> &[Cell] {
        &self.table[id as usize * self.length..][..self.length]
    }

    /// The lists of `length` that `make` writes, once for each distinct one of these.
    pub fn map(&self, length: usize, mut make: impl FnMut(&[Cell], &mut [Cell])) -> Self {
        let (mut mapped, mut made) = (Self::empty(self.ids.dim(), length), vec![0; length]);
        let mut number = |history| {
            make(history, &mut made);
            mapped.number(&made)
        };
        let ids: Vec<_> = self.table.chunks(self.length).map(&mut number).collect();
        Zip::from(&mut mapped.ids).and(&self.ids).for_each(|new, &old| *new = ids[old as usize]);
        mapped
    }

    /// The value of each cell at each place of the lists.
    pub fn layers(&self) -> impl Iterator<Item = Array2<Cell>> {
        (0..self.length).map(|place| {
            let column: Vec<_> = self.table.iter().skip(place).step_by(self.length).copied().collect();
            self.ids.mapv(|id| column[id as usize])
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn layers_come_back_and_like_cells_share_a_number(values in prop::collection::vec(0..2u16, 60)) {
            let layer = |values: &[Cell]| Array2::from_shape_vec((4, 5), values.to_vec()).unwrap();
            let layers: Vec<_> = values.chunks(20).map(layer).collect();
            let histories = Histories::of(&layers);
            prop_assert_eq!(&histories.layers().collect::<Vec<_>>(), &layers);
            for (at, &id) in histories.ids.indexed_iter() {
                for (other, &other_id) in histories.ids.indexed_iter() {
                    prop_assert_eq!(id == other_id, layers.iter().all(|layer| layer[at] == layer[other]));
                }
            }
            let last = histories.map(1, |history, made| made[0] = history[2]);
            prop_assert_eq!(&last.layers().next().unwrap(), &layers[2]);
        }
    }
}
