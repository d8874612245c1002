//! Tomography and registration.

use ppft3d::ndarray::{Array3, s};
use ppft3d::tomo::{self, Filter, Geometry, Method, Projector};
use ppft3d::{Real, registration};

use crate::Outcome;

pub(crate) fn run<T: Real>() -> Outcome {
    let inside = |i: usize, j: usize| (i as f64 - 15.0).hypot(j as f64 - 18.0) < 7.0;
    let rod = Array3::from_shape_fn((2, 32, 32), |(_, i, j)| T::of(f64::from(inside(i, j))));
    let angles: Vec<f64> = (0..30).map(|view| f64::from(6 * view).to_radians()).collect();
    let geometry = Geometry::new(&angles, 32)?;
    let projections = Projector::new(&geometry)?.project(&rod)?;
    let options = tomo::Options::default;
    for options in [
        options().method(Method::Fbp(Filter::Hann)),
        options().method(Method::Tv),
        options().method(Method::Mbir).weight(0.01).curvature(0.01),
    ] {
        let centre = tomo::reconstruct(&projections, &geometry, &options)?[[1, 15, 18]].widen();
        assert!((centre - 1.0).abs() < 0.05, "{centre} by {options:?}");
    }

    let mut fixed = Array3::<T>::zeros((15, 16, 17));
    fixed.slice_mut(s![4..10, 4..12, 4..6]).fill(T::one());
    fixed.slice_mut(s![4..6, 4..7, 4..13]).fill(T::one());
    let moving = fixed.view().permuted_axes([1, 2, 0]);
    let degrees = registration::register(&fixed, moving, &Default::default())?.degrees();
    assert!((degrees - 120.0).abs() < 0.01, "{degrees}");
    Ok(())
}
