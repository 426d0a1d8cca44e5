"""Choosing the backend for a site's scenarios."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

from cpu_fallback.fading.steps import first_states
from cpu_fallback.fading.tables import Words
from gpu_em.cuda.choice import TOO_SMALL, choose_backends
from gpu_em.fading.sampling import Sampler
from gpu_em.fading.site import FadingSite
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.workers import Workers

USUAL_MARGIN = 10.0  # dB over its cheapest link, at which a node has a usual number of links
SHORTFALL = 2.0  # σ
TIMED_WORDS, TIMED_NODE_WORDS = 64, 400_000  # at most, so that the CPU's step is soon done


def sampler_for(site: FadingSite, run: Run, workers: Workers, words: float) -> Sampler:
    """Return a sampler on the quicker backend, for steps of about so many words."""
    nodes = len(site.model)
    timed = Words(0, 0, max(min(TIMED_WORDS, TIMED_NODE_WORDS // nodes), workers.count))

    @contextlib.contextmanager
    def step_on(backend: Any) -> Iterator[Callable[[], object]]:
        powers = site.relative(site.nearest_db).clip(max=USUAL_MARGIN) + USUAL_MARGIN
        with contextlib.closing(Sampler(site, [backend], run)) as sampler:
            graph = sampler.links(powers, SHORTFALL).graph
            with contextlib.closing(
                sampler.engine.batch(graph, first_states(powers[None]))
            ) as batch:
                yield lambda: batch.sample(timed)

    against = TOO_SMALL if words * nodes < run.tuning.fading_worth_a_gpu else None
    return Sampler(site, choose_backends(run, workers, against, step_on), run)
