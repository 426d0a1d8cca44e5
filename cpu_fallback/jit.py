"""How the hot loops are compiled, and where the compiled code is kept.

Compiled functions allocate nothing: callers hand them their scratch arrays. That lets Numba leave
out reference counting, which would otherwise cost more than the work of the small functions.
"""

import contextlib
import functools
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba compiles a function anew for each integer type, and for each constant, that it is given.
as_int = cast(Callable[[Any], int], np.int64)

UNSAVED = "compiled code can't be kept"
unsaved: list[str] = []  # why the cache could not be written, for the next result to say once

LOCK_SECONDS = 30  # a write takes milliseconds, so a lock that is held longer is stuck
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^from ((?:gpu_em|cpu_fallback)\.[\w.]+) import", re.MULTILINE)
_IMPORT_OF_THIS = f"from {__name__} import".encode()


@functools.cache
def _sources(module: str) -> frozenset[bytes]:
    """The source of a module of compiled code, and of each such module that it builds on."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    if module != __name__ and _IMPORT_OF_THIS not in source:
        return frozenset()
    imported = [name.decode() for name in _IMPORT.findall(source)]
    return frozenset([source]).union(*(_sources(name) for name in imported))


@functools.cache
def _folder_for(module: str) -> Path | None:
    """Numba's cache misses edits to a callee in another file, so the folder's name covers all."""
    root = cache_folder()
    return root and root / hashlib.sha256(b"".join(sorted(_sources(module)))).hexdigest()[:16]


@functools.cache
def cache_folder() -> Path | None:
    """A folder for compiled code that this user owns and can write to, if there is one."""
    user = os.getuid() if hasattr(os, "getuid") else 0
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    roots = [Path(home, "gpu-em"), Path(tempfile.gettempdir(), f"gpu-em-{user}")]
    if chosen := os.environ.get("GPU_EM_CACHE"):
        roots.insert(0, Path(chosen))
    for root in roots:
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if root.stat().st_uid != user:
                continue
            tempfile.TemporaryFile(dir=root).close()
        except OSError:
            continue
        return root
    return None


class _QuickCache(FunctionCache):
    """Numba loads its whole typing registry before any cached code, which takes most of a second.

    Code that allocates nothing does not need it.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._load_overload(signature, context)
        except Exception:  # a damaged entry is compiled afresh
            with contextlib.suppress(OSError), self._lock():
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            with self._lock():
                super().save_overload(signature, result)
        except OSError as error:
            cause = error.strerror or "its lock is held"
            unsaved[:] = [f"{UNSAVED} in {cache_folder()}: {cause}"]

    @contextlib.contextmanager
    def _lock(self) -> Iterator[None]:
        """Numba reads its index, picks a free file name, and writes both. Two jobs that did so at
        once would pick the same name, and one's code would be filed under the other's types.
        """
        from filelock import FileLock

        Path(self.cache_path).mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(Path(self.cache_path, ".lock"), timeout=LOCK_SECONDS):
                yield
        except NotImplementedError:
            raise OSError(0, "its file system has no locks") from None


def compiled(function: Function) -> Function:
    """Compile a function that Python calls. It is cached on disk and releases the GIL."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    if folder := _folder_for(function.__module__):
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            with contextlib.suppress(OSError, RuntimeError):  # no room even for its folder
                dispatcher._cache = _QuickCache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls. With no wrapper it compiles faster."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """`inner`, for a short function whose tuple of arrays would cost more to pass than its work."""
    return cast(Function, numba.njit(inline="always", **_OPTIONS)(function))
