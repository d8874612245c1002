"""Plans of the 2D transform."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ._arrays import Array
from ._plan_base import PlanBase
from ._space import IMAGES

Method2 = Literal["direct", "dense", "toeplitz-nufft"]


class Plan2(PlanBase):
    """The 2D transforms for one size and precision, planned once. It is used as `Plan` is.

    Parameters
    ----------
    n
        The side of the images, which must be even.
    q
        The oversampling along the rays.
    dtype
        float32 or complex64 for single precision, and any other type of number for double.

    Examples
    --------
    >>> plan = Plan2(8)
    >>> np.allclose(plan.inverse_real(plan.forward_real(np.ones((5, 8, 8)))), 1)
    True
    """

    _space = IMAGES

    def __init__(self, n: int, q: int = 2, dtype: DTypeLike = np.float64) -> None:
        super().__init__(n, q, dtype)

    def forward(
        self, image: ArrayLike, *, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """The full samples of a real or complex image; see `ppft2`."""
        return self._to_samples(image, False, out, workers)

    def forward_real(
        self, image: ArrayLike, *, out: Array | None = None, workers: int | None = None
    ) -> Array:
        """The half samples of a real image; see `rppft2`."""
        return self._to_samples(image, True, out, workers)

    def inverse(
        self,
        samples: ArrayLike,
        *,
        method: Method2 = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The complex image that has these full samples; see `ippft2`."""
        return self._invert(method, samples, False, out, workers)

    def inverse_real(
        self,
        half_samples: ArrayLike,
        *,
        method: Method2 = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The real image that has these half samples; see `irppft2`."""
        return self._invert(method, half_samples, True, out, workers)

    def adjoint(
        self,
        samples: ArrayLike,
        *,
        half: bool = False,
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The adjoint of `forward`; see `adjoint2`."""
        return self._to_objects("forward", samples, bool(half), out, workers)
