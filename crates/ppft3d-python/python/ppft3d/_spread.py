"""One direct inverse as a Dask graph.

Blocks of layers are folded, from the outside in. Each octant takes its share of a block, and peels
it into a shell with the help of its outer shells. All the shells of an octant give its voxels, in
slabs, and the same slab of every octant gives two slabs of the volume.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph

from . import _arrays, _core
from ._arrays import Array, Precision
from ._reader import PlaneReader, sliceable
from ._space import VOLUMES
from ._warnings import warn_of_layout

#: The blocks of layers, and the slabs of an octant.
_BLOCKS = 24
_SLABS = 8
#: How many blocks an octant may be ahead of the others. The planes of those wait in memory.
_LEAD = 2

#: A lattice of samples from some planes of sector 0, by their index.
Thumbnails = dict[int, Array]


def inverse(data: Any, half: bool, workers: int) -> da.Array:
    """The volume, or the batch of them."""
    samples = sliceable(data)
    n, q = VOLUMES.grid_of(samples.shape, half=half)
    stages = _Stages(n, q, half, Precision.of(samples.dtype), workers)
    _arrays.worker_count(workers)
    if not isinstance(samples, da.Array):
        planes = (1,) * (len(samples.shape) - 2) + (-1, -1)
        # To name the array after its contents would read all of them.
        samples = da.from_array(samples, chunks=planes, asarray=False, name=False)
    batch = samples.shape[:-4]
    if 0 in batch:
        return da.empty((*batch, n, n, n), dtype=stages.precision.dtype(real=half))
    volumes = [_graph(stages, samples[item]) for item in np.ndindex(batch)]
    return da.stack(volumes).reshape((*batch, n, n, n)) if batch else volumes[0]


def _cut(count: int, pieces: int) -> list[range]:
    ends = sorted({count * piece // pieces for piece in range(pieces + 1)})
    return [range(*pair) for pair in itertools.pairwise(ends)]


class _Layers:
    """The planes that the inverse reads for one sign of ``k``, in chunks that no block divides."""

    def __init__(self, planes: da.Array, blocks: Sequence[range]) -> None:
        self._ends = sorted(
            {*itertools.accumulate(planes.chunks[1]), *(b.stop for b in blocks)} - {0}
        )
        self.array = planes.rechunk((1, tuple(np.diff([0, *self._ends]).tolist()), -1, -1))

    def keys(self, sector: int, block: range) -> list[Any]:
        inside = [i for i, end in enumerate(self._ends) if end - 1 in block]
        return [(self.array.name, sector, index, 0, 0) for index in inside]


def _graph(stages: _Stages, samples: da.Array) -> da.Array:
    h = stages.n // 2
    q = stages.q
    centre = 0 if stages.half else q * h
    blocks = _cut(h + 1, _BLOCKS)[::-1]
    signs = [
        _Layers(samples[:, centre::step], blocks) for step in ([q] if stages.half else [q, -q])
    ]
    inputs = [sign.array for sign in signs]
    octants = range(stages.octants)
    token = tokenize(samples, stages)
    tasks: dict[Any, Any] = {}

    def add(name: str, index: tuple[int, ...], *task: Any) -> Any:
        key = (f"ppft3d-{name}-{token}", *index)
        tasks[key] = task
        return key

    shells: list[list[Any]] = [[] for _ in octants]
    milestones: list[Any] = []
    for b, block in enumerate(blocks):
        span = (block.start, block.stop)
        matrices = add("matrices", (b,), stages.matrices, *span)
        folds = [
            add(
                "fold", (b, s), stages.fold, block.start, s, [sign.keys(s, block) for sign in signs]
            )
            for s in range(3)
        ]
        earlier = milestones[-_LEAD : 1 - _LEAD]
        for o in octants:
            folded = [add("folded", (b, o, s), operator.getitem, folds[s], o) for s in range(3)]
            peel = (stages.peel, o, block.stop, matrices, folded, [*shells[o]], earlier)
            shells[o].append(add("shell", (b, o), *peel))
        done = [add("peeled", (b, o), _forget, shells[o][-1]) for o in octants]
        thumbnails = add("thumbnails", (b,), operator.getitem, folds[0], -1)
        milestones.append(add("milestone", (b,), _first, thumbnails, done))

    # The middle plane shows whether half samples are in truth full ones.
    if stages.half and h % 2 == 1:
        inputs.append(samples[0, q * h // 2].rechunk(-1))
        milestones.append(
            add("middle", (0,), stages.thumbnails, [q * h // 2], [(inputs[-1].name, 0, 0)])
        )
    checked = add("check", (0,), stages.check_layout, milestones)

    slabs = _cut(h, _SLABS)
    sizes = [len(slab) for slab in slabs]
    finished = [add("finish", (o,), stages.finish, o, shells[o], sizes) for o in octants]
    for i in range(len(slabs)):
        pieces = [add("piece", (i, o), operator.getitem, finished[o], i) for o in octants]
        add("volume", (len(slabs) + i, 0, 0), stages.unfold, pieces, True, checked)
        add("volume", (len(slabs) - 1 - i, 0, 0), stages.unfold, pieces, False, checked)

    name = f"ppft3d-volume-{token}"
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=inputs)
    chunks = ((*sizes[::-1], *sizes), (stages.n,), (stages.n,))
    volume = da.Array(graph, name, chunks, dtype=stages.precision.dtype(real=stages.half))
    # Below n = 8 a single slice is more than an eighth.
    return volume if stages.n >= 8 else volume.rechunk((1, 1, h))


def _forget(_: Any) -> None:
    """Lets a task wait for another without fetching its result."""


def _first(value: Any, _: Any) -> Any:
    return value


@dataclass(frozen=True)
class _Stages:
    """The tasks. Each allocates its result and has the native module fill it."""

    n: int
    q: int
    half: bool
    precision: Precision
    workers: int

    @property
    def octants(self) -> int:
        return 8 if self.half else 16

    @property
    def _problem(self) -> tuple[int, int, bool]:
        return self.n, self.q, self.precision.single

    def _context(self) -> _core.Context:
        return _core.Context(_arrays.worker_count(self.workers))

    def _empty(self, *shape: int) -> Array:
        return _arrays.empty(shape, self.precision.dtype(real=True))

    def matrices(self, start: int, stop: int) -> list[Any]:
        return _core.layer_matrices(self._problem, start, stop, self._context())

    def fold(self, first: int, sector: int, signs: list[list[Array]]) -> tuple[Any, ...]:
        """The planes of each octant, and last the thumbnails."""
        dtype = self.precision.dtype(real=False)
        planes = [
            [
                plane
                for chunk in chunks
                for plane in _arrays.borrowable(_arrays.as_array(chunk), dtype)[0]
            ]
            for chunks in signs
        ]
        side = self.n // 2 + 1
        folded = [self._empty(len(planes[0]), side, side) for _ in range(self.octants)]
        pairs = list(itertools.zip_longest(planes[0], [] if self.half else planes[1]))
        _core.fold_planes(self._problem, first, sector, pairs, folded, self._context())

        thumbnails: Thumbnails = {}
        centre = 0 if self.half else self.q * self.n // 2
        for step, some in zip((self.q, -self.q), planes, strict=False):
            thumbnails |= self.thumbnails(
                [centre + step * (first + i) for i in range(len(some))], some
            )
        return (*folded, thumbnails)

    def peel(
        self,
        octant: int,
        stop: int,
        matrices: list[Any],
        folded: list[Array],
        outer: list[Array],
        _: Any,
    ) -> Array:
        shell = self._empty(3, len(folded[0]), stop, stop)
        single = self.precision.single
        _core.peel_shell(
            single,
            octant,
            _aligned(matrices),
            _aligned(folded),
            _aligned(outer),
            shell,
            self._context(),
        )
        return shell

    def finish(self, octant: int, shells: list[Array], sizes: list[int]) -> list[Array]:
        slabs = [self._empty(size, self.n // 2, self.n // 2) for size in sizes]
        _core.finish_octant(self._problem, octant, _aligned(shells), slabs, self._context())
        return slabs

    def unfold(self, pieces: list[Array], above: bool, _: None) -> Array:
        slab = _arrays.empty((len(pieces[0]), self.n, self.n), self.precision.dtype(real=self.half))
        _core.unfold_slab(_aligned(pieces), above, slab)
        return slab

    def thumbnails(self, indices: list[int], planes: list[Array]) -> Thumbnails:
        step = _core.lattice_step(self.n + 1)
        return {i: np.array(p[::step, ::step]) for i, p in zip(indices, planes, strict=True)}

    def check_layout(self, parts: list[Thumbnails]) -> None:
        samples = _Enlarged(VOLUMES.sample_shape(self.n, self.q, half=self.half), parts)
        source = PlaneReader(samples, (), self.precision.dtype(real=False))
        verdict = _core.layout_verdict(source, self.half, self.precision.single, self._context())
        warn_of_layout(source, {verdict}, self.half)


def _aligned(data: Any) -> Any:
    """Arrays that have crossed the network may lie anywhere in a message."""
    if isinstance(data, np.ndarray):
        return _arrays.borrowable(data, data.dtype)
    return tuple(map(_aligned, data)) if isinstance(data, list | tuple) else data


class _Enlarged:
    """Planes that repeat each value of a thumbnail, which is enough to check a layout."""

    def __init__(self, shape: _arrays.Shape, parts: list[Thumbnails]) -> None:
        self.shape = shape
        self._thumbnails = {index: plane for part in parts for index, plane in part.items()}

    def __getitem__(self, key: tuple[int, slice]) -> Array:
        nearest = np.arange(self.shape[-1]) // _core.lattice_step(self.shape[-1])
        indices = range(self.shape[1])[key[1]]
        return np.stack([self._thumbnails[index][np.ix_(nearest, nearest)] for index in indices])
