"""The pseudo-polar Fourier transform, its inverses, the discrete Radon transform, and tomography.

`tomo` reconstructs from projections, and `register` lays one volume on another. Names that end in 2
are the 2D transforms; see `ppft2`.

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
from ._grid import crop, grid_points, pad_to_cube, pad_to_square, shepp_logan
from ._least_squares import LstsqResult, lstsq
from ._plan import Plan
from ._planar import adjoint2, ippft2, irppft2, lstsq2, misfit2, ppft2, rppft2, shepp_logan2
from ._planar_plan import Plan2
from ._planar_radon import back_project2, iradon2, radon2
from ._radon import back_project, iradon3, radon3
from ._registration import Registration, RegistrationWarning, register

__version__ = _VERSION

__all__ = [
    "LstsqResult",
    "Plan",
    "Plan2",
    "Registration",
    "RegistrationWarning",
    "adjoint",
    "adjoint2",
    "back_project",
    "back_project2",
    "crop",
    "grid_points",
    "ippft2",
    "ippft3",
    "iradon2",
    "iradon3",
    "irppft2",
    "irppft3",
    "lstsq",
    "lstsq2",
    "misfit",
    "misfit2",
    "pad_to_cube",
    "pad_to_square",
    "ppft2",
    "ppft3",
    "radon2",
    "radon3",
    "register",
    "rppft2",
    "rppft3",
    "shepp_logan",
    "shepp_logan2",
    "tomo",
]
