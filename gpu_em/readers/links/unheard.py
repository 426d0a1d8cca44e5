"""Which arcs of a survey were tried and not heard, where every pair was tried.

Some surveys have a row for each direction, and then a missing one was not heard. Others have one
row for each pair, and say nothing against the reverse. Real links that work one way mostly work the
other way too, so a survey in which next to no pair has both directions is of the second kind.
"""

import numpy as np

from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.runtime.arrays import Flags, Ints

STRAY_SHARE = 0.1  # of the pairs, that a list of pairs may happen to have from both ends
USUAL_SHARE = 0.5  # a survey of directions that has fewer of its pairs both ways is unusual


def unheard_arcs(links: Model, context: Context) -> Ints:
    """Return (2, arcs): their tails and heads. A list of pairs has each silent pair once, too."""
    heard = np.isfinite(links.needs.rows(np.arange(len(links))))
    np.fill_diagonal(heard, False)
    silent = ~heard
    np.fill_diagonal(silent, False)
    if _lists_pairs_once(heard, context):
        stated = _stated_silent(links, context) & silent & heard.T
        silent = np.triu(silent & silent.T) | stated
    return np.array(np.nonzero(silent))


def _lists_pairs_once(heard: Flags, context: Context) -> bool:
    """Decide which kind of survey it is, and say so where that could be doubted."""
    if context.all_tried or context.reverses_blocked:  # a trace has every direction
        return False
    pairs = np.sum(heard | heard.T) // 2
    both_ways = np.sum(heard & heard.T) // 2
    if both_ways <= STRAY_SHARE * pairs:
        context.lists_pairs_once = True
        context.warnings.append(
            "it lists each pair once, so a reading stands for both directions. For a direction "
            "that was not heard, add a row with no reading"
        )
    elif both_ways < USUAL_SHARE * pairs:
        context.warnings.append(
            f"{pairs - both_ways:,} of its {pairs:,} pairs are listed one way only, and the other "
            "way counts as not heard. If a row stands for both, add a column both_ways of true"
        )
    return context.lists_pairs_once


def _stated_silent(links: Model, context: Context) -> Flags:
    """Return (nodes, nodes): the arcs that have a row with no reading."""
    place = {name: node for node, name in enumerate(links.ids)}
    stated = np.zeros((len(links), len(links)), dtype=bool)
    for sender, receiver in context.unread_links:
        if sender in place and receiver in place:
            stated[place[sender], place[receiver]] = True
    return stated
