//! The workspace, and what every operation on a batch of vectors shares: the check of its lengths,
//! and scaling.
//!
//! A matrix or a vector whose entries are very large or very small is divided by a power of two
//! first. So no intermediate value underflows or overflows unless the result does.

use bytemuck::cast_slice_mut;
use num_complex::Complex;
use ppft3d_primitives::lanes::{Group, Scales};
use ppft3d_primitives::memory::{self, Aligned};
use ppft3d_primitives::{Scalar, scale};
use ppft3d_tasks::batch::Vectors;

use crate::error::check_finite;
use crate::vectors::{peak, rescale};
use crate::{Error, Result};

/// Scratch memory for the `_into` calls. It grows as needed and serves any matrix.
///
/// ```
/// use toeplitz_gs::{Toeplitz, Workspace};
///
/// let matrix = Toeplitz::symmetric(&[2.0, 1.0])?;
/// let (mut y, mut workspace) = ([0.0_f64; 2], Workspace::new());
/// for x in [[1.0, 0.0], [0.0, 1.0]] {
///     matrix.multiply_into(&x, &mut y, &mut workspace)?;
///     assert!((y[0] + y[1] - 3.0).abs() < 1e-15);
/// }
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Workspace(Aligned<u8>);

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

const OVERFLOW: Error = Error::LostAccuracy { error: f64::INFINITY };

/// An operation on each vector of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Batch {
    pub(crate) input: usize,
    pub(crate) output: usize,
    pub(crate) scratch: usize,
    /// The power of two that the operation leaves out of its result.
    pub(crate) exponent: i32,
    /// Whether it solves, and so refuses an input or a result that is not finite.
    pub(crate) solves: bool,
}

/// It maps one vector with some scratch, and returns a measure of its error.
pub(crate) type Operation<'a, S> =
    dyn Fn(&[S], &mut [S], &mut [Complex<<S as Scalar>::Real>]) -> Result<f64> + Sync + 'a;

/// It maps a group of vectors, which it may overwrite, with some scratch.
pub(crate) type GroupOperation<'a, T> = dyn Fn(Group<'_, T>, Group<'_, T>, &mut [T]) + Sync + 'a;

impl Batch {
    /// An output for `input`, filled by `run`.
    pub(crate) fn allocating<S: Scalar>(
        self,
        input: &[S],
        run: impl FnOnce(&mut [S], &mut Workspace) -> Result<()>,
    ) -> Result<Vec<S>> {
        let mut output = memory::zeros((input.len() / self.input).saturating_mul(self.output))?;
        run(&mut output, &mut Workspace::new())?;
        Ok(output)
    }

    /// Applies `operation` to each vector and returns the largest of its results.
    pub(crate) fn run<S: Scalar>(
        self,
        input: &[S],
        output: &mut [S],
        workspace: &mut Workspace,
        operation: &Operation<'_, S>,
    ) -> Result<f64> {
        let count = self.count(input.len(), output.len())?;
        let outcome = Vectors { count, input, output }.for_each(
            crate::threads(),
            &mut workspace.0,
            self.scratch + self.input,
            &|input, output, scratch| self.scaled(input, output, scratch, operation),
        );
        if outcome.is_err() {
            check_finite("right-hand side", input)?;
        }
        outcome
    }

    /// Applies `operation` to each group of vectors, with one in each SIMD lane.
    pub(crate) fn run_in_lanes<S: Scalar>(
        self,
        input: &[S],
        output: &mut [S],
        workspace: &mut Workspace,
        scratch_len: usize,
        operation: &GroupOperation<'_, S::Real>,
    ) -> Result<()> {
        let count = self.count(input.len(), output.len())?;
        let scaled = |mut input: Group<'_, _>, mut output: Group<'_, _>, scratch: &mut [_]| {
            let scales = Scales::balance(&mut input);
            operation(input, output.reborrow(), scratch);
            scales.restore(&mut output, self.exponent)
        };
        let vectors = Vectors { count, input, output };
        let finite =
            vectors.for_each_group(crate::threads(), &mut workspace.0, scratch_len, &scaled)?;
        if self.solves && !finite {
            check_finite("right-hand side", input)?;
            return Err(OVERFLOW);
        }
        Ok(())
    }

    /// The number of vectors.
    pub(crate) fn count(self, input: usize, output: usize) -> Result<usize> {
        let count = count_of(self.input, input)?;
        let expected = count.saturating_mul(self.output);
        if output != expected {
            return Err(Error::OutputLength { expected, actual: output });
        }
        Ok(count)
    }

    fn scaled<S: Scalar>(
        self,
        input: &[S],
        output: &mut [S],
        scratch: &mut [Complex<S::Real>],
        operation: &Operation<'_, S>,
    ) -> Result<f64> {
        let size = peak(input);
        if self.solves && size.is_nan() {
            return Err(OVERFLOW);
        }
        let (scratch, copy) = scratch.split_at_mut(self.scratch);
        let excess = scale::excess(size);
        let copy = &mut cast_slice_mut(copy)[..input.len()];
        let input = if excess == 0 {
            input
        } else {
            copy.copy_from_slice(input);
            rescale(copy, -excess);
            copy
        };
        let error = operation(input, output, scratch)?;
        let exponent = self.exponent + excess;
        rescale(output, exponent);
        if self.solves && exponent > 0 && peak(output).is_nan() {
            return Err(OVERFLOW);
        }
        Ok(error)
    }
}

/// How many vectors of this length an input holds.
pub(crate) fn count_of(vector: usize, actual: usize) -> Result<usize> {
    if actual.is_multiple_of(vector) {
        Ok(actual / vector)
    } else {
        Err(Error::InputLength { vector, actual })
    }
}
