"""The program's vector tiles, read back by other libraries."""

import gzip
import json
from collections import Counter

import geopandas
import mapbox_vector_tile
import numpy as np
import pytest
import shapely
from pmtiles.reader import MemorySource, Reader, all_tiles
from support import SAMPLE, command, opened, placed, speckled


def tiles_of(path):
    """The classes and the polygons of each tile, in tiles from the world's corner."""
    tiles = {}
    for (zoom, x, y), data in all_tiles(MemorySource(path.read_bytes())):
        layer = mapbox_vector_tile.decode(gzip.decompress(data), default_options={"y_coord_down": True})["classes"]
        shapes = np.array([shapely.geometry.shape(feature["geometry"]) for feature in layer["features"]])
        assert shapely.is_valid(shapes).all()
        shapes = shapely.transform(shapes, lambda points, corner=(x, y): points / 4096 + corner)
        classes = np.array([feature["properties"]["class"] for feature in layer["features"]])
        tiles[zoom, x, y] = classes, shapely.intersection(shapes, shapely.box(x, y, x + 1, y + 1))
    return tiles


def class_at(tiles, zoom, longitude, latitude):
    x, y = (longitude / 360 + 0.5) * 2**zoom, (0.5 - np.arcsinh(np.tan(np.radians(latitude))) / (2 * np.pi)) * 2**zoom
    classes, shapes = tiles[zoom, int(x), int(y)]
    return classes[shapely.intersects_xy(shapes, x, y)].tolist()


def test_every_zoom_has_the_shares_of_the_input(tmp_path):
    command("tiles", SAMPLE, tmp_path / "a b.pmtiles", "--report", tmp_path / "report.json")
    report, cells = json.loads((tmp_path / "report.json").read_text()), opened(SAMPLE)
    before = Counter(cells.values[cells.values != cells.rio.nodata].tolist())
    tiles = tiles_of(tmp_path / "a b.pmtiles")
    assert len(report["zooms"]) >= 3
    for zoom in report["zooms"]:
        own, areas = [tile for key, tile in tiles.items() if key[0] == zoom["zoom"]], Counter()
        for classes, shapes in own:
            assert shapely.union_all(shapes).area == pytest.approx(shapely.area(shapes).sum())
            for code, area in zip(classes.tolist(), shapely.area(shapes), strict=True):
                areas[code] += area
        off = 50 * sum(abs(areas[code] / areas.total() - count / before.total()) for code, count in before.items())
        assert off <= 1.5
        assert (len(own), off) == (zoom["tiles"], pytest.approx(zoom["shares_off_pct"], abs=0.2))

    header = Reader(MemorySource((tmp_path / "a b.pmtiles").read_bytes())).header()
    bounds = [header[f"{side}_e7"] / 1e7 for side in ("min_lon", "min_lat", "max_lon", "max_lat")]
    assert header["clustered"]
    assert bounds == pytest.approx(cells.rio.transform_bounds("EPSG:4326"), abs=1e-4)
    style = json.loads((tmp_path / "a b.style.json").read_text())
    assert style["sources"]["broadbrush"]["url"] == "pmtiles://a%20b.pmtiles"


@pytest.mark.parametrize("west", [-180, 0])
def test_a_map_of_the_globe_fills_the_world(west, tmp_path):
    codes = np.repeat(np.roll([1, 2, 3, 4], -2 if west == 0 else 0), 90)[np.newaxis].repeat(180, 0).astype("uint8")
    placed(codes, "EPSG:4326", (1, -1), (west, 90)).rio.to_raster(tmp_path / "globe.tif")
    command("tiles", tmp_path / "globe.tif", tmp_path / "globe.pmtiles", "--zooms", "0-2")
    tiles = tiles_of(tmp_path / "globe.pmtiles")
    assert len(tiles) == 1 + 4 + 16
    assert [shapely.area(shapes).sum() for _, shapes in tiles.values()] == pytest.approx([1] * 21)
    assert [class_at(tiles, 1, longitude, 50) for longitude in (-170, -10, 10, 170)] == [[1], [2], [3], [4]]


def test_a_kept_point_has_its_class_at_every_zoom(tmp_path):
    codes = speckled((300, 300))
    codes[41, 203] = 9
    map = placed(codes)
    map.rio.to_raster(tmp_path / "map.tif")
    point = geopandas.GeoSeries.from_xy([map.x[203]], [map.y[41]], crs=map.rio.crs).to_crs(4326)
    point.to_file(tmp_path / "point.gpkg")
    flags = ["--zooms", "9-11", "--keep-points", tmp_path / "point.gpkg"]
    command("tiles", tmp_path / "map.tif", tmp_path / "map.pmtiles", *flags, statuses=(0, 3))
    tiles = tiles_of(tmp_path / "map.pmtiles")
    assert [class_at(tiles, zoom, point.x[0], point.y[0]) for zoom in (9, 10, 11)] == [[9]] * 3
