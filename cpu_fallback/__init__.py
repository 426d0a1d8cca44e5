"""The NumPy backend of gpu-em: the EM step in batched BLAS, and the LP's step in compiled code."""

from cpu_fallback.backend import NumpyBackend

__all__ = ["NumpyBackend"]
