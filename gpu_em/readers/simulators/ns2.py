"""The starting positions in an ns-2 scenario. The script is searched, and never run."""

import re

from gpu_em.errors import InputError
from gpu_em.network.model import Model
from gpu_em.readers.context import Context
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.layout import read_columns

_SET = re.compile(r"\$([^\s(]+)(?:\(([^\s)]*)\))?\s+set\s+([XYZ])_\s+(\S.*)", re.IGNORECASE)
_TIMED = re.compile(r"\sat\s.*\sset\s+[XYZ]_\s", re.IGNORECASE)


def read_ns2(text: str, context: Context) -> Model:
    nodes: dict[tuple[str, str], dict[str, str]] = {}
    lines, moves = [], 0
    for number, line in enumerate(text.split("\n"), 1):
        for command in map(str.strip, line.partition("#")[0].split(";")):
            moves += "setdest" in command or bool(_TIMED.search(command))
            if found := _SET.fullmatch(command):
                if (found[1], found[2]) not in nodes:
                    lines.append(number)
                nodes.setdefault((found[1], found[2]), {})[found[3].lower()] = found[4]
    if not nodes:
        raise InputError("there is no line of the form '$node_(0) set X_ 1.5'")
    if moves:
        context.warnings.append(
            f"{moves} timed moves are left out: the nodes stay where they start"
        )
    one_array = len({array for array, _ in nodes}) == 1
    rows = [
        [
            array if index is None else index if one_array else f"{array}({index})",
            axes.get("x", ""),
            axes.get("y", ""),
            axes.get("z", "0"),
        ]
        for (array, index), axes in nodes.items()
    ]
    context.declared_crs = "plane"
    table = Table(rows, lines, "ns-2 scenario")
    return read_columns(table, ["id", "x (m)", "y (m)", "z (m)"], context, "the nodes")
