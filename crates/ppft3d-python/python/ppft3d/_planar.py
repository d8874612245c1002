"""The 2D transform, its inverses and its adjoint, as functions."""

from __future__ import annotations

from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, as_array
from ._least_squares import Iterations, LstsqResult, solve
from ._planar_plan import Method2, Plan2
from ._space import IMAGES


def ppft2(
    image: ArrayLike,
    *,
    q: int = 2,
    workers: int | None = None,
    vectorized: bool = False,
    scipy_fft: bool = False,
) -> Array:
    """The 2D pseudo-polar Fourier transform.

    The rows are reversed first, so that row 0 is the top. With ``F`` the Fourier transform as in
    3D, sector 0 holds ``F(k, -2lk/n)`` and sector 1 holds ``F(-2lk/n, k)``.

    Parameters
    ----------
    image
        Real or complex, of the shape ``(n, n)`` with ``n`` even, after any batch axes.
    q
        The oversampling along the rays.
    workers
        The number of threads; by default all cores.
    vectorized, scipy_fft
        Ignored. They choose among ppft-py's implementations, and let its callers run unchanged.

    Returns
    -------
    ndarray
        Complex samples of the shape ``(2, q*n + 1, n + 1)``, after the batch axes.

    Examples
    --------
    >>> import numpy as np
    >>> ppft2(np.ones((4, 4))).shape
    (2, 9, 5)
    """
    array = as_array(image)
    return Plan2._for_objects(array, q).forward(array, workers=workers)


def rppft2(
    image: ArrayLike,
    *,
    q: int = 2,
    workers: int | None = None,
    vectorized: bool = False,
    scipy_fft: bool = False,
) -> Array:
    """The samples ``k >= 0`` of `ppft2`, which are all that a real image needs.

    Parameters
    ----------
    image, q, workers, vectorized, scipy_fft
        As for `ppft2`. A complex image is a ``TypeError``.

    Returns
    -------
    ndarray
        Complex half samples of the shape ``(2, q*n/2 + 1, n + 1)``.
    """
    array = as_array(image)
    return Plan2._for_objects(array, q).forward_real(array, workers=workers)


def ippft2(samples: ArrayLike, *, method: Method2 = "direct", workers: int | None = None) -> Array:
    """The direct inverse of `ppft2`. For noisy or incomplete samples use `lstsq2`.

    Parameters
    ----------
    samples
        Full samples or a batch of them; ``n`` and ``q`` are read from the shape.
    method
        ``"dense"`` suits small images and large batches, and ``"toeplitz-nufft"`` large images.
        They agree to rounding, and ``"direct"`` takes the faster.
    workers
        The number of threads; by default all cores.

    Returns
    -------
    ndarray
        The complex image, of the shape ``(n, n)``. `misfit2` tells whether it fits the samples.

    Warns
    -----
    RuntimeWarning
        If the values look like samples of the other layout, or like Radon values.
    """
    array = as_array(samples)
    return Plan2._for_samples(array, half=False).inverse(array, method=method, workers=workers)


def irppft2(
    half_samples: ArrayLike, *, method: Method2 = "direct", workers: int | None = None
) -> Array:
    """The direct inverse of `rppft2`.

    Parameters
    ----------
    half_samples, method, workers
        As for `ippft2`, with half samples.

    Returns
    -------
    ndarray
        The real image, of the shape ``(n, n)``.
    """
    array = as_array(half_samples)
    return Plan2._for_samples(array, half=True).inverse_real(array, method=method, workers=workers)


def adjoint2(samples: ArrayLike, *, half: bool = False, workers: int | None = None) -> Array:
    """The adjoint of `ppft2`. It is not the inverse.

    Parameters
    ----------
    samples, workers
        As for `ippft2`.
    half
        Whether these are half samples. The result is then the adjoint of the full samples that
        they stand for, which is real.

    Returns
    -------
    ndarray
        An image of the shape ``(n, n)``.
    """
    array = as_array(samples)
    return Plan2._for_samples(array, half=half).adjoint(array, half=half, workers=workers)


def misfit2(
    image: ArrayLike, samples: ArrayLike, *, half: bool = False, workers: int | None = None
) -> float:
    """Recomputes the samples of an image and compares them with its supposed ones.

    Parameters
    ----------
    image
        One image or a batch.
    samples, half, workers
        As for `adjoint2`.

    Returns
    -------
    float
        The relative difference, for the image that fits worst. Rounding explains up to 1e-11, or
        1e-5 in single precision.
    """
    array = as_array(samples)
    return Plan2._for_samples(array, half=half)._misfit(as_array(image), array, half, workers)


def lstsq2(
    samples: ArrayLike,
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
    """The image that fits noisy or incomplete samples best, by conjugate gradients.

    Parameters
    ----------
    samples
        Samples or a batch of them. A batch is fastest if its images share the mask and weights.
    mask, weights, half, real, damping, start, tolerance, max_iterations, workers
        As for `lstsq`.

    Returns
    -------
    LstsqResult
        Its ``image``, and whether the iterations converged.
    """
    iterations = Iterations(tolerance, _arrays.count("max_iterations", max_iterations), damping)
    return solve(IMAGES, as_array(samples), mask, weights, half, real, start, iterations, workers)


def shepp_logan2(n: int) -> Array:
    """The 2D Shepp-Logan head, with values from 0 to 1, on a square of the even side ``n``."""
    return _core.shepp_logan2(_arrays.count("n", n))
