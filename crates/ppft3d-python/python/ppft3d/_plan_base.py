"""What the plans of the 2D and the 3D transform share."""

from __future__ import annotations

import abc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from . import _arrays, _core
from ._arrays import Array, Precision, Shape


class PlanBase(abc.ABC):
    """A size and a precision, with native plans that are made when they are first used."""

    def __init__(self, n: int, q: int, dtype: DTypeLike) -> None:
        self._n, self._q = _arrays.count("n", n), _arrays.count("q", q)
        self._shapes = {half: self._sample_shape(half) for half in (False, True)}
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

    @abc.abstractmethod
    def _sample_shape(self, half: bool) -> Shape: ...

    @abc.abstractmethod
    def _make_native(self, kind: str, context: _core.Context) -> _core.Plan: ...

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
            self._native[kind] = self._make_native(kind, context)
        yield self._native[kind], context
        if self._keeps_scratch:
            self._idle[:] = [context]

    def _borrow(self, volume: Array) -> Array:
        return _arrays.borrowable(volume, self._precision.dtype(real=_arrays.is_real(volume)))
