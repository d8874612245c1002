//! The one-dimensional crates and the kernels on one thread, each beside its yardstick.

mod reference;

use std::time::Duration;

use criterion::{Criterion, Throughput};
use ndarray::Array2;
use nufft1d::{Nufft, Sign};
use ppft3d::Scalar;
use ppft3d_chirp::{ChirpZ, Progression};
use ppft3d_dense::{Update, multiply};
use ppft3d_primitives::memory::Aligned;
use rustfft::FftPlanner;
use testkit::{C64, gaussian, gaussian_vec, uniform_points};
use toeplitz_gs::Toeplitz;

/// The time of `count` FFTs of length `len`.
fn ffts(criterion: &mut Criterion, name: &str, len: usize, count: usize) {
    let fft = FftPlanner::new().plan_fft_forward(len);
    let mut values = vec![C64::ZERO; len];
    let mut scratch = vec![C64::ZERO; fft.get_inplace_scratch_len()];
    criterion.bench_function(name, |b| {
        b.iter(|| (0..count).for_each(|_| fft.process_with_scratch(&mut values, &mut scratch)))
    });
}

fn toeplitz<S: Scalar>(criterion: &mut Criterion, kind: &str, n: usize) {
    let (mut column, mut row) = (gaussian_vec::<S>(n, 1), gaussian_vec::<S>(n, 2));
    (column[0], row[0]) = (S::from_c64(1e3.into()), S::from_c64(1e3.into()));
    let matrix = Toeplitz::new(&column, &row).unwrap();
    criterion.bench_function(&format!("toeplitz/factor {kind}"), |b| {
        b.iter(|| matrix.factor().unwrap())
    });
    let inverse = matrix.factor().unwrap();
    let mut workspace = toeplitz_gs::Workspace::new();
    criterion.bench_function(&format!("toeplitz/apply {kind}"), |b| {
        b.iter(|| inverse.solve_into(&row, &mut column, &mut workspace).unwrap())
    });
}

fn nufft(criterion: &mut Criterion, n: usize) {
    let plan = Nufft::<f64>::new(&uniform_points(n, 1), n, 1e-12).unwrap();
    let input = gaussian_vec(n, 2);
    let mut output = input.clone();
    let mut workspace = nufft1d::Workspace::new();
    let mut group = criterion.benchmark_group(format!("nufft/{n}"));
    group.bench_function("type 1", |b| {
        b.iter(|| plan.type1_into(Sign::Plus, &input, &mut output, &mut workspace).unwrap())
    });
    group.bench_function("type 2", |b| {
        b.iter(|| plan.type2_into(Sign::Plus, &input, &mut output, &mut workspace).unwrap())
    });
}

fn products(criterion: &mut Criterion, n: usize) {
    let a = gaussian::<f64, _>((n, n), 1);
    let mut c = Array2::zeros((n, n));
    let mut group = criterion.benchmark_group(format!("kernels/product/{n}"));
    group.throughput(Throughput::Elements(2 * (n as u64).pow(3)));
    group.bench_function("ours", |b| {
        b.iter(|| multiply(c.view_mut(), Update::Replace, a.view(), a.view()))
    });
    group.bench_function("gemm", |b| b.iter(|| reference::product(&mut c, &a, &a, 1)));
}

/// A whole chirp-z transform along columns, against only the two FFTs that rustfft would need.
fn chirps(criterion: &mut Criterion, n: usize) {
    let range = |count| Progression { first: 0, step: 1, count };
    let plan = ChirpZ::new(range(n), range(n + 1), 1001);
    let input = gaussian::<C64, _>((n, 68), 1);
    let mut output = Array2::zeros((n + 1, 68));
    let mut scratch = Aligned::zeros(ChirpZ::<f64>::scratch_len(n, n + 1)).unwrap();
    criterion.bench_function(&format!("kernels/chirp-z/{n}/ours"), |b| {
        b.iter(|| plan.apply(input.t(), output.view_mut().reversed_axes(), &mut scratch))
    });
    ffts(criterion, &format!("kernels/chirp-z/{n}/rustfft"), 2 * n, 2 * 68);
}

fn main() {
    let quick = Criterion::default().sample_size(20).warm_up_time(Duration::from_millis(300));
    let criterion = &mut quick.measurement_time(Duration::from_secs(2)).configure_from_args();
    toeplitz::<f64>(criterion, "real", 4096);
    toeplitz::<C64>(criterion, "complex", 4096);
    ffts(criterion, "toeplitz/8 FFTs", 8192, 8);
    [4096, 1_000_000].into_iter().for_each(|n| nufft(criterion, n));
    [33, 65, 129, 257].into_iter().for_each(|n| products(criterion, n));
    [128, 256, 512].into_iter().for_each(|n| chirps(criterion, n));
    criterion.final_summary();
}
