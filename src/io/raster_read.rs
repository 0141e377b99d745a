//! Opens a raster file as a map.

use std::fmt;
use std::path::Path;
use std::str::FromStr;
use std::sync::Mutex;

use gdal::raster::ColorInterpretation;
use gdal::{Dataset, GdalOpenFlags, Metadata};

use super::decode::{Decoder, NUMBER_UNIT};
use super::{attributes, band, crs, library};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::grid::Grid;
use crate::raster::legend::Legend;
use crate::raster::map::Map;
use crate::raster::operator::Outcome;
use crate::raster::profile::{Profile, ValueType};

/// How to read a raster.
#[derive(Clone, Debug, Default, PartialEq, clap::Args)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The band to read, from 1; needed if there are several
    #[arg(long, value_name = "N")]
    pub band: Option<usize>,
    /// The value that marks cells without data, in place of what the file declares
    #[arg(long, value_name = "VALUE|none", allow_hyphen_values = true)]
    pub nodata: Option<Nodata>,
}

/// What marks cells without data: a value, or `none`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Nodata {
    /// This value, besides any mask that the file has.
    Value(f64),
    /// Nothing: every cell holds a class.
    None,
}

impl FromStr for Nodata {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text.trim().eq_ignore_ascii_case("none") {
            return Ok(Self::None);
        }
        text.trim()
            .parse()
            .map(Self::Value)
            .map_err(|_| Error::usage(format_args!("'{text}' is no nodata value"), "give a number, or none"))
    }
}

impl fmt::Display for Nodata {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Value(value) => write!(f, "{value}"),
            Self::None => f.write_str("none"),
        }
    }
}

crate::text::serde_as_text!(Nodata);

/// Opens any raster that GDAL reads. The findings warn of what may be misread.
pub fn read_raster(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Outcome> {
    let path = path.as_ref();
    let dataset = library::open(path, GdalOpenFlags::GDAL_OF_RASTER)?;
    read_dataset(path, dataset, options, false).map_err(|error| error.in_file(path))
}

/// Opens a raster of measurements as a map, with the number that its code 1 stands for.
pub(super) fn read_numbers(path: &Path) -> Result<(Map, f64)> {
    let dataset = library::open(path, GdalOpenFlags::GDAL_OF_RASTER)?;
    let scale = dataset.rasterband(1).ok().and_then(|band| band.scale()).unwrap_or(1.0);
    let map =
        read_dataset(path, dataset, &ReadOptions::default(), true).map_err(|error| error.in_file(path))?.map;
    let unit = if map.profile().value_type.size() > 2 { NUMBER_UNIT } else { 1.0 };
    Ok((map, scale * unit))
}

fn read_dataset(path: &Path, dataset: Dataset, options: &ReadOptions, as_numbers: bool) -> Result<Outcome> {
    let unreadable = |error| Error::input(library::message_of(&error), "check the file with gdalinfo");
    let mut findings = Findings::default();
    let index = choose_band(&dataset, options.band)?;
    let band = dataset.rasterband(index).map_err(unreadable)?;
    let value_type = band::value_type(&band)
        .ok_or_else(|| Error::input("its cells are complex numbers, not classes", "classify it first"))?;
    let grid = read_grid(&dataset, &mut findings)?;

    let declared = match value_type {
        ValueType::Int64 => band.no_data_value_i64().map(|value| value as f64),
        ValueType::UInt64 => band.no_data_value_u64().map(|value| value as f64),
        _ => band.no_data_value(),
    };
    let nodata = match options.nodata {
        None => declared,
        Some(Nodata::None) => None,
        Some(Nodata::Value(value)) if value_type.holds(value) => Some(value),
        Some(Nodata::Value(value)) => {
            return Err(Error::input(
                format_args!("its {value_type:?} cells cannot have the value {value}"),
                "give another --nodata",
            ));
        }
    };
    if let Some(value) = nodata.filter(|&value| !value_type.holds(value)) {
        findings.warnings.push(format!("the declared nodata value {value} does not fit {value_type:?} cells, so it marks none of them; give --nodata if another value does"));
    }
    let flags = band.mask_flags().map_err(unreadable)?;
    let use_mask = !flags.is_all_valid()
        && (flags.is_per_dataset() || !flags.is_nodata())
        && options.nodata != Some(Nodata::None);
    let attributes = attributes::read_table(&band);
    let classes = attributes::read_classes(&band, attributes.as_ref());
    let profile = Profile {
        value_type,
        nodata,
        masked: use_mask,
        description: band.description().unwrap_or_default(),
        metadata: attributes::read_metadata(&dataset),
        band_metadata: attributes::read_metadata(&band),
        attributes,
    };
    let block = band.block_size();
    let decoder = Decoder {
        path: path.to_owned(),
        band: index,
        value_type,
        nodata,
        use_mask,
        as_numbers,
        idle: Mutex::new(vec![dataset]),
    };
    let map = decoder.into_map(grid, profile, block)?;
    let mut legend = Legend::clone(map.legend());
    legend.classes = classes;
    Ok(Outcome::new(map.with_legend(legend), findings))
}

fn choose_band(dataset: &Dataset, wanted: Option<usize>) -> Result<usize> {
    let roles: Vec<_> = dataset.rasterbands().flatten().map(|band| band.color_interpretation()).collect();
    let count = roles.len();
    if count == 0 {
        let parts = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let names: Vec<_> =
            parts.iter().filter_map(|item| item.split_once("_NAME=")).map(|(_, name)| name).take(8).collect();
        return Err(match names.as_slice() {
            [] => Error::input("it holds no raster band", "check the file with gdalinfo"),
            names => Error::input(
                "it holds several rasters",
                format_args!("give one of them as the input: {}", names.join(" or ")),
            ),
        });
    }
    match (wanted, roles.as_slice()) {
        (Some(band), _) if (1..=count).contains(&band) => Ok(band),
        (Some(band), _) => Err(Error::input(
            format_args!("there is no band {band}"),
            format_args!("give a --band from 1 to {count}"),
        )),
        (None, [_] | [_, ColorInterpretation::AlphaBand]) => Ok(1),
        (
            None,
            [ColorInterpretation::RedBand, ColorInterpretation::GreenBand, ColorInterpretation::BlueBand, ..],
        ) => Err(Error::input(
            "this is an RGB picture, not a map of class codes",
            "use the classified raster that it shows, or give --band if a band does hold codes",
        )),
        (None, _) => Err(Error::input(format_args!("it has {count} bands"), "choose one with --band")),
    }
}

pub(super) fn read_grid(dataset: &Dataset, findings: &mut Findings) -> Result<Grid> {
    let (width, height) = dataset.raster_size();
    Grid::check_size(height, width)?;
    let transform = dataset.geo_transform().ok();
    if transform.is_some_and(|t| !t.iter().all(|value| value.is_finite()) || t[1] * t[5] == t[2] * t[4]) {
        return Err(Error::input(
            "its geotransform gives the cells no area",
            "repair it with gdal_edit.py -a_ullr",
        ));
    }
    if transform.is_none() && !dataset.gcps().is_empty() {
        return Err(Error::input(
            "it is placed by control points, which cannot be carried over",
            "warp it first with gdalwarp -r near",
        ));
    }
    let reference = dataset.spatial_ref().ok();
    let grid = Grid::new(height, width, transform, reference.as_ref().and_then(crs::from_gdal));
    findings.warnings.extend(reference.and_then(|reference| crs::distortion_warning(&grid, &reference)));
    Ok(grid)
}
