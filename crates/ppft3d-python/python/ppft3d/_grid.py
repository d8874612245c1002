"""The grid's coordinates, and volumes to put on it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Precision


def grid_points(n: int, q: int = 3, *, half: bool = False) -> Array:
    """The frequency of every sample.

    Parameters
    ----------
    n, q
        The side of the volume and the oversampling along the rays.
    half
        Whether to give only the planes ``k >= 0``.

    Returns
    -------
    ndarray
        The samples' shape with a last axis of 3. Multiply by ``2*pi / (q*n + 1)`` for radians per
        voxel.
    """
    return _core.grid_points(_arrays.count("n", n), _arrays.count("q", q), half)


def pad_to_cube(volume: ArrayLike) -> Array:
    """Pads a volume with zeros to the smallest even cube.

    Parameters
    ----------
    volume
        Any array with three axes. On an axis of length ``s``, the voxel ``s // 2`` lands on
        ``n // 2``, the origin.

    Returns
    -------
    ndarray
        A new array, of the floating type in which the volume would be transformed.

    Examples
    --------
    >>> import numpy as np
    >>> pad_to_cube(np.ones((3, 5, 4))).shape
    (6, 6, 6)
    """
    return _core.resize(_volume(volume), None)


def pad_to_square(image: ArrayLike) -> Array:
    """Pads an image with zeros to the smallest even square, as `pad_to_cube` does a volume.

    Examples
    --------
    >>> import numpy as np
    >>> pad_to_square(np.ones((7, 4))).shape
    (8, 8)
    """
    array = _arrays.as_array(image)
    if array.ndim != 2 or array.size == 0:
        raise ValueError(f"an image has two axes and some pixels, not the shape {array.shape}")
    return np.asarray(_core.pad_to_square(_volume(array[None]))[0])


def crop(cube: ArrayLike, shape: Sequence[int]) -> Array:
    """Undoes `pad_to_cube` or `pad_to_square`.

    Parameters
    ----------
    cube
        An array with three axes, or with two.
    shape
        The shape to cut out of its middle.

    Returns
    -------
    ndarray
        A new array of that shape.
    """
    cube = _arrays.as_array(cube)
    if cube.ndim == len(shape) == 2:
        return np.asarray(crop(cube[None], (1, *shape))[0])
    return _core.resize(_volume(cube), [_arrays.count("a length", length) for length in shape])


def shepp_logan(n: int) -> Array:
    """The 3D Shepp-Logan head, a test volume.

    Parameters
    ----------
    n
        The side, which must be even.

    Returns
    -------
    ndarray
        A cube of float64 values from 0 to 1.
    """
    return _core.shepp_logan(_arrays.count("n", n), _core.Context(0))


def _volume(data: ArrayLike) -> Array:
    array = _arrays.as_array(data)
    if array.ndim != 3:
        raise ValueError(f"a volume has three axes, but this has the shape {array.shape}")
    return _arrays.borrowable(array, Precision.of(array.dtype).dtype(real=_arrays.is_real(array)))
