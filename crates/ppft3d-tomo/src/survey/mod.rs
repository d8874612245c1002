//! Settles what depends on the data, and looks for flaws, from a sample of the rows.
//!
//! Each flaw has a statistic of its own. The misfit of a reconstruction would be dear, and it hardly
//! moves for an axis that is a few columns off.

mod axis;
mod blank;
mod blemishes;
mod coarse;
mod levels;
mod rows;

use ndarray::{Array3, ArrayView3};
use ppft3d_primitives::Real;
use ppft3d_primitives::error::invalid;

use crate::angles::{look_like_degrees, span};
use crate::center::{Sinogram, locate};
use crate::field::Widening;
use crate::prior::{self, CURVATURES, Prior};
use crate::scan::Levels;
use crate::statistics::noise;
use crate::{Background, Center, Error, Finding, Job, Lean, Method, Result};
use levels::Brightness;
use rows::Glance;
pub use rows::sample_rows;

/// All that a reconstruction takes from the data as a whole, so that its slices agree.
///
/// It is plain data. A caller may change it, keep it, or send it to a worker that has only some
/// rows. Positions count the pixels of the detector, before binning.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Survey {
    /// The rows that were sampled; with binning, the first of each group.
    pub rows: Vec<usize>,
    /// The level that is subtracted first, unless there are dark fields.
    pub background: f64,
    /// The level of the open beam, for counts without flat fields.
    pub open_beam: Option<f64>,
    /// The views that are left out, rising.
    pub blank_views: Vec<usize>,
    /// The columns by which the axis moves from row to row, before the views are straightened.
    pub lean: f64,
    /// The column of the axis, unless each view has its own.
    pub center: Option<f64>,
    /// Whether each view is completed by the one 180° from it.
    #[doc(hidden)]
    pub mirrored: bool,
    /// The binned columns by which the projections are continued on each side.
    #[doc(hidden)]
    pub margin: usize,
    /// The weight of the total variation, and 0 for a method without it.
    pub weight: f64,
    /// The weight of the penalty on curvature, likewise.
    pub curvature: f64,
    /// If stripes are taken out, the default weight of the scan that still has them.
    #[doc(hidden)]
    pub ring_weight: Option<f64>,
    /// What was noticed. The reconstruction does not look at these.
    pub findings: Vec<Finding>,
}

impl Survey {
    pub(crate) fn levels(&self) -> Levels {
        Levels { background: self.background, open_beam: self.open_beam.unwrap_or(1.0) }
    }

    pub(crate) fn prior(&self) -> Prior {
        Prior { weight: self.weight, curvature: self.curvature }
    }

    pub(crate) fn widening(&self) -> Widening {
        Widening { mirrored: self.mirrored, margin: self.margin }
    }

    /// Refuses what a caller has changed beyond its range, or a survey of another scan.
    pub(crate) fn check<T: Real>(&self, job: &Job<'_, T>) -> Result<()> {
        let [_, rows, columns] = job.scan.shape();
        let down = job.binning.pixel()[0];
        let checks = [
            (
                "rows",
                self.rows.iter().all(|&row| row <= rows - down)
                    && self.rows.is_sorted_by(|a, b| a + down <= *b),
            ),
            ("background", self.background.is_finite()),
            ("open beam", self.open_beam.is_none_or(f64::is_finite)),
            ("margin", self.margin <= 2 * columns),
            ("curvature", CURVATURES.contains(&self.curvature)),
            ("lean", self.lean.abs() <= 1.0),
            (
                "weight",
                self.ring_weight
                    .iter()
                    .chain([&self.weight])
                    .all(|weight| (0.0..f64::INFINITY).contains(weight)),
            ),
        ];
        match checks.iter().find(|(_, fits)| !fits) {
            Some((what, _)) => {
                Err(Error::Invalid(format!("the survey's {what} cannot be that of this scan")))
            }
            None => Ok(()),
        }
    }
}

/// The views that are not among `left_out`.
pub(crate) fn views_but(left_out: &[usize], views: usize) -> Result<Vec<usize>> {
    let fits =
        left_out.is_sorted_by(|a, b| a < b) && left_out.last().is_none_or(|&last| last < views);
    if !fits || left_out.len() == views {
        let expected = format!("rising, and only some of the {views}");
        return Err(invalid("the blank views", expected, format!("{left_out:?}")).into());
    }
    Ok((0..views).filter(|view| left_out.binary_search(view).is_err()).collect())
}

