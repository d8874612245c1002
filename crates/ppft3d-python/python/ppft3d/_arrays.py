"""Checks and conversions between what users pass and what the native module can borrow."""

from __future__ import annotations

import math
import operator
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from . import _core

Array = NDArray[Any]
Shape = tuple[int, ...]


@dataclass(frozen=True)
class Precision:
    """Single or double precision."""

    single: bool

    @staticmethod
    def of(dtype: DTypeLike) -> Precision:
        """The precision in which values of this type are computed."""
        kind = np.dtype(dtype)
        if kind.kind not in "biufc":
            raise TypeError(f"expected numbers, not an array of {kind}")
        return Precision(kind.char in "fF")

    def dtype(self, *, real: bool) -> np.dtype[Any]:
        """The real or the complex type."""
        return np.dtype(("f" if real else "F") if self.single else ("d" if real else "D"))


def is_real(array: Any) -> bool:
    """Whether an array has no imaginary parts."""
    return bool(np.dtype(array.dtype).kind != "c")


def count(name: str, value: int) -> int:
    """An integer that is not negative."""
    value = operator.index(value)
    if value < 0:
        raise ValueError(f"{name} cannot be negative, but it is {value}")
    return min(value, sys.maxsize - 1)


def worker_count(workers: int | None) -> int:
    """The number of threads; as in SciPy, -1 stands for all cores and -2 for all but one."""
    cores = _core.Context(0).workers
    workers = cores if workers is None else operator.index(workers)
    if not -cores <= workers <= 1024 or workers == 0:
        raise ValueError(f"workers must be from 1 to 1024 or from -{cores} to -1, not {workers}")
    return workers if workers > 0 else cores + 1 + workers


def unwrapped(data: Any) -> Any:
    """The Dask array behind a labelled one, such as xarray's; anything else as it is."""
    inner = getattr(data, "data", None) if hasattr(data, "dims") and is_dask(data) else None
    return inner if is_dask(inner) else data


def is_dask(data: Any) -> bool:
    """Whether the values have yet to be computed by Dask."""
    return hasattr(data, "__dask_graph__") and data.__dask_graph__() is not None


def as_array(data: Any) -> Array:
    """An array of anything, without a copy if it is one already.

    NumPy drops the mask of whatever it converts, so masks are looked for first, at every depth.
    """
    if isinstance(data, list | tuple):
        if not set(map(type, data)) <= {bool, int, float, complex}:
            data = [as_array(item) for item in data]
    elif is_dask(data):
        data = unwrapped(data).compute()
    array = np.asanyarray(data)
    if np.ma.is_masked(array):
        raise ValueError(
            "a masked array would lose its mask; pass a.filled(0), and to lstsq mask=~a.mask"
        )
    return np.asarray(array)


def real(name: str, data: Any) -> Array:
    """As `as_array`, for what must be real numbers."""
    array = as_array(data)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must be real numbers, not {array.dtype}")
    return array


def is_borrowable(array: Array, dtype: np.dtype[Any]) -> bool:
    """Whether the native module can read the array where it lies."""
    whole_steps = all(stride % array.itemsize == 0 for stride in array.strides)
    return array.dtype == dtype and array.flags.aligned and whole_steps


def borrowable(array: Array, dtype: np.dtype[Any]) -> Array:
    """The array, or a copy if its type, byte order or alignment calls for one."""
    return array if is_borrowable(array, dtype) else np.array(array, dtype, order="C")


def batch_of(name: str, shape: Shape, expected: Shape) -> Shape:
    """The leading batch axes, if there are any, of an array that must end in ``expected``."""
    if tuple(shape[-len(expected) :]) != expected:
        raise ValueError(
            f"{name} must have the shape {expected} or be a batch of such, not {shape}"
        )
    return tuple(shape[: -len(expected)])


def empty(shape: Shape, dtype: np.dtype[Any]) -> Array:
    """A new array; NumPy reports the most extreme sizes as a ValueError."""
    if math.prod(shape) * dtype.itemsize > sys.maxsize:
        raise MemoryError(f"an array of the shape {shape} cannot be addressed")
    return np.empty(shape, dtype)


def output(out: Array | None, shape: Shape, dtype: np.dtype[Any], source: Any) -> Array:
    """``out`` once it is checked, or a new array."""
    if out is None:
        return empty(shape, dtype)
    if not isinstance(out, np.ndarray) or out.dtype != dtype:
        raise TypeError(
            f"out must be a NumPy array of {dtype}, not {getattr(out, 'dtype', type(out))}"
        )
    if out.shape != shape:
        raise ValueError(f"out must have the shape {shape}, not {out.shape}")
    if not (out.flags.writeable and is_borrowable(out, dtype)) or _overlaps_itself(out):
        raise ValueError("out must be writeable and aligned, and must not overlap itself")
    if isinstance(source, np.ndarray) and np.may_share_memory(out, source):
        raise ValueError("out must not overlap the input")
    return out


def _overlaps_itself(array: Array) -> bool:
    extent = array.itemsize
    for stride, length in sorted(zip(map(abs, array.strides), array.shape, strict=True)):
        if length > 1 and stride < extent and array.size:
            return True
        extent += stride * (length - 1)
    return False
