"""Compares the direct inverse with least squares, under noise and with a missing wedge.

    python choose_inverse.py [figure.png]

It needs matplotlib.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import ppft3d


def main() -> None:
    n, random = 64, np.random.default_rng(0)
    truth = ppft3d.shepp_logan(n)
    clean = ppft3d.rppft3(truth)
    noise = random.standard_normal(clean.shape) + 1j * random.standard_normal(clean.shape)
    noisy = clean + 40 * noise

    # Tilting to ±60° leaves out the frequencies within 30° of axis 1, in the plane of axes 1 and 2.
    points = ppft3d.grid_points(n, half=True)
    measured = abs(points[..., 2]) >= np.tan(np.radians(30)) * abs(points[..., 1])
    wedged = np.where(measured, clean, 0)

    panels = {
        "phantom": truth,
        "noise: direct": ppft3d.irppft3(noisy),
        "noise: least squares": ppft3d.lstsq(noisy, half=True).volume,
        "wedge: direct": ppft3d.irppft3(wedged),
        "wedge: least squares": ppft3d.lstsq(
            wedged, half=True, mask=measured, damping=1e-4, tolerance=1e-5, max_iterations=500
        ).volume,
    }
    figure, axes = plt.subplots(1, len(panels), figsize=(11, 2.7), layout="constrained")
    for axis, (title, volume) in zip(axes, panels.items(), strict=True):
        error = np.linalg.norm(volume - truth) / np.linalg.norm(truth)
        axis.imshow(volume[n // 2], cmap="gray", vmin=0, vmax=0.6)
        axis.set_title(f"{title}\nerror {error:.2f}" if error else f"{title}\nn = {n}", fontsize=11)
        axis.set_axis_off()
    figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "inverses.png", dpi=90)


if __name__ == "__main__":
    main()
