//! Pictures of two maps and of their difference, of a bounded size for any map.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use broadbrush_kernels::{Cell, NODATA};
use imageproc::drawing::draw_line_segment_mut;
use imageproc::image::Rgba;
use ndarray::{Array2, Axis};
use rayon::prelude::*;

use super::image::{CLEAR, Color, Image, Palette};
use super::line_pictures::AFTER;
use crate::error::Result;
use crate::raster::grid::Grid;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::raster::resample::Alignment;
use crate::raster::tile::{Strip, TILE, tile_rect};
use crate::vector::layer::Layer;
use crate::vector::plane::Bounds;
use crate::vector::point::Point;

/// The longest side of an overview, in pixels.
const OVERVIEW: usize = 1400;
/// The most places that are shown cell for cell.
const DETAILS: usize = 6;
/// From no changed cell under a pixel to all of them.
pub(super) const CHANGE_RAMP: [Color; 6] = [
    [228, 232, 236, 255],
    [250, 214, 165, 255],
    [246, 173, 110, 255],
    [235, 125, 72, 255],
    [208, 76, 52, 255],
    [165, 30, 45, 255],
];

pub(crate) struct Pictures {
    /// Each pixel has the class of the cell in its middle.
    pub(super) before: Image,
    pub(super) after: Image,
    pub(super) change: Image,
    /// The most changed places, the worst first.
    pub(super) details: Vec<Detail>,
    /// Where the weakest patches lie, each before and after.
    pub(super) weakest: Vec<(Rect, [Image; 2])>,
    /// The side of an overview's pixel in cells.
    pub(super) step: usize,
    pub(super) grid: Grid,
    pub(super) palette: Palette,
}

pub(super) struct Detail {
    pub rect: Rect,
    pub changed: u64,
    pub before: Image,
    pub after: Image,
}

/// What a tile adds to the pixels of the overviews and to the places, by their rows and columns.
struct TileView {
    first_pixel: (usize, usize),
    pixels: Array2<Pixel>,
    places: BTreeMap<(usize, usize), u64>,
}

#[derive(Clone, Copy, Default)]
struct Pixel {
    /// The classes before and after.
    middle: Option<(Cell, Cell)>,
    with_data: u32,
    changed: u32,
}

struct Sampler {
    bounds: Rect,
    step: usize,
    /// The side of a detail, which divides that of a tile.
    place: usize,
    /// For each class before, the cell of the same code after.
    same: Vec<Option<Cell>>,
}

impl Pictures {
    /// Draws two stored maps on the grid of `before`.
    pub fn take(before: &Map, after: &Map) -> Result<Self> {
        let (grid, palette) = (before.grid(), Palette::of(before, after));
        let (bounds, alignment) = (grid.bounds(), Alignment::new(grid, after.grid())?);
        let step = grid.width.max(grid.height).div_ceil(OVERVIEW);
        let same = before.legend().table(|code, _| after.legend().cell(code));
        let sampler = Sampler { bounds, step, place: if step > 3 { TILE } else { TILE / 2 }, same };

        let mut pixels = Array2::<Pixel>::default((grid.height.div_ceil(step), grid.width.div_ceil(step)));
        let (mut places, on_grid) = (Vec::new(), alignment.resample(after, grid));
        for row in 0..before.tile_rows() {
            let rows = row * TILE..(row + 1) * TILE;
            let (earlier, later) = (before.strip(rows.clone())?, on_grid.strip(rows)?);
            let columns = (0..grid.width.div_ceil(TILE)).into_par_iter();
            let views = columns.map(|column| sampler.view(tile_rect(row, column, bounds), &earlier, &later));
            for view in views.collect::<Vec<_>>() {
                for ((y, x), part) in view.pixels.indexed_iter() {
                    let pixel = &mut pixels[(view.first_pixel.0 + y, view.first_pixel.1 + x)];
                    pixel.middle = pixel.middle.or(part.middle);
                    pixel.with_data += part.with_data;
                    pixel.changed += part.changed;
                }
                places.extend(view.places);
            }
        }

        let upright = |mut colors: Array2<Color>| {
            if is_south_up(grid) {
                colors.invert_axis(Axis(0));
            }
            Image::of(&colors)
        };
        let colors = [before, after].map(|map| map.legend().table(|code, _| palette.color(code)));
        let color = |side: usize, cell: Cell| colors[side].get(usize::from(cell)).copied().unwrap_or(CLEAR);
        let detail = |(rect, changed): (Rect, u64)| {
            let draw = |side: usize, map: &Map| -> Result<Image> {
                Ok(upright(map.strip(rect.rows())?.read(rect).mapv(|cell| color(side, cell))))
            };
            Ok(Detail {
                rect,
                changed,
                before: draw(0, before)?,
                after: draw(1, &alignment.resample(after, grid))?,
            })
        };
        Ok(Self {
            before: upright(pixels.map(|pixel| pixel.middle.map_or(CLEAR, |cells| color(0, cells.0)))),
            after: upright(pixels.map(|pixel| pixel.middle.map_or(CLEAR, |cells| color(1, cells.1)))),
            change: upright(pixels.map(Pixel::shade)),
            details: sampler.most_changed(places).into_iter().map(detail).collect::<Result<_>>()?,
            weakest: Vec::new(),
            step,
            grid: grid.clone(),
            palette,
        })
    }

