"""The transform, its direct inverse and its adjoint, as functions."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Array, as_array
from ._plan import Method, Plan
from ._reader import sliceable


def ppft3(
    volume: ArrayLike,
    *,
    q: int = 3,
    workers: int | None = None,
    vectorized: bool = False,
    scipy_fft: bool = False,
) -> Array:
    """The 3D pseudo-polar Fourier transform.

    Parameters
    ----------
    volume
        Real or complex, of the shape ``(n, n, n)`` with ``n`` even, after any batch axes.
    q
        The oversampling along the rays.
    workers
        The number of threads; by default all cores.
    vectorized, scipy_fft
        Ignored. They choose among ppft-py's implementations, and let its callers run unchanged.

    Returns
    -------
    ndarray
        Complex samples of the shape ``(3, q*n + 1, n + 1, n + 1)``, after the batch axes.

    Raises
    ------
    ValueError
        If the volume is not an even cube.
    MemoryError
        If the samples cannot be allocated.

    Examples
    --------
    >>> import numpy as np
    >>> ppft3(np.ones((4, 4, 4))).shape
    (3, 13, 5, 5)
    """
    array = as_array(volume)
    return Plan._for_objects(array, q).forward(array, workers=workers)


def rppft3(
    volume: ArrayLike,
    *,
    q: int = 3,
    workers: int | None = None,
    vectorized: bool = False,
    scipy_fft: bool = False,
) -> Array:
    """The planes ``k >= 0`` of `ppft3`, which are all that a real volume needs.

    Parameters
    ----------
    volume, q, workers, vectorized, scipy_fft
        As for `ppft3`.

    Returns
    -------
    ndarray
        Complex half samples of the shape ``(3, q*n/2 + 1, n + 1, n + 1)``.

    Raises
    ------
    TypeError
        If the volume is complex.
    """
    array = as_array(volume)
    return Plan._for_objects(array, q).forward_real(array, workers=workers)


def ippft3(samples: Any, *, method: Method = "direct", workers: int | None = None) -> Array:
    """The direct inverse of `ppft3`. For noisy or incomplete samples use `lstsq`.

    Parameters
    ----------
    samples
        Full samples or a batch of them; ``n`` and ``q`` are read from the shape. From a
        ``numpy.memmap``, an h5py dataset, a Zarr or Dask array or anything else that can be sliced,
        only one plane in ``q`` is read, a few at a time.
    method
        ``"direct"`` is the faster. ``"toeplitz-nufft"`` gives the same result by the paper's route.
    workers
        The number of threads; by default all cores.

    Returns
    -------
    ndarray
        The complex volume, of the shape ``(n, n, n)``. `misfit` tells whether it fits the samples.

    Warns
    -----
    RuntimeWarning
        If the values look like samples of the other layout, or like Radon values.
    """
    samples = sliceable(samples)
    plan = Plan._for_samples(samples, half=False)
    return plan.inverse(samples, method=method, workers=workers)


def irppft3(half_samples: Any, *, method: Method = "direct", workers: int | None = None) -> Array:
    """The direct inverse of `rppft3`.

    Parameters
    ----------
    half_samples, method, workers
        As for `ippft3`, with half samples.

    Returns
    -------
    ndarray
        The real volume, of the shape ``(n, n, n)``.
    """
    samples = sliceable(half_samples)
    plan = Plan._for_samples(samples, half=True)
    return plan.inverse_real(samples, method=method, workers=workers)


def misfit(
    volume: ArrayLike, samples: Any, *, half: bool = False, workers: int | None = None
) -> float:
    """Recomputes two planes from a volume and compares them with its supposed samples.

    The direct inverse returns a volume whatever it is given. If the samples were noisy, or in
    another layout or sign convention, this shows it at a small part of the cost.

    Parameters
    ----------
    volume
        One volume, of the shape ``(n, n, n)``.
    samples, half, workers
        As for `adjoint`, without a batch axis.

    Returns
    -------
    float
        The relative difference. Rounding explains up to 1e-11, or 1e-5 in single precision.
    """
    samples = sliceable(samples)
    return Plan._for_samples(samples, half=half)._misfit(as_array(volume), samples, half, workers)


def adjoint(samples: Any, *, half: bool = False, workers: int | None = None) -> Array:
    """The adjoint of `ppft3`. It is not the inverse.

    Parameters
    ----------
    samples, workers
        As for `ippft3`, but every plane is read.
    half
        Whether these are half samples. The result is then the adjoint of the full samples that
        they stand for, which is real.

    Returns
    -------
    ndarray
        A volume of the shape ``(n, n, n)``.
    """
    samples = sliceable(samples)
    return Plan._for_samples(samples, half=half).adjoint(samples, half=half, workers=workers)
