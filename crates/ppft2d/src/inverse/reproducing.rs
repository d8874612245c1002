//! The fit of a layer as a kernel on the Cartesian frequencies.
//!
//! The normal equations of layer `r` have a real symmetric Toeplitz matrix `T`. A value at the
//! frequency `t` adds `K(s, t) = f(s) T⁻¹ f(t)ᴴ` times itself to the fit at `s`, where `f` is a row of
//! the Fourier matrix. Let `a + ib` be the spectrum of the first column of `T⁻¹`, over the root of
//! its first entry. Then the Gohberg–Semencul formula becomes that of Christoffel and Darboux:
//!
//! ```text
//! K(s, t) = (b(s) a(t) − a(s) b(t)) (cot(π q (s − t) / m) + i)
//! ```
//!
//! So a layer needs only `a`, `b` and the diagonal of `K`, and all layers share one convolution.

use ndarray::{Array2, ArrayViewMut2, Axis};
use ppft3d_chirp::ChirpZ;
use ppft3d_primitives::arrays::zero_matrix;
use ppft3d_primitives::memory::Aligned;
use rayon::prelude::*;
use toeplitz_gs::Toeplitz;

use super::cartesian::{half_turns, transform};
use crate::{Complex, Error, Grid, Real, Result};

/// The layers that are planned together, to fill the lanes of their FFTs.
const TOGETHER: usize = 4;

pub(super) struct Kernels<T> {
    /// `[r − 1, t + h]`: `a`, `b` and `K(t, t)`.
    pub(super) factors: Array2<[T; 3]>,
    /// From `|t| ≤ h` to `|s| < h`, with the second factor of `K`.
    pub(super) convolution: ChirpZ<T>,
}

impl<T: Real> Kernels<T> {
    pub(super) fn new(grid: Grid) -> Result<Self> {
        let n = grid.n();
        let exact = transform::<f64>(grid);
        let mut factors = zero_matrix(n / 2 - 1, n + 1)?;
        let groups: Vec<_> = factors.axis_chunks_iter_mut(Axis(0), TOGETHER).enumerate().collect();
        groups
            .into_par_iter()
            .try_for_each(|(group, factors)| fill(grid, &exact, 1 + group * TOGETHER, factors))?;

        let cotangent = |lag: i64| {
            let wave = half_turns(grid.q() as i64 * (lag + 1), grid.m());
            if lag == -1 { Complex::ZERO } else { wave / wave.im }
        };
        Ok(Self { factors, convolution: ChirpZ::toeplitz(n + 1, n - 1, cotangent) })
    }
}

fn fill<T: Real>(
    grid: Grid,
    transform: &ChirpZ<f64>,
    first: usize,
    mut factors: ArrayViewMut2<'_, [T; 3]>,
) -> Result<()> {
    let n = grid.n();
    // The diagonal of K is a limit, which takes the derivative of the spectrum too.
    let mut lines = zero_matrix::<f64>(2 * factors.nrows(), n)?;
    for (r, mut pair) in (first..).zip(lines.axis_chunks_iter_mut(Axis(0), 2)) {
        let column = first_column_of_inverse(grid, r)?;
        for (pixel, &entry) in column.iter().enumerate() {
            pair[[0, pixel]] = entry / column[0].sqrt();
            pair[[1, pixel]] = pair[[0, pixel]] * (n as f64 - 2.0 * pixel as f64);
        }
    }
    let mut spectra = zero_matrix(lines.nrows(), n + 1)?;
    transform.apply(
        lines.view(),
        spectra.view_mut(),
        &mut Aligned::zeros(ChirpZ::<f64>::scratch_len(n, n + 1))?,
    );
    for ((layer, t), entry) in factors.indexed_iter_mut() {
        let value = spectra[[2 * layer, t]];
        let diagonal = (spectra[[2 * layer + 1, t]] * value.conj()).re;
        *entry = [value.re, value.im, diagonal].map(T::of);
    }
    Ok(())
}

fn first_column_of_inverse(grid: Grid, r: usize) -> Result<Vec<f64>> {
    let h = grid.n() / 2;
    // The sum of the cosines at a lag, over the frequencies `i spacing / h` with `|i| ≤ reach`.
    let dirichlet = |lag: usize, spacing: usize, reach: usize| {
        let sine = |times: usize| {
            half_turns((grid.q() * lag) as i64 * (spacing * times) as i64, h * grid.m()).im
        };
        if lag == 0 { (2 * reach + 1) as f64 } else { sine(2 * reach + 1) / sine(1) }
    };
    let diagonal = |lag| dirichlet(lag, r, h) + (dirichlet(lag, h, h) - dirichlet(lag, h, r));
    let diagonals: Vec<f64> = (0..grid.n()).map(diagonal).collect();
    let first: Vec<f64> = (0..grid.n()).map(|index| f64::from(index == 0)).collect();
    Toeplitz::symmetric(&diagonals).and_then(|matrix| matrix.solve(&first)).map_err(|error| {
        match error {
            toeplitz_gs::Error::OutOfMemory { bytes } => Error::OutOfMemory { bytes },
            other => Error::Numerical(format!("the fit of layer {r} failed: {other}")),
        }
    })
}
