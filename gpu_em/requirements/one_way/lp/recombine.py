"""Optimal recombination: branch and cut on just the rungs that some solutions use.

A large network is taken one subproblem at a time.
"""

import numpy as np

from gpu_em.lp.cuts.cut_sets import Cuts
from gpu_em.lp.cuts.zero_half import ZeroHalfCuts
from gpu_em.lp.exact.branch_and_cut import branch_and_cut
from gpu_em.network.ladders import Ladders
from gpu_em.network.rungs import RungSet
from gpu_em.requirements.one_way.lp.program import CutProgram
from gpu_em.requirements.one_way.search.subproblems import Subproblem, subproblems
from gpu_em.runtime.arrays import Floats, Ints
from gpu_em.runtime.run_state import Run
from gpu_em.runtime.solve_options import Options
from gpu_em.search.local_search import Key
from gpu_em.search.random import stream

BRANCHING_NODES = 20  # the gain comes early or not at all
LARGEST = 4000  # nodes of a subproblem, with the fixed ones: a larger one takes SCIP too long


def recombine(
    ladders: Ladders, best: Floats, points: Floats, size: int, key: Key, stop: Ints
) -> Floats:
    """A copy of `best` that is no worse. The points need only stand on rungs."""
    whole = Subproblem(ladders, best.copy(), np.arange(len(best)))
    for part in subproblems(whole, size, stream(*key), stop):
        order = np.argsort(part.ladders.leaf, kind="stable")
        rungs = RungSet.used_by(*(each[order] for each in (part.powers, *map(part.within, points))))
        if len(order) < len(rungs.nodes) and len(order) <= LARGEST:
            run, cuts = (
                Run(Options(seed=0), stop=stop),
                ZeroHalfCuts.plain(Cuts.around_each(np.arange(len(order)), True)),
            )
            run.offer(part.powers)
            program = CutProgram(
                part.ladders.without_parallel_arcs().renumbered(order), rungs, cuts, order
            )
            branch_and_cut(program, run, None, BRANCHING_NODES)
            part.powers[:] = run.powers
    return whole.powers
