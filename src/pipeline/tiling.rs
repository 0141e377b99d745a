//! Takes a map through every zoom, into an archive of vector tiles and its style.

use std::path::Path;

use super::progress::Progress;
use super::step::Step;
use super::zoom_maker::{MOST_SHARES_OFF_PCT, ZoomMaker, class_areas};
use crate::error::{Error, Result};
use crate::files::staging::Staging;
use crate::findings::{Constraint, Findings};
use crate::io::conversion::to_degrees;
use crate::io::tiles_write::style::{maplibre_style, style_path};
use crate::io::tiles_write::{Archive, Description};
use crate::io::write_options::WriteOptions;
use crate::message::{Message, message};
use crate::operators::raster::generalize::{DEFAULT_TOLERANCE, Generalize, cells_with_data};
use crate::operators::tiles::cut::{Cutter, MOST_ZOOMS_BEYOND_LEVEL};
use crate::operators::tiles::footprint::{Footprint, on_world};
use crate::operators::tiles::level::Level;
use crate::operators::tiles::sizes::{Pin, Sizes};
use crate::operators::tiles::warp::warp;
use crate::operators::tiles::{HIGHEST_ZOOM, Tiles, Zooms};
use crate::quality::compare::Comparison;
use crate::quality::report::Report;
use crate::quality::zooms::ZoomReport;
use crate::raster::areas::class_sizes;
use crate::raster::legend::Class;
use crate::raster::map::Map;
use crate::raster::rect::Rect;
use crate::text::{counted, grouped, has_extension};
use crate::vector::point::Point;
use crate::vector::reprojection::Transform;

/// What hosts of tiles accept.
const MOST_TILE_BYTES: u64 = 500_000;
/// The lowest zoom by default still has so many pixels with data. Fewer would be a poor sample of the classes.
const FEWEST_PIXELS: u64 = 10_000;

/// Writes `map` as a PMTiles archive of vector tiles, generalized for each zoom, and beside it a MapLibre style
/// whose name ends in `.style.json`. The map needs a position and a full [`Crs`](crate::Crs). Of the `options`,
/// only `overwrite` applies.
///
/// At every zoom the polygons are valid, and meet without gaps within tiles and across their edges. The report's
/// constraints say whether class shares are within 1.5% of the map, and tiles within 500 kB.
///
/// ```
/// use broadbrush::{Crs, Map, Tiles, WriteOptions, ndarray::Array2, write_tiles};
///
/// let codes = Array2::from_shape_fn((300, 300), |(y, x)| 1 + u8::from(x > y));
/// let map = Map::from_array(codes.view(), None)?
///     .try_with_position([5e5, 30.0, 0.0, 5.8e6, 0.0, -30.0], Some(Crs::from_epsg(32632)?))?;
/// let folder = tempfile::tempdir()?;
/// let report = write_tiles(&map, folder.path().join("cover.pmtiles"), &Tiles::default(), &WriteOptions::default())?;
/// assert!(report.findings.all_met());
/// assert_eq!(report.zooms.iter().map(|zoom| zoom.zoom).collect::<Vec<_>>(), [10, 11]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write_tiles(
    map: &Map,
    path: impl AsRef<Path>,
    parameters: &Tiles,
    options: &WriteOptions,
) -> Result<Report> {
    let tiling = Tiling {
        parameters,
        path: path.as_ref(),
        overwrite: options.overwrite,
        progress: &Progress::default(),
    };
    tiling.check()?;
    let (files, report) = tiling.stage(map.clone(), Findings::default())?;
    Staging::commit_all(files).map(|()| report)
}

pub(super) struct Tiling<'a> {
    pub parameters: &'a Tiles,
    pub path: &'a Path,
    pub overwrite: bool,
    pub progress: &'a Progress,
}

