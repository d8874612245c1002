"""How the 3D and the 2D transform differ, so that all else is written once."""

from __future__ import annotations

import abc
from typing import Any

import numpy as np

from . import _arrays, _core, _reader
from ._arrays import Array, Shape

#: The index of what one native call takes of a batch: a volume, or a stack of images.
Piece = tuple[int | None, ...]


class Space(abc.ABC):
    """Volumes or images; either is an *object*."""

    #: The axes of one object. Its samples have one more.
    rank: int
    noun: str
    #: The names of the direct methods, and of the functions that messages point to.
    methods: tuple[str, ...]
    lstsq: str
    iradon: str

    def sample_shape(self, n: int, q: int, *, half: bool) -> Shape:
        """The shape of the samples of one object."""
        return tuple(_core.sample_shape(self.rank, n, q, half))

    def grid_of(self, shape: Shape, *, half: bool) -> tuple[int, int]:
        """The ``n`` and ``q`` of samples, or of each in a batch."""
        return _core.grid_of_samples(self.rank, shape[-self.rank - 1 :], half)

    def side_of(self, shape: Shape) -> int:
        """The side of an object, or of each in a batch."""
        if len(shape) < self.rank or len(set(shape[-self.rank :])) != 1 or shape[-1] % 2:
            raise ValueError(self._wrong_shape(shape))
        return shape[-1]

    def checked(self, method: str) -> str:
        """The name of a direct method."""
        if method not in self.methods:
            raise ValueError(
                f"method must be one of {self.methods}, not {method!r}; see also {self.lstsq}"
            )
        return method

    @abc.abstractmethod
    def samples(self, data: Any) -> Any:
        """What a user passes as samples, with a shape and a type."""

    @abc.abstractmethod
    def pieces(self, batch: Shape, *arrays: Any) -> tuple[list[Piece], list[Any]]:
        """The pieces that cover ``batch``, and views of the arrays that they index."""

    @abc.abstractmethod
    def source(self, samples: Any, piece: Piece, dtype: np.dtype[Any]) -> Any:
        """A piece of samples, in a form that the native module takes."""

    @abc.abstractmethod
    def portions(self, batch: Shape) -> list[Shape]:
        """The parts of a batch whose samples are held at one time."""

    @abc.abstractmethod
    def _wrong_shape(self, shape: Shape) -> str: ...


class _Volumes(Space):
    """They go one by one, and their samples may be too large to load."""

    rank, noun, lstsq, iradon = 3, "volume", "lstsq", "iradon3"
    methods = ("direct", "toeplitz-nufft")

    def samples(self, data: Any) -> Any:
        return _reader.sliceable(data)

    def pieces(self, batch: Shape, *arrays: Any) -> tuple[list[Piece], list[Any]]:
        return list(np.ndindex(batch)), list(arrays)

    def source(self, samples: Any, piece: Piece, dtype: np.dtype[Any]) -> Any:
        return _reader.source(samples, piece, dtype)

    def portions(self, batch: Shape) -> list[Shape]:
        return list(np.ndindex(batch))

    def _wrong_shape(self, shape: Shape) -> str:
        advice = "pad_to_cube makes such a cube of any volume"
        return (
            f"a volume has the shape (n, n, n) with n even, after any batch axes, not {shape}; "
            + ("for an image use ppft2 or radon2" if len(shape) == 2 else advice)
        )


class _Images(Space):
    """They go in stacks that are as long as can be."""

    rank, noun, lstsq, iradon = 2, "image", "lstsq2", "iradon2"
    methods = ("direct", "dense", "toeplitz-nufft")

    def samples(self, data: Any) -> Array:
        return _arrays.as_array(data)

    def pieces(self, batch: Shape, *arrays: Any) -> tuple[list[Piece], list[Any]]:
        if 0 in batch:
            return [], list(arrays)
        if not batch:
            return [(None,)], list(arrays)
        if all(array.flags.c_contiguous for array in arrays):
            return [()], [array.reshape(-1, *array.shape[len(batch) :]) for array in arrays]
        return list(np.ndindex(batch[:-1])), list(arrays)

    def source(self, samples: Any, piece: Piece, dtype: np.dtype[Any]) -> Array:
        return _arrays.borrowable(samples[piece], dtype)

    def portions(self, batch: Shape) -> list[Shape]:
        return [()]

    def _wrong_shape(self, shape: Shape) -> str:
        return (
            f"an image has the shape (n, n) with n even, after any batch axes, not {shape}; "
            "pad_to_square makes such a square of any image"
        )


VOLUMES: Space = _Volumes()
IMAGES: Space = _Images()
