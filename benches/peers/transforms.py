"""The peers of the 3D and the 2D transform, and our own Python package."""

from __future__ import annotations

from functools import partial

import ducc0
import numpy as np
import ppftpy
import scipy.fft
from common import Case, Result, error, gaussian, timed

#: The volumes in a batch, and the images in a stack.
BATCH, STACK = 256, 64


def ppft_py(case: Case) -> Result:
    transform, volume = (
        (ppftpy.ppft3 if case.complex else ppftpy.rppft3),
        gaussian((case.n,) * 3, case.complex),
    )
    # The vectorised mode holds about ten copies of the samples, too many beyond n = 128.
    modes = [False, True] if case.n <= 128 else [False]
    with scipy.fft.set_workers(case.threads):
        results = [
            timed(partial(transform, volume, vectorized=mode, scipy_fft=True), case.budget)
            for mode in modes
        ]
        if case.n <= 64:
            results.append(timed(partial(transform, volume), case.budget))
    return min(results, key=lambda result: result["seconds"])


def cartesian_fft(case: Case) -> Result:
    batch = {"batch-fft": (BATCH,), "planar-stack-fft": (STACK,)}.get(case.work, ())
    rank = 2 if case.work.startswith("planar") else 3
    data = ducc0.misc.make_noncritical(gaussian(batch + (case.n,) * rank))
    out = ducc0.misc.make_noncritical(data.copy())
    axes = list(range(len(batch), data.ndim))
    return timed(lambda: ducc0.fft.c2c(data, axes, out=out, nthreads=case.threads), case.budget)


def matrix_product(case: Case) -> Result:
    matrix, out = gaussian((case.n, case.n), False), np.empty((case.n, case.n))
    return timed(lambda: np.matmul(matrix, matrix, out=out), case.budget)


def planar_ppft_py(case: Case) -> Result:
    transform = partial(ppftpy.ppft2, gaussian((case.n,) * 2), scipy_fft=True)
    with scipy.fft.set_workers(case.threads):
        results = [timed(partial(transform, vectorized=v), case.budget / 2) for v in (False, True)]
    return min(results, key=lambda result: result["seconds"])


def python_forward(case: Case) -> Result:
    """Our own function, which allocates its result as ppft-py's does."""
    import ppft3d

    transform = ppft3d.ppft3 if case.complex else ppft3d.rppft3
    volume = gaussian((case.n,) * 3, case.complex)
    return timed(lambda: transform(volume, workers=case.threads), case.budget)


def python_batch(case: Case) -> Result:
    import ppft3d

    plan, volumes = ppft3d.Plan(case.n), gaussian((BATCH, *(case.n,) * 3))
    samples, out = plan.forward(volumes), np.empty_like(volumes)
    result = timed(lambda: plan.inverse(samples, out=out, workers=case.threads), case.budget)
    return result | {"error": error(out, volumes)}
