"""Stripes taken out by ``rings`` and by algotom, and a scan with all flaws at once.

The sweep judges on `JUDGING`. Run this file for the same table on `TUNING`, which are the scans
that the constants of the method were chosen on.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import error
from scans import HEAD, Array, flawed, half_turn, scattered, simulate

from ppft3d import tomo

BODY = np.vstack([[0.2, 0.8, 0.85, 0, 0, 0], scattered(31, 20, 0.04, 0.22)])
TUBE = [[0.5, 0.5, 0.5, 0, 0, 0], [-0.5, 0.47, 0.47, 0, 0, 0]]
THIN = [[0.7, 0.3, 0.3, 0, 0, 0], [-0.7, 0.25, 0.25, 0, 0, 0]]
GRAINS = np.vstack([[0.3, 0.85, 0.7, 0.03, 0.05, 20], scattered(61, 60, 0.02, 0.1)])
PIPE = [[0.6, 0.4, 0.4, 0, 0, 0], [-0.6, 0.36, 0.36, 0, 0, 0]]

#: The ellipses, the columns, the views, the photons in the open beam and the seed of the stripes.
TUNING = {
    "Head": (HEAD, 192, 270, 3e4, 3),
    "Ellipses": (BODY, 192, 270, 5e3, 3),
    "Thin tube": (np.vstack([scattered(43, 10, 0.05, 0.3), THIN]), 192, 270, 6e4, 3),
    "Tube": (np.vstack([BODY, TUBE]), 192, 270, 2e4, 3),
}
JUDGING = {
    "Grains": (GRAINS, 256, 400, 1e4, 71),
    "Pipe": (np.vstack([scattered(62, 12, 0.05, 0.3), PIPE]), 256, 300, 5e4, 72),
}


def stripes(sinogram: Array, random: np.random.Generator) -> Iterator[tuple[str, Array]]:
    n = sinogram.shape[1]

    def columns(count: int) -> Array:
        return random.choice(np.arange(15, n - 15), count, replace=False)

    single, bands, slopes = np.zeros((3, n))
    single[columns(10)] = 0.08 * random.choice([-1, 1], 10)
    for first in columns(4):
        bands[first : first + random.integers(4, 7)] = 0.04 * random.choice([-1, 1])
    slopes[columns(20)] = 0.08 * random.standard_normal(20)
    yield "no stripes", sinogram
    yield "all gains off by 2%", sinogram + 0.02 * random.standard_normal(n)
    yield "ten columns off by 8%", sinogram + single
    yield "four bands off by 4%", sinogram + bands
    yield "twenty columns not linear", sinogram * (1 + slopes)


def by_algotom(sinogram: Array) -> dict[str, list[Array]]:
    """Each of its two methods at several widths, of which the best counts."""
    from algotom.prep.removal import remove_all_stripe, remove_stripe_based_sorting

    counts = np.exp(-sinogram)
    every = [remove_all_stripe(counts.copy(), 3, 51, width) for width in (5, 11, 21)]
    sorting = [remove_stripe_based_sorting(counts, width) for width in (5, 11, 21)]
    return {"all": [-np.log(one) for one in every], "sorting": [-np.log(one) for one in sorting]}


def compare(scans: dict[str, Any]) -> dict[str, float]:
    """The error of ``tv`` for each scan, kind of stripe and way to take it out."""
    errors = {}
    for name, (shapes, n, views, photons, seed) in scans.items():
        scan, random = simulate(shapes, n, half_turn(views), 0), np.random.default_rng(seed)
        scale = 2 / scan.sinogram.max()
        noisy = -np.log(random.poisson(photons * np.exp(-scale * scan.sinogram)) / photons)
        for kind, sinogram in stripes(noisy, random):
            ways = {"left": [sinogram], "rings": [sinogram]} | by_algotom(sinogram)
            for way, given in ways.items():
                options = (
                    {"rings": True, "outliers": kind == "no stripes"} if way == "rings" else {}
                )
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", tomo.ScanWarning)
                    slices = [tomo.reconstruct(one, scan.angles, **options) for one in given]
                errors[f"{name}, {kind}/{way}"] = min(error(s / scale, scan.truth) for s in slices)
    return errors


def draw_auto(path: Path) -> None:
    from matplotlib.figure import Figure

    counts, flat, angles, truth = flawed(GRAINS, 256, 48, 400)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tomo.ScanWarning)
        before = tomo.reconstruct(counts, angles, flat=flat, center="auto", size=len(truth))
        after = tomo.reconstruct(counts, angles, flat=flat, auto=True, size=len(truth))
    figure = Figure(figsize=(9.6, 3.5), layout="constrained")
    images = {"truth": truth, "with the axis found": before[10], "with auto": after[10]}
    for axis, (title, image) in zip(figure.subplots(1, 3), images.items(), strict=True):
        axis.imshow(image, cmap="gray", vmin=0, vmax=0.7 * truth.max())
        miss = "" if image is truth else f": {error(image, truth):.2g}"
        axis.set(title=title + miss, xticks=[], yticks=[])
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    for key, value in compare(TUNING).items():
        print(f"{value:.3f}  {key}")
