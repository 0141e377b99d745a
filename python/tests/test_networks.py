"""Lines and patterns are those of the command line."""

import geopandas
import numpy as np
import pytest
import shapely
import xarray
from support import SAMPLE, command, opened, placed, speckled

import broadbrush as bb

pytestmark = pytest.mark.filterwarnings("ignore::broadbrush.BroadbrushWarning")


def assert_same_lines(own, path, columns):
    written = geopandas.read_file(path)
    assert len(own) == len(written) > 1
    assert shapely.equals_exact(own.geometry.to_numpy(), written.geometry.to_numpy(), 1e-6).all()
    np.testing.assert_allclose(own[columns].to_numpy(float), written[columns].to_numpy(float))
    assert own.crs == written.crs


@pytest.mark.parametrize(
    ("line", "call"),
    [
        ("collapse --class 9 --width 80m --bridge 200m", lambda map: bb.collapse_lines(map, 9, "80m", bridge="200m")),
        ("generalize --scale 100k", lambda map: bb.generalize_lines(map, scale="100k")),
    ],
)
def test_centre_lines(tmp_path, line, call):
    command(*line.split(), SAMPLE, tmp_path / "map.tif", "--lines", tmp_path / "lines.gpkg")
    map, lines = call(opened(SAMPLE))
    np.testing.assert_array_equal(map, opened(tmp_path / "map.tif"))
    assert_same_lines(lines, tmp_path / "lines.gpkg", ["class", "width_m", "stroke"])


def test_prune(tmp_path):
    _, lines = bb.collapse_lines(opened(SAMPLE), [1, 9], "100m")
    lines.to_file(tmp_path / "all.gpkg")
    command("prune", tmp_path / "all.gpkg", tmp_path / "few.gpkg", "--keep", "60%", "--rank", "class")
    few = bb.prune(lines, "60%", rank="class")
    assert len(few) < len(lines)
    assert_same_lines(few, tmp_path / "few.gpkg", ["class", "stroke", "stroke_1", "rank"])


def test_prune_refuses_points():
    with pytest.raises(ValueError, match="row 0 is no line"):
        bb.prune(geopandas.GeoDataFrame(geometry=[shapely.Point(0, 0)]), "50%")


def test_patterns_and_their_distances(tmp_path):
    table = tmp_path / "patterns.csv"
    table.write_text("pattern,code,share\n1,2-3,100\n2,6-7,60\n2,5,40\n3,8,50\n3,5,50\n")
    command("patterns", SAMPLE, tmp_path / "p.tif", "--size", 9, "--table", table, "--distances", tmp_path / "d.tif")
    for function, name in ((bb.patterns, "p.tif"), (bb.patterns_distances, "d.tif")):
        np.testing.assert_array_equal(function(opened(SAMPLE), 9, table=table), opened(tmp_path / name))


def test_chunks_equal_the_whole(tmp_path):
    map, table = placed(speckled((90, 110))), tmp_path / "patterns.csv"
    slopes = (np.indices(map.shape).sum(axis=0) // 40 % 2 + 1).astype("uint8")
    table.write_text("pattern,code,with,share\n1,1-2,1,100\n2,1-2,2,100\n3,3-6,1-2,100\n")
    for call in (
        lambda map: bb.collapse(map, [1, 2], "200m"),
        lambda map: bb.patterns(map, 11, table=table, with_=slopes),
        lambda map: bb.patterns_distances(map, 11, table=table, with_=slopes),
    ):
        xarray.testing.assert_identical(call(map.chunk(y=17, x=40)).compute(), call(map))


def test_what_needs_the_whole_map_is_refused_in_chunks():
    codes = speckled((40, 40))
    chunked = placed(codes).chunk(y=20)
    with pytest.raises(ValueError, match="whole map"):
        bb.collapse_lines(chunked, 1, 3)
    with pytest.raises(ValueError, match="whole map"):
        bb.patterns(chunked, 3, samples=codes)
