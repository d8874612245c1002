//! From samples to images by the adjoint: `Σ samples(ω) exp(+2πi u·ω / m)`.

use ndarray::{
    Array, ArrayView, ArrayView3, ArrayViewMut, ArrayViewMut3, AsArray, Axis, Dimension, s,
};
use ppft3d_primitives::arrays::{pitch, shaped};
use ppft3d_primitives::simd;
use ppft3d_tasks::Monitor;

use crate::forward::line_groups;
use crate::stack::{STRIP, strips, strips_mut};
use crate::{Complex, Forward, Layout, Real, Result, Samples, Scalar, Stage, Workspace, stack};

impl<T: Real> Forward<T> {
    /// The adjoint of [`forward`](Self::forward). It is not the inverse.
    pub fn adjoint<'a, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<T>, D>,
    ) -> Result<Array<Complex<T>, D::Smaller>> {
        self.adjoint_array(samples.into(), Layout::Full)
    }

    /// The adjoint of the full samples that these half samples stand for, which is real. So each
    /// sample with `k > 0` counts twice.
    pub fn adjoint_half<'a, D: Dimension>(
        &self,
        samples: impl AsArray<'a, Complex<T>, D>,
    ) -> Result<Array<T, D::Smaller>> {
        self.adjoint_array(samples.into(), Layout::Half)
    }

    /// Writes the adjoint of full or half samples to `images`. Real images get the real part.
    pub fn adjoint_into<'a, V: Scalar<Real = T>, D: Dimension>(
        &self,
        samples: &Samples<'_, T>,
        images: impl Into<ArrayViewMut<'a, V, D>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        samples.check(self.grid)?;
        let images = stack::images(images.into(), Some(samples.count()), self.grid.n())?;
        self.spread(samples, images, workspace)
    }

    fn adjoint_array<V: Scalar<Real = T>, D: Dimension>(
        &self,
        array: ArrayView<'_, Complex<T>, D>,
        layout: Layout,
    ) -> Result<Array<V, D::Smaller>> {
        let samples = Samples::new(array.view(), layout)?;
        let mut images = stack::results(array.shape(), 3, &[samples.grid().n(); 2])?;
        self.adjoint_into(&samples, &mut images, &mut Workspace::new())?;
        Ok(images)
    }

    fn spread<V: Scalar<Real = T>>(
        &self,
        samples: &Samples<'_, T>,
        mut images: ArrayViewMut3<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let n = self.grid.n();
        let layout = samples.layout();
        let batch = Self::batch(self.grid).min(samples.count()).max(1);
        let lens = [Self::halfway_len(self.grid, batch), Self::scratch_len(self.grid)];
        let ([buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Adjoint, samples.count() as f64, lens)?;

        for (samples, mut images) in samples
            .stack
            .axis_chunks_iter(Axis(0), batch)
            .zip(images.axis_chunks_iter_mut(Axis(0), batch))
        {
            let (count, _, lines, _) = samples.dim();
            let cost = count as f64 / 4.0;
            let mut halfway =
                shaped(buffer, [count, lines, pitch::<Complex<T>>(n)]).slice_move(s![.., .., ..n]);
            images.fill(V::zero());
            for (sector, samples) in samples.axis_iter(Axis(1)).enumerate() {
                self.unfinish_lines(
                    samples,
                    halfway.view_mut(),
                    layout,
                    scratch,
                    &mut monitor,
                    cost,
                )?;
                let mut tasks = Vec::new();
                for (rays, image) in halfway.outer_iter().zip(images.outer_iter_mut()) {
                    let upright = image.slice_move(s![..;-1, ..]);
                    let lines = if sector == 0 { upright.reversed_axes() } else { upright };
                    tasks.extend(strips(rays.reversed_axes(), STRIP).zip(strips_mut(lines, STRIP)));
                }
                monitor.for_each(cost, tasks.into_iter(), scratch, |(rays, lines), scratch| {
                    self.rays(layout).add_adjoint(rays, lines, scratch);
                })?;
            }
            if layout == Layout::Half {
                images.mapv_inplace(|pixel| pixel + pixel.conjugate());
            }
        }
        Ok(())
    }

    /// The adjoint of the transform of each line, for one sector of each image.
    fn unfinish_lines(
        &self,
        samples: ArrayView3<'_, Complex<T>>,
        halfway: ArrayViewMut3<'_, Complex<T>>,
        layout: Layout,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
        cost: f64,
    ) -> Result<()> {
        let centre = self.grid.centre(layout);
        let lanes = simd::lanes::<T>();
        // The result of half samples is doubled at the end, and this line has no mirror image.
        let share = if layout == Layout::Half { 0.5 } else { 1.0 };
        let mut tasks: Vec<_> =
            self.slopes.tables.iter().map(|tables| (tables, Vec::new())).collect();
        for (sector, target) in samples.into_outer_iter().zip(halfway.into_outer_iter_mut()) {
            let (mut middle, groups) = line_groups(target, centre);
            let sum: Complex<f64> = sector.row(centre).iter().map(|value| value.to_c64()).sum();
            middle.fill(Complex::from_c64(sum * share));
            let positive = strips(sector.slice_move(s![centre + 1.., ..]), lanes);
            let mut negative = strips(sector.slice_move(s![..centre;-1, ..]), lanes);
            for (((_, lines), source), (plus, minus)) in tasks.iter_mut().zip(positive).zip(groups)
            {
                lines.push((false, source, plus));
                lines.extend(
                    negative.next().zip(minus).map(|(source, minus)| (true, source, minus)),
                );
            }
        }
        Ok(monitor.for_each(cost, tasks.into_iter(), scratch, |(tables, lines), scratch| {
            for (reversed, source, target) in lines {
                self.slopes.fan.adjoint(tables, reversed, source, target, scratch);
            }
        })?)
    }
}
