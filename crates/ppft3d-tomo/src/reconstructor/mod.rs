//! The plan that turns line integrals into slices.

mod misfit;

use ndarray::{
    Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, AsArray, Axis, Ix3, s,
};
use ppft3d_primitives::Real;
use ppft3d_primitives::arrays::zeros;
use ppft3d_primitives::error::{check_shape, invalid};
use ppft3d_primitives::workspace::{Stage, Workspace};
use ppft3d_tasks::{Monitor, Pulse, per_task, task_share};

use crate::error::check_finite;
use crate::field::{Field, Widening};
use crate::gridding::Gridder;
use crate::prior::{self, Prior};
use crate::statistics::{noise, unit};
use crate::tv::{Target, Tv, image, image_len};
use crate::{Center, Geometry, Method, Options, Result, fbp, find_center};
pub use misfit::Misfit;

/// A plan for reconstructing the line integrals of one scan, a block of rows at a time. A
/// [`Job`](crate::Job) also prepares and checks a scan, and moves the blocks.
///
/// Whatever depends on the data is settled once, so that all slices agree: the axis if it is
/// automatic, the weights of the prior, and the margin for an object that is wider than the detector.
///
/// [`Method::Mbir`] takes the rows of the sample, and those of each block, to be neighbours. It is a
/// [`Job`](crate::Job) that lets its blocks overlap.
pub struct Reconstructor<T: Real> {
    outline: Outline,
    engine: Engine<T>,
    pub(crate) prior: Prior,
}

enum Engine<T: Real> {
    Fbp(Box<Gridder<T>>),
    Tv(Box<Tv<T>>),
}

/// All that the sizes of a plan follow from.
pub(crate) struct Outline {
    geometry: Geometry,
    method: Method,
    widening: Widening,
    field: Field,
}

impl Outline {
    /// The axis of `geometry` must be known.
    pub(crate) fn new(geometry: Geometry, method: Method, widening: Widening) -> Result<Self> {
        let field = Field::new(&geometry.setup()?, widening, method.iterates());
        Ok(Self { geometry, method, widening, field })
    }

    pub(crate) fn geometry(&self) -> &Geometry {
        &self.geometry
    }

    /// The same, for only these views.
    pub(crate) fn of_views(&self, views: &[usize]) -> Result<Self> {
        Self::new(self.geometry.of_views(views), self.method, self.widening)
    }

    /// How many of so many neighbouring rows are reconstructed as one stack.
    pub(crate) fn depth(&self, rows: usize) -> usize {
        if self.method == Method::Mbir { rows.max(1) } else { 1 }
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

    /// The bytes of a plan, and the scratch of one stack of this depth.
    fn sizes<T: Real>(&self, depth: usize) -> (usize, usize) {
        let setup = &self.field.setup;
        let (plan, scratch) = if self.method.iterates() {
            Tv::<T>::sizes(setup, depth)
        } else {
            fbp::sizes::<T>(setup)
        };
        (plan, depth * image_len::<T>(setup.shape) + scratch)
    }

    /// The bytes that each further row of a block adds to [`memory`](Self::memory), in any pool.
    pub(crate) fn stacked_bytes<T: Real>(&self) -> usize {
        let stacked = Tv::<T>::stacked_len(self.field.setup.shape) * size_of::<T>();
        if self.method == Method::Mbir { stacked } else { 0 }
    }

    /// See [`Reconstructor::memory`].
    pub(crate) fn memory<T: Real>(&self, rows: usize) -> Result<usize> {
        let (plan, stack) = self.sizes::<T>(self.depth(rows));
        let planning =
            if self.method.iterates() { Tv::<T>::planning_bytes(&self.field.setup) } else { 0 };
        let (projector, scratch) = self.misfit_sizes::<T>()?;
        let working =
            per_task(scratch, rows).max(stack) + per_task(self.field.sinogram_len(), rows);
        Ok(planning.max(plan + projector + working * size_of::<T>()))
    }
}

impl<T: Real> Reconstructor<T> {
    /// Plans for a scan of which `sample` holds some rows, usually its
    /// [`sample_rows`](crate::sample_rows). For [`Method::Mbir`], give about eight neighbouring ones.
    pub fn new<'a>(
        geometry: &Geometry,
        options: &Options,
        sample: impl AsArray<'a, T, Ix3>,
    ) -> Result<Self> {
        let sample = sample.into();
        let (outline, noise) = Outline::of_sample(geometry, options, sample)?;
        let mut plan = Self::with_prior(outline, options, Prior::given(options))?;
        if let (Engine::Tv(tv), true) = (&plan.engine, Prior::is_open(options)) {
            let usual = tv.target.default_weight(&plan.outline.field, sample, noise)?;
            plan.prior = match options.method {
                Method::Mbir => prior::of_stack(&plan.outline, options, sample, usual)?,
                _ => Prior::of_weight(usual),
            };
        }
        Ok(plan)
    }

