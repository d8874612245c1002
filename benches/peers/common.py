"""What the measurements of all peers share."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Result = dict[str, Any]
RANDOM = np.random.default_rng(2016)


@dataclass
class Case:
    work: str
    n: int
    complex: bool
    single: bool
    threads: int
    budget: float
    file: str | None


def gaussian(shape: tuple[int, ...], is_complex: bool = True) -> NDArray[Any]:
    real = RANDOM.standard_normal(shape)
    return real + 1j * RANDOM.standard_normal(shape) if is_complex else real


def once(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def timed(run: Callable[[], object], budget: float) -> Result:
    """The first run, and the median of those that follow until the budget is spent."""
    cold = once(run)
    warm = [once(run)]
    while sum(warm) < budget:
        warm.append(once(run))
    return {"cold_seconds": cold, "seconds": statistics.median(warm), "runs": len(warm)}


def error(value: NDArray[Any], truth: NDArray[Any]) -> float:
    return float(np.linalg.norm(value - truth) / np.linalg.norm(truth))


def find(folder: Path | None, name: str) -> list[Path]:
    """The file of this name anywhere in the folder, if it is there."""
    return sorted(folder.rglob(name))[:1] if folder else []
