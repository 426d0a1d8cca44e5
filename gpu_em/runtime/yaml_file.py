"""Safe YAML whose values remember their place, so that an error can name it.

Nothing is constructed from tags, and scalars follow YAML 1.2: `1e-3` is a number, `off` is text.
"""

import contextlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gpu_em.errors import InputError
from gpu_em.runtime.documents import check_version
from gpu_em.runtime.files import MOST_DEPTH, read_text
from gpu_em.runtime.suggestions import unknown

MOST_VALUES = 1_000_000  # once aliases are expanded
_WHOLE = re.compile(r"[-+]?\d[\d_]{0,30}(?<!_)", re.ASCII)
_REAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


@dataclass(frozen=True)
class Entry:
    """A value of the file. A list or a mapping holds entries."""

    value: Any
    typed: str | None  # a scalar as it stands in the file
    line: int
    path: str

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(str(error)) from None

    def error(self, problem: str) -> InputError:
        return InputError(f"line {self.line}{f' ({self.path})' if self.path else ''}: {problem}")

    def mapping(
        self, known: Iterable[str] | None = None, required: Iterable[str] = ()
    ) -> dict[str, "Entry"]:
        if not isinstance(self.value, dict | None):
            raise self.error(f"expected keys with values, found {self.plain()!r:.40}")
        entries, names = dict(self.value or {}), None if known is None else list(known)
        for key, entry in entries.items():
            if names is not None and key not in names:
                raise entry.error(unknown("key", key, names))
        for key in required:
            if key not in entries:
                raise self.error(f"the key {key!r} is missing")
        return entries

    def items(self) -> list["Entry"]:
        """The entries of a list. A single value counts as a list of one."""
        if self.value in (None, []):
            raise self.error("expected at least one value")
        return self.value if isinstance(self.value, list) else [self]

    def text(self) -> str:
        if not self.typed:
            raise self.error(f"expected text, found {self.plain()!r:.40}")
        return self.typed

    def of(self, kind: Any) -> Any:
        """A bool, an int or a float. A whole number will do for a float."""
        value = self.unquoted()
        if type(value) in ((int, float) if kind is float else (kind,)):
            return kind(value)
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise self.error(f"expected {wanted}, found {self.plain()!r:.40}")

    def unquoted(self) -> Any:
        """Return the value where a number or a switch is expected, so that quotes mean nothing."""
        if not isinstance(self.value, str):
            return self.plain()
        value = _unquoted(self.value.strip())
        return value if isinstance(value, int | float) else self.value

    def plain(self) -> Any:
        if isinstance(self.value, dict):
            return {key: entry.plain() for key, entry in self.value.items()}
        if isinstance(self.value, list):
            return [entry.plain() for entry in self.value]
        return self.value


def load_yaml(
    path: Path, newest: int, known: Iterable[str], required: Iterable[str] = ()
) -> dict[str, Entry]:
    """The file's top-level keys, apart from `format_version`, which is 1 if it is absent."""
    top = parse_yaml(read_text(path))
    if version := top.mapping().get("format_version"):
        with version.blamed():
            check_version(version.plain(), newest)
    entries = top.mapping(["format_version", *known], required)
    entries.pop("format_version", None)
    return entries


def parse_yaml(text: str) -> Entry:
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line}: not valid YAML: {error.problem}") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    return _Builder().entry(root, "", 0) if root else Entry(None, None, 1, "")


class _Builder:
    def __init__(self) -> None:
        self._count = 0

    def entry(self, node: yaml.Node, path: str, depth: int, line: int | None = None) -> Entry:
        place = Entry(None, None, line or node.start_mark.line + 1, path)
        self._count += 1
        if depth > MOST_DEPTH or self._count > MOST_VALUES:
            limits = f"{MOST_DEPTH} levels or {MOST_VALUES:,} values"
            raise InputError(f"line {place.line}: the YAML goes past the limit of {limits}")
        if not re.fullmatch(r"tag:yaml\.org,2002:[a-z]+", node.tag):
            raise place.error(f"the tag {node.tag!r} is not allowed")
        if isinstance(node, yaml.ScalarNode):
            return Entry(_scalar(node), node.value, place.line, path)
        if isinstance(node, yaml.SequenceNode):
            numbered = enumerate(node.value)
            items = [self.entry(item, f"{path}[{at}]", depth + 1) for at, item in numbered]
            return Entry(items, None, place.line, path)
        return Entry(self._mapping(node, path, depth), None, place.line, path)

    def _mapping(self, node: yaml.Node, path: str, depth: int) -> dict[str, Entry]:
        entries: dict[str, Entry] = {}
        for key_node, value_node in node.value:
            key = self.entry(key_node, path, depth + 1)
            name = key.text()
            entry = self.entry(value_node, f"{path}.{name}".lstrip("."), depth + 1, key.line)
            if name in entries:
                raise entry.error(
                    f"the key {name!r} is repeated; it is on line {entries[name].line}"
                )
            entries[name] = entry
        for inherited in entries.pop("<<").items() if "<<" in entries else ():
            entries = inherited.mapping() | entries
        return entries


def _scalar(node: yaml.ScalarNode) -> Any:
    return node.value if node.style else _unquoted(node.value)


def _unquoted(text: str) -> Any:
    if _WHOLE.fullmatch(text) and "__" not in text:
        return int(text)
    return float(text) if _REAL.fullmatch(text) else _WORDS.get(text.lower(), text)
