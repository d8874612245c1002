"""From an MRC file to noisy Radon data and back, with a figure of the result.

    python noisy_radon.py [map.mrc] [--noise 0.003] [--figure noisy_radon.png]

Without a file it uses a Shepp-Logan head. It needs mrcfile and matplotlib.
"""

import argparse

import matplotlib.pyplot as plt
import mrcfile
import numpy as np

import ppft3d


def main() -> None:
    parser = argparse.ArgumentParser(description="Reconstructs a volume from noisy plane sums.")
    parser.add_argument("map", nargs="?", help="an MRC file")
    parser.add_argument(
        "--noise", type=float, default=0.003, help="relative to the RMS of the sums"
    )
    parser.add_argument("--figure", default="noisy_radon.png")
    arguments = parser.parse_args()

    volume = mrcfile.read(arguments.map) if arguments.map else ppft3d.shepp_logan(64)
    sums = ppft3d.radon3(ppft3d.pad_to_cube(volume))
    noise = np.random.default_rng(0).standard_normal(sums.shape)
    noisy = sums + arguments.noise * np.sqrt(np.mean(sums**2)) * noise

    figure, axes = plt.subplots(1, 4, figsize=(12, 3.4), layout="constrained")
    middle, shades = len(volume) // 2, {"cmap": "gray", "vmin": volume.min(), "vmax": volume.max()}
    axes[0].imshow(volume[middle], **shades)
    axes[0].set_title("volume")
    axes[1].imshow(noisy[1, :, :, noisy.shape[3] // 2], cmap="gray", aspect="auto")
    axes[1].set_title("noisy plane sums (one cut)")
    for axis, method in zip(axes[2:], ("direct", "least-squares"), strict=True):
        result = ppft3d.crop(ppft3d.iradon3(noisy, method=method), volume.shape)
        error = np.linalg.norm(result - volume) / np.linalg.norm(volume)
        axis.imshow(result[middle], **shades)
        axis.set_title(f"{method}: error {error:.3f}")
        print(axis.get_title())
    for axis in axes:
        axis.set_axis_off()
    figure.savefig(arguments.figure, dpi=100)


if __name__ == "__main__":
    main()
