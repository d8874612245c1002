//! The operator `AᴴWA`. Its kernel is `AᴴW` of a point on the axis, on the lattice of all lags.

use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::memory::{self, Aligned};

use super::target::{Weights, radii};
use crate::Result;
use crate::geometry::Setup;
use crate::gridding::Gridder;

/// The scan of that point.
fn of_a_point(setup: &Setup) -> Setup {
    let shape = setup.shape.map(|len| 2 * len - 1);
    Setup { angles: setup.angles.clone(), centers: vec![0.0; setup.views()], columns: 1, shape }
}

pub(super) fn planning_bytes<T: Real>(setup: &Setup) -> usize {
    let kernel = 4 * setup.shape[0] * setup.shape[1];
    let (plan, scratch) = Gridder::<T>::sizes(&of_a_point(setup), radii(setup));
    let to_kernel = plan / size_of::<T>() + scratch;
    (kernel + to_kernel.max(3 * ImageFilter::<T>::plan_len(setup.shape))) * size_of::<T>()
}

pub(super) fn filter<T: Real>(setup: &Setup) -> Result<ImageFilter<T>> {
    memory::probe::<u8>(planning_bytes::<T>(setup))?;
    let (point, weights) = (of_a_point(setup), Weights::new(setup));
    let mut kernel = zeros(point.shape)?;
    Gridder::new(&point, weights.radii, &|view, k| weights.at(view, k))?.run(
        &|_, line| line.fill(T::one()),
        kernel.view_mut(),
        &mut Aligned::zeros(Gridder::<T>::sizes(&point, weights.radii).1)?,
    )?;
    Ok(ImageFilter::new(kernel.view())?)
}
