"""The operators on the features of a GeoDataFrame."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from . import _native
from ._features import flattened, layer_settings
from ._heights import heights_of
from ._messages import require, warn
from ._rasters import is_instance
from ._types import Array, File, Size
from ._wkb import as_shapely

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

Method = Literal["li-openshaw", "douglas-peucker", "visvalingam", "direct", "indirect", "curve-fit", "bends", "maximal"]
Scale = float | str

_HEIGHT_COLUMNS = ("elevation", "elev", "height", "contour")


def simplify(
    layer: "GeoDataFrame",
    tolerance: Size | None = None,
    *,
    method: Method = "li-openshaw",
    scale: Scale | None = None,
    source_scale: Scale | None = None,
    svo: Size | None = None,
    grids: int | None = None,
    keep_sides: Any = None,
    drop_small: bool = False,
    snap: Size | None = None,
    fit: Iterable[Literal["distance", "area", "length"]] = (),
    threads: int | None = None,
) -> "GeoDataFrame":
    """Simplifies lines or polygons, with no crossings and no gaps. Rows keep their index and columns.

    Args:
        tolerance: The size of the detail to remove, such as "150m". By default it follows from `scale`,
            `source_scale` and `svo`, the smallest visible object.
        grids: For "li-openshaw": average over so many overlapping grids.
        keep_sides: Points and lines that stay on their side of every line.
        drop_small: Drop islands and closed lines that are too small to see.
        snap: Join polygons across gaps and overlaps up to this wide.
        fit: For "curve-fit": what a curve must match.
        threads: How many threads to use. The default is one for each core.

    >>> import geopandas, shapely
    >>> river = geopandas.GeoDataFrame(geometry=[shapely.LineString([(0, 0), (5, 1), (10, 0)])])
    >>> simplify(river, 2, method="douglas-peucker").geometry[0].wkt
    'LINESTRING (0 0, 10 0)'
    """
    _check_frame(layer, "simplify")
    given = {"tolerance": tolerance, "scale": scale, "source_scale": source_scale, "svo": svo, "grids": grids}
    given |= {"method": method, "snap": snap, "fit": fit if isinstance(fit, str) else ",".join(fit) or None}
    return _run("simplify", layer, given | {"drop_small": drop_small or None}, threads, other=keep_sides)[0]


def select(
    points: "GeoDataFrame",
    source_scale: Scale,
    scale: Scale,
    *,
    separation: Size = "0.65mm",
    split_factor: float = 2,
    important: str | None = None,
    barriers: Any = None,
    threads: int | None = None,
) -> "GeoDataFrame":
    """The rows of settlements or other points to show at a smaller scale, unchanged.

    Args:
        separation: The least distance between points that stay.
        split_factor: A group splits at a gap this many times the median spacing on both sides.
        important: A column that marks points which always stay, by any value but empty, 0, no or false.
        barriers: Lines or outlines that no group of points crosses.
        threads: How many threads to use. The default is one for each core.

    >>> import geopandas
    >>> houses = geopandas.points_from_xy([0, 50, 100, 100, 100, 100], [0, 0, 0, 50, 100, 150], crs=32633)
    >>> select(geopandas.GeoDataFrame(geometry=houses), 2000, 8000).index.tolist()
    [0, 2, 5]
    """
    _check_frame(points, "select")
    given = {"source_scale": source_scale, "scale": scale, "separation": separation, "split_factor": split_factor}
    column = _column(points, important, "important")
    return _run("select", points, given, threads, column=column, other=barriers)[0]


def prune(
    lines: "GeoDataFrame",
    keep: str | None = None,
    *,
    source_scale: Scale | None = None,
    scale: Scale | None = None,
    rank: str | None = None,
    rank_order: Iterable[Any] = (),
    snap: Size | None = None,
    threads: int | None = None,
) -> "GeoDataFrame":
    """Drops the least salient strokes of a network, and keeps the rest connected.

    The rows that stay keep their index and columns, and gain `stroke` and `rank`. A row is cut into one for
    each of its parts, and where strokes part.

    Args:
        keep: The share of the length to keep, such as "50%".
        source_scale: The scale that the lines were compiled for. With `scale`, Töpfer's law gives the number of
            strokes to keep.
        rank: A column with the category of each line. The lowest number is the most important.
        rank_order: The values of that column, from the most important on.
        snap: A loose end this near another line counts as joined to it.
        threads: How many threads to use. The default is one for each core.

    >>> import geopandas, shapely
    >>> roads = [shapely.LineString([(0, 0), (9, 0)]), shapely.LineString([(5, 0), (5, 6)])]
    >>> prune(geopandas.GeoDataFrame(geometry=roads), "60%").index.tolist()
    [0]
    """
    _check_frame(lines, "prune")
    shapely = require("shapely", "geopandas")
    parts, rows = shapely.get_parts(np.asarray(lines.geometry), return_index=True)
    for row in rows[shapely.get_dimensions(parts) != 1][:1]:
        raise ValueError(f"row {lines.index[row]!r} is no line; give only lines")
    lines = _with_geometry(lines.iloc[rows], parts)
    given = {"keep": keep, "source_scale": source_scale, "scale": scale, "snap": snap}
    order = [_text(value) for value in rank_order]
    result, added = _run("prune", lines, given, threads, column=_column(lines, rank, "rank"), rank_order=order)
    for wanted, values in zip(("stroke", "rank"), added, strict=True):
        names = [wanted, *(f"{wanted}_{number}" for number in range(1, len(result.columns) + 1))]
        result[next(name for name in names if name not in result.columns)] = values
    return result


def contours(
    heights: "GeoDataFrame | Array | File",
    interval: Size | None = None,
    *,
    base: float = 0,
    scale: Scale | None = None,
    tolerance: Size | None = None,
    source_scale: Scale | None = None,
    svo: Size | None = None,
    grids: int | None = None,
    keep_small: bool = False,
    keep_sides: Any = None,
    field: str | None = None,
    nodata: float | None = None,
    transform: Any = None,
    crs: Any = None,
    threads: int | None = None,
) -> "GeoDataFrame":
    """Draws the contours of a raster, or generalizes a GeoDataFrame of contours, so that no two meet.

    The result has the column `elevation`, and a new index. Levels that a GeoDataFrame lacks are derived from its
    lines, and their other columns are empty.

    Args:
        heights: In metres.
        interval: The step between levels. By default it follows from `scale`.
        base: A height at which a level lies.
        tolerance: With `scale`, `source_scale`, `svo`, `grids` and `keep_sides`: see `simplify`.
        keep_small: Keep loops that are too small or too thin to see.
        field: For a GeoDataFrame: the column of heights, if it is not elevation, elev, height or contour.
        nodata: With `transform` and `crs`, for a raster: see `Options`.
        threads: How many threads to use. The default is one for each core.

    >>> contours(np.array([[5, 5, 5], [5, 25, 5], [5, 5, 5]]), 10).elevation.tolist()
    [10.0, 20.0]
    """
    geopandas = require("geopandas", "geopandas")
    given = {"interval": interval, "base": base, "scale": scale, "tolerance": tolerance, "source_scale": source_scale}
    given |= {"svo": svo, "grids": grids, "keep_small": keep_small or None}
    if is_instance(heights, "geopandas", "GeoDataFrame"):
        if any(value is not None for value in (nodata, transform, crs)):
            raise ValueError("nodata, transform and crs do not apply to a GeoDataFrame; leave them out")
        layer: Any = heights
        usual = (own for name in _HEIGHT_COLUMNS for own in layer.columns if str(own).lower() == name)
        column = _column(layer, field or next(usual, "elevation"), "field")
        result, (levels,) = _run("contours", layer, given, threads, column=column, other=keep_sides)
        return result.assign(elevation=np.array(levels, float)).reset_index(drop=True)
    if field is not None:
        raise ValueError("field does not apply to a raster; leave it out")
    raster = heights_of(heights, {"nodata": nodata, "transform": transform, "crs": crs})
    settings = layer_settings(raster.crs, given) | {"transform": raster.frame["transform"]}
    layers = [_features(keep_sides, raster.crs)] if keep_sides is not None else []
    (wkb, columns), report = _native.run_on_layers(
        "contours", layers, raster.values, json.dumps(settings), threads or 0
    )
    warn(json.loads(report))
    elevation = np.array(json.loads(columns)[-1][1], float)
    return geopandas.GeoDataFrame({"elevation": elevation}, geometry=as_shapely(wkb), crs=raster.crs)


def _check_frame(layer: Any, function: str) -> None:
    if not hasattr(layer, "set_geometry") or not hasattr(layer, "columns"):
        raise TypeError(f"{function} takes a GeoDataFrame, not a {type(layer).__name__}")


def _column(layer: Any, name: str | None, keyword: str) -> tuple[str, list[str]] | None:
    if name is not None and name not in layer.columns:
        raise ValueError(f"there is no column {name!r}; give {keyword} one of {', '.join(map(str, layer.columns))}")
    return None if name is None else (str(name), [_text(value) for value in layer[name]])


def _text(value: Any) -> str:
    """A column of whole numbers that has a gap holds floats."""
    if require("pandas", "pandas").isna(value):
        return ""
    return str(int(value) if isinstance(value, float | np.floating) and value.is_integer() else value)


def _features(layer: Any, crs: Any) -> "_native.Features":
    """The parts of any kind of layer in `crs`, each with the number of its row."""
    if crs is not None and getattr(layer, "crs", None) is not None:
        layer = layer.to_crs(crs)
    geometries = np.array(getattr(layer, "geometry", layer), object, ndmin=1)
    return flattened(geometries, np.arange(len(geometries), dtype=float))


def _with_geometry(layer: Any, geometries: Any) -> Any:
    result = layer.copy()
    result[layer.geometry.name] = require("geopandas", "geopandas").array.from_shapely(geometries, layer.crs)
    return result


def _run(
    name: str, layer: Any, given: dict[str, Any], threads: int | None, other: Any = None, **more: Any
) -> tuple[Any, list[list[Any]]]:
    """The rows that come of `layer`, and the values of the columns that the operator adds."""
    shapely, geometries = require("shapely", "geopandas"), np.asarray(layer.geometry)
    is_multipart = shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT
    settings = layer_settings(layer.crs, given) | more | {"is_multipart": is_multipart.tolist()}
    layers = [_features(own, layer.crs) for own in (layer, other) if own is not None]
    (wkb, columns), report = _native.run_on_layers(name, layers, None, json.dumps(settings), threads or 0)
    findings, (rows, *added) = json.loads(report), [values for _, values in json.loads(columns)]
    if name == "select":
        warn(findings)
        return layer.iloc[rows].copy(), added
    if shapely.has_z(geometries).any():
        findings["warnings"].append("the heights (Z) of the geometries are dropped")
    warn(findings)
    # A derived contour comes of no row.
    taken = layer.reset_index(drop=True).reindex([-1 if row is None else row for row in rows])
    taken = taken if None in rows else layer.iloc[rows]
    return _with_geometry(taken, as_shapely(wkb)), added
