import sys

from tests.soak.trials import soak

found = 0
for fault in soak(*map(int, sys.argv[1:])):
    print(fault, flush=True)
    found += 1
print(f"{found} faults")
sys.exit(bool(found))
