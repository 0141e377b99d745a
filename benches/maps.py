"""Makes the maps that the benchmark runs on.

Usage: python benches/maps.py KIND SOURCE TARGET SIDE [NUMBER]

This is a process of its own, since a child inherits the peak memory of the process that starts it.
"""

import sys
from collections.abc import Callable

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.features import sieve
from rasterio.windows import Window

BLOCK = 512
Cells = NDArray[np.integer]
# Gives the cells in some rows and columns, which are a column vector and a row vector.
Painter = Callable[[Cells, Cells], Cells]


def mirrored(cells: Cells) -> Painter:
    """Real texture at any size."""

    def fold(places: Cells, length: int) -> Cells:
        places = places % (2 * length)
        return np.minimum(places, 2 * length - 1 - places)

    return lambda rows, columns: cells[fold(rows[:, 0], cells.shape[0])][:, fold(columns[0], cells.shape[1])]


def with_classes(cells: Cells, count: int) -> Cells:
    """The same outlines with `count` classes: each square of 64 cells shifts the codes in its own way."""
    rows, columns = np.indices(cells.shape) // 64
    shifts = np.random.default_rng(1).integers(0, count, (rows.max() + 1, columns.max() + 1))
    ranks = np.unique(cells, return_inverse=True)[1].reshape(cells.shape)
    return np.asarray((ranks + shifts[rows, columns]) % count + 1, np.uint8 if count < 255 else np.uint16)


def later(cells: Cells, date: int) -> Cells:
    """The same map, in which each date has given a fiftieth of the squares of 16 cells its commonest class."""
    rows, columns = np.indices(cells.shape) // 16
    cleared_at = np.random.default_rng(1).integers(0, 50, (rows.max() + 1, columns.max() + 1))
    return np.where(cleared_at[rows, columns] < date, np.bincount(cells.ravel()).argmax(), cells)


def spiral(side: int) -> Painter:
    """Two patches, one cell wide, wound around each other."""

    def paint(rows: Cells, columns: Cells) -> Cells:
        depth = np.minimum(np.minimum(rows, columns), side - 1 - np.maximum(rows, columns))
        return np.asarray((depth + ((rows == columns + 1) & (rows < side // 2))) % 2 + 1)

    return paint


def painter(kind: str, cells: Cells, side: int, number: int) -> Painter:
    generator = np.random.default_rng(1)
    painters: dict[str, Callable[[], Painter]] = {
        "mirrored": lambda: mirrored(cells),
        "sieved": lambda: mirrored(sieve(cells, number)),
        "wide": lambda: mirrored(cells.astype(np.uint16) * 100),
        "classes": lambda: mirrored(with_classes(cells, number)),
        "later": lambda: mirrored(later(cells, number)),
        "checkerboard": lambda: lambda rows, columns: (rows + columns) % 2 + 1,
        "noise": lambda: lambda rows, columns: generator.integers(1, 9, (rows.size, columns.size)),
        "spiral": lambda: spiral(side),
        "holes": lambda: lambda rows, columns: 1 + ((rows % 6 == 3) & (columns % 6 == 3)),
    }
    return painters[kind]()


def main(kind: str, source: str, target: str, side: int, number: int = 0) -> None:
    with rasterio.open(source) as raster:
        cells = raster.read(1, window=Window(0, 0, min(side, raster.width), min(side, raster.height)))
        nodata = raster.nodata if kind in ("mirrored", "sieved") else None
    paint = painter(kind, cells, side, number)
    is_wide = paint(np.zeros((1, 1), int), np.zeros((1, 1), int)).dtype == np.uint16
    profile = {
        "dtype": cells.dtype if kind in ("mirrored", "sieved") else "uint16" if is_wide else "uint8",
        "crs": "EPSG:5070",
        "transform": rasterio.Affine(30, 0, 0, 0, -30, 3e6),
        "nodata": nodata,
        "tiled": True,
        "blockxsize": BLOCK,
        "blockysize": BLOCK,
        "compress": "deflate",
        "zlevel": 3,
        "num_threads": "all_cpus",
        "bigtiff": "if_safer",
    }
    with rasterio.open(target, "w", "GTiff", side, side, 1, **profile) as raster:
        for top in range(0, side, BLOCK):
            rows = np.arange(top, min(top + BLOCK, side))[:, None]
            band = paint(rows, np.arange(side)[None, :]).astype(raster.dtypes[0])
            raster.write(band, 1, window=Window(0, top, side, rows.size))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], sys.argv[3], *map(int, sys.argv[4:]))
