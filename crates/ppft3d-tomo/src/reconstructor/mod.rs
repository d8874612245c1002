//! The plan that turns line integrals into slices.

mod misfit;

use ndarray::{
    Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, AsArray, Axis, Ix3, s,
};
use ppft3d_primitives::Real;
use ppft3d_runtime::buffers::{per_task, task_share, zeros};
use ppft3d_runtime::scheduler::{Monitor, Pulse};
use ppft3d_runtime::{Stage, Workspace, check_shape, invalid};

use crate::error::check_finite;
use crate::field::{Field, Widening};
use crate::gridding::Gridder;
use crate::statistics::{noise, unit};
use crate::tv::{Target, Tv, image, image_len};
use crate::{Center, Geometry, Method, Options, Result, fbp, find_center};
pub use misfit::Misfit;

/// A plan for reconstructing the line integrals of one scan, a block of rows at a time. A
/// [`Job`](crate::Job) also prepares and checks a scan, and moves the blocks.
///
/// Whatever depends on the data is settled once, so that all slices agree: the axis if it is
/// automatic, the weight of the total variation, and the margin for an object that is wider than
/// the detector.
pub struct Reconstructor<T: Real> {
    outline: Outline,
    engine: Engine<T>,
    pub(crate) weight: f64,
}

enum Engine<T: Real> {
    Fbp(Box<Gridder<T>>),
    Tv(Box<Tv<T>>),
}

/// All that the sizes of a plan follow from.
pub(crate) struct Outline {
    geometry: Geometry,
    method: Method,
    field: Field,
}

impl Outline {
    /// The axis of `geometry` must be known.
    pub(crate) fn new(geometry: Geometry, method: Method, widening: Widening) -> Result<Self> {
        let field = Field::new(&geometry.setup()?, widening, method == Method::Tv);
        Ok(Self { geometry, method, field })
    }

    /// The outline that a sample calls for, and its noise.
    fn of_sample<T: Real>(
        geometry: &Geometry,
        options: &Options,
        sample: ArrayView3<'_, T>,
    ) -> Result<(Self, f64)> {
        geometry.check_projections(sample)?;
        options.check(geometry.slice_shape())?;
        if sample.is_empty() {
            return Err(invalid("the number of rows", "at least 1", 0).into());
        }
        check_finite("projections", sample)?;
        let mut geometry = geometry.clone();
        if geometry.center == Center::Auto {
            geometry.center = Center::At(find_center(sample, &geometry.angles)?);
        }
        let noise = noise(sample);
        let widening = Widening::of(sample, &geometry.setup()?, noise)?;
        Ok((Self::new(geometry, options.method, widening)?, noise))
    }

    /// The weight of the total variation for a scan of which this is a sample.
    pub(crate) fn default_weight<T: Real>(
        &self,
        sample: ArrayView3<'_, T>,
        noise: f64,
    ) -> Result<f64> {
        Target::new(&self.field.setup)?.default_weight(&self.field, sample, noise)
    }

    /// The bytes of a plan, and the scratch of one slice.
    fn sizes<T: Real>(&self) -> (usize, usize) {
        let setup = &self.field.setup;
        let (plan, scratch) = match self.method {
            Method::Tv => Tv::<T>::sizes(setup),
            Method::Fbp(_) => fbp::sizes::<T>(setup),
        };
        (plan, image_len::<T>(setup.shape) + scratch)
    }

    /// See [`Reconstructor::memory`].
    pub(crate) fn memory<T: Real>(&self, rows: usize) -> Result<usize> {
        let (plan, _) = self.sizes::<T>();
        let planning = match self.method {
            Method::Tv => Tv::<T>::planning_bytes(&self.field.setup),
            Method::Fbp(_) => 0,
        };
        let (projector, scratch) = self.misfit_sizes::<T>()?;
        let working = per_task(scratch + self.field.sinogram_len(), rows) * size_of::<T>();
        Ok(planning.max(plan + projector + working))
    }
}

