"""What the Rust code needs to know of a CRS, from pyproj."""

import math
from functools import lru_cache
from typing import Any

from ._messages import require

_TOLERATED_DISTORTION = 0.03

METRES = ["projected", {"Planar": {"metres": 1.0}}]


def parse(crs: Any) -> Any:
    """A pyproj CRS from any form of one."""
    pyproj = require("pyproj", "rasterio")
    try:
        return pyproj.CRS.from_user_input(crs.to_wkt() if hasattr(crs, "to_wkt") else crs)
    except pyproj.exceptions.CRSError as error:
        raise ValueError(f"crs: {error}; give one such as 'EPSG:32633'") from None


def units(crs: Any) -> list[Any]:
    """Its name and its units, as a frame holds them."""
    size = crs.axis_info[0].unit_conversion_factor
    if not crs.is_geographic:
        return [crs.name, {"Planar": {"metres": size}}]
    major, minor = crs.ellipsoid.semi_major_metre, crs.ellipsoid.semi_minor_metre
    return [crs.name, {"Angular": {"radians": size, "semi_major": major, "flattening": 1 - minor / major}}]


def check_same(own: Any, other: Any, name: str) -> None:
    """Refuses two that are known to differ, however they are spelled."""
    if own is None or other is None or own.equals(other, ignore_axis_order=True):
        return
    if own.to_epsg() is None or own.to_epsg() != other.to_epsg():
        raise ValueError(f"the CRS of {name} ({own.name}) is not that of the map ({other.name}); reproject it")


@lru_cache(maxsize=32)
def distortion_warning(crs: Any, transform: tuple[float, ...], height: int, width: int) -> str | None:
    """A warning if areas on the map are a poor stand-in for areas on the ground."""
    if not crs.is_projected or crs.geodetic_crs is None:
        return None
    pyproj, t = require("pyproj", "rasterio"), transform
    to_degrees = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
    on_map = abs(t[1] * t[5] - t[2] * t[4]) * crs.axis_info[0].unit_conversion_factor ** 2
    worst = 1.0
    for across, down in [(0.5, 0.5), (0.1, 0.1), (0.9, 0.1), (0.1, 0.9), (0.9, 0.9)]:
        corners = [(across * width + dx, down * height + dy) for dx, dy in [(0, 0), (1, 0), (1, 1), (0, 1)]]
        xs = [t[0] + column * t[1] + row * t[2] for column, row in corners]
        ys = [t[3] + column * t[4] + row * t[5] for column, row in corners]
        on_ground = abs(crs.get_geod().polygon_area_perimeter(*to_degrees.transform(xs, ys))[0])
        if math.isfinite(on_ground) and 0 < on_ground < 100 * on_map:
            worst = max(worst, on_map / on_ground, key=lambda ratio: abs(ratio - 1))
    if abs(worst - 1) <= _TOLERATED_DISTORTION:
        return None
    return (
        f"{crs.name} shows areas at up to {worst:.2f} times their size on the ground, and sizes are measured "
        "as it shows them; for true areas, warp to an equal-area CRS with gdalwarp -r near"
    )
