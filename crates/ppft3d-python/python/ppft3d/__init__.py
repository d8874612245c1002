"""The 3D pseudo-polar Fourier transform, its inverses, and the discrete Radon transform.

A volume has the shape ``(n, n, n)`` with ``n`` even, and index 0 is the coordinate ``-n/2``. With
``m = q*n + 1``, its Fourier transform is ``F(w) = sum(volume[u] * exp(-2j*pi * u.w / m))``. The
samples have the shape ``(3, m, n+1, n+1)`` and are indexed ``[sector, k, l, j]``, each index from
its lowest value. Sector 0 holds ``F(k, -2lk/n, -2jk/n)``, and sectors 1 and 2 have ``k`` in the
second and third place. *Half* samples are the planes ``k >= 0`` of a real volume.

As in ``scipy.fft``, float32 and complex64 input is computed in single precision and all else in
double, and ``workers`` sets the number of threads. Its default here is all cores.
"""

from . import tomo
from ._core import VERSION as _VERSION
from ._fourier import adjoint, ippft3, irppft3, misfit, ppft3, rppft3
from ._grid import crop, grid_points, pad_to_cube, shepp_logan
from ._least_squares import LstsqResult, lstsq
from ._plan import Plan
from ._radon import back_project, iradon3, radon3

__version__ = _VERSION

__all__ = [
    "LstsqResult",
    "Plan",
    "adjoint",
    "back_project",
    "crop",
    "grid_points",
    "ippft3",
    "iradon3",
    "irppft3",
    "lstsq",
    "misfit",
    "pad_to_cube",
    "ppft3",
    "radon3",
    "rppft3",
    "shepp_logan",
    "tomo",
]
