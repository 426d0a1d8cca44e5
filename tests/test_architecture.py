import ast
import graphlib

from tests.support import ROOT

LAYERS = [
    "__main__",
    "cli",
    "benchmarks",
    "experiments",
    "solver",
    "methods",
    "backends",
    "verification",
    "result settings supervise",
    "cuda exact formats",
    "em",
    "search",
    "network",
    "arrays documents errors files jit machine options run version",
]
DEPTH = {part: depth for depth, parts in enumerate(LAYERS) for part in parts.split()}


def imports(package):
    """Each module's imports from gpu_em, also those inside functions."""
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): {
            node.module
            for node in ast.walk(ast.parse(path.read_text("utf-8")))
            if isinstance(node, ast.ImportFrom) and node.module.startswith("gpu_em.")
        }
        for path in (ROOT / package).rglob("*.py")
    }


def test_imports_run_one_way():
    found = imports("gpu_em")
    del found["gpu_em.__init__"]
    graphlib.TopologicalSorter(found).prepare()  # raises on a cycle
    for module, imported in found.items():
        for other in imported:
            assert DEPTH[module.split(".")[1]] <= DEPTH[other.split(".")[1]], (module, other)


def test_the_numpy_backend_stands_alone():
    assert set().union(*imports("cpu_fallback").values()) == set()
