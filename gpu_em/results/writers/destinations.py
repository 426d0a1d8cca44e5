"""Refusing an output that would replace an input, or another output."""

import os
from collections.abc import Hashable, Iterable, Mapping
from pathlib import Path

from gpu_em.errors import InputError

Inputs = Mapping[Path, str]  # what each file is, in words such as "the survey"


def identity(path: Path) -> Hashable:
    """Return a value that is the same for every link to a file and every spelling of its path."""
    real = Path(os.path.realpath(path))
    try:
        status = real.stat()
    except OSError:  # a file that does not exist yet is known by its folder and its name
        folder = None if real == real.parent else identity(real.parent)
        return folder, os.path.normcase(real.name)
    if not status.st_ino:  # some network drives don't number their files
        return os.path.normcase(real)
    return status.st_dev, status.st_ino


def check_spares(output: Path, inputs: Inputs) -> None:
    """Raise InputError if writing this output would replace one of the inputs."""
    target = identity(output)
    for path, what in inputs.items():
        if identity(path) == target:
            raise InputError(
                f"{output}: it would overwrite {what}, {path.name}. Give the output another name"
            )


def check_distinct(outputs: Iterable[Path]) -> None:
    """Raise InputError if two of these outputs are one file."""
    taken: dict[Hashable, Path] = {}
    for path in outputs:
        target = identity(path)
        if target in taken:
            raise InputError(
                f"{path}: it would overwrite another output, {taken[target]}. "
                "Give each output a name of its own"
            )
        taken[target] = path


def earlier_results(keep: object, initial: object) -> dict[Path, str]:
    """Return those of a solve's `keep` and `initial` that are files.

    A new result in JSON carries on from them, so it alone may take their place.
    """
    given = {"the old plan": keep, "the initial result": initial}
    return {
        Path(path).absolute(): what
        for what, path in given.items()
        if isinstance(path, str | os.PathLike)
    }
