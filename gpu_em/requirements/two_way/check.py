"""The test that every answer on two-way links must pass. It shares no code with the search."""

from gpu_em.network.model import Model
from gpu_em.network.topology import topology
from gpu_em.requirements.explaining import split_in
from gpu_em.runtime.arrays import Floats


def flaw(model: Model, powers: Floats) -> str | None:
    return split_in(model, topology(model, powers).groups, "the two-way links fall")
