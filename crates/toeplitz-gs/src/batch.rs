//! The workspace, and the lengths of a batch of vectors.

use num_complex::Complex;
use ppft3d_primitives::Scalar;
use ppft3d_primitives::memory::{self, Aligned};

use crate::{Error, Result};

/// Scratch memory for the `_into` calls. It grows as needed and serves any matrix.
#[derive(Debug, Default)]
pub struct Workspace(Aligned<u8>);

impl Workspace {
    /// An empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// The sizes of an operation on one vector.
#[derive(Clone, Copy)]
pub(crate) struct Batch {
    pub(crate) input: usize,
    pub(crate) output: usize,
    pub(crate) scratch: usize,
}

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
        operation: impl Fn(&[S], &mut [S], &mut [Complex<S::Real>]) -> Result<f64> + Sync,
    ) -> Result<f64> {
        if !input.len().is_multiple_of(self.input) {
            return Err(Error::InputLength { vector: self.input, actual: input.len() });
        }
        let count = input.len() / self.input;
        if output.len() != count.saturating_mul(self.output) {
            return Err(Error::OutputLength {
                expected: count.saturating_mul(self.output),
                actual: output.len(),
            });
        }
        ppft3d_primitives::batch::for_each(
            count,
            input,
            output,
            &mut workspace.0,
            self.scratch,
            operation,
        )
    }
}
