//! Interpolation: each point takes the product of its kernel with the grid.

// Threads take runs of sorted points, whose values are scattered over one output.
#![allow(unsafe_code)]

use bytemuck::cast_slice;
use num_complex::Complex;
use ppft3d_primitives::simd::{self, Register, Simd, Vector};
use ppft3d_primitives::{Real, run_precompiled};
use ppft3d_tasks::Crew;

use super::{Action, Pass, SHARE, Spreader, TASK_POINTS};

impl<T: Real> Spreader<T> {
    /// Sets each value to the product of its point's kernel with the blocks of `grid`.
    pub(crate) fn interpolate(&self, grid: &[T], values: &mut [Complex<T>], scratch: &mut [T]) {
        type Interpolation<'a, T> = Pass<'a, T, Interpolate<'a, T>>;
        assert_eq!(values.len(), self.places.len());
        let action = Interpolate { values: values.as_mut_ptr(), grid };
        Crew::new(crate::threads(), scratch, SHARE).for_each(
            (0..values.len()).step_by(TASK_POINTS),
            |first, weights| {
                let points = first..self.places.len().min(first + TASK_POINTS);
                run_precompiled!(
                    Interpolation,
                    T,
                    Pass { spreader: self, points, action, weights }
                );
            },
        );
    }
}

#[derive(Clone, Copy)]
struct Interpolate<'a, T> {
    values: *mut Complex<T>,
    grid: &'a [T],
}

// SAFETY: the threads that share it write different values; see `chunk`.
unsafe impl<T: Sync + Send> Sync for Interpolate<'_, T> {}

impl<T: Real> Action<T> for Interpolate<'_, T> {
    #[inline(always)]
    fn prefetch(&self, index: usize) {
        simd::prefetch(self.values.wrapping_add(index));
    }

    #[inline(always)]
    fn chunk<S: Simd>(
        &mut self,
        simd: S,
        span: usize,
        places: &[[u32; 2]],
        weights: &[Register<T, S>],
    ) {
        let blocks: &[[Register<T, S>; 2]] = cast_slice(self.grid);
        for (&[index, start], weights) in places.iter().zip(weights.chunks_exact(span)) {
            let [mut re, mut im] = [Vector::<T, S>::zero(simd); 2];
            for (block, &weight) in
                blocks[start as usize / Vector::<T, S>::LANES..][..span].iter().zip(weights)
            {
                re = re.add_product(Vector::new(simd, weight), Vector::new(simd, block[0]));
                im = im.add_product(Vector::new(simd, weight), Vector::new(simd, block[1]));
            }
            // SAFETY: `interpolate` holds the output, which has a value for each point. Each index
            // occurs once in the places, and each place belongs to one task.
            unsafe { self.values.add(index as usize).write(Complex::new(re.sum(), im.sum())) };
        }
    }
}
