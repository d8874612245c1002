//! The accelerated proximal gradient method of Beck and Teboulle, on `½ x·Gx − x·b + λ TV(x)`.

use ppft3d_kernels::ImageFilter;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::{Real, simd};

use super::denoise::{Constraints, Denoiser};
use super::stopping::{Stopping, has_converged};
use super::{image, image_len};
use crate::Result;

pub(super) struct Fista<T> {
    gram: ImageFilter<T>,
    constraints: Constraints<T>,
    /// A little below the reciprocal of the largest eigenvalue of `G`.
    step: f64,
    stopping: Stopping,
}

impl<T: Real> Fista<T> {
    pub(super) fn new(
        gram: ImageFilter<T>,
        constraints: Constraints<T>,
        stopping: Stopping,
    ) -> Result<Self> {
        let step = 0.95 / largest_eigenvalue(&gram, constraints.shape)?;
        Ok(Self { gram, constraints, step, stopping })
    }

    pub(super) fn scratch_len(shape: [usize; 2]) -> usize {
        2 * image_len::<T>(shape)
            + Denoiser::<T>::buffer_len(shape)
            + ImageFilter::<T>::scratch_len(shape)
    }

    /// Sets `x` to the minimum for the target `b`, starting from `b` itself.
    pub(super) fn run(
        &self,
        target: &[T],
        weight: f64,
        x: &mut [T],
        scratch: &mut [T],
        beat: &dyn Fn(f64) -> Result<()>,
    ) -> Result<()> {
        let shape = self.constraints.shape;
        let (ahead, scratch) = scratch.split_at_mut(x.len());
        let (descended, scratch) = scratch.split_at_mut(x.len());
        let (dual, scratch) = scratch.split_at_mut(Denoiser::<T>::buffer_len(shape));
        let mut denoiser = Denoiser::new(&self.constraints, self.step * weight, dual);
        x.copy_from_slice(target);
        self.constraints.impose(x);
        ahead.copy_from_slice(x);
        descended.fill(T::zero());

        let step = T::of(self.step);
        let mut t = 1.0_f64;
        let Stopping { fewest, most } = self.stopping;
        for done in 1..=most {
            let next = (1.0 + (1.0 + 4.0 * t * t).sqrt()) / 2.0;
            let momentum = T::of((t - 1.0) / next);
            t = next;
            self.gram.apply(ahead, descended, scratch);
            simd::vectorize(
                #[inline(always)]
                || {
                    for ((value, &ahead), &target) in descended.iter_mut().zip(&*ahead).zip(target)
                    {
                        *value = ahead - step * (*value - target);
                    }
                },
            );
            denoiser.advance(descended, momentum, x, ahead);
            if (fewest..most).contains(&done) && has_converged(x, ahead, momentum.widen(), weight) {
                return beat((most + 1 - done) as f64 / most as f64);
            }
            beat(1.0 / most as f64)?;
        }
        Ok(())
    }
}

/// By power iteration, from a chirp, which has a share in every frequency.
fn largest_eigenvalue<T: Real>(gram: &ImageFilter<T>, shape: [usize; 2]) -> Result<f64> {
    let mut probe = Aligned::zeros(image_len::<T>(shape))?;
    let mut result = Aligned::zeros(probe.len())?;
    let mut scratch = Aligned::zeros(ImageFilter::<T>::scratch_len(shape))?;
    for (index, pixel) in (1_u64..).zip(image(&mut probe, shape)) {
        *pixel = T::of(
            (index.wrapping_mul(index).wrapping_mul(0x9e37_79b9_7f4a_7c15) as i64) as f64 / 1e19,
        );
    }
    let norm = |values: &[T]| values.iter().map(|value| value.widen().powi(2)).sum::<f64>().sqrt();
    let mut growth = norm(&probe);
    for _ in 0..16 {
        let scale = T::of(growth.recip());
        probe.iter_mut().for_each(|pixel| *pixel *= scale);
        gram.apply(&probe, &mut result, &mut scratch);
        std::mem::swap(&mut probe, &mut result);
        growth = norm(&probe);
    }
    Ok(growth)
}
