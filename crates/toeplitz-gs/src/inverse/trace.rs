//! The trace of the inverse times a Toeplitz matrix.
//!
//! It is the product of that matrix's entries with the sums of the inverse's diagonals. The inverse
//! is a difference of two products `L(p) U(q)`. In one of those, the term `pᵢ qⱼ` lies on the
//! diagonal `i − j`, and does so `n − max(i, j)` times. So the sums are correlations of `p` and `q`,
//! with that weight on `p` below the main diagonal and on `q` above it.

use ppft3d_primitives::memory;

use crate::formula::Generators;
use crate::fourier::Fourier;
use crate::method::Scaled;
use crate::{C64, Result};

pub(super) fn of_product(Generators { x, v }: &Generators, other: &Scaled) -> Result<C64> {
    let n = x.len();
    let fourier = Fourier::<C64>::new(2 * n - 1)?;
    let first_row: Vec<C64> = v[1..].iter().rev().copied().collect();
    let second_row: Vec<C64> =
        [C64::ZERO].into_iter().chain(x[1..].iter().rev().map(|x| -x)).collect();

    let below = diagonal_sums(&fourier, [(x, &first_row), (&v[..n], &second_row)])?;
    let above = diagonal_sums(&fourier, [(&first_row, x), (&second_row, &v[..n])])?;
    let pairs = below.iter().zip(&other.row).chain(above.iter().zip(&other.column).skip(1));
    Ok(pairs.map(|(sum, entry)| sum * entry).sum())
}

/// For each `d ≥ 0`, the sum of `(n − i) pᵢ qᵢ₋d` over `i` and over the pairs `(p, q)`.
fn diagonal_sums(fourier: &Fourier<C64>, pairs: [(&[C64], &[C64]); 2]) -> Result<Vec<C64>> {
    let n = pairs[0].0.len();
    let mut total = memory::zeros::<C64>(fourier.bins())?;
    for (p, q) in pairs {
        let weighted = p.iter().enumerate().map(|(i, p)| (i as isize, p * (n - i) as f64));
        let mirrored = q.iter().enumerate().map(|(j, &q)| (-(j as isize), q));
        let p = fourier.spectrum_of(weighted, 1.0)?;
        let q = fourier.spectrum_of(mirrored, (fourier.len() as f64).recip())?;
        total.iter_mut().zip(p.iter().zip(q)).for_each(|(total, (p, q))| *total += p * q);
    }
    let mut sums = memory::zeros(n)?;
    fourier.inverse(&mut total, &mut sums, &mut memory::zeros(fourier.scratch_len())?);
    Ok(sums)
}
