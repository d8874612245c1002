//! A block Toeplitz matrix and its products.

use ppft3d_primitives::{Scalar, epsilon, scale};

use super::BlockInverse;
use super::covariance::Covariance;
use super::filter::BlockFilter;
use crate::batch::{Batch, count_of};
use crate::error::check_finite;
use crate::vectors::peak;
use crate::{Error, Result, Workspace};

/// A matrix of blocks that is constant along each diagonal of blocks, ready for products.
///
/// A block is given row by row, and blocks are laid end to end. So in a vector the channels of one
/// time lie together, as in a table with a row for each time.
///
/// ```
/// use toeplitz_gs::BlockToeplitz;
///
/// // ⎡2 1 │ 1 0⎤
/// // ⎢1 3 │ 1 1⎥
/// // ⎢1 1 │ 2 1⎥
/// // ⎣0 1 │ 1 3⎦
/// let matrix = BlockToeplitz::<f64>::hermitian(&[2.0, 1.0, 1.0, 3.0, 1.0, 1.0, 0.0, 1.0], 2)?;
/// let b = matrix.multiply(&[1.0, 2.0, 3.0, 4.0])?;
/// assert!((b[0] - 7.0).abs() < 1e-14);
/// let x = matrix.factor_definite()?.solve(&b)?;
/// assert!((x[3] - 4.0).abs() < 1e-14);
/// # Ok::<(), toeplitz_gs::Error>(())
/// ```
#[derive(Clone)]
pub struct BlockToeplitz<S: Scalar> {
    column: Vec<S>,
    row: Vec<S>,
    block: (usize, usize),
    /// That of the matrix divided by `2^exponent`.
    filter: BlockFilter<S>,
    exponent: i32,
}

impl<S: Scalar> BlockToeplitz<S> {
    /// The matrix with this first column and first row of blocks, each of which has the shape `block`.
    ///
    /// # Errors
    /// [`Error::Empty`], [`Error::NotFinite`], [`Error::InputLength`] unless both are whole blocks, or
    /// [`Error::Diagonal`] unless they start with the same one.
    pub fn new(column: &[S], row: &[S], block: (usize, usize)) -> Result<Self> {
        let counts =
            [count_blocks("first column", column, block)?, count_blocks("first row", row, block)?];
        let area = block.0 * block.1;
        if column[..area] != row[..area] {
            return Err(Error::Diagonal);
        }
        let exponent = scale::excess(peak(column).max(peak(row)));
        let factor = scale::power_of_two(exponent).recip();
        let entry = |lag: isize, a: usize, b: usize| {
            let side = if lag < 0 { row } else { column };
            side[lag.unsigned_abs() * area + a * block.1 + b].to_c64() * factor
        };
        let filter = BlockFilter::new(counts, block.into(), &entry)?;
        Ok(Self { column: column.to_vec(), row: row.to_vec(), block, filter, exponent })
    }

    /// The Hermitian matrix with this first column of blocks, each of `channels × channels`. For the
    /// autocovariances `Rₖ = E[x(t + k) x(t)ᴴ]` it is the covariance of the series.
    ///
    /// # Errors
    /// Those of [`new`](Self::new). [`Error::Diagonal`] if the first block is further from Hermitian than
    /// `√ε`, in units of its diagonal.
    pub fn hermitian(column: &[S], channels: usize) -> Result<Self> {
        let (column, row) = hermitian_sides(column, channels)?;
        Self::new(&column, &row, (channels, channels))
    }

