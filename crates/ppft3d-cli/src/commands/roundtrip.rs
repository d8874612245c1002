//! `roundtrip`. The inverse of a volume reads its planes straight from the forward transform.

use std::time::{Duration, Instant};

use anyhow::Result;
use clap::ValueEnum;
use ndarray::{Array3, ArrayViewMut3};
use ppft3d::{Complex, Forward, Generator, Grid, Layout, Plane, PlaneSource, Real, Scalar, planar};

use super::precision_advice;
use crate::args::{MethodName, Roundtrip, layout};
use crate::console::{self, Console};
use crate::input::ObjectFile;
use crate::resources;
use crate::samples::{self, Given};
use crate::space::Space;
use crate::status::Status;

pub(crate) fn run<T: Real>(job: &Roundtrip, console: &Console) -> Result<Status> {
    let Some(path) = &job.input else {
        let n = job.phantom.expect("the parser requires one of the two");
        let space = match job.planar {
            true => Space::Images { grid: planar::Grid::new(n, job.q)?, count: None },
            false => Space::Volume(Grid::new(n, job.q)?),
        };
        return measure(job, space, &|| Ok(space.phantom::<T>()?), console);
    };
    let file = ObjectFile::open(path, &job.choice, job.planar, job.q)?;
    if file.reader.element().is_complex() {
        return measure(job, file.space, &|| file.load::<Complex<T>>(console), console);
    }
    measure(job, file.space, &|| file.load::<T>(console), console)
}

fn measure<V: Scalar>(
    job: &Roundtrip,
    space: Space,
    load: &dyn Fn() -> Result<Array3<V>>,
    console: &Console,
) -> Result<Status> {
    let (n, layout) = (space.n(), layout(!V::IS_COMPLEX));
    let iterates = job.solver.method == MethodName::LeastSquares;
    // The direct inverse reads this many planes, and touches the result only when their window is
    // gone. Two windows take about as much memory as one and a half results.
    let planes = 3 * (if V::IS_COMPLEX { n } else { n / 2 } + 2);
    let window = planes.div_ceil(if iterates { 6 } else { 2 });
    let samples = match space {
        Space::Volume(_) => window * (n + 1).pow(2) * size_of::<Complex<V::Real>>(),
        Space::Images { .. } => {
            space.sample_bytes::<Complex<V::Real>>(layout) + space.forward_bytes::<V::Real>()
        }
    };
    let objects = space.object_bytes::<V>() * if iterates || job.planar { 2 } else { 1 };
    let needed = objects + samples + job.solver.memory::<V>(space, false);
    resources::require_memory(needed, precision_advice::<V::Real>())?;
    let truth = load()?;

    console.busy("planning");
    let start = Instant::now();
    let mut workspace = console.workspace();
    let plan = job.solver.plan::<V>(space, None, &mut workspace)?;
    let mut invert = |mut given: Given<'_, _>| plan.run(space, &mut given, &mut workspace, console);
    let ((result, status), planning, forward) = match space {
        Space::Volume(grid) => {
            let transform = Forward::new(grid)?;
            let planning = start.elapsed();
            let generator = transform.generator(&truth, layout)?.with_window(window);
            let mut source = Timed { generator, spent: Duration::ZERO };
            (invert(Given::Planes(&mut source))?, planning, source.spent)
        }
        Space::Images { grid, .. } => {
            let transform = planar::Forward::new(grid)?;
            let planning = start.elapsed();
            let mut array = ppft3d::zeros(space.sample_shape(layout))?;
            transform.forward_into(&truth, &mut array, layout, &mut console.workspace())?;
            let forward = start.elapsed() - planning;
            (samples::with_array(space, array.view(), layout, Box::new(invert))?, planning, forward)
        }
    };
    let seconds =
        [planning, forward, start.elapsed() - planning - forward].map(|time| time.as_secs_f64());
    print(job, [n, space.q()], [&result, &truth], seconds, console)?;
    Ok(status)
}

/// Prints the error of a result against the truth, and the seconds of the three steps.
fn print<V: Scalar>(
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
