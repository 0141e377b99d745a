"""Draws the pictures of contours, selection and local conversion, from generated data.

Usage: python scripts/layer_pictures.py [BINARY]
Needs matplotlib, numpy, pyogrio, rasterio, scipy and shapely. BINARY defaults to target/release/broadbrush.
"""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pyogrio  # type: ignore[import-untyped]
import rasterio  # type: ignore[import-untyped]
import shapely  # type: ignore[import-untyped]
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import NDArray
from PIL import Image
from scipy.ndimage import gaussian_filter  # type: ignore[import-untyped]
from shapely.plotting import patch_from_polygon  # type: ignore[import-untyped]

ROOT = Path(__file__).resolve().parent.parent
BINARY = Path(sys.argv[1] if len(sys.argv) > 1 else ROOT / "target/release/broadbrush").resolve()
CRS = "EPSG:32612"
# Each picture shows a square of this many metres.
SIDE, CELL = 4000, 20
BROWN, GREY, RED = "#8a5a2b", "#c4c4c4", "#c62828"


def run(line: str) -> None:
    subprocess.run([str(BINARY), *line.split(), "--quiet", "--overwrite"], check=True)


def read(name: str) -> tuple[NDArray[Any], dict[str, NDArray[Any]]]:
    """The geometries of a layer, and its columns."""
    meta, _, geometries, columns = pyogrio.raw.read(name)
    return shapely.from_wkb(geometries), dict(zip(meta["fields"], columns, strict=False))


def write_raster(name: str, cells: NDArray[Any], nodata: float | None = None) -> None:
    transform = rasterio.Affine(CELL, 0, 500_000, 0, -CELL, SIDE)
    with rasterio.open(name, "w", "GTiff", *cells.shape, 1, CRS, transform, cells.dtype, nodata) as raster:
        raster.write(cells, 1)


def terrain(seed: int, roughness: float) -> NDArray[np.float64]:
    """Noise of several wavelengths, with a mean of 0 and a deviation of 1."""
    rng, shape = np.random.default_rng(seed), (SIDE // CELL,) * 2
    waves = [gaussian_filter(rng.normal(size=shape), size) * size ** (2 - roughness) for size in (1, 2, 5, 12, 25)]
    heights = np.sum(waves, axis=0)
    return np.asarray((heights - heights.mean()) / heights.std())


def draw_lines(panel: Axes, lines: NDArray[Any], colour: str, width: float = 0.8) -> None:
    paths = [shapely.get_coordinates(line) for line in shapely.get_parts(lines)]
    panel.add_collection(LineCollection(paths, colors=colour, linewidths=width))


def contours(panels: list[Axes]) -> list[str]:
    heights = 400 + 45 * terrain(3, -0.15)
    rows, columns = np.indices(heights.shape)
    heights[np.hypot(rows - 150, columns - 50) < 14] = np.nan
    write_raster("dem.tif", heights)
    run("contours dem.tif 20.gpkg --interval 20")
    run("contours dem.tif small.gpkg --interval 20 --scale 1:150000 --grids 4")
    run("contours 20.gpkg 50.gpkg --interval 50")
    draw_lines(panels[0], read("20.gpkg")[0], BROWN)
    draw_lines(panels[1], read("small.gpkg")[0], BROWN)
    draw_lines(panels[2], read("20.gpkg")[0], GREY, 0.6)
    lines, fields = read("50.gpkg")
    is_derived = fields["elevation"] % 20 > 0
    draw_lines(panels[2], lines[~is_derived], BROWN, 1.1)
    draw_lines(panels[2], lines[is_derived], RED, 1.1)
    return ["20 m from a raster with a void", "For 1:150,000", "50 m from the 20 m lines; derived in red"]


def select(panels: list[Axes]) -> list[str]:
    rng, along = np.random.default_rng(2), np.linspace(0, SIDE, 80)
    river = shapely.LineString(np.c_[500_000 + along, 1900 + 500 * np.sin(along / 600)])
    road = shapely.LineString(np.c_[501_300 + 0.3 * along + 250 * np.sin(along / 500), along])
    barriers = np.array([river, road])
    rows = [shapely.line_interpolate_point(line.offset_curve(90), np.arange(200, 4000, 95)) for line in barriers]
    villages = [rng.normal((500_000 + x, y), 230, (60, 2)) for x, y in ((700, 3200), (3200, 2700), (3100, 600))]
    places = np.vstack([*map(shapely.get_coordinates, rows), *villages])
    places += rng.normal(0, 14, places.shape)
    is_school = (np.arange(len(places)) % 60 == 40).astype("int32")
    houses = shapely.to_wkb(shapely.points(places))
    pyogrio.raw.write("houses.gpkg", houses, [is_school], ["school"], geometry_type="Point", crs=CRS)
    pyogrio.raw.write("lines.gpkg", shapely.to_wkb(barriers), [], [], geometry_type="LineString", crs=CRS)
    run("select houses.gpkg {scale}.gpkg --source-scale 25k --scale 100k,250k --barriers lines.gpkg --important school")
    titles = []
    for panel, name, scale in zip(panels, ("houses", "100k", "250k"), (25_000, 100_000, 250_000), strict=True):
        points, fields = read(f"{name}.gpkg")
        draw_lines(panel, barriers, "#5b8fc7", 1.2)
        panel.scatter(*places.T, 6, GREY)
        panel.scatter(*shapely.get_coordinates(points).T, 11, np.where(fields["school"], RED, "black"))
        titles.append(f"{len(points)} points at 1:{scale:,}")
    return [f"{titles[0]}; important in red", *titles[1:]]


def local(panels: list[Axes]) -> list[str]:
    write_raster("coast.tif", np.where(terrain(8, 0.45) > 0.35, 1, 2).astype("uint8"))
    run("vectorize coast.tif coast.gpkg --smooth curves")
    steps = "{ op = 'amalgamate', class = 1, distance = '100m' }, { op = 'sieve', min-area = '3ha' }"
    Path("recipe.toml").write_text(f"step = [{steps}]")
    run("run recipe.toml coast.gpkg local.gpkg --local")
    run("run recipe.toml coast.gpkg global.gpkg --cell-size 25m")
    lands = []
    for name in ("coast", "local", "global"):
        polygons, fields = read(f"{name}.gpkg")
        lands.append(shapely.union_all(polygons[fields["class"] == 1]))
    for panel, land in zip(panels, lands, strict=True):
        panel.set_facecolor("#dcebf5")
        panel.add_patch(patch_from_polygon(land, facecolor="#e9e0c3", linewidth=0))
        draw_lines(panel, land.boundary, "black", 0.6)
        draw_lines(panel, land.boundary.difference(lands[0].boundary.buffer(0.001)), RED, 1.0)
    return ["Polygons", "Joined and sieved locally; new lines in red", "The same by global conversion"]


def main() -> None:
    for draw in (contours, select, local):
        figure, panels = plt.subplots(1, 3, figsize=(12.6, 4.5), layout="constrained")
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            titles = draw(list(panels))
        for panel, title in zip(panels, titles, strict=False):
            panel.set(title=title, xlim=(500_000, 500_000 + SIDE), ylim=(0, SIDE), xticks=[], yticks=[], aspect=1)
        path = ROOT / f"docs/images/{draw.__name__}.png"
        figure.savefig(path, dpi=100)
        Image.open(path).convert("RGB").quantize(64, Image.Quantize.FASTOCTREE).save(path, optimize=True)


if __name__ == "__main__":
    main()
