//! Minimises `½ ‖A x − y‖²_W + λ TV(x)` over `x ≥ 0`, where `A` samples the slice's spectrum on
//! the lines of the views and `y` holds the spectra of the projections.
//!
//! `AᴴWA` is a convolution, the same for every slice. So the data is touched once, for the target
//! `AᴴW y`, and an iteration costs the same however many views there are.

mod denoise;
mod fista;
mod gram;
mod stopping;
mod target;

use ndarray::{Array2, ArrayViewMut2};
use ppft3d_kernels::{ImageFilter, padded_matrix, pitch};
use ppft3d_primitives::Real;

use crate::geometry::Setup;
use crate::gridding::{Fill, Gridder};
use crate::{Options, Result};
use denoise::Constraints;
use fista::Fista;
use stopping::Stopping;
pub(crate) use target::Target;
use target::radii;

pub(crate) struct Tv<T> {
    pub(crate) target: Target<T>,
    fista: Fista<T>,
}

impl<T: Real> Tv<T> {
    /// A support is centred on the slice of `setup`.
    pub(crate) fn new(setup: &Setup, options: &Options) -> Result<Self> {
        let gram = gram::filter(setup)?;
        let support = options.support.as_ref().map(|support| widened(support, setup.shape));
        let constraints = Constraints::new(
            setup.shape,
            support.as_ref().map(|support| support.view()),
            options.allow_negative,
        )?;
        let fista = Fista::new(gram, constraints, Stopping::new(setup, options))?;
        Ok(Self { target: Target::new(setup)?, fista })
    }

    /// The bytes of a plan, and the length of its scratch.
    pub(crate) fn sizes(setup: &Setup) -> (usize, usize) {
        let (gridder, gridding) = Gridder::<T>::sizes(setup, radii(setup));
        let image = image_len::<T>(setup.shape);
        let plan = gridder + (ImageFilter::<T>::plan_len(setup.shape) + image) * size_of::<T>();
        (plan, image + gridding.max(Fista::<T>::scratch_len(setup.shape)))
    }

    /// The bytes that planning takes for a while.
    pub(crate) fn planning_bytes(setup: &Setup) -> usize {
        gram::planning_bytes::<T>(setup)
    }

    /// `fill` writes each view's projection into a line, and `beat` hears of each share of the work.
    pub(crate) fn run(
        &self,
        fill: &Fill<'_, T>,
        weight: f64,
        slice: &mut [T],
        scratch: &mut [T],
        beat: &dyn Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let shape = self.target.shape;
        let (target, scratch) = scratch.split_at_mut(image_len::<T>(shape));
        target.fill(T::zero());
        self.target.gridder.run(fill, image(target, shape), scratch)?;
        self.fista.run(target, weight, slice, scratch, beat)
    }
}

/// The values in an image whose rows start on cache lines.
pub(crate) fn image_len<T>(shape: [usize; 2]) -> usize {
    shape[0] * pitch::<T>(shape[1])
}

/// The pixels of such an image.
pub(crate) fn image<T>(buffer: &mut [T], shape: [usize; 2]) -> ArrayViewMut2<'_, T> {
    padded_matrix(buffer, shape[0], shape[1])
}

/// The support on the widened slice: what it says at its border goes on outwards.
fn widened(support: &Array2<bool>, shape: [usize; 2]) -> Array2<bool> {
    let within = |index: usize, axis: usize| {
        let len = support.shape()[axis];
        index.saturating_sub((shape[axis] - len) / 2).min(len - 1)
    };
    Array2::from_shape_fn(shape, |(i, j)| support[[within(i, 0), within(j, 1)]])
}
