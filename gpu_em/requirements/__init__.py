"""Which solutions count. Each kind of requirement is a folder, and only this file knows
them all.
"""

from collections.abc import Mapping
from typing import Any

from gpu_em.errors import InputError
from gpu_em.requirements.one_way.requirement import OneWay
from gpu_em.requirements.requirement import Requirement
from gpu_em.requirements.survive.requirement import Survive
from gpu_em.requirements.two_way.requirement import TwoWay
from gpu_em.runtime.solve_options import Options
from gpu_em.runtime.suggestions import unknown

DEFAULT = OneWay()  # of a run, a saved result or a known total that names none
KINDS: tuple[Requirement, ...] = (DEFAULT, TwoWay(), Survive())
NAMES = [each.name for each in KINDS]
SETTINGS = ("links", "survive")  # the options that choose a requirement


def requirement_of(options: Options) -> Requirement:
    """Refuses options that contradict each other."""
    if options.survive and options.links == "one-way":
        raise InputError("survive counts two-way links alone, but links is one-way")
    requirement = Survive() if options.survive else named(options.links or DEFAULT.name)
    if refusal := requirement.refusal(options.method):
        raise InputError(refusal)
    return requirement


def chosen_by(settings: Mapping[str, Any]) -> Requirement:
    """From flags, or from the settings that a result records. None leaves a setting out."""
    given = {name: settings[name] for name in SETTINGS if settings.get(name) is not None}
    return requirement_of(Options(**given))


def named(name: str) -> Requirement:
    if name not in NAMES:
        raise InputError(unknown("requirement", name, NAMES))
    return KINDS[NAMES.index(name)]
