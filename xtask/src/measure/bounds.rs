//! The errors that our own cases may have. A sweep stops at a case that exceeds its bound.

use anyhow::{Result, ensure};

use crate::record::{Case, Measurement, Precision, Work};

/// The tolerances at which the NUFFT is measured, in the order of its curve.
pub(super) const NUFFT_TOLERANCES: [f64; 3] = [1e-6, 1e-9, 1e-12];

/// The same for a case.
pub(super) fn tolerances(case: &Case) -> &'static [f64] {
    match (case.work, case.precision) {
        (Work::CloudType1 | Work::CloudType2, Precision::F64) => &[1e-6, 1e-11],
        (Work::CloudType1 | Work::CloudType2, Precision::F32) => &[1e-4],
        (Work::CloudOnce, _) => &[1e-6],
        _ => &NUFFT_TOLERANCES,
    }
}

/// Each is about twice the largest error measured up to n = 512, so a lost digit fails.
fn bound(case: &Case) -> f64 {
    match (case.work, case.precision) {
        (Work::LeastSquares | Work::NufftInverse, Precision::F64) => 3e-12,
        // These are errors against a phantom, of which noise is the cause.
        (Work::TomoTv, _) => 0.1,
        (Work::TomoFbp, _) => 0.25,
        // The chirp is not a trigonometric polynomial, so this is the error of the model.
        (Work::ChirpDense | Work::ChirpFast, _) => 400.0 / (case.n as f64).powi(2),
        (Work::LeastSquares | Work::NufftInverse, Precision::F32) => 3e-5,
        (Work::ToeplitzNufft, Precision::F32) => 4e-6,
        (_, Precision::F32) => 1.2e-6,
        (Work::Forward | Work::PlanarForward, _) => 2e-15,
        (Work::ToeplitzNufft, _) => 6e-15,
        (Work::Toeplitz | Work::Levinson | Work::Superfast | Work::Pivoted, _) => 1e-14,
        (Work::BlockToeplitz, _) => 1e-14,
        (Work::NufftType1 | Work::NufftType2 | Work::NufftType3 | Work::NufftBatch, _) => 1e-12,
        // The noise is a hundredth of the samples.
        (Work::NoisyLeastSquares, _) => 0.01,
        _ => 4e-15,
    }
}

pub(super) fn check(case: &Case, measurement: &Measurement) -> Result<()> {
    let curve =
        measurement.curve.iter().map(|&(error, _)| error).zip(tolerances(case).iter().copied());
    for (error, bound) in
        measurement.error.map(|error| (error, bound(case))).into_iter().chain(curve)
    {
        ensure!(error <= bound, "the error is {error:.1e}, above its bound of {bound:.1e}");
    }
    Ok(())
}

#[test]
fn a_lost_digit_or_a_nan_fails() {
    let passes = |error| {
        let measurement = Measurement { error: Some(error), ..Measurement::default() };
        check(&Case::new(Work::Direct, 256, 2), &measurement).is_ok()
    };
    assert_eq!([1.6e-15, 1.6e-14, f64::NAN].map(passes), [true, false, false]);
}
