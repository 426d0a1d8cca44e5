"""The kernels' source, and what the host must know of it to launch them."""

import functools
import re
from importlib import resources
from typing import Any

import numpy as np

_FADING = ("tables", "listing", "field", "masks", "search", "groups", "credit", "steps")
FILES = (
    *(f"{name}.cu" for name in ("common", "elements", "distances", "charges", "forces", "pdhg")),
    *(f"fading/{name}.cu" for name in _FADING),
    "reach_check.cu",
    "diffraction.cu",
)
OPTIONS = ("--std=c++17",)
_NUMBERS = {"int": np.int32, "key_t64": np.uint64, "float": np.float32, "double": np.float64}


@functools.cache
def kernel_source() -> str:
    folder = resources.files("gpu_em.cuda") / "kernels"
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text("ascii") for name in FILES)


@functools.cache
def kernel_names() -> tuple[str, ...]:
    return tuple(re.findall(r"__global__ void (\w+)", kernel_source()))


@functools.cache
def constant(name: str) -> int:
    """Return a constant from the source, so that the two can't drift apart."""
    return int(re.findall(rf"constexpr int {name} = (\d+);", kernel_source())[0])


@functools.cache
def parameters(kernel: str) -> list[tuple[str, Any]]:
    """Return each one's name, and its NumPy type, or None for an array."""
    listed = re.findall(rf"void {kernel}\((.*?)\)", kernel_source(), re.DOTALL)[0].split(",")
    return [
        (each.split()[-1], None if "*" in each else _NUMBERS[each.split()[0]]) for each in listed
    ]
