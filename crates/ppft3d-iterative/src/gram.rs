//! The Gram operator `AᴴWA`.

use ndarray::{Array3, ArrayViewMut3, AsArray, Ix3};
use ppft3d_forward::Forward;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::workspace::buffer_bytes;
use ppft3d_primitives::{Scalar, memory};
use ppft3d_tasks::Monitor;
use ppgrid::{Grid, Result, Stage, Workspace, zeros};

use crate::Weights;
use crate::convolver::Convolver;
use crate::filter::VolumeFilter;
use crate::spectrum::Spectrum;

/// The operator `x ↦ AᴴW A x` on volumes of `V`, for solvers of your own. It is Hermitian and
/// positive semidefinite. For a real `V` it is the real part of that.
///
/// Its kernel is computed exactly, so it agrees with the adjoint of the weighted forward transform
/// to rounding, at a fraction of the cost.
pub struct Gram<V: Scalar> {
    grid: Grid,
    pub(crate) convolver: Convolver<V::Real>,
}

impl<V: Scalar> Gram<V> {
    /// Computes the kernel. Weights other than the density cost four adjoint transforms, and their
    /// spectrum takes the memory of four complex volumes.
    pub fn new(grid: Grid, weights: Weights<'_, V::Real>) -> Result<Self> {
        Self::observed(&Forward::new(grid)?, weights, &mut Workspace::new())
    }

    pub(crate) fn observed(
        forward: &Forward<V::Real>,
        weights: Weights<'_, V::Real>,
        workspace: &mut Workspace,
    ) -> Result<Self> {
        let grid = forward.grid();
        let n = grid.n();
        weights.check(grid)?;
        memory::probe::<V>(2 * n.pow(3))?;
        let filter = VolumeFilter::new(n);
        let spectrum = match weights {
            Weights::Density => Spectrum::of_density(grid, &filter)?,
            _ => Spectrum::of_weights(forward, weights, !V::IS_COMPLEX, &filter, workspace)?,
        };
        Ok(Self { grid, convolver: Convolver { n, filter, spectrum } })
    }

    /// The grid that the operator is for.
    pub fn grid(&self) -> Grid {
        self.grid
    }

    /// The operator applied to `volume`.
    pub fn apply<'a>(&self, volume: impl AsArray<'a, V, Ix3>) -> Result<Array3<V>> {
        let mut image = zeros([self.grid.n(); 3])?;
        self.apply_into(volume, &mut image, &mut Workspace::new())?;
        Ok(image)
    }

    /// As [`apply`](Self::apply), into `image`.
    pub fn apply_into<'a, 'b>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        image: impl Into<ArrayViewMut3<'b, V>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (volume, image) = (volume.into(), image.into());
        check_shape("volume", &[self.grid.n(); 3], volume.shape())?;
        check_shape("image", &[self.grid.n(); 3], image.shape())?;
        let lens = Convolver::<V::Real>::buffer_lens(self.grid.n());
        let (buffers, mut monitor) = Monitor::begin(workspace, Stage::Iterations, 1.0, lens)?;
        Ok(self.convolver.convolve(volume, image, buffers, &mut monitor, 1.0)?)
    }

    /// About the bytes of the spectrum, with its copy in single precision, and of the buffers.
    pub(crate) fn memory(grid: Grid, density: bool) -> usize {
        let gains = VolumeFilter::<V::Real>::fft_len(grid.n()).pow(3);
        let [slabs, scratch] = Convolver::<V::Real>::buffer_lens(grid.n());
        buffer_bytes::<V::Real>(&[
            if density { gains / 2 * 3 } else { gains.saturating_mul(8) },
            slabs,
            scratch,
        ])
    }
}

impl<V: Scalar> std::fmt::Debug for Gram<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Gram").field("grid", &self.grid).finish_non_exhaustive()
    }
}
