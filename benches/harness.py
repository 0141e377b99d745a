"""Runs commands in a scratch folder, and measures them."""

import json
import os
import shlex
import statistics
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

# A command that has taken this long in all is not repeated.
PATIENCE_SECONDS = 15
UNMET_CONSTRAINT = 3


class CommandError(Exception):
    """A command ended with an error."""


@dataclass(frozen=True)
class Timing:
    seconds: float
    mebibytes: float

    def __str__(self) -> str:
        return f"{self.seconds:.{2 if self.seconds < 10 else 1}f} s, {self.mebibytes:,.0f} MiB"


@dataclass(frozen=True)
class Bench:
    binary: Path
    source: Path
    folder: Path
    side: int
    rounds: int
    peer_python: str

    def map(self, kind: str = "mirrored", side: int = 0, number: int = 0) -> str:
        """The name of a map that maps.py makes from the source."""
        side = side or self.side
        name = f"{kind}_{side}_{number}.tif"
        if not (self.folder / name).exists():
            words = [sys.executable, Path(__file__).with_name("maps.py"), kind, self.source, name, side, number]
            subprocess.run([str(word) for word in words], cwd=self.folder, check=True)
        return name

    def network(self, segments: int) -> str:
        """The name of a layer of about so many lines, which network.py makes."""
        name = f"network_{segments}.gpkg"
        words = [sys.executable, Path(__file__).with_name("network.py"), name, segments]
        subprocess.run([str(word) for word in words], cwd=self.folder, check=True)
        return name

    def classes_by_area(self) -> list[int]:
        """The codes of the source, the largest class first."""
        info = subprocess.run([self.binary, "info", self.source, "--json"], capture_output=True, check=True)
        return [entry["code"] for entry in sorted(json.loads(info.stdout)["classes"], key=lambda c: -c["cells"])]

    def ours(self, arguments: str) -> str:
        return f"{shlex.quote(str(self.binary))} {arguments} --quiet"

    def once(self, line: str) -> Timing:
        """Runs a line of shell, with no output of an earlier one in its way."""
        for stale in [*self.folder.glob("out.*"), *self.folder.glob("peer.*")]:
            stale.unlink()
        with open(self.folder / "log.txt", "wb") as log:
            start = time.perf_counter()
            process = subprocess.Popen(line, shell=True, cwd=self.folder, stdout=log, stderr=log)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode not in (0, UNMET_CONSTRAINT):
            raise CommandError(f"{line}\n{(self.folder / 'log.txt').read_text(errors='replace')[-500:]}")
        return Timing(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))

    def in_turn(self, lines: Sequence[str]) -> list[Timing]:
        """The median time and the peak memory of each line. They take turns, so that all meet the same load."""
        runs: list[list[Timing]] = [[] for _ in lines]
        for _ in range(self.rounds):
            for line, earlier in zip(lines, runs, strict=True):
                if sum(run.seconds for run in earlier) < PATIENCE_SECONDS:
                    earlier.append(self.once(line))
        return [
            Timing(statistics.median(run.seconds for run in own), max(run.mebibytes for run in own)) for own in runs
        ]

    def time(self, arguments: str) -> Timing:
        return self.in_turn([self.ours(arguments)])[0]


def print_table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(heading)} |\n|{' --- |' * len(heading)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
