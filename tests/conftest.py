import signal
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from cpu_fallback import NumpyBackend
from gpu_em.cli.app import exit_code
from gpu_em.cuda import probe
from gpu_em.cuda.backend import CudaBackend
from tests.cuda.emulator import InProcess
from tests.cuda.stand_in import make_cupy
from tests.support import logged_faults

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
# A shell ignores SIGINT in background jobs, and the tests of Ctrl-C would then wait for ever.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def faults():
    """A test fails if the solver had to withdraw a bound, unless it clears this list."""
    with logged_faults() as found:
        yield found
    assert not found


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Runs a command in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        return Ran(exit_code(list(map(str, arguments))), *capfd.readouterr())

    return run


@pytest.fixture
def write(tmp_path):
    def save(content, name="network.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.fixture(scope="session")
def emulator(tmp_path_factory):
    return InProcess(tmp_path_factory.mktemp("emulator"))


@pytest.fixture
def cupy(emulator, monkeypatch):
    """The stand-in, with two devices, in CuPy's place."""
    module = make_cupy(emulator, devices=2)
    monkeypatch.setitem(sys.modules, "cupy", module)
    return module


@pytest.fixture
def unchecked(cupy, monkeypatch):
    """Leaves out the self-check, which is slow under emulation and has tests of its own."""
    monkeypatch.setattr(probe, "_self_check", lambda device: "left out")
    return cupy


@pytest.fixture
def few_scenarios(monkeypatch):
    """Few enough for emulation."""
    monkeypatch.setattr("gpu_em.requirements.reach.goal.MOST_SCENARIOS", 256)


def _backend(request):
    if request.param == "emulated":
        return CudaBackend(
            request.getfixturevalue("cupy"), getattr(request.module, "DEVICES", (0, 1))
        )
    return NumpyBackend() if request.param == "cpu" else probe.checked_backend((0,))


ON_CUDA = ["emulated", *(["gpu"] if probe.device_count() else [])]


@pytest.fixture(params=["cpu", *ON_CUDA])
def backend(request):
    """Each backend that there is here, for the contracts. With a GPU, that is one of them."""
    return _backend(request)


@pytest.fixture(params=ON_CUDA)
def cuda_backend(request):
    return _backend(request)


@pytest.fixture
def timings(monkeypatch):
    """The seconds that `auto` will measure for its next steps, which are still taken."""
    seconds = []

    def measure(step, clock):
        step()
        return seconds.pop(0)

    monkeypatch.setattr("gpu_em.cuda.choice.step_seconds", measure)
    return seconds
