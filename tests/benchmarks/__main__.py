"""`make bench`: each piece of work beside its baseline. Name parts to run only those."""

import sys

from tests.benchmarks import bounds, capacity, explorer, faces, geometry, modulation, ofdm, reader

MODULES = bounds, geometry, capacity, faces, modulation, ofdm, reader, explorer
PARTS = {module.__name__.rpartition(".")[2]: module for module in MODULES}

for name in sys.argv[1:] or PARTS:
    for work, measured, target in PARTS[name].measure():
        print(f"{work}\n    {measured}\n    target: {target}", flush=True)
