"""Plans of the 2D transform, and the cache of them that the functions use."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterator
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _arrays, _core
from ._arrays import Array, Precision, Shape
from ._plan_base import PlanBase
from ._warnings import warn_of_layout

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
        return self._to_images(_checked(method), samples, False, out, workers)

    def inverse_real(
        self,
        half_samples: ArrayLike,
        *,
        method: Method2 = "direct",
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The real image that has these half samples; see `irppft2`."""
        return self._to_images(_checked(method), half_samples, True, out, workers)

    def adjoint(
        self,
        samples: ArrayLike,
        *,
        half: bool = False,
        out: Array | None = None,
        workers: int | None = None,
    ) -> Array:
        """The adjoint of `forward`; see `adjoint2`."""
        return self._to_images("forward", samples, bool(half), out, workers)

    def _sample_shape(self, half: bool) -> Shape:
        return _core.sample_shape2(self.n, self.q, half)

    def _make_native(self, kind: str, context: _core.Context) -> _core.Plan:
        return _core.plan2(self.n, self.q, self._precision.single, kind, context)

    def _to_samples(
        self, data: ArrayLike, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        images = _arrays.as_array(data)
        batch = _arrays.batch_of("the image", images.shape, (self.n,) * 2)
        Precision.of(images.dtype)
        if half and not _arrays.is_real(images):
            raise TypeError("half samples need a real image, and this one is complex")
        dtype = self._precision.dtype(real=False)
        out = _arrays.output(out, batch + self._shapes[half], dtype, images)
        with self._running("forward", workers) as (plan, context):
            for source, target in stacks(batch, images, out):
                _core.forward2(plan, self._borrow(source), half, target, context)
        return out

    def _borrow_samples(self, samples: Array) -> Array:
        return _arrays.borrowable(samples, self._precision.dtype(real=False))

    def _to_images(
        self, kind: str, data: ArrayLike, half: bool, out: Array | None, workers: int | None
    ) -> Array:
        samples = _arrays.as_array(data)
        batch = _arrays.batch_of("the samples", samples.shape, self._shapes[half])
        Precision.of(samples.dtype)
        out = _arrays.output(out, batch + (self.n,) * 2, self._precision.dtype(real=half), samples)
        if kind == "direct":
            dense = _core.prefers_dense2(self.n, self.q, math.prod(batch))
            kind = "dense" if dense else "toeplitz-nufft"
        with self._running(kind, workers) as (plan, context):
            verdicts = {
                _core.to_images(plan, self._borrow_samples(source), half, target, context)
                for source, target in stacks(batch, samples, out)
            }
        warn_of_layout(samples, verdicts, half, "iradon2")
        return out

    def _misfit(self, images: Array, samples: Array, half: bool, workers: int | None) -> float:
        batch = samples.shape[:-3]
        if images.shape != (shape := batch + (self.n,) * 2):
            raise ValueError(f"the image must have the shape {shape}, not {images.shape}")
        Precision.of(images.dtype)
        with self._running("forward", workers) as (plan, context):
            misfits = [
                _core.misfit2(plan, self._borrow(stack), self._borrow_samples(given), half, context)
                for stack, given in stacks(batch, images, samples)
            ]
        return float(np.max(misfits, initial=0))


def stacks(batch: Shape, *arrays: Array) -> Iterator[list[Array]]:
    """Views of the arrays with one batch axis each, which together cover all of ``batch``."""
    if 0 in batch:
        return
    if all(array.flags.c_contiguous for array in arrays) and batch:
        yield [array.reshape(-1, *array.shape[len(batch) :]) for array in arrays]
        return
    for item in np.ndindex(batch[:-1]):
        yield [array[item] if batch else array[None] for array in arrays]


def _checked(method: str) -> str:
    if method not in get_args(Method2):
        raise ValueError(
            f"method must be one of {get_args(Method2)}, not {method!r}; see also lstsq2"
        )
    return method


@functools.lru_cache(maxsize=4)
def _cached(n: int, q: int, precision: Precision) -> Plan2:
    plan = Plan2(n, q, precision.dtype(real=True))
    plan._keeps_scratch = False
    return plan


def plan_for_images(images: Array, q: int) -> Plan2:
    """The cached plan for an image or a batch of them."""
    shape = images.shape
    if len(shape) < 2 or shape[-1] != shape[-2] or shape[-1] % 2:
        raise ValueError(
            f"an image has the shape (n, n) with n even, after any batch axes, not {shape}; "
            "pad_to_square makes such a square of any image"
        )
    return _cached(shape[-1], _arrays.count("q", q), Precision.of(images.dtype))


def plan_for_samples(samples: Array, *, half: bool) -> Plan2:
    """The cached plan for samples or a batch of them."""
    return _cached(*_core.grid_of_samples2(samples.shape[-3:], half), Precision.of(samples.dtype))
