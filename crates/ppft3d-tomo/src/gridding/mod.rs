//! Weighted back-projection at the accuracy that measured data needs, and a fraction of the cost of
//! the exact one.
//!
//! The spectrum of each view lies on a line through the origin of the image's spectrum. Its samples
//! are spread onto a Cartesian grid, twice as fine as the image's own, by a small kernel. An inverse
//! FFT and a division by the kernel's transform then give the image.
//!
//! Every pass has a line of its FFT in each SIMD lane, and the lines all belong to one image. So one
//! image is as fast as many, takes little memory, and can be shared among threads.

mod columns;
mod rows;
mod table;
mod views;

use std::f64::consts::TAU;

use ndarray::ArrayViewMut2;
use ppft3d_primitives::Real;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::simd::cyclic::Convolution;
use ppft3d_tasks::{Crew, Threads};

use crate::Result;
use crate::geometry::Setup;
use columns::Columns;
use rows::Rows;
use table::Table;
use views::Views;

/// Writes a view's projection into a line.
pub(crate) type Fill<'a, T> = dyn Fn(usize, &mut [T]) + Sync + 'a;

/// The frequencies `2πk / period` along each line, from 0 to π. Sampling them makes the projections
/// periodic.
#[derive(Clone, Copy)]
pub(crate) struct Radii {
    pub(crate) period: usize,
}

impl Radii {
    pub(crate) fn with_period_of(least: f64) -> Self {
        Self { period: fft_len(least.ceil() as usize) }
    }

    pub(crate) fn count(self) -> usize {
        self.period / 2 + 1
    }

    pub(crate) fn radius(self, k: usize) -> f64 {
        TAU * k as f64 / self.period as f64
    }

    /// The weight of a sample and its mirror image in the inverse transform of a projection.
    pub(crate) fn quadrature(self, k: usize) -> f64 {
        (if k == 0 || 2 * k == self.period { 1.0 } else { 2.0 }) / self.period as f64
    }
}

/// From 32 on, every length is a whole number of vectors.
fn fft_len(least: usize) -> usize {
    Convolution::<f64>::length_for(least.max(32))
}

/// The map from a sinogram to `Σ gain · quadrature · Re(spectrum · exp(i ω·pixel))`.
pub(crate) struct Gridder<T> {
    views: Views<T>,
    rows: Rows<T>,
    columns: Columns<T>,
}

impl<T: Real> Gridder<T> {
    /// `gain` takes the view and `k`. The period must hold the detector.
    pub(crate) fn new(
        setup: &Setup,
        radii: Radii,
        gain: &(dyn Fn(usize, usize) -> f64 + Sync),
    ) -> Result<Self> {
        let (plan, scratch) = Self::sizes(setup, radii);
        memory::probe::<u8>(plan.saturating_add(scratch * size_of::<T>()))?;
        let views = Views::new(setup, radii, gain)?;
        let rows = Rows::new(setup.shape, &views, Table::new());
        Ok(Self { columns: Columns::new(setup.shape, &rows), views, rows })
    }

    /// The bytes of a plan, and the length of its scratch.
    pub(crate) fn sizes(setup: &Setup, radii: Radii) -> (usize, usize) {
        let spectra = Views::<T>::spectra_len(setup.views(), radii);
        (spectra * size_of::<T>(), spectra + Rows::<T>::halfway_len(setup.shape))
    }

    /// `scratch` must start on a cache line.
    pub(crate) fn run(
        &self,
        fill: &Fill<'_, T>,
        image: ArrayViewMut2<'_, T>,
        scratch: &mut [T],
    ) -> Result<()> {
        let (spectra, rest) = scratch.split_at_mut(self.views.factors_len());
        let halfway = &mut rest[..Rows::<T>::halfway_len(image.dim().into())];
        self.views.transform(fill, spectra)?;
        self.rows.transform(spectra, halfway)?;
        self.columns.transform(halfway, image)
    }
}

