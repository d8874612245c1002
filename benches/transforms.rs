//! The 3D transforms on two threads, with plans, outputs and workspaces already warm.
//!
//! The inverse's throughput counts 13 n⁴ flops, to be read against that of `limit/product`.

mod reference;

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};
use ndarray::Array2;
use ppft3d::{
    Complex, Forward, Grid, Inverse, Layout, LeastSquares, Method, Options, Samples, Scalar,
    Weights, Workspace,
};
use testkit::{C64, gaussian};

const THREADS: usize = 2;

fn limit(criterion: &mut Criterion) {
    let a = gaussian((2048, 2048), 1);
    let mut c = Array2::zeros((2048, 2048));
    let mut group = criterion.benchmark_group("limit");
    group.sampling_mode(SamplingMode::Flat).throughput(Throughput::Elements(2 << 33));
    group.bench_function("product", |bencher| {
        bencher.iter(|| reference::product(&mut c, &a, &a, THREADS))
    });
}

fn transforms<V: Scalar>(criterion: &mut Criterion, kind: &str, n: usize) -> ppft3d::Result<()> {
    let grid = Grid::new(n, 3)?;
    let layout = if V::IS_COMPLEX { Layout::Full } else { Layout::Half };
    let volume = ppft3d::pad_to_cube(&gaussian::<V, _>([n; 3], 1))?;
    let mut result = ppft3d::zeros::<V, _>([n; 3])?;
    let forward = Forward::new(grid)?;
    let mut samples = Samples::new(ppft3d::zeros(grid.shape(layout))?, layout)?;
    let mut workspace = Workspace::new();
    forward.forward_into(&volume, &mut samples, &mut workspace)?;

    let mut group = criterion.benchmark_group(format!("{kind}/{n}"));
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function("forward", |b| {
        b.iter(|| forward.forward_into(&volume, &mut samples, &mut workspace).unwrap())
    });
    group.bench_function("adjoint", |b| {
        b.iter(|| forward.adjoint_into(&mut samples, &mut result, &mut workspace).unwrap())
    });
    group.bench_function("misfit", |b| b.iter(|| forward.misfit(&volume, &mut samples).unwrap()));
    group.bench_function("plan inverse", |b| b.iter(|| Inverse::<V::Real>::new(grid).unwrap()));
    if n <= 64 {
        let mut solve = || {
            LeastSquares::<V>::new(grid, Weights::Density)?.solve(&mut samples, &Options::default())
        };
        group.bench_function("least squares", |b| b.iter(|| solve().unwrap()));
    }
    group.throughput(Throughput::Elements(
        13 * (n as u64).pow(4) / if V::IS_COMPLEX { 1 } else { 2 },
    ));
    for (name, method) in [("inverse", Method::Direct), ("toeplitz-nufft", Method::ToeplitzNufft)] {
        let inverse = Inverse::with_method(grid, method)?;
        let mut workspace = Workspace::new();
        group.bench_function(name, |b| {
            b.iter(|| inverse.inverse_into(&mut samples, &mut result, &mut workspace).unwrap())
        });
        if workspace.bytes() > 0 {
            let cubes = workspace.bytes() as f64 / ((n + 1).pow(3) * size_of::<V>()) as f64;
            println!(
                "workspace {cubes:.3} × (n + 1)³ values, error {:.2e}\n",
                ppft3d::relative_error(&result, &volume)?
            );
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(THREADS).build_global()?;
    let mut criterion = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_secs(1))
        .configure_from_args();
    for n in [64, 128, 256] {
        if n == 256 {
            limit(&mut criterion);
        }
        transforms::<C64>(&mut criterion, "complex-f64", n)?;
        transforms::<f64>(&mut criterion, "real-f64", n)?;
        transforms::<Complex<f32>>(&mut criterion, "complex-f32", n)?;
    }
    criterion.final_summary();
    Ok(())
}
