"""Generalizes categorical maps while keeping each class's area.

Every operator takes a NumPy array, a masked array, a Dask array or an xarray DataArray, and returns the
same kind. Sizes are numbers of cells, or text such as "25ha" and "100m".

>>> import broadbrush, numpy as np
>>> broadbrush.sieve(np.array([[1, 1, 3, 1, 2, 2]]), min_area=2)
array([[1, 1, 1, 1, 2, 2]])
"""

from ._accuracy import accuracy
from ._batch import Summary, batch
from ._layers import contours, prune, select, simplify
from ._lines import collapse, collapse_lines, generalize_lines
from ._messages import BroadbrushWarning, UnmetConstraintWarning
from ._native import VERSION
from ._patch_operators import amalgamate, generalize, generalize_conflicts, restore_areas, sieve
from ._patterns import patterns, patterns_distances
from ._polygons import vectorize
from ._recipes import run, run_with_report
from ._reports import Report, compare, composition, report
from ._series import series, series_with_report
from ._types import Options
from ._window_operators import (
    aggregate,
    aggregate_counts,
    boundary_clean,
    burn,
    fill,
    grow,
    grow_shrink,
    majority,
    moving_aggregate,
    moving_aggregate_uncertainty,
    moving_aggregate_votes,
    reclass,
    shrink,
    shrink_grow,
)

__version__ = VERSION

__all__ = [
    "BroadbrushWarning",
    "Options",
    "Report",
    "Summary",
    "UnmetConstraintWarning",
    "accuracy",
    "aggregate",
    "aggregate_counts",
    "amalgamate",
    "batch",
    "boundary_clean",
    "burn",
    "collapse",
    "collapse_lines",
    "compare",
    "composition",
    "contours",
    "fill",
    "generalize",
    "generalize_conflicts",
    "generalize_lines",
    "grow",
    "grow_shrink",
    "majority",
    "moving_aggregate",
    "moving_aggregate_uncertainty",
    "moving_aggregate_votes",
    "patterns",
    "patterns_distances",
    "prune",
    "reclass",
    "report",
    "restore_areas",
    "run",
    "run_with_report",
    "select",
    "series",
    "series_with_report",
    "shrink",
    "shrink_grow",
    "sieve",
    "simplify",
    "vectorize",
]
