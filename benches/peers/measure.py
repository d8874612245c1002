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
import numpy as np
import ppftpy
import scipy.fft
import scipy.linalg
import scipy.sparse.linalg
import tomography
from common import RANDOM, Case, Result, error, gaussian, timed
from numpy.typing import NDArray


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
    volume = ducc0.misc.make_noncritical(gaussian((case.n,) * 3))
    out = ducc0.misc.make_noncritical(volume.copy())
    return timed(lambda: ducc0.fft.c2c(volume, out=out, nthreads=case.threads), case.budget)


def matrix_product(case: Case) -> Result:
    matrix, out = gaussian((case.n, case.n), False), np.empty((case.n, case.n))
    return timed(lambda: np.matmul(matrix, matrix, out=out), case.budget)


def scipy_toeplitz(case: Case) -> Result:
    column, row, truth = (gaussian((case.n,), case.complex) for _ in range(3))
    column[0] = row[0] = 1e3
    solve = partial(
        scipy.linalg.solve_toeplitz,
        (column, row),
        scipy.linalg.matmul_toeplitz((column, row), truth),
        check_finite=False,
    )
    return timed(solve, case.budget) | {"error": error(solve(), truth)}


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


def nufft_settings(
    library: str, kind: int, points: NDArray[Any], data: NDArray[Any], tolerance: float
) -> list[Callable[[], Any]]:
    n, out = len(points), np.empty_like(data)
    if library == "ducc0":
        plan = ducc0.nufft.plan(
            nu2u=kind == 1, coord=points[:, None], grid_shape=(n,), epsilon=tolerance, nthreads=1
        )
        run = partial(plan.nu2u, points=data) if kind == 1 else partial(plan.u2nu, grid=data)
        return [partial(run, forward=False, out=out)]
    settings: list[Callable[[], Any]] = []
    for oversampling in (1.25, 2.0) if tolerance >= 1e-8 else (2.0,):
        # fftw=0 lets FFTW measure its plan.
        plan = finufft.Plan(
            kind,
            (n,),
            eps=tolerance,
            isign=1,
            nthreads=1,
            upsampfac=oversampling,
            fftw=0,
            showwarn=0,
            allow_tol_too_small=1,
        )
        plan.setpts(points)
        settings.append(partial(plan.execute, data, out=out))
    return settings


def nufft(case: Case) -> Result:
    """The error and the time of each setting, with the error taken on 16 outputs."""
    library, kind, n = case.work.split("-")[0], int(case.work[-1]), case.n
    points, data, modes = RANDOM.uniform(-np.pi, np.pi, n), gaussian((n,)), np.arange(n) - n // 2
    probes, wide = np.linspace(0, n - 1, 16).astype(int), points.astype(np.longdouble)
    truth = np.array(
        [np.exp(1j * (modes[i] * wide if kind == 1 else modes * wide[i])) @ data for i in probes]
    )
    curve = [
        (error(run()[probes], truth), timed(run, case.budget / 8)["seconds"])
        for digits in range(5, 15)
        for run in nufft_settings(library, kind, points, data, 10.0**-digits)
    ]
    return {"curve": curve}


WORKS: dict[str, tuple[str, Callable[[Case], Result]]] = {
    "ppft-py": ("ppft-py", ppft_py),
    "cartesian-fft": ("ducc0", cartesian_fft),
    "matrix-product": ("numpy", matrix_product),
    "scipy-toeplitz": ("scipy", scipy_toeplitz),
    "finufft-inverse": ("finufft", finufft_inverse),
    "svmbir": ("svmbir", tomography.speed),
    "astra-sirt": ("astra-toolbox", tomography.speed),
    "astra-fbp": ("astra-toolbox", tomography.speed),
    "tomo-quality": ("svmbir", tomography.quality),
    **{
        f"{library}-type{kind}": (library, nufft)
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
