"""Draws the pictures of the manual that show public maps.

Usage: python scripts/map_pictures.py KANSAS MAPBIOMAS PINES_PROBABILITIES PINES_REFERENCE
Needs matplotlib, numpy, pillow, pyogrio, rasterio and shapely, and the binary in target/release.
"""

import contextlib
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pyogrio
import rasterio
import shapely
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray
from PIL import Image

ROOT = Path(__file__).resolve().parent.parent
# The bands of 2005 and 2015, and the rows and columns that are shown.
YEARS, MINE = "21,31", np.s_[:, 520:800, 460:740]
MAPBIOMAS = {3: "#1f8d49", 11: "#519799", 12: "#d6bc74", 15: "#edde8e", 30: "#9c0027", 33: "#2532e4"}


def run(line: str, *paths: Path) -> None:
    command, *rest = line.split()
    subprocess.run([ROOT / "target/release/broadbrush", command, *paths, *rest, "--quiet"], check=True)


def read(path: str | Path) -> NDArray[Any]:
    with rasterio.open(path) as raster:
        return np.asarray(raster.read())


def save(picture: str, name: str) -> None:
    image = Image.open(picture).convert("RGBA").convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    image.save(ROOT / f"docs/images/{name}.png", optimize=True)


def panels(titles: list[str], rows: int = 1, side: float = 3.2) -> Any:
    columns = len(titles) // rows
    _, axes = plt.subplots(rows, columns, figsize=(side * columns, (side + 0.3) * rows), layout="constrained")
    for panel, title in zip(axes.flat, titles, strict=True):
        panel.set(title=title, xticks=[], yticks=[], aspect=1)
    return axes


def finish(name: str) -> None:
    plt.savefig("figure.png", dpi=100)
    save("figure.png", name)


def kansas(source: Path) -> None:
    run("generalize a.gpkg --scale 250k --min-support 25% --preview a.png", source)
    save("a.png", "kansas")
    run("generalize b.gpkg --scale 250k --min-support 25% --lines b.gpkg --preview b.png", source)
    save("b.png", "kansas-lines")
    run("collapse c.tif --class 121-124 --width 100m --bridge 300m --lines all.gpkg", source)
    run("prune all.gpkg half.gpkg --keep 50%")
    for panel, name in zip(panels(["Centre lines", "--keep 50%"], side=4.5), ("all", "half"), strict=True):
        lines = shapely.from_wkb(pyogrio.raw.read(f"{name}.gpkg")[2])
        panel.add_collection(LineCollection(list(map(shapely.get_coordinates, lines)), colors="black", linewidths=0.7))
        panel.autoscale()
    finish("prune")


def series(source: Path) -> None:
    run(f"generalize alone.tif --band {YEARS} --min-area 25 --min-support 25%", source)
    run(f"series together.tif --band {YEARS} --min-area 25", source)
    before = read(source)[[int(band) - 1 for band in YEARS.split(",")]][MINE]
    colours = ListedColormap([MAPBIOMAS.get(code, "#bbbbbb") for code in range(256)])
    titles = [f"{what}{part}" for what in ("Alone", "Together") for part in (", 2005", ", 2015", ": differences")]
    for axes, name in zip(panels(titles, rows=2), ("alone", "together"), strict=True):
        dates = read(f"{name}.tif")[MINE]
        for panel, date in zip(axes, dates, strict=False):
            panel.imshow(date, colours, vmin=0, vmax=256, interpolation="nearest")
        kinds = (dates[0] != dates[1]) * (1 + (before[0] == before[1]))
        axes[2].imshow(kinds, ListedColormap(["white", "#e4572e", "black"]), vmin=0, vmax=2, interpolation="nearest")
    finish("series")


def probabilities(source: Path, reference: Path) -> None:
    labels = (read(source).argmax(0) + 1).astype("uint8")
    with rasterio.open("labels.tif", "w", "GTiff", labels.shape[1], labels.shape[0], 1, dtype="uint8") as raster:
        raster.write(labels, 1)
    run("generalize labels.tif plain.tif --min-area 25")
    run("generalize weighed.tif --min-area 25 --probabilities", source)
    titles = ["Most probable class", "From labels", "From probabilities", "Reference"]
    for panel, path in zip(panels(titles), ("labels.tif", "plain.tif", "weighed.tif", reference), strict=True):
        panel.imshow(np.ma.masked_equal(read(path)[0], 0), "tab20", vmin=1, vmax=20, interpolation="nearest")
    finish("probabilities")


def main() -> None:
    crops, years, pines, truth = (Path(name).resolve() for name in sys.argv[1:])
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        kansas(crops)
        series(years)
        probabilities(pines, truth)


if __name__ == "__main__":
    main()