impl<T: Real> Reconstructor<T> {
    /// Plans for a scan of which `sample` holds some rows, usually its
    /// [`sample_rows`](crate::sample_rows).
    pub fn new<'a>(
        geometry: &Geometry,
        options: &Options,
        sample: impl AsArray<'a, T, Ix3>,
    ) -> Result<Self> {
        let sample = sample.into();
        let (outline, noise) = Outline::of_sample(geometry, options, sample)?;
        let mut plan = Self::with_weight(outline, options, options.weight.unwrap_or(0.0))?;
        if let (Engine::Tv(tv), None) = (&plan.engine, options.weight) {
            plan.weight = tv.target.default_weight(&plan.outline.field, sample, noise)?;
        }
        Ok(plan)
    }

    pub(crate) fn with_weight(outline: Outline, options: &Options, weight: f64) -> Result<Self> {
        let setup = &outline.field.setup;
        let engine = match outline.method {
            Method::Fbp(filter) => Engine::Fbp(Box::new(fbp::plan(setup, filter)?)),
            Method::Tv => Engine::Tv(Box::new(Tv::new(setup, options)?)),
        };
        Ok(Self { outline, engine, weight })
    }

    /// About the most memory that such a plan and its workspace take in the current pool, in
    /// bytes, for blocks of this many rows, also in [`misfit`](Self::misfit). The block and its
    /// slices come on top of that.
    pub fn memory<'a>(
        geometry: &Geometry,
        options: &Options,
        sample: impl AsArray<'a, T, Ix3>,
        rows: usize,
    ) -> Result<usize> {
        Outline::of_sample(geometry, options, sample.into())?.0.memory::<T>(rows)
    }

    /// The geometry, with the axis that was found if it was automatic.
    pub fn geometry(&self) -> &Geometry {
        &self.outline.geometry
    }

    /// The axis that was given or found; the mean, if each view has its own.
    pub fn center(&self) -> f64 {
        self.outline.geometry.stated_center()
    }

    /// The weight of the total variation that was given or chosen, and 0 for another method.
    pub fn weight(&self) -> f64 {
        self.weight
    }

    /// Whether the object is wider than the detector, so that its projections are continued.
    pub fn is_truncated(&self) -> bool {
        self.outline.field.has_tails()
    }

    /// The slices `[row, i, j]` of any rows `[view, row, column]` of the scan.
    pub fn reconstruct<'a>(&self, projections: impl AsArray<'a, T, Ix3>) -> Result<Array3<T>> {
        let projections = projections.into();
        let mut volume = zeros(self.geometry().volume_shape(projections.dim().1))?;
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
        let (projections, volume) = (projections.into(), volume.into());
        self.check(projections)?;
        let rows = projections.dim().1;
        check_shape("volume", &self.geometry().volume_shape(rows), volume.shape())?;
        self.begin(rows, workspace)?.block(projections, volume)
    }

    /// Starts on so many slices, which come in one block or several.
    pub(crate) fn begin<'a>(
        &'a self,
        slices: usize,
        workspace: &'a mut Workspace,
    ) -> Result<Run<'a, T>> {
        let lens = [per_task(self.outline.sizes::<T>().1, slices)];
        let ([scratch], monitor) =
            Monitor::begin(workspace, Stage::Reconstruction, slices as f64, lens)?;
        Ok(Run { plan: self, scratch, monitor })
    }

    fn check(&self, projections: ArrayView3<'_, T>) -> Result<()> {
        self.geometry().check_projections(projections)?;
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
        let shape = self.outline.field.setup.shape;
        let lines = self.outline.field.lines(sinogram, unit)?;
        let beat = |share| Ok(pulse.beat(share)?);
        match &self.engine {
            Engine::Fbp(fbp) => {
                fbp.run(&lines, image(buffer, shape), scratch).and_then(|()| beat(1.0))?
            }
            Engine::Tv(tv) => tv.run(&lines, self.weight / unit.widen(), buffer, scratch, &beat)?,
        }
        Ok(image(buffer, shape))
    }
}

/// A reconstruction under way. The observer hears of all its blocks as one stage.
pub(crate) struct Run<'a, T: Real> {
    plan: &'a Reconstructor<T>,
    scratch: &'a mut [T],
    monitor: Monitor<'a>,
}

impl<T: Real> Run<'_, T> {
    /// The shapes and the values must have been checked.
    pub(crate) fn block(
        &mut self,
        projections: ArrayView3<'_, T>,
        mut volume: ArrayViewMut3<'_, T>,
    ) -> Result<()> {
        let plan = self.plan;
        let share = task_share(plan.outline.sizes::<T>().1);
        let image_len = image_len::<T>(plan.outline.field.setup.shape);
        let tasks = projections.axis_iter(Axis(1)).zip(volume.outer_iter_mut());
        let cost = tasks.len() as f64;
        self.monitor.for_each_long(cost, tasks, self.scratch, share, |task, scratch, pulse| {
            let (sinogram, slice) = task;
            let (buffer, scratch) = scratch.split_at_mut(image_len);
            let unit = unit(sinogram);
            store_middle(plan.solve(sinogram, unit, buffer, scratch, pulse)?.view(), unit, slice);
            Ok(())
        })
    }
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
            .field("geometry", self.geometry())
            .field("weight", &self.weight)
            .finish_non_exhaustive()
    }
}
