"""What `reconstruct` is given, as the library's job. It holds no rule of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _core
from ._arrays import Array, Shape
from ._blocks import Stack
from ._reader import sliceable
from ._warnings import warn

#: The memory for the blocks of a job, if not what the library chooses for its method.
BLOCK_BYTES: int | None = None


class ScanWarning(UserWarning):
    """A flaw of a scan that puts its reconstruction in doubt."""


@dataclass(frozen=True)
class Finding:
    """Something about a scan that its owner should know.

    Attributes
    ----------
    kind
        A name that does not change, such as ``"axis-elsewhere"``.
    message
        The cause in words, and the option that answers it if one does.
    is_warning
        Whether the result is in doubt, so that it was also a `ScanWarning`.
    values
        The figures of the message by name, such as ``found`` for the axis that fits.
    """

    kind: str
    message: str
    is_warning: bool
    values: Mapping[str, Any] = field(hash=False)


class Pictures:
    """A stack ``(pictures, y, x)``, of which ``data`` lacks the axes ``missing``.

    It may hold only a window of the stack, which starts at the index ``first`` of the axis that
    will be asked for.
    """

    def __init__(self, data: Any, missing: Sequence[int] = (), first: int = 0) -> None:
        self.data, self._missing, self._first = data, tuple(missing), first
        lengths = iter(data.shape)
        self.shape: Shape = tuple(1 if axis in missing else next(lengths) for axis in range(3))

    @staticmethod
    def of_fields(name: str, given: Any, counts: Stack) -> Pictures:
        """Flat or dark fields: a number, an array of one view's shape, or several of those."""
        data, view = sliceable(given), tuple(counts.data.shape[1:])
        if data.dtype.kind not in "biuf":
            raise TypeError(f"{name} must be real numbers, not {data.dtype}")
        if not data.shape:
            data = np.broadcast_to(_arrays.as_array(data), view)
        shape = tuple(data.shape)
        if view not in (shape, shape[1:]):
            raise ValueError(f"{name} must have the shape {view} or be several such, not {shape}")
        return Pictures(data, [0] * (shape == view) + [1] * counts.single_row)

    def part(self, axis: int, indices: Sequence[int], dtype: np.dtype[Any]) -> Array:
        """The stack with only these rising indices along ``axis``."""
        wanted = np.array(indices) - self._first
        runs = np.split(wanted, np.flatnonzero(np.diff(wanted) != 1) + 1)
        parts = [self.data[self._key(axis, slice(int(run[0]), int(run[-1]) + 1))] for run in runs]
        if _arrays.is_dask(self.data):
            import dask

            parts = dask.compute(*parts)
        arrays = [np.expand_dims(_arrays.as_array(part), self._missing) for part in parts]
        return _arrays.borrowable(np.concatenate(arrays, axis) if runs[1:] else arrays[0], dtype)

    def _key(self, axis: int, run: slice) -> tuple[slice, ...]:
        present = [other for other in range(3) if other not in self._missing]
        return tuple(run if other == axis else slice(None) for other in present)


class Host:
    """What the native job calls back, to read its stacks and to write to ``out``."""

    def __init__(self, stacks: Mapping[str, Pictures], dtype: np.dtype[Any]) -> None:
        self.stacks, self._dtype = stacks, dtype
        self.out: Any = None
        self._written = 0

    def read(self, name: str, axis: int, indices: Sequence[int]) -> Array:
        """A part of the views, or of the flat or the dark fields."""
        return self.stacks[name].part(axis, indices, self._dtype)

    def write(self, slices: Array) -> None:
        """Takes the next slices."""
        if len(self.out.shape) == 2:
            self.out[:] = slices[0]
        else:
            self.out[self._written : self._written + len(slices)] = slices
        self._written += len(slices)


@dataclass(frozen=True)
class _Shapes:
    views: Shape
    flat: Shape | None = None
    dark: Shape | None = None


@dataclass(frozen=True)
class _Preparation:
    log: bool
    background: float | str | None
    tilt_axis: str | int
    rows: tuple[int, int] | None
    bin: int
    outliers: bool | None
    lean: float | str | None
    rings: bool | None


@dataclass(frozen=True)
class _Method:
    method: str
    filter: str | None
    weight: float | None
    curvature: float | None
    allow_negative: bool
    support: Array | None
    iterations: int | None


@dataclass(frozen=True)
class Target:
    """An array for the slices from ``first`` on. Without one, all go to `Host.write`."""

    array: Array | None
    first: int = 0


@dataclass(frozen=True)
class Recipe:
    """The arguments of `reconstruct` without the data. Unlike a native job, it can be pickled."""

    shapes: _Shapes
    preparation: _Preparation
    placement: tuple[list[float], int, int | None, Any, int | None]
    method: _Method
    dtype: np.dtype[Any]

    def job(self) -> _core.Job:
        """The native job."""
        settings = (self.shapes, self.preparation, geometry(*self.placement), self.method)
        return _core.Job(*settings, self.dtype == np.float32, BLOCK_BYTES)

    def survey(self, host: Host, context: _core.Context) -> tuple[dict[str, Any], list[Finding]]:
        """The survey and its findings, of which it warns."""
        survey, found = self.job().survey(host, context)
        findings = [Finding(**fields) for fields in found]
        for finding in findings:
            # Of angles in degrees, `radians` has warned already.
            if finding.is_warning and finding.kind != "angles-in-degrees":
                warn(finding.message, ScanWarning)
        return survey, findings