    /// The same, with the lines of `layers` drawn on the maps after.
    pub fn with_lines(mut self, layers: &[Layer]) -> Self {
        let Self { grid, step, after, details, .. } = &mut self;
        let details = details.iter_mut().map(|detail| (&mut detail.after, detail.rect, 1));
        for (image, rect, step) in [(after, grid.bounds(), *step)].into_iter().chain(details) {
            let (width, height) = image.0.dimensions();
            let frame = Bounds { low: Point::default(), high: Point::new(width.into(), height.into()) };
            let in_pixels = |point: Point| {
                let (column, row) = grid.column_and_row(point.x, point.y);
                let at = Point::new(column - rect.left as f64, row - rect.top as f64) * (step as f64).recip();
                if is_south_up(grid) { Point::new(at.x, frame.high.y - at.y) } else { at }
            };
            let segments = layers.iter().flat_map(Layer::paths).flat_map(|path| path.windows(2));
            for ends in segments.filter_map(|ends| frame.clip([ends[0], ends[1]].map(in_pixels))) {
                let [from, to] = ends.map(|at| (at.x.floor() as f32, at.y.floor() as f32));
                draw_line_segment_mut(&mut image.0, from, to, Rgba(AFTER));
            }
        }
        self
    }

    /// The width over the height of `rect` on the ground.
    pub(super) fn aspect(&self, rect: Rect) -> f64 {
        let (width, height) = self.grid.cell_size(self.grid.height / 2).unwrap_or((1.0, 1.0));
        (rect.width as f64 * width) / (rect.height as f64 * height)
    }

    /// A PNG of the map before and, to its right or for a wide map below it, the map after.
    pub fn preview(&self) -> Vec<u8> {
        let (aspect, own) = (self.aspect(self.grid.bounds()), self.before.longer_side());
        // Whole multiples keep the cells of a small map equal in size.
        let longest = f64::from(OVERVIEW as u32 / own * own);
        let side = |share: f64| ((longest * share.min(1.0)).round() as u32).max(1);
        let [before, after] =
            [&self.before, &self.after].map(|image| image.resized(side(aspect), side(1.0 / aspect)));
        before.beside(&after, aspect >= 1.5).to_png()
    }
}

/// Whether the first row is the southernmost.
pub(super) fn is_south_up(grid: &Grid) -> bool {
    grid.crs.is_some() && grid.transform.is_some_and(|transform| transform[5] > 0.0)
}

impl Pixel {
    fn shade(&self) -> Color {
        let steps = u64::from(self.changed) * (CHANGE_RAMP.len() as u64 - 1);
        if self.with_data == 0 { CLEAR } else { CHANGE_RAMP[steps.div_ceil(self.with_data.into()) as usize] }
    }
}

