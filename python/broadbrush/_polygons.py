"""From cells to a table of polygons."""

import json
from typing import Any, Literal, Unpack

import numpy as np

from ._jobs import Job
from ._messages import require, warn
from ._rasters import Raster
from ._running import Finished, read_input, run_in_memory
from ._types import Array, Connectivity, File, Options, Recipe
from ._wkb import as_shapely, as_table


def vectorize(
    map: Array | File,
    *,
    smooth: Literal["steps", "none", "curves"] | None = None,
    connectivity: Connectivity | None = None,
    recipe: Recipe | None = None,
    arrow: bool = False,
    **options: Unpack[Options],
) -> Any:
    """Traces one polygon for each patch, without gaps or overlaps, into a GeoDataFrame.

    The columns are `class`, `name` where names are known, and `area_m2` where the map has a CRS. After a recipe
    that ends in `generalize`, `support` is the percentage of a polygon's cells that had its class.

    Args:
        smooth: How outlines are drawn. The default, "steps", turns stairs into straight lines.
        connectivity: 4 by default. With 8, cells touch at their corners too, which gives multipolygons.
        recipe: Steps to run first, as `broadbrush run` does for a vector output. It may end in its own
            `vectorize` and `simplify` steps.
        arrow: Give an Arrow table with outlines as WKB, in place of a GeoDataFrame. It needs only pyarrow.
        options: See `Options`.

    >>> polygons = vectorize(np.array([[1, 1, 2], [1, 1, 2]]), cell_size=10)
    >>> polygons[["class", "area_m2"]]
       class  area_m2
    0      1    400.0
    1      2    200.0
    """
    require(*(("pyarrow", "arrow") if arrow else ("geopandas", "geopandas")))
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
    return polygons_of(finished, raster, arrow)


def polygons_of(finished: Finished, raster: Raster, arrow: bool = False) -> Any:
    assert finished.polygons is not None
    wkb, classes, areas, supports, is_multipart = finished.polygons
    columns = {"class": classes}
    if names := json.loads(finished.map.frame())["names"]:
        codes, places = np.unique(classes, return_inverse=True)
        columns["name"] = np.array([names.get(str(code)) for code in codes.tolist()], object)[places]
    if raster.frame["crs"] and raster.frame["transform"]:
        columns["area_m2"] = areas
    if supports is not None:
        columns["support"] = supports
    if arrow:
        return as_table(columns, wkb, "MultiPolygon" if is_multipart else "Polygon", raster.crs)
    return require("geopandas", "geopandas").GeoDataFrame(columns, geometry=as_shapely(wkb), crs=raster.crs)
