"""Recognises samples that are not what the call says they are.

Every sample of the plane ``k = 0`` is the sum of the volume. That plane is the first of half
samples and the middle one of full samples, so it tells apart what the shape cannot.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np

from ._arrays import Array, is_real


def warn_if_mistaken(samples: Any, *, half: bool) -> None:
    """Looks at a few values of an array; samples that are read lazily are left alone."""
    if not isinstance(samples, np.ndarray) or not samples.size:
        return
    sector = samples[(0,) * (samples.ndim - 3)]
    planes, n = len(sector), sector.shape[-1] - 1
    first, middle = _variation(sector[0]), _variation(sector[planes // 2])
    stated, rival = (first, middle) if half else (middle, first)
    if stated > 1e-3 and rival < 0.1 * stated and (planes - 1) % n == 0:
        kind = "full" if half else "half"
        advice = f"these look like {kind} samples, and were not given as such"
    elif stated > 1e-3 and is_real(samples):
        advice = "these samples are real, as Radon values are; for those use iradon3"
    else:
        return
    warnings.warn(advice, RuntimeWarning, stacklevel=3)


def _variation(plane: Array) -> float:
    """How far a plane is from constant, from 0 to 1; NaN if it is zero."""
    step = max(len(plane) // 8, 1)
    values = plane[::step, ::step].astype(complex)
    with np.errstate(all="ignore"):
        return float(np.linalg.norm(values - values.mean()) / np.linalg.norm(values))