    pub(crate) fn with_prior(outline: Outline, options: &Options, prior: Prior) -> Result<Self> {
        let setup = &outline.field.setup;
        let engine = match outline.method {
            Method::Fbp(filter) => Engine::Fbp(Box::new(fbp::plan(setup, filter)?)),
            Method::Tv | Method::Mbir => Engine::Tv(Box::new(Tv::new(setup, options)?)),
        };
        Ok(Self { outline, engine, prior })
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

    /// The weight of the total variation that was given or chosen, and 0 for a method without it.
    pub fn weight(&self) -> f64 {
        self.prior.weight
    }

    /// The weight of the penalty on curvature, likewise.
    pub fn curvature(&self) -> f64 {
        self.prior.curvature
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
        self.begin(rows, rows, workspace)?.block(projections, 0, volume)
    }

    /// Starts on so many slices, which come in blocks of up to `rows`.
    pub(crate) fn begin<'a>(
        &'a self,
        slices: usize,
        rows: usize,
        workspace: &'a mut Workspace,
    ) -> Result<Run<'a, T>> {
        let depth = self.outline.depth(rows);
        let lens = [per_task(self.outline.sizes::<T>(depth).1, rows / depth)];
        let ([scratch], monitor) =
            Monitor::begin(workspace, Stage::Reconstruction, slices as f64, lens)?;
        Ok(Run { plan: self, scratch, monitor })
    }

    fn check(&self, projections: ArrayView3<'_, T>) -> Result<()> {
        self.geometry().check_projections(projections)?;
        check_finite("projections", projections)
    }

    /// The whole slices that the method works on, for one stack of rows.
    fn solve<'b>(
        &self,
        rows: ArrayView3<'_, T>,
        scratch: &'b mut [T],
        pulse: &Pulse<'_>,
    ) -> Result<Solved<'b, T>> {
        let field = &self.outline.field;
        let (shape, unit) = (field.setup.shape, unit(rows));
        let (slices, scratch) = scratch.split_at_mut(rows.dim().1 * image_len::<T>(shape));
        let beat = |share| Ok(pulse.beat(share)?);
        match &self.engine {
            Engine::Fbp(fbp) => {
                fbp.run(
                    &field.lines(rows.index_axis(Axis(1), 0), unit)?,
                    image(slices, shape),
                    scratch,
                )?;
                beat(1.0)?;
            }
            Engine::Tv(tv) => tv.run(field, (rows, unit), self.prior, slices, scratch, &beat)?,
        }
        let slices =
            slices.chunks_exact_mut(image_len::<T>(shape)).map(|slice| image(slice, shape));
        Ok(Solved { slices: slices.collect(), unit, scratch })
    }
}

struct Solved<'a, T> {
    /// They are divided by `unit`, in which no square overflows or underflows.
    slices: Vec<ArrayViewMut2<'a, T>>,
    unit: T,
    /// What is free again.
    scratch: &'a mut [T],
}

/// A reconstruction under way. The observer hears of all its blocks as one stage.
pub(crate) struct Run<'a, T: Real> {
    plan: &'a Reconstructor<T>,
    scratch: &'a mut [T],
    monitor: Monitor<'a>,
}

impl<T: Real> Run<'_, T> {
    /// Fills `volume` with the slices of the rows from `first` on; only rows that make one stack can
    /// be more than those. The shapes and the values must have been checked.
    pub(crate) fn block(
        &mut self,
        projections: ArrayView3<'_, T>,
        first: usize,
        mut volume: ArrayViewMut3<'_, T>,
    ) -> Result<()> {
        let (plan, cost) = (self.plan, volume.dim().0 as f64);
        let depth = plan.outline.depth(projections.dim().1);
        let share = task_share(plan.outline.sizes::<T>(depth).1);
        let tasks = projections
            .axis_chunks_iter(Axis(1), depth)
            .zip(volume.axis_chunks_iter_mut(Axis(0), depth));
        self.monitor.for_each_long(cost, tasks, self.scratch, share, |task, scratch, pulse| {
            let (rows, mut stack) = task;
            let Solved { slices, unit, .. } = plan.solve(rows, scratch, pulse)?;
            for (whole, slice) in slices[first..].iter().zip(stack.outer_iter_mut()) {
                store_middle(whole.view(), unit, slice);
            }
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
            .field("prior", &self.prior)
            .finish_non_exhaustive()
    }
}
