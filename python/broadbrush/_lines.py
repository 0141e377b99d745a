"""The operators that make or thin out networks of lines."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from . import _crs, _native
from ._jobs import Job
from ._messages import require, warn
from ._running import EXTRA, apply, as_array, read_input, run_in_memory
from ._types import Codes, Connectivity, MapT, Options, Overlay, Size

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def collapse(map: MapT, class_: Codes, width: Size, **options: Unpack[Options]) -> MapT:
    """Gives the parts of some classes that are narrower than `width` to the nearest ground on either side.

    Args:
        class_: The classes whose thin parts go. They are taken together.
        width: Such as 3 (cells) or "100m".
        options: See `Options`.

    >>> collapse(np.array([[1, 1, 9, 9, 2, 2]] * 4), 9, 3)[0]
    array([1, 1, 1, 2, 2, 2])
    """
    return apply("collapse", map, options, class_=class_, width=width)


def collapse_lines(
    map: MapT, class_: Codes, width: Size, *, bridge: Size | None = None, **options: Unpack[Options]
) -> "tuple[MapT, GeoDataFrame]":
    """The result of `collapse`, and the centre lines of what went, with `class`, `width_m` and `stroke`.

    Args:
        bridge: Close gaps up to this long in the direction of a line.

    >>> fields, roads = collapse_lines(np.array([[1, 1, 9, 9, 2, 2]] * 8), 9, 3, cell_size=10)
    >>> roads.length.tolist(), roads.width_m.tolist()
    ([80.0], [20.0])
    """
    return _with_lines("collapse", map, options, class_=class_, width=width, bridge=bridge)


def generalize_lines(
    map: MapT,
    min_area: Size | None = None,
    *,
    min_width: Size | None = None,
    svo: Size | None = None,
    area_tolerance: str = "1%",
    min_support: str | None = None,
    connectivity: Connectivity = 4,
    keep_points: Overlay | None = None,
    probabilities: bool = False,
    confidence: Overlay | None = None,
    **options: Unpack[Options],
) -> "tuple[MapT, GeoDataFrame]":
    """As `generalize`, but the linear classes become centre lines, of which those worth showing are returned too.

    Without a class that `classes` marks linear, it takes those that are mostly lines.

    >>> land = np.ones((60, 60), "uint8")
    >>> land[30] = 9
    >>> fields, roads = generalize_lines(land, 30, cell_size=10)
    >>> np.unique(fields).tolist(), roads["class"].tolist()
    ([1], [9])
    """
    return _with_lines(
        "generalize",
        map,
        options,
        min_area=min_area,
        min_width=min_width,
        svo=svo,
        area_tolerance=area_tolerance,
        min_support=min_support,
        connectivity=connectivity,
        keep_points=keep_points,
        probabilities=probabilities,
        confidence=confidence,
    )


def _with_lines(op: str, map: Any, options: Options, **parameters: Any) -> "tuple[Any, GeoDataFrame]":
    geopandas = require("geopandas", "geopandas")
    job = Job.of([{"op": op, **parameters, "lines": EXTRA}], options)
    raster = read_input(job, map)
    if raster.is_chunked:
        raise ValueError("lines are traced on the whole map; call .compute() first")
    finished = run_in_memory(job, raster)
    result = as_array(finished.map, job, raster, job.describe()["keeps_codes"])
    warn(finished.report)
    assert finished.lines is not None
    geometry, columns = _unpacked(finished.lines)
    lines = geopandas.GeoDataFrame(columns, geometry=geometry, crs=raster.crs)
    return result, lines.astype({"class": "int64", "width_m": "float64", "stroke": "int64"})


def _unpacked(lines: "_native.Lines") -> tuple[Any, dict[str, list[Any]]]:
    shapely = require("shapely", "geopandas")
    coordinates, offsets, columns = lines
    indexes = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    return shapely.linestrings(coordinates.reshape(-1, 2), indices=indexes), dict(json.loads(columns))


def prune(
    lines: "GeoDataFrame",
    keep: str | None = None,
    *,
    source_scale: float | str | None = None,
    scale: float | str | None = None,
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
    shapely = require("shapely", "geopandas")
    if not hasattr(lines, "set_geometry") or not hasattr(lines, "columns"):
        raise TypeError(f"prune takes a GeoDataFrame of lines, not a {type(lines).__name__}")
    parts, rows = shapely.get_parts(np.asarray(lines.geometry), return_index=True)
    for row in rows[shapely.get_dimensions(parts) != 1][:1]:
        raise ValueError(f"row {lines.index[row]!r} is no line; give only lines")
    if rank is not None and rank not in lines.columns:
        raise ValueError(f"there is no column {rank!r}; give rank one of {', '.join(map(str, lines.columns))}")
    categories = [] if rank is None else lines[rank].iloc[rows]
    given = {"keep": keep, "source_scale": source_scale, "scale": scale, "rank": rank, "snap": snap}
    settings = {
        "crs": None if lines.crs is None else _crs.units(lines.crs),
        "parameters": {name: str(value) for name, value in given.items() if value is not None},
        "rank_order": [_category(value) for value in rank_order],
        "categories": [_category(value) for value in categories],
    }
    lengths = shapely.get_num_coordinates(parts).tolist()
    kept, report = _native.prune(shapely.get_coordinates(parts).ravel(), lengths, json.dumps(settings), threads or 0)
    warn(json.loads(report))
    geometry, columns = _unpacked(kept)
    result = lines.iloc[rows[columns.pop("index")]].copy()
    result[lines.geometry.name] = require("geopandas", "geopandas").array.from_shapely(geometry, lines.crs)
    for wanted, values in columns.items():
        names = [wanted, *(f"{wanted}_{number}" for number in range(1, len(result.columns) + 1))]
        result[next(name for name in names if name not in result.columns)] = values
    return result


def _category(value: Any) -> str:
    """A column of whole numbers that has a gap holds floats."""
    if require("pandas", "pandas").isna(value):
        return ""
    return str(int(value) if isinstance(value, float | np.floating) and value.is_integer() else value)
