"""Warnings, shown at the line of the user's call."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

from . import _core
from ._arrays import Array, Precision, is_real
from ._reader import PlaneReader


def warn(message: str) -> None:
    """A RuntimeWarning at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def warn_of_layout(
    samples: Any, source: Array | PlaneReader, half: bool, context: _core.Context
) -> None:
    """Warns if the library finds that ``source``, one set of ``samples``, is something else."""
    verdict = _core.layout_verdict(source, half, Precision.of(source.dtype).single, context)
    if verdict == "other":
        warn(f"these look like {'full' if half else 'half'} samples, and were not given as such")
    elif verdict == "open" and is_real(samples):
        warn("these samples are real, as Radon values are; for those use iradon3")
