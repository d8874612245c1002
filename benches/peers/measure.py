"""Measures one case of the sweep with another library, and prints the result as JSON.

Each peer gets the fastest of its own settings, found by trying them, and the case's threads.
"""

from __future__ import annotations

import json
import resource
import sys
from importlib import import_module
from importlib.metadata import version

from common import Case
from timer import Timer
from works import WORKS


def main() -> None:
    fields = json.loads(sys.argv[1])
    case = Case(
        fields["work"],
        fields["n"],
        fields["complex"],
        fields["precision"] == "f32",
        fields["threads"],
        Timer(float(sys.argv[2]), sys.argv[4] if sys.argv[3:4] == ["--serve"] else None),
        fields.get("file"),
    )
    module, function, library = WORKS[case.work]
    result = getattr(import_module(module), function)(case)
    if case.timer.served:
        sys.exit(f"there is no part {case.timer.served} in {case.work}")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(json.dumps(result | {"peak_bytes": peak, "library": f"{library} {version(library)}"}))


if __name__ == "__main__":
    main()
