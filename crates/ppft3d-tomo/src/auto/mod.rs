//! Chooses the options that the findings of a scan call for.

use ppft3d_primitives::Real;

use crate::prior::{self, Prior};
use crate::{Center, Error, Filter, Finding, Job, Lean, Method, Options, Remedy, Result, Survey};

/// See [`Job::auto`]. Numbers are rounded as they are printed, so that they repeat the run.
pub(crate) fn choose<'a, T: Real>(mut job: Job<'a, T>) -> Result<(Job<'a, T>, Vec<Remedy>)> {
    let mut chosen = Vec::new();
    let mut note = |option, value: Option<String>| chosen.push(Remedy { option, value });
    if !job.scan.is_counts() && survey(&job, false)?.findings.contains(&Finding::Counts) {
        job = job.with_scan(|scan| scan.log(true))?;
        note("log", None);
    }

    let mut survey = survey_of_the_axis(&job)?;
    let finds = |survey: &Survey, is: fn(&Finding) -> bool| survey.findings.iter().any(is);
    if job.scan.outliers.is_none() && finds(&survey, |found| matches!(found, Finding::Spots { .. }))
    {
        job = job.with_scan(|scan| scan.outliers(true))?;
        note("outliers", None);
        // Spots hide stripes, and pull at the axis.
        survey = survey_of_the_axis(&job)?;
    }
    if job.scan.rings.is_none() && finds(&survey, |found| matches!(found, Finding::Stripes { .. }))
    {
        job = job.with_scan(|scan| scan.rings(true))?;
        note("rings", None);
    }
    if job.scan.lean.is_none() && survey.lean != 0.0 {
        let (lean, text) = rounded(format!("{:.5}", survey.lean));
        job = job.with_scan(|scan| scan.lean(Lean::By(lean)))?;
        note("lean", text);
    }
    if let (Center::Middle, Some(center)) = (&job.geometry.center, survey.center) {
        let (center, text) = rounded(format!("{center:.2}"));
        job.geometry = job.geometry.center(Center::At(center))?;
        note("center", text);
    }
    // A support has the shape of the slice that the caller expects.
    let may_grow = job.geometry.size.is_none() && job.options.support.is_none();
    for finding in &survey.findings {
        if let (true, &Finding::OffsetAxis { size: Some(size) }) = (may_grow, finding) {
            job.geometry = job.geometry.size(size)?;
            note("size", Some(size.to_string()));
        }
    }

    if Prior::is_open(&job.options) {
        let survey = job.survey()?;
        let has_curvature = job.options.method == Method::Mbir;
        // The survey of `mbir` has left out views already.
        let prior = if has_curvature { survey.prior() } else { prior::for_tv(&job, &survey)? };
        let mut settle = |option, setting: &mut Option<f64>, value: f64| {
            setting.get_or_insert_with(|| {
                let (value, text) = rounded(format!("{value:.2e}"));
                note(option, text);
                value
            });
        };
        settle("weight", &mut job.options.weight, prior.weight);
        if has_curvature {
            settle("curvature", &mut job.options.curvature, prior.curvature);
        }
    }
    Ok((job, chosen))
}

fn rounded(text: String) -> (f64, Option<String>) {
    (text.parse().expect("it was a number"), Some(text))
}

/// Finds the axis and its lean where the caller has left them open. If the views do not show the
/// axis, it stays in the middle, and the survey of the run says what is wrong with them.
fn survey_of_the_axis<T: Real>(job: &Job<'_, T>) -> Result<Survey> {
    match survey(job, true) {
        Err(Error::CenterNotFound { .. }) if job.geometry.center == Center::Middle => {
            Ok(Survey { center: None, ..survey(job, false)? })
        }
        outcome => outcome,
    }
}

/// A survey for its findings, which needs neither a weight nor a slice without rings.
fn survey<T: Real>(job: &Job<'_, T>, seeks_axis: bool) -> Result<Survey> {
    let mut probe = job.clone();
    probe.options = Options::default().method(Method::Fbp(Filter::Ramp));
    probe.scan.rings = None;
    if seeks_axis {
        probe.scan.lean.get_or_insert(Lean::Auto);
        if probe.geometry.center == Center::Middle {
            probe.geometry.center = Center::Auto;
        }
    } else if probe.geometry.center == Center::Auto {
        probe.geometry.center = Center::Middle;
    }
    probe.survey()
}
