//! Between a line of pixels and its `n + 1` Cartesian frequencies, in O(n log n).
//!
//! With `F` that map, `(q/m) FᴴF` is the identity less a matrix `D` whose numerical rank grows only
//! as `log n`. So `(FᴴF)⁻¹` is `q/m` times a correction of that rank.

use std::num::NonZeroU64;

use ndarray::{Array2, ArrayViewMut2, Axis, concatenate, s};
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_dense::low_rank::column_space;
use ppft3d_dense::{Cholesky, Update, multiply};
use ppft3d_layer::{product, rounded};
use ppft3d_primitives::arrays::{padded_matrix, zero_matrix};
use ppft3d_primitives::{Angle, epsilon};

use crate::{Complex, Grid, Real, Result};

pub(super) struct Cartesian<T> {
    /// `F`
    pub(super) transform: ChirpZ<T>,
    /// `q/m`, which the correction leaves out.
    pub(super) scale: T,
    /// The correction is `x += left (right x)`.
    left: Array2<T>,
    right: Array2<T>,
}

/// `F`, in any precision.
pub(super) fn transform<T: Real>(grid: Grid) -> ChirpZ<T> {
    let step = grid.q() as i64;
    let frequencies = Progression { first: grid.pixels().first * step, step, count: grid.n() + 1 };
    ChirpZ::new(grid.pixels(), frequencies, grid.m() as u64)
}

/// `exp(iπ numerator / denominator)`
pub(super) fn half_turns(numerator: i64, denominator: usize) -> Complex<f64> {
    Angle::from_turns(numerator, NonZeroU64::new(2 * denominator as u64).expect("it is a size"))
        .cis()
}

impl<T: Real> Cartesian<T> {
    pub(super) fn new(grid: Grid) -> Result<Self> {
        let (even, odd) =
            rayon::join(|| correction::<T>(grid, 1.0), || correction::<T>(grid, -1.0));
        let [even, odd] = [even?, odd?];
        let both = |factor: usize| concatenate![Axis(1), even[factor], odd[factor]];
        Ok(Self {
            transform: transform(grid),
            scale: T::of(grid.q() as f64 / grid.m() as f64),
            left: rounded(both(0).view())?,
            right: rounded(both(1).t())?,
        })
    }

    /// Applies the correction to each column.
    pub(super) fn correct(&self, columns: ArrayViewMut2<'_, T>, scratch: &mut [T]) {
        let mut moments = padded_matrix(scratch, self.right.nrows(), columns.ncols());
        multiply(moments.view_mut(), Update::Replace, self.right.view(), columns.view());
        multiply(columns, Update::Add, self.left.view(), moments.view());
    }
}

/// The two factors, each `[pixel, rank]`, for the lines that are `sign` times their mirror image.
fn correction<T: Real>(grid: Grid, sign: f64) -> Result<[Array2<f64>; 2]> {
    let h = grid.n() / 2;
    let q = grid.q() as i64;
    let m = grid.m();
    // FᴴF is Toeplitz, and its diagonals are a Dirichlet kernel.
    let diagonal = |lag: i64| match lag {
        0 => (1 - q) as f64 / m as f64,
        _ => {
            -q as f64 / m as f64 * half_turns(lag * (m as i64 + q - 1), m).im
                / half_turns(lag * q, m).im
        }
    };
    let diagonals: Vec<f64> = (0..2 * h as i64).map(diagonal).collect();
    let mut folded = zero_matrix(h, h)?;
    for ((i, j), entry) in folded.indexed_iter_mut() {
        *entry = diagonals[i.abs_diff(j)] + sign * diagonals[i + j + 1];
    }

    // With D = Q M Qᵀ, the inverse of I − D is I + Q (I − M)⁻¹ M Qᵀ.
    let basis = column_space(folded.clone(), (epsilon::<T>() / 4.0).powi(2) * h as f64);
    let mut core = product(basis.t(), product(folded.view(), basis.view())?.view())?;
    let rest = Cholesky::new(Array2::eye(core.nrows()) - &core).expect("FᴴF is well-conditioned");
    rest.solve(core.view_mut());
    let unfolded =
        |half: Array2<f64>| concatenate![Axis(0), &half.slice(s![..;-1, ..]) * sign, half];
    Ok([unfolded(product(basis.view(), core.view())? / 2.0), unfolded(basis)])
}
