"""The settings of a solve, checked once."""

import dataclasses
import numbers
from dataclasses import dataclass
from typing import Any, Literal, get_args

from gpu_em.errors import InputError

Method = Literal["auto", "em", "paper", "exact", "mst", "incremental"]
TREE_METHODS = ("mst", "incremental")  # those that build one answer, with no search
BOUNDING_METHODS = ("auto", "exact")  # those that prove a bound
BackendName = Literal["auto", "cuda", "cpu"]
LinkKind = Literal["one-way", "two-way"]
Forces = Literal["regional", "global", "off"]

_CHOICES = {"method": Method, "backend": BackendName, "forces": Forces, "links": LinkKind}
_ONLY_FOR = {  # these methods
    **dict.fromkeys(("delta", "step_length", "scaling", "trace"), ("paper", "em", "auto")),
    "target_each": ("paper", "em"),
    "local_search": ("paper",),
}
_OF_A_SEARCH = ("restarts", "population", "forces", "devices")
_SWITCHES = ("survive", "largest_group", "scaling", "local_search", "trace")
_WHOLE = {
    "max_hops": (1, 1_000_000_000),
    "place_gateways": (1, 1_000_000_000),
    "gateway_capacity": (1, 1_000_000_000),
    "threads": (1, 4096),
    "restarts": (1, 1_000_000),
    "population": (2, 4096),
    "seed": (0, 2**63 - 1),
    "iterations": (1, 2**62),
    "stall": (1, 2**62),
    "scenarios": (1, 100_000_000),
}
_REAL = {
    "reach": (0.01, 0.9999),
    "least_reach": (0, 0.9999),
    "shadowing_db": (0, 50),
    "shadowing_share": (0, 1),
    "shadowing_m": (1e-20, 1e100),  # with less, the phases of the field overflow single precision
    "outage": (0, 0.5),
    "delta": (0.001, 0.999),
    "step_length": (1e-6, 1e6),
}


@dataclass(frozen=True, kw_only=True)
class Options:
    """None leaves the choice to the solver. `gpu_em.solve` describes each setting."""

    links: LinkKind | None = None
    survive: bool = False
    max_hops: int | None = None
    place_gateways: int | Literal["auto"] | None = None
    gateway_capacity: int | None = None
    largest_group: bool = False
    reach: float | None = None
    least_reach: float | None = None
    shadowing_db: float | None = None
    shadowing_share: float | None = None
    shadowing_m: float | None = None
    outage: float | None = None
    change_cost: float | None = None
    method: Method = "auto"
    backend: BackendName = "auto"
    devices: tuple[int, ...] | None = None
    threads: int | None = None
    restarts: int | None = None
    population: int | None = None
    seed: int | None = None
    forces: Forces | None = None
    delta: float | None = None
    step_length: float | None = None
    scaling: bool = True
    local_search: bool = True
    trace: bool = False
    time_limit: float | None = None
    iterations: int | None = None
    stall: int | None = None
    target: float | None = None
    target_each: float | None = None
    gap: float | None = None

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                object.__setattr__(self, field.name, checked(field.name, value))

    @property
    def repeatable(self) -> bool:
        """Whether the run counts its iterations, and so must not let the clock steer it."""
        return bool(self.iterations or self.stall)

    @property
    def replaced(self) -> str | None:
        """The setting that was given but is run as another, if there is one."""
        if self.method == "paper" and self.forces == "regional":
            return "the paper's method has no regional forces, so it is run with global ones"
        return None

    def idle_warnings(self) -> list[str]:
        """Name the settings that this method has no use for.

        They are not refused, since one config or one grid may serve several methods.
        """
        if self.method in TREE_METHODS:
            idle = [name for name in _OF_A_SEARCH if getattr(self, name) is not None]
            return [f"{name} has no effect: method {self.method} has no search" for name in idle]
        if self.method == "exact" and self.forces and not self.max_hops:
            return ["forces has no effect with method exact, if the network is small enough for it"]
        return []

    def check_together(self) -> None:
        """Refuse settings that would be ignored, or that contradict each other."""
        if self.devices and self.backend == "cpu":
            raise InputError("devices names GPUs, but backend is cpu")
        for name, methods in _ONLY_FOR.items():
            if getattr(self, name) != getattr(Options, name) and self.reach:
                raise InputError(f"{name} is for the paper's loop, and a reach has one of its own")
            if getattr(self, name) != getattr(Options, name) and self.method not in methods:
                raise InputError(f"{name} needs method {' or '.join(methods)}, not {self.method}")
        if self.step_length and self.forces == "off":
            raise InputError("step_length is for the forces, which are off")
        if self.gap is not None and self.method not in BOUNDING_METHODS:
            raise InputError(f"gap needs a bound, and method {self.method} has none; use auto")


def checked(name: str, value: Any) -> Any:
    if name in _CHOICES:
        choices = get_args(_CHOICES[name])
        if value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
        return value
    if name in _SWITCHES:
        if not isinstance(value, bool):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return value
    if name == "devices":
        return _devices(value)
    if name == "place_gateways" and isinstance(value, str):
        if value != "auto" and not (value.isdecimal() and len(value) < 12):
            raise InputError(f"place_gateways must be a whole number or auto, not {value!r}")
        return value if value == "auto" else checked(name, int(value))
    if name in _WHOLE:
        least, most = _WHOLE[name]
        if not is_number(value, numbers.Integral) or not least <= value <= most:
            limits = f"from {least} to {most:,}" if most < 2**62 else f"of {least} or more"
            raise InputError(f"{name} must be a whole number {limits}, not {value!r}")
        return int(value)
    if name in _REAL:
        low, high = _REAL[name]
        if not is_number(value) or not low <= value <= high:
            limits = f"from {low:g} to {high:g}" if high < 1e100 else f"of {low:g} or more"
            raise InputError(f"{name} must be a number {limits}, not {value!r}")
    if not is_number(value) or not 0 <= value < 1e308 or (name == "time_limit" and value == 0):
        least_text = "above 0" if name == "time_limit" else "of 0 or more"
        raise InputError(f"{name} must be a finite number {least_text}, not {value!r}")
    if name == "gap" and value >= 1:
        raise InputError(f"gap is a fraction below 1, such as 0.01 for 1%, not {value!r}")
    return float(value)


def is_number(value: Any, kind: type = numbers.Real) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def _devices(value: Any) -> tuple[int, ...]:
    parts = value if isinstance(value, list | tuple) else str(value).split(",")
    texts = [str(part).strip() for part in parts]
    if not texts or not all(text.isdecimal() and len(text) < 5 for text in texts):
        raise InputError(f"devices must be GPU numbers such as 0,1, not {value!r}")
    devices = tuple(map(int, texts))
    if len(set(devices)) < len(devices):
        raise InputError(f"devices names a GPU twice: {value!r}")
    return devices
