//! Writes a layer of features with their attributes.

use std::ffi::CString;
use std::path::Path;

use gdal::errors::GdalError;
use gdal::vector::{
    self as ogr, LayerAccess, LayerOptions, OGRFieldType as Type, OGRwkbGeometryType as Kind,
};
use gdal::{Dataset, Driver};
use gdal_sys::{OGRErr, OGRFieldSubType::OFSTNone};

use super::check;
use super::drivers::Settings;
use super::layer::succeeded;
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::io::crs;
use crate::io::format::{Format, WriteOptions};
use crate::io::library::watched;
use crate::io::staging::Staging;
use crate::text::counted;
use crate::vector::layer::{Field, FieldKind, Geometry, Layer, Value};
use crate::vector::plane::signed_area;
use crate::vector::point::Point;

/// Writes `layer` in the format that the extension or `options` name, with its features in their
/// order. The findings count them, and warn of what the format could not store.
///
/// The file appears under its name only when it is whole; on failure an earlier one is untouched.
pub fn write_layer(layer: &Layer, path: impl AsRef<Path>, options: &WriteOptions) -> Result<Findings> {
    let mut findings = Findings::default();
    stage_layer(layer, path.as_ref(), options, &mut findings)?.commit()?;
    Ok(findings)
}

/// Writes and checks a file of features, without yet naming it.
pub(crate) fn stage_layer(
    layer: &Layer,
    path: &Path,
    options: &WriteOptions,
    findings: &mut Findings,
) -> Result<Staging> {
    let format = Format::choose(path, options)?;
    if !format.is_vector {
        let cause = "this is a raster format, and the output is a vector layer";
        return Err(Error::usage(cause, "use .gpkg, .fgb, .shp or .geojson").in_file(path));
    }
    let driver = format.driver.short_name();
    let given = [own_options(layer, &driver), options.creation_options.clone()].concat();
    let settings = Settings::choose(&format.driver, path, &given)?;
    let staging = Staging::new(path, options.overwrite)?;
    let file = staging.path();
    let failed = |message: String| {
        Error::output(path, message.replace(&*file.to_string_lossy(), &path.to_string_lossy()))
    };
    let write = || watched(|| write(layer, &file, &format.driver, &settings, findings));
    settings.applied(write).map_err(failed)?;
    check::is_whole(&file, &driver, layer.features.len()).map_err(failed)?;
    if driver == "GeoJSON" && check::geojson_lacks_crs(layer.crs.as_ref(), &settings) {
        findings.warnings.push(format!(
            "GeoJSON cannot name this CRS, so readers will misplace {}; use .gpkg",
            path.display()
        ));
    }
    let count = counted(layer.features.len() as u64, "feature", "features");
    findings.notes.push(format!("wrote {count} to {}", path.display()));
    Ok(staging)
}

/// The creation options that keep the features' order, ids and fields.
fn own_options(layer: &Layer, driver: &str) -> Vec<String> {
    let unused = |name: &str| {
        let mut names = std::iter::successors(Some(name.to_owned()), |name| Some(format!("{name}_")));
        names.find(|name| layer.field_index(name).is_none()).unwrap_or_default()
    };
    match driver {
        // Its index would sort the features.
        "FlatGeobuf" => vec!["SPATIAL_INDEX=NO".into()],
        "GPKG" => vec![
            format!("FID={}", unused(layer.id_column.as_deref().unwrap_or("fid"))),
            format!("GEOMETRY_NAME={}", unused("geom")),
        ],
        _ => Vec::new(),
    }
}

