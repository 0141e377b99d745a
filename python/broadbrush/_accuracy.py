"""Two maps against reference cells."""

import json
import os
from typing import TYPE_CHECKING, Unpack

from . import _crs, _native
from ._frames import to_native
from ._jobs import Job
from ._messages import require
from ._overlays import read_overlay
from ._rasters import Raster
from ._types import Array, File, Options, Overlay

if TYPE_CHECKING:
    from pandas import DataFrame


def accuracy(
    before: Array | File, after: Array | File, reference: Overlay, *, field: str = "class", **options: Unpack[Options]
) -> "DataFrame":
    """The user's and producer's accuracy of each class, before and after. `attrs` has the overall accuracy.

    Args:
        reference: The true classes: a GeoDataFrame of points or polygons, or a map with 0 or nodata where they
            are unknown.
        field: The column of a GeoDataFrame that holds the codes.
        options: See `Options`. They describe both maps.

    >>> accuracy(np.array([[1, 2, 2]]), np.array([[1, 1, 2]]), np.array([[0, 1, 2]])).attrs
    {'samples': 2, 'overall_before_pct': 50.0, 'overall_after_pct': 100.0}
    """
    pandas, job = require("pandas", "pandas"), Job.of([], options)
    earlier, later = (Raster.of(map, job.options) for map in (before, after))
    _crs.check_same(later.crs, earlier.crs, "after")
    path, given = (os.fspath(reference), None) if isinstance(reference, str | os.PathLike) else ("reference", reference)
    rasters = [earlier, later, read_overlay(path, given, "features", field, earlier)]
    if any(raster.is_chunked for raster in rasters):
        raise ValueError("accuracy is measured on whole maps; call .compute() first")
    first, second, truth = (to_native(raster.values, raster.frame, job.threads) for raster in rasters)
    both = json.loads(_native.accuracy(first, second, truth, job.threads))
    sides = {side: pandas.DataFrame(own["classes"]).set_index("code") for side, own in both.items()}
    columns = {f"{kind}_{side}_pct": sides[side][f"{kind}_pct"] for kind in ("users", "producers") for side in sides}
    table: DataFrame = pandas.DataFrame(columns).astype(float)
    table.insert(0, "samples", sides["before"].samples.reindex(table.index, fill_value=0))
    table.attrs = {"samples": both["before"]["samples"]}
    table.attrs |= {f"overall_{side}_pct": own["overall_pct"] for side, own in both.items()}
    return table
