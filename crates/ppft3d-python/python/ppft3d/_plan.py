"""Plans, and the cache of them that the functions use."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _batches, _core, _reader
from ._arrays import Array, Precision, Shape
from ._plan_base import PlanBase
from ._warnings import warn_of_layout

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

Method = Literal["direct", "toeplitz-nufft"]


class Plan(PlanBase):
    """The transforms for one size and precision, planned once.

    Each direction is planned when it is first used. A plan keeps its scratch memory, about one
    volume, between calls. It can be pickled, and threads can share it.

    Every method takes one array or a batch along leading axes, and converts it to the plan's
    precision. ``out`` receives the result and is returned; it must have the result's shape and
    type and must not overlap the input. ``workers`` is the number of threads, by default all cores.

    Parameters
    ----------
    n
        The side of the volumes, which must be even.
    q
        The oversampling along the rays.
    dtype
        float32 or complex64 for single precision, and any other type of number for double.

    Examples
    --------
    >>> plan = Plan(8)
    >>> samples = plan.forward_real(np.ones((8, 8, 8)))
    >>> np.allclose(plan.inverse_real(samples), 1)
    True
    """

    def __init__(self, n: int, q: int = 3, dtype: DTypeLike = np.float64) -> None:
        super().__init__(n, q, dtype)

    def forward(
        self, volume: ArrayLike, *, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """The full samples of a real or complex volume; see `ppft3`."""
        return self._to_samples(volume, False, out, workers)

    def forward_real(
        self, volume: ArrayLike, *, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """The half samples of a real volume; see `rppft3`."""
        return self._to_samples(volume, True, out, workers)

    def inverse(
        self,
        samples: Any,
        *,
        method: Method = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The complex volume that has these full samples; see `ippft3`."""
        return self._to_volume(_checked(method), samples, False, out, workers)

    def inverse_real(
        self,
        half_samples: Any,
        *,
        method: Method = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The real volume that has these half samples; see `irppft3`."""
        return self._to_volume(_checked(method), half_samples, True, out, workers)

    def adjoint(
        self,
        samples: Any,
        *,
        half: bool = False,
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The adjoint of `forward`; see the function `adjoint`."""
        return self._to_volume("forward", samples, bool(half), out, workers)

    def as_linear_operator(self, *, workers: int | None = None) -> LinearOperator:
        """`forward` and `adjoint` on flattened arrays, for SciPy's solvers. It needs SciPy."""
        from scipy.sparse.linalg import LinearOperator

        cube, shape = (self.n,) * 3, self._shapes[False]
        return LinearOperator(
            (int(np.prod(shape)), self.n**3),
            matvec=functools.partial(_on_flat, self.forward, cube, workers),
            rmatvec=functools.partial(_on_flat, self.adjoint, shape, workers),
            dtype=self._precision.dtype(real=False),
        )

    def _sample_shape(self, half: bool) -> Shape:
        return _core.sample_shape(self.n, self.q, half)

    def _make_native(self, kind: str, context: _core.Context) -> _core.Plan:
        size = (self.n, self.q, self._precision.single)
        if kind == "forward":
            return _core.plan_forward(*size, context)
        return _core.plan_inverse(*size, kind == "toeplitz-nufft", context)

    def _to_samples(
        self, data: ArrayLike, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        volume = _arrays.as_array(data)
        batch = _arrays.batch_of("the volume", volume.shape, (self.n,) * 3)
        Precision.of(volume.dtype)
        if half and not _arrays.is_real(volume):
            raise TypeError("half samples need a real volume, and this one is complex")
        out = _arrays.output(
            out, batch + self._shapes[half], self._precision.dtype(real=False), volume
        )

        def transform(item: Shape, context: _core.Context) -> None:
            _core.forward(plan, self._borrow(volume[item]), half, out[item], context)

        with self._running("forward", workers) as (plan, context):
            _batches.for_each(batch, context, transform, small=self.n <= _batches.SMALL_SIDE)
        return out

    def _planes(self, volume: Array, sector: int, radii: list[int], workers: int | None) -> Array:
        out = _arrays.empty((len(radii), self.n + 1, self.n + 1), self._precision.dtype(real=False))
        with self._running("forward", workers) as (plan, context):
            _core.planes(plan, self._borrow(volume), sector, radii, out, context)
        return out

    def _misfit(self, volume: Array, samples: Any, half: bool, workers: int | None) -> float:
        if volume.ndim != 3:
            raise ValueError(f"expected one volume with 3 axes, not the shape {volume.shape}")
        Precision.of(volume.dtype)
        source = _reader.source(samples, (), self._precision.dtype(real=False))
        with self._running("forward", workers) as (plan, context):
            return _core.misfit(plan, self._borrow(volume), source, half, context)

    def _to_volume(
        self, kind: str, data: Any, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        samples = _reader.sliceable(data)
        batch = _arrays.batch_of("the samples", samples.shape, self._shapes[half])
        Precision.of(samples.dtype)
        out = _arrays.output(out, batch + (self.n,) * 3, self._precision.dtype(real=half), samples)
        verdicts = set()

        def transform(item: Shape, context: _core.Context) -> None:
            source = _reader.source(samples, item, self._precision.dtype(real=False))
            verdicts.add(_core.to_volume(plan, source, half, out[item], context))

        # What is not a NumPy array may not bear being read by several threads.
        small = self.n <= _batches.SMALL_SIDE and isinstance(samples, np.ndarray)
        with self._running(kind, workers) as (plan, context):
            _batches.for_each(batch, context, transform, small=small)
        warn_of_layout(samples, verdicts, half)
        return out


def _on_flat(
    method: Callable[..., Array], shape: Shape, workers: int | None, vector: ArrayLike
) -> Array:
    return method(_arrays.as_array(vector).reshape(shape), workers=workers).ravel()


def _checked(method: str) -> str:
    if method not in get_args(Method):
        raise ValueError(
            f"method must be 'direct' or 'toeplitz-nufft', not {method!r}; see also lstsq"
        )
    return method


@functools.lru_cache(maxsize=4)
def _cached(n: int, q: int, precision: Precision) -> Plan:
    plan = Plan(n, q, precision.dtype(real=True))
    plan._keeps_scratch = False
    return plan


def plan_for_volume(volume: Any, q: int) -> Plan:
    """The cached plan for a volume or a batch of them."""
    return _cached(_arrays.side_of(volume.shape), _arrays.count("q", q), Precision.of(volume.dtype))


def plan_for_samples(samples: Any, *, half: bool) -> Plan:
    """The cached plan for samples or a batch of them."""
    return _cached(*_arrays.grid_of(samples.shape, half=half), Precision.of(samples.dtype))
