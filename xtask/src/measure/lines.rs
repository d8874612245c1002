//! The one-dimensional cases.

use std::collections::BTreeMap;
use std::f64::consts::{PI, TAU};
use std::num::NonZeroU64;

use anyhow::{Context, Result};
use ndarray::{Array1, Axis};
use nufft1d::{Nufft, Sign, Type3};
use ppft3d::{Complex, Real, Scalar};
use testkit::{C64, exp_i, gaussian_vec, relative_error, sum, uniform_points};
use toeplitz_gs::{BlockToeplitz, Toeplitz};
use trigresample::{Angle, Fit, Method, Options, Resampler};

use super::timer::Timer;
use crate::catalog::BATCH;
use crate::record::{Measurement, PLANNING, WHOLE, Work};

/// The largest condition number among the fits of the layers, and that of the last step.
pub(super) fn condition(n: usize) -> Result<Measurement> {
    let h = n as i64 / 2;
    let turn = NonZeroU64::new((h * (6 * h + 1)) as u64).context("n is zero")?;
    let of_layer = |r: i64| {
        let border = (-h..=h).filter(|t| t.abs() > r).map(|t| t * h);
        let points: Vec<Angle> =
            (-h..=h).map(|l| l * r).chain(border).map(|t| Angle::from_turns(3 * t, turn)).collect();
        Fit::<f64>::new(&points, n, &Options::default().method(Method::ToeplitzNufft))?
            .condition_number()
    };
    let largest =
        (1..=h).try_fold(0.0, |largest, r| of_layer(r).map(|condition| condition.max(largest)))?;
    Ok(Measurement {
        extra: [("largest".into(), largest), ("last_step".into(), of_layer(h)?)].into(),
        ..Measurement::default()
    })
}

/// `cos(10 k²)` on `n + 1` points from −π to π, resampled to `0.3 k`.
pub(super) fn chirp<T: Real>(n: usize, method: Method, timer: &Timer) -> Result<Measurement> {
    let sources: Vec<f64> = (0..=n).map(|j| TAU * j as f64 / n as f64 - PI).collect();
    let targets: Vec<f64> = sources.iter().map(|k| 0.3 * k).collect();
    let signal =
        |points: &[f64]| points.iter().map(|k| (10.0 * k * k).cos()).collect::<Array1<f64>>();
    let (resampler, planning) = timer
        .plan(|| Resampler::<T>::new(&sources, &targets, n, &Options::default().method(method)))?;
    let values = signal(&sources).mapv(T::of);
    let mut result = Array1::zeros(n + 1);
    let mut workspace = trigresample::Workspace::new();
    let timing = timer.time(WHOLE, 0.25, || {
        resampler.apply_into(&values, Axis(0), &mut result, &mut workspace)
    })?;
    Ok(Measurement {
        plan_seconds: Some(planning),
        error: Some(relative_error(&result, &signal(&targets))),
        ..timing
    })
}

/// The error, on 16 outputs, and the time at three tolerances.
///
/// The frequencies of type 3 span as many as there are points, in steps that the oracle has exactly.
pub(super) fn nufft(n: usize, work: Work, timer: &Timer) -> Result<Measurement> {
    const STEPS: f64 = 1024.0;
    let points = uniform_points(n, 1);
    let data = gaussian_vec::<C64>(n, 2);
    let frequency = |share: &f64| (share / TAU * n as f64 * STEPS).round() / STEPS;
    let frequencies: Vec<f64> = uniform_points(n, 3).iter().map(frequency).collect();
    let lowest = -(n as i64 / 2);
    let probes: Vec<usize> = (0..16).map(|index| index * (n - 1) / 15).collect();
    let term = |probe: usize, index: usize| {
        data[index]
            * match work {
                Work::NufftType1 => exp_i(lowest + probe as i64, points[index]),
                Work::NufftType2 => exp_i(lowest + index as i64, points[probe]),
                _ => exp_i((frequencies[probe] * STEPS) as i64, points[index] / STEPS),
            }
    };
    let truth: Vec<C64> =
        probes.iter().map(|&probe| sum((0..n).map(|index| term(probe, index)))).collect();

    let mut output = data.clone();
    let mut workspace = nufft1d::Workspace::new();
    let mut measurement = Measurement::default();
    for (setting, tolerance) in super::bounds::NUFFT_TOLERANCES.into_iter().enumerate() {
        let part = setting.to_string();
        let (planning, timing) = if work == Work::NufftType3 {
            let (plan, planning) =
                timer.plan(|| Type3::<f64>::new(&points, &frequencies, tolerance))?;
            (
                planning,
                timer.time(&part, 0.25, || {
                    plan.apply_into(Sign::Plus, &data, &mut output, &mut workspace)
                })?,
            )
        } else {
            let (plan, planning) = timer.plan(|| Nufft::<f64>::new(&points, n, tolerance))?;
            let transform =
                if work == Work::NufftType1 { Nufft::type1_into } else { Nufft::type2_into };
            (
                planning,
                timer.time(&part, 0.25, || {
                    transform(&plan, Sign::Plus, &data, &mut output, &mut workspace)
                })?,
            )
        };
        let error = relative_error(probes.iter().map(|&probe| &output[probe]), &truth);
        measurement.curve.extend(timing.seconds.map(|seconds| (error, seconds)));
        measurement = Measurement {
            plan_seconds: Some(planning),
            error: Some(error),
            curve: measurement.curve,
            ..timing
        };
    }
    Ok(measurement)
}

