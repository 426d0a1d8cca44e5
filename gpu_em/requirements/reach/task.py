"""The parts that plan for a reach: two baselines, and EM from them.

The search only believes that its plans meet the goal. So beside its best it leaves the run a few
louder ones, and the answer is the cheapest that passes the final check.
"""

import numpy as np

from gpu_em.cuda.fading.choice import sampler_for
from gpu_em.em.restart import Restart
from gpu_em.errors import InfeasibleError, SplitError
from gpu_em.fading.site import FadingSite
from gpu_em.network.graph.spanning import Baseline
from gpu_em.network.model import Model
from gpu_em.requirements.hop_limit.limit import Limit
from gpu_em.requirements.reach.calibration import FINE, ROUGH, Calibration, Trial
from gpu_em.requirements.reach.descent import Descent
from gpu_em.requirements.reach.floors import mended
from gpu_em.requirements.reach.full_power import NothingToSpare, at_full_power, is_ample
from gpu_em.requirements.reach.gateways.layouts import Layout, Layouts
from gpu_em.requirements.reach.goal import Goal
from gpu_em.requirements.reach.keeping import with_few_changes
from gpu_em.requirements.reach.rounds import Rounds
from gpu_em.requirements.reach.starts import nominal_plan
from gpu_em.requirements.requirement import Checking
from gpu_em.requirements.task import Task
from gpu_em.runtime.arrays import Floats
from gpu_em.runtime.run_state import NO_NODES, Run, Solution, Totals
from gpu_em.runtime.workers import Workers

# dB over the best plan, and over any other: what the final check may fall back on.
LOUDER = (0.0, 0.03, 0.06, 0.1, 0.15, 0.25, 0.5, 1.2, 3.0)
MUCH_LOUDER = (0.0, 0.25, 1.2, 3.0)
# dB over the common setting. From a start that is loud all over, the descent finds where several
# faint links serve for one strong one. From the plan for no fading it does not.
LOUD_STARTS = (5.0, 10.0)
REMOTE_QUANTILE = 0.99  # of the nodes have a neighbour that is nearer than a remote node does
FIRST_MARGIN, LOUD_MARGIN = 1.5, 2.0  # σ over the plan for no fading: a first guess, and plenty
NOMINAL_SECONDS = 2e-5  # for each node, that the least such plan takes
# Shares of the time limit.
BASELINE_SHARE, REPAIR_SHARE, FLOOR_SHARE, KEEPING_SHARE = 0.015, 0.05, 0.04, 0.15
SAFE_SHARE = 0.9  # of the time left, which a sample may take and still be in time to be offered
BASELINE_PATIENCE = 4  # times its share, after which a baseline is left as it is


def reach_task(
    goal: Goal, limit: Limit, model: Model, run: Run, workers: Workers, given: Solution | None
) -> "ReachTask":
    """Return the task on the first layout of gateways at which full power has something to spare.

    If none has, it is on the one with the least loss, and raises InfeasibleError if that fails.
    """
    layouts = Layouts(goal, limit, model, run, workers, given)
    tight: list[tuple[float, Layout]] = []
    for layout in layouts:
        try:
            return ReachTask(goal, limit.max_hops, layout, run, workers, given, layouts.is_open)
        except NothingToSpare as error:
            tight.append((error.loss, layout))
    layout = min(tight, key=lambda each: each[0])[1]
    try:
        return ReachTask(goal, limit.max_hops, layout, run, workers, given, False)
    except SplitError:
        raise
    except InfeasibleError as error:
        chosen = "routes to hold the nodes to" if limit.capacity else "places for the gateways"
        message = f"{error} That is with the best {chosen} that were found."
        raise InfeasibleError(message, error.groups) from None


