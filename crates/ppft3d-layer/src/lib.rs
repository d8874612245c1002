#![doc = include_str!("../README.md")]

use std::num::NonZeroU64;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Zip, s};
use num_complex::Complex;
use ppft3d_dense::{Cholesky, Update, multiply};
use ppft3d_primitives::arrays::zero_matrix;
use ppft3d_primitives::memory::{self, OutOfMemory};
use ppft3d_primitives::{Angle, Real};

type Result<T> = std::result::Result<T, OutOfMemory>;

/// Every phase that occurs, since a look-up is much cheaper than a sine.
pub struct Waves {
    h: usize,
    q: usize,
    /// The steps in a whole turn, `2hm`.
    period: usize,
    /// By parity, the cosine or the sine of each step. A quarter of a turn stays in the cache.
    tables: [Vec<f64>; 2],
}

impl Waves {
    /// The phases for lines of `h` values, neither number being zero.
    pub fn new(h: usize, q: usize) -> Result<Self> {
        let period = Self::period(h, q);
        let root = Angle::from_turns(1, NonZeroU64::new(period as u64).expect("h is positive"));
        let len = period / 4 + 1;
        let [mut cosines, mut sines] = [memory::zeros(len)?, memory::zeros(len)?];
        for index in 0..len {
            Complex { re: cosines[index], im: sines[index] } = (root * index as i64).cis();
        }
        Ok(Self { h, q, period, tables: [cosines, sines] })
    }

    fn period(h: usize, q: usize) -> usize {
        2 * h * (2 * q * h + 1)
    }

    /// The memory that they take.
    pub fn bytes(h: usize, q: usize) -> usize {
        (Self::period(h, q) / 4 + 1) * size_of::<Complex<f64>>()
    }

    /// The cosine or the sine of `index` steps, which are less than a turn. It has no branches,
    /// since they could not be predicted.
    #[inline(always)]
    fn wave(&self, parity: usize, index: usize) -> f64 {
        let half = self.period / 2;
        let is_opposite = index >= half;
        let index = index.min(index.wrapping_sub(half));
        let mirrored = half - index;
        let is_negative = is_opposite ^ ((parity == 0) & (mirrored < index));
        self.tables[parity][index.min(mirrored)] * [1.0, -1.0][usize::from(is_negative)]
    }

    /// Fills `[i, u]` with the cosine or sine of the position `u + 1/2` at the frequency `i r / h`.
    fn fill_basis(&self, parity: usize, r: usize, mut basis: ArrayViewMut2<'_, f64>) {
        let period = self.period;
        for (i, mut row) in basis.rows_mut().into_iter().enumerate() {
            let mut index = self.q * r * i % period;
            let step = 2 * index % period;
            for entry in &mut row {
                *entry = self.wave(parity, index);
                index += step;
                index = index.min(index.wrapping_sub(period));
            }
        }
    }

    /// `1/2 + Σ cos(2π q t d / m)` over the frequencies `t = i r / h` with `0 < i ≤ count`, which is
    /// a Dirichlet kernel. The distance `d` is below `2h`.
    fn cosine_sum(&self, r: usize, count: usize, distance: usize) -> f64 {
        let sine = |index: usize| self.wave(1, index % self.period);
        match self.q * r * distance {
            0 => count as f64 + 0.5,
            index => sine((2 * count + 1) * index) / (2.0 * sine(index)),
        }
    }

    /// The matrix of the normal equations of layer `r`. A product of two waves is a sum of waves at
    /// the difference and at the sum of their positions, so it is Toeplitz plus Hankel.
    fn gram(&self, parity: usize, r: usize) -> Result<Array2<f64>> {
        let h = self.h;
        let border = |distance| self.cosine_sum(h, h, distance) - self.cosine_sum(h, r, distance);
        let sums: Vec<f64> =
            (0..2 * h).map(|distance| self.cosine_sum(r, h, distance) + border(distance)).collect();
        let sign = if parity == 0 { 1.0 } else { -1.0 };
        let mut gram = zero_matrix(h, h)?;
        Zip::indexed(&mut gram).for_each(|(u, v), entry| {
            *entry = (sums[u.abs_diff(v)] + sign * sums[u + v + 1]) / 2.0;
        });
        Ok(gram)
    }

    /// The Cartesian frequencies for one parity.
    pub fn cartesian(&self, parity: usize) -> Result<Cartesian> {
        let mut basis = zero_matrix(self.h + 1, self.h)?;
        self.fill_basis(parity, self.h, basis.view_mut());
        let to_voxels =
            weights_of_fit(self.gram(parity, self.h)?, basis.view(), Array2::eye(self.h).view())?;
        Ok(Cartesian { parity, basis, to_voxels })
    }

    /// The fit of layer `r`, for `0 < r < h`.
    pub fn layer(&self, cartesian: &Cartesian, r: usize) -> Result<Layer> {
        let h = self.h;
        let mut sources = zero_matrix(2 * h + 1 - r, h)?;
        self.fill_basis(cartesian.parity, r, sources.slice_mut(s![..=h, ..]));
        sources.slice_mut(s![h + 1.., ..]).assign(&cartesian.basis.slice(s![r + 1.., ..]));
        let weights = weights_of_fit(
            self.gram(cartesian.parity, r)?,
            sources.view(),
            cartesian.basis.slice(s![..=r, ..]),
        )?;
        Ok(Layer { sources, weights })
    }
}

/// The maps between a line and its Cartesian frequencies, for one parity.
pub struct Cartesian {
    parity: usize,
    /// `[frequency, position]`
    pub basis: Array2<f64>,
    /// The transposed least-squares inverse of `basis`, so also `[frequency, position]`.
    pub to_voxels: Array2<f64>,
}

/// A fit at the `h + 1` polar frequencies and then the Cartesian ones beyond `r`.
pub struct Layer {
    /// `[source, position]`
    pub sources: Array2<f64>,
    /// `[source, target]`, where the targets are the Cartesian frequencies up to `r`.
    pub weights: Array2<f64>,
}

/// `[source, target]`: the weights with which the least-squares fit at the rows of `sources`
/// predicts the rows of `targets`.
///
/// The first source is the frequency 0. It has no mirror image, so it counts half. The normal
/// equations lose nothing here: the fit's condition number is below 25 up to `n = 512`, and the
/// targets lie where it is best determined.
fn weights_of_fit(
    gram: Array2<f64>,
    sources: ArrayView2<'_, f64>,
    targets: ArrayView2<'_, f64>,
) -> Result<Array2<f64>> {
    let factor = Cholesky::new(gram).expect("the fit is well-conditioned");
    let mut solved = rounded(targets.t())?;
    factor.solve(solved.view_mut());
    let mut weights = product(sources, solved.view())?;
    weights.row_mut(0).mapv_inplace(|weight| weight / 2.0);
    Ok(weights)
}

/// `a b`
pub fn product(a: ArrayView2<'_, f64>, b: ArrayView2<'_, f64>) -> Result<Array2<f64>> {
    let mut result = zero_matrix(a.nrows(), b.ncols())?;
    multiply(result.view_mut(), Update::Replace, a, b);
    Ok(result)
}

/// A copy with contiguous rows, in the precision `T`.
pub fn rounded<T: Real>(exact: ArrayView2<'_, f64>) -> Result<Array2<T>> {
    let mut copy = zero_matrix(exact.nrows(), exact.ncols())?;
    copy.zip_mut_with(&exact, |entry, &exact| *entry = T::of(exact));
    Ok(copy)
}
