"""Paths of 200 points a second on one thread, and two-way plans for masts on one tile of invented
hills, as whole commands."""

import json
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cpu_fallback.diffraction import Paths, losses
from gpu_em.benchmarks.support.hills import fractal_heights, random_paths, write_masts, write_tile
from gpu_em.benchmarks.support.networks import SEED
from gpu_em.benchmarks.support.processes import run_command
from gpu_em.benchmarks.support.timing import Row, percent


def measure(quick: bool) -> Iterator[Row]:
    cells, masts, seconds = (240, 30, 1) if quick else (1_200, 10_000, 110)
    heights = fractal_heights(cells, 1_200, SEED)
    rate = _paths_a_second(heights, 20 * masts)
    with tempfile.TemporaryDirectory() as name:
        tile, nodes, result = (Path(name, each) for each in ("a.tif", "masts.csv", "a.json"))
        write_tile(tile, heights, 1 / 1_200)
        write_masts(nodes, masts, cells / 1_200, SEED)
        flags = f"--radio sx1262 --alpha 2.7 --links two-way --largest-group --time-limit {seconds}"
        ended = run_command("solve", nodes, "--terrain", tile, "--output", result, *flags.split())
        gap = percent(json.loads(result.read_text())["gap"])
    yield {"paths a second": rate, "masts": masts, "gap %": gap, **ended._asdict()}


def _paths_a_second(heights: np.ndarray, count: int) -> float:
    ground, paths = random_paths(heights, count, SEED)
    losses(ground, Paths(paths.ends[:1], paths.km[:1]))
    began = time.perf_counter()
    losses(ground, paths)
    return count / (time.perf_counter() - began)
