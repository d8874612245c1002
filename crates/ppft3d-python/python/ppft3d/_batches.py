"""Runs an operation over the items of a batch."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from . import _core
from ._arrays import Shape

#: Up to this side, a volume has too little work between its steps to share among threads.
SMALL_SIDE = 64


def for_each(
    batch: Shape,
    context: _core.Context,
    work: Callable[[Shape, _core.Context], None],
    *,
    small: bool,
) -> None:
    """Calls ``work(item, context)`` for each item. Many small items get a thread each."""
    if not small or context.workers == 1 or math.prod(batch) < 2 * context.workers:
        for item in np.ndindex(batch):
            work(item, context)
        return

    pending = list(np.ndindex(batch))[::-1]

    def drain() -> None:
        own = _core.Context(1)
        while True:
            try:
                item = pending.pop()
            except IndexError:
                return
            work(item, own)

    with ThreadPoolExecutor(context.workers) as threads:
        try:
            for thread in [threads.submit(drain) for _ in range(context.workers)]:
                thread.result()
        finally:
            pending.clear()
