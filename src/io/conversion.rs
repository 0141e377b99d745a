//! Converts coordinates between two CRSs, with GDAL.

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};

use super::crs::{are_same, from_gdal, to_gdal};
use super::library::ErrorTrap;
use crate::crs::Crs;
use crate::error::{Error, Result};
use crate::raster::grid::Grid;
use crate::vector::point::Point;
use crate::vector::reprojection::{Conversion, Reprojection, Route, Transform};

/// The way from a `layer`'s CRS onto `grid`. `None` if coordinates can stay as they are, or if either
/// CRS or the grid's position is unknown.
pub(super) fn reprojection(layer: Option<&Crs>, grid: &Grid) -> Result<Option<Reprojection<'static>>> {
    let Some((from, to)) = layer.zip(grid.crs.as_ref()).filter(|_| grid.transform.is_some()) else {
        return Ok(None);
    };
    let (_trap, is_same) = (ErrorTrap::set(), are_same(from, grid));
    if is_same {
        let route = Route {
            layer: to.units,
            to_globe: None,
            globe: to.units,
            to_map: None,
            direct: None,
            projection: String::new(),
        };
        return Ok((!to.is_planar()).then(|| Reprojection::new(route, grid)).flatten());
    }
    let route = || {
        let (layer, map) = (to_gdal(Some(from)).ok()??, to_gdal(Some(to)).ok()??);
        let globe = if to.is_planar() { geographic(&map)? } else { map.clone() };
        Some(Route {
            layer: from.units,
            to_globe: if layer == globe { None } else { Some(conversion(&layer, &globe)?) },
            globe: from_gdal(&globe)?.units,
            to_map: if to.is_planar() { Some(conversion(&globe, &map)?) } else { None },
            direct: (to.is_planar() && geographic(&layer).is_some_and(|own| own != globe))
                .then(|| transform(&layer, &map))
                .flatten(),
            projection: map.to_proj4().unwrap_or_default(),
        })
    };
    let cause = format!("its CRS ({}) cannot be converted to the map's ({})", from.name, to.name);
    Ok(Reprojection::new(route().ok_or_else(|| Error::input(cause, "give both the same CRS"))?, grid))
}

/// From the coordinates of `grid` to the longitudes and latitudes of WGS 84.
#[cfg(feature = "tiles")]
pub(crate) fn to_degrees(grid: &Grid) -> Result<Conversion<'static>> {
    let _trap = ErrorTrap::set();
    let Some(own) = to_gdal(grid.crs.as_ref()).ok().flatten().filter(|_| grid.transform.is_some()) else {
        let cause = "it has no CRS or no position, so its place on the globe is unknown";
        return Err(Error::input(cause, "assign them with gdal_edit.py -a_srs and -a_ullr"));
    };
    let globe = to_gdal(Some(&Crs::from_epsg(4326)?)).ok().flatten();
    globe.and_then(|globe| conversion(&own, &globe)).ok_or_else(|| {
        Error::input(
            "its CRS cannot be converted to longitude and latitude",
            "assign one of the Earth with gdal_edit.py -a_srs",
        )
    })
}

/// The longitudes and latitudes that `projected` is drawn from.
pub(super) fn geographic(projected: &SpatialRef) -> Option<SpatialRef> {
    let mut geographic = projected.geog_cs().ok()?;
    geographic.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    Some(geographic)
}

fn conversion(from: &SpatialRef, to: &SpatialRef) -> Option<Conversion<'static>> {
    Some(Conversion { forward: transform(from, to)?, inverse: transform(to, from)? })
}

pub(super) fn transform(from: &SpatialRef, to: &SpatialRef) -> Option<Transform<'static>> {
    let transform = CoordTransform::new(from, to).ok()?;
    Some(Box::new(move |points| {
        let _trap = ErrorTrap::set();
        for chunk in points.chunks_mut(1 << 16) {
            let (mut x, mut y): (Vec<_>, Vec<_>) = chunk.iter().map(|point| (point.x, point.y)).unzip();
            let mut successes = vec![0; chunk.len()];
            // SAFETY: the handle is alive, the three arrays have the given length, and heights may be
            // null. The `gdal` crate does not tell which of the points failed.
            unsafe {
                let (handle, count, heights) = (transform.to_c_hct(), chunk.len() as _, std::ptr::null_mut());
                gdal_sys::OCTTransformEx(
                    handle,
                    count,
                    x.as_mut_ptr(),
                    y.as_mut_ptr(),
                    heights,
                    successes.as_mut_ptr(),
                );
            }
            for (index, point) in chunk.iter_mut().enumerate() {
                *point = if successes[index] == 0 {
                    Point::new(f64::NAN, f64::NAN)
                } else {
                    Point::new(x[index], y[index])
                };
            }
        }
    }))
}
