"""The cases of `gpu-em bench`. Each has `measure(quick)`, which yields rows of figures."""
