"""What every reader is given, and the two ways in which readers turn their findings into costs."""

import dataclasses
import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from gpu_em.errors import InputError
from gpu_em.network import building
from gpu_em.network.model import Model
from gpu_em.network.radio import DEFAULT_SENSITIVITY_DBM, MOST_DECIBELS, Radio, milliwatts
from gpu_em.network.validation import node_ids
from gpu_em.readers.checks.columns import UnusedColumn, unused_columns
from gpu_em.readers.checks.markers import markers_in
from gpu_em.readers.gis.coordinate_systems import DEGREES, look_like_degrees, on_the_globe
from gpu_em.readers.read_options import ReadOptions
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.where import Condition, Selection
from gpu_em.runtime.arrays import Floats, Ints

LISTED = 50  # ids in a warning


@dataclass
class Context:
    options: ReadOptions
    radio: Radio | None
    warnings: list[str] = field(default_factory=list)
    used_decibels: bool = False
    used_sheet: bool = False  # whether the file has parts for `sheet` to choose among
    used_encoding: bool = False  # whether it has text for `encoding` to decode
    path: Path | None = None
    declared_crs: str | None = None  # what the file, or its format, says that x and y are
    settled_crs: bool = False
    metres: list[float | None] = field(default_factory=list)  # in each axis's unit, if it is stated
    site: dict[str, Any] = field(default_factory=dict)  # the fields of a `Site`, by node
    selection: Selection = field(default_factory=lambda: Selection([]))
    unselected: set[str] = field(default_factory=set)  # nodes that are read, and then filtered out
    unused_columns: list[UnusedColumn] = field(default_factory=list)  # for the site checks
    sources: dict[Path, str] = field(default_factory=dict)  # files that are found while reading

    as_released: bool = False  # whether to leave out the rules that releases did not have
    reverses_blocked: bool = False  # as releases had them in a survey that lists each pair once
    lists_pairs_once: bool = False  # whether its survey was found to, where that matters
    # The senders and receivers of the rows that name a link, but have no reading.
    unread_links: list[tuple[str, str]] = field(default_factory=list)
    all_tried: bool = False  # whether its links come from a trace in which every pair was tried

    def __post_init__(self) -> None:
        if not (self.selection.waiting or self.selection.notes):
            self.selection.waiting += map(Condition.parse, self.options.where or ())

    @classmethod
    def of(cls, options: ReadOptions) -> "Context":
        if options.radio is None:
            return cls(options, None)
        from gpu_em.readers.radio_profile import load_radio

        given = {
            "sensitivity_dbm": options.sensitivity_dbm,
            "fade_margin_db": options.fade_margin_db,
        }
        changes: Any = {name: value for name, value in given.items() if value is not None}
        return cls(options, dataclasses.replace(load_radio(options.radio), **changes))

    def files_read(self) -> dict[Path, str]:
        """Return every file that went into the network, with what it is in words."""
        named = {
            "the list of nodes": self.options.nodes,
            "the survey": self.options.survey,
            "the network's file": self.path,
        }
        if isinstance(self.options.radio, str | os.PathLike):
            from gpu_em.readers.radio_profile import profile_path

            named["the radio profile"] = profile_path(self.options.radio)
        files = self.sources | {Path(path): what for what, path in named.items() if path}
        return {path.absolute(): what for path, what in files.items()}

    def note_unused(
        self, table: Table, header: list[str], used: Iterable[int], links: bool
    ) -> None:
        """Keep for the site checks the columns that may bear on the plan, unless they filter it."""
        filtering = [Condition.parse(each).place_in(header) for each in self.options.where or ()]
        self.unused_columns += unused_columns(table, header, {*used, *filtering}, links)

    def select_nodes(self, ids: list[str], table: Table, header: list[str]) -> None:
        """For attributes of nodes that stand apart from their links."""
        if (kept := self.selection.rows(table, header)) is not None:
            self.unselected |= set(ids) - {ids[row] for row in kept}
            table = table.only(kept)
        self.note_unused(table, header, (), links=False)

    def from_positions(
        self, positions: Floats, ids: Any, about: str, caps: Any = np.inf, **more: Any
    ) -> Model:
        limit = np.inf if self.options.max_power is None else self.options.max_power
        if not more.get("geographic") and np.ndim(positions) == 2 and positions.shape[1] in (2, 3):
            system, self.settled_crs = self.options.crs or self.declared_crs, True
            if system and system != "plane":
                positions, more["geographic"] = on_the_globe(positions, system, self.metres), True
                about += f"; in {system:.40}"
            elif not system and look_like_degrees(positions):
                if self.radio:
                    raise InputError(f"{DEGREES}. A radio needs true metres")
                self.warnings.append(DEGREES)
        model = building.from_positions(
            positions,
            ids=ids,
            alpha=self.options.alpha or 2.0,
            max_power=np.minimum(caps, limit),
            radio=self.radio,
            **more,
        )
        return dataclasses.replace(model, description=about)

    def from_matrix(self, costs: Floats, ids: Any, about: str, kind: str | None = None) -> Model:
        """`kind` is "db", "gain", "rssi" or "loss" if the file says so."""
        chosen = {"gain", "rssi", "loss", "cost"} & set(self.options.columns or ())
        square = costs.ndim == 2 and costs.shape[0] == costs.shape[1]
        if square and min(chosen, default=kind) != "cost":
            costs = self._without_markers(costs, min(chosen, default=kind))
        readings = costs[np.isfinite(costs) & ~np.eye(len(costs), dtype=bool)] if square else costs
        negative = square and readings.any() and readings.max() <= 0
        kind = min(chosen, default=kind)
        if kind is None and negative:
            self.warnings.append("its entries are negative, so they were read as RSSI in dBm")
        elif kind in (None, "cost") or not square:
            limit = self.options.max_power
            model = building.from_costs(costs, ids=ids, max_power=limit, radio=self.radio)
            return dataclasses.replace(model, description=about)
        if abs(readings).max(initial=0) > MOST_DECIBELS or (
            readings.any() and not negative and readings.min() < 0
        ):
            raise InputError(f"its dB must be of one sign, and within {MOST_DECIBELS:g}")
        if not negative and kind in ("gain", "rssi"):
            self.warnings.append(f"its {kind} is positive, so it was read as a loss")
        if not readings.all():
            self.warnings.append("an entry of 0 dB is taken for no reading")
        tails, heads = np.nonzero(np.isfinite(costs) & (costs != 0))
        sent = (self.options.measured_at_dbm or 0.0) * (negative and kind != "loss")
        needs = self.needs_from_gains(-abs(costs[tails, heads]) - sent)
        return self.from_links(node_ids(ids, len(costs)), (tails, heads), needs, f"{about}, in dB")

    def from_array(self, array: Floats, about: str) -> Model:
        """Two or three columns are positions, and a square is a matrix."""
        wanted, shape = self.options.format, array.shape
        narrow = len(shape) == 2 and shape[0] != shape[1] and shape[1] in (2, 3)
        if wanted != "matrix" and len(shape) == 2 and shape[0] in (2, 3) and shape[1] > 3:
            self.warnings.append(f"its {shape[0]} rows are taken for the axes")
            array, narrow = array.T, True
        if wanted == "positions" or (narrow and wanted != "matrix"):
            return self.from_positions(array.astype(float), None, f"{about}; positions")
        if (
            shape in ((2, 2), (3, 3))
            and not wanted
            and np.any(np.nan_to_num(array.diagonal(), posinf=0))
        ):
            self.warnings.append("taken for a cost matrix; for positions use --format positions")
        return self.from_matrix(array.astype(float), None, f"{about}; matrix")

    def leave_out(self, names: list[str], first: str) -> None:
        """Nodes with no position are an error, led by `first`, unless that is allowed."""
        count = f"{len(names):,} node{'s have' if len(names) > 1 else ' has'} no position"
        if not self.options.skip_incomplete:
            raise InputError(f"{first}. In all, {count}; --skip-incomplete leaves them out")
        listed = ", ".join(map(repr, names[:LISTED])) + (", ..." if len(names) > LISTED else "")
        self.warnings.append(f"{count}, and so no power: {listed}")

    def from_links(
        self, ids: tuple[str, ...], ends: tuple[Ints, Ints], needs: Floats, about: str
    ) -> Model:
        unit = "mW" if self.used_decibels else "cost"
        model = building.from_arcs(ids, *ends, needs, self.options.max_power, self.radio, unit)
        margin = self.fade_margin_db if self.used_decibels else 0.0
        return dataclasses.replace(model, description=about, fade_margin_db=margin)

    def needs_from_gains(self, gains: Floats) -> Floats:
        """The milliwatts that links of these gains in dB need."""
        self.used_decibels = True
        return milliwatts(self.sensitivity_dbm + self.fade_margin_db - gains)

    @property
    def sensitivity_dbm(self) -> float:
        given = self.radio.sensitivity_dbm if self.radio else self.options.sensitivity_dbm
        return DEFAULT_SENSITIVITY_DBM if given is None else given

    @property
    def fade_margin_db(self) -> float:
        return self.radio.fade_margin_db if self.radio else self.options.fade_margin_db or 0.0

    def _without_markers(self, matrix: Floats, kind: str | None) -> Floats:
        """Only a matrix of negative readings has them. Its zeros are no reading in any case."""
        entries = np.where((matrix == 0) | np.eye(len(matrix), dtype=bool), np.nan, matrix)
        if kind == "loss" or not np.any(entries < 0):
            return matrix
        for marker, marked in markers_in(entries, self.as_released):
            row, column = np.argwhere(marked)[0] + 1
            self.warnings.append(
                f"{marked.sum():,} entries of {marker:g} were left out, the first in row {row}, "
                f"column {column}: among the other readings it means that there was none"
            )
            matrix = np.where(marked, np.inf, matrix)
        return matrix
