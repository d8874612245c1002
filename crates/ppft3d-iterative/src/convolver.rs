//! The convolution that the Gram operator is.
//!
//! The padded volume is never formed. The positive and the negative frequencies along axis 0 are
//! two passes, one after the other, and in each the slabs are convolved on their own. For a real
//! volume the second pass is the conjugate of the first.

use ndarray::{ArrayView1, ArrayView3, ArrayViewMut1, ArrayViewMut3, Axis, Zip};
use num_complex::Complex;
use ppft3d_dense::Lookahead;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::{Real, Scalar, simd};
use ppft3d_tasks::{Monitor, Result, per_thread};

use crate::filter::VolumeFilter;
use crate::spectrum::Spectrum;

pub(crate) struct Convolver<T> {
    pub(crate) n: usize,
    pub(crate) filter: VolumeFilter<T>,
    pub(crate) spectrum: Spectrum<T>,
}

impl<T: Real> Convolver<T> {
    /// The slabs, and the threads' scratch.
    pub(crate) fn buffer_lens(n: usize) -> [usize; 2] {
        let scratch = Self::plane_len(n) + VolumeFilter::<T>::scratch_len(n);
        [(n + 1) * Self::plane_len(n), per_thread(scratch)]
    }

    fn plane_len(n: usize) -> usize {
        VolumeFilter::<T>::fft_len(n) * VolumeFilter::<T>::row_len(n)
    }

    /// The same convolution in `f32`, if the kernel is the well-conditioned one of the density.
    pub(crate) fn in_single_precision(&self) -> Result<Option<Convolver<f32>>> {
        let filter = VolumeFilter::new(self.n);
        let spectrum = self.spectrum.rounded(&self.filter, &filter)?;
        Ok(spectrum.map(|spectrum| Convolver { n: self.n, filter, spectrum }))
    }

    pub(crate) fn convolve<V: Scalar<Real = T>>(
        &self,
        volume: ArrayView3<'_, V>,
        mut image: ArrayViewMut3<'_, V>,
        [slabs, scratch]: [&mut [T]; 2],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> Result<()> {
        let n = self.n;
        let row_len = VolumeFilter::<T>::row_len(n);
        // The spare row keeps a column of slabs from falling into a few sets of the cache.
        let mut slabs = shaped::<T, _>(slabs, [VolumeFilter::<T>::fft_len(n), n + 1, row_len]);
        let passes = if V::IS_COMPLEX { [false, true].as_slice() } else { &[false] };
        let cost = cost / passes.len() as f64;

        for &negative in passes {
            let tasks = volume.axis_iter(Axis(1)).zip(slabs.axis_iter_mut(Axis(1)));
            monitor.for_each(cost / 6.0, tasks, scratch, |(voxels, mut spectra), scratch| {
                let (plane, scratch) = scratch.split_at_mut(Self::plane_len(n));
                // The rows lie far apart, so the processor does not fetch them ahead by itself.
                let mut ahead = Lookahead::of(voxels);
                let mut targets = Lookahead::of(spectra.view());
                ahead.advance(2);
                for (voxels, row) in voxels.outer_iter().zip(plane.chunks_mut(row_len)) {
                    ahead.advance(1);
                    targets.advance(1);
                    split_row(voxels, negative, row);
                }
                self.filter.forward_columns(plane, scratch);
                let shape = spectra.raw_dim();
                spectra.assign(&shaped::<T, _>(plane, shape));
            })?;

            // A task has several slabs, so that each can be fetched during the one before.
            let run = slabs.len_of(Axis(0)).div_ceil(8 * rayon::current_num_threads());
            let tasks = slabs.axis_chunks_iter_mut(Axis(0), run).enumerate();
            monitor.for_each(cost * 4.0 / 6.0, tasks, scratch, |(task, slabs), scratch| {
                let mut rest = slabs.into_slice().expect("slabs are contiguous");
                let slab_len = (n + 1) * row_len;
                let mut place = task * run;
                while let Some(slab) = rest.split_off_mut(..slab_len) {
                    let next = rest.get(..slab_len).unwrap_or_default();
                    self.filter.filter_slab(
                        slab,
                        self.spectrum.gains(negative, place),
                        next,
                        scratch,
                    );
                    place += 1;
                }
            })?;

            let tasks = slabs.axis_iter(Axis(1)).zip(image.axis_iter_mut(Axis(1)));
            monitor.for_each(cost / 6.0, tasks, scratch, |(spectra, mut voxels), scratch| {
                let (plane, scratch) = scratch.split_at_mut(Self::plane_len(n));
                let mut ahead = Lookahead::of(spectra);
                let mut targets = Lookahead::of(voxels.view());
                ahead.advance(2);
                for (mut row, spectra) in shaped::<T, _>(plane, spectra.raw_dim())
                    .outer_iter_mut()
                    .zip(spectra.outer_iter())
                {
                    ahead.advance(1);
                    targets.advance(1);
                    row.assign(&spectra);
                }
                self.filter.inverse_columns(plane, scratch);
                for (voxels, row) in voxels.outer_iter_mut().zip(plane.chunks(row_len)) {
                    join_row(row, negative, voxels);
                }
            })?;
        }
        Ok(())
    }
}

/// Copies a line of voxels, or their conjugates, into a split row.
fn split_row<V: Scalar, T: Real>(voxels: ArrayView1<'_, V>, conjugate: bool, row: &mut [T]) {
    let n = voxels.len();
    let (re, im) = row.split_at_mut(VolumeFilter::<T>::imaginary_start(n));
    re[n..].fill(T::zero());
    im[n..].fill(T::zero());
    let sign = if conjugate { -1.0 } else { 1.0 };
    let copy = |re: &mut T, im: &mut T, voxel: &V| {
        *re = T::of(voxel.to_c64().re);
        *im = T::of(sign * voxel.to_c64().im);
    };
    let Some(voxels) = voxels.as_slice() else {
        return Zip::from(&mut re[..n]).and(&mut im[..n]).and(voxels).for_each(copy);
    };
    simd::vectorize(
        #[inline(always)]
        || re.iter_mut().zip(im).zip(voxels).for_each(|((re, im), voxel)| copy(re, im, voxel)),
    );
}

/// Stores the result of the first pass, or adds that of the second, which is conjugated.
fn join_row<V: Scalar, T: Real>(row: &[T], second: bool, mut voxels: ArrayViewMut1<'_, V>) {
    let n = voxels.len();
    let (re, im) = row.split_at(VolumeFilter::<T>::imaginary_start(n));
    let store = |voxel: &mut V, re: &T, im: &T| {
        let value = V::from_c64(Complex::new(re.widen(), im.widen()));
        *voxel = match (V::IS_COMPLEX, second) {
            (false, _) => value + value,
            (true, false) => value,
            (true, true) => *voxel + value.conjugate(),
        };
    };
    let Some(voxels) = voxels.as_slice_mut() else {
        return Zip::from(voxels).and(&re[..n]).and(&im[..n]).for_each(store);
    };
    simd::vectorize(
        #[inline(always)]
        || voxels.iter_mut().zip(re).zip(im).for_each(|((voxel, re), im)| store(voxel, re, im)),
    );
}
