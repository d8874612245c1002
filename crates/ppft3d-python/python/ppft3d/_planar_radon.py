"""The 2D discrete Radon transform, its adjoint and its inverses."""

from __future__ import annotations

from typing import Any, Literal

from numpy.typing import ArrayLike

from ._arrays import Array
from ._planar import lstsq2
from ._planar_plan import Method2, Plan2
from ._radon import invert, spread_back, to_values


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
    return to_values(Plan2, image, q, workers)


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
    return spread_back(Plan2, values, workers)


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
    return invert(Plan2, lstsq2, values, method, workers, options)
