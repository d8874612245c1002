"""Warnings, shown at the line of the user's call."""

from __future__ import annotations

import inspect
import warnings
from typing import Any

from ._arrays import is_real


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """A warning at the first caller outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_layout(samples: Any, verdicts: set[str], half: bool, radon: str = "iradon3") -> None:
    """Warns if the library has found that some set of ``samples`` is something else."""
    if "other" in verdicts:
        warn(f"these look like {'full' if half else 'half'} samples, and were not given as such")
    elif "open" in verdicts and is_real(samples):
        warn(f"these samples are real, as Radon values are; for those use {radon}")
