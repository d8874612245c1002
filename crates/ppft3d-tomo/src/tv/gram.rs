//! The operator `AᴴWA`, whose kernel is the adjoint of the weights on the lattice of all lags.

use num_complex::Complex;
use ppft3d_kernels::ImageFilter;
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_runtime::buffers::zeros;

use crate::Result;
use crate::fourier::{Rays, Sectors, Transform};

fn lags(shape: [usize; 2]) -> [usize; 2] {
    shape.map(|len| 2 * len - 1)
}

pub(super) fn planning_bytes<T: Real>(rays: &Rays, shape: [usize; 2]) -> usize {
    let kernel = 4 * shape[0] * shape[1];
    let to_kernel = Transform::<T>::plan_bytes(rays) / size_of::<T>()
        + Sectors::<T>::scratch_len_for(rays, lags(shape));
    (kernel + to_kernel.max(3 * ImageFilter::<T>::plan_len(shape))) * size_of::<T>()
}

/// `weight` takes the view and `k`.
pub(super) fn filter<T: Real>(
    rays: &Rays,
    shape: [usize; 2],
    weight: &dyn Fn(usize, usize) -> f64,
) -> Result<ImageFilter<T>> {
    memory::probe::<u8>(planning_bytes::<T>(rays, shape))?;
    let mut kernel = zeros(lags(shape))?;
    {
        let mut samples = memory::zeros::<Complex<T>>(rays.array_len())?;
        for (view, (samples, ray)) in samples.chunks_mut(rays.pitch()).zip(&rays.rays).enumerate() {
            for (k, sample) in samples[..ray.len].iter_mut().enumerate() {
                sample.re = T::of(weight(view, k) * ray.quadrature(k));
            }
        }
        let sectors = Sectors::new(rays, lags(shape))?;
        sectors.adjoint(
            &samples,
            kernel.view_mut(),
            &mut Aligned::zeros(sectors.scratch_len())?,
        )?;
    }
    Ok(ImageFilter::new(kernel.view())?)
}
