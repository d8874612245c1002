"""The peers of nufftnd: many points, half of which crowd towards the origin."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import ducc0
import finufft
import numpy as np
from common import RANDOM, Case, Result, error, gaussian
from numpy.typing import NDArray

#: For the modes along an axis, the dimensions and the points.
CLOUDS = {16: (3, 10_000), 80: (3, 400_000), 300: (2, 500_000), 1000: (1, 3_000_000)}
PROBES = 24

Run = Callable[[], NDArray[Any]]


class Cloud:
    def __init__(self, case: Case) -> None:
        dimensions, count = CLOUDS[case.n]
        self.case, self.shape = case, (case.n,) * dimensions
        self.kind, self.once = 2 if case.work.endswith("2") else 1, case.work.endswith("once")
        dtype = np.complex64 if case.single else np.complex128
        points = RANDOM.uniform(-np.pi, np.pi, (count, dimensions))
        points[::2] *= RANDOM.uniform(-1, 1, (count // 2, 1))
        self.points = points.astype(np.finfo(dtype).dtype)
        self.by_axis = np.ascontiguousarray(self.points.T)
        shapes = [(count,), self.shape][:: 1 if self.kind == 1 else -1]
        self.data, self.out = gaussian(shapes[0]).astype(dtype), np.empty(shapes[1], dtype)

    def by_ducc(self, tolerance: float) -> Run:
        options = {"epsilon": tolerance, "nthreads": self.case.threads}
        if self.once:
            arrays = {"points": self.data, "coord": self.points, "out": self.out}
            return partial(ducc0.nufft.nu2u, forward=False, **arrays, **options)
        plan = ducc0.nufft.plan(
            nu2u=self.kind == 1, coord=self.points, grid_shape=self.shape, **options
        )
        run = (
            partial(plan.nu2u, points=self.data)
            if self.kind == 1
            else partial(plan.u2nu, grid=self.data)
        )
        return partial(run, forward=False, out=self.out)

    def by_finufft(self, tolerance: float, oversampling: float) -> Run:
        # fftw=0 lets FFTW measure its plan, which pays only if that is kept.
        plan = finufft.Plan(
            self.kind,
            self.shape,
            dtype=self.data.dtype,
            eps=tolerance,
            isign=1,
            nthreads=self.case.threads,
            upsampfac=oversampling,
            fftw=64 if self.once else 0,
            showwarn=0,
            allow_tol_too_small=1,
        )
        plan.setpts(*self.by_axis)
        return partial(plan.execute, self.data, out=self.out)

    def settings(self) -> list[Run]:
        """Those around the errors that ours have. Each plans at its first run, or at every one."""
        digits = [4, 5, 6] if self.case.single else [6, 7, 8] + ([] if self.once else [11, 12, 13])
        if self.case.work.startswith("ducc0"):
            plans = [
                partial(self.by_ducc, step * 0.1**power) for power in digits for step in (3, 1)
            ]
        else:
            plans = [
                partial(self.by_finufft, 0.1**power, oversampling)
                for power in digits
                for oversampling in ((1.25, 2.0) if power <= 8 else (2.0,))
            ]

        def run(plan: Callable[[], Run]) -> NDArray[Any]:
            return plan()()

        return [partial(run, plan if self.once else cache(plan)) for plan in plans]

    def exact(self, probe: int) -> complex:
        middle = self.case.n // 2
        if self.kind == 1:
            phases = self.points @ (np.array(np.unravel_index(probe, self.shape), float) - middle)
        else:
            modes = np.indices(self.shape, float).reshape(len(self.shape), -1) - middle
            phases = self.points[probe] @ modes
        return complex(np.exp(1j * phases) @ self.data.ravel())


def measure(case: Case) -> Result:
    """The error and the time of each setting."""
    cloud = Cloud(case)
    settings = cloud.settings()
    times = case.timer.curve(settings)
    probes = np.arange(1, PROBES + 1) * 2_654_435_761 % cloud.out.size
    truth = np.array([cloud.exact(probe) for probe in probes])
    errors = [error(run().ravel()[probes], truth) for run in settings]
    return {"curve": list(zip(errors, times, strict=True))}