class ReachTask(Task):
    """With `needs_spare`, it raises NothingToSpare where full power may well fail the check."""

    def __init__(
        self,
        goal: Goal,
        max_hops: int,
        layout: Layout,
        run: Run,
        workers: Workers,
        given: Solution | None,
        needs_spare: bool,
    ) -> None:
        model = layout.model
        self.placed = layout.placed
        if layout.next_hops is not None:
            run.router = lambda costs, placed: layout.next_hops
        self._goal = goal
        self._max_hops = max_hops
        self._needs_spare = needs_spare
        self._site = FadingSite(
            model.with_gateways(self.placed), goal.fading, max_hops, areas=layout.areas
        )
        points = (run.options.restarts or 1) * (run.options.population or 1)
        self._calibration = Calibration(sampler_for(self._site, run, workers, points), goal)
        self._settings = self._calibration.settings
        self._deadline = run.deadline.less(run.reserve)
        self._kept = [model.curves.costs_at(given.settings)] if given else []
        super().__init__(model, run, workers, given)

    def baseline(self) -> Baseline:
        """Return the better of one common setting, and the plan for no fading with a margin."""
        site = self._site
        settings = self._settings
        usual = np.full(len(site.model), self._usual_power())
        starts = {"setting": usual}
        self._least_loss = 0.0
        if not (self._is_in_haste() and is_ample(self._calibration, usual + site.spread_db)):
            unfaded = self._unfaded()
            starts["margin"] = unfaded + FIRST_MARGIN * site.spread_db - site.model.fade_margin_db
            loud = np.maximum(unfaded + LOUD_MARGIN * site.spread_db, usual + site.spread_db)
            self.run.stage = "calibrating"
            if not is_ample(self._calibration, loud):
                self._least_loss = at_full_power(
                    self._calibration, self._needs_spare, self._deadline
                )
        self.run.stage = "calibrating"
        self._offer(settings.box.high.astype(float), keep=True, shifts=(0.0,))
        trials = {name: self._shifted(powers) for name, powers in starts.items()}
        self.run.compared = {
            name: self._totals(trial)
            for name, trial in trials.items()
            if trial.excess <= 1 and trial.least
        }
        self._safe = trials.get("margin", trials["setting"]).powers
        ranked = sorted(trials.values(), key=lambda trial: trial.total)
        slightly, much = (trials["setting"].powers + rise for rise in LOUD_STARTS)
        self._starts = [*(trial.powers for trial in ranked), much]
        if "margin" in trials:  # on an even site, a loud first start would only have more links
            self._starts.insert(0, slightly)
        if self.given is not None:
            self._starts.insert(0, settings.powers(self.given[site.order]))
        none = NO_NODES, NO_NODES
        return Baseline(ranked[0].costs[site.place], none, np.empty(0), none, none)

    def _is_in_haste(self) -> bool:
        """Say whether the plan for no fading would take more than its share of the time.

        It is work for the CPU, and is needed as a start only where one setting does not serve all.
        """
        options = self.run.options
        if options.repeatable or options.largest_group or options.method == "mst":
            return False
        seconds = self.run.tuning.nominal_share * self._goal.seconds
        return seconds < NOMINAL_SECONDS * len(self._site.model)

    def _unfaded(self) -> Floats:
        """Return the powers of a plan for no fading. A node that it can't serve has full power."""
        site = self._site
        costs = nominal_plan(site.network, self._max_hops, self.run, self.workers)[site.order]
        powers = self._settings.powers(np.nan_to_num(costs))
        return np.where(np.isfinite(costs), powers, self._settings.box.high)

    @property
    def initial(self) -> Floats | None:  # type: ignore[override]
        """The user's plan is not lowered onto rungs: what it has to spare is the point of it."""
        if self.given is None or self.given.sum() >= self.base.powers.sum():
            return None
        return self.given

    def evolve(self) -> None:
        run = self.run
        options = run.options
        numbers = range(options.restarts or 1)
        run.restarts = [Restart.begin(options.seed or 0, number) for number in numbers]
        descent = Descent(self._calibration, self._least_loss, self._safe, self._offer)
        rounds = Rounds(self._calibration, descent, self._starts)
        finishing = REPAIR_SHARE
        if self._goal.floor:
            finishing += FLOOR_SHARE
        if self.model.keeping:
            finishing += KEEPING_SHARE
        if self._site.others:
            rounds.run(run.restarts, self._deadline.less(finishing * (options.time_limit or 0)))
        if rounds.best:
            self._finish(rounds.best)
        if not (options.repeatable or run.stopped()):
            all_ran = all(restart.iterations for restart in run.restarts)
            is_done = not self._site.others or (rounds.has_converged and all_ran)
            run.halt("finished" if is_done else "time_limit")

    def close(self) -> None:
        self._calibration.forget_links()
        self._calibration.sampler.close()

    def _totals(self, trial: Trial) -> Totals:
        curves = self._site.model.curves
        powers = curves.powers_at(curves.settings_for(trial.costs))
        return Totals(float(powers.sum()), trial.total)

    def _usual_power(self) -> float:
        """Return a first guess at the common setting. It errs low, where links are few to list."""
        nearest = self._site.relative(self._site.nearest_db[np.isfinite(self._site.nearest_db)])
        remote = np.quantile(nearest, REMOTE_QUANTILE) if len(nearest) else 0.0
        return float(remote + self._site.spread_db)

    def _shifted(self, powers: Floats) -> Trial:
        """Shift a baseline as a whole until it meets the goal, floors and all, and offer it."""
        seconds = BASELINE_SHARE * self._goal.seconds
        deadline = self._deadline
        if not self.run.options.repeatable:
            deadline = deadline.within(BASELINE_PATIENCE * seconds)
        trial = self._calibration.lowest(powers, True, seconds / 2, deadline)
        trial = self._calibration.refined(trial, True, seconds / 2, ROUGH / 2, deadline)
        self._offer(trial.powers, keep=True)
        return trial

    def _finish(self, best: Trial) -> None:
        """Mend the floors of the best point, shift it by a large sample, and offer it."""
        calibration = self._calibration
        seconds = self._goal.seconds
        self._offer(best.powers + MUCH_LOUDER[1])  # in case the run is stopped meanwhile
        left_for_repair = 0.0 if self.run.options.repeatable else REPAIR_SHARE * seconds / 2
        trial = mended(
            calibration, best, FLOOR_SHARE * seconds, self._deadline.less(left_for_repair)
        )
        trial = calibration.refined(trial, False, self._repairing_seconds(), FINE, self._deadline)
        self._offer(trial.powers, keep=True, shifts=LOUDER)
        for restart in self.run.restarts:
            restart.total *= trial.total / best.total if best.total else 1.0
        if self.model.keeping:
            for costs in with_few_changes(calibration, trial.powers, self._deadline):
                self._kept.append(costs[self._site.place])
                self.run.fallbacks = self._kept[:]
                self.run.offer(self._kept[-1], placed=self.placed)

    def _repairing_seconds(self) -> float:
        """Return the last sample's share, and any time that the floors did not need."""
        seconds = REPAIR_SHARE * self._goal.seconds
        if self.run.options.repeatable or self.model.keeping:
            return seconds
        return min(2 * seconds, SAFE_SHARE * self._deadline.left())

    def _offer(
        self, powers: Floats, keep: bool = False, shifts: tuple[float, ...] = MUCH_LOUDER
    ) -> None:
        """Leave the run a plan and louder ones. Unless they are kept, the next offer ends them."""
        louder = [self._settings.costs(powers + shift)[self._site.place] for shift in shifts]
        self.run.fallbacks = self._kept + louder
        if keep:
            self._kept += louder
        self.run.checking = Checking(self._calibration.checked, self._site, self.run)
        self.run.offer(louder[0], placed=self.placed)