/// Runs the tasks with scratch of their own. A thread that is busy elsewhere allocates none.
fn with_scratch<T: Real, Task: Send>(
    tasks: impl Iterator<Item = Task>,
    scratch_len: usize,
    work: impl Fn(Task, &mut [T]) + Sync,
) -> Result<()> {
    let threads = Threads::of_pool();
    let mut buffers = Vec::from_iter((0..threads.count()).map(|_| Aligned::<T>::default()));
    Crew::new(threads, &mut buffers, 1).try_for_each(
        Vec::from_iter(tasks).into_iter(),
        |task, own| {
            work(task, own[0].at_least(scratch_len)?);
            Ok(())
        },
    )
}

/// For each pixel of an axis, its distance from the pixel `⌊len/2⌋`, and the place of its frequency
/// in the result of a forward FFT, which stands in for the inverse one.
fn outputs<T: Real>(fft: &Convolution<T>, len: usize) -> impl Iterator<Item = (isize, usize)> {
    let places = places(fft);
    (0..len as isize).map(move |pixel| {
        let offset = pixel - len as isize / 2;
        (offset, places[(-offset).rem_euclid(places.len() as isize) as usize])
    })
}

/// For each frequency, its place in the result of a forward FFT.
fn places<T: Real>(fft: &Convolution<T>) -> Vec<usize> {
    let mut places = vec![0; fft.len()];
    for (place, frequency) in fft.frequencies().into_iter().enumerate() {
        places[frequency] = place;
    }
    places
}

#[cfg(test)]
mod tests {
    use ndarray::Array2;
    use testkit::{C64, assert_close, gaussian, uniform_points};

    use super::*;

    fn check<T: Real>(views: usize, columns: usize, shape: [usize; 2], limit: f64) {
        let axes = (0..8).map(|eighth| f64::from(eighth) * TAU / 8.0);
        let angles = Vec::from_iter(axes.chain(uniform_points(views, 1)).take(views));
        let centers =
            uniform_points(views, 2).iter().map(|shift| columns as f64 / 2.0 + shift).collect();
        let setup = Setup { angles, centers, columns, shape };
        let radii = Radii::with_period_of(1.3 * columns as f64);
        let gain = |view: usize, k: usize| 1.0 + (view + 2 * k) as f64 / 50.0;
        let sinogram = gaussian::<T, _>((views, columns), 3);

        let mut expected = Array2::<f64>::zeros(shape);
        for (view, k) in ndarray::indices((views, radii.count())) {
            let wave = |place: f64| C64::cis(radii.radius(k) * place);
            let terms = sinogram.row(view).into_iter().zip(0..);
            let sample: C64 = terms
                .map(|(value, j)| wave(setup.centers[view] - f64::from(j)) * value.widen())
                .sum();
            let (sin, cos) = setup.angles[view].sin_cos();
            for ((i, j), pixel) in expected.indexed_iter_mut() {
                let [y, x] = [
                    (shape[0] - 1) as f64 / 2.0 - i as f64,
                    j as f64 - (shape[1] - 1) as f64 / 2.0,
                ];
                *pixel +=
                    gain(view, k) * radii.quadrature(k) * (sample * wave(x * cos + y * sin)).re;
            }
        }

        let mut image = Array2::from_elem(shape, T::nan());
        let mut scratch = Aligned::zeros(Gridder::<T>::sizes(&setup, radii).1).unwrap();
        scratch.fill(T::nan());
        let fill = |view, line: &mut [T]| ndarray::aview_mut1(line).assign(&sinogram.row(view));
        Gridder::new(&setup, radii, &gain)
            .unwrap()
            .run(&fill, image.view_mut(), &mut scratch)
            .unwrap();
        assert_close(&image, &expected, limit);
    }

    #[test]
    fn matches_the_defining_sum() {
        for (views, columns, shape) in
            [(1, 1, [1, 1]), (9, 32, [32, 32]), (37, 45, [7, 70]), (20, 30, [49, 18])]
        {
            check::<f32>(views, columns, shape, 3e-4);
            check::<f64>(views, columns, shape, 6e-5);
        }
    }
}
