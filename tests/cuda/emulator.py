"""Builds the kernels' own source for the CPU, and launches them on NumPy arrays."""

import ctypes
import platform
import re
import shutil
import subprocess
import threading
from pathlib import Path

import numpy as np

from gpu_em.cuda.source import kernel_source
from tests.support import missing

HERE = Path(__file__).parent
# Kernels read bytes as vectors, and say where to fuse. The fibers jump between stacks.
AS_ON_A_GPU = ["-fno-strict-aliasing", "-ffp-contract=off", "-U_FORTIFY_SOURCE"]
C_TYPES = {
    "float": np.float32,
    "double": np.float64,
    "short": np.int16,
    "int": np.int32,
    "unsigned": np.uint32,
    "key_t64": np.uint64,
    "byte_t": np.uint8,
    "gain_t": np.int8,
}


def signatures(source):
    """Each kernel's parameters, as (type, whether it is a pointer)."""
    found = re.findall(r'extern "C" __global__ void (\w+)\((.*?)\)', source, re.DOTALL)
    return {
        name: [(C_TYPES[re.match(r"\s*(const )?(\w+)", p)[2]], "*" in p) for p in listed.split(",")]
        for name, listed in found
    }


def build(folder, source, flags, ending=""):
    if platform.system() != "Linux" or not shutil.which("g++"):
        missing("emulating the CUDA kernels needs g++ on Linux")
    cases = "".join(
        f'if (!strcmp(name, "{name}")) return emulation::launch({name}, blocks, threads, given);\n'
        for name in signatures(source)
    )
    launcher = 'extern "C" bool launch(char* name, unsigned blocks, unsigned threads, void** given)'
    kernels = f'#include "cuda_on_cpu.h"\n{source}\n#undef for\n#undef while'
    text = f"{kernels}\n{launcher} {{ {cases} return false; }}\n{ending}"
    (folder / "kernels.cpp").write_text(text)
    command = [
        "g++",
        "-std=c++20",
        "-pthread",
        f"-I{HERE}",
        *AS_ON_A_GPU,
        *flags,
        "kernels.cpp",
        "-o",
        "kernels",
    ]
    subprocess.run(command, cwd=folder, check=True)
    return str(folder / "kernels")


class InProcess:
    """One launch runs at a time: a solve that was stopped may still be ending in its thread."""

    def __init__(self, folder):
        self._lock = threading.Lock()
        flags = ["-O2", "-shared", "-fPIC", "-Wl,-Bsymbolic"]
        library = ctypes.CDLL(build(folder, kernel_source(), flags))
        self._launch = library.launch
        self._launch.restype = ctypes.c_bool
        self._most_trips = ctypes.c_longlong.in_dll(library, "most_trips")

    @property
    def trips(self):
        """The loop trips that the last launch made in series: the most of any of its threads."""
        return self._most_trips.value

    def __call__(self, name, blocks, threads, arguments):
        held = [np.array(each.ctypes.data if each.ndim else each) for each in arguments]
        pointers = (ctypes.c_void_p * len(held))(*(each.ctypes.data for each in held))
        with self._lock:
            ended = self._launch(name.encode(), blocks, threads, pointers)
        if not ended:
            raise RuntimeError(f"{name}: some threads wait at a barrier that others never reach")


class Sanitized:
    """`report` holds what the sanitizers said, once it is closed."""

    def __init__(self, folder, sanitizers, source=None):
        flags = ["-O1", "-g1", "-DREAL_THREADS", f"-fsanitize={sanitizers}"]
        flags.append("-fno-sanitize-recover=all")
        command = [build(folder, source or kernel_source(), flags, '#include "serve.cpp"\n')]
        fixed_addresses = ["setarch", platform.machine(), "-R"]  # older sanitizers need them
        if shutil.which("setarch") and not subprocess.run([*fixed_addresses, "true"]).returncode:
            command = [shutil.which("setarch"), *fixed_addresses[1:], *command]
        self._log = folder / "report.txt"
        settings = {"TSAN_OPTIONS": "halt_on_error=1", "ASAN_OPTIONS": "detect_leaks=0"}
        with self._log.open("w") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self._process = subprocess.Popen(command, env=settings, **pipes)

    def __call__(self, name, blocks, threads, arguments):
        request = f"{name} {blocks} {threads} {len(arguments)}\n".encode()
        for each in arguments:
            request += f"{int(each.ndim > 0)} {each.nbytes}\n".encode() + each.tobytes()
        self._process.stdin.write(request)
        self._process.stdin.flush()
        for each in arguments:
            content = self._process.stdout.read(each.nbytes)
            if len(content) < each.nbytes:
                raise RuntimeError(f"{name} was stopped: {self._log.read_text()}")
            if each.ndim:
                each[...] = np.frombuffer(content, each.dtype).reshape(each.shape)

    def close(self):
        self._process.communicate()
        self.report = self._log.read_text()
