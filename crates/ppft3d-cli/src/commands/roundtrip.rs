//! `roundtrip`: the inverse reads its planes straight from the forward transform.

use std::time::{Duration, Instant};

use anyhow::Result;
use clap::ValueEnum;
use ndarray::{Array3, ArrayViewMut3};
use ppft3d::{Complex, Forward, Generator, Grid, Layout, Plane, PlaneSource, Real, Scalar};

use super::precision_advice;
use crate::args::{MethodName, Roundtrip, layout};
use crate::console::{self, Console};
use crate::input::{VolumeFile, volume_bytes};
use crate::resources;
use crate::status::Status;

pub(crate) fn run<T: Real>(job: &Roundtrip, console: &Console) -> Result<Status> {
    let Some(path) = &job.input else {
        let grid = Grid::new(job.phantom.expect("the parser requires one of the two"), job.q)?;
        return measure(job, grid, || Ok(ppft3d::shepp_logan::<T>(grid.n())?), console);
    };
    let file = VolumeFile::open(path, &job.choice, job.q)?;
    if file.reader.element().is_complex() {
        return measure(job, file.grid, || file.load::<Complex<T>>(console), console);
    }
    measure(job, file.grid, || file.load::<T>(console), console)
}

fn measure<V: Scalar>(
    job: &Roundtrip,
    grid: Grid,
    load: impl FnOnce() -> Result<Array3<V>>,
    console: &Console,
) -> Result<Status> {
    let plane_bytes = (grid.n() + 1).pow(2) * size_of::<Complex<V::Real>>();
    // The direct inverse reads this many planes, and touches the result only when their window is
    // gone. Two windows take about as much memory as one and a half results.
    let planes = 3 * (if V::IS_COMPLEX { grid.n() } else { grid.n() / 2 } + 2);
    let window = planes.div_ceil(if job.solver.method == MethodName::LeastSquares { 6 } else { 2 });
    let needed = volume_bytes::<V>(grid)
        + job.solver.memory::<V>(grid, false)
        + window * plane_bytes
        + if job.solver.method == MethodName::LeastSquares { volume_bytes::<V>(grid) } else { 0 };
    resources::require_memory(needed, precision_advice::<V::Real>())?;
    let volume = load()?;

    console.busy("planning");
    let start = Instant::now();
    let mut workspace = console.workspace();
    let forward = Forward::new(grid)?;
    let inverse = job.solver.plan::<V>(grid, None, &mut workspace)?;
    let planning = start.elapsed();
    let mut source = Timed {
        generator: forward.generator(&volume, layout(!V::IS_COMPLEX))?.with_window(window),
        spent: Duration::ZERO,
    };
    let (result, status) = inverse.run(&mut source, &mut workspace, console)?;
    let [plan, forward, inverse] =
        [planning, source.spent, start.elapsed() - planning - source.spent]
            .map(|time| time.as_secs_f64());
    print(job, [grid.n(), grid.q()], [&result, &volume], [plan, forward, inverse], console)?;
    Ok(status)
}

/// Prints the error of a result against the truth, and the seconds of the three steps.
pub(super) fn print<V: Scalar>(
    job: &Roundtrip,
    [n, q]: [usize; 2],
    [result, truth]: [&Array3<V>; 2],
    [plan, forward, inverse]: [f64; 3],
    console: &Console,
) -> Result<()> {
    let error = ppft3d::relative_error(result, truth)?;
    anyhow::ensure!(error.is_finite(), "the values are too large: the transform overflowed");
    console.clear();

    let precision = format!("f{}", 8 * size_of::<V::Real>());
    let threads = rayon::current_num_threads();
    let method = job.solver.method.to_possible_value().expect("no method is hidden");
    if job.json {
        console::print(serde_json::json!({
            "n": n, "q": q, "complex": V::IS_COMPLEX, "precision": precision,
            "method": method.get_name(), "threads": threads, "relative_error": error,
            "plan_seconds": plan, "forward_seconds": forward, "inverse_seconds": inverse,
        }))?;
    } else {
        let remark = if job.planar { "" } else { "  (the planes that the inverse reads)" };
        let kind = if V::IS_COMPLEX { "complex" } else { "real" };
        console::print(format_args!(
            "n = {n}, q = {q}, {kind}, {precision}, {} method, {threads} thread{}\n\
             relative error  {error:.2e}\n\
             planning        {plan:.3} s\n\
             forward         {forward:.3} s{remark}\n\
             inverse         {inverse:.3} s",
            method.get_name(),
            if threads == 1 { "" } else { "s" },
        ))?;
    }
    Ok(())
}

/// A generator that adds up the time that it takes.
struct Timed<'a, V: Scalar> {
    generator: Generator<'a, V>,
    spent: Duration,
}

impl<V: Scalar> PlaneSource<V::Real> for Timed<'_, V> {
    fn grid(&self) -> Grid {
        self.generator.grid()
    }

    fn layout(&self) -> Layout {
        self.generator.layout()
    }

    fn announce(&mut self, planes: &[Plane]) {
        self.generator.announce(planes);
    }

    fn read(
        &mut self,
        planes: &[Plane],
        values: ArrayViewMut3<'_, Complex<V::Real>>,
    ) -> ppft3d::Result<()> {
        let start = Instant::now();
        let outcome = self.generator.read(planes, values);
        self.spent += start.elapsed();
        outcome
    }
}
