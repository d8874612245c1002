//! The plan for a series: what is settled once from a sample of its rows, and the work on a slab.

use ndarray::{
    Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, AsArray, Axis, Ix3, Zip, s,
};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::{per_task, shaped, task_share, zeros};
use ppft3d_runtime::scheduler::{Monitor, Pulse};
use ppft3d_runtime::{Stage, Workspace, check_shape, invalid};
use rayon::prelude::*;

use crate::error::check_finite;
use crate::fbp::Fbp;
use crate::fourier::Transform;
use crate::geometry::Scan;
use crate::projector::plain_rays;
use crate::statistics::{noise, unit};
use crate::truncation::{Margin, Tails};
use crate::tv::{Tv, image, image_len};
use crate::{Center, Error, Geometry, Method, Options, Result, find_center};

/// The rows of a series of `rows` that [`Reconstructor::new`] should see: up to seven, evenly spread.
pub fn sample_rows(rows: usize) -> Vec<usize> {
    let count = rows.min(7);
    (0..count)
        .map(|index| ((2 * index + 1) as u128 * rows as u128 / (2 * count) as u128) as usize)
        .collect()
}

/// The slices `[row, i, j]` of the projections `[view, row, column]`, in one call.
pub fn reconstruct<'a, T: Real>(
    projections: impl AsArray<'a, T, Ix3>,
    geometry: &Geometry,
    options: &Options,
) -> Result<Array3<T>> {
    let projections = projections.into();
    check_finite("projections", projections)?;
    let sample = projections.select(Axis(1), &sample_rows(projections.dim().1));
    Reconstructor::new(geometry, options, &sample)?.reconstruct(projections)
}

/// How well a reconstruction explains its projections; see [`Reconstructor::misfit`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Misfit {
    /// `‖projections of the result − projections‖₂ / ‖projections‖₂`.
    pub relative: f64,
    /// The part of that which white noise on the detector explains, estimated.
    pub noise: f64,
}

/// A plan for reconstructing one series, a slab of rows at a time.
///
/// Whatever depends on the data is settled once, so that all slices agree: the axis if it is
/// automatic, the weight of the total variation, and the margin for an object that is wider than
/// the detector.
pub struct Reconstructor<T: Real> {
    series: Series,
    engine: Engine<T>,
    weight: f64,
}

enum Engine<T: Real> {
    Fbp(Fbp<T>),
    Tv(Tv<T>),
}

/// What the sample shows.
struct Series {
    geometry: Geometry,
    method: Method,
    noise: f64,
    margin: Margin,
    /// With the wider detector, and the slice that the method works on.
    scan: Scan,
}

impl Series {
    fn new<T: Real>(
        geometry: &Geometry,
        options: &Options,
        sample: ArrayView3<'_, T>,
    ) -> Result<Self> {
        geometry.check_projections(sample)?;
        options.check([geometry.thickness, geometry.columns])?;
        if sample.is_empty() {
            return Err(invalid("the number of rows", "at least 1", 0).into());
        }
        check_finite("projections", sample)?;
        let mut geometry = geometry.clone();
        if geometry.center == Center::Auto {
            geometry.center = Center::At(find_center(sample, &geometry.angles)?);
        }
        let measured = geometry.scan()?;
        let noise = noise(sample);
        let margin = Margin::of(sample, &measured, noise);
        let mut scan = margin.widen_detector(&measured);
        // The iterations must have somewhere to put the mass of the tails.
        if options.method == Method::Tv {
            scan = margin.widen_slice(&scan);
        }
        Ok(Self { geometry, method: options.method, noise, margin, scan })
    }

    /// The bytes of a plan, and the scratch of one slice.
    fn sizes<T: Real>(&self) -> (usize, usize) {
        let (plan, scratch) = match self.method {
            Method::Tv => Tv::<T>::sizes(&self.scan),
            Method::Fbp(_) => Fbp::<T>::sizes(&self.scan),
        };
        (plan, image_len::<T>(self.scan.shape) + scratch)
    }

    /// From the slice that the method works on to the real detector.
    fn measured_scan(&self) -> Result<Scan> {
        Ok(Scan { shape: self.scan.shape, ..self.geometry.scan()? })
    }

    /// The scratch for reconstructing a slice and projecting it again.
    fn misfit_scratch_len<T: Real>(&self, measured: &Scan) -> usize {
        let projecting = Transform::<T>::scratch_len_for(measured, &plain_rays(measured));
        let sinogram = measured.views() * measured.columns;
        self.sizes::<T>().1.max(image_len::<T>(measured.shape) + projecting + sinogram)
    }

