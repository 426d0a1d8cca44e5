"""What every reader is given, and the two ways in which readers turn their findings into costs."""

import dataclasses
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gpu_em.network import building
from gpu_em.network.model import Model
from gpu_em.network.radio import DEFAULT_SENSITIVITY_DBM, Radio, milliwatts
from gpu_em.readers.read_options import ReadOptions
from gpu_em.runtime.arrays import Floats, Ints


@dataclass
class Context:
    options: ReadOptions
    radio: Radio | None
    warnings: list[str] = field(default_factory=list)
    used_decibels: bool = False
    site: dict[str, Any] = field(default_factory=dict)  # the fields of a `Site`, by node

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

    def from_positions(
        self, positions: Floats, ids: Any, about: str, caps: Any = np.inf, **more: Any
    ) -> Model:
        limit = np.inf if self.options.max_power is None else self.options.max_power
        model = building.from_positions(
            positions,
            ids=ids,
            alpha=self.options.alpha,
            max_power=np.minimum(caps, limit),
            radio=self.radio,
            **more,
        )
        self._warn_of_strays(model)
        return dataclasses.replace(model, description=about)

    def from_matrix(self, costs: Floats, ids: Any, about: str) -> Model:
        limit = self.options.max_power
        model = building.from_costs(costs, ids=ids, max_power=limit, radio=self.radio)
        return dataclasses.replace(model, description=about)

    def from_links(
        self, ids: tuple[str, ...], ends: tuple[Ints, Ints], needs: Floats, about: str
    ) -> Model:
        unit = "mW" if self.used_decibels else "cost"
        model = building.from_arcs(ids, *ends, needs, self.options.max_power, self.radio, unit)
        return dataclasses.replace(model, description=about)

    def needs_from_gains(self, gains: Floats) -> Floats:
        """The milliwatts that links of these gains in dB need."""
        self.used_decibels = True
        heard, margin = self.options.sensitivity_dbm, self.options.fade_margin_db or 0.0
        if self.radio:
            heard, margin = self.radio.sensitivity_dbm, self.radio.fade_margin_db
        return milliwatts((DEFAULT_SENSITIVITY_DBM if heard is None else heard) + margin - gains)

    def _warn_of_strays(self, model: Model) -> None:
        """A device with no fix reports (0, 0), and the link to it then outweighs all the others."""
        assert model.positions is not None
        flat = model.positions[:, :2]
        away = np.hypot(*flat.T)
        near = away <= 0.03 * np.median(away)
        if not 0 < near.sum() <= max(1, len(flat) // 5) or len(flat) < 3:
            return
        spread = np.hypot(*np.ptp(np.quantile(flat[~near], [0.1, 0.9], axis=0), axis=0))
        if away[~near].min() > (min(spread, 5.0) if model.geographic else 2 * spread):
            names = ", ".join(repr(model.ids[node]) for node in np.flatnonzero(near)[:5])
            self.warnings.append(
                f"node {names} lies near (0, 0), far from the rest: is its position missing?"
            )
