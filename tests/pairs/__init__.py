"""Every pair of the options of `solve`, on small and large sites.

    python -m tests.pairs [SEED [FIRST [COUNT]]]

Each run must give a result that `verify` accepts and in which every option shows, an exit 3 that
holds at full power, or a known refusal. A new option needs a line in `options.py`.
"""
