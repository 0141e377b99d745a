//! Reads a map on another grid of the same CRS.

use broadbrush_kernels::{Cell, NODATA};
use ndarray::Array2;
use rayon::prelude::*;

use super::grid::Grid;
use super::map::Map;
use super::orientation::Mirroring;
use super::rect::Rect;
use super::tile::{TILE, Tile, tile_rect};
use crate::error::{Error, Result};

/// For each row and each column of one grid, the one of another that holds its centres.
pub(crate) struct Alignment {
    rows: Vec<Option<usize>>,
    columns: Vec<Option<usize>>,
    same_shape: bool,
}

fn span(line: &[Option<usize>]) -> std::ops::Range<usize> {
    let places = line.iter().flatten();
    places.clone().min().zip(places.max()).map_or(0..0, |(&first, &last)| first..last + 1)
}

impl Alignment {
    /// How the cells of `target` fall on `source`.
    pub fn new(target: &Grid, source: &Grid) -> Result<Self> {
        let same_shape = target.bounds() == source.bounds();
        // A map without a position lies on any map of its own size.
        let unplaced = same_shape && (target.transform.is_none() || source.transform.is_none());
        let (turned, source_turned) = (target.mirroring(), source.mirroring());
        let as_stored =
            |at: f64, length: usize, is_mirrored: bool| if is_mirrored { length as f64 - at } else { at };
        let place = |column: f64, row: f64| {
            let (x, y) = target.position(column, row);
            match unplaced {
                true => (
                    as_stored(column, target.width, turned.columns != source_turned.columns),
                    as_stored(row, target.height, turned.rows != source_turned.rows),
                ),
                false => source.column_and_row(x, y),
            }
        };
        let (origin, right, below) =
            (place(0.0, 0.0), place(target.width as f64, 0.0), place(0.0, target.height as f64));
        if (right.1 - origin.1).abs() > 0.01 || (below.0 - origin.0).abs() > 0.01 {
            return Err(Error::input(
                "the two maps are turned against each other",
                "warp one onto the other's grid with gdalwarp -r near",
            ));
        }
        // A centre on an edge goes to the cell in the south or east, in whichever order the source is stored.
        let inside = |position: f64, limit: usize, is_mirrored: bool| {
            let cell = if is_mirrored { position.ceil() - 1.0 } else { position.floor() };
            (cell >= 0.0 && cell < limit as f64).then_some(cell as usize)
        };
        let mirroring = Mirroring::of(source);
        let row = |row: usize| inside(place(0.5, row as f64 + 0.5).1, source.height, mirroring.rows);
        // Longitudes wrap, so that a map from -180° to 180° lies on one from 0° to 360°.
        let circle = source.columns_per_circle().filter(|_| !unplaced).unwrap_or(0.0);
        let column = |column: usize| {
            let position = place(column as f64 + 0.5, 0.5).0;
            [0.0, -circle, circle]
                .iter()
                .find_map(|shift| inside(position + shift, source.width, mirroring.columns))
        };
        let rows: Vec<_> = (0..target.height).map(row).collect();
        let columns: Vec<_> = (0..target.width).map(column).collect();
        if [&rows, &columns].iter().any(|line| line.iter().all(Option::is_none)) {
            return Err(Error::input(
                "the two maps do not overlap",
                "check that they show the same area in the same CRS",
            ));
        }
        Ok(Self { rows, columns, same_shape })
    }

    /// Whether the two grids are the same.
    pub fn is_identity(&self) -> bool {
        let counts_up =
            |line: &[Option<usize>]| line.iter().enumerate().all(|(index, &other)| other == Some(index));
        self.same_shape && counts_up(&self.rows) && counts_up(&self.columns)
    }

    /// How many rows of the target, from the top, need only the first `rows` of the source.
    pub fn rows_covered_by(&self, rows: usize) -> usize {
        self.rows.iter().position(|row| row.is_some_and(|row| row >= rows)).unwrap_or(self.rows.len())
    }

    /// The cells of the source that `rect` of the target needs.
    #[cfg(feature = "bindings")]
    pub fn source_of(&self, rect: Rect) -> Rect {
        Rect::new(span(&self.rows[rect.rows()]), span(&self.columns[rect.columns()]))
    }

    /// `source` on the grid `target`: each cell takes the class under its centre.
    pub fn resample(&self, source: &Map, target: &Grid) -> Map {
        let on_target = source.with_grid(target.clone());
        if self.is_identity() {
            return on_target;
        }
        let (source, bounds, rows, columns) =
            (source.clone(), target.bounds(), self.rows.clone(), self.columns.clone());
        on_target.with_rows(move |index| {
            let rows = &rows[tile_rect(index, 0, bounds).rows()];
            let strip = source.strip(span(rows))?;
            let alike = || rows.chunk_by(|a, b| a == b);
            let distinct: Vec<_> = alike().map(|same| same[0]).collect();
            let repeated: Vec<_> = alike().enumerate().flat_map(|(y, same)| vec![y; same.len()]).collect();
            let tile = |columns: &[Option<usize>]| {
                let window = Rect::new(span(rows), span(columns));
                if let Some(cell) =
                    strip.uniform(window).filter(|_| rows.iter().chain(columns).all(Option::is_some))
                {
                    return Tile::Uniform(cell);
                }
                let mut cells = Array2::from_elem((distinct.len(), columns.len()), NODATA);
                let lines = cells.as_slice_mut().expect("standard layout");
                let places: Vec<usize> = columns
                    .iter()
                    .map(|column| column.map_or(usize::MAX, |column| column - window.left as usize))
                    .collect();
                // A window many times the tile's size is read only in the rows that are needed.
                let whole = (window.height <= 2 * TILE).then(|| strip.read(window));
                for (y, row) in distinct.iter().enumerate() {
                    let start = y * columns.len();
                    let mut pick = |line: ndarray::ArrayView1<Cell>| {
                        let line = line.to_slice().expect("rows are contiguous");
                        for (cell, &place) in lines[start..].iter_mut().zip(&places) {
                            *cell = line.get(place).copied().unwrap_or(NODATA);
                        }
                    };
                    match (*row, &whole) {
                        (None, _) => {}
                        (Some(row), Some(whole)) => pick(whole.row(row - window.top as usize)),
                        (Some(row), None) => {
                            pick(strip.read(Rect::new(row..row + 1, window.columns())).row(0))
                        }
                    }
                }
                Tile::pack(cells.view()).with_rows(columns.len(), &repeated)
            };
            Ok(columns.par_chunks(TILE).map(tile).collect())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Crs;
    use crate::testing::{drawn, picture};

    #[test]
    fn longitudes_wrap() {
        let from =
            |west| drawn("1234").with_position([west, 90.0, 0.0, 45.0, 0.0, -90.0], Some(Crs::degrees()));
        let (source, target) = (from(-180.0), from(0.0));
        let resampled =
            Alignment::new(target.grid(), source.grid()).unwrap().resample(&source, target.grid());
        assert_eq!(picture(Ok(resampled.into())), "3412");
    }
}
