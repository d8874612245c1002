//! The transforms in 3D and in 2D, with each of their inverses.

use std::f64::consts::TAU;

use ppft3d::ndarray::{Array2, Array3};
use ppft3d::{Complex, Grid, Inverse, Method, Options, Plane, Real, Weights, planar};

use crate::{C64, Outcome, scattered, within};

pub(crate) fn run<T: Real>() -> Outcome {
    volumes::<T>()?;
    images::<T>()
}

fn volumes<T: Real>() -> Outcome {
    let n = 16;
    let grid = Grid::new(n, 3)?;
    let volume = Array3::from_shape_fn([n; 3], |(x, y, z)| scattered::<T>((x * n + y) * n + z));
    let full = ppft3d::forward(&volume, 3)?;
    let half = ppft3d::forward_half(&volume, 3)?;

    let omega = grid.point(Plane { sector: 1, k: 5 }, 2, -3)?;
    let term = |((x, y, z), value): ((usize, usize, usize), &T)| {
        let dot: f64 = [x, y, z].iter().zip(omega).map(|(&u, w)| (u as f64 - 8.0) * w).sum();
        C64::cis(-TAU * dot / grid.m() as f64) * value.widen()
    };
    within(100.0, [&half[[1, 5, 10, 5]]], &[volume.indexed_iter().map(term).sum::<C64>()]);

    for method in [Method::Direct, Method::ToeplitzNufft] {
        let plan = Inverse::<T>::with_method(grid, method)?;
        within(20.0, &plan.inverse(&full)?, &volume);
        within(20.0, &plan.inverse_half(&half)?, &volume);
    }
    let (fitted, _) = ppft3d::least_squares_half(&half, Weights::Density, &Options::default())?;
    within(1e5, &fitted, &volume);
    within(20.0, &ppft3d::inverse_radon(&ppft3d::radon(&volume, 3)?)?, &volume);
    Ok(())
}

fn images<T: Real>() -> Outcome {
    let n = 32;
    let image = Array2::from_shape_fn([n; 2], |(x, y)| scattered::<Complex<T>>(x * n + y));
    let samples = planar::forward(&image, 2)?;
    for method in [planar::Method::Dense, planar::Method::ToeplitzNufft] {
        let plan = planar::Inverse::<T>::with_method(planar::Grid::new(n, 2)?, method)?;
        within(20.0, &plan.inverse(&samples)?, &image);
    }
    let (fitted, _) =
        planar::least_squares(&samples, planar::Weights::Density, &Options::default())?;
    within(1e5, &fitted, &image);
    within(20.0, &planar::inverse_radon(&planar::radon(&image, 2)?)?, &image);
    Ok(())
}
