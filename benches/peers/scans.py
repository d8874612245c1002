"""Simulated scans of single slices, with exact line integrals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

#: For each ellipse: the density, the half-axes, the centre and the rotation in degrees.
HEAD = np.array([
    [1, 0.69, 0.92, 0, 0, 0], [-0.8, 0.6624, 0.874, 0, -0.0184, 0],
    [-0.2, 0.11, 0.31, 0.22, 0, -18],
    [-0.2, 0.16, 0.41, -0.22, 0, 18], [0.1, 0.21, 0.25, 0, 0.35, 0], [0.1, 0.046, 0.046, 0, 0.1, 0],
    [0.1, 0.046, 0.046, 0, -0.1, 0], [0.1, 0.046, 0.023, -0.08, -0.605, 0],
    [0.1, 0.023, 0.023, 0, -0.606, 0], [0.1, 0.023, 0.046, 0.06, -0.605, 0],
])  # fmt: skip
#: The columns by which the axis of a flawed scan moves from row to row.
LEAN = 0.03
WEDGE = np.radians(np.arange(-60, 61, 2.0))


@dataclass
class Scan:
    sinogram: Array
    angles: Array
    center: float
    truth: Array


def half_turn(views: int) -> Array:
    return np.arange(views) * np.pi / views


def scattered(seed: int, count: int, smallest: float, largest: float) -> Array:
    """Random ellipses inside the circle."""
    draw = np.random.default_rng(seed).uniform
    radius, turn = (0.78 - largest) * np.sqrt(draw(size=count)), draw(0, 2 * np.pi, count)
    axes = draw(smallest, largest, (2, count))
    centres = radius * np.cos(turn), radius * np.sin(turn)
    return np.column_stack([draw(0.1, 0.7, count), *axes, *centres, draw(0, 180, count)])


def simulate(
    shapes: Array, n: int, angles: Array, noise: float, smooth: bool = False, thickness: int = 0
) -> Scan:
    """Exact line integrals of ellipses, or if ``smooth`` of Gaussians, and their pixel means."""
    rows = thickness or n
    x, y = (((np.arange(4 * size) + 0.5) / 4 - size / 2) / (n / 2) for size in (n, rows))
    columns, theta = (np.arange(n) - (n - 1) / 2) / (n / 2), angles[:, None]
    fine, sinogram = np.zeros((4 * rows, 4 * n)), np.zeros((len(angles), n))
    for density, a, b, cx, cy, degrees in shapes:
        turn = np.radians(degrees)
        turned = (x - cx + 1j * (-y[:, None] - cy)) * np.exp(-1j * turn)
        radius2 = (turned.real / a) ** 2 + (turned.imag / b) ** 2
        width2 = (a * np.cos(theta - turn)) ** 2 + (b * np.sin(theta - turn)) ** 2
        offset2 = (columns - cx * np.cos(theta) - cy * np.sin(theta)) ** 2
        if smooth:
            chord = np.sqrt(np.pi / 2 / width2) * np.exp(-2 * offset2 / width2)
        else:
            chord = 2 * np.sqrt(np.maximum(width2 - offset2, 0)) / width2
        fine += density * (np.exp(-2 * radius2) if smooth else radius2 <= 1)
        sinogram += n / 2 * density * a * b * chord
    sinogram += noise * sinogram.max() * np.random.default_rng(1).standard_normal(sinogram.shape)
    truth = fine.reshape(rows, 4, n, 4).mean((1, 3))
    return Scan(sinogram.astype(np.float32), angles, (n - 1) / 2, truth)


def flawed(shapes: Array, n: int, rows: int, views: int) -> tuple[Array, Array, Array, Array]:
    """A full turn of a prism with spots, wrong gains, a blocked view and an offset, leaning axis.

    It returns the counts, the flat field, the angles and the true slice. The detector has ``n``
    columns, and the slice a quarter more.
    """
    size, photons, middle = n + n // 4, 10_000, (n - 1) / 2
    scan = simulate(shapes, size, 2 * half_turn(views), 0)
    scale, random = 2 / scan.sinogram.max(), np.random.default_rng(5)
    gains = 1 + 0.02 * random.standard_normal((rows, n))
    counts = np.empty((views, rows, n), np.uint16)
    for row in range(rows):
        across = (np.arange(n) - middle - LEAN * (row - (rows - 1) / 2)) / np.hypot(1, LEAN)
        sums = [np.interp(middle + across, np.arange(size), line) for line in scan.sinogram]
        counts[:, row] = random.poisson(photons * gains[row] * np.exp(-scale * np.array(sums)))
    counts.flat[random.integers(0, counts.size, counts.size // 500)] = 3 * photons
    counts[views // 3] = 0
    return counts, np.full((rows, n), photons), scan.angles, scale * scan.truth
