"""Working out many scenarios of one plan, on the first backend that works."""

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from cpu_fallback.fading.steps import first_states
from cpu_fallback.fading.tables import LANES, Words
from gpu_em.em.loop import MEMORY_SHARE, hand_over
from gpu_em.errors import BackendError
from gpu_em.fading.links import SHORTFALLS, LinkLister, Links
from gpu_em.fading.protocols import FadingBackend, FadingEngine, ListedGraph
from gpu_em.fading.site import FadingSite
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.deadline import Deadline, paced_chunks
from gpu_em.runtime.machine import free_memory
from gpu_em.runtime.run_state import Run

Outcome = TypeVar("Outcome")


class Losses(NamedTuple):
    """How many times nodes were cut off."""

    by_node: Ints
    by_scenario: Ints

    @property
    def chances(self) -> Floats:
        return self.by_node / len(self.by_scenario)

    @property
    def mean(self) -> float:
        return float(self.by_node.sum() / len(self.by_scenario))

    @property
    def relative_error(self) -> float:
        """The standard error of the mean, as a share of it."""
        return float(self.by_scenario.std() / math.sqrt(len(self.by_scenario)) / (self.mean or 1))


class Sampler:
    """One site on a list of backends, of which the first does the work.

    Links belong to the backend that listed them. So work that lists and uses them goes into one
    call of `attempt`, which begins it again on the next backend if that one fails.
    """

    def __init__(self, site: FadingSite, backends: list[Any], run: Run) -> None:
        self.site = site
        self.backends = backends
        self.run = run
        self._lister = LinkLister(site, run)
        self._engine: FadingEngine | None = None
        self._host_bytes = int(MEMORY_SHARE * free_memory())

    @property
    def backend(self) -> FadingBackend:
        return self.backends[0]

    @property
    def engine(self) -> FadingEngine:
        if self._engine is None:
            self._engine = self.backend.fading(self.site.tables)
        return self._engine

    def attempt(self, work: Callable[[], Outcome]) -> Outcome:
        """Return what the work does. A backend that fails, or runs out of memory, is dropped."""
        while True:
            try:
                self.run.backend = self.backend.name
                return work()
            except (MemoryError, BackendError) as error:
                if len(self.backends) == 1:
                    raise
                self.close()
                hand_over(self.backends, self.run, str(error) or "it ran out of memory")

    def close(self) -> None:
        if self._engine is not None:
            self._engine.close()
        self._engine = None

    def links(
        self, powers: Floats, most: float = SHORTFALLS[0], budget: int | None = None
    ) -> Links:
        return self._lister.links(self.engine, powers, most, budget)

    def most_words(self, graph: ListedGraph, points: int = 1) -> int:
        """Return how many words fit in memory at a time. Raises MemoryError if not one does."""
        words = self.engine.most_words(graph.arcs, points, self._host_bytes)
        if words < 1:
            raise MemoryError
        return words

    def losses(
        self,
        graph: ListedGraph,
        powers: Floats,
        seed: int,
        words: int,
        deadline: Deadline | None = None,
        roles: Ints | None = None,
    ) -> Losses:
        """Return the losses in so many words of scenarios, or in fewer if the deadline comes.

        Other `roles` than the site's may make more or fewer relays gateways.
        """
        by_node = np.zeros(len(powers), np.int64)
        by_scenario = []
        states = first_states(powers[None])
        with (
            self.run.array_work(),
            contextlib.closing(self.engine.batch(graph, states, roles=roles)) as batch,
        ):
            for chunk in self._chunks(graph, seed, words, deadline):
                lost, counts = batch.sample(chunk)
                by_node += lost[0]
                by_scenario.append(counts[0])
        return Losses(by_node, np.concatenate(by_scenario))

    def credit(
        self,
        graph: ListedGraph,
        state: Floats,
        seed: int,
        words: int,
        softness: float,
        deadline: Deadline | None = None,
    ) -> Floats:
        """Return by how much one more dB at each node lowers the loss, at the state's prices."""
        total = np.zeros(state.shape[1])
        done = 0
        with (
            self.run.array_work(),
            contextlib.closing(self.engine.batch(graph, state[None])) as batch,
        ):
            for chunk in self._chunks(graph, seed, words, deadline):
                total += batch.credit(chunk, softness)[0] * chunk.number
                done += chunk.number
        return total / done

    def blame(self, graph: ListedGraph, powers: Floats, seed: int, words: int) -> Floats:
        """Return by arc the mean number of nodes that are cut off, and that it alone would save."""
        total = np.zeros(graph.arcs)
        states = first_states(powers[None])
        with self.run.array_work(), contextlib.closing(self.engine.batch(graph, states)) as batch:
            for chunk in self._chunks(graph, seed, words, None):
                total += batch.blame(chunk)
        return total / (LANES * words)

    def _chunks(
        self, graph: ListedGraph, seed: int, words: int, deadline: Deadline | None
    ) -> Iterator[Words]:
        """Yield the words in chunks, whose sizes change no sum."""
        deadline = deadline or Deadline(self.run.clock, math.inf)
        together = self.engine.words_together(1)
        for first, count in paced_chunks(words, together, self.most_words(graph), deadline):
            yield Words(seed, first, count)
