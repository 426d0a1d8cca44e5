"""Invented hills, and masts among them."""

from pathlib import Path

import numpy as np

from cpu_fallback.diffraction import Ground, Paths
from gpu_em.runtime.arrays import Floats

WEST, NORTH = 20.0, 46.0  # of every tile


def fractal_heights(cells: int, relief_m: float, seed: int) -> Floats:
    """Noise whose amplitude falls as the square of its frequency, as real ground's about does."""
    noise = np.random.default_rng(seed).normal(size=(cells, cells))
    frequencies = np.hypot(np.fft.fftfreq(cells)[:, None], np.fft.rfftfreq(cells))
    heights = np.fft.irfft2(np.fft.rfft2(noise) / np.hypot(frequencies, 0.008) ** 2, noise.shape)
    return (200 + relief_m * (heights - heights.min()) / np.ptp(heights)).round()


def random_paths(heights: Floats, count: int, seed: int) -> tuple[Ground, Paths]:
    """Return the ground, and paths of 200 cells of 90 m over it, between masts of 10 m."""
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0, len(heights) - 202, (count, 2))
    angles = rng.uniform(0, 1.57, count)
    ends = starts + 200 * np.column_stack([np.cos(angles), np.sin(angles)])
    masts = np.full(count, 10)
    paths = Paths(np.column_stack([starts, masts, ends, masts]), np.full(count, 17.99))
    return Ground(heights.astype(np.float32), 0.09, 0.868), paths


def write_tile(path: Path, heights: Floats, cell: float, west: float = WEST) -> None:
    """A GeoTIFF whose cells are `cell` degrees wide."""
    import rasterio

    (rows, columns), affine = heights.shape, rasterio.Affine(cell, 0, west, 0, -cell, NORTH)
    layout = {"crs": "EPSG:4326", "transform": affine, "compress": "deflate", "predictor": 2}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype="int16", **layout) as raster:
        raster.write(heights.astype(np.int16), 1)


def write_masts(path: Path, count: int, degrees: float, seed: int) -> None:
    """At random in the square of that side, at the tile's north-western corner."""
    rng = np.random.default_rng(seed)
    east, south = degrees * rng.uniform(0.01, 0.99, (2, count))
    rows = zip(NORTH - south, WEST + east, rng.choice([6, 10, 15, 25], count), strict=True)
    lines = [f"m{node},{lat:.5f},{lon:.5f},{mast}" for node, (lat, lon, mast) in enumerate(rows)]
    path.write_text("\n".join(["id,latitude,longitude,mast", *lines, ""]))
