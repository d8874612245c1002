"""One real inverse in f64 on a local cluster of two worker processes, with its time and memory.

    python benches/cluster.py 384 --limit 700MB
    python benches/cluster.py 512 --compare 3

The volume is a sum of separable ones, so any plane of its samples is cheap to make on demand.
"""

from __future__ import annotations

import argparse
import resource
import time
from typing import Any

import dask
import dask.array as da
import numpy as np
from distributed import Client, LocalCluster, wait
from numpy.typing import NDArray

import ppft3d
import ppft3d.dask

Array = NDArray[Any]
Q = 3
TERMS = 3


class Separable:
    """``sum(outer(a, b, c))``, and the planes of its half samples that the inverse reads."""

    def __init__(self, n: int) -> None:
        self.factors = np.random.default_rng(2016).standard_normal((3, TERMS, n))
        self.shape = (3, Q * n // 2 + 1, n + 1, n + 1)
        # An image whose only row lies at the origin has that row's spectrum as its 2D samples.
        images = np.zeros((3, TERMS, n, n))
        images[:, :, n // 2 - 1] = self.factors
        samples = ppft3d.rppft2(images, q=Q)[..., ::Q, :]
        self.across = samples[:, :, 0].copy()
        self.along = samples[:, :, 1, :, n // 2].copy()

    def plane(self, sector: int, k: int) -> Array:
        """With the two leading axes of a chunk. Any other ``k`` is an error."""
        layer = range(0, self.shape[1], Q).index(k)
        first, second = np.delete(self.across[:, :, layer], sector, axis=0)
        return ((first.T * self.along[sector, :, layer]) @ second)[None, None]

    def energies(self, first: int, slab: Array) -> Array:
        """The sums of squares of a slab's error and of its truth."""
        sums = np.zeros(2)
        for x, values in enumerate(slab, first):
            truth = (self.factors[1].T * self.factors[0, :, x]) @ self.factors[2]
            error = values - truth
            sums += [np.vdot(error, error), np.vdot(truth, truth)]
        return sums


def assemble(shape: tuple[int, ...], planes: dict[tuple[int, int], Any]) -> da.Array:
    """Samples in which the planes that are not given are never computed."""
    graph = {("samples", s, k, 0, 0): planes.get((s, k)) for s in range(3) for k in range(shape[1])}
    chunks = ((1,) * 3, (1,) * shape[1], shape[2], shape[3])
    return da.Array(graph, "samples", chunks, complex, shape=shape)


def error_of(volume: da.Array, truth: Any) -> float:
    starts = np.cumsum([0, *volume.chunks[0]])
    slabs = zip(starts, volume.to_delayed().ravel(), strict=False)
    wrong, whole = sum(dask.compute(*(dask.delayed(Separable.energies)(truth, *s) for s in slabs)))
    return float(np.sqrt(wrong / whole))


def on_demand(client: Client, volume: Separable, places: list[tuple[int, int]]) -> None:
    """The time includes making the planes and measuring the error."""
    shared = client.scatter(volume, broadcast=True)
    samples = assemble(volume.shape, {place: (Separable.plane, shared, *place) for place in places})
    start = time.perf_counter()
    error = error_of(ppft3d.dask.ippft3(samples, half=True, spread=True), shared)
    print(f"{time.perf_counter() - start:.0f} s, relative error {error:.1e}")


def compare(client: Client, volume: Separable, places: list[tuple[int, int]], rounds: int) -> None:
    """Both start with their planes in memory, plan, and leave the volume in memory."""
    shared = client.scatter(volume, broadcast=True)
    planes = {place: client.submit(Separable.plane, shared, *place) for place in places}
    wait(list(planes.values()))
    local = np.empty(volume.shape, complex)
    for place in places:
        local[place] = volume.plane(*place)
    for _ in range(rounds):
        start = time.perf_counter()
        lazy = ppft3d.dask.ippft3(assemble(volume.shape, planes), half=True, spread=True)
        result = lazy.persist()
        wait(result)
        seconds = [time.perf_counter() - start]
        error = error_of(result, shared)
        del result
        plan = ppft3d.Plan(volume.shape[-1] - 1)
        for _ in range(2):
            start = time.perf_counter()
            plan.inverse_real(local, workers=2)
            seconds.append(time.perf_counter() - start)
        spread, first, again = seconds
        print(
            f"spread {spread:.1f} s, error {error:.1e}; one process {first:.1f} s "
            f"({spread / first:.1f} times), and {again:.1f} s with its plan kept"
        )


def peak_gigabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9


def spilled_gigabytes(dask_worker: Any) -> float:
    counts = getattr(dask_worker.data, "cumulative_metrics", {})
    return float(counts.get(("disk-write", "bytes"), 0)) / 1e9


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("n", type=int)
    parser.add_argument("--limit", default="10GB", help="the memory of each worker")
    parser.add_argument("--compare", type=int, metavar="ROUNDS", help="against one process")
    options = parser.parse_args()
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, memory_limit=options.limit,
        host="127.0.0.1", dashboard_address="127.0.0.1:0",
    )  # fmt: skip
    with cluster, Client(cluster) as client:
        workers = client.run(lambda: ppft3d.__version__).keys()
        volume = Separable(options.n)
        places = [(s, k) for k in range(0, volume.shape[1], Q) for s in range(3)]
        if options.compare:
            compare(client, volume, places, options.compare)
        else:
            on_demand(client, volume, places)
        peaks = client.run(peak_gigabytes)
        print("peak of each worker:", *(f"{peak:.2f} GB" for peak in peaks.values()))
        print(f"spilled to disk: {sum(client.run(spilled_gigabytes).values()):.2f} GB")
        print("workers that were restarted:", len(workers - peaks.keys()))


if __name__ == "__main__":
    main()
