"""Whole commands beside the tools that analysts use for the same jobs."""

import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from harness import Bench, CommandError, print_table

OTB = "otbcli_ClassificationMapRegularization"
# What provides each program and Python module.
PACKAGES = {
    OTB: "otb-bin and libotb-apps",
    "gdal_translate": "gdal-bin",
    "gdalwarp": "gdal-bin",
    "gdal_sieve.py": "python3-gdal",
    "grass": "grass-core",
    "contourrs": "contourrs, from PyPI, for Python 3.12",
    "rasterio": "rasterio, from PyPI",
    "scipy": "scipy, from PyPI",
    "skimage": "scikit-image, from PyPI",
    "whitebox_workflows": "whitebox-workflows, from PyPI",
}


@dataclass(frozen=True)
class Peer:
    name: str
    needs: tuple[str, ...]
    line: str
    interpreter: str | None = None
    """If it has one, `needs` are its modules."""

    def missing(self) -> list[str]:
        return [PACKAGES[need] for need in self.needs if not self.has(need)]

    def has(self, need: str) -> bool:
        if self.interpreter is None:
            return shutil.which(need) is not None
        return subprocess.run([self.interpreter, "-c", f"import {need}"], capture_output=True).returncode == 0


def python(name: str, module: str, code: str, interpreter: str = sys.executable) -> Peer:
    return Peer(name, (module,), shlex.join([interpreter, "-c", f"import {module}; {code}"]), interpreter)


def with_rasterio(bench: Bench, name: str, source: str, code: str) -> Peer:
    """`code` has the dataset `s`, and may leave cells in `m` to be written."""
    version = [bench.peer_python, "-c", "import rasterio; print(rasterio.__gdal_version__)"]
    gdal = subprocess.run(version, capture_output=True, text=True).stdout.strip()
    write = (
        "m is None or rasterio.open('peer.tif', 'w', **{**s.profile, 'height': m.shape[0], 'width': m.shape[1], "
        "'zlevel': 1, 'num_threads': 'all_cpus'}).write(m, 1)"
    )
    line = (
        f"import rasterio.features as f; s = rasterio.open('{source}', num_threads='all_cpus'); "
        f"m = None; {code}; {write}"
    )
    return python(f"rasterio's {name} (GDAL {gdal})", "rasterio", line, bench.peer_python)


def contourrs(bench: Bench, source: str, suffix: str) -> Peer:
    write = {
        "gpkg": "import pyogrio; pyogrio.write_arrow(t, 'peer.gpkg', geometry_name='geometry', "
        "geometry_type='Polygon', crs=s.crs.to_wkt())",
        "parquet": "import pyarrow.parquet; pyarrow.parquet.write_table(t, 'peer.parquet')",
    }
    trace = (
        f"import rasterio; s = rasterio.open('{source}'); t = contourrs.shapes_arrow(s.read(1), transform=s.transform)"
    )
    return python("contourrs", "contourrs", f"{trace}; {write[suffix]}", bench.peer_python)


def grass(name: str, source: str, steps: str) -> Peer:
    """`steps` make the raster `result` of the raster `source`."""
    script = (
        f"r.in.gdal {source} output=source && g.region raster=source && {steps} && "
        "r.out.gdal -cf result output=peer.tif createopt=COMPRESS=DEFLATE,ZLEVEL=1,TILED=YES"
    )
    return Peer(f"GRASS {name}", ("grass",), f"grass --tmp-location {source} --exec sh -c {shlex.quote(script)}")


