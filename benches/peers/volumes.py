"""Scans of whole volumes, for comparing reconstructions.

An object is drawn on a grid twice as fine as the result's and projected there by ASTRA, so no
method is handed its own model. Each seed gives other objects and other noise.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import astra
import h5py
import numpy as np
import scipy.ndimage
import tifffile
from common import find
from scans import WEDGE, Array, half_turn
from scipy.spatial.transform import Rotation

from ppft3d import tomo

#: The figures of `mbir` were chosen on the first seed, and the published table is of the second.
TUNING, JUDGING = 1, 2
SHAPE = (24, 128, 128)


@dataclass
class VolumeScan:
    projections: Array
    angles: Array
    center: float
    #: The true volume, or else views that were left out, with their angles.
    truth: Array | None = None
    held_out: tuple[Array, Array] | None = None


def astra_operator(angles: Array, n: int, center: float) -> Any:
    shift = (n - 1) / 2 - center
    cos, sin = np.cos(angles), np.sin(angles)
    vectors = np.column_stack([sin, -cos, shift * cos, shift * sin, cos, sin])
    geometries = astra.create_proj_geom("parallel_vec", n, vectors), astra.create_vol_geom(n, n)
    return astra.OpTomo(astra.create_projector("linear", *geometries))


def project(volume: Array, angles: Array, center: float) -> Array:
    operator = astra_operator(angles, volume.shape[2], center)
    return np.stack([operator.FP(np.array(image, np.float32)) for image in volume], 1)


def scan(fine: Array, angles: Array, noise: float, random: np.random.Generator) -> VolumeScan:
    """With white noise of this share of the largest line integral."""
    rows, n = len(fine) // 2, fine.shape[2] // 2
    layers = fine.reshape(rows, 2, 2 * n, 2 * n).mean(1)
    clean = project(layers, angles, n - 0.5).reshape(-1, rows, n, 2).sum(3) / 4
    noisy = clean + noise * clean.max() * random.standard_normal(clean.shape)
    truth = layers.reshape(rows, n, 2, n, 2).mean((2, 4))
    return VolumeScan(noisy.astype(np.float32), angles, (n - 1) / 2, truth)


def bodies(
    random: np.random.Generator, shape: tuple[int, ...], sizes: tuple[float, float], count: int
) -> Iterator[tuple[tuple[slice, ...], Array]]:
    """Ellipsoids in any orientation, ``count`` for every 24 slices: a box of the fine grid about
    each, and there its squared radius, which is 1 on its surface."""
    rows, _, n = shape
    for _ in range(count * rows // 24):
        axes, turn = 2 * random.uniform(*sizes, 3), Rotation.random(rng=random).as_matrix()
        place = (0.85 * n - axes.max()) * random.uniform() ** 0.5 * np.exp(7j * random.uniform())
        centre = random.uniform(-8, 2 * rows + 8), n + place.imag, n + place.real
        ends = [(at - 2 * axes.max(), at + 2 * axes.max()) for at in centre]
        box = tuple(
            slice(*np.clip(pair, 0, 2 * size).astype(int))
            for pair, size in zip(ends, shape, strict=True)
        )
        offsets = [index - at for index, at in zip(np.ogrid[box], centre, strict=True)]
        along = [sum(map(np.multiply, row, offsets)) for row in turn / axes[:, None]]
        yield box, sum(np.square(length) for length in along)


def grains(random: np.random.Generator, shape: tuple[int, ...] = SHAPE) -> Array:
    fine = np.zeros([2 * size for size in shape], np.float32)
    for box, radius2 in bodies(random, shape, (2, 11), 90):
        fine[box][radius2 <= 1] = random.uniform(0.2, 1)
    return fine


def gaussians(random: np.random.Generator) -> Array:
    fine = np.zeros([2 * size for size in SHAPE], np.float32)
    for box, radius2 in bodies(random, SHAPE, (4, 16), 40):
        fine[box] += random.uniform(0.2, 1) * np.exp(-2 * radius2)
    return fine


def atoms(random: np.random.Generator) -> Array:
    """A particle of two elements on a disturbed lattice, 5.5 voxels apart and 0.9 wide."""
    nodes = np.indices((25,) * 3).reshape(3, -1).T - 12
    nodes = nodes[nodes.sum(1) % 2 == 0] * 5.5 / 2**0.5
    places = Rotation.random(rng=random).apply(nodes) + random.normal(0, 0.3, nodes.shape)
    places = places[np.linalg.norm(places, axis=1) < 46]
    fine = np.zeros([2 * SHAPE[2]] * 3, np.float32)
    nearest = np.rint(2 * places + SHAPE[2]).astype(int)
    fine[tuple(nearest.T)] = random.choice([50, 100], len(places))
    return scipy.ndimage.gaussian_filter(fine, 1.8)[SHAPE[2] - SHAPE[0] : SHAPE[2] + SHAPE[0]]


def rat_brain(file: Path, seed: int) -> Array:
    """An MRI of 96³, cut along another axis for each seed."""
    slab = np.moveaxis(tifffile.imread(file), seed % 3, 0)[36:60].astype(np.float32)
    padded = np.pad(slab / slab.max(), [(0, 0), (16, 16), (16, 16)])
    return np.maximum(scipy.ndimage.zoom(padded, 2, mode="nearest", grid_mode=True), 0)


def simulated(seed: int, folder: Path | None) -> Iterator[tuple[str, VolumeScan]]:
    random = np.random.default_rng(seed)
    yield "Grains, 30 views, 1%", scan(grains(random), half_turn(30), 0.01, random)
    yield "Grains, ±60°, 1%", scan(grains(random), WEDGE, 0.01, random)
    yield "Grains, 180 views, 10%", scan(grains(random), half_turn(180), 0.1, random)
    yield "Grains, 180 views, 0.2%", scan(grains(random), half_turn(180), 0.002, random)
    yield "Gaussians, 45 views, 1%", scan(gaussians(random), half_turn(45), 0.01, random)
    tilts = np.radians(np.arange(-72, 73, 3.0))
    yield "Atoms, ±72°, 2%", scan(atoms(random), tilts, 0.02, random)
    for file in find(folder, "BRNOR39e5p1stack.tif"):
        brain = rat_brain(file, seed)
        yield "Rat brain, 45 views, 1%", scan(brain, half_turn(45), 0.01, random)
        yield "Rat brain, ±60°, 1%", scan(brain, WEDGE, 0.01, random)


def measured(folder: Path | None) -> Iterator[tuple[str, VolumeScan]]:
    def keeping(kept: Array, projections: Array, angles: Array, center: float) -> VolumeScan:
        given, held_out = projections[kept].astype(np.float32), (projections[~kept], angles[~kept])
        return VolumeScan(given, angles[kept], center, held_out=held_out)

    for path in find(folder, "tooth.h5"):
        with h5py.File(path) as file:
            group = file["exchange"]
            tooth = tomo.line_integrals(group["data"], group["data_white"], group["data_dark"])
            angles = np.radians(group["theta"][:], dtype=float)
        kept = np.arange(len(angles)) % 4 == 0
        yield "Tooth, every fourth view", keeping(kept, tooth, angles, 296.2)
    for path in find(folder, "needle_aligned.npy"):
        needle, degrees = np.load(path).swapaxes(1, 2), np.arange(-76, 77, 2.0)
        yield "Needle, ±60°", keeping(abs(degrees) <= 60, needle, np.radians(degrees), 128.0)
