//! Reconstructions of the Shepp–Logan head in `f32`, with planning included.

use anyhow::Result;
use ndarray::{Array3, Axis};
use ppft3d::tomo::{Filter, Geometry, Method, Options, reconstruct};
use testkit::{Phantom, gaussian, relative_error};

use super::timer::Timer;
use crate::catalog::scan_of;
use crate::record::{Case, Measurement, WHOLE, Work};

pub(super) fn measure(case: &Case, timer: &Timer) -> Result<Measurement> {
    let n = case.n;
    let (rows, views) = scan_of(n);
    let angles: Vec<f64> =
        (0..views).map(|view| std::f64::consts::PI * view as f64 / views as f64).collect();
    let head = Phantom::shepp_logan();
    let clean = head.sinogram(&angles, n, (n - 1) as f64 / 2.0).mapv(|value| value as f32);
    let (method, noise) = if case.work == Work::TomoTv {
        (Method::Tv, 0.01)
    } else {
        (Method::Fbp(Filter::Ramp), 0.0)
    };
    let deviation = noise * clean.fold(0.0, |peak, value| value.max(peak));
    let projections: Array3<f32> =
        gaussian::<f32, _>((views, rows, n), 1) * deviation + &clean.insert_axis(Axis(1));

    let options = Options::default().method(method);
    let mut volume = Array3::zeros([0; 3]);
    let timing = timer.time(WHOLE, 1.0, || {
        volume = Array3::zeros([0; 3]);
        volume = reconstruct(&projections, &Geometry::new(&angles, n)?, &options)?;
        anyhow::Ok(())
    })?;
    let error = relative_error(volume.index_axis(Axis(0), 0), &head.slice(n, n));
    Ok(Measurement { error: Some(error), extra: [("slices".into(), rows as f64)].into(), ..timing })
}
