"""Parallel-beam tomography about one axis, from projections at any angles.

As in tomopy, projections have the shape ``(views, rows, columns)``, angles are in radians, and each
row gives one slice of the volume ``(rows, thickness, columns)``. One sinogram ``(views, columns)``
gives one slice. Pixel ``[i, j]`` is at ``x = j - (columns-1)/2``, ``y = (thickness-1)/2 - i``,
and falls on the detector at ``center + x*cos(angle) + y*sin(angle)``.

float32 is computed in single precision, which is the faster, and all else in double. Anything that
can be sliced, such as a memmap, an h5py dataset or a Zarr array, is read a slab of rows at a time,
and can be given as ``out`` to be written so.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array
from ._slabs import PROJECTIONS, VOLUME, Stack
from ._warnings import warn

__all__ = [
    "Report",
    "back_project",
    "equally_sloped_angles",
    "find_center",
    "line_integrals",
    "project",
    "reconstruct",
]


@dataclass(frozen=True)
class Report:
    """What `reconstruct` chose, and how well up to seven of its slices explain their projections.

    Attributes
    ----------
    center
        The axis that was given or found; the mean, if each view has its own.
    weight
        The weight of the total variation that was given or chosen.
    truncated
        Whether the object is wider than the detector, so that its projections were continued.
    misfit
        The norm of the difference between the projections of the result and those given, relative
        to the norm of those given.
    noise
        The part of the misfit that white noise explains, estimated. If the misfit of ``"tv"`` is
        far above it, the views are not aligned, the axis is wrong, or these are not line integrals.
    """

    center: float
    weight: float
    truncated: bool
    misfit: float
    noise: float


@dataclass(frozen=True)
class _Settings:
    method: str
    filter: str | None
    weight: float | None
    allow_negative: bool
    support: Array | None
    iterations: int | None


class _Recipe:
    """The arguments of `reconstruct`, checked. Unlike a native plan, it can be pickled."""

    def __init__(
        self,
        stack: Stack,
        angles: ArrayLike,
        *,
        method: str = "tv",
        center: ArrayLike | Literal["auto"] | None = None,
        thickness: int | None = None,
        weight: float | None = None,
        allow_negative: bool = False,
        support: ArrayLike | None = None,
        iterations: int | None = None,
        filter: str | None = None,
    ) -> None:
        views, rows, columns = stack.shape
        thickness = columns if thickness is None else _arrays.count("thickness", thickness)
        self.shape = (rows, thickness, columns)
        self._placement = (_angles(angles, views), columns, thickness, center)
        _geometry(*self._placement)
        if iterations is not None:
            iterations = _arrays.count("iterations", iterations)
        self._settings = _Settings(
            method, filter, weight, bool(allow_negative), _mask(support), iterations
        )

    def plan(self, sample: Array, rows: list[int], context: _core.Context) -> _core.Reconstructor:
        """The same plan whenever it is given the same sample of rows."""
        geometry = _geometry(*self._placement)
        return _core.Reconstructor(geometry, self._settings, sample, rows, context)


def reconstruct(
    projections: Any,
    angles: ArrayLike,
    *,
    method: Literal["tv", "fbp"] = "tv",
    center: ArrayLike | Literal["auto"] | None = None,
    thickness: int | None = None,
    weight: float | None = None,
    allow_negative: bool = False,
    support: ArrayLike | None = None,
    iterations: int | None = None,
    filter: Literal["ramp", "shepp-logan", "hann"] | None = None,
    out: Any = None,
    report: bool = False,
    workers: int | None = None,
) -> Any:
    """The volume that has these projections.

    Parameters
    ----------
    projections
        Line integrals of the shape ``(views, rows, columns)`` or ``(views, columns)``. The views
        must be aligned. For counts, see `line_integrals`.
    angles
        In radians, one for each view, in any order and with any gaps.
    method
        ``"tv"`` is weighted least squares with positivity and total variation, and copes with few
        views, noise and a missing wedge. ``"fbp"`` is filtered back-projection.
    center
        The column on which the axis falls: a number, one number for each view, or ``"auto"`` for
        `find_center`. By default it is the middle, ``(columns - 1) / 2``.
    thickness
        The size of a slice along the beam at the angle 0, for a slab. By default slices are square.
    weight
        For ``"tv"``: the weight of the total variation, in the units of the result. By default it
        follows the noise and the scale of the data, and is the same for all slices.
    allow_negative
        For ``"tv"``: whether to drop positivity, as data whose mean was subtracted needs.
    support
        For ``"tv"``: an array of a slice's shape. Where it is zero, so is every slice.
    iterations
        For ``"tv"``: by default 50.
    filter
        For ``"fbp"``: by default ``"ramp"``.
    out
        Where to put the volume.
    report
        Whether to return a `Report` too, which costs up to seven more slices.
    workers
        The number of threads, which take a slice each; by default all cores.

    Returns
    -------
    ndarray, or a tuple of that and a Report
        The volume ``(rows, thickness, columns)``, or one slice for one sinogram.

    Raises
    ------
    ValueError
        If the angles are not as many as the views, a value is not finite, or the axis is off the
        detector or cannot be found.

    Warns
    -----
    RuntimeWarning
        If the angles look like degrees.

    Examples
    --------
    >>> angles = np.linspace(0, np.pi, 30, endpoint=False)
    >>> square = np.pad(np.ones((20, 20)), 22)
    >>> round(float(reconstruct(project(square, angles), angles)[32, 32]), 1)
    1.0
    """
    stack = Stack(projections, PROJECTIONS)
    recipe = _Recipe(
        stack, angles, method=method, center=center, thickness=thickness, weight=weight,
        allow_negative=allow_negative, support=support, iterations=iterations, filter=filter,
    )  # fmt: skip
    context = _core.Context(_arrays.worker_count(workers))
    sample, sampled = stack.sample()
    plan = recipe.plan(sample, sampled, context)

    def run(slab: Array, rows: Sequence[int], result: Array) -> None:
        plan.run(slab, rows, result, context)

    volume = stack.map(run, recipe.shape, VOLUME, out, context.workers)
    if not report:
        return volume
    return volume, Report(plan.center, plan.weight, plan.truncated, *plan.misfit(sample, context))


def project(
    volume: Any,
    angles: ArrayLike,
    *,
    center: ArrayLike | None = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """The line integrals of a volume, in units of one pixel.

    Parameters
    ----------
    volume
        Of the shape ``(rows, thickness, columns)``, or one slice.
    angles, center, out, workers
        As for `reconstruct`.

    Returns
    -------
    ndarray
        Projections of the shape ``(views, rows, columns)``, or one sinogram.
    """
    stack = Stack(volume, VOLUME)
    rows, thickness, columns = stack.shape
    radians = _angles(angles, None)
    geometry = _geometry(radians, columns, thickness, center)
    return _run_projector(stack, geometry, (len(radians), rows, columns), out, workers)


def back_project(
    projections: Any,
    angles: ArrayLike,
    *,
    center: ArrayLike | None = None,
    thickness: int | None = None,
    out: Any = None,
    workers: int | None = None,
) -> Any:
    """The exact adjoint of `project`. It is not a reconstruction.

    Parameters
    ----------
    projections, angles, center, thickness, out, workers
        As for `reconstruct`.

    Returns
    -------
    ndarray
        A volume of the shape ``(rows, thickness, columns)``, or one slice.
    """
    stack = Stack(projections, PROJECTIONS)
    views, rows, columns = stack.shape
    thickness = columns if thickness is None else _arrays.count("thickness", thickness)
    geometry = _geometry(_angles(angles, views), columns, thickness, center)
    return _run_projector(stack, geometry, (rows, thickness, columns), out, workers)


def find_center(projections: Any, angles: ArrayLike) -> float:
    """The column of the detector on which the axis of rotation falls.

    Views that face each other decide if there are any, and otherwise the centre of mass does. So an
    object that is wider than the detector needs views over nearly 180 degrees.

    Parameters
    ----------
    projections, angles
        As for `reconstruct`. Up to seven rows are read.

    Raises
    ------
    ValueError
        If the projections do not show where the axis is.
    """
    stack = Stack(projections, PROJECTIONS)
    radians = _angles(angles, stack.shape[0])
    sample, rows = stack.sample()
    return _core.find_center(sample.astype(np.float64), rows, radians)


def line_integrals(counts: Any, flat: ArrayLike, dark: ArrayLike = 0, *, out: Any = None) -> Any:
    """``-log((counts - dark) / (flat - dark))``, which is what `reconstruct` takes.

    Where either difference is not positive, the pixel is dead or no beam came through. It gets the
    value between its nearest usable neighbours in the row.

    Parameters
    ----------
    counts
        Of the shape ``(views, rows, columns)`` or ``(views, columns)``.
    flat, dark
        The counts without the object, and without the beam: a number, an array of one view's
        shape, or several of those, which are averaged.
    out
        Where to put the result.

    Returns
    -------
    ndarray
        Of the shape of ``counts``. Integer counts of up to 16 bits give float32.
    """
    stack = Stack(counts, PROJECTIONS)
    if np.can_cast(stack.data.dtype, np.float32):
        stack.dtype = np.dtype(np.float32)
    flats, darks = _exposures("flat", flat, stack), _exposures("dark", dark, stack)

    def run(slab: Array, rows: Sequence[int], result: Array) -> None:
        result[...] = slab
        fields = (field[:, rows[0] : rows[-1] + 1].astype(np.float64) for field in (flats, darks))
        _core.apply_flat_field(result, rows, *fields)

    return stack.map(run, stack.shape, PROJECTIONS, out, 1)


def equally_sloped_angles(n: int) -> Array:
    """The ``2*n`` angles of equally sloped tomography, for slices of the even side ``n``.

    They are the directions of the rays of the 2D pseudo-polar grid, in radians, rising from -45 to
    below 135 degrees.
    """
    return np.array(_core.equally_sloped_angles(_arrays.count("n", n)))


def _real(name: str, data: ArrayLike) -> Array:
    array = _arrays.as_array(data)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    return array


def _angles(angles: ArrayLike, views: int | None) -> list[float]:
    array = _real("the angles", angles).astype(np.float64)
    if array.ndim != 1:
        raise ValueError(f"the angles must have one axis, not the shape {array.shape}")
    if views is not None and len(array) != views:
        raise ValueError(f"there are {len(array)} angles for {views} views")
    radians: list[float] = array.tolist()
    if _core.look_like_degrees(radians):
        warn(
            f"the angles run from {array.min():g} to {array.max():g} and look like degrees, "
            "but are taken as radians; use numpy.radians"
        )
    return radians


def _geometry(angles: list[float], columns: int, thickness: int, center: Any) -> _core.Geometry:
    if isinstance(center, str):
        if center != "auto":
            raise ValueError(f"center must be numbers or 'auto', not {center!r}")
        return _core.Geometry(angles, columns, thickness, [])
    if center is None:
        return _core.Geometry(angles, columns, thickness, None)
    centers = _real("center", center).astype(np.float64)
    if centers.shape not in ((), (1,), (len(angles),)):
        raise ValueError(
            f"center must be one number or one for each of {len(angles)} views, "
            f"not of the shape {centers.shape}"
        )
    return _core.Geometry(angles, columns, thickness, centers.ravel().tolist())


def _mask(support: ArrayLike | None) -> Array | None:
    if support is None:
        return None
    array = _real("the support", support)
    if array.ndim != 2 or not np.isfinite(array).all():
        raise ValueError(f"the support must be one finite slice, not of the shape {array.shape}")
    return array.astype(bool).view(np.uint8)


def _exposures(name: str, data: ArrayLike, counts: Stack) -> Array:
    """A flat or dark field as ``(exposures, rows, columns)``."""
    array = _real(name, data)
    view = tuple(counts.data.shape[1:])
    if array.ndim == 0:
        return np.broadcast_to(array, (1, *counts.shape[1:]))
    if view not in (array.shape, array.shape[1:]):
        raise ValueError(f"{name} must have the shape {view} or be several such, not {array.shape}")
    return array.reshape(-1, *counts.shape[1:])


def _run_projector(
    stack: Stack, geometry: _core.Geometry, shape: _arrays.Shape, out: Any, workers: int | None
) -> Any:
    context = _core.Context(_arrays.worker_count(workers))
    plan = _core.Projector(geometry, stack.precision.single, context)
    adjoint = stack.axis == PROJECTIONS

    def run(slab: Array, rows: Sequence[int], result: Array) -> None:
        plan.run(slab, rows, adjoint, result, context)

    return stack.map(run, shape, VOLUME if adjoint else PROJECTIONS, out, context.workers)
