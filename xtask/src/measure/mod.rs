//! One of our own cases, from inside its process.

mod bounds;
mod clouds;
mod files;
mod images;
mod inversion;
mod lines;
mod timer;
mod tomography;
mod volumes;

use anyhow::{Result, ensure};
use ppft3d::{Complex, Scalar};

use crate::catalog::BATCH;
use crate::record::{Case, Measurement, Precision, Work};
use crate::tools::{self, say};
use timer::{Served, Timer};

/// `versus` starts other commits in this way too, so these arguments stay.
#[derive(clap::Args)]
pub(crate) struct Measure {
    /// As JSON
    case: String,
    /// The seconds for which a short run is repeated
    budget: f64,
    #[arg(long)]
    quick: bool,
    /// Run this part once for each line of the input
    #[arg(long, value_name = "PART")]
    serve: Option<String>,
}

impl Measure {
    pub(crate) fn run(self) -> Result<()> {
        let case: Case = serde_json::from_str(&self.case)?;
        rayon::ThreadPoolBuilder::new().num_threads(case.threads).build_global()?;
        let timer = match self.serve {
            Some(part) => Timer::Serving { part },
            None => Timer::Alone { budget: self.budget },
        };
        let measure = match (case.precision, case.complex) {
            (Precision::F64, true) => measure_as::<Complex<f64>>,
            (Precision::F64, false) => measure_as::<f64>,
            (Precision::F32, true) => measure_as::<Complex<f32>>,
            (Precision::F32, false) => measure_as::<f32>,
        };
        let mut measurement = match measure(&case, &timer, self.quick) {
            Err(error) if error.is::<Served>() => return Ok(()),
            outcome => outcome?,
        };
        let is_alone = matches!(timer, Timer::Alone { .. });
        ensure!(is_alone || measurement.skipped.is_some(), "there is no such part in {case}");
        bounds::check(&case, &measurement)?;
        measurement.peak_bytes = tools::memory_figure("/proc/self/status", "VmHWM:");
        say!("{}", serde_json::to_string(&measurement)?);
        Ok(())
    }
}

fn measure_as<V: Scalar>(case: &Case, timer: &Timer, quick: bool) -> Result<Measurement> {
    use toeplitz_gs::Method::{Levinson, Pivoted, Superfast};
    use trigresample::Method::{Dense, ToeplitzNufft};
    let n = case.n;
    match case.work {
        Work::Condition => lines::condition(n),
        Work::ChirpDense => lines::chirp::<V::Real>(n, Dense, timer),
        Work::ChirpFast => lines::chirp::<V::Real>(n, ToeplitzNufft, timer),
        Work::NufftType1 | Work::NufftType2 | Work::NufftType3 => lines::nufft(n, case.work, timer),
        Work::NufftBatch => lines::nufft_batch::<V::Real>(n, timer),
        Work::CloudType1 | Work::CloudType2 | Work::CloudOnce => {
            clouds::measure::<V::Real>(case, timer)
        }
        Work::NufftInverse | Work::NufftIteration => inversion::measure::<V::Real>(case, timer),
        Work::Toeplitz => lines::toeplitz::<V>(n, 1, timer),
        Work::ToeplitzBatch => lines::toeplitz::<V>(n, BATCH, timer),
        Work::BlockToeplitz => lines::blocks(n, timer),
        Work::Levinson => lines::factoring(n, Levinson, timer),
        Work::Superfast => lines::factoring(n, Superfast, timer),
        Work::Pivoted => lines::factoring(n, Pivoted, timer),
        Work::PlanarForward | Work::PlanarInverse | Work::PlanarStack => {
            images::measure(case, timer)
        }
        Work::Files => files::there_and_back(case, timer),
        Work::Roundtrip => files::roundtrip(case),
        Work::TomoTv | Work::TomoFbp => tomography::measure(case, timer),
        _ => volumes::measure::<V>(case, timer, quick),
    }
}
