//! Functions that plan and run in one call. They read `n`, and from samples also `q`, off the shape.

use ndarray::{Array, ArrayView, AsArray, Dimension};

use crate::{
    Complex, Forward, Grid, Inverse, Layout, LeastSquares, Method, Options, Radon, Real, Report,
    Result, Samples, Scalar, Weights, Workspace, stack,
};

/// The full samples of real or complex images.
pub fn forward<'a, V: Scalar, D: Dimension>(
    images: impl AsArray<'a, V, D>,
    q: usize,
) -> Result<Array<Complex<V::Real>, D::Larger>> {
    let images = images.into();
    Forward::new(Grid::of_images(images.shape(), q)?)?.forward(images)
}

/// The half samples of real images.
pub fn forward_half<'a, T: Real, D: Dimension>(
    images: impl AsArray<'a, T, D>,
    q: usize,
) -> Result<Array<Complex<T>, D::Larger>> {
    let images = images.into();
    Forward::new(Grid::of_images(images.shape(), q)?)?.forward_half(images)
}

/// The adjoint of [`forward`]. It is not the inverse.
pub fn adjoint<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
) -> Result<Array<Complex<T>, D::Smaller>> {
    let samples = samples.into();
    Forward::new(Grid::of_samples(samples.shape(), Layout::Full)?)?.adjoint(samples)
}

/// The [`adjoint`] of the full samples that these half samples stand for.
pub fn adjoint_half<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
) -> Result<Array<T, D::Smaller>> {
    let samples = samples.into();
    Forward::new(Grid::of_samples(samples.shape(), Layout::Half)?)?.adjoint_half(samples)
}

/// The direct inverse of [`forward`].
pub fn inverse<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
) -> Result<Array<Complex<T>, D::Smaller>> {
    let samples = samples.into();
    plan_inverse(&Samples::new(samples.view(), Layout::Full)?)?.inverse(samples)
}

/// The direct inverse of [`forward_half`].
pub fn inverse_half<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
) -> Result<Array<T, D::Smaller>> {
    let samples = samples.into();
    plan_inverse(&Samples::new(samples.view(), Layout::Half)?)?.inverse_half(samples)
}

fn plan_inverse<T: Real>(samples: &Samples<'_, T>) -> Result<Inverse<T>> {
    Inverse::with_method(samples.grid(), Method::for_stack(samples.grid(), samples.count()))
}

/// The complex images that fit noisy or incomplete full samples best; see [`LeastSquares`].
#[allow(clippy::type_complexity)]
pub fn least_squares<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
    weights: Weights<'_, T>,
    options: &Options,
) -> Result<(Array<Complex<T>, D::Smaller>, Report)> {
    solve(samples.into(), Layout::Full, weights, options)
}

/// The real images that fit noisy or incomplete half samples best; see [`LeastSquares`].
pub fn least_squares_half<'a, T: Real, D: Dimension>(
    samples: impl AsArray<'a, Complex<T>, D>,
    weights: Weights<'_, T>,
    options: &Options,
) -> Result<(Array<T, D::Smaller>, Report)> {
    solve(samples.into(), Layout::Half, weights, options)
}

fn solve<V: Scalar, D: Dimension>(
    array: ArrayView<'_, Complex<V::Real>, D>,
    layout: Layout,
    weights: Weights<'_, V::Real>,
    options: &Options,
) -> Result<(Array<V, D::Smaller>, Report)> {
    let samples = Samples::new(array.view(), layout)?;
    let mut images = stack::results(array.shape(), 3, &[samples.grid().n(); 2])?;
    let plan = LeastSquares::<V>::new(samples.grid(), weights)?;
    let report = plan.solve_in_place(&samples, &mut images, options, &mut Workspace::new())?;
    Ok((images, report))
}

/// The discrete Radon transform: sums along lines, indexed `[sector, t, l]` as [`Radon`] describes.
/// Real images give real values.
pub fn radon<'a, V: Scalar, D: Dimension>(
    images: impl AsArray<'a, V, D>,
    q: usize,
) -> Result<Array<V, D::Larger>> {
    let images = images.into();
    let plan = Radon::<V>::new(Grid::of_images(images.shape(), q)?)?;
    let mut samples = stack::results(images.shape(), 2, &plan.grid().shape(plan.layout()))?;
    Forward::new(plan.grid())?.forward_into(
        images,
        &mut samples,
        plan.layout(),
        &mut Workspace::new(),
    )?;
    plan.to_values(&samples)
}

/// The adjoint of [`radon`]: spreads each value back along its line.
pub fn back_project<'a, V: Scalar, D: Dimension>(
    values: impl AsArray<'a, V, D>,
) -> Result<Array<V, D::Smaller>> {
    through_samples(values.into(), |samples, images| {
        Forward::new(samples.grid())?.adjoint_into(samples, &mut *images, &mut Workspace::new())?;
        let scale = V::Real::of((samples.grid().m() as f64).recip());
        images.mapv_inplace(|pixel| pixel * scale);
        Ok(())
    })
}

/// The direct inverse of [`radon`].
pub fn inverse_radon<'a, V: Scalar, D: Dimension>(
    values: impl AsArray<'a, V, D>,
) -> Result<Array<V, D::Smaller>> {
    through_samples(values.into(), |samples, images| {
        plan_inverse(samples)?.inverse_into(samples, images, &mut Workspace::new())
    })
}

fn through_samples<V: Scalar, D: Dimension>(
    values: ArrayView<'_, V, D>,
    to_images: impl FnOnce(&Samples<'_, V::Real>, &mut Array<V, D::Smaller>) -> Result<()>,
) -> Result<Array<V, D::Smaller>> {
    let plan = Radon::<V>::new(Grid::of_samples(values.shape(), Layout::Full)?)?;
    let mut images = stack::results(values.shape(), 3, &[plan.grid().n(); 2])?;
    to_images(
        &Samples::new(&plan.to_samples(values)?, plan.layout())?.trust_layout(),
        &mut images,
    )?;
    Ok(images)
}
