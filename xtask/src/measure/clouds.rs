//! NUFFTs of many points, half of which crowd towards the origin.

use std::f64::consts::PI;

use anyhow::Result;
use nufftnd::{Complex, Nufft, Real, Sign, Workspace};
use ppft3d::Scalar;
use testkit::{C64, gaussian_vec, relative_error, sum, uniform_points};

use super::bounds::tolerances;
use super::timer::Timer;
use crate::catalog::cloud_of;
use crate::record::{Case, Measurement, Work};

/// The outputs on which the error is taken. `benches/peers/clouds.py` has the same.
const PROBES: usize = 24;

/// The error and the time at each tolerance.
pub(super) fn measure<T: Real>(case: &Case, timer: &Timer) -> Result<Measurement> {
    let (n, (dimensions, count)) = (case.n, cloud_of(case.n));
    let mut points = uniform_points(dimensions * count, 1);
    for (point, radius) in points.chunks_mut(dimensions).step_by(2).zip(uniform_points(count, 2)) {
        point.iter_mut().for_each(|x| *x *= radius / PI);
    }
    let (modes, is_type2) = (n.pow(dimensions as u32), case.work == Work::CloudType2);
    let data = gaussian_vec::<Complex<T>>(if is_type2 { modes } else { count }, 3);
    let mut output = vec![Complex::default(); if is_type2 { count } else { modes }];
    let probes = Vec::from_iter(
        (1..=PROBES as u64).map(|at| (at * 2_654_435_761 % output.len() as u64) as usize),
    );

    let mut runs = Vec::new();
    for (setting, &tolerance) in tolerances(case).iter().enumerate() {
        let mut job = Job {
            case,
            tolerance,
            data: &data,
            output: &mut output,
            timer,
            part: setting.to_string(),
        };
        let timing = match dimensions {
            1 => job.on_a_line(&points),
            2 => job.in_dimensions::<2>(points.as_chunks().0),
            _ => job.in_dimensions::<3>(points.as_chunks().0),
        }?;
        runs.push((Vec::from_iter(probes.iter().map(|&probe| output[probe])), timing));
    }

    let wave = |mode: usize, point: usize| {
        let along = points[point * dimensions..][..dimensions].iter().rev().zip(0..);
        C64::cis(
            along.map(|(x, axis)| x * ((mode / n.pow(axis) % n) as f64 - (n / 2) as f64)).sum(),
        )
    };
    let term = |probe, index| if is_type2 { wave(index, probe) } else { wave(probe, index) };
    let exact = |&probe: &usize| {
        sum(data.iter().enumerate().map(|(index, value)| value.to_c64() * term(probe, index)))
    };
    let truth = Vec::from_iter(probes.iter().map(exact));
    let curve = runs
        .iter()
        .filter_map(|(found, timing)| Some((relative_error(found, &truth), timing.seconds?)));
    Ok(Measurement { curve: curve.collect(), ..Measurement::default() })
}

struct Job<'a, T> {
    case: &'a Case,
    tolerance: f64,
    data: &'a [Complex<T>],
    output: &'a mut [Complex<T>],
    timer: &'a Timer,
    part: String,
}

impl<T: Real> Job<'_, T> {
    fn on_a_line(&mut self, points: &[f64]) -> Result<Measurement> {
        self.timer.time(&self.part, 0.5, || {
            let plan = nufft1d::Nufft::new(points, self.case.n, self.tolerance)?;
            plan.type1_into(Sign::Plus, self.data, self.output, &mut nufft1d::Workspace::new())
        })
    }

    fn in_dimensions<const D: usize>(&mut self, points: &[[f64; D]]) -> Result<Measurement> {
        let make = || Nufft::<T, D>::new(points, [self.case.n; D], self.tolerance);
        let (plan, mut workspace) = (make()?, Workspace::new());
        self.timer.time(&self.part, 0.5, || match self.case.work {
            Work::CloudType1 => plan.type1_into(Sign::Plus, self.data, self.output, &mut workspace),
            Work::CloudType2 => plan.type2_into(Sign::Plus, self.data, self.output, &mut workspace),
            _ => make()?.type1_into(Sign::Plus, self.data, self.output, &mut Workspace::new()),
        })
    }
}
