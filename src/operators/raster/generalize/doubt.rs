//! Lets the classifier's doubt decide which cells give way, before a map is generalized.

use broadbrush_kernels::windows::likely::{CERTAIN, HALO, likely_classes};
use broadbrush_kernels::{Cell, NODATA};
use ndarray::{Array2, Zip};

use crate::error::{Error, Result};
use crate::raster::areas::class_sizes;
use crate::raster::blocks::{Block, in_blocks};
use crate::raster::legend::Legend;
use crate::raster::map::Map;
use crate::raster::overlay::Overlay;
use crate::raster::profile::Profile;
use crate::raster::rect::Rect;
use crate::raster::tile::{Strip, TILE};

/// Stored maps of numbers on one grid. Nodata counts as 0.
struct Numbers {
    maps: Vec<Map>,
    /// For each map, the number that each cell of its legend stands for.
    values: Vec<Vec<f32>>,
    greatest: f32,
}

impl Numbers {
    fn on(map: &Map, overlays: &[Overlay], what: &str) -> Result<Self> {
        let mut numbers = Self { maps: Vec::new(), values: Vec::new(), greatest: 0.0 };
        for overlay in overlays {
            let (own, values) = overlay.numbers_on(map)?;
            let own = own.stored()?;
            for value in class_sizes(&own)?.into_keys().map(|cell| values[usize::from(cell)]) {
                if value < 0.0 {
                    let remedy = "give values from 0 on any scale, not logits, and declare the nodata value";
                    return Err(
                        overlay.blame(Error::input(format_args!("a {what} of {value} is below 0"), remedy))
                    );
                }
                numbers.greatest = numbers.greatest.max(value as f32);
            }
            numbers.maps.push(own);
            numbers.values.push(values.into_iter().map(|value| value as f32).collect());
        }
        Ok(numbers)
    }
}

fn read(strip: &Strip, rect: Rect, values: &[f32]) -> Array2<f32> {
    strip.read(rect).mapv(|cell| values.get(usize::from(cell)).copied().unwrap_or(0.0))
}

/// The class with the greatest probability, of which band n holds that of class n; on a tie the lowest. A cell
/// where no class has any is nodata.
pub(crate) fn most_probable(bands: &[Overlay]) -> Result<Map> {
    let [first, _, ..] = bands else {
        return Err(Error::input(
            "probabilities need a band for each class",
            "give a single band as `confidence`",
        ));
    };
    let first = first.map()?.upright()?;
    let (legend, Numbers { maps, values, .. }) =
        (Legend::new(1..=bands.len() as i64)?, Numbers::on(&first, bands, "probability")?);
    let names =
        bands.iter().filter_map(|band| band.map().ok()).map(|band| band.profile().description.clone());
    let named = |map: Map, (code, name): (i64, String)| map.with_class(code, |class| class.name = Some(name));
    let names: Vec<_> = (1..).zip(names).filter(|(_, name)| !name.is_empty()).collect();
    let profile = Profile {
        nodata: Some(0.0),
        value_type: crate::raster::profile::ValueType::fitting([bands.len() as i64].into_iter()),
        ..Profile::default()
    };
    let labels = in_blocks(maps, TILE, 0, move |rect, strips| {
        let (mut labels, mut best) =
            (Array2::from_elem(rect.shape(), NODATA), Array2::<f32>::zeros(rect.shape()));
        for (class, (strip, values)) in (0..).zip(strips.iter().zip(&values)) {
            Zip::from(&mut labels).and(&mut best).and(&read(strip, rect, values)).for_each(
                |label, best, &own| {
                    (*label, *best) = if own > *best { (class, own) } else { (*label, *best) }
                },
            );
        }
        Block::Cells(labels)
    });
    let labels = labels.with_grid(first.grid().clone()).with_legend(legend).with_profile(profile);
    names.into_iter().fold(labels, named).stored()?.in_stored_order()
}

/// `labels`, which are [`most_probable`], as their neighbours and their `probabilities` decide them.
pub(super) fn by_probabilities(labels: &Map, probabilities: &[Overlay]) -> Result<Map> {
    let Numbers { maps, values, .. } = Numbers::on(labels, probabilities, "probability")?;
    decided(labels, maps, move |window, strips, cells| {
        let planes: Vec<_> =
            strips.iter().zip(&values).map(|(strip, values)| read(strip, window, values)).collect();
        let sums = planes.iter().fold(Array2::<f32>::zeros(window.shape()), |sums, plane| sums + plane);
        let share = |&own: &f32, &sum: &f32| (own / sum * CERTAIN as f32) as u16;
        likely_classes(cells.view(), |class| {
            Zip::from(&planes[usize::from(class)]).and(&sums).map_collect(share)
        })
    })
}

/// `labels` as their neighbours and the `confidence` in each decide them. The greatest confidence is certain.
pub(super) fn by_confidence(labels: &Map, confidence: &Overlay) -> Result<Map> {
    let Numbers { maps, values, greatest } =
        Numbers::on(labels, std::slice::from_ref(confidence), "confidence")?;
    if greatest == 0.0 {
        let remedy = "check its position and its nodata value";
        return Err(
            confidence.blame(Error::input("it gives no cell of the map a confidence above 0", remedy))
        );
    }
    decided(labels, maps, move |window, strips, cells| {
        let sureness =
            read(&strips[0], window, &values[0]).mapv(|own| (own / greatest * CERTAIN as f32) as u16);
        likely_classes(cells.view(), |class| {
            Zip::from(cells).and(&sureness).map_collect(|&cell, &own| u16::from(cell == class) * own)
        })
    })
}

/// `decide` gets a window, the strips of `numbers`, and the labels. Protected and linear classes keep out of it.
fn decided(
    labels: &Map,
    numbers: Vec<Map>,
    decide: impl Fn(Rect, &[Strip], &Array2<Cell>) -> Array2<Cell> + Send + Sync + 'static,
) -> Result<Map> {
    let kept =
        crate::raster::legend::ClassSet(labels.legend().table(|_, class| class.protect || class.linear));
    let sources = [labels.clone()].into_iter().chain(numbers).collect();
    let decided = in_blocks(sources, TILE, HALO, move |rect, strips| {
        let window = rect.with_halo(HALO);
        if strips[0].uniform(window).is_some() {
            return Block::Unchanged;
        }
        let cells = strips[0].read(window);
        let mut made =
            decide(window, &strips[1..], &cells.mapv(|cell| if kept.contains(cell) { NODATA } else { cell }));
        made.zip_mut_with(&cells, |new, &old| *new = if *new == NODATA { old } else { *new });
        Block::Cells(made.slice_move(rect.slice_of(window)))
    });
    decided.stored()
}
