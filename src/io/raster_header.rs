//! Reads what a raster file says of its cells, and prepares to decode them.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Mutex;

use gdal::raster::{ColorInterpretation, RasterBand};
use gdal::{Dataset, Metadata};

use super::attribute_table::{read_table, read_value_table};
use super::decode::{self, Decoder, Meaning};
use super::grid_read::read_grid;
use super::picture::{Palette, is_picture};
use super::read_options::{Nodata, ReadOptions};
use super::{attributes, band, hints, library};
use crate::error::{Error, Result};
use crate::files::truncation;
use crate::findings::Findings;
use crate::message::message;
use crate::operators::operator::Outcome;
use crate::raster::class_table::ClassTable;
use crate::raster::grid::Grid;
use crate::raster::legend::{Class, Legend};
use crate::raster::profile::{Profile, Scaling, ValueType, has_digits};
use crate::text::has_extension;

/// Formats in which a row can be found only by reading all rows before it.
const TEXT_DRIVERS: [&str; 3] = ["AAIGrid", "GRASSASCIIGrid", "XYZ"];

/// All that a raster file says before its cells are read.
pub(super) struct Header {
    pub grid: Grid,
    pub profile: Profile,
    pub classes: BTreeMap<i64, Class>,
    pub findings: Findings,
    pub decoder: Decoder,
    block_size: (usize, usize),
}

impl Header {
    /// The colours of `table` give the classes of an RGB picture.
    pub fn read(path: &Path, dataset: Dataset, options: &ReadOptions, table: &ClassTable) -> Result<Self> {
        let _trap = library::ErrorTrap::set();
        let unreadable = |error| {
            Error::input(library::message_of(&error), "check the file with gdalinfo").caused_by(error)
        };
        let mut findings = Findings::default();
        let wanted = options.single_band()?;
        let palette =
            (wanted.is_none() && is_picture(&dataset)).then(|| Palette::of(&table.classes)).flatten();
        let index = if palette.is_some() { 1 } else { choose_band(&dataset, wanted)? };
        let band = dataset.rasterband(index).map_err(unreadable)?;
        let value_type = band::value_type(&band)
            .ok_or_else(|| Error::input("its cells are complex numbers, not classes", "classify it first"))?;
        let grid = read_grid(&dataset, &mut findings)?;
        let nodata = choose_nodata(&band, value_type, options, &mut findings)?;
        let flags = band.mask_flags().map_err(unreadable)?;
        let use_mask = !flags.is_all_valid()
            && (flags.is_per_dataset() || !flags.is_nodata())
            && options.nodata != Some(Nodata::None);
        check_length(&dataset, value_type)?;
        let is_text = TEXT_DRIVERS.contains(&dataset.driver().short_name().as_str());
        if is_text {
            decode::read_through(&band)?;
        }
        let mut profile = Profile { metadata: attributes::read_metadata(&dataset), ..Profile::default() };
        let mut classes = BTreeMap::new();
        if palette.is_none() {
            if options.nodata.is_none() && nodata != Some(0.0) && !use_mask {
                hints::frame_of_zeros(&band).into_iter().for_each(|hint| findings.warn(hint));
            }
            let attributes = read_table(&band).or_else(|| read_value_table(&dataset, &mut findings));
            classes = attributes::read_classes(&band, attributes.as_ref());
            let (scale, offset) = (band.scale().unwrap_or(1.0), band.offset().unwrap_or(0.0));
            profile = Profile {
                value_type,
                nodata,
                masked: use_mask,
                description: band.description().unwrap_or_default(),
                band_metadata: attributes::read_metadata(&band),
                attributes,
                scaling: ((scale, offset) != (1.0, 0.0)).then_some(Scaling { scale, offset }),
                unit: band.unit(),
                ..profile
            };
        } else if value_type != ValueType::UInt8 {
            let cause =
                format!("the channels of this picture are {value_type:?}, and those of classes are bytes");
            return Err(Error::input(cause, "convert it with gdal_translate -ot Byte -scale"));
        }
        let block_size = band.block_size();
        let decoder = Decoder {
            path: path.to_owned(),
            band: index,
            value_type: if palette.is_some() { ValueType::UInt32 } else { value_type },
            nodata,
            use_mask,
            meaning: palette.map_or(Meaning::Codes, Meaning::Colors),
            is_sequential: is_text,
            idle: Mutex::new(vec![dataset]),
        };
        Ok(Self { grid, profile, classes, findings, decoder, block_size })
    }

