"""One real inverse in f64 on a local cluster of two worker processes, with its time and memory.

    python benches/cluster.py 384 --limit 700MB
    python benches/cluster.py 512 --compare

The volume is a sum of separable ones, so any plane of its samples is cheap to make on demand.
"""

from __future__ import annotations

import argparse
import resource
import time
from typing import Any

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import ppft3d
import ppft3d.dask

Q = 3
TERMS = 3


class Separable:
    """The half samples of ``sum(outer(a, b, c))``, from the 2D transform of each factor."""

    def __init__(self, n: int) -> None:
        self.factors = np.random.default_rng(2016).standard_normal((3, TERMS, n))
        self.shape = (3, Q * n // 2 + 1, n + 1, n + 1)
        self.dtype = np.dtype(complex)
        # An image whose only row lies at the origin has that row's spectrum as its samples.
        images = np.zeros((3, TERMS, n, n))
        images[:, :, n // 2 - 1] = self.factors
        samples = ppft3d.rppft2(images, q=Q)[..., ::Q, :]
        self.across = samples[:, :, 0].copy()
        self.along = samples[:, :, 1, :, n // 2].copy()

    def lines(self, sector: int, layer: int) -> NDArray[Any]:
        """The two factors of the plane ``k = Q * layer``."""
        first, second = np.delete(self.across[:, :, layer], sector, axis=0)
        return np.array([first * self.along[sector, :, layer, None], second])

    def __getitem__(self, key: tuple[int, slice]) -> NDArray[Any]:
        layers = [k // Q for k in range(self.shape[1])[key[1]]]
        return planes(np.array([self.lines(key[0], layer) for layer in layers]))

    def lazy(self) -> da.Array:
        """Only the planes that the inverse reads have values. Each is a chunk."""
        lines = [[self.lines(s, k // Q) for k in range(self.shape[1])] for s in range(3)]
        chunks = da.from_array(np.array(lines), chunks=(1, 1, -1, -1, -1))
        side = self.shape[-1]
        return da.blockwise(
            lambda blocks: planes(blocks[0][0][0]), "sklj", chunks, "skptx",
            new_axes={"l": side, "j": side}, meta=np.empty((0,) * 4, complex),
        )  # fmt: skip


def planes(lines: NDArray[Any]) -> NDArray[Any]:
    return lines[..., 0, :, :].swapaxes(-1, -2) @ lines[..., 1, :, :]


def energies(slab: NDArray[Any], factors: NDArray[Any], block_info: Any) -> NDArray[Any]:
    """The sums of squares of the error and of the truth."""
    first, _ = block_info[0]["array-location"][0]
    sums = np.zeros((1, 1, 2))
    for x, values in enumerate(slab, first):
        truth = (factors[1].T * factors[0, :, x]) @ factors[2]
        error = values - truth
        sums += [np.vdot(error, error), np.vdot(truth, truth)]
    return sums


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def spilled_gigabytes(dask_worker: Any) -> float:
    counts = getattr(dask_worker.data, "cumulative_metrics", {})
    return float(counts.get(("disk-write", "bytes"), 0)) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int)
    parser.add_argument("--limit", default="10GB", help="the memory of each worker")
    parser.add_argument("--compare", action="store_true", help="also invert in this process")
    parser.add_argument("--rounds", type=int, default=1)
    options = parser.parse_args()
    samples = Separable(options.n)
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit=options.limit,
        host="127.0.0.1", dashboard_address="127.0.0.1:0",
    )  # fmt: skip
    with cluster, Client(cluster) as client:
        workers = client.run(lambda: ppft3d.__version__).keys()
        for _ in range(options.rounds):
            lazy = samples.lazy()
            start = time.perf_counter()
            volume = ppft3d.dask.ippft3(lazy, half=True, spread=True)
            sums = volume.map_blocks(
                energies, factors=samples.factors, chunks=(1, 1, 2), dtype=float
            )
            wrong, whole = sums.compute().sum(axis=(0, 1))
            seconds = time.perf_counter() - start
            print(f"spread: {seconds:.1f} s, relative error {np.sqrt(wrong / whole):.1e}")
            if options.compare:
                start = time.perf_counter()
                ppft3d.Plan(options.n).inverse_real(samples, workers=2)
                alone = time.perf_counter() - start
                print(f"one process, with its planning: {alone:.1f} s, ratio {seconds / alone:.1f}")
        peaks = client.run(peak_gigabytes)
        print("peak of each worker:", *(f"{peak:.2f} GB" for peak in peaks.values()))
        print(f"spilled to disk: {sum(client.run(spilled_gigabytes).values()):.2f} GB")
        print("workers that were restarted:", len(workers - peaks.keys()))


if __name__ == "__main__":
    main()
