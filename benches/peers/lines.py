"""The peers of the crates for one dimension."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import ducc0
import finufft
import numpy as np
import scipy.linalg
from common import RANDOM, Case, Result, error, gaussian, timed
from numpy.typing import NDArray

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
    return timed(solve, case.budget) | {"error": error(solve(), truth)}


def scipy_definite(case: Case) -> Result:
    column = 1 / (1 + np.arange(case.n))
    column[0] = 2
    side = gaussian((case.n,), False)
    return timed(lambda: scipy.linalg.solve_toeplitz(column, side, False), case.budget / 4)


def nufft_settings(
    library: str,
    kind: int,
    points: NDArray[Any],
    frequencies: NDArray[Any],
    data: NDArray[Any],
    tolerance: float,
) -> list[Callable[[], Any]]:
    n, out, single = len(points), np.empty_like(data), data.dtype == np.complex64
    if library == "ducc0":
        plan = ducc0.nufft.plan(
            nu2u=kind == 1, coord=points[:, None], grid_shape=(n,), epsilon=tolerance, nthreads=1
        )
        run = partial(plan.nu2u, points=data) if kind == 1 else partial(plan.u2nu, grid=data)
        return [partial(run, forward=False, out=out)]
    settings: list[Callable[[], Any]] = []
    for oversampling in (1.25, 2.0) if tolerance >= 1e-8 else (2.0,):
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
        settings.append(partial(plan.execute, data, out=out))
    return settings


def nufft(case: Case) -> Result:
    """The error and the time of each setting, with the error taken on 16 outputs."""
    library, kind, n = case.work.split("-")[0], int(case.work[-1]), case.n
    points, data, modes = RANDOM.uniform(-np.pi, np.pi, n), gaussian((n,)), np.arange(n) - n // 2
    if kind == 3:
        modes = RANDOM.uniform(-n / 2, n / 2, n)
    probes, wide = np.linspace(0, n - 1, 16).astype(int), points.astype(np.longdouble)
    truth = np.array(
        [np.exp(1j * (modes[i] * wide if kind != 2 else modes * wide[i])) @ data for i in probes]
    )
    curve = [
        (error(run()[probes], truth), timed(run, case.budget / 8)["seconds"])
        for digits in range(5, 14)
        for run in nufft_settings(library, kind, points, modes, data, 10.0**-digits)
    ]
    return {"curve": curve}


def nufft_batch(case: Case) -> Result:
    """The fastest setting that meets our tolerance, or else the most accurate one."""
    library, n = case.work.split("-")[0], case.n
    tolerance, dtype = (1e-6, np.complex64) if case.single else (1e-12, np.complex128)
    points = RANDOM.uniform(-np.pi, np.pi, n).astype(np.finfo(dtype).dtype)
    data, modes = gaussian((BATCH, n)).astype(dtype), np.arange(n) - n // 2
    waves = np.exp(1j * np.outer(modes, points.astype(np.longdouble)))
    best = []
    for kind, truth in [(1, waves @ data[-1]), (2, data[-1] @ waves)]:
        tried = [
            timed(run, case.budget / 8) | {"error": error(run()[-1], truth)}
            for factor in (10, 3, 1)
            for run in nufft_settings(library, kind, points, modes, data, factor * tolerance)
        ]
        limit = max(tolerance, 1.5 * min(result["error"] for result in tried))
        accurate = [result for result in tried if result["error"] <= limit]
        best.append(min(accurate, key=lambda result: result["seconds"]))
    worst = max(result["error"] for result in best)
    return best[0] | {"error": worst, "extra": {"type2_seconds": best[1]["seconds"]}}
