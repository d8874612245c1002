"""Tomography by ASTRA and svmbir: their speed, and their quality beside ours."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import astra
import numpy as np
import rings
import scipy.ndimage
import svmbir
import volumes
from common import Case, Result, error
from scans import HEAD, WEDGE, Array, Scan, half_turn, scattered, simulate
from volumes import VolumeScan, astra_operator

from ppft3d import tomo

SCRATCH = Path(os.environ.get("PPFT3D_SCRATCH", "."))
TITLES = {"astra": "ASTRA's FBP", "svmbir": "svmbir, tuned", "tv": "tv", "mbir": "mbir"}
SHARPNESSES = (-1.5, 0, 1.5)


def by_sirt(scan: Scan) -> Any:
    operator = astra_operator(scan.angles, scan.sinogram.shape[1], scan.center)
    return operator.reconstruct("SIRT", scan.sinogram, 200, {"MinConstraint": 0})


def by_astra_fbp(sinogram: Array, angles: Array, center: float) -> Any:
    """It knows only an axis in the middle, so another is moved there first."""
    n = sinogram.shape[1]
    shift = (n - 1) / 2 - center
    centred = scipy.ndimage.shift(sinogram, (0, shift)) if shift else np.ascontiguousarray(sinogram)
    geometries = astra.create_proj_geom("parallel", 1, n, angles), astra.create_vol_geom(n, n)
    return astra.OpTomo(astra.create_projector("linear", *geometries)).reconstruct("FBP", centred)


def by_svmbir(scan: VolumeScan, threads: int, sharpness: float = 0) -> Any:
    return svmbir.recon(
        scan.projections,
        -scan.angles - np.pi / 2,
        center_offset=scan.center - (scan.projections.shape[2] - 1) / 2,
        sharpness=sharpness,
        num_threads=threads,
        verbose=0,
        svmbir_lib_path=str(SCRATCH / "svmbir"),
    )


def cache_matrix(scan: VolumeScan, threads: int) -> None:
    by_svmbir(replace(scan, projections=scan.projections[:, :1]), threads)


def speed(case: Case) -> Result:
    """The scans are those of the sweep's own cases. ASTRA takes one slice at a time anyway."""
    if case.work == "astra-fbp":
        scan = simulate(HEAD, case.n, half_turn(900), 0)
        return case.timer.time(lambda: by_astra_fbp(scan.sinogram, scan.angles, scan.center)) | {
            "extra": {"slices": 1}
        }
    scan = simulate(HEAD, case.n, half_turn(77), 0.01 if case.work == "astra-sirt" else 0)
    if case.work == "astra-sirt":
        return case.timer.time(lambda: by_sirt(scan)) | {"extra": {"slices": 1}}
    noise = np.random.default_rng(1).standard_normal((77, 32, case.n), np.float32)
    projections = scan.sinogram[:, None] + 0.01 * scan.sinogram.max() * noise
    stack = VolumeScan(projections, scan.angles, scan.center)
    cache_matrix(stack, case.threads)
    return case.timer.time(lambda: by_svmbir(stack, case.threads)) | {"extra": {"slices": 32}}


def mbir_speed(case: Case) -> Result:
    """A cube of grains from 36 views. The yardstick is svmbir at its defaults."""
    random = np.random.default_rng(volumes.JUDGING)
    scan = volumes.scan(volumes.grains(random, (case.n,) * 3), half_turn(36), 0.01, random)
    cache_matrix(scan, case.threads)
    options: dict[str, Any] = {"method": "mbir", "workers": case.threads}
    result = case.timer.time(lambda: tomo.reconstruct(scan.projections, scan.angles, **options))
    yardstick = case.timer.time(lambda: by_svmbir(scan, case.threads), "yardstick")["seconds"]
    return result | {"extra": {"slices": case.n, "yardstick": yardstick}}


def score(scan: VolumeScan, result: Array) -> float:
    if scan.held_out is not None:
        projections, angles = scan.held_out
        return error(volumes.project(result, angles, scan.center), projections)
    return error(result, scan.truth)


