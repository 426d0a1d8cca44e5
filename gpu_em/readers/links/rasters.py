"""Finding elevation files, and reading from them the window that some places need."""

import contextlib
import hashlib
import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpu_em.errors import InputError
from gpu_em.readers.gis.coordinate_systems import gis_library
from gpu_em.runtime.arrays import Flags, Floats
from gpu_em.runtime.files import naming, read_text
from gpu_em.runtime.xml_file import descendants, parse_xml

DRIVERS = {".tif": "GTiff", ".tiff": "GTiff", ".hgt": "SRTMHGT", ".vrt": "VRT"}
MOST_CELLS = 60_000_000  # of a window, whose voids then take 1.5 GB to fill
MOST_NESTING = 4  # of VRT files
MARGIN = 2  # cells round the window
HEIGHTS = (-500.0, 9_000.0)  # metres: anything else marks a void
# GDAL reads and writes no file beside the one that it is given, and PROJ fetches no grid.
_CLOSED = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "PROJ_NETWORK": "OFF"}
_CLOSED |= {"CPL_VSIL_GZIP_WRITE_PROPERTIES": "NO", "GDAL_PAM_ENABLED": "NO"}
_FEET = {"ft": 0.3048, "foot": 0.3048, "feet": 0.3048, "us survey foot": 0.3048006}


class Window(NamedTuple):
    heights: Any  # float32, with NaN for a void
    cells: Floats  # (places, 2): each one's column and row, where 0 is the first cell's middle
    covered: Flags  # (places,) whether a file lies under it
    grid: tuple[str, tuple[float, ...]]  # the coordinate system, and the affine transform
    cell_m: float
    files: tuple[tuple[str, str], ...]  # the name and the SHA-256 of those that were read
    sources: tuple[Path, ...] = ()  # all that were opened, and those that a VRT names


def read_window(paths: tuple[str, ...], places: Floats) -> Window:
    """On the grid of the finest file that lies under any of these longitudes and latitudes."""
    rasterio = gis_library("rasterio", "terrain")
    with rasterio.Env(**_CLOSED), contextlib.ExitStack() as stack, warnings.catch_warnings():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        warnings.simplefilter("ignore", PendingDeprecationWarning)  # older affine has no @
        rasters = {path: stack.enter_context(_opened(path)) for path in _files(paths)}
        under = {path: _covers(raster, places) for path, raster in rasters.items()}
        covered = np.any(list(under.values()), axis=0)
        if not covered.all():
            return Window(None, places, covered, ("", ()), 0.0, ())
        sizes = {path: _cell_m(raster) for path, raster in rasters.items()}
        finest = min((path for path in rasters if under[path].any()), key=lambda path: sizes[path])
        cells = _cells(rasters[finest], places)
        low = np.floor(cells.min(axis=0)) - MARGIN
        width, height = (np.ceil(cells.max(axis=0)) + MARGIN - low).tolist()
        if not width * height <= MOST_CELLS:
            raise InputError(
                f"{finest}: the site spans {width:,.0f} by {height:,.0f} of its cells, and over "
                f"{MOST_CELLS:,} would take too much memory. Resample it, as with gdalwarp -tr"
            )
        affine = rasters[finest].transform * rasterio.Affine.translation(*low)
        grid = {"crs": rasters[finest].crs, "transform": affine}
        heights, read = np.full((int(height), int(width)), np.nan, np.float32), []
        for path in sorted(rasters, key=lambda path: sizes[path]):
            with _blaming(path):
                read += [path] * _fill(heights, rasters[path], grid)
        mosaics = [path for path in rasters if _driver(path) == "VRT"]
        sources = (*rasters, *(each for path in mosaics for each in _with_sources(path)))
    digests = {(each.name, _digest(each)) for path in read for each in _with_sources(path)}
    about = grid["crs"].to_wkt(), tuple(affine)[:6]
    files = tuple(sorted(digests))
    return Window(heights, cells - low - 0.5, covered, about, sizes[finest], files, sources)


