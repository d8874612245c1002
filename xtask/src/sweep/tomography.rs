//! Reconstructions of the Shepp–Logan head in `f32`, with planning included.

use anyhow::Result;
use ndarray::{Array3, Axis};
use ppft3d::tomo::{Filter, Geometry, Method, Options, reconstruct};
use testkit::{Phantom, gaussian, relative_error};

use super::timing::repeat_all;
use crate::record::{Case, Measurement, Work};

/// The slices and the views that go with a side. `benches/peers/tomography.py` has the same.
pub(crate) fn scan_of(n: usize) -> (usize, usize) {
    match n {
        ..=256 => (32, 77),
        257..=1024 => (16, 900),
        1025..=2048 => (2, 1800),
        _ => (2, 3600),
    }
}

pub(super) fn cases(quick: bool, threads: usize) -> Vec<Case> {
    use Work::*;
    let all = [
        (TomoTv, 256, threads),
        (Svmbir, 256, threads),
        (TomoTv, 256, 1),
        (AstraSirt, 256, 1),
        (TomoFbp, 1024, 1),
        (AstraFbp, 1024, 1),
        (TomoTv, 2048, threads),
        (TomoFbp, 2048, threads),
        (TomoTv, 4096, threads),
        (TomoFbp, 4096, threads),
        (PythonFbp, 1024, 1),
        (PythonTv, 1024, 1),
        (PythonAuto, 1024, threads),
        (PythonMbir, 128, threads),
        (CommandFbp, 1024, threads),
    ];
    let wanted = all.into_iter().filter(|&(work, n, _)| !quick || (work, n) == (TomoTv, 256));
    wanted.map(|(work, n, threads)| Case::new(work, n, threads).real().single()).collect()
}

pub(super) fn measure(case: &Case, budget: f64) -> Result<Measurement> {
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
    let timing = repeat_all(budget, || {
        volume = Array3::zeros([0; 3]);
        volume = reconstruct(&projections, &Geometry::new(&angles, n)?, &options)?;
        anyhow::Ok(())
    })?;
    let error = relative_error(volume.index_axis(Axis(0), 0), &head.slice(n, n));
    Ok(Measurement { error: Some(error), extra: [("slices".into(), rows as f64)].into(), ..timing })
}
