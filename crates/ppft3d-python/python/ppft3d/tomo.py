"""Parallel-beam tomography about one axis, from projections at any angles.

As in tomopy, projections have the shape ``(views, rows, columns)``, angles are in radians, and each
row gives one slice of the volume ``(rows, thickness, columns)``. One sinogram ``(views, columns)``
gives one slice. Pixel ``[i, j]`` is at ``x = j - (columns-1)/2``, ``y = (thickness-1)/2 - i``,
and falls on the detector at ``center + x*cos(angle) + y*sin(angle)``.

float32 is computed in single precision, which is the faster, and all else in double. Anything that
can be sliced, such as a memmap, an h5py dataset or a Zarr array, is read a block of rows at a time,
and can be given as ``out`` to be written so.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core, _scan
from ._arrays import Array
from ._blocks import PROJECTIONS, VOLUME, Stack
from ._scan import Finding, Pictures, ScanWarning

__all__ = [
    "Finding",
    "Report",
    "ScanWarning",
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
        The part of the misfit that white noise explains, estimated.
    findings
        What was noticed: the warnings, and notes such as how many pixels were filled in.
    lean
        The lean of the axis that was given or found.
    chosen
        The keywords that ``auto`` chose. In its place they repeat the run.
    curvature
        The weight of the penalty on curvature that was given or chosen.
    """

    center: float
    weight: float
    truncated: bool
    misfit: float
    noise: float
    findings: tuple[Finding, ...] = ()
    lean: float = 0.0
    chosen: Mapping[str, Any] = field(default_factory=dict, hash=False)
    curvature: float = 0.0

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        # A report that an earlier release pickled lacks the later fields.
        self.__dict__.update(vars(Report(**state)))


