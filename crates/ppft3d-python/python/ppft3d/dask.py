"""Lazy transforms, for data that outgrows one machine. It needs the extra ``dask``.

Planes of samples are independent, and so are the slices of a reconstruction, so both spread over
any number of workers. An inverse runs on one worker, or with ``spread=True`` on many.
"""

from __future__ import annotations

import inspect
import itertools
from typing import Any

import dask.array as da
import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _scan, _spread
from ._arrays import Array, Precision
from ._blocks import PROJECTIONS, Stack
from ._plan import Method, Plan
from ._reader import sliceable
from ._space import VOLUMES

__all__ = ["ippft3", "ppft3", "reconstruct"]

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
    plan, dtype = Plan._for_objects(volume, q), Precision.of(volume.dtype).dtype(real=False)
    if half and not _arrays.is_real(volume):
        raise TypeError("half samples need a real volume, and this one is complex")
    _, count, side, _ = VOLUMES.sample_shape(plan.n, plan.q, half=half)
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
    planes = Plan._for_objects(volume, q)._planes(volume, int(sector[0]), radii.tolist(), workers)
    return planes.reshape((*block.shape[:-3], 1, *planes.shape))


def ippft3(
    samples: Any,
    *,
    half: bool = False,
    method: Method = "direct",
    spread: bool = False,
    workers: int | None = None,
) -> da.Array:
    """The direct inverse as a lazy array. It reads one plane in ``q``.

    By default each volume is one task, which holds about five volumes' worth. With ``spread`` it is
    a graph in which no task holds more than half a volume.

    Parameters
    ----------
    samples
        A Dask array of samples, or a batch of them, in any chunks.
    half
        Whether these are half samples. The volume is then real.
    method
        As for ``ppft3d.ippft3``.
    spread
        Whether to spread each volume over the workers. It needs the method ``"direct"``.
    workers
        The number of threads within one task; by default all the cores of its worker, and with
        ``spread`` one.

    Returns
    -------
    dask.array.Array
        The volume or the batch of volumes. A chunk is one volume, or with ``spread`` a slab of at
        most an eighth of one.
    """
    if spread:
        if VOLUMES.checked(method) != "direct":
            raise ValueError(f"only the method 'direct' can be spread, not {method!r}")
        return _spread.inverse(samples, bool(half), 1 if workers is None else workers)
    samples = _lazy(samples, chunks="auto")
    plan = Plan._for_samples(samples, half=half)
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
        kept=indices, half=half, method=VOLUMES.checked(method), workers=workers,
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
    plan = Plan._for_samples(samples, half=half)
    invert = plan.inverse_real if half else plan.inverse
    volume = invert(samples, method=method, workers=workers)
    return volume.reshape(samples.batch + volume.shape)


def reconstruct(
    projections: Any,
    angles: ArrayLike,
    *,
    rows_per_chunk: int | None = None,
    workers: int | None = 1,
    auto: bool = False,
    **options: Any,
) -> da.Array:
    """What ``ppft3d.tomo.reconstruct`` returns, as a lazy array in blocks of slices.

    The scan is surveyed at once, which reads three views and up to seven rows, and gives the same
    warnings. Every task gets that survey, so the whole scan has one weight and one axis.

    Parameters
    ----------
    projections
        Of the shape ``(views, rows, columns)``, or one sinogram: a Dask array in any chunks, or
        anything that can be sliced.
    angles
        In radians, one for each view.
    rows_per_chunk
        Each task makes its own plan, so small ones waste time. The default is 128 MB of slices or
        8 of them, whichever is more. The chunks of ``"mbir"`` overlap, so there it is 64.
    workers
        The number of threads within one task.
    auto, **options
        Those of ``ppft3d.tomo.reconstruct``, apart from ``out`` and ``report``.

    Returns
    -------
    dask.array.Array
        The volume ``(rows, thickness, columns)``, or one slice.
    """
    keywords = inspect.signature(_scan.prepare).parameters.keys() - {"stack", "angles"}
    if unknown := sorted(options.keys() - keywords):
        raise TypeError(f"reconstruct() got an unexpected keyword argument {unknown[0]!r}")
    stack = Stack(projections, PROJECTIONS)
    context = _core.Context(_arrays.worker_count(workers))
    recipe, host, _ = _scan.settle(stack, angles, options, auto, context)
    job = recipe.job()
    slices, thickness, columns = job.volume_shape()
    if rows_per_chunk is None:
        fewest = 64 if recipe.method.method == "mbir" else 8
        rows_per_chunk = max(_CHUNK_BYTES // (thickness * columns * recipe.dtype.itemsize), fewest)
    if _arrays.count("rows_per_chunk", rows_per_chunk) == 0:
        raise ValueError("there must be at least one row in each chunk")
    survey, _ = recipe.survey(host, context)

    numbers = da.arange(slices, chunks=rows_per_chunk)
    edges = [0, *itertools.accumulate(numbers.chunks[0])]
    parts = [job.part_for(start, stop, survey) for start, stop in itertools.pairwise(edges)]
    arguments = []
    for name, pictures in host.stacks.items():
        indices = tuple("r" if axis == parts[0][0] else f"{name}{axis}" for axis in range(3))
        arguments += [_in_parts(pictures, parts), indices]
    volume = da.blockwise(
        _slices, "ryx", numbers, "r", *arguments,
        new_axes={"y": thickness, "x": columns}, adjust_chunks={"r": numbers.chunks[0]},
        align_arrays=False, concatenate=True, meta=np.empty((0, 0, 0), recipe.dtype),
        names=list(host.stacks), recipe=recipe, survey=survey, workers=workers,
    )  # fmt: skip
    return volume[0] if stack.single_row else volume


def _in_parts(pictures: _scan.Pictures, parts: list[tuple[int, int, int]]) -> da.Array:
    """A chunk for each part of the pictures, which is an axis and the ends of a run along it."""
    axis, start, stop = parts[0]
    chunks = {axis: stop - start} if len(pictures.data.shape) == 3 else {}
    lengths = tuple(chunks.get(axis, -1) for axis in range(len(pictures.data.shape)))
    whole = _lazy(pictures.data, chunks=lengths).reshape(pictures.shape)
    runs = [whole[(slice(None),) * axis + (slice(start, stop),)] for _, start, stop in parts]
    return da.concatenate([run.rechunk(-1) for run in runs], axis)


def _slices(
    numbers: Array,
    *parts: Array,
    names: list[str],
    recipe: _scan.Recipe,
    survey: dict[str, Any],
    workers: int | None,
) -> Array:
    job, first = recipe.job(), int(numbers[0])
    _, start, _ = job.part_for(first, first + len(numbers), survey)
    windows = (_scan.Pictures(part, first=start) for part in parts)
    host = _scan.Host(dict(zip(names, windows, strict=True)), recipe.dtype)
    slices = _arrays.empty((len(numbers), *job.volume_shape()[1:]), recipe.dtype)
    context = _core.Context(_arrays.worker_count(workers))
    job.run(host, survey, _scan.Target(slices, first), False, context)
    return slices
