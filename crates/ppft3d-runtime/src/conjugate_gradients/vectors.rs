//! Arithmetic on whole arrays, a slab to a task, with sums in an order that threads do not change.

use ndarray::{ArrayView3, ArrayViewMut3, Zip};
use ppft3d_primitives::{Real, Scalar};
use rayon::prelude::*;

use crate::{Error, Result};

/// `y = a y + b x`
pub(super) fn combine<V: Scalar>(
    a: f64,
    mut y: ArrayViewMut3<'_, V>,
    b: f64,
    x: ArrayView3<'_, V>,
) {
    let (a, b) = (V::Real::of(a), V::Real::of(b));
    let slabs: Vec<_> = y.outer_iter_mut().zip(x.outer_iter()).collect();
    slabs.into_par_iter().for_each(|(mut y, x)| y.zip_mut_with(&x, |y, &x| *y = *y * a + x * b));
}

/// The real part of the inner product, summed in `f64`.
pub(super) fn dot<V: Scalar>(x: ArrayView3<'_, V>, y: ArrayView3<'_, V>) -> f64 {
    let slabs: Vec<_> = x.outer_iter().zip(y.outer_iter()).collect();
    let product = |sum: f64, x: &V, y: &V| sum + (x.to_c64() * y.to_c64().conj()).re;
    let sums: Vec<f64> =
        slabs.into_par_iter().map(|(x, y)| Zip::from(x).and(y).fold(0.0, product)).collect();
    sums.iter().sum()
}

/// The largest magnitude, or the complaint if there is a NaN or an infinity.
pub(super) fn peak<V: Scalar>(values: ArrayView3<'_, V>, complaint: &str) -> Result<f64> {
    let larger = |peak: f64, value: &V| {
        Some(value.to_c64().l1_norm()).filter(|size| size.is_finite()).map(|size| size.max(peak))
    };
    values.iter().try_fold(0.0, larger).ok_or_else(|| Error::Numerical(complaint.into()))
}