/// See [`Job::survey`].
pub(crate) fn of<T: Real>(job: &Job<'_, T>) -> Result<Survey> {
    let mut survey = Survey::default();
    if let Some(Background::Level(level)) = job.scan.background {
        survey.background = level;
    }
    let glance = Glance::at(job, survey.background)?;
    let raw = read_sample(job, glance.as_ref(), &mut survey)?;
    let brightness = Brightness::of(raw.view());
    choose_levels(job, &brightness, &mut survey)?;
    job.scan.check_counts(raw.view(), &job.binning.rows_of(&survey.rows), survey.levels())?;
    if let Some(Lean::By(lean)) = job.scan.lean {
        survey.lean = lean;
    }
    let mut sample = prepare_sample(job, raw, &mut survey)?;
    let sights = Sights { glance: glance.as_ref(), brightness: &brightness };
    examine(job, sample.view(), sights, &mut survey)?;
    // The rows of a leaning scan are not quite sinograms, so the lean is measured again once it is undone.
    let corrections = if job.scan.lean == Some(Lean::Auto) { 2 } else { 0 };
    for _ in 0..corrections {
        let Some(&Finding::AxisLeans { columns_per_row }) = survey.findings.first() else { break };
        survey.lean = columns_per_row.clamp(-1.0, 1.0);
        sample = job.sample(&survey.rows, &survey)?;
        examine(job, sample.view(), sights, &mut survey)?;
    }
    choose_weights(job, sample, &mut survey)?;
    Ok(survey)
}

/// What was seen of the scan before it was prepared.
#[derive(Clone, Copy)]
struct Sights<'a> {
    glance: Option<&'a Glance>,
    brightness: &'a Brightness,
}

/// Settles the axis and the field, and what there is to say.
fn examine<T: Real>(
    job: &Job<'_, T>,
    sample: ArrayView3<'_, T>,
    sights: Sights<'_>,
    survey: &mut Survey,
) -> Result<()> {
    let sinogram = Sinogram::sum_of(sample)?;
    survey.center = match job.geometry.center {
        Center::PerView(_) => None,
        Center::Auto => {
            let angles = job.binned_geometry(survey)?.angles;
            Some(job.binning.to_unbinned(locate(&sinogram, &angles, None)?.center))
        }
        _ => Some(job.geometry.stated_center()),
    };
    let noise = noise(sample);
    let setup = job.binned_geometry(survey)?.setup()?;
    Widening { mirrored: survey.mirrored, margin: survey.margin } =
        Widening::of(sample, &setup, noise)?;
    let evidence =
        Evidence { job, survey, sample: sample.view(), sinogram, noise, glance: sights.glance };
    survey.findings = evidence.findings(sights.brightness)?;
    Ok(())
}

fn choose_weights<T: Real>(
    job: &Job<'_, T>,
    mut sample: Array3<T>,
    survey: &mut Survey,
) -> Result<()> {
    let default = |sample: ArrayView3<'_, T>, survey: &Survey| {
        job.outline(survey, Method::Tv)?.default_weight(sample, noise(sample))
    };
    if job.scan.rings == Some(true) {
        survey.ring_weight = Some(default(sample.view(), survey)?);
    }
    let mut prior = Prior::given(&job.options);
    if Prior::is_open(&job.options) {
        // Stripes would pass for noise.
        job.remove_rings(&mut sample, survey)?;
        let usual = default(sample.view(), survey)?;
        prior = match job.options.method {
            Method::Mbir => prior::for_mbir(job, survey, usual)?,
            _ => Prior::of_weight(usual),
        };
    }
    Prior { weight: survey.weight, curvature: survey.curvature } = prior;
    Ok(())
}

/// Chooses the rows, and reads them as they were saved.
fn read_sample<T: Real>(
    job: &Job<'_, T>,
    glance: Option<&Glance>,
    survey: &mut Survey,
) -> Result<Array3<T>> {
    let mut read_among = |starts: Vec<usize>| {
        survey.rows = rows::choose(&starts, job.binning.pixel()[0], glance);
        Ok(job.scan.raw_rows(&job.binning.rows_of(&survey.rows))?.0)
    };
    let (all, wanted) = (job.binning.all_starts(), job.binning.starts(0..job.binning.slices()));
    let is_part = wanted.len() < all.len();
    match read_among(all) {
        // The caller may have chosen the rows to leave out bad values.
        Err(Error::NotFinite { .. } | Error::Stream(_)) if is_part => read_among(wanted),
        outcome => outcome,
    }
}