impl Sampler {
    fn view(&self, rect: Rect, before: &Strip, after: &Strip) -> TileView {
        let (step, top, left) = (self.step, rect.top as usize, rect.left as usize);
        let first_pixel = (top / step, left / step);
        let shape = (
            rect.rows().end.div_ceil(step) - first_pixel.0,
            rect.columns().end.div_ceil(step) - first_pixel.1,
        );
        let mut view = TileView { first_pixel, pixels: Array2::default(shape), places: BTreeMap::new() };
        let is_changed =
            |(was, now): (Cell, Cell)| self.same.get(usize::from(was)).unwrap_or(&Some(NODATA)) != &Some(now);
        let uniform = before.uniform(rect).zip(after.uniform(rect)).filter(|&pair| !is_changed(pair));
        let cells = uniform.is_none().then(|| (before.read(rect), after.read(rect)));
        let pair_at = |row: usize, column: usize| match &cells {
            Some((was, now)) => (was[(row - top, column - left)], now[(row - top, column - left)]),
            None => uniform.expect("one of the two"),
        };
        for ((y, x), pixel) in view.pixels.indexed_iter_mut() {
            let (row, column) = ((first_pixel.0 + y) * step, (first_pixel.1 + x) * step);
            let whole = Rect::new(row..row + step, column..column + step).within(self.bounds);
            let (part, middle) = (whole.within(rect), (row + whole.height / 2, column + whole.width / 2));
            let holds_middle = part.rows().contains(&middle.0) && part.columns().contains(&middle.1);
            pixel.middle = holds_middle.then(|| pair_at(middle.0, middle.1));
            if let Some((class, _)) = uniform {
                pixel.with_data = u32::from(class != NODATA) * (part.height * part.width) as u32;
                continue;
            }
            for pair in part
                .rows()
                .flat_map(|row| part.columns().map(move |column| (row, column)))
                .map(|at| pair_at(at.0, at.1))
            {
                pixel.with_data += u32::from(pair != (NODATA, NODATA));
                pixel.changed += u32::from(is_changed(pair));
            }
        }
        if let Some((was, now)) = &cells {
            for place in rect.blocks(self.place, self.place).flatten() {
                let pairs =
                    ndarray::Zip::from(was.slice(place.slice_of(rect))).and(now.slice(place.slice_of(rect)));
                let changed = pairs.fold(0, |count, &was, &now| count + u64::from(is_changed((was, now))));
                view.places
                    .extend((changed > 0).then_some(((place.top as usize, place.left as usize), changed)));
            }
        }
        view
    }

    /// Places that touch a worse one are passed over, so that the details show several parts of the map.
    fn most_changed(&self, mut places: Vec<((usize, usize), u64)>) -> Vec<(Rect, u64)> {
        places.sort_unstable_by_key(|&(corner, changed)| (Reverse(changed), corner));
        let mut chosen = Vec::<(Rect, u64)>::new();
        for ((top, left), changed) in places {
            let rect = Rect::new(top..top + self.place, left..left + self.place).within(self.bounds);
            let is_apart = |(other, _): &(Rect, u64)| {
                let common = other.with_halo(1).within(rect);
                common.height * common.width == 0
            };
            if chosen.len() < DETAILS && chosen.iter().all(is_apart) {
                chosen.push((rect, changed));
            }
        }
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noisy;

    #[test]
    fn overviews_and_details_show_the_cells_that_changed() {
        let (mut codes, before) = noisy(1, (301, 2900), 4);
        let before = before.with_class(9, |unused| unused.color = Some([0, 0, 0, 255]));
        codes.slice_mut(ndarray::s![255..270, 1281..1311]).fill(9);
        let after = Map::from_array(codes.view(), Some(0))
            .unwrap()
            .with_class(9, |class| class.color = Some([1, 2, 3, 255]));
        let pictures = Pictures::take(&before.stored().unwrap(), &after.stored().unwrap()).unwrap();
        assert_eq!((pictures.step, pictures.after.0.dimensions()), (3, (967, 101)));
        for (x, y, color) in pictures.after.0.enumerate_pixels() {
            let is_changed = (85..90).contains(&y) && (427..437).contains(&x);
            assert_eq!(color.0, if is_changed { [1, 2, 3, 255] } else { pictures.before.0[(x, y)].0 });
            assert_eq!(CHANGE_RAMP[1..].contains(&pictures.change.0[(x, y)].0), is_changed);
        }
        let details: Vec<_> = pictures.details.iter().map(|detail| (detail.rect, detail.changed)).collect();
        assert_eq!(details, [(Rect::new(256..301, 1280..1408), 14 * 30)]);
    }
}
