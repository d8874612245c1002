"""Runs an operation over the pieces of a batch."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from . import _core
from ._space import Piece

#: Up to this side, a piece has too little work between its steps to share among threads.
SMALL_SIDE = 64


def for_each(
    pieces: list[Piece],
    context: _core.Context,
    work: Callable[[Piece, _core.Context], None],
    *,
    small: bool,
) -> None:
    """Calls ``work(piece, context)`` for each piece. Many small pieces get a thread each."""
    if not small or context.workers == 1 or len(pieces) < 2 * context.workers:
        for piece in pieces:
            work(piece, context)
        return

    pending = pieces[::-1]

    def drain() -> None:
        own = _core.Context(1)
        while True:
            try:
                piece = pending.pop()
            except IndexError:
                return
            work(piece, own)

    with ThreadPoolExecutor(context.workers) as threads:
        try:
            for thread in [threads.submit(drain) for _ in range(context.workers)]:
                thread.result()
        finally:
            pending.clear()
