"""The gain files of the TOSSIM simulator."""

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import Column
from gpu_em.readers.tables.links import read_links


def read_tossim(text: str, context: Context) -> Model:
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
