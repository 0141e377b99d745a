"""Geometries that come from Rust as well-known binary."""

import json
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._frames import Frame
from ._messages import require


def as_shapely(wkb: "_native.Wkb") -> NDArray[Any]:
    """No bytes stand for no geometry."""
    data, offsets = wkb[0].data, wkb[1].tolist()
    each = np.array([bytes(data[start:end]) or None for start, end in pairwise(offsets)], object)
    return np.asarray(require("shapely", "geopandas").from_wkb(each))


def columns_of(polygons: "_native.Polygons", frame: Frame) -> dict[str, Any]:
    _, classes, areas, _, supports, _ = polygons
    columns = {"class": classes}
    if names := frame["names"]:
        codes, places = np.unique(classes, return_inverse=True)
        columns["name"] = np.array([names.get(str(code)) for code in codes.tolist()], object)[places]
    if frame["crs"] and frame["transform"]:
        columns["area_m2"] = areas
    if supports is not None:
        columns["support"] = supports
    return columns


def as_table(columns: dict[str, Any], wkb: "_native.Wkb", is_multipart: bool, crs: Any, extents: Any = None) -> Any:
    """An Arrow table with the column `geometry`, described for readers of GeoArrow and of GeoParquet.

    `extents` give it the column `bbox` too.
    """
    pyarrow, (data, offsets) = require("pyarrow", "arrow"), wkb
    # Few readers know the large type, so it is taken only where offsets need it.
    is_large = offsets[-1] > np.iinfo(np.int32).max
    buffers = [None, pyarrow.py_buffer(offsets if is_large else offsets.astype(np.int32)), pyarrow.py_buffer(data)]
    binary = pyarrow.large_binary() if is_large else pyarrow.binary()
    projjson = None if crs is None else crs.to_json_dict()
    extension = {"ARROW:extension:name": "geoarrow.wkb", "ARROW:extension:metadata": json.dumps({"crs": projjson})}
    described: dict[str, Any] = {
        "encoding": "WKB",
        "geometry_types": ["MultiPolygon" if is_multipart else "Polygon"],
        "crs": projjson,
    }
    geometry = pyarrow.Array.from_buffers(binary, len(offsets) - 1, buffers)
    typed = {
        name: pyarrow.array(own, pyarrow.string() if own.dtype == object else None) for name, own in columns.items()
    }
    table = pyarrow.table(typed).append_column(pyarrow.field("geometry", binary, metadata=extension), geometry)
    if extents is not None:
        corners = ["xmin", "ymin", "xmax", "ymax"]
        table = table.append_column(
            "bbox", pyarrow.StructArray.from_arrays([extents[at::4] for at in (0, 2, 1, 3)], corners)
        )
        described["covering"] = {"bbox": {corner: ["bbox", corner] for corner in corners}}
    geo = {"version": "1.1.0", "primary_column": "geometry", "columns": {"geometry": described}}
    return table.replace_schema_metadata({"geo": json.dumps(geo)})
