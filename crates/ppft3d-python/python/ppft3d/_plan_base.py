"""The body of the plans of the 2D and the 3D transform, and the cache that the functions use."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _batches, _core
from ._arrays import Array, Precision
from ._space import Piece, Space
from ._warnings import warn_of_layout

_Plan = TypeVar("_Plan", bound="PlanBase")


class PlanBase:
    """A size and a precision, with native plans that are made when they are first used."""

    _space: ClassVar[Space]

    def __init__(self, n: int, q: int, dtype: DTypeLike) -> None:
        self._n, self._q = _arrays.count("n", n), _arrays.count("q", q)
        self._shapes = {
            half: self._space.sample_shape(self.n, self.q, half=half) for half in (False, True)
        }
        self._precision = Precision.of(dtype)
        self._native: dict[str, _core.Plan] = {}
        self._idle: list[_core.Context] = []
        self._keeps_scratch = True

    @property
    def n(self) -> int:
        """The side of the volumes or images."""
        return self._n

    @property
    def q(self) -> int:
        """The oversampling along the rays."""
        return self._q

    @property
    def dtype(self) -> np.dtype[Any]:
        """The real type of the plan's precision."""
        return self._precision.dtype(real=True)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.n}, q={self.q}, dtype={self.dtype.name!r})"

    def __reduce__(self) -> tuple[type[PlanBase], tuple[int, int, str]]:
        return type(self), (self.n, self.q, self.dtype.name)

    @classmethod
    @functools.lru_cache(maxsize=6)
    def _cached(cls, n: int, q: int, precision: Precision) -> PlanBase:
        plan = cls(n, q, precision.dtype(real=True))
        plan._keeps_scratch = False
        return plan

    @classmethod
    def _for_objects(cls: type[_Plan], objects: Any, q: int) -> _Plan:
        """The cached plan for a volume or an image, or a batch of them."""
        size = cls._space.side_of(objects.shape), _arrays.count("q", q)
        return cast(_Plan, cls._cached(*size, Precision.of(objects.dtype)))

    @classmethod
    def _for_samples(cls: type[_Plan], samples: Any, *, half: bool) -> _Plan:
        """The cached plan for samples or a batch of them."""
        size = cls._space.grid_of(samples.shape, half=half)
        return cast(_Plan, cls._cached(*size, Precision.of(samples.dtype)))

    @contextmanager
    def _running(
        self, kind: str, workers: int | None
    ) -> Iterator[tuple[_core.Plan, _core.Context]]:
        """The native plan of this kind, and a context that no other thread is using.

        There is no lock for a fork to inherit. At worst, two threads both make the same plan.
        """
        threads = _arrays.worker_count(workers)
        try:
            context = self._idle.pop()
        except IndexError:
            context = None
        if context is None or context.workers != threads:
            context = _core.Context(threads)
        if kind not in self._native:
            rank, single = self._space.rank, self._precision.single
            self._native[kind] = _core.plan(rank, self.n, self.q, single, kind, context)
        yield self._native[kind], context
        if self._keeps_scratch:
            self._idle[:] = [context]

    def _borrow(self, objects: Array) -> Array:
        return _arrays.borrowable(objects, self._precision.dtype(real=_arrays.is_real(objects)))

    def _to_samples(
        self, data: ArrayLike, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        space, given = self._space, _arrays.as_array(data)
        batch = _arrays.batch_of(f"the {space.noun}", given.shape, (self.n,) * space.rank)
        Precision.of(given.dtype)
        if half and not _arrays.is_real(given):
            raise TypeError(f"half samples need a real {space.noun}, and this one is complex")
        dtype = self._precision.dtype(real=False)
        out = _arrays.output(out, batch + self._shapes[half], dtype, given)
        pieces, (objects, samples) = space.pieces(batch, given, out)

        def transform(piece: Piece, context: _core.Context) -> None:
            source = self._borrow(objects[piece])
            _core.forward(space.rank, plan, source, half, samples[piece], context)

        with self._running("forward", workers) as (plan, context):
            _batches.for_each(pieces, context, transform, small=self.n <= _batches.SMALL_SIDE)
        return out

    def _invert(
        self, method: str, data: Any, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        return self._to_objects(self._space.checked(method), data, half, out, workers)

    def _to_objects(
        self, kind: str, data: Any, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        """By a direct method, or by the adjoint of ``"forward"``."""
        space, given = self._space, self._space.samples(data)
        batch = _arrays.batch_of("the samples", given.shape, self._shapes[half])
        Precision.of(given.dtype)
        dtype = self._precision.dtype(real=half)
        out = _arrays.output(out, batch + (self.n,) * space.rank, dtype, given)
        if kind == "direct":
            dense = _core.prefers_dense(space.rank, self.n, self.q, math.prod(batch))
            kind = "dense" if dense else "toeplitz-nufft"
        pieces, (samples, objects) = space.pieces(batch, given, out)
        verdicts = set()

        def transform(piece: Piece, context: _core.Context) -> None:
            source = space.source(samples, piece, self._precision.dtype(real=False))
            verdicts.add(_core.backward(space.rank, plan, source, half, objects[piece], context))

        # What is not a NumPy array may not bear being read by several threads.
        small = self.n <= _batches.SMALL_SIDE and isinstance(given, np.ndarray)
        with self._running(kind, workers) as (plan, context):
            _batches.for_each(pieces, context, transform, small=small)
        warn_of_layout(given, verdicts, half, space.iradon)
        return out

    def _misfit(self, given: Array, samples: Any, half: bool, workers: int | None) -> float:
        """The worst of a batch."""
        space, dtype = self._space, self._precision.dtype(real=False)
        batch = tuple(samples.shape[: -space.rank - 1])
        if given.shape != (shape := batch + (self.n,) * space.rank):
            raise ValueError(f"the {space.noun} must have the shape {shape}, not {given.shape}")
        Precision.of(given.dtype)
        pieces, (objects, samples) = space.pieces(batch, given, samples)

        def of_piece(piece: Piece) -> float:
            one, source = self._borrow(objects[piece]), space.source(samples, piece, dtype)
            return _core.misfit(space.rank, plan, one, source, half, context)

        with self._running("forward", workers) as (plan, context):
            return float(np.max([of_piece(piece) for piece in pieces], initial=0))
