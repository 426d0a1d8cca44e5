"""Standing a network's masts on the terrain."""

import math

import numpy as np

from cpu_fallback.diffraction import Ground
from gpu_em.errors import InputError
from gpu_em.network.costs.terrain import Terrain
from gpu_em.network.geodesy import earth_centred
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.links.rasters import read_window
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.suggestions import listed_ids

USUAL_MAST, LOWEST_MAST = 10.0, 0.5  # metres
STEPS_M = (10.0, 90.0)  # between two points of a profile
UNCALIBRATED = (
    "terrain gives the shape of the losses, but with no --survey their level is not calibrated. On "
    "real LoRa readings, free space with diffraction was 21 to 48 dB too hopeful"
)


def terrain_under(model: Model, more: Floats, context: Context) -> Terrain:
    """It has the nodes, and after them some `more` longitudes and latitudes."""
    options = context.options
    if not (model.geographic and model.positions is not None and model.needs.alpha):
        raise InputError("terrain needs latitudes and longitudes, or x and y with their --crs")
    if not model.radio:
        raise InputError("terrain needs a frequency, which comes from --radio")
    places = np.vstack([model.positions[:, :2], more])
    window = read_window(options.terrain, places)
    if not window.covered.all():
        raise _off_the_tiles(model, places, ~window.covered)
    context.sources |= dict.fromkeys(window.sources, "a file of the terrain")
    masts = np.full(len(places), np.nan)
    masts[: len(model)] = np.nan if model.masts is None else model.masts
    if options.mast_m is None and (unstated := np.isnan(masts).sum()):
        context.warnings.append(
            f"{unstated:,} antennas are taken to be {USUAL_MAST:g} m above the ground: give a "
            f"column mast, or --mast-m{'. An altitude is no mast' * (model.positions.shape[1] > 2)}"
        )
    masts[np.isnan(masts)] = USUAL_MAST if options.mast_m is None else options.mast_m
    step_km = float(np.clip(window.cell_m, *STEPS_M)) / 1e3
    ground = Ground(_filled(window.heights, context), step_km, model.radio.gigahertz)
    sites = np.column_stack([window.cells, masts.clip(min=LOWEST_MAST)])
    return Terrain(ground, sites, earth_centred(places), window.files, window.grid)


def _filled(heights: Floats, context: Context) -> Floats:
    from scipy.ndimage import distance_transform_edt

    if (voids := np.isnan(heights)).all():
        raise InputError("the terrain has no heights under the site, but only voids")
    if not voids.any():
        return heights
    if count := voids[2:-2, 2:-2].sum():  # the margin may well lie past the last tile
        context.warnings.append(
            f"{count:,} of the terrain's {voids.size:,} cells were voids, or on no tile, and take "
            "the height of the nearest cell"
        )
    return heights[
        tuple(distance_transform_edt(voids, return_distances=False, return_indices=True))
    ]


def _off_the_tiles(model: Model, places: Floats, outside: np.ndarray) -> InputError:
    corners = {
        (math.floor((east + 180) % 360) - 180, math.floor(north))
        for east, north in places[outside].tolist()
    }
    tiles = [
        f"{'NS'[north < 0]}{abs(north):02}{'EW'[east < 0]}{abs(east):03}"
        for east, north in sorted(corners)
    ]
    names = [model.ids[node] for node in np.flatnonzero(outside[: len(model)])]
    subject = (
        f"{len(names):,} nodes ({listed_ids(names)})" if names else "some of the survey's places"
    )
    return InputError(
        f"the terrain does not lie under {subject}. They need the tiles {', '.join(tiles[:30])}"
        f"{', ...' * (len(tiles) > 30)}. Such tiles are published as Copernicus DEM GLO-30, in the "
        "Registry of Open Data on AWS, and as SRTM, by NASA Earthdata"
    )
