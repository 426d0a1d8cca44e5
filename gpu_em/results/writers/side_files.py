"""The paths by which a result names its list of nodes, its survey and its terrain.

They are relative to the result's folder, so that the folder can be moved or sent away, and says
nothing of where it was made. Earlier releases recorded absolute paths.
"""

import os
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

SIDE_FILES = ("nodes", "survey", "terrain")  # the options of `read`; terrain is a list


def folder_of(result: Path) -> Path:
    """Return the folder that holds the result itself, if its path is only a link to it."""
    return Path(os.path.realpath(result)).parent if result.is_symlink() else result.parent


def relative_paths(reading: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Return those of the reading options that name files, as a result in this folder has them."""
    recorded: dict[str, Any] = {}
    for name in filter(reading.get, SIDE_FILES):
        if isinstance(reading[name], str):
            recorded[name] = _relative(reading[name], folder)
        else:
            recorded[name] = [_relative(path, folder) for path in reading[name]]
    return recorded


def _relative(path: str, folder: Path) -> str:
    """Keep the user's own way to the file, unless ".." would lead out of a linked folder."""
    real = os.path.realpath(path)
    try:
        way = os.path.relpath(path, folder)
        if os.path.realpath(folder / way) != real:
            way = os.path.relpath(real, os.path.realpath(folder))
    except ValueError:  # on Windows there is no way from one drive to another
        way = path
    return Path(way).as_posix()


def places_to_look(recorded: str, result: Path, network: Path) -> list[Path]:
    """Return where a recorded file may be now, beginning with where the result says that it is.

    After that come ever shorter ends of its path, beside the result and beside the network.
    """
    folder = folder_of(result)
    written = PureWindowsPath(recorded)  # which splits the paths of any system
    parts = [part for part in written.parts if part not in (written.anchor, "..")]
    ends = [Path(*parts[first:]) for first in range(len(parts))]
    return [folder / recorded, *(base / end for end in ends for base in (folder, network.parent))]
