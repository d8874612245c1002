from collections.abc import Sequence
from typing import Any, Literal, final

import numpy as np
from numpy.typing import NDArray

from ._reader import PlaneReader

_Array = NDArray[Any]

VERSION: str

@final
class Plan: ...

@final
class Context:
    @property
    def workers(self) -> int: ...
    def __new__(cls, workers: int) -> Context: ...

def plan(rank: int, n: int, q: int, single: bool, kind: str, context: Context) -> Plan: ...
def prefers_dense(rank: int, n: int, q: int, count: int) -> bool: ...
def forward(
    rank: int, plan: Plan, object: _Array, half: bool, out: _Array, context: Context
) -> None: ...
def planes(
    plan: Plan, volume: _Array, sector: int, radii: Sequence[int], out: _Array, context: Context
) -> None: ...
def layout_verdict(
    samples: _Array | PlaneReader, half: bool, single: bool, context: Context
) -> Literal["stated", "other", "open"]: ...
def backward(
    rank: int, plan: Plan, samples: _Array | PlaneReader, half: bool, out: _Array, context: Context
) -> str: ...
def misfit(
    rank: int,
    plan: Plan,
    object: _Array,
    samples: _Array | PlaneReader,
    half: bool,
    context: Context,
) -> float: ...
def least_squares(
    rank: int,
    samples: _Array | PlaneReader,
    half: bool,
    weights: _Array | None,
    iterations: object,
    out: _Array,
    context: Context,
) -> tuple[int, float, bool, str]: ...
def radon(
    rank: int, samples: _Array, values: _Array, to_values: bool, context: Context
) -> None: ...
def sample_shape(rank: int, n: int, q: int, half: bool) -> list[int]: ...
def grid_of_samples(rank: int, shape: Sequence[int], half: bool) -> tuple[int, int]: ...
def grid_points(n: int, q: int, half: bool) -> NDArray[np.float64]: ...
def shepp_logan(n: int, context: Context) -> NDArray[np.float64]: ...
def lattice_step(side: int) -> int: ...
def pad_to_square(stack: _Array) -> _Array: ...
def resize(volume: _Array, shape: Sequence[int] | None) -> _Array: ...
def shepp_logan2(n: int) -> NDArray[np.float64]: ...

_Problem = tuple[int, int, bool]

def layer_matrices(problem: _Problem, start: int, stop: int, context: Context) -> list[Any]: ...
def fold_planes(
    problem: _Problem,
    first: int,
    sector: int,
    planes: Sequence[tuple[_Array, _Array | None]],
    out: Sequence[_Array],
    context: Context,
) -> None: ...
def peel_shell(
    single: bool,
    octant: int,
    matrices: Sequence[Any],
    folded: Sequence[_Array],
    outer: Sequence[_Array],
    out: _Array,
    context: Context,
) -> None: ...
def finish_octant(
    problem: _Problem,
    octant: int,
    shells: Sequence[_Array],
    out: Sequence[_Array],
    context: Context,
) -> None: ...
def unfold_slab(octants: Sequence[_Array], above: bool, out: _Array) -> None: ...

@final
class Geometry:
    def __new__(
        cls,
        angles: Sequence[float],
        columns: int,
        thickness: int | None,
        size: int | None,
        centers: Sequence[float] | None,
    ) -> Geometry: ...

@final
class Projector:
    def __new__(cls, geometry: Geometry, single: bool, context: Context) -> Projector: ...
    def run(
        self, block: _Array, rows: Sequence[int], adjoint: bool, out: _Array, context: Context
    ) -> None: ...

@final
class Job:
    def __new__(
        cls,
        shapes: object,
        preparation: object,
        geometry: Geometry,
        settings: object,
        single: bool,
        block_bytes: int | None,
    ) -> Job: ...
    def volume_shape(self) -> list[int]: ...
    def part_for(self, start: int, stop: int, survey: dict[str, Any]) -> tuple[int, int, int]: ...
    def auto(self, host: object, context: Context) -> list[tuple[str, str | None]]: ...
    def survey(self, host: object, context: Context) -> tuple[dict[str, Any], list[Any]]: ...
    def run(
        self,
        host: object,
        survey: dict[str, Any],
        target: object,
        with_misfit: bool,
        context: Context,
    ) -> dict[str, Any]: ...

@final
class Registration:
    def __new__(
        cls,
        fixed: _Array,
        moving: _Array,
        mirror: bool,
        fixed_voxel: Sequence[float] | None,
        moving_voxel: Sequence[float] | None,
        context: Context,
    ) -> Registration: ...
    def fields(self) -> dict[str, Any]: ...
    def resample(self, volume: _Array, context: Context) -> _Array: ...

def scan_shape(shapes: object, preparation: object) -> list[int]: ...
def apply_flat_field(counts: _Array, rows: Sequence[int], flats: _Array, darks: _Array) -> None: ...
def look_like_degrees(angles: Sequence[float]) -> bool: ...
def equally_sloped_angles(n: int) -> list[float]: ...
