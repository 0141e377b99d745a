"""Times whole commands, files included, and prints Markdown tables. `make bench` runs this."""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

import growth
import peers
from harness import Bench

ROOT = Path(__file__).resolve().parent.parent
SUITES = {"peers": peers.run, "growth": growth.run, "worst": growth.by_size, "large": growth.run_large}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suites", nargs="+", choices=SUITES, default=["peers"])
    parser.add_argument("--map", type=Path, default=ROOT / "data/sample.tif", help="is mirrored out to a square")
    parser.add_argument("--side", type=int, default=8192, help="of that square, in cells")
    parser.add_argument("--rounds", type=int, default=3, help="of which the median counts")
    parser.add_argument("--binary", type=Path, default=ROOT / "target/release/broadbrush")
    parser.add_argument("--peer-python", default=sys.executable, help="has contourrs and the newest rasterio")
    arguments = parser.parse_args()
    for path in (arguments.map, arguments.binary):
        if not path.is_file():
            parser.error(f"{path}: no such file")
    print(f"{os.cpu_count()} cores, {platform.machine()}, {platform.system()}; median of {arguments.rounds} runs")
    with tempfile.TemporaryDirectory() as folder:
        binary, source = arguments.binary.resolve(), arguments.map.resolve()
        bench = Bench(binary, source, Path(folder), arguments.side, arguments.rounds, arguments.peer_python)
        for suite in arguments.suites:
            SUITES[suite](bench)


if __name__ == "__main__":
    main()
