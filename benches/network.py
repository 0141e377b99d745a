"""Writes a grid of crooked streets, each a single segment. Usage: network.py FILE SEGMENTS"""

import math
import sys

import geopandas  # type: ignore[import-untyped]
import numpy as np
import shapely  # type: ignore[import-untyped]

SPACING, JITTER = 100, 12


def main() -> None:
    side = math.isqrt(int(sys.argv[2]) // 2) + 1
    crossings = np.stack(np.meshgrid(*[SPACING * np.arange(side)] * 2), -1) + np.array([300_000, 4_000_000])
    crossings = np.random.default_rng(0).normal(crossings, JITTER)
    ends = [(crossings[:, :-1], crossings[:, 1:]), (crossings[:-1], crossings[1:])]
    streets = shapely.linestrings(np.concatenate([np.stack(pair, 2).reshape(-1, 2, 2) for pair in ends]))
    geopandas.GeoDataFrame(geometry=streets, crs=32612).to_file(sys.argv[1], SPATIAL_INDEX="NO")


if __name__ == "__main__":
    main()
