//! A Hermitian block Toeplitz matrix in `f64`, with each channel in a unit near its deviation.

use ppft3d_primitives::{Scalar, epsilon, memory, scale};

use super::matrix::transposed;
use crate::method::make_hermitian;
use crate::{C64, Error, Result};

#[derive(Clone)]
pub(super) struct Covariance {
    /// The first column of blocks.
    pub(super) blocks: Vec<C64>,
    /// The unit of each channel is 2 to this power.
    pub(super) exponents: Vec<i32>,
    /// The precision in which the entries were given.
    pub(super) epsilon: f64,
    pub(super) complex: bool,
}

impl Covariance {
    pub(super) fn new<S: Scalar>(column: &[S], row: &[S], channels: usize) -> Result<Self> {
        // Factoring needs no more than this.
        memory::probe::<C64>(column.len().saturating_mul(8))?;
        let variances = (0..channels).map(|a| column[a * (channels + 1)].to_c64().re);
        let exponents = Vec::from_iter(variances.map(|variance| scale::exponent(variance) / 2));
        let scaled = |at: usize, entry: S| {
            let [a, b] =
                [at / channels % channels, at % channels].map(|channel| exponents[channel]);
            entry.to_c64() * scale::power_of_two(-a - b)
        };
        let mut blocks = Vec::from_iter((0..column.len()).map(|at| scaled(at, column[at])));
        let mut mirrored =
            Vec::from_iter((0..row.len()).map(|at| scaled(at, row[transposed(at, channels)])));
        let epsilon = epsilon::<S::Real>();
        if !make_hermitian(&mut blocks, &mut mirrored, epsilon) {
            return Err(Error::NotPositiveDefinite { order: 1 });
        }
        Ok(Self { blocks, exponents, epsilon, complex: S::IS_COMPLEX })
    }

    pub(super) fn channels(&self) -> usize {
        self.exponents.len()
    }

    /// The number of rows.
    pub(super) fn order(&self) -> usize {
        self.blocks.len() / self.channels()
    }

    /// The entry `(a, b)` of the block whose row less its column is `lag`.
    pub(super) fn entry(&self, lag: isize, a: usize, b: usize) -> C64 {
        let channels = self.channels();
        let at = |a, b| self.blocks[(lag.unsigned_abs() * channels + a) * channels + b];
        if lag < 0 { at(b, a).conj() } else { at(a, b) }
    }

    /// The mean sum of the sizes in one of the first columns. It is about half the norm, or more.
    pub(super) fn size(&self) -> f64 {
        self.blocks.iter().map(|entry| entry.norm()).sum::<f64>() / self.channels() as f64
    }

    /// The same with this much added to the diagonal.
    pub(super) fn raised(&self, amount: f64) -> Self {
        let (mut raised, channels) = (self.clone(), self.channels());
        (0..channels).for_each(|a| raised.blocks[a * (channels + 1)] += amount);
        raised
    }
}
