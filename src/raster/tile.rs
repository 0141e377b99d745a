//! The unit in which cells are held, and strips of such tiles.

use std::ops::Range;
use std::sync::Arc;

use broadbrush_kernels::cells::pack;
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::legend::ClassSet;
use super::rect::Rect;

/// The side of a tile in cells. Tiles at the right and bottom of a map are smaller.
pub(crate) const TILE: usize = 256;

/// The cells of a tile, row by row, in the least memory that holds them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Tile {
    Uniform(Cell),
    Bytes(Arc<Vec<u8>>),
    Words(Arc<Vec<Cell>>),
}

/// The tiles of one row, from the left.
pub(crate) type TileRow = Arc<[Tile]>;

impl Tile {
    pub fn pack(cells: ArrayView2<Cell>) -> Self {
        let mut bytes = Vec::with_capacity(cells.len());
        let fits = match cells.as_slice() {
            Some(cells) => cells.chunks(4096).all(|cells| pack::narrow(cells, &mut bytes)),
            None => cells
                .rows()
                .into_iter()
                .all(|row| row.as_slice().is_some_and(|row| pack::narrow(row, &mut bytes))),
        };
        if fits {
            return Self::of_bytes(bytes);
        }
        let words = cells.as_standard_layout().into_owned().into_raw_vec_and_offset().0;
        pack::uniform(&words).map_or_else(|| Self::Words(Arc::new(words)), Self::Uniform)
    }

    /// A tile of cells that are packed already.
    pub fn of_bytes(bytes: Vec<u8>) -> Self {
        match pack::uniform(&bytes) {
            Some(pack::NODATA_BYTE) => Self::Uniform(NODATA),
            Some(byte) => Self::Uniform(byte.into()),
            None => Self::Bytes(Arc::new(bytes)),
        }
    }

    /// Cuts the cells of a rectangle that starts at a tile's corner into rows of tiles.
    pub fn cut(cells: ArrayView2<Cell>) -> Vec<Vec<Self>> {
        let whole = Rect::new(0..cells.nrows(), 0..cells.ncols());
        let pack = |part: &Rect| Self::pack(cells.slice(part.slice_of(whole)));
        whole.blocks(TILE, TILE).map(|row| row.iter().map(pack).collect()).collect()
    }

    /// The tiles of `band`, which `make` makes in parallel from their extents.
    pub fn row_of(band: Rect, make: impl Fn(Rect) -> Self + Send + Sync) -> TileRow {
        band.blocks(TILE, TILE).flatten().collect::<Vec<_>>().into_par_iter().map(make).collect()
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Uniform(_) => 0,
            Self::Bytes(bytes) => bytes.len(),
            Self::Words(words) => 2 * words.len(),
        }
    }

    /// The cells of this tile, which covers `own`.
    pub fn cells(&self, own: Rect) -> Array2<Cell> {
        let mut cells = Vec::new();
        match self {
            Self::Uniform(cell) => cells.resize(own.height * own.width, *cell),
            Self::Bytes(bytes) => pack::widen(bytes, &mut cells),
            Self::Words(words) => cells.extend_from_slice(words),
        }
        Array2::from_shape_vec(own.shape(), cells).expect("sized from the shape")
    }

    /// This tile, which covers `own`, with `cells` in `part` of it.
    pub fn with_part(mut self, own: Rect, part: Rect, cells: ArrayView2<Cell>) -> Self {
        if let (Self::Bytes(old), Self::Bytes(new)) = (&mut self, Self::pack(cells)) {
            let first = (part.top - own.top) as usize * own.width + (part.left - own.left) as usize;
            for (row, new) in Arc::make_mut(old)[first..].chunks_mut(own.width).zip(new.chunks(part.width)) {
                row[..part.width].copy_from_slice(new);
            }
            // The new cells are not all alike, so neither are the tile's.
            return self;
        }
        let mut whole = self.cells(own);
        whole.slice_mut(part.slice_of(own)).assign(&cells);
        Self::pack(whole.view())
    }

    /// This tile, which covers `own`, with a class in each of `runs` of its cells.
    pub fn with_runs(self, own: Rect, runs: &[(Range<usize>, Cell)]) -> Self {
        let fits = |&(_, class): &(_, Cell)| class < pack::NODATA_BYTE.into();
        match self {
            Self::Bytes(bytes) if runs.iter().all(fits) => {
                let mut bytes = Arc::unwrap_or_clone(bytes);
                runs.iter().for_each(|(run, class)| bytes[run.clone()].fill(*class as u8));
                Self::of_bytes(bytes)
            }
            _ => {
                let mut whole = self.cells(own);
                let cells = whole.as_slice_mut().expect("standard layout");
                runs.iter().for_each(|(run, class)| cells[run.clone()].fill(*class));
                Self::pack(whole.view())
            }
        }
    }

    /// A tile made of the `rows` of this one, which has `width` columns. Each is taken at least once.
    pub fn with_rows(&self, width: usize, rows: &[usize]) -> Self {
        fn picked<T: Copy>(cells: &[T], width: usize, rows: &[usize]) -> Vec<T> {
            rows.iter().map(|row| &cells[row * width..][..width]).collect::<Vec<_>>().concat()
        }
        match self {
            Self::Uniform(cell) => Self::Uniform(*cell),
            Self::Bytes(bytes) => Self::Bytes(Arc::new(picked(bytes, width, rows))),
            Self::Words(words) => Self::Words(Arc::new(picked(words, width, rows))),
        }
    }

    /// The same tile with each class replaced by its entry in `table`.
    pub fn recoded(&self, table: &[Cell]) -> Self {
        let recode = |cell: Cell| table.get(usize::from(cell)).copied().unwrap_or(NODATA);
        let cells: Vec<Cell> = match self {
            Self::Uniform(cell) => return Self::Uniform(recode(*cell)),
            Self::Bytes(bytes) => {
                let table: [Cell; 256] = std::array::from_fn(|byte| {
                    if byte == usize::from(pack::NODATA_BYTE) { NODATA } else { recode(byte as Cell) }
                });
                bytes.iter().map(|&byte| table[usize::from(byte)]).collect()
            }
            Self::Words(words) => words.iter().copied().map(recode).collect(),
        };
        Self::pack(ndarray::aview1(&cells).insert_axis(ndarray::Axis(0)))
    }
}

