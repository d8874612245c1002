//! Simulated scans, and the way through a job.

use ndarray::{Array2, Array3, Axis};
use ppft3d_tomo::{
    Center, Filter, Finding, Geometry, Job, Method, Options, Scan, Survey, Workspace,
};
use testkit::{Phantom, gaussian, relative_error};

use crate::half_turn;

pub(crate) const BEAM: f64 = 10_000.0;
pub(crate) const DARK: f64 = 100.0;
/// The attenuation for each pixel of a density of 1.
pub(crate) const ATTENUATION: f64 = 0.05;

pub(crate) fn fbp() -> Options {
    Options::default().method(Method::Fbp(Filter::Ramp))
}

pub(crate) fn geometry(angles: &[f64], columns: usize, center: Center) -> Geometry {
    Geometry::new(angles, columns).unwrap().center(center).unwrap()
}

/// The sinograms as the rows of one scan.
pub(crate) fn stacked(sinograms: impl IntoIterator<Item = Array2<f64>>) -> Array3<f64> {
    let sinograms = Vec::from_iter(sinograms);
    ndarray::stack(Axis(1), &Vec::from_iter(sinograms.iter().map(|sinogram| sinogram.view())))
        .unwrap()
}

/// With white noise of this share of their maximum.
pub(crate) fn noisy(projections: Array3<f64>, share: f64, seed: u64) -> Array3<f64> {
    let deviation = share * projections.fold(0.0, |peak, value| value.max(peak));
    gaussian::<f64, _>(projections.raw_dim(), seed) * deviation + projections
}

/// What a detector counts for so many photons.
pub(crate) fn counted(photons: Array3<f64>, seed: u64) -> Array3<f64> {
    let mean = photons + DARK;
    (gaussian::<f64, _>(mean.raw_dim(), seed) * mean.sqrt() + mean).round()
}

pub(crate) struct Outcome {
    pub(crate) volume: Array3<f64>,
    pub(crate) survey: Survey,
    /// Those of the survey and of the run.
    pub(crate) findings: Vec<Finding>,
}

pub(crate) fn run(scan: Scan<'_, f64>, geometry: &Geometry, options: &Options) -> Outcome {
    let job = Job::new(scan, geometry, options).unwrap();
    let survey = job.survey().unwrap();
    let mut volume = Array3::zeros(job.volume_shape());
    let later =
        job.driver(&survey).unwrap().reconstruct_into(0, &mut volume, &mut Workspace::new());
    Outcome { volume, findings: [survey.findings.clone(), later.unwrap()].concat(), survey }
}

pub(crate) fn survey(projections: &Array3<f64>, angles: &[f64], center: Center) -> Survey {
    let geometry = geometry(angles, projections.dim().2, center);
    Job::new(Scan::new(projections), &geometry, &fbp()).unwrap().survey().unwrap()
}

pub(crate) fn warnings(projections: &Array3<f64>, angles: &[f64], center: Center) -> Vec<Finding> {
    survey(projections, angles, center).findings.into_iter().filter(Finding::is_warning).collect()
}

/// One row of counts of the head: 180 views of 128 columns, with five flat and five dark fields.
#[derive(Clone)]
pub(crate) struct Counts {
    pub(crate) views: Array3<f64>,
    pub(crate) flats: Array3<f64>,
    pub(crate) darks: Array3<f64>,
}

impl Counts {
    pub(crate) fn of_the_head() -> Self {
        let head = stacked([Phantom::shepp_logan().sinogram(&half_turn(180), 128, 63.5)]);
        let field = |photons, seed| counted(Array3::from_elem((5, 1, 128), photons), seed);
        Self {
            views: counted(head.mapv(|sum| BEAM * (-ATTENUATION * sum).exp()), 1),
            flats: field(BEAM, 2),
            darks: field(0.0, 3),
        }
    }

    /// The error of the slice, and the findings.
    pub(crate) fn reconstructed(&self) -> (f64, Vec<Finding>) {
        let scan = Scan::new(&self.views).flat(&self.flats).dark(&self.darks);
        let outcome =
            run(scan, &geometry(&half_turn(180), 128, Center::Middle), &Options::default());
        let truth = Phantom::shepp_logan().slice(128, 128) * ATTENUATION;
        (relative_error(&outcome.volume, &truth), outcome.findings)
    }
}