def jobs(bench: Bench) -> Iterator[tuple[str, list[Peer]]]:
    """Our arguments for each job, with its peers."""
    source, sieved, coarse = bench.map(), bench.map("sieved", bench.side // 2, 25), bench.side // 4
    otb = f"{OTB} -io.in {source} -io.out peer.tif uint8 -ip.nodatalabel 255 -ip.radius"
    gdal_sieve = "gdal_sieve.py -q -st 25 -4"
    copy = "gdal_translate -q -co TILED=YES -co COMPRESS=DEFLATE -co ZLEVEL=1 -co NUM_THREADS=ALL_CPUS"
    warp = f"gdalwarp -q -r mode -ts {coarse} {coarse} -multi -wo NUM_THREADS=ALL_CPUS"
    whitebox = (
        f"w = whitebox_workflows.WbEnvironment(); r = w.read_raster('{source}'); "
        "w.write_raster(w.remote_sensing.majority_filter(input=r, filter_size_x=3, filter_size_y=3), 'peer.tif')"
    )
    shapes = with_rasterio(bench, "shapes, not written", sieved, "[0 for _ in f.shapes(s.read(1))]")
    mode = f"m = s.read(1, out_shape=({coarse}, {coarse}), resampling=rasterio.enums.Resampling.mode)"
    speckled = bench.map(side=bench.side // 2)
    # A class of middling size stands for the towns or wetlands that people join.
    classes = bench.classes_by_area()
    code = classes[len(classes) // 2]
    only_class = f"r.mapcalc 'patches = if(source == {code}, 1, null())'"
    closing = (
        f"{only_class} && r.grow patches output=grown radius=5.01 && r.grow grown output=closed radius=-5.01 && "
        f"r.mapcalc 'result = if(isnull(closed), source, {code})'"
    )
    costs = (
        f"{only_class} && r.mapcalc 'cost = 1' && "
        "r.cost cost output=far start_raster=patches max_cost=5 memory=4000 && "
        f"r.mapcalc 'result = if(isnull(far), source, {code})'"
    )

    yield (
        f"majority {source} out.tif --size 3",
        [
            Peer("Orfeo ToolBox", (OTB,), f"{otb} 1"),
            python("Whitebox", "whitebox_workflows", whitebox),
            grass("r.neighbors", source, "r.neighbors source output=result method=mode size=3 nprocs=$(nproc)"),
        ],
    )
    yield f"majority {source} out.tif --size 9 --shape disc --ties keep", [Peer("Orfeo ToolBox", (OTB,), f"{otb} 4")]
    yield (
        f"majority {source} out.tif --size 9",
        [Peer("a compressed copy", ("gdal_translate",), f"{copy} {source} peer.tif")],
    )
    yield (
        f"aggregate {source} out.tif --factor 4",
        [
            Peer("gdalwarp -r mode", ("gdalwarp",), f"{warp} {source} peer.tif"),
            with_rasterio(bench, "mode", source, mode),
        ],
    )
    yield (
        f"sieve {source} out.tif --min-area 25",
        [
            Peer("gdal_sieve", ("gdal_sieve.py",), f"{gdal_sieve} {source} peer.tif"),
            with_rasterio(bench, "sieve", source, "m = f.sieve(s.read(1), 25)"),
        ],
    )
    yield f"vectorize {sieved} out.gpkg --smooth none", [shapes, contourrs(bench, sieved, "gpkg")]
    yield f"vectorize {sieved} out.gpkg --smooth steps", [shapes]
    for suffix in ("gpkg", "parquet"):
        yield f"vectorize {speckled} out.{suffix} --smooth none", [contourrs(bench, speckled, suffix)]
    yield (
        f"generalize {source} out.tif --min-area 25",
        [Peer("Orfeo ToolBox, then gdal_sieve", (OTB, "gdal_sieve.py"), f"{otb} 1 && {gdal_sieve} peer.tif")],
    )
    yield (
        f"moving-aggregate {source} out.tif --factor 3",
        [grass("r.neighbors", source, "r.neighbors source output=result method=mode size=5 nprocs=$(nproc)")],
    )
    yield f"grow-shrink {source} out.tif --class {code} --distance 5", [grass("r.grow, twice", source, closing)]
    yield f"amalgamate {source} out.tif --class {code} --distance 10", [grass("r.cost", source, costs)]

    skeleton = (
        f"import rasterio; from skimage.morphology import skeletonize; s = rasterio.open('{source}'); "
        f"m = skeletonize(s.read(1) == {code}).view('u1'); "
        "rasterio.open('peer.tif', 'w', **{**s.profile, 'nodata': None, 'zlevel': 1}).write(m, 1)"
    )
    thinning = [python("scikit-image's skeletonize", "skimage", skeleton)]
    yield f"collapse {source} out.tif --class {code} --width 5", thinning
    yield f"collapse {source} out.tif --class {code} --width 5 --lines out.gpkg", thinning

    # Each of four patterns is half the largest class and half another.
    mixtures = [f"{number},{own},50\n" for number in range(1, 5) for own in (classes[0], classes[number])]
    (bench.folder / "patterns.csv").write_text("pattern,code,share\n" + "".join(mixtures))
    shares = (
        f"import numpy as np, rasterio; from scipy.ndimage import uniform_filter; s = rasterio.open('{source}'); "
        f"c = s.read(1); seen = [uniform_filter((c == k).astype('f4'), 15) for k in {classes[:5]}]; "
        "m = np.argmax([np.minimum(seen[0], 0.5) + np.minimum(own, 0.5) for own in seen[1:]], 0).astype('u1') + 1; "
        "rasterio.open('peer.tif', 'w', **{**s.profile, 'zlevel': 1}).write(m, 1)"
    )
    yield f"patterns {source} out.tif --size 15 --table patterns.csv", [python("SciPy's box filter", "scipy", shares)]
    yield f"prune {bench.network(1_000_000)} out.gpkg --keep 50%", []


def rows(bench: Bench) -> Iterator[list[object]]:
    for arguments, peers in jobs(bench):
        command, source, output, *flags = arguments.split()
        bench.once(bench.ours(arguments))
        growth = (bench.folder / output).stat().st_size / (bench.folder / source).stat().st_size
        job, size = f"`{' '.join([command, *flags])}`", f"{growth:.2f}" if output == "out.tif" else ""
        if command == "vectorize":
            job += f", {'sieved' if source.startswith('sieved') else 'unsieved'}, to .{output.split('.')[1]}"
        if not peers:
            yield [job, bench.time(arguments), size, "none", "", ""]
        for peer in peers:
            if peer.missing():
                yield [job, bench.time(arguments), size, peer.name, f"missing: {', '.join(peer.missing())}", ""]
                continue
            try:
                ours, theirs = bench.in_turn([bench.ours(arguments), peer.line])
                yield [job, ours, size, peer.name, theirs, f"{theirs.seconds / ours.seconds:.1f}"]
            except CommandError as error:
                print(error, file=sys.stderr)
                yield [job, bench.time(arguments), size, peer.name, "failed", ""]


def run(bench: Bench) -> None:
    heading = ["Job", "broadbrush", "Size over input", "Peer", "Peer's time", "Times as fast"]
    print_table(f"{bench.source.name} at {bench.side} x {bench.side}", heading, rows(bench))
