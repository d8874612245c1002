//! Recognises samples that are not what the options say they are.
//!
//! Every sample of the plane `k = 0` is the sum of the volume. That plane is the first of half
//! samples and the middle one of full samples, so it tells apart what the shape cannot.

use anyhow::Result;
use ndarray::ArrayView2;
use ppft3d::{Complex, Grid, Layout, Plane, PlaneSource, Real, Scalar};

/// Advice, if the samples look like those of the other layout or like Radon values.
pub(crate) fn advice<T: Real>(
    samples: &mut dyn PlaneSource<T>,
    stored_real: bool,
) -> Result<Option<&'static str>> {
    let (grid, layout) = (samples.grid(), samples.layout());
    let (other, k, advice) = match layout {
        Layout::Half => (
            Layout::Full,
            grid.m() as isize / 4,
            "the input looks like full samples, so leave out --half",
        ),
        Layout::Full => (
            Layout::Half,
            -(grid.m() as isize / 2),
            "the input looks like half samples, so add --half",
        ),
    };
    let other_fits = Grid::of_samples(&grid.shape(layout), other).is_ok();
    let planes = [0, if other_fits { k } else { 0 }].map(|k| Plane { sector: 0, k });
    let mut values = ppft3d::zeros([2, grid.n() + 1, grid.n() + 1])?;
    samples.read(&planes, values.view_mut())?;
    let [stated, rival] = [0, 1].map(|index| variation(values.index_axis(ndarray::Axis(0), index)));
    Ok(match stated > 1e-3 {
        true if rival < 0.1 * stated => Some(advice),
        true if stored_real => Some("the input is real, as Radon values are; for those use iradon"),
        _ => None,
    })
}

/// How far a plane is from constant, from 0 to 1; NaN if it is zero.
fn variation<T: Real>(plane: ArrayView2<'_, Complex<T>>) -> f64 {
    let values = || plane.iter().map(|value| value.to_c64());
    let mean = values().sum::<Complex<f64>>() / plane.len() as f64;
    let energy =
        |about: Complex<f64>| values().map(|value| (value - about).norm_sqr()).sum::<f64>();
    (energy(mean) / energy(Complex::ZERO)).sqrt()
}
