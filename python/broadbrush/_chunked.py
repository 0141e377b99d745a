"""Runs the steps of a job on a Dask array, each in the way that it needs."""

from dataclasses import replace

from ._jobs import Job
from ._messages import warn
from ._parts import run_in_parts
from ._rasters import Raster
from ._windows import run_in_windows


def run_chunked(job: Job, raster: Raster) -> Raster:
    if job.has_gates:
        raise ValueError("a recipe's gates need the whole map; leave them out, and give them to report")
    job = job.portable()
    warn({"warnings": raster.warnings()})
    for step in job.steps:
        run = run_in_parts if step["op"] in ("sieve", "generalize") else run_in_windows
        values, frame = run(job.with_steps([step]), raster)
        raster = replace(raster, values=values, frame=frame)
    return raster