def reconstruct(
    projections: Any,
    angles: ArrayLike,
    *,
    method: Literal["tv", "fbp", "mbir"] = "tv",
    center: ArrayLike | Literal["auto"] | None = None,
    thickness: int | None = None,
    weight: float | None = None,
    curvature: float | None = None,
    allow_negative: bool = False,
    support: ArrayLike | None = None,
    iterations: int | None = None,
    filter: Literal["ramp", "shepp-logan", "hann"] | None = None,
    flat: Any = None,
    dark: Any = None,
    log: bool = False,
    background: float | Literal["auto"] | None = None,
    tilt_axis: Literal["vertical", "horizontal", 90, -90] = "vertical",
    rows: range | None = None,
    bin: int = 1,
    outliers: bool | None = None,
    lean: float | Literal["auto"] | None = None,
    rings: bool | None = None,
    size: int | None = None,
    auto: bool = False,
    out: Any = None,
    report: bool = False,
    workers: int | None = None,
) -> Any:
    """The volume that has these projections.

    Parameters
    ----------
    projections
        Line integrals of the shape ``(views, rows, columns)`` or ``(views, columns)``. The views
        must be aligned. With ``flat`` or ``log`` they are counts, and integers of up to 16 bits
        then give float32.
    angles
        In radians, one for each view, in any order and with any gaps.
    method
        ``"tv"`` is weighted least squares with positivity and total variation, and copes with few
        views, noise and a missing wedge. ``"fbp"`` is filtered back-projection. ``"mbir"`` is
        ``"tv"`` with a prior across the slices, whose weights are chosen by views left out: the
        most accurate, and the slowest.
    center
        The column on which the axis falls: a number, one number for each view, or ``"auto"`` for
        `find_center`. By default it is the middle, ``(columns - 1) / 2``.
    thickness
        The size of a slice along the beam at the angle 0, for a slab. By default slices are square.
    weight
        For ``"tv"`` and ``"mbir"``: the weight of the total variation, in the units of the
        result. By default it follows from the data, and is the same for all slices.
    curvature
        For ``"mbir"``: the weight of the penalty on curvature, from 0 to 10,000. By default it
        follows from the data.
    allow_negative
        For ``"tv"`` and ``"mbir"``: whether to drop positivity, as data whose mean was subtracted
        needs.
    support
        For ``"tv"`` and ``"mbir"``: an array of a slice's shape. Where it is zero, so is every
        slice.
    iterations
        For ``"tv"`` and ``"mbir"``: by default as many as the scan needs, from 8 to 50.
    filter
        For ``"fbp"``: by default ``"ramp"``.
    flat, dark
        The counts without the object, and without the beam, as for `line_integrals`.
    log
        Whether these are counts even without ``flat``. Their edges then show the open beam.
    background
        A level to subtract before anything else, or ``"auto"`` for that of the edges.
    tilt_axis
        How the axis lies in the pictures. If it is horizontal, each column gives a slice, and the
        volume is mirrored. 90 and -90 keep the hand: they are its degrees anticlockwise from y,
        with row 0 at the bottom.
    rows
        Only these rows. Their slices equal those of the whole scan, with ``"mbir"`` nearly so.
    bin
        Averages blocks of so many pixels squared. Values keep their scale, and the other
        arguments count the pixels of the input.
    outliers
        Whether to replace zingers and gamma spots by the median about them.
    lean
        The columns by which the axis moves from row to row, or ``"auto"``. The views are turned
        to match.
    rings
        Whether to take out the stripes that draw rings.
    size
        The width of a slice, and its thickness unless that is given; by default the columns.
    auto
        Whether to do what the scan calls for: ``log``, ``outliers``, ``rings``, ``lean``,
        ``center``, ``size``, ``weight`` and ``curvature``. Those that are given stay. The volume
        may then be larger, so give ``size`` with ``out``.
    out
        Where to put the volume.
    report
        Whether to return a `Report` too, which costs up to seven more slices.
    workers
        The number of threads; by default all cores.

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
    ScanWarning
        For each flaw that puts the result in doubt, such as a wrong axis or raw counts.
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
    options = dict(
        method=method, center=center, thickness=thickness, weight=weight, curvature=curvature,
        allow_negative=allow_negative, support=support, iterations=iterations, filter=filter,
        flat=flat, dark=dark, log=log, background=background, tilt_axis=tilt_axis, rows=rows,
        bin=bin, outliers=outliers, lean=lean, rings=rings, size=size,
    )  # fmt: skip
    context = _core.Context(_arrays.worker_count(workers))
    recipe, host, chosen = _scan.settle(stack, angles, options, auto, context)
    job = recipe.job()
    shape = tuple(job.volume_shape())
    host.out = volume = stack.output(out, shape, VOLUME, recipe.dtype)
    survey, findings = recipe.survey(host, context)

    array = np.asarray(volume) if isinstance(volume, np.ndarray) else None
    if array is not None and stack.single_row:
        array = array[None]
    outcome = job.run(host, survey, _scan.Target(array), bool(report), context)
    if not report:
        return volume
    findings += [Finding(**fields) for fields in outcome["findings"]]
    settled = outcome["center"], survey["weight"], survey["margin"] > 0
    misfit, noise = outcome["misfit"]
    return volume, Report(
        *settled, misfit, noise, tuple(findings), survey["lean"], chosen, survey["curvature"]
    )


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
    radians = _scan.radians(angles, None)
    geometry = _scan.geometry(radians, columns, thickness, center)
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
    geometry = _scan.geometry(_scan.radians(angles, views), columns, thickness, center)
    return _run_projector(stack, geometry, (rows, thickness, columns), out, workers)


def find_center(projections: Any, angles: ArrayLike) -> float:
    """The column of the detector on which the axis of rotation falls.

    Views 180 degrees apart decide if there are any, and otherwise the centre of mass does. So an
    object that is wider than the detector needs views over nearly 180 degrees.

    Parameters
    ----------
    projections, angles
        As for `reconstruct`. Three views and up to seven rows are read.

    Raises
    ------
    ValueError
        If the projections do not show where the axis is.
    """
    stack = Stack(projections, PROJECTIONS)
    recipe, host = _scan.prepare(stack, angles, method="fbp", center="auto")
    survey, _ = recipe.job().survey(host, _core.Context(0))
    return float(survey["center"])


def line_integrals(counts: Any, flat: ArrayLike, dark: ArrayLike = 0, *, out: Any = None) -> Any:
    """``-log((counts - dark) / (flat - dark))``, which is what `reconstruct` takes.

    A pixel that is dead or stuck, and a value for which no beam came through, gets the value
    between its nearest usable neighbours in the row.

    Parameters
    ----------
    counts
        Of the shape ``(views, rows, columns)`` or ``(views, columns)``.
    flat, dark
        The counts without the object, and without the beam: a number, an array of one view's
        shape, or several of those, which are averaged without their stray values.
    out
        Where to put the result.

    Returns
    -------
    ndarray
        Of the shape of ``counts``. Integer counts of up to 16 bits give float32.
    """
    stack = Stack(counts, PROJECTIONS)
    stack.dtype = stack.dtype_of_counts
    fields = [Pictures.of_fields(*named, stack) for named in {"flat": flat, "dark": dark}.items()]

    def run(block: Array, rows: Sequence[int], result: Array) -> None:
        result[...] = block
        flats, darks = (stack.part(1, rows, np.dtype(np.float64)) for stack in fields)
        _core.apply_flat_field(result, rows, flats, darks)

    return stack.map(run, stack.shape, PROJECTIONS, out, 1)


def equally_sloped_angles(n: int) -> Array:
    """The ``2*n`` angles of equally sloped tomography, for slices of the even side ``n``.

    They are the directions of the rays of the 2D pseudo-polar grid, in radians, rising from -45 to
    below 135 degrees.
    """
    return np.array(_core.equally_sloped_angles(_arrays.count("n", n)))


def _run_projector(
    stack: Stack, geometry: _core.Geometry, shape: _arrays.Shape, out: Any, workers: int | None
) -> Any:
    context = _core.Context(_arrays.worker_count(workers))
    plan = _core.Projector(geometry, stack.precision.single, context)
    adjoint = stack.axis == PROJECTIONS

    def run(block: Array, rows: Sequence[int], result: Array) -> None:
        plan.run(block, rows, adjoint, result, context)

    return stack.map(run, shape, VOLUME if adjoint else PROJECTIONS, out, context.workers)
