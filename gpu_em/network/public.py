"""`Network`: the few names of a model that users may rely on."""

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from gpu_em.errors import InputError
from gpu_em.network import building
from gpu_em.network.model import Model
from gpu_em.network.radio import Radio
from gpu_em.runtime.arrays import Floats


class Network:
    """A problem to solve. Build one with `gpu_em.read` or a `from_...` method."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @classmethod
    def from_positions(
        cls,
        positions: ArrayLike,
        *,
        ids: Iterable[Any] | None = None,
        alpha: float = 2.0,
        thresholds: ArrayLike | None = None,
        max_power: ArrayLike | None = None,
        radio: Radio | None = None,
        geographic: bool = False,
    ) -> "Network":
        """Arcs need threshold(j) · distance^alpha, which a radio turns into mW.

        `positions` is (nodes, 2 or 3): x, y and z, or if `geographic`, longitude and latitude in
        degrees and altitude in metres.
        """
        return cls(
            building.from_positions(
                positions,
                ids=ids,
                alpha=alpha,
                thresholds=thresholds,
                max_power=max_power,
                radio=radio,
                geographic=geographic,
            )
        )

    @classmethod
    def from_costs(
        cls,
        costs: ArrayLike,
        *,
        ids: Iterable[Any] | None = None,
        max_power: ArrayLike | None = None,
        radio: Radio | None = None,
    ) -> "Network":
        """Arc i→j needs `costs[i][j]`. Infinity means no link, and the diagonal is ignored."""
        return cls(building.from_costs(costs, ids=ids, max_power=max_power, radio=radio))

    @classmethod
    def from_networkx(
        cls,
        graph: Any,
        *,
        weight: str | None = None,
        alpha: float = 2.0,
        max_power: float | None = None,
        radio: Radio | None = None,
    ) -> "Network":
        """Edges need their `weight` attribute, by default "cost" or else "weight".

        An undirected edge works both ways. If no edge has a cost, the nodes' positions ("pos", or
        "x", "y" and perhaps "z") and "threshold" are used instead.
        """
        return cls(
            building.from_networkx(
                graph, weight=weight, alpha=alpha, max_power=max_power, radio=radio
            )
        )

    @property
    def ids(self) -> tuple[str, ...]:
        return self._model.ids

    @property
    def positions(self) -> Floats | None:
        return self._model.positions

    @property
    def geographic(self) -> bool:
        return self._model.geographic

    @property
    def unit(self) -> str:
        return self._model.unit

    @property
    def radio(self) -> Radio | None:
        return self._model.radio

    @property
    def hash(self) -> str:
        return self._model.hash

    @property
    def description(self) -> str:
        return self._model.description

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._model.warnings

    def __len__(self) -> int:
        return len(self._model)

    def __repr__(self) -> str:
        return f"<Network of {len(self):,} nodes, in {self.unit}>"


def model_of(network: Network) -> Model:
    """The one way in, for the functions to which users hand a network."""
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, from gpu_em.read, not {type(network).__name__}")
    return network._model
