"""How to read a network file, checked once."""

import dataclasses
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from gpu_em.errors import InputError
from gpu_em.readers.formats import NAMES
from gpu_em.readers.where import Condition
from gpu_em.runtime.solve_options import is_number
from gpu_em.runtime.suggestions import unknown

ROLES = (
    *("id", "x", "y", "z", "latitude", "longitude", "altitude", "threshold", "max_power"),
    *("source", "target", "cost", "gain", "rssi", "loss", "tx_power"),
    *("role", "min_power", "fixed_power", "antenna_gain_dbi", "wkt", "both_ways"),
    *("mast", "snr", "can_be_gateway", "power_weight"),
)
_SHORT_ROLES = {"lat": "latitude", "lon": "longitude", "lng": "longitude", "alt": "altitude"}
_RANGES = {
    "alpha": (1e-3, 100),
    "max_power": (0, 1e300),
    "sensitivity_dbm": (-500, 500),
    "measured_at_dbm": (-500, 500),
    "fade_margin_db": (-500, 500),
    "mast_m": (0, 40_000),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`gpu_em.read` describes each setting."""

    format: str | None = None
    columns: Any = None  # once checked: role → the column's name, or its number from 1
    sheet: str | None = None
    encoding: str | None = None
    alpha: float | None = None  # once checked: 2, unless a survey is to decide it
    radio: Any = None
    max_power: float | None = None
    sensitivity_dbm: float | None = None
    measured_at_dbm: float | None = None
    fade_margin_db: float | None = None
    skip_incomplete: bool = False
    crs: str | None = None
    gateway: Any = None  # once checked: a tuple of ids
    where: Any = None  # once checked: a tuple of conditions, as text
    nodes: Any = None  # once checked: an absolute path, as text
    survey: Any = None  # the same
    unheard: str | None = None
    terrain: Any = None  # once checked: a tuple of those
    mast_m: float | None = None

    def __post_init__(self) -> None:
        if self.format is not None and self.format not in NAMES:
            raise InputError(unknown("format", self.format, NAMES))
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            if value is None:
                continue
            if not is_number(value) or not least <= value <= most:
                found = f"the text {value!r}" if isinstance(value, str) else repr(value)
                kind = "" if is_number(value) else "a number "
                raise InputError(f"{name} must be {kind}from {least:g} to {most:g}, not {found}")
            object.__setattr__(self, name, float(value))
        for name in ("sheet", "encoding"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}")
        radio = self.radio
        if not (isinstance(radio, str | os.PathLike | None) or dataclasses.is_dataclass(radio)):
            raise InputError(f"radio must be the name or the path of a profile, not {radio!r}")
        if not isinstance(self.skip_incomplete, bool):
            raise InputError(f"skip_incomplete must be true or false, not {self.skip_incomplete!r}")
        if self.crs is not None:
            named = re.fullmatch(
                r"plane|(?:epsg:)?(\d{4,6})", str(self.crs).strip().lower(), re.ASCII
            )
            if not named:
                raise InputError(
                    f"crs must be plane, or a code such as EPSG:4326, not {self.crs!r}"
                )
            object.__setattr__(self, "crs", f"EPSG:{named[1]}" if named[1] else "plane")
        if self.gateway is not None:
            ids = self.gateway if isinstance(self.gateway, list | tuple) else [self.gateway]
            if not all(isinstance(each, str) or type(each) is int for each in ids):
                raise InputError(f"gateway must be an id or a list of ids, not {self.gateway!r}")
            object.__setattr__(self, "gateway", tuple(map(str, ids)))
        if self.where is not None:
            given = self.where if isinstance(self.where, list | tuple) else [self.where]
            object.__setattr__(self, "where", tuple(Condition.parse(each).typed for each in given))
        for name in ("nodes", "survey"):
            if (path := getattr(self, name)) is not None:
                object.__setattr__(self, name, _absolute(name, path))
        if self.terrain is not None:
            paths = self.terrain if isinstance(self.terrain, list | tuple) else [self.terrain]
            object.__setattr__(self, "terrain", tuple(_absolute("terrain", each) for each in paths))
        if self.unheard not in (None, "blocked", "unknown"):
            raise InputError(f"unheard must be blocked or unknown, not {self.unheard!r}")
        if self.alpha is None and not (self.survey or self.nodes):
            object.__setattr__(self, "alpha", 2.0)
        if self.columns is not None:
            object.__setattr__(self, "columns", _columns(self.columns))


def _absolute(name: str, path: Any) -> str:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{name} must be the path of a file, not {path!r}")
    return str(Path(path).absolute())


def _columns(given: Any) -> dict[str, str]:
    """From "id,x,y", or "x=east,y=north", or a mapping. A "-" in a list skips a column."""
    if isinstance(given, Mapping):
        pairs = [(str(role), str(column)) for role, column in given.items()]
    else:
        parts = given if isinstance(given, list | tuple) else str(given).split(",")
        split = (str(part).partition("=") for part in parts)
        pairs = [(role, column or str(at)) for at, (role, _, column) in enumerate(split, 1)]
    columns: dict[str, str] = {}
    for role, column in pairs:
        role = role.strip().lower()
        role = _SHORT_ROLES.get(role, role)
        if role in ("-", ""):
            continue
        if role not in ROLES:
            raise InputError("columns: " + unknown("role", role, ROLES))
        if role in columns:
            raise InputError(f"columns: {role} is given twice")
        columns[role] = column.strip()
    return columns
