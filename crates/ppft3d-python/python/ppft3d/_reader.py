"""Reads the planes that an operation needs from anything that can be sliced."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._arrays import Array, Shape, as_array, is_borrowable, is_dask, unwrapped

#: A plane's indices on the first two axes of the samples.
Place = tuple[int, int]

#: Planes are fetched ahead up to this size, since each request may be a round trip to a cluster.
_WINDOW_BYTES = 128 << 20


def sliceable(data: Any) -> Any:
    """``data`` itself if it can be sliced without loading it, and otherwise an array."""
    lazy = all(hasattr(data, name) for name in ("shape", "dtype", "__getitem__"))
    if lazy and isinstance(data.dtype, np.dtype) and not isinstance(data, np.ndarray):
        return unwrapped(data)
    return as_array(data)


def source(samples: Any, item: tuple[Any, ...], dtype: np.dtype[Any]) -> Array | PlaneReader:
    """One set of samples of a batch, in a form that the native module takes."""
    if isinstance(samples, np.ndarray) and is_borrowable(samples, dtype):
        return np.asarray(samples[item])
    return PlaneReader(samples, item, dtype)


class PlaneReader:
    """Serves planes in the order that was announced, fetching a window of them at a time.

    The few planes that are read before any announcement are kept, so that none is fetched twice.
    """

    def __init__(self, samples: Any, item: Shape, dtype: np.dtype[Any]) -> None:
        self.shape: Shape = tuple(samples.shape[len(item) :])
        self.dtype = dtype
        self._samples = samples
        self._item = item
        self._announced: list[Place] = []
        self._window: dict[Place, Array] = {}
        self._kept: dict[Place, Array] = {}

    def announce(self, places: list[Place]) -> None:
        """Notes which planes will be read next."""
        self._announced = places

    def read(self, places: list[Place]) -> Array:
        """The planes, stacked."""
        block = np.empty((len(places), *self.shape[2:]), self.dtype)
        for target, place in zip(block, places, strict=True):
            if place not in self._window and place not in self._kept:
                self._fetch(place, max(_WINDOW_BYTES // target.nbytes, len(places)))
            target[...] = self._kept[place] if place in self._kept else self._window.pop(place)
            if not self._announced:
                self._kept[place] = target
        return block

    def _fetch(self, first: Place, limit: int) -> None:
        ahead = (
            self._announced[self._announced.index(first) :] if first in self._announced else [first]
        )
        runs = list(_runs(sorted(set(ahead[:limit]) - self._kept.keys())))
        blocks = [
            self._samples[(*self._item, sector, slice(r.start, r[-1] + 1, r.step))]
            for sector, r in runs
        ]
        if is_dask(self._samples):
            import dask

            blocks = dask.compute(*blocks)
        self._window = {
            (sector, index): plane
            for (sector, indices), block in zip(runs, blocks, strict=True)
            for index, plane in zip(indices, as_array(block), strict=True)
        }


def _runs(places: list[Place]) -> Iterator[tuple[int, range]]:
    """Cuts distinct sorted places into evenly spaced runs within one sector."""
    sector, first = places[0]
    run = range(first, first + 1)
    for next_sector, index in places[1:]:
        if next_sector == sector and (len(run) == 1 or index == run[-1] + run.step):
            run = range(run.start, index + 1, index - run[-1])
        else:
            yield sector, run
            sector, run = next_sector, range(index, index + 1)
    yield sector, run
