"""Projections and volumes of any size, read and written a block of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import _arrays
from ._arrays import Array, Precision, Shape
from ._reader import sliceable

#: About the size of a block, with its result.
BLOCK_BYTES = 128 << 20

#: The axis on which the rows lie.
PROJECTIONS, VOLUME = 1, 0


class Stack:
    """Projections or a volume. Without its axis of rows, it is one sinogram or one slice."""

    def __init__(self, data: Any, axis: int) -> None:
        self.data = sliceable(data)
        self.axis = axis
        shape = tuple(self.data.shape)
        if len(shape) not in (2, 3):
            names = ["(rows, thickness, columns)", "(views, rows, columns)"][axis]
            raise ValueError(f"expected the shape {names}, or that without rows, not {shape}")
        self.precision = Precision.of(self.data.dtype)
        if not _arrays.is_real(self.data):
            raise TypeError("tomography takes real values, and these are complex")
        self.dtype = self.precision.dtype(real=True)
        #: Counts of up to 16 bits lose nothing in single precision.
        self.dtype_of_counts = np.dtype("f") if np.can_cast(self.data.dtype, "f") else self.dtype
        self.single_row = len(shape) == 2
        self.shape: Shape = (*shape[:axis], 1, *shape[axis:]) if self.single_row else shape
        self.rows = self.shape[axis]

    def block(self, rows: range) -> Array:
        """These consecutive rows, in the working precision."""
        if self.single_row:
            values = np.expand_dims(_arrays.as_array(self.data[:]), self.axis)
        else:
            values = _arrays.as_array(self.data[_key(self.axis, rows)])
        return _arrays.borrowable(values, self.dtype)

    def output(self, out: Any, shape: Shape, axis: int, dtype: np.dtype[Any]) -> Any:
        """``out`` once it is checked, or a new array. Its rows lie on ``axis`` of ``shape``."""
        shape = shape[:axis] + shape[axis + 1 :] if self.single_row else shape
        if out is None or isinstance(out, np.ndarray):
            return _arrays.output(out, shape, dtype, self.data)
        if tuple(out.shape) != shape:
            raise ValueError(f"out must have the shape {shape}, not {tuple(out.shape)}")
        if np.dtype(out.dtype).kind != "f":
            raise TypeError(f"out must hold floats, not {out.dtype}")
        return out

    def map(
        self,
        run: Callable[[Array, Sequence[int], Array], None],
        shape: Shape,
        axis: int,
        out: Any,
        workers: int,
    ) -> Any:
        """Has ``run(block, rows, result)`` fill ``out``, which has its rows on ``axis``."""
        out = self.output(out, shape, axis, self.dtype)
        row_bytes = (np.prod(self.shape) + np.prod(shape)) * self.dtype.itemsize / max(self.rows, 1)
        step = workers * max(int(BLOCK_BYTES / max(row_bytes, 1)) // workers, 1)
        for first in range(0, self.rows, step):
            rows = range(first, min(first + step, self.rows))
            key = slice(None) if self.single_row else _key(axis, rows)
            block_shape = (*shape[:axis], len(rows), *shape[axis + 1 :])
            if isinstance(out, np.ndarray):
                place = np.asarray(out)[key]
                run(
                    self.block(rows),
                    rows,
                    np.expand_dims(place, axis) if self.single_row else place,
                )
            else:
                result = _arrays.empty(block_shape, self.dtype)
                run(self.block(rows), rows, result)
                out[key] = result.squeeze(axis) if self.single_row else result
        return out


def _key(axis: int, rows: range) -> tuple[slice, ...]:
    return (slice(None),) * axis + (slice(rows.start, rows.stop),)
