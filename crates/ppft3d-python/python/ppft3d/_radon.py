"""The discrete Radon transform, its adjoint and its inverses."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Precision
from ._fourier import adjoint, ippft3, irppft3
from ._least_squares import LstsqResult, lstsq
from ._plan import Method, plan_for_volume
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
    array = _arrays.as_array(volume)
    plan, real = plan_for_volume(array, q), _arrays.is_real(array)
    shape = array.shape[:-3] + _core.sample_shape(plan.n, plan.q, False)
    values = _arrays.empty(shape, Precision.of(array.dtype).dtype(real=real))
    context = _core.Context(_arrays.worker_count(workers))
    for item in np.ndindex(array.shape[:-3]):
        samples = (plan.forward_real if real else plan.forward)(array[item], workers=workers)
        _core.radon(samples, values[item], True, context)
    return values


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
    array = _arrays.as_array(values)
    volumes = _through_samples(
        array, workers, lambda samples, half: adjoint(samples, half=half, workers=workers)
    )
    volumes /= array.shape[-3]
    return volumes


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
    check_method(method, get_args(Method), options)

    def invert(samples: Array, half: bool) -> Array:
        if method != "least-squares":
            return (irppft3 if half else ippft3)(samples, method=method, workers=workers)
        return converged(lstsq(samples, half=half, workers=workers, **options))

    return _through_samples(_arrays.as_array(values), workers, invert)


def check_method(method: str, direct: tuple[str, ...], options: dict[str, Any]) -> None:
    """Refuses an unknown method, and options that the method would ignore."""
    if method not in (methods := (*direct, "least-squares")):
        raise ValueError(f"method must be one of {methods}, not {method!r}")
    allowed = (
        {"damping", "start", "tolerance", "max_iterations"} if method == "least-squares" else set()
    )
    if unknown := sorted(options.keys() - allowed):
        raise TypeError(f"the method {method!r} takes no argument {unknown[0]!r}")


def converged(result: LstsqResult) -> Array:
    """The solution, with a warning if it is only the last iterate."""
    if not result.converged:
        message = f"the residual is {result.residual:.1e} after {result.iterations} iterations"
        warn(f"not converged: {message}")
    return result.volume


def _through_samples(
    values: Array, workers: int | None, to_volume: Callable[[Array, bool], Array]
) -> Array:
    """Turns each set of values into samples, half ones if real, and those into a volume."""
    n, q = _arrays.grid_of(values.shape, half=False)
    precision = Precision.of(values.dtype)
    real = _arrays.is_real(values)
    volumes = _arrays.empty(values.shape[:-4] + (n,) * 3, precision.dtype(real=real))
    samples = _arrays.empty(_core.sample_shape(n, q, real), precision.dtype(real=False))
    context = _core.Context(_arrays.worker_count(workers))
    for item in np.ndindex(values.shape[:-4]):
        _core.radon(samples, _arrays.borrowable(values[item], volumes.dtype), False, context)
        volumes[item] = to_volume(samples, real)
    return volumes
