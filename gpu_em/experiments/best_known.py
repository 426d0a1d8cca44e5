"""A CSV file of best-known totals."""

from pathlib import Path

import numpy as np

from gpu_em.errors import InputError
from gpu_em.readers.context import Context
from gpu_em.readers.read_options import ReadOptions
from gpu_em.readers.tables.delimited import split_text
from gpu_em.requirements import DEFAULT, NAMES, named
from gpu_em.runtime.files import naming, read_text


def read_best_known(path: Path) -> dict[tuple[Path, float], dict[str, float]]:
    """By network file, which is relative to this one, and alpha, which is 2 unless given.

    Each total is for its `requirement`, or with no such column, for one-way links.
    """
    with naming(path):
        whole = split_text(read_text(path), Context(ReadOptions(columns={"id": "file"}), None))
        header = [name.strip().lower() for row in whole.rows[:1] for name in row]
        if not {"file", "best_known"} <= set(header):
            raise InputError("the first row must name the columns file and best_known")
        table = whole.part(1)
        totals = table.numbers(header.index("best_known"), "best_known")
        table.require((totals >= 0) & (totals < np.inf), "best_known must be a number, 0 or more")
        files = [(path.parent / name).resolve() for name in table.texts(header.index("file"))]
        alphas = np.full(len(files), 2.0)
        if "alpha" in header:
            alphas = table.numbers(header.index("alpha"), "alpha")
        kinds = [DEFAULT.name] * len(files)
        if "requirement" in header:
            kinds = table.texts(header.index("requirement"))
            kinds = [_full_name(kind) for kind in kinds]
            problem = (
                f"requirement must be one of {', '.join(NAMES)}, or such as 'two-way within 4 hops'"
            )
            table.require(np.array(kinds) != "", problem)
    known: dict[tuple[Path, float], dict[str, float]] = {}
    for file, alpha, kind, total in zip(
        files, alphas.tolist(), kinds, totals.tolist(), strict=True
    ):
        known.setdefault((file, alpha), {})[kind] = total
    return known


def _full_name(requirement: str) -> str:
    """Empty if there is no such requirement."""
    try:
        return named(requirement).name
    except InputError:
        return ""
