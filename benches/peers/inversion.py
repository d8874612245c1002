"""The paper's NUFFT-based inversion: conjugate gradients on FINUFFT's 3D transforms."""

from __future__ import annotations

import time
from typing import Any

import finufft
import numpy as np
import scipy.sparse.linalg
from common import Case, Result, error, gaussian
from numpy.typing import NDArray


class NormalEquations:
    """With the same density weights as ours, and to the same tolerance."""

    def __init__(self, case: Case) -> None:
        n, m = case.n, 3 * case.n + 1
        k, down, across = np.meshgrid(
            np.arange(m) - m // 2, *[np.arange(n + 1) - n // 2] * 2, indexing="ij"
        )
        ray = np.array([k, -2 * down * k / n, -2 * across * k / n]).reshape(3, -1) * (2 * np.pi / m)
        points = np.concatenate([ray[order] for order in ([0, 1, 2], [1, 0, 2], [1, 2, 0])], axis=1)
        edges = (abs(down) == n // 2).astype(int) + (abs(across) == n // 2)
        weights = np.tile((np.maximum(k**2, 1 / 12) * 0.5**edges).ravel(), 3)

        self.shape, self.dtype = (n,) * 3, np.dtype(np.complex64 if case.single else np.complex128)
        self.tolerance = 1e-5 if case.single else 1e-12
        real = np.finfo(self.dtype).dtype
        self.weights = (weights / weights.sum()).astype(real)
        start = time.perf_counter()
        options = {"eps": self.tolerance, "nthreads": case.threads, "dtype": self.dtype}
        self.forward = finufft.Plan(2, self.shape, isign=-1, **options)
        self.adjoint = finufft.Plan(1, self.shape, isign=1, **options)
        points = np.ascontiguousarray(points, real)
        for plan in (self.forward, self.adjoint):
            plan.setpts(*points)
        self.plan_seconds = time.perf_counter() - start

    def gram(self, volume: NDArray[Any]) -> Any:
        samples = self.forward.execute(volume.reshape(self.shape))
        samples *= self.weights
        return self.adjoint.execute(samples).ravel()


def iteration(case: Case) -> Result:
    """One product with the Gram operator."""
    equations = NormalEquations(case)
    volume = gaussian(equations.shape).astype(equations.dtype)
    result = case.timer.time(lambda: equations.gram(volume))
    return result | {"plan_seconds": equations.plan_seconds}


def inverse(case: Case) -> Result:
    equations = NormalEquations(case)
    truth = gaussian(equations.shape).astype(equations.dtype).ravel()
    # This gives the right-hand side, and warms both plans.
    target, steps = equations.gram(truth), []
    operator = scipy.sparse.linalg.LinearOperator(
        (truth.size, truth.size), equations.gram, dtype=equations.dtype
    )
    start = time.perf_counter()
    found, _ = scipy.sparse.linalg.cg(
        operator, target, rtol=equations.tolerance, maxiter=100, callback=steps.append
    )
    return {
        "plan_seconds": equations.plan_seconds,
        "seconds": time.perf_counter() - start,
        "runs": 1,
        "error": error(found, truth),
        "extra": {"iterations": len(steps)},
    }
