"""`solve`: fills in the defaults, runs a method under supervision, and checks its answer."""

import dataclasses
import math
import secrets
from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any

from gpu_em.arrays import Floats
from gpu_em.errors import InputError, VerificationError
from gpu_em.machine import usable_cores
from gpu_em.network.connectivity import groups_at
from gpu_em.network.model import Network
from gpu_em.options import BackendName, Forces, Method, Options
from gpu_em.result import RestartResult, Result
from gpu_em.run import PROOF_TOLERANCE, Clock, Progress, Run
from gpu_em.verification import initial_powers

DEFAULT_SECONDS = 50.0
DEFAULT_STALL = 40  # iterations of `em` with no gain, when no limit is given
PAPER = {"population": 70, "restarts": 1, "iterations": 20_000, "stall": 5_000}
FINISHING_SECONDS_PER_NODE = 1.5e-5  # kept back from the time limit, to check the answer


def solve(
    network: Network,
    *,
    method: Method = "auto",
    backend: BackendName = "auto",
    devices: Sequence[int] | None = None,
    threads: int | None = None,
    restarts: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    forces: Forces = "regional",
    time_limit: float | None = None,
    iterations: int | None = None,
    stall: int | None = None,
    target: float | None = None,
    gap: float | None = None,
    initial: "Result | str | PathLike[str] | None" = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find powers that connect the network, at the least total that the limits allow.

    The run stops at a proof, or at the first limit met: `time_limit` seconds, `iterations` of
    each restart, `stall` iterations with no gain, a total of `target`, or a proven `gap`. With
    no limit, `paper` stops by the paper's rules and the other methods within a minute.

    The answer is never worse than `initial`, a result or the path of one. `progress` is called
    about ten times a second, in the caller's thread. Ctrl-C returns the best so far, with
    `stopped_by` set to "interrupt".
    """
    given = locals()
    options = Options(**{field.name: given[field.name] for field in dataclasses.fields(Options)})
    if not isinstance(network, Network):
        raise InputError(f"expected a Network, from gpu_em.read, not {type(network).__name__}")
    clock = Clock()
    powers = None if initial is None else initial_powers(network, initial)
    return solve_with(network, options, powers, progress, clock)


def solve_with(
    network: Network,
    options: Options,
    initial: Floats | None = None,
    progress: Callable[[Progress], None] | None = None,
    clock: Clock | None = None,
) -> Result:
    """`solve`, for callers that hold checked options, and perhaps a clock that runs already."""
    clock = clock or Clock()
    from gpu_em.methods import Job
    from gpu_em.supervise import supervise

    options.check_together()
    run = Run(with_defaults(options, len(network)), clock)
    job = Job(network, run, initial)
    supervise(job.work, run, FINISHING_SECONDS_PER_NODE * len(network), progress)
    powers, total = run.best()
    if groups_at(network, powers).any():
        raise VerificationError("the solver's answer is not connected; this is a fault in gpu-em")
    proven = run.bound is not None and run.bound >= total * (1 - PROOF_TOLERANCE)
    powers.setflags(write=False)
    return Result(
        network=network,
        powers=powers,
        total=total,
        stopped_by=run.stopped_by or "finished",
        lower_bound=total if proven else run.bound,
        mst_total=job.mst_total,
        backend=run.backend,
        backend_reason=run.backend_reason,
        seconds=clock.seconds(),
        compile_seconds=clock.compile_seconds,
        restarts=tuple(
            RestartResult(each.total, each.iterations, each.seconds_to_best)
            for each in job.restarts
            if each.total < math.inf
        ),
        history=tuple(step for step in run.history if step[1] >= total),
        warnings=(*network.warnings, *run.notes),
        settings=dataclasses.asdict(run.options),
        _certify=job.certify,
    )


def with_defaults(options: Options, nodes: int) -> Options:
    """No default depends on the threads, so that a seed gives the same answer on any machine."""
    defaults: dict[str, Any] = {"seed": secrets.randbelow(2**31), "threads": usable_cores()}
    counted = options.method in ("auto", "em") and (options.iterations or options.stall)
    if options.method == "paper":
        defaults |= PAPER
        options = dataclasses.replace(options, forces="global")
    else:
        # Small networks converge early and gain from a second try; large ones have no time for it.
        defaults["restarts"] = 2 if nodes <= 300 else 1
        defaults["population"] = 8 if nodes <= 3_000 else 4 if nodes <= 30_000 else 2
        if not (counted or options.time_limit):
            defaults["time_limit"] = DEFAULT_SECONDS
            if options.method == "em" and options.target is None:
                defaults["stall"] = DEFAULT_STALL
    unset = {name: value for name, value in defaults.items() if getattr(options, name) is None}
    return dataclasses.replace(options, **unset)
