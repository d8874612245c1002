"""Registration: its time beside one rotation by SciPy, its errors, and ASPIRE and EMalign."""

from __future__ import annotations

import logging
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mrcfile
import nibabel
import numpy as np
from common import Case, Result, find
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.transform import Rotation

import ppft3d

Array = NDArray[Any]
MOTIONS = 12


def molecule(n: int) -> Array:
    """A chain of 4000 atoms that wanders in a ball."""
    random, places = np.random.default_rng(3), [np.zeros(3)]
    while len(places) < 4000:
        place = places[-1] + random.normal(0, 0.02, 3)
        places += [place] if np.linalg.norm(place) < 0.36 else []
    atoms, _ = np.histogramdd(np.array(places), n, [(-0.5, 0.5)] * 3)
    return ndimage.gaussian_filter(atoms, 1.0).astype(np.float32)


def volumes(case: Case) -> Iterator[tuple[str, Array]]:
    folder = Path(case.file) if case.file else None
    for file in find(folder, "ribosome.mrc"):
        yield "Ribosome, 65³", mrcfile.read(file)
    for file in find(folder, "ch2.nii.gz"):
        brain = np.asarray(nibabel.Nifti1Image.load(file).dataobj, np.float32)
        yield "Brain, 91 × 109 × 91", ndimage.gaussian_filter(brain, 0.8)[::2, ::2, ::2]
    yield "Simulated molecule, 72³", molecule(72)


def moved(
    volume: Array, random: np.random.Generator, shape: tuple[int, ...], hand: int = 1, far: int = 4
) -> tuple[Array, Array]:
    """The volume after a random motion, and the matrix that lays it back."""
    matrix = np.eye(4)
    matrix[:3, :3] = hand * Rotation.random(rng=random).as_matrix()
    landing = middle(volume.shape) + random.uniform(-far, far, 3)
    matrix[:3, 3] = landing - matrix[:3, :3] @ middle(shape)
    return ndimage.affine_transform(volume, matrix, output_shape=shape), matrix


def middle(shape: tuple[int, ...]) -> Array:
    return (np.array(shape) - 1) / 2


def degrees(found: Array, truth: Array) -> float:
    chord = np.linalg.norm(found[:3, :3] - truth[:3, :3]) / 8**0.5
    return float(np.degrees(2 * np.arcsin(min(chord, 1))))


def speed(case: Case) -> Result:
    fixed = molecule(case.n)
    moving, truth = moved(fixed, np.random.default_rng(1), fixed.shape)
    yardstick = case.timer.time(lambda: ndimage.rotate(fixed, 30, reshape=False), "yardstick")
    result = case.timer.time(lambda: ppft3d.register(fixed, moving, workers=case.threads))
    off = degrees(ppft3d.register(fixed, moving).matrix, truth)
    return result | {"extra": {"yardstick": yardstick["seconds"], "degrees": off}}


def least_degrees(volume: Array, deviation: float) -> float:
    """The Cramér–Rao bound on the root mean square of the angle, if both have such noise."""
    spectrum, axes = np.fft.fftn(volume), np.ix_(*map(np.fft.fftfreq, volume.shape))
    slopes = np.stack([np.fft.ifftn(2j * np.pi * k * spectrum).real.ravel() for k in axes], 1)
    rates = np.hstack([np.cross(np.indices(volume.shape).reshape(3, -1).T, slopes), slopes])
    variances = 2 * deviation**2 * np.linalg.inv(rates.T @ rates).diagonal()
    return float(np.degrees(variances[:3].sum() ** 0.5))


def quality(case: Case) -> Result:
    warnings.simplefilter("ignore", ppft3d.RegistrationWarning)
    figures = {}
    kinds = {"clean": (0, 1), "noise 1, the other hand": (1, -1), "noise 3": (3, 1)}
    for name, volume in volumes(case):
        for kind, (noise, hand) in kinds.items():
            random, deviation, rows = np.random.default_rng(2016), noise * volume.std(), []
            for _ in range(MOTIONS):
                shape = tuple(max(volume.shape) + random.integers(-6, 20, 3) * (noise == 0))
                moving, truth = moved(volume, random, shape, hand)
                pair = [v + deviation * random.standard_normal(v.shape) for v in (volume, moving)]
                found = ppft3d.register(pair[0], 3 * pair[1] + volume.max(), mirror=hand < 0)
                shift = np.linalg.norm((found.matrix - truth) @ [*middle(shape), 1])
                rows.append([degrees(found.matrix, truth), shift, bool(found.warnings)])
            angles, shifts, warned = np.array(rows).T
            row = {"worst": angles.max(), "typical": np.mean(angles**2) ** 0.5}
            row |= {"least": least_degrees(volume, deviation), "voxels": shifts.max()}
            row |= {"warned": warned.sum()}
            figures |= {f"{name}, {kind}/{key}": float(value) for key, value in row.items()}
    return {"extra": figures}


def by_aspire(fixed: Array, moving: Array) -> Array:
    """It finds no shift, and its axes are in the other order."""
    from aspire.utils.bot_align import align_BO
    from aspire.volume import Volume

    _, rotation = align_BO(Volume(fixed), Volume(moving), seed=1)
    return np.asarray(rotation[::-1, ::-1])


def by_emalign(fixed: Array, moving: Array) -> Array:
    """Its first two axes are exchanged, as MATLAB's are."""
    from src.align_volumes_3d import align_volumes

    rotation = align_volumes(fixed.astype(float), moving.astype(float))[0]
    return np.asarray(rotation[np.ix_([1, 0, 2], [1, 0, 2])])


def peers(case: Case) -> Result:
    """Three clean rotations of the first volume, cut to 64³, with no shift."""
    logging.disable()
    # ASPIRE leaves logs in the current folder.
    os.chdir(os.environ["PPFT3D_SCRATCH"])
    fixed = np.ascontiguousarray(next(volumes(case))[1][:64, :64, :64])
    random, figures = np.random.default_rng(7), {}
    pairs = [moved(fixed, random, fixed.shape, far=0) for _ in range(3)]
    ways = {"ASPIRE": by_aspire, "EMalign": by_emalign}
    ways |= {"ppft3d": lambda fixed, moving: ppft3d.register(fixed, moving).matrix}
    for name, run in ways.items():
        seconds, angles = [], []
        for moving, truth in pairs:
            start = time.perf_counter()
            angles.append(degrees(run(fixed, moving), truth))
            seconds.append(time.perf_counter() - start)
        row = {"seconds": np.median(seconds), "best": min(angles), "worst": max(angles)}
        figures |= {f"{name}/{key}": float(value) for key, value in row.items()}
    return {"extra": figures}