    /// The function that gives each view of `sinogram` with its tails, divided by `unit`.
    fn lines<'a, T: Real>(
        &self,
        sinogram: ArrayView2<'a, T>,
        unit: T,
    ) -> impl FnMut(usize, &mut [T]) + use<'a, T> {
        let tails = Tails::new(sinogram, self.margin.columns);
        move |view, line| tails.extend(view, sinogram.row(view), unit.recip(), line)
    }
}

impl<T: Real> Reconstructor<T> {
    /// Plans for a series of which `sample` holds some rows, usually its [`sample_rows`].
    pub fn new<'a>(
        geometry: &Geometry,
        options: &Options,
        sample: impl AsArray<'a, T, Ix3>,
    ) -> Result<Self> {
        let sample = sample.into();
        let series = Series::new(geometry, options, sample)?;
        let (engine, weight) = match options.method {
            Method::Fbp(filter) => (Engine::Fbp(Fbp::new(&series.scan, filter)?), 0.0),
            Method::Tv => {
                let tv = Tv::new(&series.scan, series.margin, options)?;
                let weight =
                    options.weight.map_or_else(|| default_weight(&tv, &series, sample), Ok)?;
                (Engine::Tv(tv), weight)
            }
        };
        Ok(Self { series, engine, weight })
    }

    /// About the most memory that such a plan and its workspace take in the current pool, in
    /// bytes, for slabs of this many rows, also in [`misfit`](Self::misfit). The slab and its slices come on top of that.
    pub fn memory<'a>(
        geometry: &Geometry,
        options: &Options,
        sample: impl AsArray<'a, T, Ix3>,
        rows: usize,
    ) -> Result<usize> {
        let series = Series::new(geometry, options, sample.into())?;
        let (plan, scratch) = series.sizes::<T>();
        let planning =
            if options.method == Method::Tv { Tv::<T>::planning_bytes(&series.scan) } else { 0 };
        let measured = series.measured_scan()?;
        let rays = plain_rays(&measured);
        let checking = Transform::<T>::plan_bytes(&rays);
        let scratch = series.misfit_scratch_len::<T>(&measured).max(scratch);
        Ok(planning.max(plan + checking + per_task(scratch, rows) * size_of::<T>()))
    }

    /// The geometry, with the axis that was found if it was automatic.
    pub fn geometry(&self) -> &Geometry {
        &self.series.geometry
    }

    /// The axis that was given or found; the mean, if each view has its own.
    pub fn center(&self) -> f64 {
        let centers = &self.series.scan.centers;
        match self.series.geometry.center {
            Center::At(center) => center,
            _ => {
                centers.iter().sum::<f64>() / centers.len() as f64
                    - self.series.margin.columns as f64
            }
        }
    }

    /// The weight of the total variation that was given or chosen, and 0 for another method.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Whether the object is wider than the detector, so that its projections are continued.
    pub fn is_truncated(&self) -> bool {
        self.series.margin.columns > 0
    }

    /// The slices `[row, i, j]` of any rows `[view, row, column]` of the series.
    pub fn reconstruct<'a>(&self, projections: impl AsArray<'a, T, Ix3>) -> Result<Array3<T>> {
        let projections = projections.into();
        let mut volume = zeros(self.series.geometry.volume_shape(projections.dim().1))?;
        self.reconstruct_into(projections, &mut volume, &mut Workspace::new())?;
        Ok(volume)
    }

    /// As [`reconstruct`](Self::reconstruct), into `volume`.
    pub fn reconstruct_into<'a, 'b>(
        &self,
        projections: impl AsArray<'a, T, Ix3>,
        volume: impl Into<ArrayViewMut3<'b, T>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let (projections, mut volume) = (projections.into(), volume.into());
        self.check(projections)?;
        check_shape(
            "volume",
            &self.series.geometry.volume_shape(projections.dim().1),
            volume.shape(),
        )?;
        let len = self.series.sizes::<T>().1;
        let tasks = projections.axis_iter(Axis(1)).zip(volume.outer_iter_mut());
        let lens = [per_task(len, tasks.len())];
        let ([scratch], mut monitor) = Monitor::begin(workspace, Stage::Reconstruction, 1.0, lens)?;
        monitor.for_each_long(
            1.0,
            tasks,
            scratch,
            task_share(len),
            |(sinogram, slice), scratch, pulse| {
                let (buffer, scratch) =
                    scratch.split_at_mut(image_len::<T>(self.series.scan.shape));
                let unit = unit(sinogram);
                store_middle(
                    self.solve(sinogram, unit, buffer, scratch, pulse)?.view(),
                    unit,
                    slice,
                );
                Ok(())
            },
        )
    }

    /// Reconstructs these rows, usually the sample, and compares the projections of the result with
    /// them. Well above the noise, the views disagree: they are not aligned, the axis is wrong, or
    /// they are not line integrals. Filtered back-projection also shows a lack of views here.
    pub fn misfit<'a>(
        &self,
        projections: impl AsArray<'a, T, Ix3>,
        workspace: &mut Workspace,
    ) -> Result<Misfit> {
        let projections = projections.into();
        self.check(projections)?;
        let (views, rows, columns) = projections.dim();
        let scan = self.series.measured_scan()?;
        let projector = Transform::new(&scan, &plain_rays(&scan), &|_, _| 1.0)?;
        let image_len = image_len::<T>(scan.shape);
        let len = self.series.misfit_scratch_len::<T>(&scan);
        let ([scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Reconstruction, 1.0, [per_task(len, rows)])?;

        let unit = unit(projections);
        let mut energies = vec![0.0; rows];
        let tasks = projections.axis_iter(Axis(1)).zip(&mut energies);
        monitor.for_each_long(
            1.0,
            tasks,
            scratch,
            task_share(len),
            |(sinogram, energy), scratch, pulse| {
                let (buffer, scratch) = scratch.split_at_mut(image_len);
                let slice = self.solve(sinogram, unit, buffer, scratch, pulse)?;
                let (scratch, again) = scratch.split_at_mut(projector.scratch_len());
                let mut again = shaped::<T, _>(again, [views, columns]);
                projector.project(slice.view(), again.view_mut(), scratch)?;
                *energy = Zip::from(&again)
                    .and(sinogram)
                    .fold(0.0, |sum, &a, &b| sum + (a - b / unit).widen().powi(2));
                Ok::<_, Error>(())
            },
        )?;
        let size = projections
            .iter()
            .map(|&value| (value / unit).widen().powi(2))
            .sum::<f64>()
            .max(f64::MIN_POSITIVE);
        Ok(Misfit {
            relative: (energies.iter().sum::<f64>() / size).sqrt(),
            noise: noise(projections) / unit.widen() * (projections.len() as f64).sqrt()
                / size.sqrt(),
        })
    }

    fn check(&self, projections: ArrayView3<'_, T>) -> Result<()> {
        self.series.geometry.check_projections(projections)?;
        check_finite("projections", projections)
    }

    /// The whole slice that the method works on, in `buffer` and divided by `unit`. In that unit
    /// no square overflows or underflows.
    fn solve<'b>(
        &self,
        sinogram: ArrayView2<'_, T>,
        unit: T,
        buffer: &'b mut [T],
        scratch: &mut [T],
        pulse: &Pulse<'_>,
    ) -> Result<ArrayViewMut2<'b, T>> {
        let shape = self.series.scan.shape;
        let mut lines = self.series.lines(sinogram, unit);
        let beat = |share| Ok(pulse.beat(share)?);
        match &self.engine {
            Engine::Fbp(fbp) => {
                fbp.run(&mut lines, image(buffer, shape), scratch).and_then(|()| beat(1.0))?
            }
            Engine::Tv(tv) => {
                tv.run(&mut lines, self.weight / unit.widen(), buffer, scratch, &beat)?
            }
        }
        Ok(image(buffer, shape))
    }
}

