"""`make bench`: each piece of work beside its baseline. Name parts to run only those."""

import sys

from tests.benchmarks import bounds, capacity, explorer, geometry

PARTS = {"bounds": bounds, "geometry": geometry, "capacity": capacity, "explorer": explorer}

for name in sys.argv[1:] or PARTS:
    for work, measured, target in PARTS[name].measure():
        print(f"{work}\n    {measured}\n    target: {target}", flush=True)
