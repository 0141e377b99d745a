//! Makes `data/sample.tif`, an invented landscape as a classifier would see it.
//!
//!     cargo run --release --example make_sample -- OUT.tif [COLUMNS ROWS]

use gdal::DriverManager;
use gdal::cpl::CslStringList;
use gdal::raster::{Buffer, ColorEntry, ColorTable, PaletteInterpretation, RasterCreationOptions};
use gdal::spatial_ref::SpatialRef;
use rayon::prelude::*;

const SEED: u64 = 1999;
const CELL_METRES: f64 = 20.0;

#[derive(Clone, Copy, PartialEq)]
enum Cover {
    Water = 1,
    Broadleaf,
    Conifer,
    Shrub,
    Grass,
    Cereal,
    Maize,
    Settlement,
    Road,
    Wetland,
}
use Cover::*;

const LEGEND: [(Cover, &str, [i16; 3]); 10] = [
    (Water, "Water", [66, 127, 196]),
    (Broadleaf, "Broadleaf forest", [86, 160, 88]),
    (Conifer, "Conifer forest", [28, 98, 66]),
    (Shrub, "Shrubland", [176, 158, 98]),
    (Grass, "Grassland", [194, 220, 140]),
    (Cereal, "Cereal", [244, 226, 150]),
    (Maize, "Maize", [230, 172, 76]),
    (Settlement, "Settlement", [204, 72, 66]),
    (Road, "Road", [92, 84, 92]),
    (Wetland, "Wetland", [138, 110, 196]),
];

/// A number in 0..1 that depends only on its arguments.
fn random(layer: u64, x: f64, y: f64) -> f64 {
    let place = (x.floor() as i64 as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15)
        ^ (y.floor() as i64 as u64).wrapping_mul(0xC2B2_AE3D_27D4_EB4F);
    fastrand::Rng::with_seed(fastrand::Rng::with_seed(place).u64(..) ^ (SEED * 64 + layer)).f64()
}

/// Smooth noise in about -1..1, with features of `size` cells and ever finer ones on top.
fn noise(layer: u64, x: f64, y: f64, size: f64, octaves: i32) -> f64 {
    let octave = |level: i32| {
        let frequency = 2f64.powi(level) / size;
        // Turned, so that the lattice does not show.
        let (u, v) =
            ((0.8 * x + 0.6 * y) * frequency + 31.7 * f64::from(level), (0.8 * y - 0.6 * x) * frequency);
        let mix = |a: f64, b: f64, t: f64| a + (b - a) * t * t * (3.0 - 2.0 * t);
        let line = |v: f64| mix(random(layer, u, v), random(layer, u + 1.0, v), u - u.floor());
        (mix(line(v), line(v + 1.0), v - v.floor()) - 0.5) * 1.4 * 0.58f64.powi(level)
    };
    (0..octaves).map(octave).sum()
}

/// How far `position` is from the nearest of lines that repeat every `period`.
fn off_line(position: f64, period: f64) -> f64 {
    ((position + period / 2.0).rem_euclid(period) - period / 2.0).abs()
}

fn true_cover(x: f64, y: f64) -> Cover {
    let meander =
        26.0 * (x / 37.0 + 2.0 * noise(1, x, 0.0, 90.0, 1)).sin() + 50.0 * noise(2, x, 0.0, 260.0, 2);
    let from_river = off_line(y - 190.0 - 0.22 * x - meander, 640.0);
    let from_roads = [
        off_line(y - 400.0 + 0.3 * x - 40.0 * noise(3, x, 0.0, 220.0, 1), 470.0),
        off_line(x - 170.0 - 0.2 * y - 50.0 * noise(4, 0.0, y, 200.0, 1), 390.0),
    ];
    let height = noise(5, x, y, 150.0, 6) + from_river.min(220.0) / 330.0 - 0.42;
    if from_roads[0].min(from_roads[1]) < 0.9 {
        Road
    } else if from_river < 3.2 + 1.5 * noise(6, x, y, 40.0, 2) || noise(7, x, y, 70.0, 4) > 0.78 {
        Water
    } else if from_roads[0].hypot(from_roads[1]) < 17.0 + 26.0 * noise(8, x, y, 14.0, 3) {
        Settlement
    } else if from_river < 18.0 && noise(9, x, y, 9.0, 3) > 0.42 {
        Wetland
    } else if height > 0.1 {
        if noise(10, x, y, 45.0, 5) + height > 0.42 { Conifer } else { Broadleaf }
    } else if height > 0.0 {
        Shrub
    } else if from_river < 14.0 {
        Grass
    } else {
        field(x, y)
    }
}

