"""One file of a batch, from its input to its output, and the record that lets a later run skip it."""

import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import _native
from ._files import read_raster, write_geotiff
from ._frames import to_numpy
from ._jobs import Job
from ._running import run_in_memory


def stamp(path: str | Path) -> list[int] | None:
    """The size and time of a file, if it is on a disk."""
    try:
        found = os.stat(path)
    except OSError:
        return None
    return [found.st_size, found.st_mtime_ns]


@dataclass(frozen=True)
class Item:
    """Its paths are absolute, since workers have another current folder."""

    input: str
    output: Path
    fingerprint: str | None
    """All that the output depends on, or None if some of that cannot be seen."""

    @property
    def _record_path(self) -> Path:
        return self.output.parent / ".broadbrush" / f"{self.output.name}.record"

    def _record(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self._record_path.read_text()))
        except (OSError, ValueError, TypeError):
            return {}

    def is_own(self) -> bool:
        """Whether the output is as a batch wrote it."""
        record = self._record()
        return stamp(self.output) in (record.get("output"), record.get("replaced"))

    def finished_report(self) -> dict[str, Any] | None:
        """The report of the run that made the output, if that is up to date."""
        record = self._record()
        is_current = self.fingerprint is not None and record.get("fingerprint") == self.fingerprint
        return record["report"] if is_current and record["output"] == stamp(self.output) else None

    def make(self, job: Job) -> dict[str, Any]:
        """Writes the output in a hidden folder, and names it when it is whole. Returns the report."""
        source = read_raster(self.input, job.recipe.get("band"), job.options)
        finished = run_in_memory(job, source.raster, measures=True)
        report = finished.report | {"warnings": source.warnings + finished.report["warnings"]}
        frame = json.loads(finished.map.frame())
        values = to_numpy(finished.map, frame, job.threads)
        tags = source.tags | {"BROADBRUSH_VERSION": _native.VERSION, "BROADBRUSH_RECIPE": report["recipe"]}
        creation = job.recipe.get("co", [])
        pairs = (option.partition("=") for option in ([creation] if isinstance(creation, str) else creation))
        with tempfile.TemporaryDirectory(".unfinished", f"{self.output.name}.", self._record_path.parent) as folder:
            staged, record = Path(folder, self.output.name), Path(folder, ".record")
            write_geotiff(staged, values, frame, source.crs, tags, {key.upper(): value for key, _, value in pairs})
            with staged.open("rb+") as file:
                os.fsync(file.fileno())
            # The record goes first and knows both files, so a kill in between leaves no stranger.
            stamps = {"output": stamp(staged), "replaced": stamp(self.output)}
            record.write_text(json.dumps({"fingerprint": self.fingerprint, "report": report, **stamps}))
            record.replace(self._record_path)
            for suffix in (".aux.xml", ".ovr", ".msk"):
                Path(f"{self.output}{suffix}").unlink(missing_ok=True)
            for sidecar in set(Path(folder).iterdir()) - {staged}:
                sidecar.replace(self.output.with_name(sidecar.name))
            staged.replace(self.output)
        return report


def sweep(out_dir: Path, items: list[Item]) -> None:
    """Removes what killed workers left of these outputs."""
    names = {item.output.name for item in items}
    for folder in (out_dir / ".broadbrush").glob("*.unfinished"):
        if folder.name.rsplit(".", 2)[0] in names:
            shutil.rmtree(folder, ignore_errors=True)
