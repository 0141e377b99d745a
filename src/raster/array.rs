//! Maps from arrays of codes, and back.

use std::collections::HashMap;
use std::sync::Mutex;

use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, ArrayView2, Axis};
use rayon::prelude::*;

use super::grid::Grid;
use super::legend::Legend;
use super::map::Map;
use super::profile::{Profile, ValueType};
use super::rect::Rect;
use super::store::Store;
use super::tile::TILE;
use crate::error::{Error, Result};

/// Numbers codes in the order in which they are met, until the whole legend is known.
#[derive(Default)]
pub(crate) struct Numbering {
    pub codes: Vec<i64>,
    cells: HashMap<i64, Cell, foldhash::fast::FixedState>,
    words: Vec<u32>,
}

impl Numbering {
    pub fn cell(&mut self, code: i64) -> Result<Cell> {
        if let Some(&cell) = self.cells.get(&code) {
            return Ok(cell);
        }
        if self.codes.len() == Legend::MAX_CLASSES {
            return Err(Legend::too_many());
        }
        let cell = self.codes.len() as Cell;
        self.cells.insert(code, cell);
        self.codes.push(code);
        Ok(cell)
    }

    /// Turns 16-bit values into cells through a table of all of them.
    pub fn cells_of_words(
        &mut self,
        words: &Array2<u16>,
        code_of: impl Fn(u16) -> Option<i64>,
    ) -> Result<Array2<Cell>> {
        // Zero marks a word not met yet, so entries are one more than their cell.
        self.words.resize(1 << 16, 0);
        let mut cells = Array2::zeros(words.dim());
        for (cell, &word) in
            cells.as_slice_mut().into_iter().flatten().zip(words.as_slice().expect("standard layout"))
        {
            if self.words[usize::from(word)] == 0 {
                self.words[usize::from(word)] =
                    u32::from(code_of(word).map_or(Ok(NODATA), |code| self.cell(code))?) + 1;
            }
            *cell = (self.words[usize::from(word)] - 1) as Cell;
        }
        Ok(cells)
    }

    /// Turns `values` into cells, asking `code_of` only where the value changes.
    pub fn cells<T: Copy + PartialEq>(
        &mut self,
        values: ArrayView2<T>,
        code_of: impl Fn(T) -> Result<Option<i64>>,
    ) -> Result<Array2<Cell>> {
        let mut cells = Array2::zeros(values.dim());
        let mut last = None;
        for (values, mut cells) in values.rows().into_iter().zip(cells.rows_mut()) {
            for (&value, cell) in values.iter().zip(&mut cells) {
                *cell = match last {
                    Some((same, cell)) if same == value => cell,
                    _ => code_of(value)?.map_or(Ok(NODATA), |code| self.cell(code))?,
                };
                last = Some((value, *cell));
            }
        }
        Ok(cells)
    }
}

impl Map {
    /// A map of the codes in `values`, in which `nodata` marks the cells without a class.
    ///
    /// ```
    /// use broadbrush::{Map, ndarray::array};
    ///
    /// let codes = array![[10u8, 20], [0, 20]];
    /// let map = Map::from_array(codes.view(), Some(0))?;
    /// assert_eq!(map.to_array(-1i32)?, array![[10, 20], [-1, 20]]);
    /// # Ok::<(), broadbrush::Error>(())
    /// ```
    pub fn from_array<T: Copy + Into<i64> + PartialEq + Sync>(
        values: ArrayView2<T>,
        nodata: Option<T>,
    ) -> Result<Self> {
        let map = Self::from_values(values, |value| Ok((Some(value) != nodata).then(|| value.into())))?;
        let nodata = nodata.map(Into::into);
        let value_type = ValueType::fitting(map.legend().codes().iter().copied().chain(nodata));
        Ok(map.with_profile(Profile {
            value_type,
            nodata: nodata.map(|value| value as f64),
            ..Profile::default()
        }))
    }

    pub(crate) fn from_values<T: Copy + PartialEq + Sync>(
        values: ArrayView2<T>,
        code_of: impl Fn(T) -> Result<Option<i64>> + Sync,
    ) -> Result<Self> {
        if values.is_empty() {
            return Err(Error::input("the array has no cells", "give at least one row and one column"));
        }
        let grid = Grid::new(values.nrows(), values.ncols(), None, None);
        let (bounds, all) = (grid.bounds(), Mutex::new(Numbering::default()));
        let store = Store::new(bounds);
        bounds.blocks(TILE, TILE).flatten().collect::<Vec<_>>().into_par_iter().try_for_each(|rect| {
            let mut own = Numbering::default();
            let cells = own.cells(values.slice(rect.slice_of(bounds)), &code_of)?;
            let table = {
                let mut all = all.lock().expect("no panic while locked");
                own.codes.iter().map(|&code| all.cell(code)).collect::<Result<Vec<_>>>()?
            };
            store.write(
                rect,
                cells.mapv_into(|cell| table.get(usize::from(cell)).copied().unwrap_or(NODATA)).view(),
            )
        })?;
        let met = all.into_inner().expect("no panic while locked").codes;
        let legend = Legend::new(met.iter().copied())?;
        let sorted = met.iter().filter_map(|&code| legend.cell(code)).collect();
        Self::new(grid, legend, Profile::default(), store).recoded(sorted).stored()
    }

    /// The codes of all cells, with `nodata` where there is no class.
    pub fn to_array<T: Copy + TryFrom<i64> + Send + Sync>(&self, nodata: T) -> Result<Array2<T>> {
        let table = self.legend().table(|code, _| T::try_from(code).ok());
        let mut values = Array2::from_elem(self.shape(), nodata);
        for (index, mut band) in values.axis_chunks_iter_mut(Axis(0), TILE).enumerate() {
            let rows = index * TILE..index * TILE + band.nrows();
            let strip = self.strip(rows.clone())?;
            let parts: Vec<_> = band.axis_chunks_iter_mut(Axis(1), TILE).enumerate().collect();
            parts.into_par_iter().try_for_each(|(column, mut part)| {
                let cells = strip.read(Rect::new(rows.clone(), column * TILE..column * TILE + part.ncols()));
                let mut misfit = None;
                part.zip_mut_with(&cells, |value, &cell| match table.get(usize::from(cell)) {
                    Some(Some(code)) => *value = *code,
                    Some(None) => misfit = Some(self.legend().code(cell)),
                    None => {}
                });
                misfit.map_or(Ok(()), |code| {
                    Err(Error::usage(
                        format_args!("class {code} does not fit the array's type"),
                        "ask for a wider type",
                    ))
                })
            })?;
        }
        Ok(values)
    }
}