/// Rows of fields, each row divided in its own way.
fn field(x: f64, y: f64) -> Cover {
    let (along, row) = (0.96 * x - 0.28 * y, (0.28 * x + 0.96 * y) / 21.0);
    let column = along / (11.0 + 22.0 * random(11, 0.0, row));
    [Cereal, Cereal, Maize, Grass, Grass][(5.0 * random(12, column, row)) as usize]
}

/// Classifiers blur edges, and confuse like classes in specks and small clumps.
fn classified(x: f64, y: f64) -> Cover {
    let cover = true_cover(x + 0.9 * noise(13, x, y, 2.0, 1), y + 0.9 * noise(14, x, y, 2.0, 1));
    let lookalikes = match cover {
        Water | Road => return cover,
        Broadleaf => [Conifer, Shrub],
        Conifer => [Broadleaf, Broadleaf],
        Shrub => [Grass, Broadleaf],
        Grass => [Shrub, Cereal],
        Cereal => [Maize, Grass],
        Maize => [Cereal, Grass],
        Settlement => [Grass, Cereal],
        Wetland => [Grass, Water],
    };
    match noise(15, x, y, 3.5, 2) + 0.3 * noise(16, x, y, 60.0, 1) {
        0.62.. => lookalikes[0],
        ..-0.72 => lookalikes[1],
        _ if random(17, x, y) < 0.03 => lookalikes[usize::from(random(18, x, y) < 0.4)],
        _ => cover,
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (path, width, height): (_, usize, usize) = match arguments.as_slice() {
        [path] => (path, 720, 540),
        [path, width, height] => (path, width.parse()?, height.parse()?),
        _ => return Err("usage: make_sample OUT.tif [COLUMNS ROWS]".into()),
    };
    let cell = |index: usize| classified((index % width) as f64, (index / width) as f64) as u8;
    let cells = (0..width * height).into_par_iter().map(cell).collect();

    let options = RasterCreationOptions::from_iter(["TILED=YES", "COMPRESS=DEFLATE"]);
    let driver = DriverManager::get_driver_by_name("GTiff")?;
    let mut dataset = driver.create_with_band_type_with_options::<u8, _>(path, width, height, 1, &options)?;
    dataset.set_geo_transform(&[500_000.0, CELL_METRES, 0.0, 5_400_000.0, 0.0, -CELL_METRES])?;
    dataset.set_spatial_ref(&SpatialRef::from_epsg(32633)?)?;
    let (mut palette, mut names) = (ColorTable::new(PaletteInterpretation::Rgba), CslStringList::new());
    names.add_string("")?;
    for (cover, name, [red, green, blue]) in LEGEND {
        palette.set_color_entry(cover as u16, &ColorEntry::rgba(red, green, blue, 255));
        names.add_string(name)?;
    }
    let mut band = dataset.rasterband(1)?;
    band.set_no_data_value(Some(0.0))?;
    band.set_color_table(&palette);
    // SAFETY: the band and the list are alive, and GDAL copies the list.
    unsafe { gdal_sys::GDALSetRasterCategoryNames(band.c_rasterband(), names.as_ptr()) };
    band.write((0, 0), (width, height), &mut Buffer::new((width, height), cells))?;
    Ok(dataset.close()?)
}
