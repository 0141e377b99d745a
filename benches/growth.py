"""How time and memory grow with the parameters, the map and its worst cases."""

import filecmp
import os

from harness import Bench, print_table

MAJORITY, SIEVE = "majority {} out.tif --size 5", "sieve {} out.tif --min-area 25"
GENERALIZE, VECTORIZE = "generalize {} out.tif --min-area 25", "vectorize {} out.gpkg"
SERIES = "series {} out.tif --min-area 100"
MAIN_JOBS = [MAJORITY, SIEVE, GENERALIZE]


def name_of(job: str) -> str:
    command, _, _, *flags = job.split()
    return f"`{' '.join([command, *flags])}`"


def by_parameter(bench: Bench) -> None:
    source, classes = bench.map(), bench.classes_by_area()
    code = classes[len(classes) // 2]
    series = {
        "majority {} out.tif --size": [3, 9, 31, 101],
        "majority {} out.tif --shape disc --size": [3, 9, 31, 101],
        "aggregate {} out.tif --factor": [2, 4, 16, 100],
        "moving-aggregate {} out.tif --factor": [3, 9, 31, 101],
        f"grow-shrink {{}} out.tif --class {code} --distance": [3, 10, 100, 1000],
        "sieve {} out.tif --min-area": [4, 25, 250, 2500],
        "generalize {} out.tif --min-area": [4, 25, 250, 2500],
        f"collapse {{}} out.tif --class {code} --width": [3, 5, 15, 51],
    }
    rows = (
        [name_of(job), *(f"{value}: {bench.time(f'{job.format(source)} {value}').seconds:.2f} s" for value in values)]
        for job, values in series.items()
    )
    print_table("By parameter", ["Job", "", "", "", ""], rows)


def by_map(bench: Bench) -> None:
    def inputs() -> list[tuple[str, str]]:
        threads = [count for count in (1, 2, 4, 8, 16, 32, 64) if count <= (os.cpu_count() or 1)]
        return [
            *((f"`--threads {count}`", f"{bench.map()} --threads {count}") for count in threads),
            ("16-bit codes", bench.map("wide")),
            *((f"{count} classes", bench.map("classes", number=count)) for count in (2, 20, 200, 2000)),
        ]

    rows = ([name, *(bench.time(job.format(source)) for job in MAIN_JOBS)] for name, source in inputs())
    print_table("By threads, type and classes", ["", *map(name_of, MAIN_JOBS)], rows)


def by_size(bench: Bench) -> None:
    """A quadratic method would take a hundred times as long for ten times the cells."""

    def cell(job: str, kind: str, side: int) -> str:
        small, large = (bench.time(job.format(bench.map(kind, round(side * share)))) for share in (0.1**0.5, 1))
        return f"{large.seconds:.2f} s ({large.seconds / small.seconds:.1f}x)"

    jobs = [MAJORITY, SIEVE, VECTORIZE]
    kinds = [(kind, bench.side // 4) for kind in ("checkerboard", "noise", "spiral", "holes")]
    rows = ([f"{kind}, {side} x {side}", *(cell(job, kind, side) for job in jobs)] for kind, side in kinds)
    print_table("Time, and its ratio to that for a tenth of the cells", ["Map", *map(name_of, jobs)], rows)


def by_cells(bench: Bench) -> None:
    classes, sides = bench.classes_by_area(), [round(bench.side * 0.1**0.5), bench.side]
    collapse = f"collapse {{}} out.tif --class {classes[len(classes) // 2]} --width 5 --lines out.gpkg"
    jobs = [*MAIN_JOBS, "generalize {} out.gpkg --scale 1:250000", VECTORIZE, collapse, "tiles {} out.pmtiles", SERIES]

    def row(job: str) -> list[object]:
        def source(side: int) -> str:
            return (
                " ".join(bench.map("later", side, date) for date in range(3)) if job == SERIES else bench.map(side=side)
            )

        small, large = (bench.time(job.format(source(side))) for side in sides)
        return [name_of(job), small, large, f"{large.seconds / small.seconds:.1f}"]

    print_table("By the number of cells", ["Job", *(f"{side} x {side}" for side in sides), "Ratio"], map(row, jobs))


def run(bench: Bench) -> None:
    by_cells(bench)
    by_parameter(bench)
    by_map(bench)


def run_large(bench: Bench) -> None:
    """Takes minutes, and about 25 GB of disk."""
    dense, results = bench.map(side=36_000), []
    for flags in ("", "--memory 2GiB"):
        results.append([f"36,000 x 36,000, {name_of(f'{GENERALIZE} {flags}')}"])
        results[-1].append(str(bench.once(bench.ours(f"{GENERALIZE.format(dense)} {flags}"))))
        if not flags:
            (bench.folder / "out.tif").rename(bench.folder / "unbounded.tif")
    is_same = filecmp.cmp(bench.folder / "out.tif", bench.folder / "unbounded.tif", shallow=False)
    results.append(["The two outputs are the same", "yes" if is_same else "NO"])
    job = f"{VECTORIZE} --memory 2GiB"
    results.append([f"36,000 x 36,000, {name_of(job)}", str(bench.once(bench.ours(job.format(dense))))])
    vast = bench.map(side=66_000)
    for job in (MAJORITY, f"{SIEVE} --memory 4GiB"):
        results.append([f"66,000 x 66,000, {name_of(job)}", str(bench.once(bench.ours(job.format(vast))))])
    print_table("Large maps", ["Job", "Time and memory"], results)
