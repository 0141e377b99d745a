"""Raster files through rasterio, for maps, batches and overlays."""

import json
import os
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._frames import Frame, nodata_of
from ._messages import require, warn
from ._rasters import Raster, is_dataset
from ._types import Options

_STALE_TAGS = ("BROADBRUSH_", "STATISTICS_", "NETCDF_", "TIFFTAG_", "OVR_RESAMPLING_ALG")
_GEOTIFF = {"TILED": "YES", "COMPRESS": "DEFLATE", "ZLEVEL": "1", "BIGTIFF": "IF_SAFER"}
# Colours and names are stored as lists by value.
_LISTED_CODES = range(0x10000)
# GDAL's numbers for integer and real columns, by NumPy's kinds. Text is 2.
_FIELD_TYPES = {"i": 0, "f": 1}

_Table = tuple[list[tuple[str, int, int, list[str]]], tuple[float, float] | None]
"""The arguments of `_native.describe_classes`."""


@dataclass(frozen=True)
class RasterFile:
    raster: Raster
    crs: Any
    tags: dict[str, str]
    warnings: list[str]


@contextmanager
def _opened(path: Any, *mode: str, **profile: Any) -> Iterator[Any]:
    rasterio = require("rasterio", "rasterio")
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        dataset = rasterio.open(path, *mode, **profile)
    with dataset:
        yield dataset


def list_files(path: str) -> list[str]:
    """The files that GDAL lists for a raster, and none if it does not open."""
    try:
        with _opened(path) as dataset:
            return list(dataset.files)
    except require("rasterio", "rasterio").errors.RasterioError:
        return []


@contextmanager
def _readable(source: Any) -> Iterator[Any]:
    """`source` is a path, or a dataset, which stays open."""
    rasterio = require("rasterio", "rasterio")
    if is_dataset(source) and source.closed:
        raise ValueError("the dataset is closed; give its path, or use it within its `with` block")
    try:
        with nullcontext(source) if is_dataset(source) else _opened(source) as dataset:
            yield dataset
    except rasterio.errors.RasterioError as error:
        cause = str(error.__cause__ or error).removeprefix(f"{source}: ").rstrip(".")
        raise OSError(f"cannot read it ({cause}); check the file with gdalinfo") from None


def read_raster(source: Any, band: int | None, options: Options) -> RasterFile:
    """One band of a path or an open dataset, with the names and colours of its classes."""
    with _readable(source) as dataset:
        return _read(dataset, _choose_band(dataset, band), options)


def read_grid(source: Any) -> Raster:
    """The position and the shape of a path or an open dataset, without its cells."""
    with _readable(source) as dataset:
        return Raster.of(np.broadcast_to(np.uint8(0), dataset.shape), _position(dataset))


def read_numbers(source: Any, options: Options) -> tuple[Any, Options]:
    """The true values of a path or an open dataset, with NaN for nodata, and its position unless `options` have one."""
    with _readable(source) as dataset:
        band, nodata = _choose_band(dataset, None, "read one of them"), options.get("nodata")
        stored = dataset.read(band, masked=nodata is None)
        values = np.ma.filled((stored if nodata is None else np.ma.masked_equal(stored, nodata)).astype(float), np.nan)
        given: Any = {key: value for key, value in options.items() if value is not None and key != "nodata"}
        return values * dataset.scales[band - 1] + dataset.offsets[band - 1], _position(dataset) | given


