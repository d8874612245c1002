"""Our tomography as a user runs it, each case with its yardstick."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any, Literal

import ducc0
import h5py
import numpy as np
from common import RANDOM, Case, Result, gaussian
from scans import HEAD, LEAN, flawed, half_turn, simulate

from ppft3d import tomo

VIEWS = 900


def through_python(case: Case) -> Result:
    """32 slices, with the planning and the survey. The yardstick is a complex FFT of one slice."""
    method: Literal["tv", "fbp"] = "tv" if case.work == "python-tv" else "fbp"
    scan = simulate(HEAD, case.n, half_turn(VIEWS), 0)
    noise = RANDOM.standard_normal((VIEWS, 32, case.n), np.float32)
    projections = scan.sinogram[:, None] + np.float32(0.01 * scan.sinogram.max()) * noise
    volume = np.ones((32, case.n, case.n), np.float32)
    image = gaussian((case.n, case.n)).astype(np.complex64)
    spectrum = image.copy()

    def run() -> None:
        tomo.reconstruct(projections, scan.angles, method=method, out=volume, workers=case.threads)

    fft = case.timer.time(lambda: ducc0.fft.c2c(image, out=spectrum, nthreads=1), "yardstick")
    return case.timer.time(run) | {"extra": {"slices": 32, "yardstick": fft["seconds"]}}


def with_auto(case: Case) -> Result:
    """64 rows with all flaws. The yardstick is the default about the same axis, and the other
    figures are that with one step more."""
    counts, flat, angles, _ = flawed(HEAD, case.n, 64, VIEWS)
    warnings.simplefilter("ignore", tomo.ScanWarning)
    options: dict[str, Any] = {"flat": flat, "size": case.n, "workers": case.threads}

    run = partial(tomo.reconstruct, counts, angles, **options)
    known = {"center": (case.n + case.n // 4 - 1) / 2}
    steps = {"yardstick": {}, "outliers": {"outliers": True}, "lean": {"lean": LEAN}}
    steps |= {"rings": {"rings": True}}
    extra = {
        name: case.timer.time(partial(run, **known, **step), name)["seconds"]
        for name, step in steps.items()
    }
    return case.timer.time(partial(run, auto=True)) | {"extra": extra | {"slices": 64}}


def through_the_command(case: Case) -> Result:
    """512 rows of counts in a cached file. The yardstick is the library on the same counts in
    memory, and a copy of the output."""
    scan = simulate(HEAD, case.n, half_turn(VIEWS), 0)
    photons = 10_000 * np.exp(-2 * scan.sinogram / scan.sinogram.max())
    counts = np.tile(RANDOM.poisson(np.stack([photons] * 8, 1)).astype(np.uint16), (1, 64, 1))
    flat = np.full((1, *counts.shape[1:]), 10_000, np.uint16)
    volume = np.ones((512, case.n, case.n), np.float32)

    with tempfile.TemporaryDirectory(dir=os.environ["PPFT3D_SCRATCH"]) as name:
        source, result = Path(name, "scan.h5"), Path(name, "volume.npy")
        with h5py.File(source, "w") as file:
            file["exchange/data"], file["exchange/data_white"] = counts, flat
            file["exchange/theta"] = np.degrees(scan.angles)
        os.sync()
        words = [os.environ["PPFT3D_COMMAND"], "reconstruct", source, result, "--method", "fbp"]
        words += ["--quiet", "--threads", str(case.threads)]
        command = partial(subprocess.run, words, check=True, stdout=subprocess.DEVNULL)
        whole = case.timer.time(command, tidy=result.unlink)
        command()
        options = {"flat": flat, "method": "fbp", "out": volume, "workers": case.threads}
        copy = Path(name, "copy.npy")

        def by_library() -> None:
            tomo.reconstruct(counts, scan.angles, **options)
            shutil.copyfile(result, copy)

        yardstick = case.timer.time(by_library, "yardstick", copy.unlink)
    return whole | {"extra": {"slices": 512, "yardstick": yardstick["seconds"]}}
