//! The least-squares matrices of each layer, computed in `f64`.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};
use num_complex::Complex;
use ppft3d_kernels::{Cholesky, Update, multiply, zero_matrix};
use ppft3d_primitives::{Real, memory};
use ppgrid::{Error, Grid, Result};
use rayon::prelude::*;

use super::low_rank::{column_space, energy};

/// Every phase of the grid, since a look-up is much cheaper than a sine.
pub(super) struct Waves {
    pub(super) grid: Grid,
    /// `exp(-2πi index / nm)`
    table: Vec<Complex<f64>>,
}

impl Waves {
    pub(super) fn new(grid: Grid) -> Result<Self> {
        let mut table = memory::zeros(grid.n() * grid.m())?;
        table
            .par_iter_mut()
            .enumerate()
            .for_each(|(index, phase)| *phase = grid.phase(index as i64));
        Ok(Self { grid, table })
    }

    pub(super) fn bytes(grid: Grid) -> usize {
        grid.n() * grid.m() * size_of::<Complex<f64>>()
    }

    pub(super) fn phase(&self, numerator: usize) -> Complex<f64> {
        self.table[numerator % self.table.len()]
    }

    /// Fills `[i, u]` with the cosine or sine of the voxel `u + 1/2` at the frequency `i r / h`.
    fn fill_basis(&self, parity: usize, r: usize, mut basis: ArrayViewMut2<'_, f64>) {
        let period = self.table.len();
        for (i, mut row) in basis.rows_mut().into_iter().enumerate() {
            let mut index = self.grid.q() * r * i % period;
            let step = 2 * index % period;
            for entry in &mut row {
                *entry = if parity == 0 { self.table[index].re } else { -self.table[index].im };
                index += step;
                index -= if index >= period { period } else { 0 };
            }
        }
    }

    /// The Cartesian frequencies for one parity.
    pub(super) fn cartesian(&self, parity: usize) -> Result<Cartesian> {
        let h = self.grid.n() / 2;
        let mut basis = zero_matrix(h + 1, h)?;
        self.fill_basis(parity, h, basis.view_mut());
        let to_voxels = weights_of_fit(basis.view(), Array2::eye(h).view())?;
        Ok(Cartesian { parity, basis, to_voxels })
    }
}

/// The maps between the `h` voxels and the `h + 1` Cartesian frequencies of one parity.
pub(super) struct Cartesian {
    parity: usize,
    /// `[frequency, voxel]`
    pub(super) basis: Array2<f64>,
    /// The transposed least-squares inverse of `basis`, so also `[frequency, voxel]`.
    pub(super) to_voxels: Array2<f64>,
}

/// The maps of one layer and parity, each indexed `[from, to]`. All lead to the `r + 1` Cartesian
/// points inside the face.
pub(super) struct Resampling<T> {
    /// From the `h + 1` polar points, then from the `h - r` points of the known border.
    /// If there is a `border_basis`, from its coefficients in place of the border.
    pub(super) from_both: Array2<T>,
    /// `[point of the border, rank]`. The face depends on a long border only through about twenty
    /// combinations of its points.
    pub(super) border_basis: Option<Array2<T>>,
    /// From a whole Cartesian line, by way of its values at the polar points.
    pub(super) from_line: Array2<T>,
}

impl<T: Real> Resampling<T> {
    /// The shortest face and border for which the low rank saves time.
    const SHORTEST_COMPRESSED: usize = 36;

    pub(super) fn new(waves: &Waves, cartesian: &Cartesian, r: usize) -> Result<Self> {
        let h = waves.grid.n() / 2;
        let mut sources = zero_matrix(2 * h + 1 - r, h)?;
        waves.fill_basis(cartesian.parity, r, sources.slice_mut(s![..=h, ..]));
        sources.slice_mut(s![h + 1.., ..]).assign(&cartesian.basis.slice(s![r + 1.., ..]));

        let mut from_both = weights_of_fit(sources.view(), cartesian.basis.slice(s![..=r, ..]))?;
        let from_voxels = product(sources.slice(s![..=h, ..]).t(), from_both.slice(s![..=h, ..]))?;
        let from_line = product(cartesian.to_voxels.view(), from_voxels.view())?;

        let mut border_basis = None;
        if r.min(h - r) >= Self::SHORTEST_COMPRESSED {
            let from_border = from_both.slice(s![h + 1.., ..]);
            let negligible = (ppft3d_primitives::epsilon::<T>() / 4.0).powi(2) * energy(&from_both);
            let basis = column_space(from_border.to_owned(), negligible);
            let from_coefficients = product(basis.t(), from_border)?;
            from_both.slice_collapse(s![..h + 1 + basis.ncols(), ..]);
            from_both.slice_mut(s![h + 1.., ..]).assign(&from_coefficients);
            border_basis = Some(rounded(basis.view())?);
        }
        Ok(Self {
            from_both: rounded(from_both.view())?,
            border_basis,
            from_line: rounded(from_line.view())?,
        })
    }
}

/// `[source, target]`: the weights with which the least-squares fit at the rows of `sources`
/// predicts the rows of `targets`.
///
/// The first source is the frequency 0. It has no mirror image, so it counts half. The normal
/// equations lose nothing here: the fit's condition number is below 25 up to `n = 512`, and the
/// targets lie where it is best determined.
fn weights_of_fit(
    sources: ArrayView2<'_, f64>,
    targets: ArrayView2<'_, f64>,
) -> Result<Array2<f64>> {
    let mut weighted = rounded::<f64>(sources)?;
    weighted.row_mut(0).mapv_inplace(|entry| entry / 2.0);
    let factor = Cholesky::new(product(weighted.t(), sources)?)
        .map_err(|_| Error::Numerical("the normal equations of a layer are singular".into()))?;
    let mut solved = rounded(targets.t())?;
    factor.solve(solved.view_mut());
    product(weighted.view(), solved.view())
}

pub(super) fn product(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    let mut result = zero_matrix(a.nrows(), b.ncols())?;
    multiply(result.view_mut(), Update::Replace, a, b);
    Ok(result)
}

/// A copy with contiguous rows, in the precision `T`.
pub(super) fn rounded<T: Real>(exact: ArrayView2<'_, f64>) -> Result<Array2<T>> {
    let mut copy = zero_matrix(exact.nrows(), exact.ncols())?;
    copy.zip_mut_with(&exact, |entry, &exact| *entry = T::of(exact));
    Ok(copy)
}
