"""Prints the table of docs/generalize.md: generalize beside GDAL's sieve.

Usage: python scripts/retention_table.py MAP...
Needs numpy, rasterio, and the binary in target/release.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import NDArray
from rasterio.features import shapes, sieve

BINARY = Path(__file__).resolve().parent.parent / "target/release/broadbrush"
Cells = NDArray[np.integer]


def boundary(cells: Cells) -> int:
    return int((cells[1:] != cells[:-1]).sum() + (cells[:, 1:] != cells[:, :-1]).sum())


def count_undersized(cells: Cells, min_area: int) -> int:
    def area(ring: list[tuple[float, float]]) -> float:
        x, y = np.transpose(ring)
        return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)

    polygons = (polygon["coordinates"] for polygon, _ in shapes(cells))
    return sum(area(shell) - sum(map(area, holes)) < min_area for shell, *holes in polygons)


def measures(before: Cells, after: Cells, min_area: int) -> list[str]:
    codes, counts = np.unique(before, return_counts=True)
    shares = [
        100 * (after == code).sum() / count for code, count in zip(codes, counts, strict=True) if count >= 4 * min_area
    ]
    return [
        f"{sum(abs(share - 100) <= 1 for share in shares)} of {len(shares)}",
        f"{min(shares):.1f}% to {max(shares):.1f}%",
        str(count_undersized(after, min_area)),
        f"{100 * (before == after).mean():.1f}%",
        f"{boundary(after):,}",
    ]


def read(path: Path) -> Cells:
    with rasterio.open(path) as raster:
        return np.asarray(raster.read(1))


def main() -> None:
    print("| Map, minimum in cells | Tool | Within 1% | Area retained | Undersized patches | Kept | Boundary |")
    print("| --- | --- | ---: | ---: | ---: | ---: | ---: |")
    for path in map(Path, sys.argv[1:]):
        before = read(path)
        for min_area in (25, 250):
            with tempfile.TemporaryDirectory() as folder:
                output = Path(folder) / "out.tif"
                flags = ["--min-area", str(min_area), "--nodata", "none", "--quiet"]
                subprocess.run([BINARY, "generalize", path, output, *flags], check=False)
                results = {"gdal_sieve": sieve(before, min_area), "generalize": read(output)}
            for label, (tool, after) in zip([f"{path.stem}, {min_area}", ""], results.items(), strict=True):
                print("|", " | ".join([label, tool, *measures(before, after, min_area)]), "|")


if __name__ == "__main__":
    main()
