//! Functions that plan and run in one call. They read `n`, and from samples also `q`, off the shape.

use ndarray::{Array3, AsArray, Ix4};

use crate::{Complex, Grid, Layout, Real, Result};

/// The full samples of a real or complex volume.
#[cfg(feature = "forward")]
pub fn forward<'a, V: crate::Scalar>(
    volume: impl AsArray<'a, V, ndarray::Ix3>,
    q: usize,
) -> Result<ndarray::Array4<Complex<V::Real>>> {
    let volume = volume.into();
    crate::Forward::new(Grid::of_volume(volume.shape(), q)?)?.forward(volume)
}

/// The half samples of a real volume.
#[cfg(feature = "forward")]
pub fn forward_half<'a, T: Real>(
    volume: impl AsArray<'a, T, ndarray::Ix3>,
    q: usize,
) -> Result<ndarray::Array4<Complex<T>>> {
    let volume = volume.into();
    crate::Forward::new(Grid::of_volume(volume.shape(), q)?)?.forward_half(volume)
}

/// The adjoint of [`forward`]. It is not the inverse.
#[cfg(feature = "forward")]
pub fn adjoint<'a, T: Real>(
    samples: impl AsArray<'a, Complex<T>, Ix4>,
) -> Result<Array3<Complex<T>>> {
    let samples = samples.into();
    crate::Forward::new(Grid::of_samples(samples.shape(), Layout::Full)?)?.adjoint(samples)
}

/// The [`adjoint`] of the full samples that these half samples stand for.
#[cfg(feature = "forward")]
pub fn adjoint_half<'a, T: Real>(samples: impl AsArray<'a, Complex<T>, Ix4>) -> Result<Array3<T>> {
    let samples = samples.into();
    crate::Forward::new(Grid::of_samples(samples.shape(), Layout::Half)?)?.adjoint_half(samples)
}

/// The direct inverse of [`forward`].
#[cfg(feature = "invert")]
pub fn inverse<'a, T: Real>(
    samples: impl AsArray<'a, Complex<T>, Ix4>,
) -> Result<Array3<Complex<T>>> {
    let samples = samples.into();
    crate::Inverse::new(Grid::of_samples(samples.shape(), Layout::Full)?)?.inverse(samples)
}

/// The direct inverse of [`forward_half`].
#[cfg(feature = "invert")]
pub fn inverse_half<'a, T: Real>(samples: impl AsArray<'a, Complex<T>, Ix4>) -> Result<Array3<T>> {
    let samples = samples.into();
    crate::Inverse::new(Grid::of_samples(samples.shape(), Layout::Half)?)?.inverse_half(samples)
}

#[cfg(feature = "iterative")]
pub use iterative::*;

#[cfg(feature = "iterative")]
mod iterative {
    use super::*;
    use crate::{LeastSquares, Options, Report, Samples, Weights};

    /// The complex volume that fits noisy or incomplete full samples best; see [`LeastSquares`].
    pub fn least_squares<'a, T: Real>(
        samples: impl AsArray<'a, Complex<T>, Ix4>,
        weights: Weights<'_, T>,
        options: &Options,
    ) -> Result<(Array3<Complex<T>>, Report)> {
        let mut samples = Samples::new(samples.into(), Layout::Full)?;
        LeastSquares::new(samples.grid(), weights)?.solve(&mut samples, options)
    }

    /// The real volume that fits noisy or incomplete half samples best; see [`LeastSquares`].
    pub fn least_squares_half<'a, T: Real>(
        samples: impl AsArray<'a, Complex<T>, Ix4>,
        weights: Weights<'_, T>,
        options: &Options,
    ) -> Result<(Array3<T>, Report)> {
        let mut samples = Samples::new(samples.into(), Layout::Half)?;
        LeastSquares::new(samples.grid(), weights)?.solve(&mut samples, options)
    }
}

#[cfg(feature = "radon")]
pub use tomography::*;

#[cfg(feature = "radon")]
mod tomography {
    use ndarray::{ArrayView4, OwnedRepr};

    use super::*;
    use crate::{Radon, Samples, Scalar, Workspace};

    /// The discrete Radon transform: sums over planes, indexed `[sector, t, l, j]` as [`Radon`]
    /// describes. A real volume gives real values.
    #[cfg(feature = "forward")]
    pub fn radon<'a, V: Scalar>(
        volume: impl AsArray<'a, V, ndarray::Ix3>,
        q: usize,
    ) -> Result<ndarray::Array4<V>> {
        let volume = volume.into();
        let plan = Radon::<V>::new(Grid::of_volume(volume.shape(), q)?)?;
        let array = crate::zeros(plan.grid().shape(plan.layout()))?;
        let mut samples = Samples::new(array, plan.layout())?;
        crate::Forward::new(plan.grid())?.forward_into(
            volume,
            &mut samples,
            &mut Workspace::new(),
        )?;
        plan.to_values(&samples.into_array())
    }

    /// The adjoint of [`radon`]: spreads each value back over its plane.
    #[cfg(feature = "forward")]
    pub fn back_project<'a, V: Scalar>(values: impl AsArray<'a, V, Ix4>) -> Result<Array3<V>> {
        let (mut samples, mut volume) = spectrum(values.into())?;
        crate::Forward::new(samples.grid())?.adjoint_into(
            &mut samples,
            &mut volume,
            &mut Workspace::new(),
        )?;
        let scale = V::Real::of((samples.grid().m() as f64).recip());
        Ok(volume.mapv_into(|voxel| voxel * scale))
    }

    /// The direct inverse of [`radon`].
    #[cfg(feature = "invert")]
    pub fn inverse_radon<'a, V: Scalar>(values: impl AsArray<'a, V, Ix4>) -> Result<Array3<V>> {
        let (mut samples, mut volume) = spectrum(values.into())?;
        crate::Inverse::new(samples.grid())?.inverse_into(
            &mut samples,
            &mut volume,
            &mut Workspace::new(),
        )?;
        Ok(volume)
    }

    /// The inverse of [`radon`] for noisy values: least squares on their pseudo-polar samples, with
    /// the density weights.
    #[cfg(feature = "iterative")]
    pub fn inverse_radon_least_squares<'a, V: Scalar>(
        values: impl AsArray<'a, V, Ix4>,
        options: &crate::Options,
    ) -> Result<(Array3<V>, crate::Report)> {
        let (mut samples, mut volume) = spectrum(values.into())?;
        let solver = crate::LeastSquares::new(samples.grid(), crate::Weights::Density)?;
        let report =
            solver.solve_in_place(&mut samples, &mut volume, options, &mut Workspace::new())?;
        Ok((volume, report))
    }

    type Spectrum<T> = Samples<OwnedRepr<Complex<T>>>;

    /// The samples of these values, and a volume of zeros to go with them.
    fn spectrum<V: Scalar>(values: ArrayView4<'_, V>) -> Result<(Spectrum<V::Real>, Array3<V>)> {
        let plan = Radon::<V>::new(Grid::of_samples(values.shape(), Layout::Full)?)?;
        let samples = Samples::new(plan.to_samples(values)?, plan.layout())?.trust_layout();
        Ok((samples, crate::zeros([plan.grid().n(); 3])?))
    }
}