fn write(
    layer: &Layer,
    file: &Path,
    driver: &Driver,
    settings: &Settings,
    findings: &mut Findings,
) -> Result<(), GdalError> {
    let is_multipart =
        layer.is_multipart || layer.features.iter().any(|feature| feature.geometry.part_count() > 1);
    let dataset = create(layer, is_multipart, file, driver, settings)?;
    // SAFETY: the dataset is open. A driver without transactions says so and is unharmed.
    let started = unsafe { gdal_sys::GDALDatasetStartTransaction(dataset.c_dataset(), 0) };
    let target = dataset.layer(0)?;
    for (field, written) in
        layer.fields.iter().zip(target.defn().fields()).filter(|(a, b)| a.name != b.name())
    {
        findings.warnings.push(format!("this format renames the field {} to {}", field.name, written.name()));
    }
    let types: Vec<_> = target.defn().fields().map(|field| field.field_type()).collect();
    if types.len() != layer.fields.len() {
        return Err(GdalError::BadArgument("this format cannot store the layer's fields".into()));
    }
    let keeps_ids = layer.id_column.is_some() && driver.short_name() == "GPKG";
    for source in &layer.features {
        let mut feature = ogr::Feature::new(target.defn())?;
        for (index, value) in source.values.iter().enumerate() {
            set(&mut feature, index, value, types[index])?;
        }
        if let Some(id) = source.id.filter(|_| keeps_ids) {
            // SAFETY: the feature is alive.
            succeeded(unsafe { gdal_sys::OGR_F_SetFID(feature.c_feature(), id as i64) }, "set id")?;
        }
        if source.geometry.part_count() > 0 {
            feature.set_geometry(ogr::Geometry::from_wkb(&wkb(
                &source.geometry,
                is_multipart,
                settings.is_shapefile,
            ))?)?;
        }
        feature.create(&target)?;
    }
    if started == OGRErr::OGRERR_NONE {
        // SAFETY: the dataset is still open, and in the transaction that was started above.
        succeeded(unsafe { gdal_sys::GDALDatasetCommitTransaction(dataset.c_dataset()) }, "commit")?;
    }
    dataset.close()
}

fn create(
    layer: &Layer,
    is_multipart: bool,
    file: &Path,
    driver: &Driver,
    settings: &Settings,
) -> Result<Dataset, GdalError> {
    let mut kinds = layer.features.iter().filter_map(|feature| kind_of(&feature.geometry, is_multipart));
    let ty = kinds.next().filter(|&first| kinds.all(|kind| kind == first)).unwrap_or(Kind::wkbUnknown);
    let mut dataset =
        driver.create_with_band_type_with_options::<u8, _>(file, 0, 0, 0, &settings.file_options)?;
    let options: Vec<&str> = settings.layer_options.iter().map(String::as_str).collect();
    let srs = crs::to_gdal(layer.crs.as_ref())?;
    let target = dataset.create_layer(LayerOptions {
        name: &settings.layer_name,
        srs: srs.as_ref(),
        ty,
        options: Some(&options),
    })?;
    layer.fields.iter().try_for_each(|field| add_field(&target, field, driver))?;
    Ok(dataset)
}

fn add_field(target: &ogr::Layer, field: &Field, driver: &Driver) -> Result<(), GdalError> {
    let (mut kind, mut subtype) = match field.kind {
        FieldKind::Integer => (Type::OFTInteger64, OFSTNone),
        FieldKind::Real => (Type::OFTReal, OFSTNone),
        FieldKind::Text => (Type::OFTString, OFSTNone),
        FieldKind::Other { kind, subtype } => (kind, subtype),
    };
    let known = gdal::Metadata::metadata_item(driver, "DMD_CREATIONFIELDDATATYPES", "");
    if known.is_some_and(|known| !known.split_whitespace().any(|name| name == ogr::field_type_to_name(kind)))
    {
        (kind, subtype) = (Type::OFTString, OFSTNone);
    }
    let name = CString::new(field.name.as_str())?;
    // SAFETY: the layer is open, and copies the definition, which is made and destroyed here.
    let status = unsafe {
        let definition = gdal_sys::OGR_Fld_Create(name.as_ptr(), kind);
        gdal_sys::OGR_Fld_SetSubType(definition, subtype);
        gdal_sys::OGR_Fld_SetWidth(definition, field.width);
        gdal_sys::OGR_Fld_SetPrecision(definition, field.precision);
        let status = gdal_sys::OGR_L_CreateField(target.c_layer(), definition, 1);
        gdal_sys::OGR_Fld_Destroy(definition);
        status
    };
    succeeded(status, "create field")
}

