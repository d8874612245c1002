"""What the measurements of all peers share."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from timer import Timer

Result = dict[str, Any]
RANDOM = np.random.default_rng(2016)


@dataclass
class Case:
    work: str
    n: int
    complex: bool
    single: bool
    threads: int
    timer: Timer
    file: str | None


def gaussian(shape: tuple[int, ...], is_complex: bool = True) -> NDArray[Any]:
    real = RANDOM.standard_normal(shape)
    return real + 1j * RANDOM.standard_normal(shape) if is_complex else real


def error(value: NDArray[Any], truth: NDArray[Any]) -> float:
    return float(np.linalg.norm(value - truth) / np.linalg.norm(truth))


def find(folder: Path | None, name: str) -> list[Path]:
    """The file of this name anywhere in the folder, if it is there."""
    return sorted(folder.rglob(name))[:1] if folder else []
