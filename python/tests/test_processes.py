"""Threads, Ctrl-C and fork. Each test has a process of its own, where a hang is only a timeout."""

import subprocess
import sys
import textwrap

from support import ROOT

START = """
import os, signal, sys, threading
import numpy as np, broadbrush as bb
noise = np.random.default_rng(1).integers(0, 5, (600, 600), "uint8")
"""


def run(script):
    done = subprocess.run(
        [sys.executable, "-c", START + textwrap.dedent(script)],
        cwd=ROOT / "python",
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_another_thread_runs_meanwhile_and_ctrl_c_stops_the_work():
    # Stripes flip for ever, so this ends only if the timer gets the GIL and its signal is heeded.
    assert (
        run("""
        signal.signal(signal.SIGINT, signal.default_int_handler)
        stripes = np.tile(np.array([1, 2], "uint8"), (8, 2_000_000))
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            bb.majority(stripes, iterations=4_000_000_000)
        except KeyboardInterrupt:
            print(bb.sieve(np.array([[1, 1, 2]]), 2))
    """)
        == "[[1 1 1]]"
    )


def test_a_forked_child_and_parallel_callers_get_the_same():
    assert (
        run("""
        from concurrent.futures import ThreadPoolExecutor
        expected = bb.sieve(noise, 9)
        if os.fork() == 0:
            os._exit(int((bb.sieve(noise, 9) != expected).any()))
        with ThreadPoolExecutor(3) as pool:
            results = pool.map(lambda threads: bb.sieve(noise, 9, threads=threads), [1, 2, 5])
        print(os.wait()[1], all((result == expected).all() for result in results))
    """)
        == "0 True"
    )


def test_numpy_is_the_only_package_that_arrays_need():
    assert (
        run("""
        bb.generalize(noise[:50, :50], "1ha", cell_size=30, area_tolerance="off")
        print(sys.modules.keys() & {"dask", "geopandas", "pandas", "pyproj", "rasterio", "xarray"})
    """)
        == "set()"
    )
