"""Landscape patterns."""

from typing import Unpack

from ._running import EXTRA, apply
from ._types import MapT, Options, Overlay, Path


def patterns(
    map: MapT,
    size: int,
    *,
    table: Path | None = None,
    samples: Overlay | None = None,
    samples_field: str | None = None,
    with_: Overlay | None = None,
    within: int | None = None,
    **options: Unpack[Options],
) -> MapT:
    """Gives each cell the pattern whose composition is nearest to that of its window; on a tie the lowest.

    Args:
        size: The side of the window in cells, which is odd.
        table: A CSV file with the columns pattern, code and share, or the built-in "mixed-nlcd".
        samples: In place of a table, training areas: a GeoDataFrame, or a map of their patterns with 0 elsewhere.
        samples_field: The column that holds the pattern of each polygon; "pattern" by default.
        with_: A second map of classes to cross this one with, such as slopes.
        within: Change only the cells of a pattern's own classes, up to this distance from it in percentage points.
        options: See `Options`.

    >>> patterns(np.array([[1, 1, 1, 1, 2, 1, 2]]), 3, samples=np.array([[7, 7, 0, 0, 0, 8, 8]]))
    array([[7, 7, 7, 8, 8, 8, 8]])
    """
    given = {"table": table, "samples": samples, "samples_field": samples_field, "with_": with_, "within": within}
    return apply("patterns", map, options, size=size, **given)


def patterns_distances(
    map: MapT,
    size: int,
    *,
    table: Path | None = None,
    samples: Overlay | None = None,
    samples_field: str | None = None,
    with_: Overlay | None = None,
    **options: Unpack[Options],
) -> MapT:
    """The distance to the pattern that `patterns` finds nearest, in percentage points from 0 to 200.

    >>> patterns_distances(np.array([[1, 1, 1, 2]]), 3, samples=np.array([[7, 0, 0, 0]]))
    array([[  0,   0,  67, 100]], dtype=uint8)
    """
    given = {"table": table, "samples": samples, "samples_field": samples_field, "with_": with_}
    return apply("patterns", map, options, size=size, distances=EXTRA, **given)