/// The times of types 1 and 2 for a batch, and the error of its last vector of type 2.
pub(super) fn nufft_batch<T: Real>(n: usize, timer: &Timer) -> Result<Measurement> {
    let points = uniform_points(n, 1);
    let plan = Nufft::<T>::new(&points, n, Nufft::<T>::finest_tolerance().max(1e-12))?;
    let data = gaussian_vec::<Complex<T>>(BATCH * n, 2);
    let mut output = data.clone();
    let mut workspace = nufft1d::Workspace::new();
    let type1 = timer
        .time(WHOLE, 0.5, || plan.type1_into(Sign::Plus, &data, &mut output, &mut workspace))?;
    let type2 = timer.time("type2_seconds", 0.5, || {
        plan.type2_into(Sign::Plus, &data, &mut output, &mut workspace)
    })?;
    let modes = || (-(n as i64 / 2)..).zip(&data[(BATCH - 1) * n..]);
    let truth = points.iter().map(|&x| sum(modes().map(|(k, mode)| mode.to_c64() * exp_i(k, x))));
    let error = relative_error(&output[(BATCH - 1) * n..], &Vec::from_iter(truth));
    let mut extra = yardstick(n, timer)?;
    extra.extend(type2.seconds.map(|seconds| ("type2_seconds".into(), seconds)));
    Ok(Measurement { error: Some(error), extra, ..type1 })
}

/// The time of rustfft's complex FFT of length `2n` in `f64`.
fn yardstick(n: usize, timer: &Timer) -> Result<BTreeMap<String, f64>> {
    let fft = ppft3d_fft_plans::forward(2 * n);
    let mut values = vec![C64::ZERO; 2 * n];
    let mut scratch = vec![C64::ZERO; fft.get_inplace_scratch_len()];
    let timing = timer.time("fft_seconds", 0.25, || {
        fft.process_with_scratch(&mut values, &mut scratch);
        anyhow::Ok(())
    })?;
    Ok(timing.seconds.map(|seconds| ("fft_seconds".into(), seconds)).into_iter().collect())
}

/// A general, diagonally dominant matrix, with `count` right-hand sides. The planning time is that of
/// factoring.
pub(super) fn toeplitz<S: Scalar>(n: usize, count: usize, timer: &Timer) -> Result<Measurement> {
    let [mut column, mut row] = [1, 2].map(|seed| gaussian_vec::<S>(n, seed));
    (column[0], row[0]) = (S::from_c64(1e3.into()), S::from_c64(1e3.into()));
    let factor = || Toeplitz::new(&column, &row)?.factor();
    let factoring = timer.time(PLANNING, 0.25, factor)?;
    let inverse = factor()?;
    let truth = gaussian_vec::<S>(count * n, 3);
    let b = inverse.matrix().multiply(&truth)?;
    let mut x = truth.clone();
    let mut workspace = toeplitz_gs::Workspace::new();
    let timing = timer.time(WHOLE, 0.25, || inverse.solve_into(&b, &mut x, &mut workspace))?;
    Ok(Measurement {
        plan_seconds: factoring.seconds,
        error: Some(relative_error(&x, &truth)),
        extra: yardstick(n, timer)?,
        ..timing
    })
}

/// The factoring of a covariance with a long memory. `benches/peers/lines.py` has the same.
pub(super) fn factoring(
    n: usize,
    method: toeplitz_gs::Method,
    timer: &Timer,
) -> Result<Measurement> {
    let column: Vec<f64> =
        (0..n).map(|lag| f64::from(lag == 0) + 1.0 / (1.0 + lag as f64)).collect();
    let factor = || Toeplitz::symmetric(&column)?.factor_with(method);
    let timing = timer.time(WHOLE, 0.25, factor)?;
    let inverse = factor()?;
    let truth = gaussian_vec::<f64>(n, 1);
    let x = inverse.solve(&inverse.matrix().multiply(&truth)?)?;
    Ok(Measurement { error: Some(relative_error(&x, &truth)), ..timing })
}

/// Four channels with a long memory, each of which lags behind the one before. `benches/peers/lines.py`
/// has the same.
pub(super) fn blocks(lags: usize, timer: &Timer) -> Result<Measurement> {
    let entry = |at: usize| {
        let [lag, a, b] = [at / 16, at / 4 % 4, at % 4].map(|index| index as f64);
        f64::from(lag == 0.0 && a == b) + 0.5_f64.powf((a - b).abs()) / (1.0 + (lag - a + b).abs())
    };
    let column: Vec<f64> = (0..16 * lags).map(entry).collect();
    let matrix = || BlockToeplitz::hermitian(&column, 4);
    let factoring = timer.time(PLANNING, 0.25, || matrix()?.factor_definite())?;
    let inverse = matrix()?.factor_definite()?;
    let truth = gaussian_vec::<f64>(4 * lags, 1);
    let (b, mut x) = (matrix()?.multiply(&truth)?, truth.clone());
    let mut workspace = toeplitz_gs::Workspace::new();
    let timing = timer.time(WHOLE, 0.25, || inverse.solve_into(&b, &mut x, &mut workspace))?;
    Ok(Measurement {
        plan_seconds: factoring.seconds,
        error: Some(relative_error(&x, &truth)),
        ..timing
    })
}
