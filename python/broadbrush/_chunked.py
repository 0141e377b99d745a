"""Runs the steps of a job on a Dask array, each in the way that it needs."""

import json
from dataclasses import replace

from . import _native
from ._jobs import Job
from ._messages import warn
from ._orientation import Mirroring
from ._overlays import read_overlay
from ._parts import run_in_parts
from ._rasters import Raster
from ._windows import run_in_windows


def run_chunked(job: Job, raster: Raster) -> Raster:
    if job.has_gates:
        raise ValueError("a recipe's gates need the whole map; leave them out, and give them to report")
    job = job.portable()
    warn({"warnings": raster.warnings()})
    for step in job.steps:
        raster = _run_step(job.with_steps([step]), raster)
    return raster


def _run_step(job: Job, stored: Raster) -> Raster:
    """Runs the one step of `job` on the upright map."""
    wanted = job.describe()["overlays"]
    overlays = {path: read_overlay(path, job.in_memory.get(path), kind, field, stored) for path, kind, field in wanted}
    grid = next((overlays[path].frame for path, kind, _ in wanted if kind == "grid"), None)
    mirroring = Mirroring.of(stored.frame)
    raster = upright(stored, mirroring)
    overlays = {path: upright(overlay, mirroring) for path, overlay in overlays.items()}
    upright_grid = None if grid is None else json.dumps(Mirroring.of(grid).frame(grid))
    plan = _native.plan_windows(job.spec, json.dumps(raster.frame), upright_grid)
    values, frame = (
        run_in_parts(job, raster) if plan is None else run_in_windows(job, raster, overlays, json.loads(plan))
    )

    if grid is not None:
        return replace(stored, values=Mirroring.of(grid).values(values), frame=frame | {"transform": grid["transform"]})
    if (frame["shape"], frame["transform"]) != (raster.frame["shape"], raster.frame["transform"]):
        return replace(stored, values=mirroring.values(values), frame=mirroring.frame(frame))
    return replace(stored, values=mirroring.values(values), frame=frame | {"transform": stored.frame["transform"]})


def upright(raster: Raster, of_map: Mirroring) -> Raster:
    """An array without a position is stored in the order of the map."""
    mirroring = of_map if raster.frame["transform"] is None else Mirroring.of(raster.frame)
    return replace(raster, values=mirroring.values(raster.values), frame=mirroring.frame(raster.frame))
