"""Measures one case of the sweep with another library, and prints the result as JSON.

Each peer gets the fastest of its own settings, found by trying them, and the case's threads.
"""

from __future__ import annotations

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import ducc0
import finufft
import lines
import numpy as np
import ppftpy
import scipy.fft
import scipy.sparse.linalg
import tomography
from common import Case, Result, error, gaussian, timed
from numpy.typing import NDArray

import ppft3d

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


def cartesian_fft(rank: int, batch: tuple[int, ...], case: Case) -> Result:
    data = ducc0.misc.make_noncritical(gaussian(batch + (case.n,) * rank))
    out = ducc0.misc.make_noncritical(data.copy())
    axes = list(range(len(batch), data.ndim))
    return timed(lambda: ducc0.fft.c2c(data, axes, out=out, nthreads=case.threads), case.budget)


def matrix_product(case: Case) -> Result:
    matrix, out = gaussian((case.n, case.n), False), np.empty((case.n, case.n))
    return timed(lambda: np.matmul(matrix, matrix, out=out), case.budget)


def finufft_inverse(case: Case) -> Result:
    """Conjugate gradients on the normal equations, with the same density weights as ours."""
    n, m = case.n, 3 * case.n + 1
    k, down, across = np.meshgrid(
        np.arange(m) - m // 2, *[np.arange(n + 1) - n // 2] * 2, indexing="ij"
    )
    ray = np.array([k, -2 * down * k / n, -2 * across * k / n]).reshape(3, -1) * (2 * np.pi / m)
    points = np.concatenate([ray[order] for order in ([0, 1, 2], [1, 0, 2], [1, 2, 0])], axis=1)
    edges = (abs(down) == n // 2).astype(int) + (abs(across) == n // 2)
    weights = np.tile((np.maximum(k**2, 1 / 12) * 0.5**edges).ravel(), 3)

    start = time.perf_counter()
    forward, adjoint = (
        finufft.Plan(kind, (n,) * 3, eps=1e-12, isign=sign, nthreads=case.threads)
        for kind, sign in [(2, -1), (1, 1)]
    )
    for plan in (forward, adjoint):
        plan.setpts(*np.ascontiguousarray(points))
    planning, truth = time.perf_counter() - start, gaussian((n,) * 3)
    samples, steps = forward.execute(truth), []
    single = timed(lambda: forward.execute(truth, out=samples), case.budget)["seconds"]

    def gram(volume: NDArray[Any]) -> Any:
        return adjoint.execute(weights * forward.execute(volume.reshape(truth.shape))).ravel()

    start = time.perf_counter()
    operator = scipy.sparse.linalg.LinearOperator((n**3, n**3), gram, dtype=complex)
    target = adjoint.execute(weights * samples).ravel()
    found, _ = scipy.sparse.linalg.cg(
        operator, target, rtol=1e-12, maxiter=100, callback=steps.append
    )
    return {
        "plan_seconds": planning,
        "seconds": time.perf_counter() - start,
        "runs": 1,
        "error": error(found, truth.ravel()),
        "extra": {"iterations": len(steps), "type2_seconds": single},
    }


def planar_ppft_py(case: Case) -> Result:
    transform = partial(ppftpy.ppft2, gaussian((case.n,) * 2), scipy_fft=True)
    with scipy.fft.set_workers(case.threads):
        results = [timed(partial(transform, vectorized=v), case.budget / 2) for v in (False, True)]
    return min(results, key=lambda result: result["seconds"])


def python_forward(case: Case) -> Result:
    """Our own function, which allocates its result as ppft-py's does."""
    transform = ppft3d.ppft3 if case.complex else ppft3d.rppft3
    volume = gaussian((case.n,) * 3, case.complex)
    return timed(lambda: transform(volume, workers=case.threads), case.budget)


def python_batch(case: Case) -> Result:
    plan, volumes = ppft3d.Plan(case.n), gaussian((BATCH, *(case.n,) * 3))
    samples, out = plan.forward(volumes), np.empty_like(volumes)
    result = timed(lambda: plan.inverse(samples, out=out, workers=case.threads), case.budget)
    return result | {"error": error(out, volumes)}


WORKS: dict[str, tuple[str, Callable[[Case], Result]]] = {
    "ppft-py": ("ppft-py", ppft_py),
    "cartesian-fft": ("ducc0", partial(cartesian_fft, 3, ())),
    "batch-fft": ("ducc0", partial(cartesian_fft, 3, (BATCH,))),
    "planar-fft": ("ducc0", partial(cartesian_fft, 2, ())),
    "planar-stack-fft": ("ducc0", partial(cartesian_fft, 2, (STACK,))),
    "planar-ppft-py": ("ppft-py", planar_ppft_py),
    "python-forward": ("numpy", python_forward),
    "python-batch": ("numpy", python_batch),
    "matrix-product": ("numpy", matrix_product),
    "scipy-toeplitz": ("scipy", lines.scipy_toeplitz),
    "scipy-definite": ("scipy", lines.scipy_definite),
    "finufft-type3": ("finufft", lines.nufft),
    "finufft-inverse": ("finufft", finufft_inverse),
    "svmbir": ("svmbir", tomography.speed),
    "astra-sirt": ("astra-toolbox", tomography.speed),
    "astra-fbp": ("astra-toolbox", tomography.speed),
    "tomo-quality": ("svmbir", tomography.quality),
    **{
        f"{library}-type{kind}": (library, lines.nufft)
        for library in ("ducc0", "finufft")
        for kind in (1, 2)
    },
}


def main() -> None:
    fields = json.loads(sys.argv[1])
    case = Case(
        fields["work"],
        fields["n"],
        fields["complex"],
        fields["threads"],
        float(sys.argv[2]),
        fields.get("file"),
    )
    library, measure = WORKS[case.work]
    result = measure(case)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps(result | {"peak_bytes": peak, "library": f"{library} {version(library)}"}))


if __name__ == "__main__":
    main()
