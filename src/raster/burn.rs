//! Burns points, lines and polygons into the cells of a map, one row of tiles at a time.
//!
//! Coordinates are columns and rows from the top left corner, so the cell (0, 0) has its centre at
//! (0.5, 0.5). Later shapes cover earlier ones.

use std::ops::Range;

use broadbrush_kernels::Cell;
use rayon::prelude::*;

use super::grid::Grid;
use super::map::Map;
use super::rect::Rect;
use super::tile::{TILE, Tile, tile_rect};

/// Outlines traced from a grid come back this close to its lines, in cells.
const SNAP: f64 = 1e-6;

/// Which cells a polygon takes. Points and lines take every cell that they touch, which leaves no
/// diagonal gap in a line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coverage {
    /// Those whose centre it holds.
    Centres,
    /// Those with which it shares any area.
    Touched,
}

/// Points, lines and polygons, each with a class.
#[derive(Clone, Default)]
pub(crate) struct Shapes {
    pub vertices: Vec<[f64; 2]>,
    pub shapes: Vec<Shape>,
}

#[derive(Clone)]
pub(crate) struct Shape {
    pub cell: Cell,
    pub is_polygon: bool,
    /// The vertices of a point, of a line, or of each ring, which need not be closed.
    pub paths: Vec<Range<usize>>,
}

/// The ends are numbers of vertices.
#[derive(Clone, Copy)]
struct Segment {
    shape: u32,
    ends: [u32; 2],
}

/// Adjoining cells of one row that a shape takes.
#[derive(Clone)]
struct Span {
    shape: u32,
    row: usize,
    columns: Range<usize>,
}

impl Shapes {
    pub fn push(&mut self, cell: Cell, is_polygon: bool, paths: impl IntoIterator<Item = Vec<[f64; 2]>>) {
        let append = |path: Vec<_>| {
            let start = self.vertices.len();
            self.vertices.extend(path);
            start..self.vertices.len()
        };
        let paths = paths.into_iter().filter(|path| !path.is_empty()).map(append).collect();
        self.shapes.push(Shape { cell, is_polygon, paths });
    }

    /// Turns map coordinates into the columns and rows of `grid`.
    pub fn place_on(&mut self, grid: &Grid) {
        let snapped =
            |at: f64| Some((2.0 * at).round() / 2.0).filter(|line| (at - line).abs() < SNAP).unwrap_or(at);
        self.vertices.par_iter_mut().for_each(|vertex| {
            let (column, row) = grid.column_and_row(vertex[0], vertex[1]);
            *vertex = [column, row].map(snapped);
        });
    }

    /// `base` with the shapes burnt over all but its protected classes. Their cells belong to its legend.
    pub fn burn(self, base: &Map, coverage: Coverage) -> Map {
        let (bounds, protected, source) = (base.grid().bounds(), base.legend().protected(), base.clone());
        let segments = self.segments_by_tile_row(bounds);
        base.with_rows(move |row| {
            let strip = Rect::new(tile_rect(row, 0, bounds).rows(), bounds.columns());
            let by_shape = segments[row].par_chunk_by(|a, b| a.shape == b.shape);
            let spans: Vec<Span> =
                by_shape.flat_map_iter(|shape| self.spans(shape, strip, coverage)).collect();
            let mut by_tile = vec![Vec::new(); bounds.width.div_ceil(TILE)];
            for span in &spans {
                let tiles = span.columns.start / TILE..span.columns.end.div_ceil(TILE);
                by_tile[tiles].iter_mut().for_each(|spans| spans.push(span));
            }
            let paint = |(column, (spans, under)): (usize, (Vec<&Span>, &Tile))| {
                let rect = tile_rect(row, column, bounds);
                let cell = |span: &Span| self.shapes[span.shape as usize].cell;
                let part = |span: &Span| {
                    let left = rect.left as usize;
                    span.columns.start.saturating_sub(left)..(span.columns.end - left).min(rect.width)
                };
                let Some(last) = spans.last() else { return under.clone() };
                let full = spans
                    .iter()
                    .rev()
                    .take_while(|span| cell(span) == cell(last) && part(span).len() == rect.width);
                if protected.is_empty() && full.map(|span| span.row).take(rect.height).eq(rect.rows().rev()) {
                    return Tile::Uniform(cell(last));
                }
                let old = under.cells(rect);
                let mut cells = old.clone();
                for span in spans {
                    cells.slice_mut(ndarray::s![span.row - rect.top as usize, part(span)]).fill(cell(span));
                }
                cells.zip_mut_with(&old, |new, &old| *new = if protected.contains(old) { old } else { *new });
                Tile::pack(cells.view())
            };
            Ok(by_tile.into_par_iter().zip(&source.tile_row(row)?[..]).enumerate().map(paint).collect())
        })
    }

