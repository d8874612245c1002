"""The 2D discrete Radon transform, its adjoint and its inverses."""

from __future__ import annotations

from typing import Any, Literal, get_args

from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Precision
from ._planar import adjoint2, ippft2, irppft2, lstsq2
from ._planar_plan import Method2, plan_for_images, stacks
from ._radon import check_method, converged


def radon2(image: ArrayLike, *, q: int = 2, workers: int | None = None) -> Array:
    """The 2D discrete Radon transform: the sums of an image along lines.

    Parameters
    ----------
    image, q, workers
        As for `ppft2`. With ``q = 1`` the lines wrap around.

    Returns
    -------
    ndarray
        Values of the shape ``(2, q*n + 1, n + 1)``, real for a real image. The entry ``[0, t, l]``
        is the sum along ``y = 2l/n * x + t``, where ``y`` runs up the rows and each index is
        counted from the middle of its axis. Sector 1 has ``x`` and ``y`` exchanged.
    """
    array = _arrays.as_array(image)
    plan = plan_for_images(array, q)
    real = _arrays.is_real(array)
    samples = (plan.forward_real if real else plan.forward)(array, workers=workers)
    shape = array.shape[:-2] + _core.sample_shape2(plan.n, plan.q, False)
    values = _arrays.empty(shape, Precision.of(array.dtype).dtype(real=real))
    context = _core.Context(_arrays.worker_count(workers))
    for source, target in stacks(array.shape[:-2], samples, values):
        _core.radon2(source, target, True, context)
    return values


def back_project2(values: ArrayLike, *, workers: int | None = None) -> Array:
    """The adjoint of `radon2`: spreads each value back along its line.

    Parameters
    ----------
    values, workers
        As for `iradon2`.

    Returns
    -------
    ndarray
        An image of the shape ``(n, n)``, real for real values.
    """
    array = _arrays.as_array(values)
    images = adjoint2(_samples(array, workers), half=_arrays.is_real(array), workers=workers)
    images /= array.shape[-2]
    return images


def iradon2(
    values: ArrayLike,
    *,
    method: Method2 | Literal["least-squares"] = "direct",
    workers: int | None = None,
    **options: Any,
) -> Array:
    """The inverse of `radon2`.

    Parameters
    ----------
    values
        Radon values or a batch of them; ``n`` and ``q`` are read from the shape.
    method
        One of those of `ippft2` for exact values, and ``"least-squares"`` for noisy ones.
    workers, **options
        As for `iradon3`.

    Returns
    -------
    ndarray
        The image, of the shape ``(n, n)``, real for real values.
    """
    check_method(method, get_args(Method2), options)
    array = _arrays.as_array(values)
    samples = _samples(array, workers)
    half = _arrays.is_real(array)
    if method == "least-squares":
        return converged(lstsq2(samples, half=half, workers=workers, **options))
    return (irppft2 if half else ippft2)(samples, method=method, workers=workers)


def _samples(values: Array, workers: int | None) -> Array:
    """The samples of Radon values: half ones if those are real."""
    n, q = _core.grid_of_samples2(values.shape[-3:], False)
    precision = Precision.of(values.dtype)
    real = _arrays.is_real(values)
    batch = values.shape[:-3]
    samples = _arrays.empty(batch + _core.sample_shape2(n, q, real), precision.dtype(real=False))
    context = _core.Context(_arrays.worker_count(workers))
    for source, target in stacks(batch, values, samples):
        _core.radon2(target, _arrays.borrowable(source, precision.dtype(real=real)), False, context)
    return samples
