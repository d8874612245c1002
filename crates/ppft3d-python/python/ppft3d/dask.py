"""Lazy transforms, for samples that outgrow one machine. It needs ``pip install ppft3d[dask]``.

Planes are independent, so the forward transform spreads over any number of workers, each of which
must hold one volume. One inverse runs on one worker; a batch spreads over many.
"""

from __future__ import annotations

from typing import Any

import dask.array as da
import numpy as np

from . import _arrays, _core
from ._arrays import Array, Precision
from ._plan import Method, _checked, plan_for_samples, plan_for_volume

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
        A NumPy or Dask array of the shape ``(n, n, n)``, or a batch ``(b, n, n, n)``.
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
    volume = (
        volume
        if isinstance(volume, da.Array)
        else da.from_array(_arrays.as_array(volume), chunks=-1)
    )
    plan, dtype = plan_for_volume(volume, q), Precision.of(volume.dtype).dtype(real=False)
    if half and not _arrays.is_real(volume):
        raise TypeError("half samples need a real volume, and this one is complex")
    _, count, side, _ = _core.sample_shape(plan.n, plan.q, half)
    if planes_per_chunk is None:
        planes_per_chunk = max(_CHUNK_BYTES // (side * side * dtype.itemsize), plan.n // 4)
    if _arrays.count("planes_per_chunk", planes_per_chunk) == 0:
        raise ValueError("planes_per_chunk must be at least 1")

    volumes = (volume if volume.ndim == 4 else volume[None]).rechunk((1, -1, -1, -1))
    radii = da.from_array(np.arange(count) - (0 if half else count // 2), chunks=planes_per_chunk)
    samples = da.blockwise(
        _planes, "bsklj", volumes, "bxyz", da.arange(3, chunks=1), "s", radii, "k",
        new_axes={"l": side, "j": side}, meta=np.empty((0,) * 5, dtype), q=plan.q, workers=workers,
    )  # fmt: skip
    return samples if volume.ndim == 4 else samples[0]


def _planes(
    blocks: list[list[list[Array]]], sector: Array, radii: Array, q: int, workers: int | None
) -> Array:
    volume = blocks[0][0][0][0]
    return plan_for_volume(volume, q)._planes(volume, int(sector[0]), radii.tolist(), workers)[
        None, None
    ]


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
    samples = da.asarray(samples)
    plan, dtype = plan_for_samples(samples, half=half), Precision.of(samples.dtype).dtype(real=half)
    batch = samples if samples.ndim == 5 else samples[None]
    needed = batch[:, :, :: plan.q].rechunk({0: 1, 1: 1, 3: -1, 4: -1})
    volumes = da.blockwise(
        _invert, "bxyz", needed, "bsklj",
        new_axes=dict.fromkeys("xyz", plan.n), meta=np.empty((0,) * 4, dtype),
        q=plan.q, half=half, method=_checked(method), workers=workers,
    )  # fmt: skip
    return volumes if samples.ndim == 5 else volumes[0]


class _EveryQth:
    """Stands for samples of which only every ``q``-th plane is at hand."""

    def __init__(self, blocks: list[list[list[list[Array]]]], q: int) -> None:
        self._planes = [
            [plane for block in sector for plane in block[0][0][0, 0]] for sector in blocks
        ]
        self._q, first = q, self._planes[0][0]
        self.shape = (3, (len(self._planes[0]) - 1) * q + 1, *first.shape)
        self.dtype = first.dtype

    def __getitem__(self, key: tuple[int, slice]) -> Array:
        sector, run = key
        return np.stack(
            [self._planes[sector][index // self._q] for index in range(self.shape[1])[run]]
        )


def _invert(
    blocks: list[list[list[list[Array]]]], q: int, half: bool, method: Method, workers: int | None
) -> Array:
    samples = _EveryQth(blocks, q)
    plan = plan_for_samples(samples, half=half)
    return (plan.inverse_real if half else plan.inverse)(samples, method=method, workers=workers)[
        None
    ]
