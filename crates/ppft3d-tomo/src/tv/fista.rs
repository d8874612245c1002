//! The accelerated proximal gradient method of Beck and Teboulle, on `½ x·Gx − x·b + λ TV(x)`, for a
//! stack of slices. If curvature is penalised too, its step comes before that of the total variation.

use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::memory::Aligned;
use ppft3d_primitives::{Real, simd};
use ppft3d_tasks::{Crew, Threads, per_task, task_share};
use rayon::prelude::*;

use super::constraints::Constraints;
use super::curvature::Damper;
use super::denoise::Denoiser;
use super::stopping::{Stopping, has_converged};
use super::{Beat, image, image_len};
use crate::Result;
use crate::prior::Prior;

/// The values of each slice in a task of the solve along the stack.
const PART: usize = 1024;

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

    pub(super) fn scratch_len(shape: [usize; 2], depth: usize) -> usize {
        depth * (image_len::<T>(shape) + Denoiser::<T>::dual_len(shape, depth))
            + per_task(Self::task_len(shape), depth)
    }

    fn task_len(shape: [usize; 2]) -> usize {
        (image_len::<T>(shape) + ImageFilter::<T>::scratch_len(shape))
            .max(Denoiser::<T>::scratch_len(shape))
            .max(Damper::<T>::scratch_len(shape))
    }

    /// Sets the slices `x` to the minimum for their targets `b`, starting from `b` itself.
    pub(super) fn run(
        &self,
        targets: &[T],
        prior: Prior,
        x: &mut [T],
        scratch: &mut [T],
        beat: &Beat<'_>,
    ) -> Result<()> {
        let shape = self.constraints.shape;
        let depth = x.len() / image_len::<T>(shape);
        let (ahead, scratch) = scratch.split_at_mut(x.len());
        let (duals, scratch) = scratch.split_at_mut(depth * Denoiser::<T>::dual_len(shape, depth));
        let mut crew = Crew::new(Threads::of_pool(), scratch, task_share(Self::task_len(shape)));
        let denoiser = Denoiser::new(&self.constraints, self.step * prior.weight);
        let damper =
            (prior.curvature > 0.0).then(|| Damper::new(depth, shape, self.step * prior.curvature));
        x.copy_from_slice(targets);
        self.constraints.impose(x);
        ahead.copy_from_slice(x);
        duals.fill(T::zero());

        let mut t = 1.0_f64;
        let Stopping { fewest, most } = self.stopping;
        for done in 1..=most {
            let next = (1.0 + (1.0 + 4.0 * t * t).sqrt()) / 2.0;
            let momentum = T::of((t - 1.0) / next);
            t = next;
            self.descend(targets, ahead, damper.as_ref(), &mut crew);
            denoiser.advance(x, ahead, duals, momentum, &mut crew);
            if (fewest..most).contains(&done)
                && has_converged(x, ahead, momentum.widen(), prior.weight)
            {
                return beat((most + 1 - done) as f64 / most as f64);
            }
            beat(1.0 / most as f64)?;
        }
        Ok(())
    }

    /// Moves `ahead` down the gradient of the misfit, and damps its curvature.
    fn descend(
        &self,
        targets: &[T],
        ahead: &mut [T],
        damper: Option<&Damper<T>>,
        crew: &mut Crew<'_, T>,
    ) {
        let len = image_len::<T>(self.constraints.shape);
        let slices = ahead.chunks_exact_mut(len).zip(targets.chunks_exact(len));
        crew.for_each(slices, |(ahead, target), scratch| {
            self.gradient_step(target, ahead, scratch);
            if let Some(damper) = damper {
                damper.within(ahead, scratch);
            }
        });
        let Some(damper) = damper.filter(|_| ahead.len() > len) else { return };
        let mut parts = Vec::from_iter((0..len.div_ceil(PART)).map(|_| Vec::new()));
        for slice in ahead.chunks_exact_mut(len) {
            parts.iter_mut().zip(slice.chunks_mut(PART)).for_each(|(all, part)| all.push(part));
        }
        parts.into_par_iter().for_each(|mut parts| damper.across(&mut parts));
    }

    fn gradient_step(&self, target: &[T], ahead: &mut [T], scratch: &mut [T]) {
        let (filtered, scratch) = scratch.split_at_mut(ahead.len());
        self.gram.apply(ahead, filtered, scratch);
        let (step, pitch, columns) =
            (T::of(self.step), self.constraints.pitch(), self.constraints.shape[1]);
        let given = filtered.chunks_exact(pitch).zip(target.chunks_exact(pitch));
        simd::vectorize(
            #[inline(always)]
            || {
                for (ahead, (filtered, target)) in ahead.chunks_exact_mut(pitch).zip(given) {
                    for ((value, &filtered), &target) in
                        ahead[..columns].iter_mut().zip(filtered).zip(target)
                    {
                        *value -= step * (filtered - target);
                    }
                }
            },
        );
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