def prepare(
    stack: Stack,
    angles: ArrayLike,
    *,
    method: str = "tv",
    center: ArrayLike | Literal["auto"] | None = None,
    thickness: int | None = None,
    weight: float | None = None,
    curvature: float | None = None,
    allow_negative: bool = False,
    support: ArrayLike | None = None,
    iterations: int | None = None,
    filter: str | None = None,
    flat: Any = None,
    dark: Any = None,
    log: bool = False,
    background: float | str | None = None,
    tilt_axis: str | int = "vertical",
    rows: range | None = None,
    bin: int = 1,
    outliers: bool | None = None,
    lean: float | str | None = None,
    rings: bool | None = None,
    size: int | None = None,
) -> tuple[Recipe, Host]:
    """Converts the arguments of `reconstruct`."""
    stacks = {"views": Pictures(stack.data, [1] * stack.single_row)}
    for name, given in {"flat": flat, "dark": dark}.items():
        if given is not None:
            stacks[name] = Pictures.of_fields(name, given, stack)
    shapes = _Shapes(**{name: pictures.shape for name, pictures in stacks.items()})
    if stack.single_row and tilt_axis != "vertical":
        raise ValueError("one sinogram has no tilt axis")
    outliers, rings = (None if switch is None else bool(switch) for switch in (outliers, rings))
    preparation = _Preparation(
        bool(log), background, tilt_axis, _ends(rows), _arrays.count("bin", bin),
        outliers, lean, rings,
    )  # fmt: skip

    try:
        views, _, columns = _core.scan_shape(shapes, preparation)
    except TypeError as error:
        # PyO3 wraps what is wrong with a field in an error that only names the field.
        raise error.__cause__ or error from None
    counts = {"thickness": thickness, "size": size, "iterations": iterations}
    thickness, size, iterations = (
        None if value is None else _arrays.count(name, value) for name, value in counts.items()
    )
    settings = _Method(
        method, filter, weight, curvature, bool(allow_negative), _mask(support), iterations
    )
    dtype = stack.dtype_of_counts if log or flat is not None else stack.dtype
    placement = (radians(angles, views), columns, thickness, center, size)
    return Recipe(shapes, preparation, placement, settings, dtype), Host(stacks, dtype)


def settle(
    stack: Stack, angles: ArrayLike, options: dict[str, Any], auto: bool, context: _core.Context
) -> tuple[Recipe, Host, dict[str, Any]]:
    """As `prepare`, and with ``auto`` also the keywords that the library chose."""
    recipe, host = prepare(stack, angles, **options)
    if not auto:
        return recipe, host, {}
    chosen: dict[str, Any] = {
        name: True if text is None else int(text) if text.isdigit() else float(text)
        for name, text in recipe.job().auto(host, context)
    }
    return *prepare(stack, angles, **options | chosen), chosen


def radians(angles: ArrayLike, views: int | None) -> list[float]:
    """The angles, with a warning if they look like degrees."""
    array = _arrays.real("the angles", angles).astype(np.float64)
    if array.ndim != 1:
        raise ValueError(f"the angles must have one axis, not the shape {array.shape}")
    if views is not None and len(array) != views:
        raise ValueError(f"there are {len(array)} angles for {views} views")
    values: list[float] = array.tolist()
    if _core.look_like_degrees(values):
        warn(
            f"the angles run from {array.min():g} to {array.max():g} and look like degrees, "
            "but are taken as radians; use numpy.radians"
        )
    return values


def geometry(
    angles: list[float], columns: int, thickness: int | None, center: Any, size: int | None = None
) -> _core.Geometry:
    """The native geometry."""
    if isinstance(center, str):
        if center != "auto":
            raise ValueError(f"center must be numbers or 'auto', not {center!r}")
        return _core.Geometry(angles, columns, thickness, size, [])
    if center is None:
        return _core.Geometry(angles, columns, thickness, size, None)
    centers = _arrays.real("center", center).astype(np.float64)
    if centers.shape not in ((), (1,), (len(angles),)):
        raise ValueError(
            f"center must be one number or one for each of {len(angles)} views, "
            f"not of the shape {centers.shape}"
        )
    return _core.Geometry(angles, columns, thickness, size, centers.ravel().tolist())


def _ends(rows: range | None) -> tuple[int, int] | None:
    if rows is None:
        return None
    if not isinstance(rows, range) or rows.step != 1:
        raise TypeError(f"rows must be a range(start, stop), not {rows!r}")
    return _arrays.count("a row", rows.start), _arrays.count("a row", rows.stop)


def _mask(support: ArrayLike | None) -> Array | None:
    if support is None:
        return None
    array = _arrays.real("the support", support)
    if array.ndim != 2 or not np.isfinite(array).all():
        raise ValueError(f"the support must be one finite slice, not of the shape {array.shape}")
    return array.astype(bool).view(np.uint8)
