//! Arithmetic on whole arrays, a slab to a task, with sums in an order that threads do not change.

use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3};
use ppft3d_primitives::{Real, Scalar, simd};
use ppft3d_tasks::{Crew, Threads};

use ppgrid::{Error, Result};

/// What `work` returns for each task, in their order.
pub(crate) fn each<X: Send>(
    tasks: impl Iterator<Item = X>,
    work: impl Fn(X) -> f64 + Sync,
) -> Vec<f64> {
    let tasks = Vec::from_iter(tasks);
    let mut results = vec![0.0; tasks.len()];
    let tasks = tasks.into_iter().zip(&mut results);
    Crew::bare(Threads::of_pool()).for_each(tasks, |(task, result), _| *result = work(task));
    results
}

fn combine_slab<V: Scalar>(a: f64, y: &mut ArrayViewMut2<'_, V>, b: f64, x: ArrayView2<'_, V>) {
    let a = V::Real::of(a);
    let b = V::Real::of(b);
    let Some((y, x)) = y.as_slice_mut().zip(x.as_slice()) else {
        return y.zip_mut_with(&x, |y, &x| *y = *y * a + x * b);
    };
    combine_parts(a, bytemuck::cast_slice_mut(y), b, bytemuck::cast_slice(x));
}

fn combine_parts<T: Real>(a: T, y: &mut [T], b: T, x: &[T]) {
    simd::vectorize(
        #[inline(always)]
        || y.iter_mut().zip(x).for_each(|(y, &x)| *y = *y * a + x * b),
    );
}

/// `y = x`
pub(crate) fn copy<V: Scalar>(mut y: ArrayViewMut3<'_, V>, x: ArrayView3<'_, V>) {
    each(y.outer_iter_mut().zip(x.outer_iter()), |(mut y, x)| {
        y.assign(&x);
        0.0
    });
}

/// `y = change(y)`
pub(crate) fn map<V: Scalar>(mut y: ArrayViewMut3<'_, V>, change: impl Fn(V) -> V + Sync) {
    each(y.outer_iter_mut(), |mut y| {
        y.mapv_inplace(&change);
        0.0
    });
}

/// Both slabs lie in the solver's own buffers, or are copied into that order.
fn dot_slab<V: Scalar>(x: ArrayView2<'_, V>, y: ArrayView2<'_, V>) -> f64 {
    // Several vectors of sums, so that one addition need not wait for the last.
    const SUMS: usize = 32;
    let slabs = [x.as_standard_layout(), y.as_standard_layout()];
    let [x, y] = slabs.each_ref().map(|slab| {
        bytemuck::cast_slice::<V, V::Real>(slab.as_slice().expect("it is contiguous"))
            .as_chunks::<SUMS>()
    });
    let sums = simd::vectorize(
        #[inline(always)]
        || {
            let mut sums = [0.0; SUMS];
            for (x, y) in x.0.iter().zip(y.0) {
                for lane in 0..SUMS {
                    sums[lane] += x[lane].widen() * y[lane].widen();
                }
            }
            sums
        },
    );
    let rest = x.1.iter().zip(y.1).map(|(x, y)| x.widen() * y.widen());
    sums.into_iter().chain(rest).sum()
}

/// `y = a y + b x`
pub(crate) fn combine<V: Scalar>(
    a: f64,
    mut y: ArrayViewMut3<'_, V>,
    b: f64,
    x: ArrayView3<'_, V>,
) {
    each(y.outer_iter_mut().zip(x.outer_iter()), |(mut y, x)| {
        combine_slab(a, &mut y, b, x);
        0.0
    });
}

/// The real part of the inner product, summed in `f64`.
pub(crate) fn dot<V: Scalar>(x: ArrayView3<'_, V>, y: ArrayView3<'_, V>) -> f64 {
    each(x.outer_iter().zip(y.outer_iter()), |(x, y)| dot_slab(x, y)).iter().sum()
}

/// [`combine`], and the energy of the result while it is in the cache.
pub(crate) fn combine_and_measure<V: Scalar>(
    a: f64,
    mut y: ArrayViewMut3<'_, V>,
    b: f64,
    x: ArrayView3<'_, V>,
) -> f64 {
    let energies = each(y.outer_iter_mut().zip(x.outer_iter()), |(mut y, x)| {
        combine_slab(a, &mut y, b, x);
        dot_slab(y.view(), y.view())
    });
    energies.iter().sum()
}

/// `x += step direction`, then `direction = kept direction + residual`.
pub(crate) fn advance<V: Scalar>(
    mut x: ArrayViewMut3<'_, V>,
    step: f64,
    mut direction: ArrayViewMut3<'_, V>,
    kept: f64,
    residual: ArrayView3<'_, V>,
) {
    let slabs = x.outer_iter_mut().zip(direction.outer_iter_mut()).zip(residual.outer_iter());
    each(slabs, |((mut x, mut direction), residual)| {
        combine_slab(1.0, &mut x, step, direction.view());
        combine_slab(kept, &mut direction, 1.0, residual);
        0.0
    });
}

/// The largest magnitude, or the complaint if there is a NaN or an infinity.
pub(crate) fn peak<V: Scalar>(values: ArrayView3<'_, V>, complaint: &str) -> Result<f64> {
    let larger = |peak: f64, value: &V| {
        let size = value.to_c64().l1_norm();
        if size.is_nan() { f64::INFINITY } else { size.max(peak) }
    };
    let peaks = each(values.outer_iter(), |slab| slab.fold(0.0, larger));
    let peak = peaks.into_iter().fold(0.0, f64::max);
    if peak.is_finite() { Ok(peak) } else { Err(Error::Numerical(complaint.into())) }
}
