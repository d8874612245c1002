"""Projections and volumes of any size, read and written a slab of rows at a time."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import _arrays, _core
from ._arrays import Array, Precision, Shape
from ._reader import sliceable

#: About the size of a slab, with its result.
_SLAB_BYTES = 128 << 20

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
        self.single_row = len(shape) == 2
        self.shape: Shape = (*shape[:axis], 1, *shape[axis:]) if self.single_row else shape
        self.rows = self.shape[axis]

    def slab(self, rows: range) -> Array:
        """These consecutive rows, in the working precision."""
        if self.single_row:
            block = np.expand_dims(_arrays.as_array(self.data[:]), self.axis)
        else:
            block = _arrays.as_array(self.data[_key(self.axis, rows)])
        return _arrays.borrowable(block, self.dtype)

    def sample(self) -> tuple[Array, list[int]]:
        """The few rows from which a series is judged, and their numbers."""
        rows = _core.sample_rows(self.rows)
        if not rows:
            raise ValueError("there must be at least one row")
        return np.concatenate([self.slab(range(row, row + 1)) for row in rows], self.axis), rows

    def map(
        self,
        run: Callable[[Array, Sequence[int], Array], None],
        shape: Shape,
        axis: int,
        out: Any,
        workers: int,
    ) -> Any:
        """Has ``run(slab, rows, result)`` fill ``out``, whose rows lie on ``axis`` of ``shape``."""
        outer = shape[:axis] + shape[axis + 1 :] if self.single_row else shape
        if out is None or isinstance(out, np.ndarray):
            out = _arrays.output(out, outer, self.dtype, self.data)
        elif tuple(out.shape) != outer:
            raise ValueError(f"out must have the shape {outer}, not {tuple(out.shape)}")
        elif np.dtype(out.dtype).kind != "f":
            raise TypeError(f"out must hold floats, not {out.dtype}")

        row_bytes = (np.prod(self.shape) + np.prod(shape)) * self.dtype.itemsize / max(self.rows, 1)
        step = workers * max(int(_SLAB_BYTES / max(row_bytes, 1)) // workers, 1)
        for first in range(0, self.rows, step):
            rows = range(first, min(first + step, self.rows))
            key = slice(None) if self.single_row else _key(axis, rows)
            slab_shape = (*shape[:axis], len(rows), *shape[axis + 1 :])
            if isinstance(out, np.ndarray):
                place = np.asarray(out)[key]
                run(
                    self.slab(rows), rows, np.expand_dims(place, axis) if self.single_row else place
                )
            else:
                result = _arrays.empty(slab_shape, self.dtype)
                run(self.slab(rows), rows, result)
                out[key] = result.squeeze(axis) if self.single_row else result
        return out


def _key(axis: int, rows: range) -> tuple[slice, ...]:
    return (slice(None),) * axis + (slice(rows.start, rows.stop),)
