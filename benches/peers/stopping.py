"""What the rule that stops `tv` costs, on scans that are not those of the quality table.

    target/python-peers/bin/python benches/peers/stopping.py

For each scan it prints the iterations that the rule takes, and its error over that of 50.
The rule's figures are in `crates/ppft3d-tomo/src/tv/stopping.rs`.
"""

from __future__ import annotations

import itertools

import numpy as np
from common import error
from scans import Scan, half_turn, scattered, simulate

from ppft3d import tomo

ANGLES = {
    "20 views": half_turn(20),
    "70 views": half_turn(70),
    "300 views": half_turn(300),
    "±70°": np.radians(np.arange(-70, 71, 2.0)),
    "±45°": np.radians(np.arange(-45, 46, 3.0)),
}
GRAINS = scattered(21, 30, 0.03, 0.2)
OBJECTS = {
    "grains": GRAINS,
    "faint grains in a body": np.vstack([[4, 0.9, 0.8, 0, 0, 0], GRAINS]),
    "dots": scattered(22, 80, 0.015, 0.04),
}


def cost(scan: Scan) -> tuple[int, float]:
    stopped, report = tomo.reconstruct(scan.sinogram, scan.angles, report=True)
    for count in range(1, 51):
        fixed = tomo.reconstruct(scan.sinogram, scan.angles, weight=report.weight, iterations=count)
        if np.array_equal(fixed, stopped):
            break
    full = tomo.reconstruct(scan.sinogram, scan.angles, iterations=50)
    return count, error(stopped, scan.truth) / error(full, scan.truth)


if __name__ == "__main__":
    for name, views, noise in itertools.product(OBJECTS, ANGLES, (0.002, 0.03)):
        count, ratio = cost(simulate(OBJECTS[name], 160, ANGLES[views], noise))
        print(f"{name}, {views}, {noise:.1%}: {count} iterations, {ratio:.3f}")
