//! Applies a map to each line along one axis of an array.

use ndarray::{Array, ArrayView, ArrayView1, ArrayViewMut, ArrayViewMut1, Axis, Dimension};
use num_complex::Complex;
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Angle, Real, Scalar};

use crate::dense::Dense;
use crate::error::check_shape;
use crate::fast::{FastEvaluation, FastFit, Scratch};
use crate::options::{Basis, Problem, checked_points};
use crate::{Error, Method, Options, Point, Result};

/// Scratch memory for the `_into` calls. It grows as needed and serves any plan.
#[derive(Debug, Default)]
pub struct Workspace {
    /// For each thread, contiguous copies of its lines and what the map needs.
    threads: Vec<(Aligned<u8>, Scratch)>,
}

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

enum Engine<T: Real> {
    /// With the condition number, which is 1 for an evaluation.
    Dense(Dense<T>, f64),
    FastFit(Box<FastFit<T>>),
    FastEvaluation(FastEvaluation<T>),
}

/// A linear map from lines of `inputs` values to lines of `outputs`. A real output gets the real part.
pub(crate) struct LineMap<T: Real> {
    engine: Engine<T>,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

type Pair<'a, 'b, V, W> = (ArrayView1<'a, V>, ArrayViewMut1<'b, W>);

impl<T: Real> LineMap<T> {
    /// The fit, evaluated at `targets` if there are any.
    pub(crate) fn fit(
        sources: &[impl Point],
        targets: Option<&[Angle]>,
        modes: usize,
        basis: Basis,
        options: &Options<'_>,
    ) -> Result<Self> {
        let problem = Problem::new(sources, modes, basis, options)?;
        let engine = match options.method {
            Method::Dense => {
                let (dense, condition) = Dense::fit(&problem, targets)?;
                Engine::Dense(dense, condition)
            }
            Method::ToeplitzNufft => Engine::FastFit(Box::new(FastFit::new(&problem, targets)?)),
        };
        Ok(Self { engine, inputs: sources.len(), outputs: targets.map_or(modes, <[Angle]>::len) })
    }

    pub(crate) fn evaluate(
        targets: &[impl Point],
        modes: usize,
        basis: Basis,
        method: Method,
    ) -> Result<Self> {
        let targets = checked_points("target", targets, modes)?;
        let engine = match method {
            Method::Dense => Engine::Dense(Dense::evaluate(&targets, modes, basis)?, 1.0),
            Method::ToeplitzNufft => {
                Engine::FastEvaluation(FastEvaluation::new(&targets, modes, basis)?)
            }
        };
        Ok(Self { engine, inputs: modes, outputs: targets.len() })
    }

    pub(crate) fn condition_number(&self) -> Result<f64> {
        match &self.engine {
            Engine::Dense(_, condition) => Ok(*condition),
            Engine::FastFit(fit) => fit.condition_number(),
            Engine::FastEvaluation(_) => Ok(1.0),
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
        mut output: ArrayViewMut<'_, W, D>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        check_shape("output", self.output_shape(input.raw_dim(), axis)?.slice(), output.shape())?;
        if output.is_empty() {
            return Ok(());
        }
        let mut pairs: Vec<Pair<'_, '_, V, W>> =
            input.lanes(axis).into_iter().zip(output.lanes_mut(axis)).collect();

        #[cfg(feature = "rayon")]
        if pairs.len() > 1 {
            use rayon::prelude::*;
            let share = pairs.len().div_ceil(rayon::current_num_threads());
            workspace.threads.resize_with(rayon::current_num_threads(), Default::default);
            let parts = pairs.par_chunks_mut(share).zip(&mut workspace.threads);
            return parts.try_for_each(|(pairs, memory)| self.map_lines(pairs, memory));
        }
        workspace.threads.resize_with(workspace.threads.len().max(1), Default::default);
        self.map_lines(&mut pairs, &mut workspace.threads[0])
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

    fn map_lines<V: Scalar<Real = T>, W: Scalar<Real = T>>(
        &self,
        pairs: &mut [Pair<'_, '_, V, W>],
        (copies, scratch): &mut (Aligned<u8>, Scratch),
    ) -> Result<()> {
        // A product needs many lines to be fast; the others only gain whole cache lines.
        let together = if matches!(self.engine, Engine::Dense(..)) { 48 } else { 4 };
        for pairs in pairs.chunks_mut(together) {
            let copies = copies
                .at_least(pairs.len() * (self.inputs + self.outputs) * size_of::<Complex<T>>())?;
            let (before, after) =
                bytemuck::cast_slice_mut(copies).split_at_mut(pairs.len() * self.inputs);
            for ((line, _), copy) in pairs.iter().zip(before.chunks_mut(self.inputs)) {
                ndarray::aview_mut1(copy)
                    .zip_mut_with(line, |copy, value| *copy = value.to_complex());
            }
            let mut lines = before.chunks_mut(self.inputs).zip(after.chunks_mut(self.outputs));
            match &self.engine {
                Engine::Dense(dense, _) => {
                    dense.apply(pairs.len(), before, after, &mut scratch.memory)?;
                }
                Engine::FastFit(fit) => {
                    lines.try_for_each(|(line, result)| fit.apply(line, result, scratch))?
                }
                Engine::FastEvaluation(plan) => {
                    lines.try_for_each(|(line, result)| plan.apply(line, result, scratch))?;
                }
            }
            for ((_, line), result) in pairs.iter_mut().zip(after.chunks(self.outputs)) {
                // Every output depends on every input, so one of them shows a NaN or an overflow.
                if !result[0].to_c64().is_finite() {
                    return Err(Error::ValueNotFinite);
                }
                line.zip_mut_with(&ndarray::aview1(result), |entry, &value| {
                    *entry = W::from_complex(value)
                });
            }
        }
        Ok(())
    }
}
