"""Revising a pool's rows gives the matrix that listing all of them anew would."""

import numpy as np
import pytest

from gpu_em.lp.cuts.pool import keep_rows
from gpu_em.lp.first_order.pool_rows import PoolRows
from gpu_em.lp.first_order.program import Entries, Rows


def listed(matrix, names):
    rows, columns = np.array(np.nonzero(matrix[names]), dtype=np.int32, order="C")
    negative = matrix[names][rows, columns] < 0
    return PoolRows(Rows(Entries(2 * rows + negative, columns), names + 1.0), names)


@pytest.mark.parametrize("new", [0, 1, 25])
def test_kept_rows_move_to_their_places_and_new_ones_join_them(new):
    rng = np.random.default_rng(new)
    matrix, near = rng.integers(-1, 2, (60, 9)), rng.integers(0, 20, 60)
    old = rng.permutation(60)[:30]
    names = np.append(old, rng.integers(0, 60, new))
    kept = keep_rows(names, near[names], np.ones(30, np.int8), rng.integers(0, 2, 30))

    ((rows, columns), rhs), least = listed(matrix, old).revised(
        kept, lambda places: listed(matrix, names[places])
    )

    wanted, found = names[kept.places], np.zeros((len(kept.places), 9))
    np.add.at(found, (rows >> 1, columns), 1 - 2 * (rows & 1))
    assert 0 < len(wanted) < 30 + new and (found == matrix[wanted]).all()
    assert (rhs == wanted + 1).all() and (least == wanted).all()