/// The row, column and extent of each tile under `rect`, in a map of extent `bounds`.
pub(crate) fn tiles_under(rect: Rect, bounds: Rect) -> impl Iterator<Item = (usize, usize, Rect)> {
    let rect = rect.within(bounds);
    let span = |cells: Range<usize>| {
        if cells.is_empty() { 0..0 } else { cells.start / TILE..cells.end.div_ceil(TILE) }
    };
    let columns = span(rect.columns());
    span(rect.rows())
        .flat_map(move |row| columns.clone().map(move |column| (row, column, tile_rect(row, column, bounds))))
}

pub(crate) fn tile_rect(row: usize, column: usize, bounds: Rect) -> Rect {
    Rect::new(row * TILE..(row + 1) * TILE, column * TILE..(column + 1) * TILE).within(bounds)
}

/// Adjoining tiles of a map, held in memory for any thread to read.
pub(crate) struct Strip {
    pub(super) bounds: Rect,
    pub(super) first_row: usize,
    pub(super) first_column: usize,
    pub(super) rows: Vec<TileRow>,
}

impl Strip {
    /// The tile that holds the top left cell of `rect`.
    pub fn tile_at(&self, rect: Rect) -> &Tile {
        self.tile(rect.top as usize / TILE, rect.left as usize / TILE)
    }

    fn tile(&self, row: usize, column: usize) -> &Tile {
        &self.rows[row - self.first_row][column - self.first_column]
    }

    /// The cells of `rect`, with nodata beyond the edge of the map.
    pub fn read(&self, rect: Rect) -> Array2<Cell> {
        let mut cells = vec![NODATA; rect.height * rect.width];
        for (row, column, own) in tiles_under(rect, self.bounds) {
            let part = own.within(rect);
            let within = |outer: Rect| {
                let start = (part.top - outer.top) as usize * outer.width + (part.left - outer.left) as usize;
                start..start + (part.height - 1) * outer.width + part.width
            };
            let target = &mut cells[within(rect)];
            match self.tile(row, column) {
                Tile::Uniform(NODATA) => {}
                Tile::Uniform(cell) => {
                    target.chunks_mut(rect.width).for_each(|row| row[..part.width].fill(*cell))
                }
                Tile::Bytes(bytes) => {
                    pack::widen_rows(&bytes[within(own)], target, [own.width, rect.width], part.width)
                }
                Tile::Words(words) => {
                    let rows = target.chunks_mut(rect.width).zip(words[within(own)].chunks(own.width));
                    rows.for_each(|(row, words)| row[..part.width].copy_from_slice(&words[..part.width]));
                }
            }
        }
        Array2::from_shape_vec(rect.shape(), cells).expect("sized from the shape")
    }

    /// Whether a tile under `rect` holds one of `classes`.
    pub fn holds(&self, rect: Rect, classes: &ClassSet) -> bool {
        tiles_under(rect, self.bounds).any(|(row, column, _)| classes.occurs_in(self.tile(row, column)))
    }

    /// The one class of all tiles under `rect`, if they are uniform and alike.
    pub fn uniform(&self, rect: Rect) -> Option<Cell> {
        let mut tiles = tiles_under(rect, self.bounds).map(|(row, column, _)| self.tile(row, column));
        match tiles.next() {
            None => Some(NODATA),
            Some(first @ Tile::Uniform(cell)) => tiles.all(|tile| tile == first).then_some(*cell),
            Some(_) => None,
        }
    }
}