    fn segments_by_tile_row(&self, bounds: Rect) -> Vec<Vec<Segment>> {
        let mut rows = vec![Vec::new(); bounds.height.div_ceil(TILE)];
        for (index, shape) in (0..).zip(&self.shapes) {
            for path in &shape.paths {
                let last = [path.end - 1, if shape.is_polygon { path.start } else { path.end - 1 }];
                for ends in (path.start + 1..path.end).map(|end| [end - 1, end]).chain([last]) {
                    let [a, b] = ends.map(|end| self.vertices[end][1]);
                    let reach = clipped(a.min(b).floor(), a.max(b).floor() + 1.0, bounds.rows());
                    let segment = Segment { shape: index, ends: ends.map(|end| end as u32) };
                    if !reach.is_empty() {
                        rows[reach.start / TILE..reach.end.div_ceil(TILE)]
                            .iter_mut()
                            .for_each(|row| row.push(segment));
                    }
                }
            }
        }
        rows
    }

    /// The cells in `strip` of the one shape that `segments` belong to.
    fn spans(&self, segments: &[Segment], strip: Rect, coverage: Coverage) -> Vec<Span> {
        let shape = segments[0].shape;
        let is_polygon = self.shapes[shape as usize].is_polygon;
        let (mut spans, mut crossings) = (Vec::new(), Vec::new());
        let mut take = |row: usize, first: f64, end: f64| {
            let columns = clipped(first, end, strip.columns());
            spans.extend((!columns.is_empty()).then_some(Span { shape, row, columns }));
        };
        for segment in segments {
            // Always from the top down, so that neighbours agree on a shared edge to the last bit.
            let [a, b] = segment.ends.map(|end| self.vertices[end as usize]);
            let ([x0, y0], [x1, y1]) = if a[1] <= b[1] { (a, b) } else { (b, a) };
            let x_at = |y: f64| x0 + (x1 - x0) * (y - y0) / (y1 - y0);
            if is_polygon {
                let rows = clipped((y0 - 0.5).ceil(), (y1 - 0.5).ceil(), strip.rows());
                crossings.extend(rows.map(|row| (row, x_at(row as f64 + 0.5))));
            }
            if !is_polygon || coverage == Coverage::Touched {
                // An outline along a grid line enters neither cell; a line there must take one.
                let end = |at: f64| if is_polygon { at.ceil() } else { at.floor() + 1.0 };
                for row in clipped(y0.floor(), end(y1), strip.rows()) {
                    let (top, bottom) = (row as f64, row as f64 + 1.0);
                    let (from, to) = (
                        if top <= y0 { x0 } else { x_at(top) },
                        if bottom >= y1 { x1 } else { x_at(bottom) },
                    );
                    take(row, from.min(to).floor(), end(from.max(to)));
                }
            }
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        for &[(row, left), (_, right)] in crossings.as_chunks().0 {
            take(row, (left + 0.5).floor(), (right + 0.5).floor());
        }
        spans
    }
}

/// The whole numbers from `first` to before `end` that lie in `limits`.
fn clipped(first: f64, end: f64, limits: Range<usize>) -> Range<usize> {
    (first as usize).max(limits.start)..(end as usize).min(limits.end)
}
