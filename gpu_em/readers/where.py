"""`--where`: keeping the rows, features or records whose attributes match."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from gpu_em.errors import InputError
from gpu_em.readers.tables.cells import Table
from gpu_em.readers.tables.headers import meaning

LISTED = 20  # names or values in a message
NESTED = "folder"  # its cells are paths, and match by any of their parts


class Condition(NamedTuple):
    typed: str
    column: str
    values: frozenset[str]  # as `plain` gives them
    negated: bool

    @classmethod
    def parse(cls, text: object) -> "Condition":
        found = (
            re.fullmatch(r"(.*?\S)\s*(!?)==?(.*)", text, re.DOTALL)
            if isinstance(text, str)
            else None
        )
        if not found or found[1] == "!":
            raise InputError(f"where must be COLUMN=VALUE or COLUMN!=VALUE, not {text!r:.60}")
        column, negated = found[1].strip(), bool(found[2])
        values = frozenset(map(plain, [found[3], *found[3].split(",")]))
        return cls(found[0], column, values, negated)

    def place_in(self, header: list[str]) -> int | None:
        """By its name, or failing that, by its name with no unit, spaces or marks."""
        for form in (plain, lambda name: meaning(name)[0] or name):
            if form(self.column) in (names := list(map(form, header))):
                return names.index(form(self.column))
        return None

    def holds_for(self, cell: str) -> bool:
        parts = [cell, *cell.split("/")] if self.column.lower() == NESTED else [cell]
        return self.values.isdisjoint(map(plain, parts)) == self.negated


def plain(text: str) -> str:
    """The same in any letter case or Unicode form, with a full stop, and for 2 and 2.0."""
    folded = " ".join(unicodedata.normalize("NFKC", text).split()).casefold()
    return re.sub(r"^(-?\d+)[.,]0*$", r"\1", folded).removesuffix(".")


@dataclass
class Selection:
    """Each condition applies to the first table that has its column."""

    waiting: list[Condition]
    names: list[str] = field(default_factory=list)  # of all the columns seen
    notes: list[str] = field(default_factory=list)  # for the summary

    def rows(self, table: Table, header: list[str]) -> list[int] | None:
        """Those that match, or None if no condition is about this table."""
        self.names += header
        places = {each: each.place_in(header) for each in self.waiting}
        kept = (
            list(range(len(table.rows))) if any(at is not None for at in places.values()) else None
        )
        for condition, at in places.items():
            if at is not None and kept is not None:
                cells = table.texts(at)
                matching = set(filter(condition.holds_for, set(cells)))
                before, kept = kept, [row for row in kept if cells[row] in matching]
                if not kept:
                    others = (
                        "" if len(before) == len(cells) else ", in what the other filters keep,"
                    )
                    raise InputError(
                        f"--where {condition.typed} leaves nothing: the values of "
                        f"{header[at].strip()!r}{others} are "
                        + counted(cells[row] for row in before)
                    )
                self.waiting = [each for each in self.waiting if each != condition]
                self.notes.append(f"{condition.typed} keeps {len(kept):,} of {len(before):,}")
        return kept

    def check_all_applied(self) -> None:
        for condition in self.waiting:
            names = [name.strip() for name in dict.fromkeys(self.names) if name.strip()]
            known = f"the columns are {', '.join(map(repr, names[: 3 * LISTED]))}"
            raise InputError(
                f"--where {condition.typed}: there is no column {condition.column!r}; "
                f"{known if names else 'this format has no attributes'}"
            )


def counted(cells: Iterable[str], most: int = LISTED) -> str:
    """The commonest values, each with its count."""
    counts = Counter(cells)
    listed = ", ".join(f"{cell[:40]!r} ({count:,})" for cell, count in counts.most_common(most))
    return listed + (f" and {len(counts) - most:,} more" if len(counts) > most else "")


def table_of(records: list[dict[str, str]], noun: str) -> tuple[Table, list[str]]:
    """Attributes by name, as a table and its header. Names that differ in case alone are one."""
    header = {name.casefold(): name for record in records for name in record}
    folded = ({name.casefold(): cell for name, cell in record.items()} for record in records)
    rows = [[record.get(key, "") for key in header] for record in folded]
    return Table(rows, list(range(1, len(rows) + 1)), "", noun), list(header.values())
