"""The kernels' source, and the constants of it that the host needs to launch them."""

import functools
import re
from importlib import resources

FILES = ("common.cu", "elements.cu", "distances.cu", "charges.cu", "forces.cu", "pdhg.cu")
KERNELS = (
    *("initialise", "scale", "distances", "charges", "forces", "steps", "move"),
    *(
        "perturb_costs",
        "long_products",
        "primal_step",
        "project",
        "dual_step",
        "carry_over",
        "read_out",
    ),
)
OPTIONS = ("--std=c++17",)


@functools.cache
def kernel_source() -> str:
    folder = resources.files("gpu_em.cuda") / "kernels"
    return "".join(f'#line 1 "{name}"\n' + (folder / name).read_text("ascii") for name in FILES)


@functools.cache
def constant(name: str) -> int:
    """Read from the source, so that the two can't drift apart."""
    return int(re.findall(rf"constexpr int {name} = (\d+);", kernel_source())[0])
