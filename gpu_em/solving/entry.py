"""`solve`: fills in the defaults, runs a method under supervision, and checks its answer."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

from numpy.typing import ArrayLike

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.network.public import Network, model_of
from gpu_em.requirements import requirement_of
from gpu_em.results.result import Result, save_trace
from gpu_em.results.upkeep.old_plan import OldPlan
from gpu_em.results.verification import initial_solution, old_plan
from gpu_em.results.writers.destinations import check_spares, earlier_results
from gpu_em.runtime.clock import LOADING, Clock
from gpu_em.runtime.files import check_writable
from gpu_em.runtime.plug_ins import NO_PLUG_INS, ForceRule, LocalSearch, PlugIns
from gpu_em.runtime.run_state import Progress, Run, Solution
from gpu_em.runtime.solve_options import (
    BackendName,
    Forces,
    LinkKind,
    Method,
    Options,
)
from gpu_em.runtime.tuning import Tuning
from gpu_em.solving.answer import checked_plan, result_of
from gpu_em.solving.free_power import has_free_power, leaving_time, turned_down
from gpu_em.solving.keeping import check_one_start, kept_problem, other_requirement


def solve(
    network: Network,
    *,
    links: LinkKind | None = None,
    survive: bool = False,
    max_hops: int | None = None,
    place_gateways: int | Literal["auto"] | None = None,
    gateway_capacity: int | None = None,
    largest_group: bool = False,
    reach: float | None = None,
    least_reach: float | None = None,
    shadowing_db: float | None = None,
    shadowing_share: float | None = None,
    shadowing_m: float | None = None,
    outage: float | None = None,
    method: Method = "auto",
    backend: BackendName = "auto",
    devices: Sequence[int] | None = None,
    threads: int | None = None,
    restarts: int | None = None,
    population: int | None = None,
    seed: int | None = None,
    forces: Forces | ForceRule | None = None,
    delta: float | None = None,
    step_length: float | None = None,
    scaling: bool = True,
    local_search: bool | LocalSearch = True,
    trace: bool | str | PathLike[str] = False,
    time_limit: float | None = None,
    iterations: int | None = None,
    stall: int | None = None,
    target: float | None = None,
    target_each: float | None = None,
    gap: float | None = None,
    initial: "Result | str | PathLike[str] | ArrayLike | None" = None,
    keep: "Result | str | PathLike[str] | None" = None,
    change_cost: float | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find powers that connect the network, at the least total that the limits allow.

    `links` says which links count: "one-way", the default, or "two-way". With `survive`, two-way
    links must still connect the rest after any one node fails. With `max_hops`, every node must
    be within so many two-way links of a gateway, and the solver may make `place_gateways` more
    relays gateways: with "auto", as few as it can. At most `gateway_capacity` other nodes route to
    one. Where no powers meet all that, `largest_group` plans the part for which some do: the
    result's `network` is then that part, and its `left_out` names the rest.

    With `reach`, links fade as `simulate` describes, and on average that share of the nodes must
    still reach a gateway. Each node must do so with the chance `least_reach`, if it can.

    The run stops at a proof, or at the first limit met: `time_limit` seconds, `iterations` of
    each restart, `stall` iterations with no gain, a total of `target`, or a proven `gap`. With
    no limit, `paper` stops by the paper's rules and the other methods within a minute. `forces`
    are "global" for `paper`, and otherwise "regional" by default.

    `delta`, `step_length`, `scaling` and `local_search` are the paper's parameters. For `paper`,
    `forces` and `local_search` may also be functions of your own: see docs/studying.md. Each
    restart stops by itself at a total of `target_each`. With `trace`, the result's `trace` has a
    row for each restart and iteration, and a path gets those as CSV.

    `keep` is an old result, or the path of one. Each node whose setting differs from that adds
    `change_cost` to the result's `objective`: by default, the old plan's largest power.

    The answer is never worse than `initial`, a result, the path of one, or a vector of powers.
    `progress` is called about ten times a second, in the caller's thread. Ctrl-C returns the best
    so far, with `stopped_by` set to "interrupt".
    """
    given = dict(locals())
    plug_ins = PlugIns(*(each if callable(each) else None for each in (local_search, forces)))
    given |= {name: {"forces": "global"}.get(name, True) for name in plug_ins.names()}
    if plug_ins.names() and method != "paper":
        raise InputError(f"functions of your own plug into method paper, not {method}")
    model = model_of(network)
    check_one_start(keep, initial)
    earlier = earlier_results(keep, initial)
    if isinstance(trace, str | PathLike):
        check_spares(Path(trace), model.sources | earlier)
        check_writable(Path(trace))
        given["trace"] = True
    options = Options(**{field.name: given[field.name] for field in dataclasses.fields(Options)})
    clock = Clock()
    start = None if initial is None else initial_solution(model, options, initial)
    old = None if keep is None else old_plan(model, options, keep)
    result = solve_with(model, options, start, progress, clock, plug_ins=plug_ins, old=old)
    if isinstance(trace, str | PathLike):
        save_trace(result, Path(trace))
    result = dataclasses.replace(result, _earlier=earlier)
    return result if result.left_out else dataclasses.replace(result, network=network)


def solve_with(
    model: Model,
    options: Options,
    initial: Solution | None = None,
    progress: Callable[[Progress], None] | None = None,
    clock: Clock | None = None,
    interrupted: Callable[[], bool] = lambda: False,
    tuning: Tuning | None = None,
    plug_ins: PlugIns = NO_PLUG_INS,
    old: OldPlan | None = None,
) -> Result:
    """`solve`, for callers that hold checked options, and perhaps a clock that runs already."""
    clock = clock or Clock()
    with clock.paused(LOADING):
        from cpu_fallback.jit import unsaved
        from gpu_em.solving.attempts import solve_what_connects

    options.check_together()
    if options.change_cost is not None and not old:
        raise InputError("change_cost is the price of leaving an old plan: give that with keep")
    network, asked = model, options
    whole, options, initial = (
        kept_problem(model, options, old) if old else (model, options, initial)
    )

    def attempt(model: Model, options: Options, start: Solution | None) -> tuple[Model, Run]:
        new_run = functools.partial(Run, clock=clock, tuning=tuning, plug_ins=plug_ins)
        found = solve_what_connects(
            model, requirement_of(options), options, start, new_run, (progress, interrupted)
        )
        found[1].close()
        return found

    free = has_free_power(whole, options)
    model, run = attempt(whole, leaving_time(options) if free else options, initial)
    plan, cost = checked_plan(model, requirement_of(options), run, whole)
    if free and run.stopped_by != "interrupt":
        plan = turned_down(model, plan, run, attempt)
        run.options = dataclasses.replace(
            run.options, time_limit=asked.time_limit or run.options.time_limit
        )
    plan.old, plan.reasons = old, run.reasons
    run.notes += filter(None, [options.replaced, old and other_requirement(asked, old)])
    run.notes += asked.idle_warnings()
    if options.trace and not any(each.trace.rows for each in run.restarts):
        run.notes.append("the trace is empty, since the run ended before EM's first iteration")
    while unsaved:
        run.notes.append(unsaved.pop())
    return result_of(network, model, plan, cost, run, initial)
