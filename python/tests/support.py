"""Maps for the tests, and the command line to hold results to."""

import os
import subprocess
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import rioxarray
import xarray
from affine import Affine
from scipy import ndimage

import broadbrush as bb

ROOT = Path(__file__).parents[2]
SAMPLE = ROOT / "data/sample.tif"
PROGRAM = os.environ.get("BROADBRUSH", ROOT / "target/debug/broadbrush")


def command(*arguments, statuses=(0,)):
    done = subprocess.run([PROGRAM, *map(str, arguments)], capture_output=True, text=True, timeout=120)
    assert done.returncode in statuses, done.stderr
    return done.stdout


def opened(path, **options):
    return rioxarray.open_rasterio(path, **options).squeeze("band", drop=True)


def speckled(shape, seed=1, classes=6, blur=4.0):
    """Blobs of the classes from 1 with noise on them, and a hole of 0."""
    random = np.random.default_rng(seed)
    fields = [ndimage.gaussian_filter(random.normal(size=shape), blur) * (1 - 0.08 * index) for index in range(classes)]
    codes = np.argmax(fields, axis=0).astype("uint8") + 1
    noise = random.random(shape) < 0.08
    codes[noise] = random.integers(0, classes + 1, noise.sum())
    codes[shape[0] // 3 : shape[0] // 2, shape[1] // 3 : shape[1] // 2] = 0
    return codes


def placed(codes, crs="EPSG:32633", step=(30, -30), corner=(500_000, 5_000_000), nodata=0):
    x, y = (corner[axis] + step[axis] * (np.arange(codes.shape[1 - axis]) + 0.5) for axis in (0, 1))
    array = xarray.DataArray(codes, {"y": y, "x": x}, ("y", "x")).rio.write_crs(crs).rio.write_nodata(nodata)
    return array.rio.write_transform(Affine(step[0], 0, corner[0], 0, step[1], corner[1]))


def in_degrees(codes):
    """From 75 degrees north, where the width of a cell changes fast."""
    return placed(codes, "EPSG:4326", (0.05, -0.05), (10, 75))


def patch_sizes(codes, code):
    labels, _ = ndimage.label(codes == code)
    return labels, np.bincount(labels.ravel())[1:]


@contextmanager
def noted_warnings():
    """The messages of broadbrush's warnings, once the block has ended."""
    messages = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    messages.extend(str(one.message) for one in caught if issubclass(one.category, bb.BroadbrushWarning))


def assert_close(own, other, path=""):
    """Nested JSON is equal, but for the order in which floats were summed."""
    if isinstance(own, dict):
        assert own.keys() == other.keys(), path
        for key in own:
            assert_close(own[key], other[key], f"{path}.{key}")
    elif isinstance(own, list):
        assert len(own) == len(other), path
        for index, pair in enumerate(zip(own, other, strict=True)):
            assert_close(*pair, f"{path}[{index}]")
    elif isinstance(own, float):
        assert abs(own - other) <= 1e-9 * abs(other), path
    else:
        assert own == other, path
