"""The LP's iterates in CuPy arrays. The devices share out the lanes, and each has the program.

Launches queue on each device, so the CPU is free until it collects.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cpu_fallback.pdhg import ONE
from gpu_em.cuda.device import on_device
from gpu_em.cuda.source import constant
from gpu_em.lp.first_order.program import Program
from gpu_em.runtime.arrays import Ints

_PARAMETERS = {
    "perturb_costs": "costs anchor keys perturbed variables lanes tilt noise",
    "primal_step": "column_start column_rows weights perturbed duals anchor reflection shifted "
    "variables lanes step",
    "project": "chain_start weights shifted anchor reflection chains lanes last",
    "dual_step": "row_start row_columns rhs dual_steps reflection row_sums dual_anchor duals "
    "rows lanes step last",
    "long_products": "start listed longest table sums items lanes",
    "carry_over": "old sources revised items lanes",
    "read_out": "anchor dual_anchor primal largest variables rows lanes",
}


class CudaIterates:
    overlaps = True

    def __init__(
        self, cupy: Any, kernels: dict[int, Any], program: Program, primal: Any, duals: Any
    ) -> None:
        self._cupy, self._parts = cupy, {}
        members = np.array_split(np.arange(len(primal)), min(len(primal), len(kernels)))
        for device, lanes in zip(kernels, members, strict=False):
            with on_device(cupy, device):
                self._parts[device] = part = _Part(cupy, kernels[device], lanes)
                part.begin(program, primal[lanes], duals)

    def load(self, program: Program, variables: Ints, rows: Ints) -> None:
        for device, part in self._parts.items():
            with on_device(self._cupy, device):
                part.load(program, variables, rows)

    def advance(self, steps: int, tilt: float, noise: float, keys: Any) -> None:
        for device, part in self._parts.items():
            with on_device(self._cupy, device):
                part.advance(steps, tilt, noise, keys[part.lanes])

    def collect(self) -> tuple[Any, Any]:
        primal, duals = zip(*self._read(), strict=True)
        return np.concatenate(primal), np.max(duals, axis=0)

    def close(self) -> None:
        devices, self._parts = list(self._parts), {}
        for device in devices:
            with on_device(self._cupy, device):
                self._cupy.cuda.runtime.deviceSynchronize()
                self._cupy.get_default_memory_pool().free_all_blocks()

    def _read(self) -> Iterator[tuple[Any, Any]]:
        for device, part in self._parts.items():
            with on_device(self._cupy, device):
                outcome = part.read()
            yield outcome


class _Part:
    """One device's lanes. Make and use it with that device current."""

    def __init__(self, cupy: Any, kernels: dict[str, Any], lanes: Ints) -> None:
        self._cupy, self._kernels, self.lanes = cupy, kernels, lanes
        self._known: dict[str, Any] = {}  # the kernels' arguments, by name

    def begin(self, program: Program, primal: Any, duals: Any) -> None:
        self._adopt(program)
        self._known["anchor"].set(np.ascontiguousarray(primal.T / np.float32(ONE)))
        for name in ("dual_anchor", "duals"):
            self._known[name].set(np.repeat(duals[:, None], len(self.lanes), axis=1))

    def load(self, program: Program, variables: Ints, rows: Ints) -> None:
        primal, duals = self._known["anchor"], self._known["dual_anchor"]
        self._adopt(program)
        for old, sources, names in (
            (primal, variables, "anchor"),
            (duals, rows, "dual_anchor duals"),
        ):
            given = {"old": old, "sources": self._upload(sources), "items": np.int32(len(sources))}
            for name in names.split():
                cells = len(sources) * len(self.lanes)
                self._launch("carry_over", cells, revised=self._known[name], **given)

    def advance(self, steps: int, tilt: float, noise: float, keys: Any) -> None:
        variables, chains, rows = (
            int(self._known[name]) * len(self.lanes) for name in ("variables", "chains", "rows")
        )
        self._known["keys"].set(keys)
        self._launch("perturb_costs", variables, tilt=np.float32(tilt), noise=np.float32(noise))
        for step in range(steps):
            given = {"step": np.int32(step), "last": np.int32(step == steps - 1)}
            self._sum_long("column_start column_rows long_columns duals shifted")
            self._launch("primal_step", variables, **given)
            self._launch("project", chains, **given)
            self._sum_long("row_start row_columns long_rows reflection row_sums")
            self._launch("dual_step", rows, **given)

    def read(self) -> tuple[Any, Any]:
        self._launch("read_out", int(max(self._known["variables"], self._known["rows"])))
        return self._known["primal"].get(), self._known["largest"].get()

    def _adopt(self, program: Program) -> None:
        variables, rows, lanes = len(program.costs), len(program.rhs), len(self.lanes)
        sizes = {"variables": variables, "rows": rows, "lanes": lanes}
        sizes["chains"] = len(program.chain_start) - 1
        self._known = known = {name: np.int32(size) for name, size in sizes.items()}
        layout: dict[str, tuple[tuple[int, ...], Any]] = {
            **dict.fromkeys(
                ("anchor", "reflection", "perturbed", "shifted"), ((variables, lanes), "f4")
            ),
            **dict.fromkeys(("dual_anchor", "duals", "row_sums"), ((rows, lanes), "f4")),
            "keys": ((lanes,), "u8"),
            "primal": ((lanes, variables), "u1"),
            "largest": ((rows,), "f4"),
        }
        known |= {name: self._cupy.empty(size, dtype=kind) for name, (size, kind) in layout.items()}
        known |= {name: self._upload(part) for name, part in program._asdict().items()}
        for name, start in (
            ("long_columns", program.column_start),
            ("long_rows", program.row_start),
        ):
            longest = np.flatnonzero(np.diff(start[::2]) > constant("LONG"))
            known[name] = self._upload(longest.astype(np.int32))

    def _sum_long(self, names: str) -> None:
        given = dict(
            zip(
                _PARAMETERS["long_products"].split(),
                map(self._known.get, names.split()),
                strict=False,
            )
        )
        if items := self._known[names.split()[2]].shape[0]:
            threads = items * len(self.lanes) * constant("WARP")
            self._launch("long_products", threads, items=np.int32(items), **given)

    def _upload(self, values: Any) -> Any:
        array = self._cupy.empty(values.shape, dtype=values.dtype)
        array.set(values)
        return array

    def _launch(self, kernel: str, cells: int, **given: Any) -> None:
        known, threads = self._known | given, constant("THREADS")
        arguments = tuple(known[name] for name in _PARAMETERS[kernel].split())
        self._kernels[kernel]((max(1, -(-cells // threads)),), (threads,), arguments)