    /// The numbers of rows and of columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.column.len() / self.block.1, self.row.len() / self.block.0)
    }

    /// The numbers of rows and of columns in a block.
    pub fn block_shape(&self) -> (usize, usize) {
        self.block
    }

    /// The first column of blocks.
    pub fn column(&self) -> &[S] {
        &self.column
    }

    /// The first row of blocks.
    pub fn row(&self) -> &[S] {
        &self.row
    }

    /// `A x`, for one vector or several laid end to end.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `x` is a whole number of vectors.
    pub fn multiply(&self, x: &[S]) -> Result<Vec<S>> {
        self.batch(false).allocating(x, |y, workspace| self.multiply_into(x, y, workspace))
    }

    /// As [`multiply`](Self::multiply), into `y`.
    ///
    /// # Errors
    /// Those of `multiply`, and [`Error::OutputLength`].
    pub fn multiply_into(&self, x: &[S], y: &mut [S], workspace: &mut Workspace) -> Result<()> {
        self.run(false, x, y, workspace)
    }

    /// `Aᴴ y`, the product with the conjugate transpose, for one vector or several.
    ///
    /// # Errors
    /// [`Error::InputLength`] unless `y` is a whole number of vectors.
    pub fn multiply_adjoint(&self, y: &[S]) -> Result<Vec<S>> {
        self.batch(true).allocating(y, |x, workspace| self.multiply_adjoint_into(y, x, workspace))
    }

    /// As [`multiply_adjoint`](Self::multiply_adjoint), into `x`.
    ///
    /// # Errors
    /// Those of `multiply_adjoint`, and [`Error::OutputLength`].
    pub fn multiply_adjoint_into(
        &self,
        y: &[S],
        x: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.run(true, y, x, workspace)
    }

    /// Factors a Hermitian positive definite matrix of `n × n` blocks of `p × p`, in `f64`, in O(n² p³)
    /// time and O(n p²) memory. The channels may have any units.
    ///
    /// # Errors
    /// [`Error::NotSquare`] or [`Error::BlocksNotSquare`]; [`Error::NotPositiveDefinite`];
    /// [`Error::SingularMinor`] or [`Error::LostAccuracy`] if it is singular to within rounding, which a
    /// larger diagonal cures. Orders count rows, and not blocks.
    pub fn factor_definite(&self) -> Result<BlockInverse<S>> {
        match (self.shape(), self.block) {
            ((rows, columns), _) if rows != columns => Err(Error::NotSquare { rows, columns }),
            (_, (rows, columns)) if rows != columns => {
                Err(Error::BlocksNotSquare { rows, columns })
            }
            (_, (channels, _)) => {
                BlockInverse::new(&Covariance::new(&self.column, &self.row, channels)?)
            }
        }
    }

    fn batch(&self, adjoint: bool) -> Batch {
        let (rows, columns) = self.shape();
        let (input, output) = if adjoint { (rows, columns) } else { (columns, rows) };
        Batch {
            input,
            output,
            scratch: self.filter.scratch_len(),
            exponent: self.exponent,
            solves: false,
        }
    }

    fn run(
        &self,
        adjoint: bool,
        input: &[S],
        output: &mut [S],
        workspace: &mut Workspace,
    ) -> Result<()> {
        let each = |input: &[S], output: &mut [S], scratch: &mut [_]| {
            self.filter.apply(adjoint, input, output, scratch);
            Ok(0.0)
        };
        self.batch(adjoint).run(input, output, workspace, &each).map(drop)
    }
}

fn count_blocks<S: Scalar>(
    what: &'static str,
    blocks: &[S],
    block: (usize, usize),
) -> Result<usize> {
    check_finite(what, blocks)?;
    match block.0.saturating_mul(block.1) {
        0 => Err(Error::Empty { what: "block" }),
        area => count_of(area, blocks.len()),
    }
}

/// The first column, with the rounding taken out of its first block, and the first row.
pub(super) fn hermitian_sides<S: Scalar>(
    column: &[S],
    channels: usize,
) -> Result<(Vec<S>, Vec<S>)> {
    count_blocks("first column", column, (channels, channels))?;
    let mut row =
        Vec::from_iter((0..column.len()).map(|at| column[transposed(at, channels)].conjugate()));
    let deviation = |a: usize| column[a * (channels + 1)].to_c64().re.abs().sqrt();
    let mut first = Vec::new();
    for (at, (own, mirrored)) in column.iter().zip(&row).take(channels * channels).enumerate() {
        let [own, mirrored] = [own, mirrored].map(|entry| entry.to_c64() / 2.0);
        let limit =
            epsilon::<S::Real>().sqrt() * deviation(at / channels) * deviation(at % channels);
        if (own - mirrored).norm() > limit {
            return Err(Error::Diagonal);
        }
        first.push(S::from_c64(own + mirrored));
    }
    row[..first.len()].copy_from_slice(&first);
    Ok(([&first, &column[first.len()..]].concat(), row))
}

/// The place that mirrors this one within its square block.
pub(super) fn transposed(at: usize, channels: usize) -> usize {
    let (line, b) = (at / channels, at % channels);
    (line - line % channels + b) * channels + line % channels
}

impl<S: Scalar> std::fmt::Debug for BlockToeplitz<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BlockToeplitz")
            .field("shape", &self.shape())
            .field("block", &self.block)
            .finish_non_exhaustive()
    }
}
