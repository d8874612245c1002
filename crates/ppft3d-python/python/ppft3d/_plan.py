"""Plans of the 3D transform."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _core
from ._arrays import Array, Shape
from ._plan_base import PlanBase
from ._space import VOLUMES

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

    _space = VOLUMES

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
        return self._invert(method, samples, False, out, workers)

    def inverse_real(
        self,
        half_samples: Any,
        *,
        method: Method = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The real volume that has these half samples; see `irppft3`."""
        return self._invert(method, half_samples, True, out, workers)

    def adjoint(
        self,
        samples: Any,
        *,
        half: bool = False,
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The adjoint of `forward`; see the function `adjoint`."""
        return self._to_objects("forward", samples, bool(half), out, workers)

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

    def _planes(self, volume: Array, sector: int, radii: list[int], workers: int | None) -> Array:
        out = _arrays.empty((len(radii), self.n + 1, self.n + 1), self._precision.dtype(real=False))
        with self._running("forward", workers) as (plan, context):
            _core.planes(plan, self._borrow(volume), sector, radii, out, context)
        return out


def _on_flat(
    method: Callable[..., Array], shape: Shape, workers: int | None, vector: ArrayLike
) -> Array:
    return method(_arrays.as_array(vector).reshape(shape), workers=workers).ravel()