    pub fn into_map(self) -> Result<Outcome> {
        let Self { grid, profile, classes, mut findings, decoder, block_size } = self;
        let is_picture = matches!(decoder.meaning, Meaning::Colors(_));
        let has_nodata = decoder.use_mask || decoder.nodata.is_some();
        let mut map = decoder.into_map(grid, profile, block_size)?;
        if is_picture {
            map = map.with_profile(map.profile().holding(map.legend(), &[], has_nodata));
            findings.notes.push("the classes of the picture are known by their colours".into());
        }
        let mut legend = Legend::clone(map.legend());
        legend.classes = classes;
        findings.warnings.extend(hints::measurements(&legend).filter(|_| !is_picture));
        Ok(Outcome::new(map.with_legend(legend), findings))
    }
}

fn choose_nodata(
    band: &RasterBand,
    value_type: ValueType,
    options: &ReadOptions,
    findings: &mut Findings,
) -> Result<Option<f64>> {
    let nodata = match options.nodata {
        None => band.no_data_value(),
        Some(Nodata::None) => None,
        Some(Nodata::Value(value)) if value_type.holds(value) => Some(value),
        Some(Nodata::Value(value)) => {
            return Err(Error::input(
                format_args!("its {value_type:?} cells cannot have the value {value}"),
                "give another `nodata`",
            ));
        }
    };
    // Floats of 16 bits hold every whole number only up to here.
    let is_rounded =
        |value: f64| band::has_half_floats(band) && value.abs() > 2048.0 && !has_digits(value, 11);
    if let Some(value) = nodata.filter(|&value| !value_type.holds(value) || is_rounded(value)) {
        let cells = if value_type.holds(value) { "Float16".into() } else { format!("{value_type:?}") };
        findings.warn(message!("the declared nodata value {value} does not fit {cells} cells, so it marks none of them; give `nodata` if another value does"));
    }
    Ok(nodata)
}

pub(super) fn check_length(dataset: &Dataset, value_type: ValueType) -> Result<()> {
    let (width, height) = dataset.raster_size();
    let dimensions = [width, height, dataset.raster_count(), value_type.size()];
    let file = || library::file_list(dataset).into_iter().next();
    truncation::check(&dataset.driver().short_name(), file, dimensions, |key| {
        dataset.metadata_item(key, "ENVI")
    })
}

pub(super) fn choose_band(dataset: &Dataset, wanted: Option<usize>) -> Result<usize> {
    let roles: Vec<_> = dataset.rasterbands().flatten().map(|band| band.color_interpretation()).collect();
    let count = roles.len();
    if count == 0 {
        let parts = dataset.metadata_domain("SUBDATASETS").unwrap_or_default();
        let file = dataset.description().unwrap_or_default();
        let short = |name: &str| match name.rsplit_once(':') {
            Some((_, part))
                if has_extension(file.as_ref(), &["nc", "gpkg"]) && Path::new(&file).is_file() =>
            {
                format!("{file}:{part}")
            }
            _ => name.to_owned(),
        };
        let names = parts.iter().filter_map(|item| item.split_once("_NAME="));
        let names: Vec<_> = names.map(|(_, name)| short(name)).take(12).collect();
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
            message!("give a `band` from 1 to {count}"),
        )),
        (None, [_] | [_, ColorInterpretation::AlphaBand]) => Ok(1),
        (None, _) if is_picture(dataset) => Err(Error::input(
            "its bands are marked as an RGB picture, not as class codes",
            "for a picture, give `classes` with the colour of each class; for maps of several dates, use series, or give `band` a number or all",
        )),
        (None, _) => Err(Error::input(
            format_args!("it has {count} bands"),
            "choose one with `band`, or give it all; for dates, use series",
        )),
    }
}
