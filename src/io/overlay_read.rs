//! Reads the file of an overlay.

use std::path::Path;

use gdal::GdalOpenFlags;

use super::raster_read::{ReadOptions, read_numbers, read_raster};
use super::shapes_read::{choose_layer, is_vector, read_shapes};
use super::{crs, library};
use crate::error::{Error, Result};
use crate::findings::Findings;
use crate::raster::burn::Coverage;
use crate::raster::legend::Legend;
use crate::raster::map::Map;
use crate::raster::overlay::Overlay;
use crate::raster::profile::Profile;

/// Reads `overlay` for use with `map`, unless it is in memory already.
pub(crate) fn load(
    overlay: &mut Overlay,
    as_numbers: bool,
    map: &Map,
    findings: &mut Findings,
) -> Result<()> {
    let Some(path) = overlay.pending() else { return Ok(()) };
    let (file, layer) = file_and_layer(path);
    let (own, unit) = if layer.is_some() || is_vector(file) {
        if as_numbers {
            let error = Error::input("this is a vector layer, not a raster of numbers", "rasterize it first");
            return Err(error.in_file(file));
        }
        (touched_cells(file, layer, map, findings).map_err(|error| error.in_file(file))?, 1.0)
    } else if as_numbers {
        read_numbers(file)?
    } else {
        (read_raster(file, &ReadOptions::default())?.map, 1.0)
    };
    crs::check_same(own.grid(), map.grid(), "the map").map_err(|error| error.in_file(file))?;
    overlay.load(own, unit);
    Ok(())
}

/// Splits `base.gpkg:roads`.
pub(crate) fn file_and_layer(path: &Path) -> (&Path, Option<&str>) {
    match path.to_str().and_then(|text| text.rsplit_once(':')) {
        Some((file, layer)) if !path.exists() && Path::new(file).exists() => (Path::new(file), Some(layer)),
        _ => (path, None),
    }
}

fn touched_cells(file: &Path, layer: Option<&str>, map: &Map, findings: &mut Findings) -> Result<Map> {
    let dataset = library::open(file, GdalOpenFlags::GDAL_OF_VECTOR)?;
    let mut layer = choose_layer(&dataset, layer, &format!("as {}:LAYER", file.display()))?;
    let mut shapes = read_shapes(&mut layer, Some(map.grid()), |_| Ok(Some(0)))?;
    if shapes.shapes.is_empty() {
        findings.warnings.push(format!("no feature of {} lies on the map; check its CRS", file.display()));
    }
    shapes.place_on(map.grid());
    let profile = Profile { nodata: Some(0.0), ..Profile::default() };
    Ok(shapes.burn(&Map::blank(map.grid().clone(), Legend::new([1])?, profile), Coverage::Touched))
}