def read_labelled(source: Any, options: Options) -> Raster:
    """A path or an open dataset as a DataArray, since a result needs to carry its position."""
    name = source.name if is_dataset(source) else os.fspath(source)
    if not is_dataset(source) and ":" not in name and not name.startswith("/vsi") and not os.path.exists(name):
        raise FileNotFoundError(f"{name}: no such file; check the path")
    xarray, rioxarray = require("xarray", "xarray"), require("rioxarray.rioxarray", "xarray")
    try:
        with _readable(source) as dataset:
            band = _choose_band(dataset, None, "open it with rioxarray.open_rasterio, and select one")
            file, transform = _read(dataset, band, options), _position(dataset)["transform"]
    except (OSError, ValueError) as error:
        raise (OSError if isinstance(error, OSError) else ValueError)(f"{name}: {error}") from None
    warn({"warnings": file.warnings})
    values, frame = file.raster.values, file.raster.frame
    # A DataArray has no mask, so it takes floats and NaN for one.
    array = xarray.DataArray(values, dims=("y", "x")).rio.write_nodata(nodata_of(frame))
    if transform is not None:
        if transform.is_rectilinear:
            array = array.assign_coords(rioxarray.affine_to_coords(transform, *values.shape[::-1]))
        array = array.rio.write_transform(transform)
    raster = Raster.of(array.rio.write_crs(file.crs) if file.crs else array, options)
    return replace(raster, frame=raster.frame | {"names": frame["names"], "colors": frame["colors"]})


def _position(dataset: Any) -> Options:
    return {"transform": None if dataset.transform.is_identity else dataset.transform, "crs": dataset.crs}


def _choose_band(dataset: Any, band: int | None, remedy: str = "choose one with band") -> int:
    roles = [role.name for role in dataset.colorinterp]
    if band is None and not (len(roles) == 1 or roles[1:] == ["alpha"]):
        raise ValueError(f"it has {len(roles)} bands; {remedy}")
    if band is not None and not 1 <= band <= len(roles):
        raise ValueError(f"there is no band {band}; give a band from 1 to {len(roles)}")
    return band or 1


def _read(dataset: Any, band: int, options: Options) -> RasterFile:
    if dataset.transform.is_identity and dataset.gcps[0]:
        raise ValueError("it is placed by control points, which cannot be carried over; warp it first")
    dimensions = [dataset.width, dataset.height, dataset.count, np.dtype(dataset.dtypes[band - 1]).itemsize]
    _native.check_length(dataset.driver, next(iter(dataset.files), None), dimensions, dataset.tags(ns="ENVI"))
    values, given = dataset.read(band), options.get("nodata")
    doubts: list[str] = []
    has_mask = given != "none" and any(
        flag.name in ("per_dataset", "alpha") for flag in dataset.mask_flag_enums[band - 1]
    )
    if has_mask:
        values = np.ma.MaskedArray(values, dataset.read_masks(band) == 0)
    raster = Raster.of(values, _position(dataset) | {"nodata": given})
    frame = raster.frame | _legend(dataset, band, doubts)
    if given is None and dataset.nodatavals[band - 1] is not None:
        frame["nodata"] = repr(float(dataset.nodatavals[band - 1]))
    if (
        given is None
        and nodata_of(frame) != 0
        and not has_mask
        and values[0, 0] == 0
        and ((values[[0, -1]] == 0).mean(axis=1) >= 0.8).all()
    ):
        doubts.append(
            "the map has a frame of zeros, which count as a class; give nodata=0 if they mark cells "
            "without data, or the true nodata (or 'none') to silence this"
        )
    tags = {key: value for key, value in dataset.tags().items() if not key.startswith(_STALE_TAGS)}
    return RasterFile(replace(raster, frame=frame), dataset.crs, tags, doubts)


def _legend(dataset: Any, band: int, doubts: list[str]) -> Any:
    """Rasterio has no call for the names of classes, but a copy of the file as a VRT lists them."""
    with require("rasterio", "rasterio").MemoryFile(ext="vrt") as copy:
        require("rasterio.shutil", "rasterio").copy(dataset, copy.name, driver="VRT")
        described = ElementTree.fromstring(copy.read().decode(errors="replace")).findall("VRTRasterBand")[band - 1]
    table = described.find("GDALRasterAttributeTable")
    columns, binning = _value_table(dataset.name, doubts) if table is None else _attribute_table(table)
    legend = json.loads(_native.describe_classes(json.dumps(columns), binning))
    names = enumerate(described.iterfind("CategoryNames/Category"))
    legend["names"] |= {str(code): name.text for code, name in names if name.text and name.text.strip()}
    colors = dataset.colormap(band) if described.find("ColorTable") is not None else {}
    legend["colors"] |= {str(code): list(color) for code, color in colors.items()}
    return legend


