"""Lazy transforms, for samples that outgrow one machine. It needs ``pip install ppft3d[dask]``.

Planes are independent, so the forward transform spreads over any number of workers, each of which
must hold one volume. One inverse runs on one worker; a batch spreads over many.
"""

from __future__ import annotations

import itertools
from typing import Any

import dask.array as da
import numpy as np

from . import _arrays, _core
from ._arrays import Array, Precision
from ._plan import Method, _checked, plan_for_samples, plan_for_volume
from ._reader import sliceable

__all__ = ["ippft3", "ppft3"]

_CHUNK_BYTES = 128 << 20


def ppft3(
    volume: Any,
    *,
    q: int = 3,
    half: bool = False,
    planes_per_chunk: int | None = None,
    workers: int | None = 1,
) -> da.Array:
    """The pseudo-polar samples as a lazy array, in chunks of consecutive planes.

    Parameters
    ----------
    volume
        A NumPy, Dask or xarray array of the shape ``(n, n, n)``, after any batch axes.
    q
        The oversampling along the rays.
    half
        Whether to make only the planes ``k >= 0`` of a real volume, as ``rppft3`` does.
    planes_per_chunk
        Each chunk costs a pass over the volume, so small ones waste time. The default is 128 MB
        or ``n / 4`` planes, whichever is more.
    workers
        The number of threads within one task.

    Returns
    -------
    dask.array.Array
        What ``ppft3d.ppft3`` or ``ppft3d.rppft3`` would return.
    """
    volume = _lazy(volume, chunks=-1)
    plan, dtype = plan_for_volume(volume, q), Precision.of(volume.dtype).dtype(real=False)
    if half and not _arrays.is_real(volume):
        raise TypeError("half samples need a real volume, and this one is complex")
    _, count, side, _ = _core.sample_shape(plan.n, plan.q, half)
    if planes_per_chunk is None:
        planes_per_chunk = max(_CHUNK_BYTES // (side * side * dtype.itemsize), plan.n // 4)
    if _arrays.count("planes_per_chunk", planes_per_chunk) == 0:
        raise ValueError("planes_per_chunk must be at least 1")

    batch = _batch_indices(volume.ndim - 3)
    volumes = volume.rechunk((1,) * len(batch) + (-1, -1, -1))
    radii = da.from_array(np.arange(count) - (0 if half else count // 2), chunks=planes_per_chunk)
    return da.blockwise(
        _planes, (*batch, *"sklj"),
        volumes, (*batch, *"xyz"), da.arange(3, chunks=1), "s", radii, "k",
        new_axes={"l": side, "j": side}, meta=np.empty((0,) * (volume.ndim + 1), dtype),
        q=plan.q, workers=workers,
    )  # fmt: skip


def _lazy(data: Any, chunks: Any) -> da.Array:
    """A Dask array of anything, whose blocks refuse masked values as a direct call does."""
    data = sliceable(data)
    if not isinstance(data, da.Array):
        data = da.from_array(data, chunks=chunks, asarray=False)
    return data.map_blocks(_arrays.as_array, meta=np.empty((0,) * data.ndim, data.dtype))


def _batch_indices(axes: int) -> tuple[str, ...]:
    return tuple(f"batch{axis}" for axis in range(axes))


def _planes(
    blocks: list[list[list[Array]]], sector: Array, radii: Array, q: int, workers: int | None
) -> Array:
    block = blocks[0][0][0]
    volume = block.reshape(block.shape[-3:])
    planes = plan_for_volume(volume, q)._planes(volume, int(sector[0]), radii.tolist(), workers)
    return planes.reshape((*block.shape[:-3], 1, *planes.shape))


def ippft3(
    samples: Any, *, half: bool = False, method: Method = "direct", workers: int | None = None
) -> da.Array:
    """The direct inverse as a lazy array, with one task for each volume.

    Only the planes that the inverse reads, one in ``q``, go to that task's worker. It holds them
    all, which is about five volumes' worth with the result and the scratch. To hold less, give the
    array to ``ppft3d.ippft3``, which runs in this process and fetches the planes as it goes.

    Parameters
    ----------
    samples
        A Dask array of samples, or a batch of them, in any chunks.
    half
        Whether these are half samples. The volume is then real.
    method
        As for ``ppft3d.ippft3``.
    workers
        The number of threads within one task; by default all the cores of its worker.

    Returns
    -------
    dask.array.Array
        The volume or the batch of volumes, one to a chunk.
    """
    samples = _lazy(samples, chunks="auto")
    plan = plan_for_samples(samples, half=half)
    dtype = Precision.of(samples.dtype).dtype(real=half)
    batch = _batch_indices(samples.ndim - 4)
    # The middle plane shows whether half samples are in truth full ones.
    count = samples.shape[-3]
    indices = sorted({*range(0, count, plan.q), *([count // 2] if half and count % 2 else [])})
    whole_planes = dict.fromkeys(range(len(batch) + 1), 1) | {-2: -1, -1: -1}
    needed = samples[..., indices, :, :].rechunk(whole_planes)
    return da.blockwise(
        _invert, (*batch, *"xyz"), needed, (*batch, *"sklj"),
        new_axes=dict.fromkeys("xyz", plan.n), meta=np.empty((0,) * (samples.ndim - 1), dtype),
        kept=indices, half=half, method=_checked(method), workers=workers,
    )  # fmt: skip


class _SomePlanes:
    """Samples of which only the planes at ``indices`` are at hand, the last among them."""

    def __init__(self, blocks: list[list[list[list[Array]]]], indices: list[int]) -> None:
        first = blocks[0][0][0][0]
        self.batch = first.shape[:-4]
        self.shape = (3, indices[-1] + 1, *first.shape[-2:])
        self.dtype = first.dtype
        self._planes = []
        for sector in blocks:
            runs = (block[0][0].reshape(-1, *first.shape[-2:]) for block in sector)
            self._planes.append(dict(zip(indices, itertools.chain(*runs), strict=True)))

    def __getitem__(self, key: tuple[int, slice]) -> Array:
        sector, run = key
        return np.stack([self._planes[sector][index] for index in range(self.shape[1])[run]])


def _invert(
    blocks: list[list[list[list[Array]]]],
    kept: list[int],
    half: bool,
    method: Method,
    workers: int | None,
) -> Array:
    samples = _SomePlanes(blocks, kept)
    plan = plan_for_samples(samples, half=half)
    invert = plan.inverse_real if half else plan.inverse
    volume = invert(samples, method=method, workers=workers)
    return volume.reshape(samples.batch + volume.shape)
