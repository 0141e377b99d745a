//! Pixels, the colours of classes, and PNG.

use std::collections::BTreeMap;

use base64::Engine;
use foldhash::HashMap;
use imageproc::image::{Rgba, RgbaImage, imageops};
use maud::{Markup, html};
use ndarray::Array2;

use crate::raster::legend::usual_color;
use crate::raster::map::Map;

/// Red, green, blue and opacity.
pub(super) type Color = [u8; 4];

pub(super) const CLEAR: Color = [255, 255, 255, 0];
const WHITE: Color = [255; 4];
/// The pixels between two images that stand side by side.
const GAP: u32 = 16;

pub(super) fn css([red, green, blue, _]: Color) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// The colours that two maps give their classes.
pub(super) struct Palette(BTreeMap<i64, Color>);

impl Palette {
    pub fn of(before: &Map, after: &Map) -> Self {
        let mut classes: Vec<_> = after.legend().classes.iter().chain(&before.legend().classes).collect();
        // The last colour of a code counts.
        classes.sort_by_key(|(_, class)| !class.is_undescribed());
        Self(classes.into_iter().filter_map(|(&code, class)| Some((code, class.color?))).collect())
    }

    pub fn color(&self, code: i64) -> Color {
        let [red, green, blue, _] = self.0.get(&code).copied().unwrap_or_else(|| usual_color(code));
        [red, green, blue, 255]
    }
}

pub(super) struct Image(pub RgbaImage);

impl Image {
    pub fn of(colors: &Array2<Color>) -> Self {
        let (width, height) = (colors.ncols() as u32, colors.nrows() as u32);
        Self(RgbaImage::from_fn(width, height, |x, y| Rgba(colors[(y as usize, x as usize)])))
    }

    pub fn longer_side(&self) -> u32 {
        self.0.width().max(self.0.height())
    }

    /// Repeats or skips pixels. Unlike `imageops::resize`, it makes no copy in floating point.
    pub fn resized(&self, width: u32, height: u32) -> Self {
        let (own_width, own_height) = self.0.dimensions();
        Self(RgbaImage::from_fn(width, height, |x, y| {
            self.0[(x * own_width / width, y * own_height / height)]
        }))
    }

    /// This image, a white gap, and then `other` of the same size: to the right, or below if they are wide.
    pub fn beside(&self, other: &Self, is_wide: bool) -> Self {
        let (width, height) = self.0.dimensions();
        let (x, y) = if is_wide { (0, height + GAP) } else { (width + GAP, 0) };
        let mut both = RgbaImage::from_pixel(x + width, y + height, Rgba(WHITE));
        imageops::replace(&mut both, &self.0, 0, 0);
        imageops::replace(&mut both, &other.0, x.into(), y.into());
        Self(both)
    }

    /// With a palette where the colours allow, which the `image` crate cannot write.
    pub fn to_png(&self) -> Vec<u8> {
        let (mut colors, mut indexes) = (Vec::new(), HashMap::default());
        let index = |&Rgba(color): &Rgba<u8>| {
            *indexes.entry(color).or_insert_with(|| {
                colors.push(color);
                (colors.len() - 1) as u8
            })
        };
        let mut data: Vec<u8> = self.0.pixels().map(index).collect();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.0.width(), self.0.height());
        if colors.len() <= 256 {
            encoder.set_color(png::ColorType::Indexed);
            encoder.set_palette(colors.iter().flat_map(|color| &color[..3]).copied().collect::<Vec<_>>());
            encoder.set_trns(colors.iter().map(|color| color[3]).collect::<Vec<_>>());
        } else {
            encoder.set_color(png::ColorType::Rgba);
            data = self.0.to_vec();
        }
        // Differences between class colours mean nothing, and pack worse than the colours do.
        encoder.set_filter(png::Filter::NoFilter);
        let written =
            encoder.write_header().and_then(|mut writer| writer.write_image_data(&data).and(writer.finish()));
        written.expect("the data fit the header, and memory takes every write");
        bytes
    }

    /// An `<img>` that holds its own pixels.
    pub fn to_html(&self, name: &str) -> Markup {
        let data = base64::engine::general_purpose::STANDARD.encode(self.to_png());
        html! { img class=(name) alt=(name) src={ "data:image/png;base64," (data) }; }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn few_colours_and_many_come_back_from_png() {
        for count in [2, 256, 257] {
            let image = Image::of(&Array2::from_shape_fn((3, count), |(_, x)| {
                [x as u8, (x / 256) as u8, 7, x as u8]
            }));
            let mut decoder = png::Decoder::new(std::io::Cursor::new(image.to_png()));
            decoder.set_transformations(png::Transformations::EXPAND);
            let mut pixels = vec![0; 12 * count];
            decoder.read_info().unwrap().next_frame(&mut pixels).unwrap();
            assert_eq!(&pixels, image.0.as_raw());
        }
    }
}
