"""Times the parts of a case: all of them in a row, or one at the request of another process.

`xtask/src/measure/timer.rs` does the same for the cases in Rust.
"""

from __future__ import annotations

import math
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

Run = Callable[[], object]
WHOLE = "seconds"
#: A shorter run is repeated for this long, and counts with its mean.
SHORTEST_SECONDS = 0.002


class Runs:
    def __init__(self, run: Run, tidy: Run | None = None) -> None:
        self.run, self.tidy, self.count = run, tidy, 1

    def once(self) -> float:
        start = time.perf_counter()
        for _ in range(self.count):
            self.run()
        each = (time.perf_counter() - start) / self.count
        self.count = min(max(int(SHORTEST_SECONDS / each), 1), 100 * self.count)
        if self.tidy:
            self.tidy()
        return each

    def serve(self) -> NoReturn:
        self.once()
        answer("ready")
        for _ in sys.stdin:
            answer(f"seconds {self.once()}")
        sys.exit()


def answer(line: str) -> None:
    """The threads of OpenBLAS and OpenMP spin on, and would slow the other side."""
    for _ in range(200):
        before = time.process_time()
        time.sleep(0.005)
        if time.process_time() - before < 0.001:
            break
    print(f"\n{line}", flush=True)


def in_turns(runs: Sequence[Runs], seconds: float) -> list[dict[str, Any]]:
    """For each, its first run, and the median of those that follow until the time is spent."""
    cold = [own.once() for own in runs]
    end = time.perf_counter() + seconds
    turns = [[own.once() for own in runs]]
    while time.perf_counter() < end:
        turns.append([own.once() for own in runs])
    return [
        {"cold_seconds": first, "seconds": statistics.median(warm), "runs": len(warm)}
        for first, *warm in zip(cold, *turns, strict=True)
    ]


@dataclass
class Timer:
    #: The seconds for which a short run is repeated.
    budget: float
    #: The part that runs once for each line of the input. The others are then left out.
    served: str | None

    def time(self, run: Run, part: str = WHOLE, tidy: Run | None = None) -> dict[str, Any]:
        """``tidy`` follows each run, and does not count."""
        return self._fastest([Runs(run, tidy)], part)

    def fastest(self, settings: Sequence[Run], part: str = WHOLE) -> dict[str, Any]:
        """Several ways to do the same. The result's ``setting`` is the index of the best."""
        return self._fastest([Runs(run) for run in settings], part)

    def curve(self, settings: Sequence[Run]) -> list[float]:
        """The time of each. Their parts are their indices."""
        if self.served is not None:
            Runs(settings[int(self.served)]).serve()
        results = in_turns([Runs(run) for run in settings], 2 * self.budget)
        return [result["seconds"] for result in results]

    def _fastest(self, runs: list[Runs], part: str) -> dict[str, Any]:
        if self.served not in (None, part):
            return {"seconds": math.nan, "setting": 0}
        if self.served and len(runs) == 1:
            runs[0].serve()
        results = in_turns(runs, self.budget)
        best = min(range(len(runs)), key=lambda index: results[index]["seconds"])
        if self.served:
            runs[best].serve()
        return results[best] | {"setting": best}
