"""The methods: how the baseline, EM and the prover are put together."""

import contextlib
import dataclasses
import functools
import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

import numpy as np
from threadpoolctl import threadpool_limits

from gpu_em.arrays import Floats
from gpu_em.backends import choose_backends, require_cuda
from gpu_em.em.arc_search import ArcSearch
from gpu_em.em.loop import run_restarts
from gpu_em.em.protocols import Search
from gpu_em.em.restart import Restart
from gpu_em.em.rung_search import RungSearch, rung_shape
from gpu_em.em.workers import Workers
from gpu_em.exact.certificate import cut_certificate, tree_certificate
from gpu_em.network.candidates import candidate_ladders, complete_ladders
from gpu_em.network.exits import ExitFinder
from gpu_em.network.model import Network
from gpu_em.network.spanning import skeleton, tree_bound
from gpu_em.run import Run
from gpu_em.search.clusters import choose_bridges

if TYPE_CHECKING:
    from gpu_em.exact.prover import Prover
    from gpu_em.exact.relaxation import Duals

LP_NODES, LP_ARCS = 6_000, 25_000_000  # the LP holds every arc, and a byte per node and cut
SEEDS = 9  # the best solution, and eight roundings of the LP


class Job:
    """One solve. `work` does it, and leaves its answers with the `Run`."""

    def __init__(self, network: Network, run: Run, initial: Floats | None) -> None:
        self.network, self.run, self.options, self._initial = network, run, run.options, initial
        self.mst_total = math.inf
        self.restarts: list[Restart] = []
        self.certify: Callable[[], dict[str, Any]] | None = None
        self._certified = -math.inf
        self._workers = Workers(self.options.threads or 1)

    def work(self) -> None:
        if self.options.backend == "cuda":
            require_cuda(self.options.devices)
        if self.options.method == "paper":
            ArcSearch.check_size(self.network, self.options.population or 0)
        # Our own threads keep the cores busy, and BLAS sums in another order on several.
        with threadpool_limits(1, "blas"), contextlib.closing(self._workers):
            if len(self.network) == 1:
                self._lone_node()
                return
            self._baseline()
            if self.options.method != "mst" and not self.run.stopped():
                getattr(self, f"_{self.options.method}")()
        self._halt_at_limit()

    def _lone_node(self) -> None:
        """It needs no power, but a radio has no setting below its lowest."""
        radio = self.network.radio
        lowest = radio.powers[0] if radio and radio.levels and self.network._caps[0] >= 0 else 0.0
        self.mst_total = float(lowest)
        self.run.offer(np.array([self.mst_total]))
        self._claim(0.0, functools.partial(tree_certificate, self.network, 0.0))
        self.run.raise_bound(self.mst_total)

    def _baseline(self) -> None:
        self._finder = ExitFinder(self.network)
        self._base = skeleton(self.network, self._finder)
        self.mst_total = math.fsum(self._base.powers)
        self._start = self._base.powers
        if self._initial is not None and math.fsum(self._initial) < self.mst_total:
            self._start = np.zeros(len(self.network))  # lowered onto rungs
            for tails, heads in self.network._arcs(self._initial):
                np.maximum.at(self._start, tails, self.network._cost(tails, heads))
        if self.options.method != "paper" or self._initial is not None:
            self.run.offer(self._start)

    def _paper(self) -> None:
        self.run.fallback = self._start
        points = self.options.population or 0
        self._evolve(ArcSearch(self.network, points, self._workers, self.run.stop))

    def _em(self) -> None:
        self._evolve(self._rung_search())

    def _exact(self) -> None:
        self._cheap_bound()
        if self._lp_fits():
            self._prove(None)
        else:
            self.run.notes.append("the network is too large for the LP, so EM took its place")
            self._em()

    def _auto(self) -> None:
        self._cheap_bound()
        if self.run.stopped():
            return
        search = self._rung_search()
        if not self._lp_fits():
            self._evolve(search)
        elif self._workers.count == 1 or self.options.iterations or self.options.stall:
            self._take_turns(search)
        else:
            self._side_by_side(search)

    def _side_by_side(self, search: RungSearch) -> None:
        """The prover has one thread, and EM the rest."""

        def prove() -> None:
            try:
                self._prove(search)
            except BaseException:
                self.run.halt("error")
                raise
            self._workers.count += 1

        self._workers.count -= 1
        with ThreadPoolExecutor(1, thread_name_prefix="gpu-em") as pool:
            proving = pool.submit(prove)
            try:
                self._evolve(search)
            finally:
                self.run.halt("error")  # EM has no limit here, so it ends only by a stop or a fault
            proving.result()

    def _take_turns(self, search: RungSearch) -> None:
        """The same steps one after another: for one thread, and for repeatable runs."""
        run, options = self.run, self.options
        self._evolve(search, dataclasses.replace(options, iterations=1))
        prover, half = self._prover(), run.remaining() / 2
        if prover is None:
            return
        prover.relax(lambda: run.stopped() or (run.remaining() < half < math.inf))
        search.reseed(*prover.seeds(SEEDS))
        if options.iterations or options.stall:
            self._evolve(search)
            return
        self._evolve(search, dataclasses.replace(options, stall=2), share=0.6)
        prover.relax(run.stopped)
        prover.finish(search.solutions)

    def _prove(self, search: RungSearch | None) -> None:
        if prover := self._prover():
            prover.relax(self.run.stopped)
            ladders, seeds = prover.seeds(SEEDS)
            if search:
                search.reseed(ladders, seeds)
            prover.finish(lambda: [*seeds, *(search.solutions() if search else ())])

    def _prover(self) -> "Prover | None":
        from gpu_em.exact.prover import Prover

        def found(duals: "Duals") -> None:
            parts = duals.bound, duals.inside, duals.values
            self._claim(duals.bound, functools.partial(cut_certificate, self.network, *parts))

        ladders = complete_ladders(self.network, self.run.stopped)
        return Prover(ladders, self.run, found) if ladders else None

    def _lp_fits(self) -> bool:
        return len(self.network) <= LP_NODES and self.network._needs.arc_count <= LP_ARCS

    def _cheap_bound(self) -> None:
        bound = tree_bound(self.network, self._finder)
        self._claim(bound, functools.partial(tree_certificate, self.network, bound))

    def _claim(self, bound: float, certify: Callable[[], dict[str, Any]]) -> None:
        if bound >= self._certified:
            self._certified, self.certify = bound, certify
            self.run.raise_bound(bound)

    def _rung_search(self) -> RungSearch:
        initial = None if self._start is self._base.powers else self._start
        ladders = candidate_ladders(self.network, self._finder, self._base, initial)
        regional = self.options.forces == "regional"
        shape = rung_shape(len(self.network), self.options.population or 0, regional)
        self.run.stage, seed = "searching", self.options.seed or 0
        bridged = choose_bridges(ladders, self._base, seed, self._workers.map, self.run.stop)
        self.run.offer(bridged)
        starts = [bridged] if initial is None else sorted([initial, bridged], key=math.fsum)
        return RungSearch(ladders, starts, shape, self._workers, self.run.stop)

    def _evolve(self, search: Search, limits: Any = None, share: float = 1.0) -> None:
        options, limits = self.options, limits or self.options
        if not self.restarts:
            count = options.restarts or 1
            self.restarts = [Restart.begin(options.seed or 0, number) for number in range(count)]
            self._backends, self.run.backend_reason = choose_backends(
                options, search.shape, self._workers
            )
        self.run.stage = "searching"
        going = [restart for restart in self.restarts if not restart.stopped_by(limits)]
        run_restarts(going, search, self._backends, self.run, limits, share)

    def _halt_at_limit(self) -> None:
        if self.restarts:
            reasons = {
                restart.stopped_by(self.options) or "time_limit" for restart in self.restarts
            }
            self.run.halt(next(r for r in ("time_limit", "iterations", "stall") if r in reasons))
