//! Colour tables, category names and metadata, to and from GDAL.

use std::collections::BTreeMap;

use gdal::Metadata;
use gdal::cpl::CslStringList;
use gdal::errors::GdalError;
use gdal::raster::{ColorEntry, ColorTable, PaletteInterpretation, RasterBand};

use super::attribute_table::{table_of, write_table};
use super::library::{bytes, status};
use crate::code_page;
use crate::raster::attribute_table::{describe_from_table, updated, with_colors};
use crate::raster::legend::Class;
use crate::raster::profile::{AttributeTable, ValueType};

/// Palettes and category names are lists by value, so they serve only codes up to here.
const LAST_LISTED_CODE: i64 = 0xFFFF;

/// The default metadata of a dataset or band, without what describes the old cells or file.
pub(super) fn read_metadata(owner: &impl Metadata) -> Vec<(String, String)> {
    let stale = [
        "BROADBRUSH_",
        "STATISTICS_",
        "NETCDF_",
        "TIFFTAG_SOFTWARE",
        "TIFFTAG_DATETIME",
        "TIFFTAG_MINSAMPLEVALUE",
        "TIFFTAG_MAXSAMPLEVALUE",
        "OVR_RESAMPLING_ALG",
    ];
    let items = owner.metadata_domain("").unwrap_or_default();
    let fresh = items.iter().filter(|item| !stale.iter().any(|prefix| item.starts_with(prefix)));
    fresh
        .filter_map(|item| item.split_once('='))
        .map(|(key, value)| (key.to_owned(), value.to_owned()))
        .collect()
}

/// Names and colours, from wherever the band has them.
pub(super) fn read_classes(band: &RasterBand, table: Option<&AttributeTable>) -> BTreeMap<i64, Class> {
    let mut classes = BTreeMap::<i64, Class>::new();
    if let Some(table) = table {
        describe_from_table(table, &mut classes);
    }
    if let Some(palette) = band.color_table() {
        for (code, color) in
            (0..palette.entry_count()).filter_map(|index| Some((index as i64, palette.entry_as_rgb(index)?)))
        {
            classes.entry(code).or_default().color =
                Some([color.r, color.g, color.b, color.a].map(|part| part as u8));
        }
    }
    for (code, name) in (0..).zip(category_names(band)).filter(|(_, name)| !name.trim().is_empty()) {
        classes.entry(code).or_default().name = Some(name);
    }
    classes
}

fn category_names(band: &RasterBand) -> Vec<String> {
    // SAFETY: GDAL returns null or a list of C strings that ends in null and lives as long as the
    // band; `CSLCount` takes null as an empty list.
    unsafe {
        let list = gdal_sys::GDALGetRasterCategoryNames(band.c_rasterband());
        code_page::decode_all(
            (0..gdal_sys::CSLCount(list.cast()) as usize).map(|index| bytes(*list.add(index))).collect(),
        )
    }
}

/// Writes names and colours as lists by value where the codes allow, and else as a table. A GeoTIFF has a
/// palette only if the band `is_alone`.
pub(super) fn write_classes(
    band: &mut RasterBand,
    classes: &BTreeMap<i64, Class>,
    value_type: ValueType,
    table: Option<&AttributeTable>,
    is_alone: bool,
) -> Result<(), GdalError> {
    let listed = 0..=LAST_LISTED_CODE.min(*value_type.range().end());
    let has_palette = is_alone && matches!(value_type, ValueType::UInt8 | ValueType::UInt16);
    let colors: Vec<_> =
        classes.range(listed.clone()).filter_map(|(&code, class)| Some((code, class.color?))).collect();
    if has_palette && !colors.is_empty() {
        let mut palette = ColorTable::new(PaletteInterpretation::Rgba);
        for (code, color) in colors {
            let [r, g, b, a] = color.map(i16::from);
            palette.set_color_entry(code as u16, &ColorEntry::rgba(r, g, b, a));
        }
        band.set_color_table(&palette);
    }
    if let Some((&last, _)) = classes.range(listed.clone()).rfind(|(_, class)| class.name.is_some()) {
        let mut names = CslStringList::new();
        for code in 0..=last {
            names.add_string(classes.get(&code).and_then(|class| class.name.as_deref()).unwrap_or(""))?;
        }
        // SAFETY: the handle and the list are alive, and GDAL copies the list.
        status(unsafe { gdal_sys::GDALSetRasterCategoryNames(band.c_rasterband(), names.as_ptr()) })?;
    }
    let unlisted = |(code, class): (&i64, &Class)| {
        (class.name.is_some() && !listed.contains(code)) || (class.color.is_some() && !has_palette)
    };
    match table {
        Some(table) if !is_alone && classes.values().any(|class| class.color.is_some()) => {
            write_table(band, &updated(&with_colors(table), classes))
        }
        Some(table) => write_table(band, &updated(table, classes)),
        None if classes.iter().any(unlisted) => write_table(band, &table_of(classes)),
        None => Ok(()),
    }
}
