"""The CuPy backend, and its CUDA kernels."""
