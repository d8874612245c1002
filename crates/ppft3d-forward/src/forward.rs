//! From a volume to samples.
//!
//! The transform along the rays writes into the planes of the output, and each plane is then
//! finished where it lies, so nothing the size of a volume is needed besides.

use ndarray::{Array3, Array4, ArrayView3, ArrayViewMut3, ArrayViewMut4, AsArray, Axis, Ix3, s};
use num_complex::Complex;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::Monitor;
use ppgrid::zeros;
use ppgrid::{Error, Layout, Plane, PlaneSink, Result, Samples, Stage, Workspace};

use crate::Forward;
use crate::plan::PLANE_COST;
use crate::rays::{Rays, runs};

/// The planes for each thread that are finished while earlier ones are written.
const PART_PER_THREAD: usize = 12;

impl<T: Real> Forward<T> {
    /// The full samples of a real or complex volume.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the volume is the grid's cube.
    pub fn forward<'a, V: Scalar<Real = T>>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
    ) -> Result<Array4<Complex<T>>> {
        self.forward_array(volume.into(), Layout::Full)
    }

    /// The half samples of a real volume.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the volume is the grid's cube.
    pub fn forward_half<'a>(&self, volume: impl AsArray<'a, T, Ix3>) -> Result<Array4<Complex<T>>> {
        self.forward_array(volume.into(), Layout::Half)
    }

    /// Gives `samples` every plane of its layout. Half samples need a real volume.
    ///
    /// A sink that is not an array gets blocks of at most `n + 1` planes, and the workspace grows
    /// to hold one such block.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the volume is the grid's cube;
    /// [`Error::WrongGrid`](crate::Error::WrongGrid);
    /// [`Error::ComplexHalf`](crate::Error::ComplexHalf); and whatever the sink reports.
    pub fn forward_into<'a, V: Scalar<Real = T>>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        samples: &mut dyn PlaneSink<T>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let volume = volume.into();
        let layout = samples.layout();
        self.grid.check_same(samples.grid())?;
        self.check_volume::<V>(volume.shape(), layout)?;
        let computed = if V::IS_COMPLEX { Layout::Full } else { Layout::Half };
        let planes: Vec<Plane> = self.grid.planes(computed).collect();
        let cost = planes.len() as f64 * (1.0 + PLANE_COST);
        let sectors = planes.chunks(planes.len() / 3);

        if let Some(array) = samples.as_array_mut() {
            check_shape("samples", &self.grid.shape(layout), array.shape())?;
            let ([scratch], mut monitor) =
                Monitor::begin(workspace, Stage::Forward, cost, [Self::scratch_len(self.grid)])?;
            return self.fill_array(volume, sectors, array, scratch, &mut monitor);
        }

        let side = self.grid.n() + 1;
        let lens = [Self::block_len(self.grid, side), Self::scratch_len(self.grid)];
        let ([buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Forward, cost, lens)?;
        for run in sectors.flat_map(|sector| sector.chunks(side)) {
            let mut block = shaped(buffer, [run.len(), side, side]);
            Rays::new(self.grid, run).apply(volume, block.view_mut(), scratch, &mut monitor)?;
            // This thread hands over each part while the others finish the next.
            let len = PART_PER_THREAD * rayon::current_num_threads();
            let mut ready = None;
            for (run, mut part) in run.chunks(len).zip(block.axis_chunks_iter_mut(Axis(0), len)) {
                let mut finished = Ok(());
                rayon::in_place_scope(|scope| {
                    scope.spawn(|_| {
                        finished = self.finish_run(run, part.view_mut(), scratch, &mut monitor);
                    });
                    hand_over(ready.take(), computed, samples)
                })?;
                finished?;
                ready = Some((run, part));
            }
            hand_over(ready, computed, samples)?;
        }
        Ok(())
    }

    /// Some planes of the samples, indexed `[position in planes, l, j]`.
    ///
    /// Each run of the list, that is each stretch of one sector with evenly spaced `k`, costs one
    /// pass over the volume. So list neighbours together.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the volume is the grid's cube, or
    /// [`Error::NoSuchPlane`](crate::Error::NoSuchPlane).
    pub fn planes<'a, V: Scalar<Real = T>>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        planes: &[Plane],
    ) -> Result<Array3<Complex<T>>> {
        let mut values = zeros([planes.len(), self.grid.n() + 1, self.grid.n() + 1])?;
        self.planes_into(volume, planes, &mut values, &mut Workspace::new())?;
        Ok(values)
    }

    /// As [`planes`](Self::planes), into `values`.
    ///
    /// # Errors
    /// Those of `planes`, and [`Error::Shape`](crate::Error::Shape) unless `values` holds exactly
    /// these planes.
    pub fn planes_into<'a, 'b, V: Scalar<Real = T>>(
        &self,
        volume: impl AsArray<'a, V, Ix3>,
        planes: &[Plane],
        values: impl Into<ArrayViewMut3<'b, Complex<T>>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (volume, mut values) = (volume.into(), values.into());
        self.check_volume::<V>(volume.shape(), Layout::Full)?;
        self.grid.check_block(Layout::Full, planes, values.shape())?;
        let cost = planes.len() as f64 * (1.0 + PLANE_COST);
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Forward, cost, [Self::scratch_len(self.grid)])?;
        for run in runs(planes) {
            let block;
            (block, values) = values.split_at(Axis(0), run.len());
            self.make_run(volume, run, block, scratch, &mut monitor)?;
        }
        Ok(())
    }

    pub(crate) fn check_volume<V: Scalar>(&self, shape: &[usize], layout: Layout) -> Result<()> {
        if V::IS_COMPLEX && layout == Layout::Half {
            return Err(Error::ComplexHalf);
        }
        Ok(check_shape("volume", &[self.grid.n(); 3], shape)?)
    }

    fn forward_array<V: Scalar<Real = T>>(
        &self,
        volume: ArrayView3<'_, V>,
        layout: Layout,
    ) -> Result<Array4<Complex<T>>> {
        self.check_volume::<V>(volume.shape(), layout)?;
        let mut samples = Samples::new(zeros(self.grid.shape(layout))?, layout)?;
        self.forward_into(volume, &mut samples, &mut Workspace::new())?;
        Ok(samples.into_array())
    }

    /// Makes one run in the upper planes of each sector, and mirrors it into any planes below.
    fn fill_array<'p, V: Scalar<Real = T>>(
        &self,
        volume: ArrayView3<'_, V>,
        sectors: impl Iterator<Item = &'p [Plane]>,
        mut samples: ArrayViewMut4<'_, Complex<T>>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        for (run, sector) in sectors.zip(samples.outer_iter_mut()) {
            let below = sector.len_of(Axis(0)) - run.len();
            let (mut mirrored, mut block) = sector.split_at(Axis(0), below);
            self.make_run(volume, run, block.view_mut(), scratch, monitor)?;
            let pairs = mirrored.outer_iter_mut().zip(block.outer_iter().rev());
            monitor.for_each(0.0, pairs, scratch, |(mut mirror, plane), _| {
                mirror.zip_mut_with(&plane, |mirror, value| *mirror = value.conj());
            })?;
        }
        Ok(())
    }

    fn make_run<V: Scalar<Real = T>>(
        &self,
        volume: ArrayView3<'_, V>,
        run: &[Plane],
        mut block: ArrayViewMut3<'_, Complex<T>>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        Rays::new(self.grid, run).apply(volume, block.view_mut(), scratch, monitor)?;
        self.finish_run(run, block, scratch, monitor)
    }

    fn finish_run(
        &self,
        run: &[Plane],
        mut block: ArrayViewMut3<'_, Complex<T>>,
        scratch: &mut [T],
        monitor: &mut Monitor<'_>,
    ) -> Result<()> {
        let planes = run.iter().zip(block.outer_iter_mut());
        monitor.for_each(
            run.len() as f64 * PLANE_COST,
            planes,
            scratch,
            |(plane, values), scratch| {
                self.finish_plane(plane.k, values, scratch);
            },
        )?;
        Ok(())
    }
}

/// Writes some finished planes, if there are any, and their mirror images if those are not computed.
fn hand_over<T: Real>(
    part: Option<(&[Plane], ArrayViewMut3<'_, Complex<T>>)>,
    computed: Layout,
    samples: &mut dyn PlaneSink<T>,
) -> Result<()> {
    let Some((run, mut values)) = part else { return Ok(()) };
    samples.write(run, values.view())?;
    if computed == samples.layout() {
        return Ok(());
    }
    let skip = usize::from(run[0].k == 0);
    let mirrored: Vec<Plane> = run[skip..].iter().map(|&p| Plane { k: -p.k, ..p }).collect();
    values.mapv_inplace(Scalar::conjugate);
    samples.write(&mirrored, values.slice(s![skip.., .., ..]))
}
