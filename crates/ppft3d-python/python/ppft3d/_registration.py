"""Laying one volume on another."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Precision
from ._warnings import warn


class RegistrationWarning(UserWarning):
    """A poor fit, or a second motion that fits about as well."""


@dataclass(frozen=True, eq=False)
class Registration:
    """The rigid motion that `register` found.

    Attributes
    ----------
    matrix
        Of the shape ``(4, 4)``. It takes ``(i, j, k, 1)``, the index of a voxel in ``moving``, to
        its index in ``fixed``.
    correlation
        Of ``fixed`` with the resampled ``moving``, where their boxes overlap. Noise lowers it
        however right the motion is, and it is negative if the gain is.
    mirrored
        Whether it is the mirror image of ``moving`` that fits. That is its reflection through its
        middle, which comes before the rotation.
    degrees, axis
        The rotation about the middle of ``moving``. About ``(1, 0, 0)``, a quarter turn takes
        axis 1 to axis 2.
    shift
        Where that middle lands, from the middle of ``fixed``, in the unit of the voxel sizes.
    warnings
        The message of each `RegistrationWarning`, by its kind: ``"poor-fit"`` or ``"ambiguous"``.
    """

    matrix: Array
    correlation: float
    mirrored: bool
    degrees: float
    axis: Array
    shift: Array
    warnings: Mapping[str, str]
    _native: _core.Registration = field(repr=False)

    def resample(self, volume: ArrayLike, *, workers: int | None = None) -> Array:
        """A volume of the shape of ``moving`` on the grid of ``fixed``, by cubic splines.

        Beyond its box it has the median of its faces.
        """
        (array,) = _volumes(volume=volume)
        return self._native.resample(array, _core.Context(_arrays.worker_count(workers)))


def register(
    fixed: ArrayLike,
    moving: ArrayLike,
    mirror: bool = False,
    *,
    fixed_voxel: ArrayLike | None = None,
    moving_voxel: ArrayLike | None = None,
    workers: int | None = None,
) -> Registration:
    """The rigid motion that lays ``moving`` on ``fixed``, with no first guess.

    Parameters
    ----------
    fixed, moving
        Real volumes of any two shapes, with any gain and offset between their values.
    mirror
        Whether to try the mirror image of ``moving`` too.
    fixed_voxel, moving_voxel
        The size of a voxel, or one size for each axis, in any one unit. By default it is that of
        the other volume, or 1. A size is negative for an axis that runs backwards.
    workers
        The number of threads; by default all cores.

    Raises
    ------
    ValueError
        If a volume is constant, is not finite, or has fewer than 8 voxels along an axis.

    Warns
    -----
    RegistrationWarning
        If the fit is poor, or a second motion fits about as well, as in a symmetric particle.

    Examples
    --------
    >>> import numpy as np, ppft3d
    >>> fixed = np.zeros((30, 32, 34))
    >>> fixed[8:20, 8:24, 8:12] = fixed[8:12, 8:14, 8:26] = 1
    >>> moving = np.rot90(fixed)[3:]
    >>> found = ppft3d.register(fixed, moving)
    >>> round(found.degrees), bool(abs(found.resample(moving) - fixed).max() < 0.01)
    (90, True)
    """
    volumes = _volumes(fixed=fixed, moving=moving)
    voxels = _voxel("fixed_voxel", fixed_voxel), _voxel("moving_voxel", moving_voxel)
    context = _core.Context(_arrays.worker_count(workers))
    native = _core.Registration(volumes[0], volumes[1], bool(mirror), *voxels, context)
    fields: dict[str, Any] = native.fields()
    fields |= {name: np.array(fields[name]) for name in ("matrix", "axis", "shift")}
    fields["warnings"] = dict(fields["warnings"])
    for message in fields["warnings"].values():
        warn(message, RegistrationWarning)
    return Registration(**fields, _native=native)


def _volumes(**given: ArrayLike) -> list[Array]:
    """In one type, which is float32 only if all are."""
    arrays = [_arrays.real(name, data) for name, data in given.items()]
    for name, array in zip(given, arrays, strict=True):
        if array.ndim != 3:
            raise ValueError(f"{name} must have three axes, not the shape {array.shape}")
    dtype = Precision(all(Precision.of(array.dtype).single for array in arrays)).dtype(real=True)
    return [_arrays.borrowable(array, dtype) for array in arrays]


def _voxel(name: str, given: ArrayLike | None) -> list[float] | None:
    if given is None:
        return None
    sizes = _arrays.as_array(given)
    if sizes.dtype.names == ("x", "y", "z"):
        # mrcfile's record. Its arrays are indexed [z, y, x].
        sizes = np.array([sizes[axis] for axis in "zyx"])
    if _arrays.real(name, sizes).shape not in ((), (3,)):
        raise ValueError(f"{name} must be one number or three, not of the shape {sizes.shape}")
    return [float(size) for size in np.broadcast_to(sizes, 3)]
