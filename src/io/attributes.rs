//! Colour tables, category names, attribute tables and metadata, to and from GDAL.

use std::collections::BTreeMap;
use std::ffi::CString;

use gdal::Metadata;
use gdal::cpl::CslStringList;
use gdal::errors::GdalError;
use gdal::raster::{ColorEntry, ColorTable, PaletteInterpretation, RasterBand};
use gdal_sys::{GDALRATFieldType as FieldType, GDALRATFieldUsage as Usage};

use super::band::text;
use super::library::status;
use crate::raster::legend::Class;
use crate::raster::profile::{AttributeColumn, AttributeTable, ValueType};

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
        (0..gdal_sys::CSLCount(list.cast()) as usize).map(|index| text(*list.add(index))).collect()
    }
}

fn describe_from_table(table: &AttributeTable, classes: &mut BTreeMap<i64, Class>) {
    let column = |usage: u32, names: &[&str]| {
        let by_name =
            || table.columns.iter().find(|column| names.contains(&column.name.to_lowercase().as_str()));
        table.columns.iter().find(|column| column.usage == usage).or_else(by_name)
    };
    let first_text = || table.columns.iter().find(|column| column.field_type == FieldType::GFT_String);
    let (values, names) = (
        column(Usage::GFU_MinMax, &["value"]),
        column(Usage::GFU_Name, &["class_names", "class_name", "name"]).or_else(first_text),
    );
    let channels = [(Usage::GFU_Red, "red"), (Usage::GFU_Green, "green"), (Usage::GFU_Blue, "blue")]
        .map(|(usage, name)| column(usage, &[name]));
    let (first, step) = table.binning.unwrap_or((0.0, 1.0));
    for row in 0..table.columns.first().map_or(0, |column| column.values.len()) {
        let number = |column: &AttributeColumn| column.values[row].parse::<f64>().ok();
        let Some(code) = values.map_or(Some(first + step * row as f64), number) else { continue };
        let class = classes.entry(code.round() as i64).or_default();
        class.name = names.map(|names| names.values[row].trim().to_owned()).filter(|name| !name.is_empty());
        let channel = |column: Option<&AttributeColumn>| {
            let (value, real) = (number(column?)?, column?.field_type == FieldType::GFT_Real);
            Some(if real && value <= 1.0 { value * 255.0 } else { value }.round() as u8)
        };
        if let [Some(red), Some(green), Some(blue)] = channels.map(channel) {
            class.color = Some([red, green, blue, 255]);
        }
    }
}

pub(super) fn read_table(band: &RasterBand) -> Option<AttributeTable> {
    // SAFETY: the table belongs to the band, which outlives this function. Rows and columns stay
    // within the counts that GDAL gave, and each string is copied before the next call.
    unsafe {
        let table = gdal_sys::GDALGetDefaultRAT(band.c_rasterband());
        if table.is_null() {
            return None;
        }
        let rows = gdal_sys::GDALRATGetRowCount(table);
        let mut columns = Vec::new();
        for index in 0..gdal_sys::GDALRATGetColumnCount(table) {
            let (name, usage) = (
                text(gdal_sys::GDALRATGetNameOfCol(table, index)),
                gdal_sys::GDALRATGetUsageOfCol(table, index),
            );
            if usage != Usage::GFU_PixelCount
                && !["count", "histogram"].contains(&name.to_lowercase().as_str())
            {
                let values =
                    (0..rows).map(|row| text(gdal_sys::GDALRATGetValueAsString(table, row, index))).collect();
                columns.push(AttributeColumn {
                    name,
                    field_type: gdal_sys::GDALRATGetTypeOfCol(table, index),
                    usage,
                    values,
                });
            }
        }
        let (mut first, mut step) = (0.0, 0.0);
        let binning =
            (gdal_sys::GDALRATGetLinearBinning(table, &mut first, &mut step) != 0).then_some((first, step));
        (rows > 0 && !columns.is_empty()).then_some(AttributeTable { columns, binning })
    }
}

/// Writes names and colours as lists by value where the codes allow, and else as a table.
pub(super) fn write_classes(
    band: &mut RasterBand,
    classes: &BTreeMap<i64, Class>,
    value_type: ValueType,
    table: Option<&AttributeTable>,
) -> Result<(), GdalError> {
    let listed = 0..=LAST_LISTED_CODE.min(*value_type.range().end());
    let has_palette = matches!(value_type, ValueType::UInt8 | ValueType::UInt16);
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
        Some(table) => write_table(band, table),
        None if classes.iter().any(unlisted) => write_table(band, &table_of(classes)),
        None => Ok(()),
    }
}

fn table_of(classes: &BTreeMap<i64, Class>) -> AttributeTable {
    let column = |name: &str, field_type, usage, value: &dyn Fn(i64, &Class) -> String| AttributeColumn {
        name: name.into(),
        field_type,
        usage,
        values: classes.iter().map(|(&code, class)| value(code, class)).collect(),
    };
    let mut columns = vec![
        column("Value", FieldType::GFT_Real, Usage::GFU_MinMax, &|code, _| code.to_string()),
        column("Name", FieldType::GFT_String, Usage::GFU_Name, &|_, class| {
            class.name.clone().unwrap_or_default()
        }),
    ];
    if classes.values().any(|class| class.color.is_some()) {
        for (index, (name, usage)) in
            [("Red", Usage::GFU_Red), ("Green", Usage::GFU_Green), ("Blue", Usage::GFU_Blue)]
                .into_iter()
                .enumerate()
        {
            columns.push(column(name, FieldType::GFT_Integer, usage, &|_, class| {
                class.color.unwrap_or_default()[index].to_string()
            }));
        }
    }
    AttributeTable { columns, binning: None }
}

fn write_table(band: &RasterBand, table: &AttributeTable) -> Result<(), GdalError> {
    let c_string = |text: &str| CString::new(text.replace('\0', "")).unwrap_or_default();
    // SAFETY: the table is ours until it is destroyed at the end, after the band has copied it.
    // GDAL copies each string during the call, and rows and columns are created before they are set.
    unsafe {
        let handle = gdal_sys::GDALCreateRasterAttributeTable();
        for column in &table.columns {
            gdal_sys::GDALRATCreateColumn(
                handle,
                c_string(&column.name).as_ptr(),
                column.field_type,
                column.usage,
            );
        }
        gdal_sys::GDALRATSetRowCount(handle, table.columns[0].values.len() as i32);
        for (index, column) in (0..).zip(&table.columns) {
            for (row, value) in (0..).zip(&column.values) {
                gdal_sys::GDALRATSetValueAsString(handle, row, index, c_string(value).as_ptr());
            }
        }
        if let Some((first, step)) = table.binning {
            gdal_sys::GDALRATSetLinearBinning(handle, first, step);
        }
        let result = status(gdal_sys::GDALSetDefaultRAT(band.c_rasterband(), handle));
        gdal_sys::GDALDestroyRasterAttributeTable(handle);
        result
    }
}
