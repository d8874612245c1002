"""Tomography by ASTRA and svmbir: their speed, and their quality beside ours."""

from __future__ import annotations

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rings
import scipy.ndimage
from common import Case, Result, error, timed
from scans import HEAD, WEDGE, Array, Scan, half_turn, measured, scattered, simulate, simulated

from ppft3d import tomo

SCRATCH = Path(os.environ.get("PPFT3D_SCRATCH", "."))
TITLES = {"astra": "ASTRA's FBP", "sirt": "SIRT", "svmbir": "svmbir", "tv": "ppft3d"}


def astra_operator(angles: Array, n: int, center: float) -> Any:
    import astra

    shift = (n - 1) / 2 - center
    cos, sin = np.cos(angles), np.sin(angles)
    vectors = np.column_stack([sin, -cos, shift * cos, shift * sin, cos, sin])
    geometries = astra.create_proj_geom("parallel_vec", n, vectors), astra.create_vol_geom(n, n)
    return astra.OpTomo(astra.create_projector("linear", *geometries))


def by_sirt(scan: Scan) -> Any:
    operator = astra_operator(scan.angles, scan.sinogram.shape[1], scan.center)
    return operator.reconstruct("SIRT", scan.sinogram, 200, {"MinConstraint": 0})


def by_astra_fbp(scan: Scan) -> Any:
    """It knows only an axis in the middle, so another is moved there first."""
    import astra

    n = scan.sinogram.shape[1]
    shift = (n - 1) / 2 - scan.center
    sinogram = scipy.ndimage.shift(scan.sinogram, (0, shift)) if shift else scan.sinogram
    geometries = astra.create_proj_geom("parallel", 1, n, scan.angles), astra.create_vol_geom(n, n)
    return astra.OpTomo(astra.create_projector("linear", *geometries)).reconstruct("FBP", sinogram)


def by_svmbir(scan: Scan, projections: Array, threads: int) -> Any:
    import svmbir

    return svmbir.recon(
        projections,
        -scan.angles - np.pi / 2,
        center_offset=scan.center - (projections.shape[2] - 1) / 2,
        num_threads=threads,
        verbose=0,
        svmbir_lib_path=str(SCRATCH / "svmbir"),
    )


METHODS: dict[str, Callable[[Scan], Any]] = {
    "fbp": lambda s: tomo.reconstruct(s.sinogram, s.angles, center=s.center, method="fbp"),
    "astra": by_astra_fbp,
    "tv": lambda s: tomo.reconstruct(s.sinogram, s.angles, center=s.center),
    "sirt": by_sirt,
    "svmbir": lambda s: by_svmbir(s, s.sinogram[:, None], 2)[0],
}


def speed(case: Case) -> Result:
    """The scans are those of the sweep's own cases. ASTRA takes one slice at a time anyway."""
    if case.work == "astra-fbp":
        scan = simulate(HEAD, case.n, half_turn(900), 0)
        return timed(lambda: METHODS["astra"](scan), 0) | {"extra": {"slices": 1}}
    scan = simulate(HEAD, case.n, half_turn(77), 0.01 if case.work == "astra-sirt" else 0)
    if case.work == "astra-sirt":
        return timed(lambda: METHODS["sirt"](scan), 0) | {"extra": {"slices": 1}}
    noise = np.random.default_rng(1).standard_normal((77, 32, case.n), np.float32)
    projections = scan.sinogram[:, None] + 0.01 * scan.sinogram.max() * noise
    by_svmbir(scan, projections[:, :1], case.threads)
    return timed(lambda: by_svmbir(scan, projections, case.threads), 0) | {"extra": {"slices": 32}}


def score(scan: Scan, result: Array, circle: bool) -> float:
    n = len(result)
    if scan.held_out is not None:
        sinogram, angles = scan.held_out
        return error(astra_operator(angles, n, scan.center).FP(result.copy()), sinogram)
    x = np.arange(n) - (n - 1) / 2
    inside = np.hypot(x, x[:, None]) < (n / 2 - 1 if circle else n)
    return error(result[inside], scan.truth[inside])


def quality(case: Case) -> Result:
    errors, pictures = {}, {}
    for name, scan in [*simulated(), *(measured(Path(case.file)) if case.file else [])]:
        clean = name.endswith("clean")
        results = {m: run(scan) for m, run in METHODS.items() if not clean or m in ("fbp", "astra")}
        errors |= {f"{name}/{m}": score(scan, result, clean) for m, result in results.items()}
        if name.startswith(("Head, 45", "Head, ±60", "Tooth")):
            pictures[name] = results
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
    figure, axes = panels(len(pictures), len(TITLES), 2.6 * len(pictures))
    for row, (name, results) in zip(axes, pictures.items(), strict=True):
        tooth = name.startswith("Tooth")
        window = np.s_[180:500, 170:490] if tooth else np.s_[:, :]
        for axis, (method, title) in zip(row, TITLES.items(), strict=True):
            axis.imshow(results[method][window], cmap="gray", vmin=0, vmax=0.01 if tooth else 0.5)
            axis.set(title=f"{title}: {errors[f'{name}/{method}']:.2g}", xticks=[], yticks=[])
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
