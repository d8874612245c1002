//! Applies a map to each line along one axis of an array.

use bytemuck::cast_slice_mut;
use ndarray::{Array, ArrayView, ArrayView2, ArrayViewMut, ArrayViewMut2, Axis, Dimension};
use num_complex::Complex;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::lanes::{self, Group, Input, Output};
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Angle, Real, Scalar};
use ppft3d_tasks::Crew;

use crate::engine::Engine;
use crate::fast::{Route, Scratch};
use crate::options::{Basis, Problem, checked_points};
use crate::sheets::{Sheet, sheets};
use crate::{Error, Method, Options, Point, Result, threads};

/// The lines that are copied together where they do not go in lanes. A product needs many to be
/// fast; single lines only gain whole cache lines.
const DENSE_LINES: usize = 48;
const SINGLE_LINES: usize = 4;

/// Scratch memory for the `_into` calls. It grows as needed and serves any plan.
#[derive(Debug, Default)]
pub struct Workspace {
    threads: Vec<Share>,
}

/// What one thread works with.
#[derive(Debug, Default)]
struct Share {
    /// Its lines, before and after.
    copies: Aligned<u8>,
    scratch: Scratch,
}

/// A clone is empty, since scratch holds nothing worth copying.
impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A linear map from lines of `inputs` values to lines of `outputs`. A real output gets the real part.
pub(crate) struct LineMap<T: Real> {
    engine: Engine<T>,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl<T: Real> LineMap<T> {
    /// The fit, evaluated at `targets` if there are any.
    pub(crate) fn fit(
        sources: &[impl Point],
        mut targets: Option<Vec<Angle>>,
        modes: usize,
        basis: Basis,
        options: &Options<'_>,
    ) -> Result<Self> {
        let mut problem = Problem::new(sources, modes, basis, options)?;
        if let Some(targets) = &mut targets
            && let Some(start) = problem.start_of_grid()
        {
            problem.points.iter_mut().chain(targets).for_each(|x| *x = *x - start);
        }
        let engine = Engine::fit(&problem, targets.as_deref(), options.method)?;
        Ok(Self { engine, inputs: sources.len(), outputs: targets.map_or(modes, |all| all.len()) })
    }

    pub(crate) fn evaluate(
        targets: &[impl Point],
        modes: usize,
        basis: Basis,
        method: Method,
    ) -> Result<Self> {
        let targets = checked_points("target", targets, modes)?;
        let engine = Engine::evaluate(&targets, modes, basis, method)?;
        Ok(Self { engine, inputs: modes, outputs: targets.len() })
    }

    pub(crate) fn condition_number(&self) -> Result<f64> {
        match &self.engine {
            Engine::Dense(_, condition) => Ok(*condition),
            Engine::Fast(fast) => fast.condition_number(),
        }
    }

    pub(crate) fn apply<V: Scalar<Real = T>, W: Scalar<Real = T>, D: Dimension>(
        &self,
        input: ArrayView<'_, V, D>,
        axis: Axis,
    ) -> Result<Array<W, D>> {
        let shape = self.output_shape(input.raw_dim(), axis)?;
        let values = memory::zeros(shape.size_checked().unwrap_or(usize::MAX))?;
        let mut output = Array::from_shape_vec(shape, values)
            .map_err(|_| Error::OutOfMemory { bytes: usize::MAX })?;
        self.apply_into(input, axis, output.view_mut(), &mut Workspace::new())?;
        Ok(output)
    }

    pub(crate) fn apply_into<V: Scalar<Real = T>, W: Scalar<Real = T>, D: Dimension>(
        &self,
        input: ArrayView<'_, V, D>,
        axis: Axis,
        output: ArrayViewMut<'_, W, D>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        check_shape("output", self.output_shape(input.raw_dim(), axis)?.slice(), output.shape())?;
        if output.is_empty() {
            return Ok(());
        }
        let sheets = sheets(input.into_dyn(), output.into_dyn(), axis);
        match &self.engine {
            Engine::Dense(dense, _) => {
                // No line's result depends on its neighbours, so the threads can have equal shares.
                let together = DENSE_LINES.min(sheets[0].0.nrows().div_ceil(threads().count()));
                for_each_part(sheets, together, workspace, &|input, output, share| {
                    through_copies(input, output, share, |before, after, scratch| {
                        dense.apply(input.nrows(), before, after, &mut scratch.memory)?;
                        // Every output depends on every input, so one shows a NaN or an overflow.
                        let mut firsts = after.iter().step_by(self.outputs);
                        firsts
                            .all(|first| first.to_c64().is_finite())
                            .then_some(())
                            .ok_or(Error::ValueNotFinite)
                    })
                })
            }
            Engine::Fast(fast) => {
                let route = fast.route(sheets[0].0.nrows());
                if route.lanes > 1 {
                    let together = lanes::width::<T>(route.paired);
                    return for_each_part(sheets, together, workspace, &|input, output, share| {
                        through_lanes(input, output, share, &route)
                    });
                }
                let together = SINGLE_LINES.min(sheets[0].0.nrows().div_ceil(threads().count()));
                for_each_part(sheets, together, workspace, &|input, output, share| {
                    through_copies(input, output, share, |before, after, scratch| {
                        let mut lines =
                            before.chunks_mut(self.inputs).zip(after.chunks_mut(self.outputs));
                        lines.try_for_each(|(line, result)| {
                            route.apply(Group::of_line(line), Group::of_line(result), scratch)
                        })
                    })
                })
            }
        }
    }

    fn output_shape<D: Dimension>(&self, input: D, axis: Axis) -> Result<D> {
        if axis.index() >= input.ndim() {
            return Err(Error::Axis { axis: axis.index(), dimensions: input.ndim() });
        }
        let mut shape = input.clone();
        shape[axis.index()] = self.inputs;
        check_shape("input", shape.slice(), input.slice())?;
        shape[axis.index()] = self.outputs;
        Ok(shape)
    }
}

type Work<'a, V, W> =
    dyn Fn(ArrayView2<'_, V>, ArrayViewMut2<'_, W>, &mut Share) -> Result<()> + Sync + 'a;

/// Gives `work` the lines of each sheet, `together` at a time, on the threads that there are.
fn for_each_part<V: Scalar, W: Scalar>(
    mut sheets: Vec<Sheet<'_, '_, V, W>>,
    together: usize,
    workspace: &mut Workspace,
    work: &Work<'_, V, W>,
) -> Result<()> {
    let parts = sheets.iter_mut().flat_map(|(input, output)| {
        input
            .axis_chunks_iter(Axis(0), together)
            .zip(output.axis_chunks_iter_mut(Axis(0), together))
    });
    workspace.threads.resize_with(workspace.threads.len().max(threads().count()), Default::default);
    let mut crew = Crew::new(threads(), &mut workspace.threads, 1);
    crew.try_for_each(Vec::from_iter(parts).into_iter(), |(input, output), own| {
        work(input, output, &mut own[0])
    })
}

/// Maps complex copies of the lines, which lie end to end.
fn through_copies<T: Real, V: Scalar<Real = T>, W: Scalar<Real = T>>(
    input: ArrayView2<'_, V>,
    mut output: ArrayViewMut2<'_, W>,
    share: &mut Share,
    map: impl FnOnce(&mut [Complex<T>], &mut [Complex<T>], &mut Scratch) -> Result<()>,
) -> Result<()> {
    let copies = share.copies.at_least((input.len() + output.len()) * size_of::<Complex<T>>())?;
    let (before, after) = cast_slice_mut(copies).split_at_mut(input.len());
    for (line, copy) in input.outer_iter().zip(before.chunks_mut(input.ncols())) {
        ndarray::aview_mut1(copy).zip_mut_with(&line, |copy, value| *copy = value.to_complex());
    }
    map(before, after, &mut share.scratch)?;
    let results = after.chunks(output.ncols());
    for (mut line, result) in output.outer_iter_mut().zip(results) {
        line.zip_mut_with(&ndarray::aview1(result), |entry, &value| {
            *entry = W::from_complex(value)
        });
    }
    Ok(())
}

/// Maps the lines of one group.
fn through_lanes<T: Real, V: Scalar<Real = T>, W: Scalar<Real = T>>(
    input: ArrayView2<'_, V>,
    output: ArrayViewMut2<'_, W>,
    share: &mut Share,
    route: &Route<'_, T>,
) -> Result<()> {
    let len = Group::<T>::room(input.ncols()) + Group::<T>::room(output.ncols());
    let mut copies = cast_slice_mut(share.copies.at_least(len * size_of::<T>())?);
    let before = Group::gather(Input::new(input), route.paired, &mut copies);
    let mut after = before.another(output.ncols(), &mut copies);
    route.apply(before, after.reborrow(), &mut share.scratch)?;
    after.scatter(Output::new(output, false));
    Ok(())
}
