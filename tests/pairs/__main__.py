import collections
import sys
import tempfile
import warnings
from pathlib import Path

from tests.pairs.cases import all_cases
from tests.pairs.trials import trial


def main(seed=1, first=0, count=None):
    warnings.simplefilter("error", RuntimeWarning)  # a user would see it printed
    outcomes = collections.Counter()
    for number, case in list(enumerate(all_cases(seed)))[first:][:count]:
        with tempfile.TemporaryDirectory() as folder:
            outcome, faults = trial(case, Path(folder))
        outcomes["fault" if faults else outcome] += 1
        for fault in faults:
            print(f"case {number}, {case}: {fault}", flush=True)
    print(", ".join(f"{count:,} {outcome}" for outcome, count in outcomes.most_common()))
    print(f"{outcomes['fault']} faults")
    return bool(outcomes["fault"])


sys.exit(main(*map(int, sys.argv[1:])))
