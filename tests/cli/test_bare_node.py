"""A GPU node may have a checkout, NumPy, SciPy, Numba and little else."""

import subprocess
import sys

from tests.support import EXAMPLE, ROOT

ABSENT = "pyscipopt highspy defusedxml matplotlib bokeh jinja2 openpyxl networkx rasterio pyproj"
COMMANDS = [
    "--method paper --iterations 2 --trace {}/trace.csv",
    "--reach 0.9 --shadowing-db 4 --max-hops 4 --place-gateways 1 --time-limit 0.5",
]
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(sys.argv[1].split()))  # importing any of them now fails
from gpu_em.cli.app import exit_code
import gpu_em.benchmarks.device.agreement, gpu_em.benchmarks.device.jobs
import gpu_em.benchmarks.device.kernels, gpu_em.experiments.reporting.summaries
sys.exit(max(exit_code(["solve", sys.argv[2], *each.split()]) for each in sys.argv[3:]))
"""


def test_a_reach_and_the_papers_method_need_no_exact_solver_and_no_library_for_output(tmp_path):
    commands = [f"{each} --output {{}}/plan.json".replace("{}", str(tmp_path)) for each in COMMANDS]
    given = [sys.executable, "-c", SCRIPT, ABSENT, str(EXAMPLE), *commands]
    ran = subprocess.run(given, cwd=ROOT, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert "fresh scenarios" in ran.stdout and (tmp_path / "trace.csv").exists()