fn choose_levels<T: Real>(job: &Job<'_, T>, raw: &Brightness, survey: &mut Survey) -> Result<()> {
    if job.scan.background == Some(Background::Auto) {
        survey.background = raw.background();
    }
    if job.scan.is_counts() && !job.scan.has_dark_level() {
        survey.background = raw.zero_of_counts();
    }
    if job.scan.is_counts() && !job.scan.has_flats() {
        let (beam, floor) = (raw.open_beam(), survey.background);
        if beam <= floor {
            let message =
                format!("the logarithm needs counts above {floor}, and the edges have {beam}");
            return Err(Error::Invalid(message));
        }
        survey.open_beam = Some(beam);
    }
    Ok(())
}

/// The sample as the driver will prepare it, which is without the views that it shows to be blank.
fn prepare_sample<T: Real>(
    job: &Job<'_, T>,
    raw: Array3<T>,
    survey: &mut Survey,
) -> Result<Array3<T>> {
    let sample = job.sample_from(raw, survey)?;
    let unit = job.scan.is_counts().then(|| (job.binning.pixel()[1] as f64).recip());
    survey.blank_views = blank::views(sample.view(), &job.geometry.angles, unit);
    if survey.blank_views.is_empty() { Ok(sample) } else { job.sample(&survey.rows, survey) }
}

/// What the checks look at.
struct Evidence<'a, T: Real> {
    job: &'a Job<'a, T>,
    survey: &'a Survey,
    /// The prepared rows, their sum and their noise.
    sample: ArrayView3<'a, T>,
    sinogram: Sinogram,
    noise: f64,
    glance: Option<&'a Glance>,
}

impl<T: Real> Evidence<'_, T> {
    /// A check is left out where an earlier finding would make it blame the wrong cause.
    fn findings(&self, raw: &Brightness) -> Result<Vec<Finding>> {
        let Self { job, survey, .. } = *self;
        let mut findings = Vec::new();
        let degrees = span(&job.geometry.angles).to_degrees();
        if job.geometry.angles.len() > 8 && degrees < 6.5 {
            findings.push(Finding::NarrowAngles { degrees });
        }
        if !job.scan.is_counts() && raw.looks_like_counts() {
            findings.push(Finding::Counts);
        }
        let prepared = Brightness::of(self.sample);
        let must_be_positive = job.options.method.iterates() && !job.options.allow_negative;
        let is_negative = prepared.is_negative(self.noise);
        if findings.is_empty() {
            findings.extend(self.geometry_findings(is_negative)?);
        }
        if must_be_positive && is_negative && !findings.contains(&Finding::Counts) {
            findings.push(Finding::Negative { at_edges: prepared.has_lowest_edge() });
        }
        if findings.iter().all(|finding| matches!(finding, Finding::AxisLeans { .. })) {
            let is_left_in = |finding: &Finding| match finding {
                Finding::Spots { .. } => job.scan.outliers != Some(true),
                _ => job.scan.rings != Some(true),
            };
            let setup = job.binned_geometry(survey)?.setup()?;
            findings.extend(
                blemishes::of(self.sample, &setup, self.noise).into_iter().filter(is_left_in),
            );
        }

        let blank = || Finding::BlankViews { views: survey.blank_views.clone() };
        findings.extend((!survey.blank_views.is_empty()).then(blank));
        findings.extend(survey.mirrored.then(|| Finding::OffsetAxis { size: self.larger_size() }));
        findings.extend((survey.margin > 0).then_some(Finding::Truncated));
        Ok(findings)
    }

    /// The size of the field of a full turn, if the slice misses more than a little of it.
    fn larger_size(&self) -> Option<usize> {
        let geometry = &self.job.geometry;
        let center = self.survey.center.unwrap_or_else(|| geometry.stated_center());
        let size = (2.0 * center.max((geometry.columns - 1) as f64 - center)).round() as usize + 1;
        (20 * size > 21 * geometry.slice_shape()[1]).then_some(size)
    }

    fn geometry_findings(&self, is_negative: bool) -> Result<Vec<Finding>> {
        let findings = self.axis_findings(is_negative)?;
        let is_disagreement = |finding: &Finding| {
            matches!(finding, Finding::NotAligned { .. } | Finding::ViewsDisagree { .. })
        };
        let are_degrees =
            findings.iter().any(is_disagreement) && look_like_degrees(&self.job.geometry.angles);
        Ok(if are_degrees { vec![Finding::AnglesInDegrees] } else { findings })
    }
}