def all_methods(scan: VolumeScan, threads: int) -> dict[str, Array]:
    """If svmbir is best at an end of its sharpnesses, it tries twice that too."""
    results = {
        method: tomo.reconstruct(scan.projections, scan.angles, center=scan.center, method=method)
        for method in ("fbp", "tv", "mbir")
    }
    sinograms = scan.projections.swapaxes(0, 1)
    results["astra"] = np.stack([by_astra_fbp(row, scan.angles, scan.center) for row in sinograms])
    tried = {sharpness: by_svmbir(scan, threads, sharpness) for sharpness in SHARPNESSES}
    best = min(tried, key=lambda sharpness: score(scan, tried[sharpness]))
    beyond = [by_svmbir(scan, threads, 2 * best)] if best else []
    tuned = min([tried[best], *beyond], key=lambda result: score(scan, result))
    return results | {"svmbir": tuned}


def quality(case: Case) -> Result:
    errors, pictures = {}, {}
    folder = Path(case.file) if case.file else None
    for name, scan in [*volumes.simulated(volumes.JUDGING, folder), *volumes.measured(folder)]:
        results = all_methods(scan, case.threads)
        errors |= {f"{name}/{method}": score(scan, result) for method, result in results.items()}
        if name.startswith(("Grains, ±60", "Grains, 180 views, 10", "Gaussians")):
            pictures[name] = results | {"truth": scan.truth}
    draw_comparison(pictures, errors)
    draw_truncation()
    rings.draw_auto(SCRATCH / "auto.png")
    stripes = {f"stripes: {key}": value for key, value in rings.compare(rings.JUDGING).items()}
    return {"extra": errors | stripes}


def panels(rows: int, columns: int, height: float) -> Any:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(2.4 * columns, height), layout="constrained")
    return figure, figure.subplots(rows, columns)


def draw_comparison(pictures: dict[str, dict[str, Array]], errors: dict[str, float]) -> None:
    """The middle slice of each volume, and below it a cut across the slices."""
    figure, axes = panels(len(pictures), 1 + len(TITLES), 3.1 * len(pictures))
    for row, (name, results) in zip(axes, pictures.items(), strict=True):
        titles = {key: f"{title}: {errors[f'{name}/{key}']:.2g}" for key, title in TITLES.items()}
        for axis, (key, title) in zip(row, ({"truth": "the object"} | titles).items(), strict=True):
            volume = results[key]
            depth, height, width = volume.shape
            parts = volume[depth // 2], np.full((2, width), np.nan), volume[:, height // 2]
            axis.imshow(np.vstack(parts), cmap="gray", vmin=0, vmax=results["truth"].max())
            axis.set(title=title, xticks=[], yticks=[])
        row[0].set_ylabel(name)
    figure.savefig(SCRATCH / "tomography.png", dpi=80)


def draw_truncation() -> None:
    grains = scattered(7, 30, 0.02, 0.06) * [1, 1, 1, 1.5, 0.25, 1]
    region = simulate(HEAD * [1, 2, 2, 2, 2, 1], 192, half_turn(180), 0.002)
    slab = simulate(np.vstack([[1, 30, 0.25, 0, 0, 0], grains]), 192, WEDGE, 0.002, thickness=48)
    figure, axes = panels(2, 3, 4.6)
    for row, scan in zip(axes, (region, slab), strict=True):
        thickness = len(scan.truth)
        result = tomo.reconstruct(scan.sinogram, scan.angles, thickness=thickness)
        for axis, title, image in zip(row, ("truth", "ppft3d"), (scan.truth, result), strict=False):
            axis.imshow(image, cmap="gray", vmin=0, vmax=scan.truth.max())
            axis.set(title=title, xticks=[], yticks=[])
            row[2].plot(image[thickness // 2], label=title)
        row[2].set(title="the middle row", ylim=(0, None))
    axes[1, 2].legend(loc="lower center")
    figure.savefig(SCRATCH / "truncation.png", dpi=100)
