"""`make bench`: each piece of work beside its baseline. Name parts to run only those."""

import sys

from tests.benchmarks import (
    arrays,
    bounds,
    capacity,
    explorer,
    faces,
    geometry,
    modulation,
    ofdm,
    reader,
    release,
)

MODULES = bounds, geometry, capacity, faces, release, modulation, ofdm, reader, explorer
PARTS = {module.__name__.rpartition(".")[2]: module.measure for module in MODULES}
PARTS |= {
    part.__name__: part
    for part in (arrays.arrays, arrays.ceilings, arrays.dispersive, arrays.traps)
}

for name in sys.argv[1:] or PARTS:
    for work, measured, target in PARTS[name]():
        print(f"{work}\n    {measured}\n    target: {target}", flush=True)
