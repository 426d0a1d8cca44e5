"""The NumPy backend of gpu-em: the EM array step with batched BLAS, and no GPU."""

from cpu_fallback.backend import NumpyBackend

__all__ = ["NumpyBackend"]
