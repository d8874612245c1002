"""The peers of the 3D and the 2D transform, and our own Python package."""

from __future__ import annotations

from functools import partial

import ducc0
import numpy as np
import ppftpy
import scipy.fft
from common import Case, Result, error, gaussian

#: The volumes in a batch, and the images in a stack.
BATCH, STACK = 256, 64


def ppft_py(case: Case) -> Result:
    transform, volume = (
        (ppftpy.ppft3 if case.complex else ppftpy.rppft3),
        gaussian((case.n,) * 3, case.complex),
    )
    # The vectorised mode holds about ten copies of the samples, too many beyond n = 128.
    modes = [False, True] if case.n <= 128 else [False]
    settings = [partial(transform, volume, vectorized=mode, scipy_fft=True) for mode in modes]
    settings += [partial(transform, volume)] if case.n <= 64 else []
    with scipy.fft.set_workers(case.threads):
        return case.timer.fastest(settings)


def cartesian_fft(case: Case) -> Result:
    batch = {"batch-fft": (BATCH,), "planar-stack-fft": (STACK,)}.get(case.work, ())
    rank = 2 if case.work.startswith("planar") else 3
    data = ducc0.misc.make_noncritical(gaussian(batch + (case.n,) * rank))
    out = ducc0.misc.make_noncritical(data.copy())
    axes = list(range(len(batch), data.ndim))
    return case.timer.time(lambda: ducc0.fft.c2c(data, axes, out=out, nthreads=case.threads))


def matrix_product(case: Case) -> Result:
    matrix, out = gaussian((case.n, case.n), False), np.empty((case.n, case.n))
    return case.timer.time(lambda: np.matmul(matrix, matrix, out=out))


def planar_ppft_py(case: Case) -> Result:
    transform = partial(ppftpy.ppft2, gaussian((case.n,) * 2), scipy_fft=True)
    with scipy.fft.set_workers(case.threads):
        return case.timer.fastest([partial(transform, vectorized=mode) for mode in (False, True)])


def python_forward(case: Case) -> Result:
    """Our own function, which allocates its result as ppft-py's does."""
    import ppft3d

    transform = ppft3d.ppft3 if case.complex else ppft3d.rppft3
    volume = gaussian((case.n,) * 3, case.complex)
    return case.timer.time(lambda: transform(volume, workers=case.threads))


def python_batch(case: Case) -> Result:
    import ppft3d

    plan, volumes = ppft3d.Plan(case.n), gaussian((BATCH, *(case.n,) * 3))
    samples, out = plan.forward(volumes), np.empty_like(volumes)
    result = case.timer.time(lambda: plan.inverse(samples, out=out, workers=case.threads))
    return result | {"error": error(out, volumes)}
