"""The peers of the crates for one dimension."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import ducc0
import finufft
import numpy as np
import scipy.linalg
from common import RANDOM, Case, Result, error, gaussian
from numpy.typing import NDArray
from timer import WHOLE

#: The vectors in a batch.
BATCH = 128


def scipy_toeplitz(case: Case) -> Result:
    column, row = (gaussian((case.n,), case.complex) for _ in range(2))
    truth = gaussian((case.n, BATCH) if case.work == "scipy-batch" else (case.n,), case.complex)
    column[0] = row[0] = 1e3
    solve = partial(
        scipy.linalg.solve_toeplitz,
        (column, row),
        scipy.linalg.matmul_toeplitz((column, row), truth),
        check_finite=False,
    )
    return case.timer.time(solve) | {"error": error(solve(), truth)}


def scipy_definite(case: Case) -> Result:
    column = 1 / (1 + np.arange(case.n))
    column[0] = 2
    side = gaussian((case.n,), False)
    return case.timer.time(lambda: scipy.linalg.solve_toeplitz(column, side, False))


def lapack_cholesky(case: Case) -> Result:
    """The matrix is made beforehand. The solve is the faster of LAPACK's and BLAS's."""
    time, channel = np.divmod(np.arange(4 * case.n), 4)
    apart = np.subtract.outer(channel, channel)
    matrix = 0.5 ** abs(apart) / (1.0 + abs(np.subtract.outer(time, time) - apart))
    matrix = np.asfortranarray(matrix + np.eye(len(time)))
    factor = partial(scipy.linalg.lapack.dpotrf, matrix, lower=True, clean=False)
    factoring = case.timer.time(factor, "plan_seconds")
    lower, truth = factor()[0], gaussian((len(time),), False)
    side, triangular = matrix @ truth, partial(scipy.linalg.blas.dtrsv, lower, lower=True)
    solves: list[Callable[[], Any]] = [
        lambda: scipy.linalg.lapack.dpotrs(lower, side, lower=True)[0],
        lambda: triangular(triangular(side), trans=1),
    ]
    result = case.timer.fastest(solves)
    return result | {
        "plan_seconds": factoring["seconds"],
        "error": error(solves[result["setting"]](), truth),
    }


def nufft_settings(
    library: str,
    kind: int,
    points: NDArray[Any],
    frequencies: NDArray[Any],
    data: NDArray[Any],
    tolerance: float,
) -> list[Callable[[], Any]]:
    """Each plans at its first run."""
    n, out, single = len(points), np.empty_like(data), data.dtype == np.complex64

    @cache
    def by_ducc() -> Any:
        plan = ducc0.nufft.plan(
            nu2u=kind == 1, coord=points[:, None], grid_shape=(n,), epsilon=tolerance, nthreads=1
        )
        run = partial(plan.nu2u, points=data) if kind == 1 else partial(plan.u2nu, grid=data)
        return partial(run, forward=False, out=out)

    @cache
    def by_finufft(oversampling: float) -> Any:
        # fftw=0 lets FFTW measure its plan. In type 3 each tolerance has another length, and
        # measuring a long one takes a minute, so there it estimates, as it does by default.
        plan = finufft.Plan(
            kind,
            1 if kind == 3 else (n,),
            n_trans=data.size // n,
            dtype="complex64" if single else "complex128",
            eps=tolerance,
            isign=1,
            nthreads=1,
            upsampfac=oversampling,
            fftw=64 if kind == 3 and n > 100_000 else 0,
            showwarn=0,
            allow_tol_too_small=1,
        )
        plan.setpts(points, s=frequencies if kind == 3 else None)
        return partial(plan.execute, data, out=out)

    def run_finufft(oversampling: float) -> Any:
        return by_finufft(oversampling)()

    if library == "ducc0":
        return [lambda: by_ducc()()]
    return [
        partial(run_finufft, factor) for factor in ((1.25, 2.0) if tolerance >= 1e-8 else (2.0,))
    ]


def nufft(case: Case) -> Result:
    """The error and the time of each setting, with the error taken on 16 outputs."""
    library, kind, n = case.work.split("-")[0], int(case.work[-1]), case.n
    points, data, modes = RANDOM.uniform(-np.pi, np.pi, n), gaussian((n,)), np.arange(n) - n // 2
    if kind == 3:
        modes = RANDOM.uniform(-n / 2, n / 2, n)
    settings = [
        setting
        for digits in range(5, 14)
        for setting in nufft_settings(library, kind, points, modes, data, 10.0**-digits)
    ]
    times = case.timer.curve(settings)
    probes, wide = np.linspace(0, n - 1, 16).astype(int), points.astype(np.longdouble)
    truth = np.array(
        [np.exp(1j * (modes[i] * wide if kind != 2 else modes * wide[i])) @ data for i in probes]
    )
    errors = [error(run()[probes], truth) for run in settings]
    return {"curve": list(zip(errors, times, strict=True))}


def nufft_batch(case: Case) -> Result:
    """The fastest setting that meets our tolerance, or else the most accurate one."""
    library, n = case.work.split("-")[0], case.n
    tolerance, dtype = (1e-6, np.complex64) if case.single else (1e-12, np.complex128)
    points = RANDOM.uniform(-np.pi, np.pi, n).astype(np.finfo(dtype).dtype)
    data, modes = gaussian((BATCH, n)).astype(dtype), np.arange(n) - n // 2
    waves = np.exp(1j * np.outer(modes, points.astype(np.longdouble)))
    best = []
    for kind, part, truth in [(1, WHOLE, waves @ data[-1]), (2, "type2_seconds", data[-1] @ waves)]:
        tried = [
            (error(run()[-1], truth), run)
            for factor in (10, 3, 1)
            for run in nufft_settings(library, kind, points, modes, data, factor * tolerance)
        ]
        limit = max(tolerance, 1.5 * min(found for found, _ in tried))
        errors, settings = zip(*[pair for pair in tried if pair[0] <= limit], strict=True)
        result = case.timer.fastest(settings, part)
        best.append(result | {"error": errors[result["setting"]]})
    worst = max(result["error"] for result in best)
    return best[0] | {"error": worst, "extra": {"type2_seconds": best[1]["seconds"]}}
