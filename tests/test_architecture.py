import ast
import graphlib
import re

from tests.support import ROOT

LAYERS = [
    "__main__",
    "cli",
    "benchmarks",
    "experiments",
    "solving",
    "results",
    "readers",
    "requirements",
    "cuda",
    "fading",
    "lp",
    "em",
    "search",
    "checking",
    "certificates",
    "network",
    "runtime",
    "errors version",
]
BELOW_CHECKING = ("checking", "certificates", "network", "runtime", "errors")
SHARED = ("requirement", "task", "rung_task")  # by all the requirements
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


def test_only_the_registry_and_the_papers_method_name_a_requirement():
    for module, imported in imports("gpu_em").items():
        named = {other for other in imported if other.startswith("gpu_em.requirements.")}
        if named - {f"gpu_em.requirements.{name}" for name in SHARED}:
            assert module.split(".")[1] in ("requirements", "benchmarks") or "paper" in module


def test_no_object_reaches_into_the_private_members_of_another():
    for path in (ROOT / "gpu_em").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Attribute) and re.match("_[a-z]", node.attr):
                own = ast.unparse(node.value) in ("self", "cls", "super()") or path.name in (
                    "public.py",
                    "result.py",
                )
                assert own or node.attr in ("_replace", "_asdict", "_make", "_fields", "_exit"), (
                    path,
                    node.lineno,
                )


def test_no_folder_has_more_than_16_files():
    for folder in (ROOT / "gpu_em").glob("**/"):
        assert len([*folder.glob("*.py"), *folder.glob("*.cu")]) <= 16, folder


def test_nothing_outside_the_requirements_asks_which_one_it_has():
    asking = r"options\.(survive|links) *(==|!=|if|and|or|:)|[=!]= *.(one-way|two-way)"
    for path in (ROOT / "gpu_em").rglob("*.py"):
        if not {"requirements", "benchmarks"} & set(path.relative_to(ROOT).parts):
            assert not re.search(asking, path.read_text("utf-8")), path


def test_the_final_check_and_the_solvers_share_no_code():
    for module, imported in imports("gpu_em").items():
        parts = module.split(".")
        if parts[1] == "checking":
            assert all(other.split(".")[1] in BELOW_CHECKING for other in imported), module
            assert not any(".graph." in other or "ladders" in other for other in imported), module
        elif parts[1] in ("lp", "em", "search", "requirements") and parts[-1] not in (
            "requirement",
            "check",
        ):
            assert not any(".checking" in other for other in imported), module


def test_the_check_of_a_reach_and_the_planners_scenarios_share_no_code():
    for path in (ROOT / "cpu_fallback" / "reach_check").glob("*.py"):
        assert "cpu_fallback.fading" not in path.read_text("utf-8"), path
    kernels = ROOT / "gpu_em" / "cuda" / "kernels"
    planners = "".join(path.read_text() for path in (kernels / "fading").glob("*.cu"))
    check = (kernels / "reach_check.cu").read_text()
    functions = re.findall(r"__device__ inline \w+ (\w+)\(", planners)
    assert len(functions) > 10 and not [
        name for name in functions if re.search(rf"\b{name}\(", check)
    ]


def test_nothing_outside_the_network_asks_where_a_need_comes_from():
    asking = r"\.modelled\b|NO_GEOMETRY|isinstance\([^)]*(Geometry|Needs|ListedArcs)"
    for path in (ROOT / "gpu_em").rglob("*.py"):
        if path.relative_to(ROOT).parts[1] != "network":
            assert not re.search(asking, path.read_text("utf-8")), path
