"""From cells to a GeoDataFrame."""

import json
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np

from ._jobs import Job
from ._messages import require, warn
from ._running import read_input, run_in_memory
from ._types import Array, Connectivity, File, Options, Recipe

if TYPE_CHECKING:
    from geopandas import GeoDataFrame


def vectorize(
    map: Array | File,
    *,
    smooth: Literal["steps", "none", "curves"] | None = None,
    connectivity: Connectivity | None = None,
    recipe: Recipe | None = None,
    **options: Unpack[Options],
) -> "GeoDataFrame":
    """Traces one polygon for each patch, without gaps or overlaps.

    The columns are `class`, `name` where names are known, and `area_m2` where the map has a CRS. After a recipe
    that ends in `generalize`, `support` is the percentage of a polygon's cells that had its class.

    Args:
        smooth: How outlines are drawn. The default, "steps", turns stairs into straight lines.
        connectivity: 4 by default. With 8, cells touch at their corners too, which gives multipolygons.
        recipe: Steps to run first, as `broadbrush run` does for a vector output. It may end in its own
            `vectorize` and `simplify` steps.
        options: See `Options`.

    >>> polygons = vectorize(np.array([[1, 1, 2], [1, 1, 2]]), cell_size=10)
    >>> polygons[["class", "area_m2"]]
       class  area_m2
    0      1    400.0
    1      2    200.0
    """
    geopandas, shapely = require("geopandas", "geopandas"), require("shapely", "geopandas")
    job = Job.of([] if recipe is None else recipe, options)
    job.check_no_extras()
    if smooth is not None or connectivity is not None:
        if job.traces:
            raise ValueError("the recipe says how to draw outlines; leave out smooth and connectivity")
        job = job.with_steps(
            [*job.steps, *Job.of([{"op": "vectorize", "smooth": smooth, "connectivity": connectivity}], {}).steps]
        )
    raster = read_input(job, map)
    if raster.is_chunked:
        raise ValueError("polygons are traced on the whole map; call .compute() first")
    finished = run_in_memory(job, raster, traces=True)
    warn(finished.report)
    assert finished.polygons is not None
    coordinates, offsets, classes, areas, supports, is_multipart = finished.polygons
    kind = shapely.GeometryType.MULTIPOLYGON if is_multipart else shapely.GeometryType.POLYGON
    geometry = shapely.from_ragged_array(kind, coordinates.reshape(-1, 2), offsets[: 3 if is_multipart else 2])
    columns = {"class": classes}
    if names := json.loads(finished.map.frame())["names"]:
        columns["name"] = np.array([names.get(str(code)) for code in classes.tolist()], object)
    if raster.frame["crs"] and raster.frame["transform"]:
        columns["area_m2"] = areas
    if supports is not None:
        columns["support"] = supports
    return geopandas.GeoDataFrame(columns, geometry=geometry, crs=raster.crs)
