//! The two-dimensional cases: complex images with `q = 2`.

use anyhow::Result;
use ndarray::{Axis, s};
use ppft3d::planar::{Forward, Grid, Inverse, Method, Samples};
use ppft3d::{Layout, Workspace};
use testkit::{C64, gaussian, line_by_definition, relative_error};

use super::timer::Timer;
use crate::record::{Case, Measurement, WHOLE, Work};
use crate::tools::clock;

/// The images in the stack. `benches/peers/measure.py` has the same.
const STACK: usize = 64;

pub(super) fn measure(case: &Case, timer: &Timer) -> Result<Measurement> {
    let n = case.n;
    let grid = Grid::new(n, 2)?;
    let count = if case.work == Work::PlanarStack { STACK } else { 1 };
    let images = gaussian::<C64, _>([count, n, n], 1);
    let (forward, planning) = clock(|| Forward::new(grid))?;
    let mut samples = forward.forward(&images)?;
    let mut workspace = Workspace::new();
    if case.work == Work::PlanarForward {
        let timing = timer.time(WHOLE, 1.0, || {
            forward.forward_into(&images, &mut samples, Layout::Full, &mut workspace)
        })?;
        let truth = line_by_definition(images.index_axis(Axis(0), 0), 2, 1, 3 - n as i64);
        let error = relative_error(samples.slice(s![0, 1, 3, ..]), &truth);
        return Ok(Measurement { plan_seconds: Some(planning), error: Some(error), ..timing });
    }

    let (inverse, planning) =
        timer.plan(|| Inverse::with_method(grid, Method::for_stack(grid, count)))?;
    let samples = Samples::new(&samples, Layout::Full)?;
    let mut result = ppft3d::zeros::<C64, _>([count, n, n])?;
    let timing =
        timer.time(WHOLE, 1.0, || inverse.inverse_into(&samples, &mut result, &mut workspace))?;
    Ok(Measurement {
        plan_seconds: Some(planning),
        error: Some(relative_error(&result, &images)),
        ..timing
    })
}