impl Tiling<'_> {
    pub fn check(&self) -> Result<()> {
        self.parameters.check()?;
        if !has_extension(self.path, &["pmtiles"]) {
            return Err(Error::usage("tiles are written as a PMTiles archive", "end the name in .pmtiles")
                .in_file(self.path));
        }
        Staging::check(self.path, self.overwrite)?;
        Staging::check(&style_path(self.path), self.overwrite)
    }

    pub fn stage(&self, map: Map, mut findings: Findings) -> Result<(Vec<Staging>, Report)> {
        let Self { parameters, path, overwrite, progress } = *self;
        let map = map.upright()?;
        let conversion = to_degrees(map.grid())?;
        let footprint = Footprint::of(map.grid(), &conversion.forward)?;
        if footprint.is_cut {
            findings.warn("web tiles end at 85° north and south, and the map beyond that is left out");
        }
        let (highest, finest) = self.highest_zoom_and_level(&footprint)?;
        progress.begin("reading");
        let Step::Generalize(generalize) =
            Step::from(parameters.generalize.clone()).with_overlays(&map, &map, &mut findings)?
        else {
            unreachable!("a step keeps its operator")
        };
        let (generalize, map) = generalize.without_doubt(progress.watch(map), &mut findings)?;
        let pins = pins_of(&generalize, &map, &conversion.forward)?;
        let finest = warp(&map, &footprint, finest, &conversion.inverse, |share| progress.reach(share))?;
        let legend = map.legend().clone();
        drop(map);

        let sizes = class_sizes(&finest.map)?;
        if sizes.is_empty() {
            return Err(Error::input("it holds only nodata", "check `nodata` and `band`"));
        }
        let pixels: u64 = sizes.values().map(|size| size.cells).sum();
        let halvings = (pixels / FEWEST_PIXELS).checked_ilog(4).unwrap_or(0) as u8;
        let lowest = finest.zoom.saturating_sub(halvings).min(highest);
        let zooms = parameters.zooms.unwrap_or(Zooms { lowest, highest });
        let gives_way =
            |class: &Class| class.linear || class.min_support.is_some() || class.area_tolerance.is_some();
        let keeps_shares = generalize.min_support.is_none()
            && generalize.area_tolerance == DEFAULT_TOLERANCE
            && !legend.classes.values().any(gives_way);
        let zoom_maker =
            ZoomMaker { parameters: generalize, pins, areas: class_areas(&finest.map)?, keeps_shares };
        let mut levels = vec![finest];
        while let Some(last) = levels.last().filter(|last| last.zoom > zooms.lowest) {
            let halved = last.halved()?;
            levels.retain(|level| level.zoom <= zooms.highest);
            levels.push(halved);
        }

        let description = Description {
            legend: &legend,
            classes: sizes.into_keys().collect(),
            bounds: footprint.bounds,
            zooms,
        };
        let mut archive = Archive::create(path, &description, overwrite)?;
        let (mut reports, mut comparison) = (Vec::new(), Comparison::default());
        for zoom in zooms.all() {
            while levels.len() > 1 && levels[levels.len() - 1].zoom < zoom {
                levels.pop();
            }
            let (level, name) = (&levels[levels.len() - 1], format!("zoom {zoom}"));
            progress.begin(&format!("{name} of {zooms}: generalizing"));
            let sizes = Sizes::new(level, zoom, footprint.cell);
            let made = zoom_maker.make(level, &sizes).map_err(|error| error.about(&name))?;
            findings.append(made.findings.labelled(&name));
            comparison = made.comparison;

            progress.begin(&format!("{name} of {zooms}: writing"));
            let cutter = Cutter::new(&Level { map: made.map, ..level.clone() }, zoom, parameters.smooth)?;
            let written = archive.add(&cutter, |share| progress.reach(share))?;
            reports.push(ZoomReport {
                zoom,
                scale: sizes.scale().round(),
                tiles: written.tiles,
                largest_tile_bytes: written.largest_bytes,
                agreement_pct: comparison.agreement_pct,
                ..made.report
            });
        }

        let style =
            Staging::with_contents(&style_path(path), overwrite, &maplibre_style(path, &description))?;
        let tiles = counted(reports.iter().map(|zoom| zoom.tiles).sum(), "tile", "tiles");
        findings.notes.push(format!(
            "wrote {tiles} to {}, and their style to {}",
            path.display(),
            style.target().display()
        ));
        if keeps_shares {
            check_shares(&reports, &mut findings);
        }
        check_tile_sizes(&reports, &mut findings);
        let report = Report { zooms: reports, ..Report::new("", path.display(), findings, comparison) };
        Ok((vec![archive.finish()?, style], report))
    }

    /// The highest zoom to make, and that of the finest level. Higher zooms than that of the cells enlarge it.
    fn highest_zoom_and_level(&self, footprint: &Footprint) -> Result<(u8, u8)> {
        let natural = footprint.natural_zoom().clamp(0.0, HIGHEST_ZOOM.into());
        let (nearest, fine_enough) = (natural.round() as u8, (natural - 0.01).ceil() as u8);
        let (highest, most) = (
            self.parameters.zooms.map_or(nearest, |zooms| zooms.highest),
            fine_enough + MOST_ZOOMS_BEYOND_LEVEL,
        );
        if highest > most {
            return Err(Error::usage(
                format_args!("at zoom {highest}, a tile would show only a few cells"),
                message!("end `zooms` at {nearest}, or at most at {most}; viewers enlarge the last zoom"),
            ));
        }
        Ok((highest, if highest > nearest { fine_enough } else { nearest }))
    }
}

