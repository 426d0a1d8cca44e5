"""Reading a network as a saved result records it."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gpu_em.cli.terminal import say
from gpu_em.errors import InputError

if TYPE_CHECKING:
    from gpu_em.network.public import Network
    from gpu_em.readers.read_options import ReadOptions


def read_as_recorded(
    file: Path, result: Path, given: dict[str, Any]
) -> tuple["Network", "ReadOptions", dict[str, Any]]:
    """The `given` flags replace the recorded options. The result's content comes last."""
    from gpu_em.network.public import Network
    from gpu_em.readers.read_options import ReadOptions
    from gpu_em.readers.recognition import read_with
    from gpu_em.results.saved_plan import is_named
    from gpu_em.results.verification import open_result
    from gpu_em.results.writers.side_files import SIDE_FILES
    from gpu_em.runtime.files import naming
    from gpu_em.solving.flat_settings import READING, recorded_reading

    document = open_result(result)[1]
    with naming(result):
        recorded = recorded_reading(document)
        for name in SIDE_FILES:
            if name in recorded and name not in given:
                recorded[name] = _found(name, recorded[name], result, file)
    reading = ReadOptions(**recorded | {name: given[name] for name in READING if name in given})
    try:
        model = read_with(file, reading)
    except InputError as refusal:  # which the result's own release may not have made
        try:
            model = read_with(file, reading, as_released=True)
        except InputError:
            raise refusal from None
        if not is_named(model, document):
            raise
        say(f"warning: it is read as an earlier release did, for today it is refused: {refusal}")
    network = Network(model)
    for warning in network.warnings:
        say(f"warning: {warning}")
    return network, reading, document


def _found(option: str, recorded: str | list[str], result: Path, network: Path) -> Any:
    """Return where the file or the files that the result records for this option are now."""
    from gpu_em.results.writers.side_files import places_to_look

    if not isinstance(recorded, str):
        return [_found(option, each, result, network) for each in recorded]
    places = places_to_look(recorded, result, network)
    found = next(filter(os.path.exists, places), None)
    if found is None:
        raise InputError(
            f"it was solved with --{option} {recorded}, which is not there, nor beside the result "
            f"or the network. Say where it is now with --{option}"
        )
    if found != places[0]:
        say(f"{result}: {recorded} is not there, so {found} is read in its place")
    return found