fn default_weight<T: Real>(tv: &Tv<T>, series: &Series, sample: ArrayView3<'_, T>) -> Result<f64> {
    let unit = unit(sample);
    let of_row = |row| tv.target_moments(&mut series.lines(sample.index_axis(Axis(1), row), unit));
    let moments: Vec<[f64; 2]> =
        (0..sample.dim().1).into_par_iter().map(of_row).collect::<Result<_>>()?;
    let [squares, cubes] =
        [0, 1].map(|power| moments.iter().map(|moments| moments[power]).sum::<f64>());
    let scale = if squares > 0.0 { cubes / squares * unit.widen() } else { 0.0 };
    Ok(tv.default_weight(series.noise, scale))
}

/// Copies the middle of `whole`, times `unit`.
fn store_middle<T: Real>(whole: ArrayView2<'_, T>, unit: T, mut slice: ArrayViewMut2<'_, T>) {
    let top = (whole.nrows() - slice.nrows()) / 2;
    let left = (whole.ncols() - slice.ncols()) / 2;
    let middle = whole.slice(s![top..top + slice.nrows(), left..left + slice.ncols()]);
    slice.zip_mut_with(&middle, |pixel, &value| *pixel = value * unit);
}

impl<T: Real> std::fmt::Debug for Reconstructor<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reconstructor")
            .field("geometry", &self.series.geometry)
            .field("weight", &self.weight)
            .finish_non_exhaustive()
    }
}
