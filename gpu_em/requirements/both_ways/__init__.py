"""What the requirements on two-way links share. They differ in `paths`: how many routes with no
node in common must join any two nodes, 1 or 2."""

import importlib
from collections.abc import Callable
from typing import Any


def checker(module: str, **settings: Any) -> Callable[..., float]:
    """That module's `shown_bound`, whose compiled code is loaded only to check a certificate."""

    def shown_bound(*arguments: Any) -> float:
        return importlib.import_module(f"{__name__}.{module}").shown_bound(*arguments, **settings)

    return shown_bound
