//! Minimises `½ ‖A x − y‖²_W + λ TV(x)` over `x ≥ 0`, where `A` samples each slice's spectrum on
//! the lines of the views and `y` holds the spectra of the projections. `x` is one slice for `tv`,
//! and for `mbir` a stack of them, whose curvature is damped too.
//!
//! `AᴴWA` is a convolution, the same for every slice. So the data is touched once, for the target
//! `AᴴW y`, and an iteration costs the same however many views there are.

mod constraints;
mod curvature;
mod denoise;
mod fista;
mod gram;
mod stopping;
mod target;

use ndarray::{ArrayView3, ArrayViewMut2, Axis};
use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{padded_matrix, pitch};
use ppft3d_tasks::{Crew, Threads, per_task, task_share};

use crate::field::Field;
use crate::geometry::Setup;
use crate::gridding::Gridder;
use crate::prior::Prior;
use crate::{Options, Result};
use constraints::Constraints;
use denoise::Denoiser;
use fista::Fista;
use stopping::Stopping;
pub(crate) use target::Target;
use target::radii;

/// Hears of each share of the work, and fails if that is cancelled.
pub(crate) type Beat<'a> = dyn Fn(f64) -> Result<()> + 'a;

pub(crate) struct Tv<T> {
    pub(crate) target: Target<T>,
    fista: Fista<T>,
}

impl<T: Real> Tv<T> {
    pub(crate) fn new(setup: &Setup, options: &Options) -> Result<Self> {
        let gram = gram::filter(setup)?;
        let constraints = Constraints::new(setup.shape, options)?;
        let fista = Fista::new(gram, constraints, Stopping::new(setup, options))?;
        Ok(Self { target: Target::new(setup)?, fista })
    }

    /// The bytes of a plan, and the length of its scratch for a stack of this depth.
    pub(crate) fn sizes(setup: &Setup, depth: usize) -> (usize, usize) {
        let (gridder, gridding) = Gridder::<T>::sizes(setup, radii(setup));
        let image = image_len::<T>(setup.shape);
        let plan = gridder + (ImageFilter::<T>::plan_len(setup.shape) + image) * size_of::<T>();
        let working = per_task(gridding, depth).max(Fista::<T>::scratch_len(setup.shape, depth));
        (plan, depth * image + working)
    }

    /// The values that are kept of each slice of a stack, itself among them.
    pub(crate) fn stacked_len(shape: [usize; 2]) -> usize {
        3 * image_len::<T>(shape) + Denoiser::<T>::dual_len(shape, 2)
    }

    /// The bytes that planning takes for a while.
    pub(crate) fn planning_bytes(setup: &Setup) -> usize {
        gram::planning_bytes::<T>(setup)
    }

    /// Fills `slices` with the stack of the rows `[view, row, column]`, divided by `unit`.
    pub(crate) fn run(
        &self,
        field: &Field,
        (rows, unit): (ArrayView3<'_, T>, T),
        prior: Prior,
        slices: &mut [T],
        scratch: &mut [T],
        beat: &Beat<'_>,
    ) -> Result<()> {
        let shape = self.target.shape;
        let (targets, scratch) = scratch.split_at_mut(slices.len());
        let tasks = rows.axis_iter(Axis(1)).zip(targets.chunks_exact_mut(image_len::<T>(shape)));
        Crew::new(Threads::of_pool(), scratch, task_share(self.target.scratch_len)).try_for_each(
            tasks,
            |(sinogram, target), scratch| {
                target.fill(T::zero());
                self.target.gridder.run(
                    &field.lines(sinogram, unit)?,
                    image(target, shape),
                    scratch,
                )
            },
        )?;
        let prior = Prior { weight: prior.weight / unit.widen(), ..prior };
        self.fista.run(targets, prior, slices, scratch, beat)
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
