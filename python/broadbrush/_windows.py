"""A window operator as a lazy Dask array. Each chunk is computed from a window with a halo."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import partial
from itertools import accumulate, pairwise, product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from . import _native
from ._frames import Frame, empty_like, to_native, to_numpy
from ._jobs import Job
from ._messages import warn
from ._rasters import Raster


@dataclass(frozen=True)
class _Span:
    """Along one axis: what one chunk of the result reads, and where it lies in the result of that."""

    start: int
    pieces: list[tuple[int, slice]]
    skip: int
    length: int


@dataclass(frozen=True)
class _Step:
    spec: str
    source: Frame
    overlays: dict[str, Frame]
    grids: dict[str, Frame]
    """The overlays of which only the grid counts."""
    result: Frame

    def compute(self, rows: _Span, columns: _Span, *layers: list[list[NDArray[Any]]]) -> NDArray[Any]:
        corner, frames = (rows.start, columns.start), [self.source, *self.overlays.values()]
        source, *others = (
            to_native(_joined(pieces), frame, 1, corner) for pieces, frame in zip(layers, frames, strict=True)
        )
        overlays = dict(zip(self.overlays, others, strict=True))
        overlays |= {path: to_native(np.zeros((1, 1), "uint8"), frame, 1) for path, frame in self.grids.items()}
        map, extras, *_ = _native.run(self.spec, [source], overlays, False, False, False, 1)
        return to_numpy(
            extras[0][0] if extras else map, self.result, 1, (rows.skip, columns.skip), (rows.length, columns.length)
        )


def run_in_windows(job: Job, raster: Raster, given: dict[str, Raster], plan: dict[str, Any]) -> tuple[Any, Frame]:
    """The lazy result of the job's one step, and its frame."""
    warn(plan)
    wanted = job.describe()["overlays"]
    grids = {path: given[path].frame for path, kind, _ in wanted if kind == "grid"}
    overlays = {path: _on_grid(overlay, path, raster) for path, overlay in given.items() if path not in grids}
    frame: Frame = plan["frame"]
    for path, _, class_field in wanted:
        # The codes of such an overlay get into the result.
        if class_field is not None:
            frame["dtype"] = np.result_type(frame["dtype"], overlays[path].frame["dtype"]).name
    step = _Step(
        job.spec,
        raster.frame,
        {path: overlay.frame for path, overlay in overlays.items()},
        grids,
        raster.stored_as(frame),
    )

    halo, blocks = plan["halo"], plan["blocks"]
    least = halo if blocks is None else [max(block["end"] - block["start"] for block in axis) for axis in blocks]
    chunks = tuple(_at_least(sizes, max(size, 1)) for sizes, size in zip(raster.values.chunks, least, strict=True))
    layers = [da.asanyarray(layer.values).rechunk(chunks) for layer in (raster, *overlays.values())]
    rows, columns = (
        _spans(chunks[axis], halo[axis]) if blocks is None else _spans_of_blocks(chunks[axis], blocks[axis])
        for axis in (0, 1)
    )
    name = f"{job.steps[0]['op']}-{tokenize(step, layers)}"
    graph: dict[Any, Any] = {}

    def piece(layer: int, row: tuple[int, slice], column: tuple[int, slice]) -> Any:
        key, cut = (layers[layer].name, row[0], column[0]), (row[1], column[1])
        ends = (cut[0].start, cut[0].stop, cut[1].start, cut[1].stop)
        if ends == (0, chunks[0][row[0]], 0, chunks[1][column[0]]):
            return key
        # A task of its own runs where the chunk is, so that only the piece travels.
        graph[(f"halo-{name}", layer, *key[1:], *ends)] = (partial(_copy_of, cut), key)
        return (f"halo-{name}", layer, *key[1:], *ends)

    for (i, down), (j, across) in product(enumerate(rows), enumerate(columns)):
        windows = (
            [[piece(layer, row, column) for column in across.pieces] for row in down.pieces]
            for layer in range(len(layers))
        )
        graph[name, i, j] = (partial(step.compute, down, across), *windows)
    sizes = tuple(tuple(span.length for span in spans) for spans in (rows, columns))
    result = da.Array(HighLevelGraph.from_collections(name, graph, layers), name, sizes, meta=empty_like(step.result))
    return (result.rechunk(raster.values.chunks) if blocks is None else result), step.result


def _copy_of(cut: tuple[slice, slice], chunk: NDArray[Any]) -> NDArray[Any]:
    """A piece that does not keep its chunk in memory."""
    return chunk[cut].copy()


def _on_grid(overlay: Raster, path: str, raster: Raster) -> Raster:
    own, other = overlay.frame["transform"], raster.frame["transform"]
    is_elsewhere = own and other and not np.allclose(own, other, rtol=0, atol=1e-3 * max(abs(other[1]), abs(other[2])))
    if is_elsewhere or overlay.frame["shape"] != raster.frame["shape"]:
        raise ValueError(f"{path} is on another grid; for a map in chunks, resample it onto the map's first")
    return Raster(overlay.values, overlay.frame | {"transform": other, "crs": raster.frame["crs"]})


def _joined(pieces: list[list[NDArray[Any]]]) -> NDArray[Any]:
    if len(pieces) == len(pieces[0]) == 1:
        return pieces[0][0]
    if not any(np.ma.is_masked(piece) for row in pieces for piece in row):
        return np.block([[np.asarray(piece) for piece in row] for row in pieces])
    return np.ma.vstack([np.ma.hstack(row) for row in pieces])


def _at_least(sizes: tuple[int, ...], least: int) -> tuple[int, ...]:
    """Joins chunks that are smaller than the halo, each of which would else be read by very many."""
    joined = [0]
    for size in sizes:
        if joined[-1] >= least and size > 0:
            joined.append(0)
        joined[-1] += size
    return tuple(joined)


def _spans(sizes: tuple[int, ...], halo: int) -> list[_Span]:
    edges = [0, *accumulate(sizes)]
    windows = ((first, end, max(first - halo, 0), min(end + halo, edges[-1])) for first, end in pairwise(edges))
    return [
        _Span(start, _pieces(edges, start, stop), first - start, end - first) for first, end, start, stop in windows
    ]


def _spans_of_blocks(sizes: tuple[int, ...], blocks: list[dict[str, int]]) -> list[_Span]:
    """Each block goes with the chunk in which it starts. One that misses the map still reads a cell of it."""
    edges, starts = [0, *accumulate(sizes)], [block["start"] for block in blocks]
    spans = []
    for first, end in pairwise(sorted({len(blocks), *(bisect_left(starts, edge) for edge in edges[:-1])})):
        start = min(starts[first], edges[-1] - 1)
        stop = max(blocks[end - 1]["end"], start + 1)
        spans.append(_Span(start, _pieces(edges, start, stop), first, end - first))
    return spans


def _pieces(edges: list[int], start: int, stop: int) -> list[tuple[int, slice]]:
    """The chunks between `edges` that hold the cells from `start` to `stop`, and those cells of each."""
    return [
        (index, slice(max(start - edges[index], 0), min(stop, edges[index + 1]) - edges[index]))
        for index in range(bisect_right(edges, start) - 1, bisect_left(edges, stop))
    ]
