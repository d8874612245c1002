//! Whether the views turn about one upright axis, and about the one that was taken.

use ndarray::s;
use ppft3d_primitives::Real;
use rayon::prelude::*;

use super::{Evidence, coarse};
use crate::center::{Estimate, Sinogram, Swing, locate};
use crate::geometry::Setup;
use crate::{Center, Finding, Result};

/// A shift of the axis or of a view by fewer columns than this does no harm worth a warning.
const HARMLESS: f64 = 0.5;
/// The same as a share of the columns. Stripes and an uneven beam move an estimate by so much.
const OF_COLUMNS: f64 = 1.0 / 1500.0;
/// A shift must also be so many standard deviations of its estimate.
const DEVIATIONS: f64 = 4.0;
/// If the centre of mass keeps to its circle within this share of the columns, the views agree.
const STRAY: f64 = 0.005;

impl<T: Real> Evidence<'_, T> {
    /// `is_negative` is whether the values call for an object that is.
    pub(super) fn axis_findings(&self, is_negative: bool) -> Result<Vec<Finding>> {
        let setup = self.job.binned_geometry(self.survey)?.setup()?;
        let swing = Swing::about(&self.sinogram, &setup.angles, &setup.centers).ok();
        let estimate =
            self.survey.center.and_then(|_| locate(&self.sinogram, &setup.angles, None).ok());
        let keeps_to_circle =
            |swing: &Swing| swing.stray <= (STRAY * setup.columns as f64).max(2.0 * swing.noise);
        let agree = swing.as_ref().is_some_and(keeps_to_circle)
            || estimate.is_some_and(|found| found.is_confirmed);

        if !agree && self.glance.is_some_and(|glance| glance.turns_across) {
            return Ok(vec![Finding::AxisAcross]);
        }
        if let Some(swing) = swing.filter(|swing| self.is_harmful(swing.jitter, swing.noise)) {
            return Ok(vec![Finding::NotAligned { columns: swing.jitter * self.bin() }]);
        }
        if !agree && let Some(misfit) = self.disagreement(&setup, estimate, is_negative)? {
            return Ok(vec![Finding::ViewsDisagree { misfit }]);
        }
        match estimate {
            Some(estimate) => self.compare(estimate, &setup),
            None => Ok(Vec::new()),
        }
    }

    /// The misfit about the axis that was taken, unless the one that was found explains the views.
    fn disagreement(
        &self,
        setup: &Setup,
        estimate: Option<Estimate>,
        is_negative: bool,
    ) -> Result<Option<f64>> {
        let about = |setup: &Setup| {
            coarse::disagreement::<T>(&self.sinogram, setup, self.survey.mirrored, is_negative)
        };
        let misfit = about(setup)?;
        let Some(found) = estimate.filter(|_| misfit.is_some()) else { return Ok(misfit) };
        Ok(about(&Setup { centers: vec![found.center; setup.views()], ..setup.clone() })?
            .and(misfit))
    }

    /// Sets the axis that the sample shows, as a whole and row by row, against the one of `setup`.
    fn compare(&self, estimate: Estimate, setup: &Setup) -> Result<Vec<Finding>> {
        let lean = self.lean(setup, estimate.center)?;
        let mut findings = Vec::from_iter(lean.as_ref().map(|line| Finding::AxisLeans {
            columns_per_row: self.survey.lean + line.slope * self.bin(),
        }));
        let found = lean.map_or(estimate.center, |line| line.in_the_middle);
        let was_found = self.job.geometry.center == Center::Auto;
        if !was_found && self.is_harmful(found - setup.center(), estimate.deviation) {
            let [taken, found] = [setup.center(), found].map(|at| self.job.binning.to_unbinned(at));
            findings.push(Finding::AxisElsewhere { taken, found });
        }
        Ok(findings)
    }

    /// The line through the axes of the single rows, if it leans enough to do harm among them.
    fn lean(&self, setup: &Setup, near: f64) -> Result<Option<Line>> {
        let rows = &self.survey.rows;
        if rows.len() < 3 {
            return Ok(None);
        }
        let (sample, middle) = (self.sample, (self.job.scan.shape()[1] - 1) as f64 / 2.0);
        let of_row = |(index, &row): (usize, &usize)| {
            let sinogram = Sinogram::sum_of(sample.slice(s![.., index..=index, ..]))?;
            let estimate = locate(&sinogram, &setup.angles, Some(near)).ok();
            Ok(estimate.map(|estimate| (row as f64 - middle, estimate)))
        };
        let points: Vec<_> = rows.par_iter().enumerate().map(of_row).collect::<Result<_>>()?;
        let points: Vec<_> = points.into_iter().flatten().collect();
        // The sample stops half a step short of the ends of the object.
        let height =
            (rows[rows.len() - 1] - rows[0]) as f64 * rows.len() as f64 / (rows.len() - 1) as f64;
        Ok(Line::through(&points).filter(|line| {
            self.is_harmful(line.slope * height / 2.0, line.deviation * height / 2.0)
        }))
    }

    fn is_harmful(&self, shift: f64, deviation: f64) -> bool {
        let least = HARMLESS + OF_COLUMNS * self.sinogram.columns() as f64;
        shift.abs() > least.hypot(DEVIATIONS * deviation)
    }

    fn bin(&self) -> f64 {
        self.job.binning.pixel()[1] as f64
    }
}

/// The axis as a function of the row, in binned columns.
struct Line {
    in_the_middle: f64,
    slope: f64,
    /// That of the slope.
    deviation: f64,
}

impl Line {
    /// By weighted least squares. Each point has its row, counted from the middle one.
    fn through(points: &[(f64, Estimate)]) -> Option<Self> {
        if points.len() < 3 {
            return None;
        }
        // However little the noise, the pixels leave an estimate this uncertain.
        let weight = |estimate: &Estimate| estimate.deviation.hypot(0.03).powi(-2);
        let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
            points
                .iter()
                .map(|(row, estimate)| weight(estimate) * term(*row, estimate.center))
                .sum()
        };
        let total = sum(&|_, _| 1.0);
        let (mean_row, mean_center) =
            (sum(&|row, _| row) / total, sum(&|_, center| center) / total);
        let spread = sum(&|row, _| (row - mean_row).powi(2));
        let slope = sum(&|row, center| (row - mean_row) * (center - mean_center)) / spread;
        let in_the_middle = mean_center - slope * mean_row;
        let scatter = sum(&|row, center| (center - in_the_middle - slope * row).powi(2))
            / (points.len() - 2) as f64;
        Some(Self { in_the_middle, slope, deviation: (scatter.max(1.0) / spread).sqrt() })
    }
}
