//! Between an image and its spectrum on the rays: for each sector a DFT along its axis, then for
//! each `k` a NUFFT along the other axis, at the slopes of the sector's rays.
//!
//! The origin is the pixel `⌊len/2⌋` of each axis.

use std::f64::consts::TAU;

use ndarray::{ArrayView2, ArrayViewMut2};
use nufft1d::{Angle, Nufft, Sign};
use num_complex::Complex;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::{padded_matrix, pitch};
use ppft3d_primitives::memory::as_complex;

use super::{Rays, nufft_family};
use crate::Result;

pub(crate) struct Sectors<T> {
    sectors: Vec<Sector<T>>,
    ray_pitch: usize,
    scratch_len: usize,
}

struct Sector<T> {
    axis: usize,
    /// From the longest ray to the shortest, so that those that reach a `k` come first.
    views: Vec<usize>,
    along: ChirpZ<T>,
    /// For each `k`.
    across: Vec<Nufft<T>>,
}

impl<T: Real> Sectors<T> {
    pub(crate) fn new(rays: &Rays, shape: [usize; 2]) -> Result<Self> {
        let sectors = [Sector::new(rays, shape, 0)?, Sector::new(rays, shape, 1)?];
        Ok(Self {
            sectors: sectors.into_iter().flatten().collect(),
            ray_pitch: rays.pitch(),
            scratch_len: Self::scratch_len_for(rays, shape),
        })
    }

    pub(crate) fn scratch_len_for(rays: &Rays, shape: [usize; 2]) -> usize {
        let radii = rays.m / 2 + 1;
        let side = shape[0].max(shape[1]);
        2 * radii * pitch::<Complex<T>>(side) + ChirpZ::<T>::scratch_len(side, radii)
    }

    pub(crate) fn scratch_len(&self) -> usize {
        self.scratch_len
    }

    /// Sets `samples`, indexed `[view, k]`, to `Σ image(u) exp(−i ω·u)`.
    pub(crate) fn forward(
        &self,
        image: ArrayView2<'_, T>,
        samples: &mut [Complex<T>],
        scratch: &mut [T],
    ) -> Result<()> {
        let mut workspace = nufft1d::Workspace::new();
        for sector in &self.sectors {
            let lines = if sector.axis == 0 { image.t() } else { image.view() };
            let (mut halfway, scratch) = sector.halfway(lines.nrows(), scratch);
            sector.along.apply(lines, halfway.view_mut().reversed_axes(), scratch);
            let mut values = vec![Complex::default(); sector.views.len()];
            for (k, (plan, modes)) in sector.across.iter().zip(halfway.rows()).enumerate() {
                let values = &mut values[..plan.points()];
                let modes = modes.to_slice().expect("rows are contiguous");
                plan.type2_into(Sign::Minus, modes, values, &mut workspace)?;
                for (value, view) in values.iter().zip(&sector.views) {
                    samples[view * self.ray_pitch + k] = *value;
                }
            }
        }
        Ok(())
    }

    /// Sets `image` to the real part of the adjoint.
    pub(crate) fn adjoint(
        &self,
        samples: &[Complex<T>],
        mut image: ArrayViewMut2<'_, T>,
        scratch: &mut [T],
    ) -> Result<()> {
        let mut workspace = nufft1d::Workspace::new();
        image.fill(T::zero());
        for sector in &self.sectors {
            let lines =
                if sector.axis == 0 { image.view_mut().reversed_axes() } else { image.view_mut() };
            let (mut halfway, scratch) = sector.halfway(lines.nrows(), scratch);
            let mut values = vec![Complex::default(); sector.views.len()];
            for (k, (plan, modes)) in sector.across.iter().zip(halfway.rows_mut()).enumerate() {
                let values = &mut values[..plan.points()];
                for (value, view) in values.iter_mut().zip(&sector.views) {
                    *value = samples[view * self.ray_pitch + k];
                }
                let modes = modes.into_slice().expect("rows are contiguous");
                plan.type1_into(Sign::Plus, values, modes, &mut workspace)?;
            }
            sector.along.add_adjoint(halfway.t(), lines, scratch);
        }
        Ok(())
    }
}

impl<T: Real> Sector<T> {
    /// `None` if no ray is in this sector.
    fn new(Rays { m, rays }: &Rays, shape: [usize; 2], axis: usize) -> Result<Option<Self>> {
        let mut views: Vec<usize> =
            (0..rays.len()).filter(|&view| rays[view].sector == axis).collect();
        views.sort_by_key(|&view| std::cmp::Reverse(rays[view].len));
        let Some(radii) = views.first().map(|&view| rays[view].len) else { return Ok(None) };

        let rate = |&view: &usize| {
            Angle::from_radians(TAU * rays[view].slope() / *m as f64).expect("slopes are at most 1")
        };
        let rates: Vec<Angle> = views.iter().map(rate).collect();
        let points = |k: usize| {
            let reaching = views.partition_point(|&view| k < rays[view].len);
            rates[..reaching].iter().map(|&rate| rate * k as i64).collect()
        };
        let across = nufft_family(radii, shape[1 - axis], &points)?;
        let pixels = Progression { first: -(shape[axis] as i64 / 2), step: 1, count: shape[axis] };
        let along = ChirpZ::new(pixels, Progression { first: 0, step: 1, count: radii }, *m as u64);
        Ok(Some(Self { axis, views, along, across }))
    }

    /// Splits off the matrix `[k, line]` that lies between the two passes.
    fn halfway<'a>(
        &self,
        lines: usize,
        scratch: &'a mut [T],
    ) -> (ArrayViewMut2<'a, Complex<T>>, &'a mut [T]) {
        let radii = self.across.len();
        let (matrix, rest) = scratch.split_at_mut(2 * radii * pitch::<Complex<T>>(lines));
        (padded_matrix(as_complex(matrix), radii, lines), rest)
    }
}

#[cfg(test)]
mod tests {
    use ppft3d_primitives::memory::Aligned;
    use testkit::{C64, assert_close, gaussian, sum, unit_root};

    use super::*;

    #[test]
    fn equal_slopes_give_the_pseudo_polar_transform() {
        for n in [2_i64, 8, 30] {
            let (h, m) = (n / 2, 2 * n + 1);
            let image = gaussian::<f64, _>([n as usize; 2], 1);
            let rays = Rays::new(&crate::equally_sloped_angles(n as usize).unwrap(), m as usize);
            let sectors = Sectors::new(&rays, [n as usize; 2]).unwrap();
            let mut samples = vec![C64::ZERO; rays.array_len()];
            let mut scratch = Aligned::zeros(sectors.scratch_len()).unwrap();
            sectors.forward(image.view(), &mut samples, &mut scratch).unwrap();

            for ((view, ray), samples) in (0..).zip(&rays.rays).zip(samples.chunks(rays.pitch())) {
                // The frequency of sample k is (ω₀, ω₁) k / h, in integers. A diagonal ray may be
                // counted to either sector.
                let mut omega = if view < n { [h - view, h] } else { [h, view - n - h] };
                omega = omega.map(|part| part * omega[ray.sector].signum());
                let by_definition = |k: i64| {
                    sum(image.indexed_iter().map(|((i, j), &pixel)| {
                        let phase = omega[0] * (i as i64 - h) + omega[1] * (j as i64 - h);
                        pixel * unit_root(-k * phase, h * m)
                    }))
                };
                let expected: Vec<C64> = (0..ray.len as i64).map(by_definition).collect();
                assert_close(&samples[..ray.len], &expected, 2e-14);
            }
        }
    }
}
