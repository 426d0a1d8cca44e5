"""The EM loop, batched over restarts, and the waves that make it fit in memory."""

import contextlib
import math

import numpy as np

from gpu_em.em.protocols import Backend, Population, Search
from gpu_em.em.restart import Restart, keys_of
from gpu_em.errors import BackendError, InputError
from gpu_em.runtime.machine import free_memory
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options

MEMORY_SHARE = 0.7  # of the free memory, leaving room for the rest of the solve and for others


def evolve(
    wave: list[Restart],
    population: Population,
    search: Search,
    run: Run,
    limits: Options,
    until: float,
) -> None:
    """Iterate until each restart has stopped, or until the clock shows `until`.

    While one group is searched on the CPU, the backend is free to move the others.
    """
    moving = run.options.forces != "off"
    groups = dict(enumerate(population.groups))
    moved = set(groups)
    while groups and not run.stopped():
        group = next(iter(groups))
        slots = groups.pop(group)
        restarts = [wave[slot] for slot in slots]
        choices = population.collect(group) if moving or group in moved else None
        moved.discard(group)
        found = search.evaluate([each.number for each in restarts], keys_of(restarts), choices)
        now = run.clock.seconds()
        for restart, powers in zip(restarts, found.best, strict=True):
            if restart.record(math.fsum(powers.tolist()), now):
                run.offer(powers, restart.number)
        going = np.flatnonzero([not restart.stopped_by(limits) for restart in restarts])
        if not len(going) or now >= until or run.stopped():
            continue
        groups[group] = slots[going]
        if moving:
            patches = None if found.patches is None else found.patches[going]
            keys = keys_of(restarts)[going]
            population.step(
                group, slots[going], keys, found.choices[going], found.objectives[going], patches
            )


def run_restarts(
    restarts: list[Restart],
    search: Search,
    backends: list[Backend],
    run: Run,
    limits: Options,
    share: float = 1.0,
) -> None:
    """Run the restarts for `share` of the time left. If a backend fails, the next takes over."""
    end = run.clock.seconds() + share * run.remaining()
    waiting, (backend, *spares) = list(restarts), backends
    size = _wave_size(backend, search)
    while waiting and not run.stopped():
        run.backend = backend.name
        waves = -(-len(waiting) // max(size, 1))
        wave = waiting[: -(-len(waiting) // waves)]
        now = run.clock.seconds()
        until = now + (end - now) * len(wave) / len(waiting)
        try:
            if size < 1:
                raise MemoryError
            with contextlib.closing(backend.allocate(search.shape, keys_of(wave))) as population:
                evolve(wave, population, search, run, limits, until)
        except (MemoryError, BackendError) as error:
            if isinstance(error, MemoryError) and len(wave) > 1 and size > 1:
                size = len(wave) // 2
            elif spares:
                cause = str(error) or "one restart does not fit in its memory"
                run.notes.append(f"the {backend.name} backend failed ({cause}); the CPU took over")
                backend = spares.pop(0)
                size = _wave_size(backend, search)
            else:
                raise InputError(too_large(search.shape.points, search.shape.coordinates)) from None
            waiting = [restart for restart in waiting if not restart.stopped_by(limits)]
            continue
        for restart in wave:
            search.release(restart.number)
        waiting = waiting[len(wave) :]


def too_large(points: int, coordinates: int) -> str:
    return (
        f"one restart of {points} points and {coordinates:,} coordinates does not fit in the "
        f"{free_memory() / 1e9:.1f} GB of free memory. Use a smaller population, or method em, "
        "whose points grow with the nodes and not with the arcs"
    )


def _wave_size(backend: Backend, search: Search) -> int:
    budget = int(MEMORY_SHARE * free_memory())
    return backend.capacity(search.shape, budget, search.bytes_per_restart)
