"""Several dates together."""

import json
from typing import Any, Unpack, cast

from . import _native
from ._frames import to_native
from ._jobs import Job
from ._messages import warn
from ._reports import Report
from ._running import as_array
from ._stacks import Stack
from ._types import MapT, Options, Size


def series(
    dates: MapT,
    min_area: Size | None = None,
    *,
    min_change: Size | None = None,
    min_duration: int | None = None,
    fill_gaps: bool = False,
    **options: Unpack[Options],
) -> MapT:
    """Generalizes several dates together, so that their differences are real changes.

    Args:
        dates: A DataArray with a time or band dimension, or an array of the shape (dates, rows, columns).
        min_area: The minimum mapping unit, such as 25 (cells) or "25ha". The default is 4 mm² at `scale`.
        min_change: The least area of a change between two dates. The default is the minimum area.
        min_duration: Remove states that last under this many dates, and lie between two of one class.
        fill_gaps: Give a cell without data, such as under a cloud, the class of its nearest date.
        options: See `Options`.

    >>> series(np.array([[[1, 1, 1, 1, 1, 1, 1]], [[1, 3, 1, 1, 2, 2, 2]]]), 2)[1]
    array([[1, 1, 1, 1, 2, 2, 2]])
    """
    return cast(MapT, _run(dates, min_area, min_change, min_duration, fill_gaps, options, with_page=False)[0])


def series_with_report(
    dates: MapT,
    min_area: Size | None = None,
    *,
    min_change: Size | None = None,
    min_duration: int | None = None,
    fill_gaps: bool = False,
    **options: Unpack[Options],
) -> tuple[MapT, Report]:
    """Like `series`, with the class areas over time and the transitions, before and after.

    >>> _, report = series_with_report(np.array([[[1, 1, 1, 1]], [[1, 1, 2, 2]]]), 2)
    >>> report.to_dict()["change"]["kept_pct"]
    100.0
    """
    return _run(dates, min_area, min_change, min_duration, fill_gaps, options, with_page=True)


def _run(
    dates: Any,
    min_area: Size | None,
    min_change: Size | None,
    min_duration: int | None,
    fill_gaps: bool,
    options: Options,
    with_page: bool,
) -> tuple[Any, Report]:
    job = Job.of([], options)
    stack = Stack.of(dates, job.options, "date")
    sizes = {key: str(size) for key, size in (("min-area", min_area), ("min-change", min_change)) if size is not None}
    duration = None if min_duration is None else int(min_duration)
    parameters = json.dumps(sizes | {"min-duration": duration, "fill-gaps": bool(fill_gaps)})
    maps = [to_native(layer.values, layer.frame, job.threads) for layer in stack.layers]
    made, text, page = _native.series(
        job.spec, parameters, list(zip(stack.labels, maps, strict=True)), with_page, job.threads
    )
    data = json.loads(text)
    data["warnings"][:0] = stack.layers[0].warnings()
    warn(data)
    results = [as_array(map, job, layer, same_codes=True) for map, layer in zip(made, stack.layers, strict=True)]
    return stack.joined(results), Report(data, page)