/// The kept points, with the classes that they have in `map`, which a sample may lack.
fn pins_of(parameters: &Generalize, map: &Map, to_degrees: &Transform) -> Result<Vec<Pin>> {
    let Some(points) = &parameters.keep_points else { return Ok(Vec::new()) };
    let (mut places, mut classes) = (Vec::new(), Vec::new());
    for in_row in cells_with_data(&points.on(map)?)?.chunk_by(|a, b| a.0 == b.0) {
        let strip = map.strip(in_row[0].0..in_row[0].0 + 1)?;
        for &(row, column) in in_row {
            let (x, y) = map.grid().position(column as f64 + 0.5, row as f64 + 0.5);
            places.push(Point::new(x, y));
            classes.push(strip.read(Rect::new(row..row + 1, column..column + 1))[(0, 0)]);
        }
    }
    to_degrees(&mut places);
    Ok(places.into_iter().map(on_world).zip(classes).collect())
}

fn check_shares(zooms: &[ZoomReport], findings: &mut Findings) {
    let worst =
        zooms.iter().max_by(|a, b| a.shares_off_pct.total_cmp(&b.shares_off_pct)).expect("there is a zoom");
    let (off, zoom) = (worst.shares_off_pct, worst.zoom);
    let found = format!("class shares are off by at most {off:.2}% of the map, at zoom {zoom}");
    let remedy =
        message!("the limit is {MOST_SHARES_OFF_PCT}%, so start `zooms` higher, or lower `min-area`");
    add_constraint("class-shares", off <= MOST_SHARES_OFF_PCT, found, remedy, findings);
}

fn check_tile_sizes(zooms: &[ZoomReport], findings: &mut Findings) {
    let worst = zooms.iter().max_by_key(|zoom| zoom.largest_tile_bytes).expect("there is a zoom");
    let found = format!(
        "the largest tile has {} kB, at zoom {}",
        grouped(worst.largest_tile_bytes.div_ceil(1000)),
        worst.zoom
    );
    let remedy = message!(
        "the limit is {} kB, so raise `min-area` or `protect` fewer classes",
        MOST_TILE_BYTES / 1000
    );
    add_constraint("tile-size", worst.largest_tile_bytes <= MOST_TILE_BYTES, found, remedy, findings);
}

fn add_constraint(name: &str, met: bool, found: String, remedy: Message, findings: &mut Findings) {
    let detail = if met { found } else { findings.worded(Message::from(found + "; ") + remedy) };
    findings.constraints.push(Constraint { name: name.into(), met, classes: Vec::new(), detail });
}
