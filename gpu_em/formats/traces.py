"""Measured links as two simulators keep them: TOSSIM gain files and k7 traces."""

import dataclasses

from gpu_em.documents import parse_json
from gpu_em.errors import InputError
from gpu_em.formats.context import Context
from gpu_em.formats.delimited import split_text
from gpu_em.formats.headers import Column
from gpu_em.formats.links import read_links
from gpu_em.formats.table import Table
from gpu_em.formats.tables import read_table
from gpu_em.network.model import Network


def read_tossim(text: str, context: Context) -> Network:
    """A `noise` line names a node, but its level is not used: the radio sets the sensitivity."""
    rows, lines, more_ids = [], [], []
    for number, line in enumerate(text.split("\n"), 1):
        words = line.partition("#")[0].split()
        kind = words[0].lower() if words else None
        if kind == "gain" and len(words) == 4:
            rows.append(words[1:])
            lines.append(number)
        elif kind == "noise" and len(words) > 1:
            more_ids.append(words[1])
        elif kind:
            raise InputError(f"line {number}: expected 'gain SOURCE TARGET DB', found {line!r:.60}")
    if not rows:
        raise InputError("there is no line of the form 'gain SOURCE TARGET DB'")
    columns = {role: Column(at, role) for at, role in enumerate(("source", "target", "gain"))}
    table = Table(rows, lines, "TOSSIM gains", decimal_comma=True)
    return read_links(table, columns, context, more_ids)


def read_k7(text: str, context: Context) -> Network:
    """One line of JSON about the trace, then a table of readings."""
    start = len(text) - len(text.lstrip())
    first, _, rest = text[start:].partition("\n")
    about = parse_json(first)
    table = split_text(rest, context, first_line=2 + text.count("\n", 0, start))
    network = read_table(dataclasses.replace(table, about="k7 trace"), context)
    stated = about.get("node_count") if isinstance(about, dict) else None
    if stated is not None and stated != len(network):
        context.warnings.append(
            f"the trace says that it has {stated} nodes, but its readings name {len(network)}"
        )
    return network