fn set(feature: &mut ogr::Feature, index: usize, value: &Value, kind: Type::Type) -> Result<(), GdalError> {
    match value {
        Value::Null => feature.set_field_null(index),
        Value::Integer(number) => feature.set_field_integer64(index, *number),
        Value::Real(number) => feature.set_field_double(index, *number),
        Value::Text(text) => feature.set_field_string(index, text),
        Value::Integers(list) if kind == Type::OFTString => feature.set_field_string(index, &json(list)),
        Value::Reals(list) if kind == Type::OFTString => feature.set_field_string(index, &json(list)),
        Value::Texts(list) if kind == Type::OFTString => feature.set_field_string(index, &json(list)),
        Value::Integers(list) => feature.set_field_integer64_list(index, list),
        Value::Reals(list) => feature.set_field_double_list(index, list),
        Value::Texts(list) => {
            feature.set_field_string_list(index, &list.iter().map(String::as_str).collect::<Vec<_>>())
        }
        Value::Bytes(bytes) if kind != Type::OFTBinary && bytes.contains(&0) => feature
            .set_field_string(index, &bytes.iter().map(|byte| format!("{byte:02X}")).collect::<String>()),
        Value::Bytes(bytes) => {
            // SAFETY: the feature is alive, and copies the bytes, also into a field of text.
            unsafe {
                gdal_sys::OGR_F_SetFieldBinary(
                    feature.c_feature(),
                    index as i32,
                    bytes.len() as i32,
                    bytes.as_ptr().cast(),
                )
            };
            Ok(())
        }
    }
}

fn json(list: &impl serde::Serialize) -> String {
    serde_json::to_string(list).expect("a plain list")
}

fn kind_of(geometry: &Geometry, is_multipart: bool) -> Option<Kind::Type> {
    let (single, multiple) = match geometry {
        Geometry::Empty => return None,
        Geometry::Points(_) => (Kind::wkbPoint, Kind::wkbMultiPoint),
        Geometry::Lines(_) => (Kind::wkbLineString, Kind::wkbMultiLineString),
        Geometry::Polygons(_) => (Kind::wkbPolygon, Kind::wkbMultiPolygon),
    };
    Some(if is_multipart { multiple } else { single })
}

/// Rings keep their direction, unless the format wants `clockwise_shells`.
fn wkb(geometry: &Geometry, is_multipart: bool, clockwise_shells: bool) -> Vec<u8> {
    let number = |bytes: &mut Vec<u8>, number: usize| bytes.extend((number as u32).to_le_bytes());
    let header = |bytes: &mut Vec<u8>, is_multipart| {
        bytes.push(super::wkb::LITTLE_ENDIAN);
        number(bytes, kind_of(geometry, is_multipart).unwrap_or_default() as usize);
    };
    let point = |bytes: &mut Vec<u8>, point: &Point| {
        bytes.extend([point.x, point.y].map(f64::to_le_bytes).as_flattened())
    };
    let path = |bytes: &mut Vec<u8>, path: &[Point], is_reversed: bool| {
        number(bytes, path.len());
        (0..path.len())
            .for_each(|at| point(bytes, &path[if is_reversed { path.len() - 1 - at } else { at }]));
    };
    let mut bytes = Vec::new();
    if is_multipart {
        header(&mut bytes, true);
        number(&mut bytes, geometry.part_count());
    }
    for part in 0..geometry.part_count() {
        header(&mut bytes, false);
        match geometry {
            Geometry::Empty => {}
            Geometry::Points(points) => point(&mut bytes, &points[part]),
            Geometry::Lines(lines) => path(&mut bytes, &lines[part], false),
            Geometry::Polygons(parts) => {
                number(&mut bytes, parts[part].len());
                for (index, ring) in parts[part].iter().enumerate() {
                    path(&mut bytes, ring, clockwise_shells && (signed_area(ring) > 0.0) == (index == 0));
                }
            }
        }
    }
    bytes
}
