"""The least-squares inverse."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _reader
from ._arrays import Array, Precision
from ._space import VOLUMES, Piece, Space
from ._warnings import warn_of_layout

#: The iterations, the residual, whether they converged, and the verdict on the layout.
_Report = tuple[int, float, bool, str]


@dataclass(frozen=True)
class LstsqResult:
    """What `lstsq` or `lstsq2` found. For a batch, each figure is that of the worst image.

    Attributes
    ----------
    volume
        The last iterate.
    iterations
        How many iterations ran.
    residual
        The relative residual of the normal equations. It tells how well the minimum was found,
        not how noisy the samples are.
    converged
        Whether the residual is within the tolerance.
    """

    volume: Array
    iterations: int
    residual: float
    converged: bool

    @property
    def image(self) -> Array:
        """`volume`, by the name that suits `lstsq2`."""
        return self.volume


def lstsq(
    samples: Any,
    *,
    mask: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    half: bool = False,
    real: bool = False,
    damping: float = 0.0,
    start: ArrayLike | None = None,
    tolerance: float | None = None,
    max_iterations: int = 100,
    workers: int | None = None,
) -> LstsqResult:
    """The volume that fits noisy or incomplete samples best, by conjugate gradients.

    It minimises ``sum(w * abs(ppft3(x) - samples)**2) + damping * sum(abs(x)**2)``. By default the
    weight ``w`` of a sample is the share of frequency space that it stands for; these add up to 1.

    Parameters
    ----------
    samples
        One set of samples, as an array or anything that can be sliced. Each plane is read once.
    mask
        Nonzero where a sample was measured; it must broadcast to the samples' shape. The other
        samples are ignored and may be NaN.
    weights
        Weights to use instead of the default ones, likewise broadcast.
    half
        Whether these are half samples. The volume is then real.
    real
        Whether to seek a real volume for full samples.
    damping
        The weight of the volume's squared norm. With missing samples, try 1e-4 to 1e-1.
    start
        The volume to start from; by default zeros.
    tolerance
        The residual at which to stop; by default 1e-12, or 1e-6 in single precision.
    max_iterations
        The most iterations.
    workers
        The number of threads; by default all cores.

    Returns
    -------
    LstsqResult
        The volume, and whether the iterations converged.
    """
    samples = _reader.sliceable(samples)
    if len(samples.shape) > 4:
        raise ValueError(f"lstsq takes one set of samples, not a batch of {samples.shape[:-4]}")
    iterations = Iterations(tolerance, _arrays.count("max_iterations", max_iterations), damping)
    return solve(VOLUMES, samples, mask, weights, half, real, start, iterations, workers)


@dataclass(frozen=True)
class Iterations:
    """The keywords of `lstsq` that the native module takes together."""

    tolerance: float | None
    max_iterations: int
    damping: float


def solve(
    space: Space,
    given: Any,
    mask: ArrayLike | None,
    weights: ArrayLike | None,
    half: bool,
    real: bool,
    start: ArrayLike | None,
    iterations: Iterations,
    workers: int | None,
) -> LstsqResult:
    """The body of `lstsq` and `lstsq2`."""
    n, _ = space.grid_of(given.shape, half=half)
    precision, axes = Precision.of(given.dtype), space.rank + 1
    batch = tuple(given.shape[:-axes])
    result = _first_iterate(start, batch + (n,) * space.rank, precision.dtype(real=half or real))
    context = _core.Context(_arrays.worker_count(workers))

    def run(samples: Any, piece: Piece, factors: Array | None, objects: Array) -> _Report:
        source, out = space.source(samples, piece, precision.dtype(real=False)), objects[piece]
        return _core.least_squares(space.rank, source, half, factors, iterations, out, context)

    if not batch or all(np.ndim(array) <= axes for array in (mask, weights) if array is not None):
        shared = _mask_or_weights(mask, weights, precision, given.shape[-axes:])
        pieces, (samples, objects) = space.pieces(batch, given, result)
        reports = [run(samples, piece, shared, objects) for piece in pieces]
    else:
        own = np.asarray(_mask_or_weights(mask, weights, precision, given.shape))
        reports = [run(given, (*item, None), own[item], result) for item in np.ndindex(batch)]
    counts, residuals, converged, verdicts = zip((0, 0.0, True, "stated"), *reports, strict=True)
    warn_of_layout(given, set(verdicts), half, space.iradon)
    return LstsqResult(result, max(counts), max(residuals), all(converged))


def _first_iterate(start: ArrayLike | None, shape: _arrays.Shape, dtype: np.dtype[Any]) -> Array:
    """A copy of ``start``, or zeros."""
    iterate = _arrays.empty(shape, dtype)
    if start is not None and np.shape(start) != shape:
        raise ValueError(f"start must have the shape {shape}, not {np.shape(start)}")
    np.copyto(iterate, 0 if start is None else _arrays.as_array(start))
    return iterate


def _mask_or_weights(
    mask: ArrayLike | None, weights: ArrayLike | None, precision: Precision, shape: _arrays.Shape
) -> Array | None:
    """The mask as booleans, or the weights with the mask applied, broadcast to ``shape``."""
    measured = None if mask is None else _broadcast("mask", mask, np.dtype(bool), shape)
    if weights is None:
        return measured
    custom = _broadcast("weights", weights, precision.dtype(real=True), shape)
    return custom if measured is None else np.where(measured, custom, custom.dtype.type(0))


def _broadcast(name: str, data: ArrayLike, dtype: np.dtype[Any], shape: _arrays.Shape) -> Array:
    array = _arrays.as_array(data)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"the {name} must be real or boolean, not {array.dtype}")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        raise ValueError(f"the {name} must be finite")
    if array.dtype.kind == "b":
        # A view of bytes as bool may hold any value, and Rust's bool only 0 and 1.
        array = np.asarray(array.view(np.uint8) != 0)
    try:
        return np.broadcast_to(_arrays.borrowable(array, dtype), shape)
    except ValueError:
        raise ValueError(
            f"the {name} must broadcast to the samples' shape {shape}, not be {array.shape}"
        ) from None