def _driver(path: Path) -> str | None:
    return DRIVERS.get(Path(path.name.lower().removesuffix(".gz")).suffix)


def _files(paths: tuple[str, ...]) -> Iterator[Path]:
    for path in map(Path, paths):
        found = sorted(filter(_driver, path.rglob("*"))) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: it holds no file that ends in {', '.join(DRIVERS)}")
        yield from found


def _with_sources(path: Path, depth: int = 0) -> list[Path]:
    """A VRT may name anything that GDAL can open, so it is held to elevation files on disk."""
    with naming(path):
        if not path.is_file():
            raise InputError("can't be read: there is no such file")
        if _driver(path) != "VRT":
            with _opened(path):
                return [path]
        root, found = parse_xml(read_text(path)), [path]
        if depth > MOST_NESTING or any(each.get("subClass") for each in root.iter()):
            raise InputError("only a plain mosaic of local files is read as a VRT")
    for source in descendants(root, "sourcefilename") + descendants(root, "sourcedataset"):
        name = (source.text or "").strip().removeprefix("/vsigzip/")
        beside = source.get("relativeToVRT") == "1"
        found += _with_sources(path.parent / name if beside else Path(name), depth + 1)
    return found


@contextlib.contextmanager
def _blaming(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # GDAL's errors have no common base
        cause = str(error.__cause__ or error)
        raise InputError(f"{path}: can't be read as elevations: {cause:.200}") from None


def _opened(path: Path) -> Any:
    import rasterio

    if _driver(path) == "VRT":
        _with_sources(path)
    with _blaming(path):
        with path.open("rb") as file:
            packed = "/vsigzip/" * (file.read(2) == b"\x1f\x8b")
        raster = rasterio.open(f"{packed}{path.absolute()}", driver=_driver(path) or "GTiff")
    if not raster.crs or raster.count > 2 or not raster.transform.determinant:
        raster.close()
        cause = "has the bands of a picture" if raster.count > 2 else "names no coordinate system"
        raise InputError(f"{path}: it {cause}, so it can't give heights")
    return raster


def _cells(raster: Any, places: Floats) -> Floats:
    pyproj = gis_library("pyproj", "terrain")
    with _blaming(Path(raster.name)):
        moved = pyproj.Transformer.from_crs(4326, raster.crs.to_wkt(), always_xy=True)
    east = (places[:, 0] + 180) % 360 - 180
    return np.column_stack(~raster.transform * moved.transform(east, places[:, 1]))


def _covers(raster: Any, places: Floats) -> Flags:
    cells = _cells(raster, places)
    return np.all((cells >= 0) & (cells <= [raster.width, raster.height]), axis=1)


def _cell_m(raster: Any) -> float:
    unit = 111_000.0 if raster.crs.is_geographic else raster.crs.units_factor[1]
    return math.hypot(raster.transform.b, raster.transform.e) * unit


def _fill(heights: Any, raster: Any, grid: dict[str, Any]) -> bool:
    """The voids of `heights` that the raster has. Returns whether there were any."""
    from rasterio.transform import array_bounds
    from rasterio.warp import Resampling, reproject, transform_bounds

    west, south, east, north = array_bounds(*heights.shape, grid["transform"])
    left, bottom, right, top = transform_bounds(raster.crs, grid["crs"], *raster.bounds)
    if (
        left > east
        or right < west
        or min(bottom, top) > max(north, south)
        or max(bottom, top) < min(north, south)
    ):
        return False
    import rasterio

    found = np.full_like(heights, np.nan)
    target = {f"dst_{name}": value for name, value in grid.items()}
    reproject(
        rasterio.band(raster, 1), found, **target, dst_nodata=np.nan, resampling=Resampling.bilinear
    )
    found = (found * raster.scales[0] + raster.offsets[0]) * _FEET.get(
        str(raster.units[0]).lower(), 1
    )
    new = np.isnan(heights) & (found >= HEIGHTS[0]) & (found <= HEIGHTS[1])
    heights[new] = found[new]
    return bool(new.any())


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
