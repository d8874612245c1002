"""The discrete Radon transform, its adjoint and its inverses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Precision
from ._least_squares import LstsqResult, lstsq
from ._plan import Method, Plan
from ._plan_base import PlanBase
from ._space import Space
from ._warnings import warn


def radon3(volume: ArrayLike, *, q: int = 3, workers: int | None = None) -> Array:
    """The 3D discrete Radon transform: the sums of a volume over planes.

    Parameters
    ----------
    volume, q, workers
        As for `ppft3`. With ``q`` below 3 the planes wrap around.

    Returns
    -------
    ndarray
        Values of the shape ``(3, q*n + 1, n + 1, n + 1)``, real for a real volume. The entry
        ``[0, t, l, j]`` is the sum over the plane ``x = 2l/n * y + 2j/n * z + t``, with each index
        counted from the middle of its axis. Sectors 1 and 2 single out ``y`` and ``z``.
    """
    return to_values(Plan, volume, q, workers)


def back_project(values: ArrayLike, *, workers: int | None = None) -> Array:
    """The adjoint of `radon3`: spreads each value back over its plane.

    Parameters
    ----------
    values, workers
        As for `iradon3`.

    Returns
    -------
    ndarray
        A volume of the shape ``(n, n, n)``, real for real values.
    """
    return spread_back(Plan, values, workers)


def iradon3(
    values: ArrayLike,
    *,
    method: Method | Literal["least-squares"] = "direct",
    workers: int | None = None,
    **options: Any,
) -> Array:
    """The inverse of `radon3`.

    Parameters
    ----------
    values
        Radon values or a batch of them; ``n`` and ``q`` are read from the shape. They are loaded
        whole, because every plane of samples depends on all the intercepts.
    method
        ``"direct"`` or ``"toeplitz-nufft"`` for exact values, ``"least-squares"`` for noisy ones.
    workers
        The number of threads; by default all cores.
    **options
        For least squares: ``damping``, ``start``, ``tolerance`` and ``max_iterations`` of `lstsq`.

    Returns
    -------
    ndarray
        The volume, of the shape ``(n, n, n)``, real for real values.

    Warns
    -----
    RuntimeWarning
        If least squares does not converge.
    """
    return invert(Plan, lstsq, values, method, workers, options)


def to_values(kind: type[PlanBase], data: ArrayLike, q: int, workers: int | None) -> Array:
    """The body of `radon3` and `radon2`."""
    objects, space = _arrays.as_array(data), kind._space
    plan, real = kind._for_objects(objects, q), _arrays.is_real(objects)
    batch, dtype = objects.shape[: -space.rank], Precision.of(objects.dtype).dtype(real=real)
    values = _arrays.empty(batch + space.sample_shape(plan.n, plan.q, half=False), dtype)
    for portion in space.portions(batch):
        samples = plan._to_samples(objects[portion], real, None, workers)
        _convert(space, samples, values[portion], workers, to_values=True)
    return values


def spread_back(kind: type[PlanBase], data: ArrayLike, workers: int | None) -> Array:
    """The body of `back_project` and `back_project2`."""

    def adjoint(samples: Array, half: bool) -> Array:
        plan = kind._for_samples(samples, half=half)
        return plan._to_objects("forward", samples, half, None, workers)

    values = _arrays.as_array(data)
    objects = _through_samples(kind._space, values, workers, adjoint)
    objects /= values.shape[-kind._space.rank]
    return objects


def invert(
    kind: type[PlanBase],
    least_squares: Callable[..., LstsqResult],
    data: ArrayLike,
    method: str,
    workers: int | None,
    options: dict[str, Any],
) -> Array:
    """The body of `iradon3` and `iradon2`."""
    if method not in (methods := (*kind._space.methods, "least-squares")):
        raise ValueError(f"method must be one of {methods}, not {method!r}")
    allowed = {"damping", "start", "tolerance", "max_iterations"}
    if unknown := sorted(options.keys() - (allowed if method == "least-squares" else set())):
        raise TypeError(f"the method {method!r} takes no argument {unknown[0]!r}")

    def solve(samples: Array, half: bool) -> Array:
        if method != "least-squares":
            plan = kind._for_samples(samples, half=half)
            return plan._invert(method, samples, half, None, workers)
        result = least_squares(samples, half=half, workers=workers, **options)
        if not result.converged:
            message = f"the residual is {result.residual:.1e} after {result.iterations} iterations"
            warn(f"not converged: {message}")
        return result.volume

    return _through_samples(kind._space, _arrays.as_array(data), workers, solve)


def _through_samples(
    space: Space, values: Array, workers: int | None, to_objects: Callable[[Array, bool], Array]
) -> Array:
    """Turns values into samples, half ones if they are real, and those into objects."""
    n, q = space.grid_of(values.shape, half=False)
    precision, real = Precision.of(values.dtype), _arrays.is_real(values)
    batch, shape = values.shape[: -space.rank - 1], space.sample_shape(n, q, half=real)
    objects = _arrays.empty(batch + (n,) * space.rank, precision.dtype(real=real))
    for portion in space.portions(batch):
        samples = _arrays.empty(batch[len(portion) :] + shape, precision.dtype(real=False))
        given = _arrays.borrowable(values[portion], objects.dtype)
        _convert(space, samples, given, workers, to_values=False)
        objects[portion] = to_objects(samples, real)
    return objects


def _convert(
    space: Space, samples: Array, values: Array, workers: int | None, *, to_values: bool
) -> None:
    """Fills ``values`` from ``samples``, or the reverse."""
    context = _core.Context(_arrays.worker_count(workers))
    pieces, (samples, values) = space.pieces(values.shape[: -space.rank - 1], samples, values)
    for piece in pieces:
        _core.radon(space.rank, samples[piece], values[piece], to_values, context)
