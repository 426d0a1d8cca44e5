"""What the requirements on two-way links share. They differ in `paths`: how many routes with no
node in common must join any two nodes, 1 or 2."""

from typing import Any

from gpu_em.network.model import Model


def shown_bound(model: Model, certificate: dict[str, Any], paths: int) -> float:
    """Loads its compiled code only when there is a certificate to check."""
    from gpu_em.requirements.both_ways.rows import certificate as checking

    return checking.shown_bound(model, certificate, paths)
