import contextlib
import re
from types import SimpleNamespace

import pytest

from gpu_em.cuda.agreement import diffraction_error, fading_errors
from gpu_em.cuda.backend import CudaBackend
from gpu_em.cuda.source import OPTIONS, kernel_names, kernel_source
from gpu_em.em.protocols import Shape
from gpu_em.errors import BackendError
from tests.cuda.emulator import Sanitized, signatures
from tests.cuda.stand_in import make_cupy
from tests.em.contract import check_step
from tests.lp.first_order.contract import check_rounds
from tests.support import missing


@pytest.fixture
def real_cupy():
    try:
        import cupy

        cupy.cuda.nvrtc.getVersion()
    except Exception as error:
        missing(f"needs CuPy and NVRTC, which the nvrtc extra brings: {error}")
    return cupy


@pytest.mark.parametrize("architecture", [75, 80, 90, 120])
def test_nvrtc_compiles_every_kernel_with_no_spills(real_cupy, architecture):
    nvrtc = real_cupy.cuda.nvrtc
    program = nvrtc.createProgram(kernel_source(), "kernels.cu", [], [])
    # NVRTC keeps no log for code that it finds in its cache.
    flags = [f"-arch=sm_{architecture}", "-ftz=true", "--ptxas-options=-v"]
    flags += ["--no-cache"] if nvrtc.getVersion() >= (12, 9) else []
    nvrtc.compileProgram(program, [*OPTIONS, *flags])
    log = nvrtc.getProgramLog(program)
    assert nvrtc.getCUBIN(program)
    assert set(re.findall(r"entry function '(\w+)'", log)) == set(kernel_names())
    assert re.findall(r"(\d+) bytes spill", log) == ["0"] * 2 * len(kernel_names())
    assert "warning" not in log


def test_the_stand_in_imitates_only_what_cupy_has(real_cupy):
    def compare(ours, theirs):
        for name, value in vars(ours).items():
            if not name.startswith("_") and name != "state":
                assert hasattr(theirs, name), name
                if isinstance(value, SimpleNamespace):
                    compare(value, getattr(theirs, name))

    compare(make_cupy(None), real_cupy)
    keywords = {
        real_cupy.ndarray.get: "stream out blocking",
        real_cupy.ndarray.set: "arr stream",
        real_cupy.RawModule: "code options",
        real_cupy.RawModule.get_function: "name",
        real_cupy.cuda.Stream: "non_blocking",
        real_cupy.cuda.MemoryPool.free_all_blocks: "stream",
        real_cupy.ndarray.fill: "value",
        real_cupy.empty: "shape dtype",
    }
    for function, names in keywords.items():
        assert all(re.search(rf"\b{name} \(|\b{name}:", function.__doc__) for name in names.split())
    assert issubclass(real_cupy.cuda.memory.OutOfMemoryError, MemoryError)


def run_sanitized(folder, sanitizers, source=None):
    with contextlib.closing(Sanitized(folder, sanitizers, source)) as launch:
        cupy = make_cupy(launch)
        check_step(CudaBackend(cupy, (0,)), Shape(35, 70))
        check_step(CudaBackend(cupy, (0,)), Shape(3, 9, 16, 2), restarts=3)
        check_rounds(CudaBackend(cupy, (0,)), lanes=2, chains=30, rows=30, steps=2)
        assert not any(fading_errors(CudaBackend(cupy, (0,)), 12, 2).values())
        assert diffraction_error(CudaBackend(cupy, (0,)), 300) < 1e-9
    assert {name for name, _ in cupy.state.events} == {"wait", *signatures(kernel_source())}
    return launch.report


@pytest.mark.parametrize("sanitizers", ["address,undefined", "thread"])
def test_the_sanitizers_find_nothing(tmp_path, sanitizers):
    assert run_sanitized(tmp_path, sanitizers) == ""


@pytest.mark.parametrize(
    ("sanitizers", "right", "wrong", "report"),
    [
        ("thread", "sum += part;\n        __syncthreads();", "sum += part;", "data race"),
        ("address,undefined", "one <= other && other < count", "one <= other", "buffer-overflow"),
    ],
    ids=["barrier", "bounds check"],
)
def test_the_sanitizers_catch_a_planted_fault(tmp_path, sanitizers, right, wrong, report):
    assert kernel_source().count(right) == 1
    with pytest.raises(BackendError, match=report):
        run_sanitized(tmp_path, sanitizers, kernel_source().replace(right, wrong))
