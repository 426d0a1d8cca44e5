"""Refusing a flag that is given twice with different values, of which the last would win."""

import copy
from typing import Any

from typer.core import TyperCommand

from gpu_em.errors import InputError


class KeepingEveryValue(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        given = self._all_values(ctx, args)
        for option in self.params:
            if option.param_type_name != "option" or option.multiple:
                continue
            values = list(dict.fromkeys(given.get(option.name or "", ())))
            if len(values) > 1:
                raise InputError(_conflict(option, values))
        return super().parse_args(ctx, args)

    def _all_values(self, ctx: Any, args: list[str]) -> dict[str, Any]:
        """Parse the arguments as if every option could be repeated."""
        twin = copy.copy(self)
        twin.params = [copy.copy(parameter) for parameter in self.params]
        for parameter in twin.params:
            parameter.multiple = parameter.param_type_name == "option"
        return twin.make_parser(ctx).parse_args(list(args))[0]


def _conflict(option: Any, values: list[Any]) -> str:
    flag = option.opts[0]
    if option.secondary_opts:
        return f"{flag} and {option.secondary_opts[0]} contradict each other: give only one"
    listed = " and ".join(map(repr, values))
    return f"{flag} takes one value, but is given {listed}: give it only once"