def _attribute_table(table: ElementTree.Element) -> _Table:
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    columns = [
        (
            field.findtext("Name", ""),
            int(field.findtext("Type", "0")),
            int(field.findtext("Usage", "0")),
            [row[index] for row in rows],
        )
        for index, field in enumerate(table.iterfind("FieldDefn"))
    ]
    first, step = table.get("Row0Min"), table.get("BinSize")
    return columns, None if first is None or step is None else (float(first), float(step))


def _value_table(path: str, doubts: list[str]) -> _Table:
    """The attribute table that ArcGIS keeps beside a raster. It is a vector file, which rasterio cannot read."""
    if not Path(f"{path}.vat.dbf").is_file():
        return [], None
    try:
        table = require("geopandas", "geopandas").read_file(f"{path}.vat.dbf", ignore_geometry=True)
    except (ImportError, RuntimeError, ValueError) as error:
        doubts.append(f"the names of the classes in {path}.vat.dbf are not read: {error}")
        return [], None
    columns = [
        (name, _FIELD_TYPES.get(column.dtype.kind, 2), 0, column.fillna("").astype(str).tolist())
        for name, column in table.items()
    ]
    return (columns if "value" in table.columns.str.lower() else []), None


def write_geotiff(
    path: Path, values: NDArray[Any], frame: Frame, crs: Any, tags: Mapping[str, str], creation: Mapping[str, str]
) -> None:
    """Writes a map and the names of its classes. Reads it back, since a full disk may not show before."""
    rasterio, transform, nodata = require("rasterio", "rasterio"), frame["transform"], nodata_of(frame)
    with _opened(
        path,
        "w",
        driver="GTiff",
        height=values.shape[0],
        width=values.shape[1],
        count=1,
        dtype=values.dtype,
        crs=crs,
        transform=transform and rasterio.Affine.from_gdal(*transform),
        nodata=nodata,
        **(_GEOTIFF | dict(creation)),
    ) as dataset:
        colors = {int(code): tuple(color) for code, color in frame["colors"].items()}
        if colors and frame["dtype"] in ("uint8", "uint16"):
            dataset.write_colormap(
                1, {code: color for code, color in colors.items() if 0 <= code <= np.iinfo(values.dtype).max}
            )
        dataset.update_tags(**tags)
        dataset.write(np.asarray(values), 1)
        if frame["masked"] and nodata is None:
            with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True):
                dataset.write_mask(~np.ma.getmaskarray(values))
    with _opened(path) as dataset:
        for top in range(0, values.shape[0], 1024):
            band = np.asarray(values[top : top + 1024])
            if dataset.read(1, window=((top, top + len(band)), (0, values.shape[1]))).tobytes() != band.tobytes():
                raise OSError("the output reads back wrong; check the disk's room and the creation options")
    if names := {int(code): name for code, name in frame["names"].items() if int(code) in _LISTED_CODES}:
        _add_names(Path(f"{path}.aux.xml"), names)


def _add_names(path: Path, names: Mapping[int, str]) -> None:
    """GDAL may have put there what a GeoTIFF cannot hold, such as an Equal Earth CRS."""
    sidecar = ElementTree.parse(path).getroot() if path.exists() else ElementTree.Element("PAMDataset")
    band = sidecar.find("PAMRasterBand[@band='1']")
    if band is None:
        band = ElementTree.SubElement(sidecar, "PAMRasterBand", band="1")
    listed = ElementTree.SubElement(band, "CategoryNames")
    for code in range(max(names) + 1):
        ElementTree.SubElement(listed, "Category").text = names.get(code)
    ElementTree.ElementTree(sidecar).write(path, encoding="utf-8", xml_declaration=False)
