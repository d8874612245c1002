//! Roughly what a case costs on two cores, for planning a sweep. These are not measurements.

use crate::record::Work::*;
use crate::record::{Case, Measurement, Precision};
use crate::tools::available_bytes;

/// The seconds for which a short run is repeated.
pub(crate) fn budget(case: &Case, quick: bool) -> f64 {
    if quick { 0.2 } else { (case.n as f64 / 100.0).clamp(0.5, 1.0) }
}

/// The seconds of its whole process.
pub(crate) fn seconds(case: &Case, quick: bool) -> f64 {
    let n = case.n as f64;
    let volume = (n / 256.0).powi(3) * width(case) / 16.0;
    let image = (n / 1024.0).powi(2);
    let (dimensions, points) = super::cloud_of(case.n);
    let cloud = (dimensions * points) as f64;
    let own = match case.work {
        Forward | Adjoint | Direct | DirectAvx2 | Shape => 8.0 * volume,
        ToeplitzNufft => 10.0 * volume,
        LeastSquares | NoisyLeastSquares => 30.0 * volume,
        PythonForward => 12.0 * volume,
        PpftPy => 130.0 * volume,
        CartesianFft | Condition => 2.0 * volume,
        Roundtrip => 4.0 * volume,
        NufftIteration => 300.0 * volume,
        NufftInverse => 2000.0 * volume,
        CloudType1 | CloudType2 | CloudOnce => cloud * 1e-6,
        FinufftCloudType1 | FinufftCloudType2 | FinufftCloudOnce => cloud * 1e-5,
        Ducc0CloudType1 | Ducc0CloudType2 | Ducc0CloudOnce => cloud * 1e-5,
        FinufftIteration => 500.0 * volume,
        FinufftInverse => 3500.0 * volume,
        Files => 30.0,
        PythonBatch | MatrixProduct => 6.0,
        PlanarForward | PlanarInverse | PlanarFft => 0.5 * image,
        PlanarPpftPy => 5.0 * image,
        ChirpDense => 13.0 * (n / 4096.0).powi(3),
        NufftType1 | NufftType2 | NufftType3 => n * 3e-6,
        FinufftType1 | FinufftType2 | FinufftType3 | Ducc0Type1 | Ducc0Type2 => 1.0 + n * 2e-5,
        Superfast => n * 8e-6,
        Levinson => n * n * 1e-9,
        ScipyDefinite => n * n * 4e-9,
        LapackCholesky => n.powi(3) * 3e-9,
        Pivoted => n * n * 7e-8,
        TomoTv => 3.0 + 2.0 * image,
        TomoFbp => 3.0 + 0.5 * image,
        PythonFbp => 10.0,
        PythonTv => 25.0,
        CommandFbp => 40.0,
        PythonAuto => 100.0,
        Svmbir | AstraSirt | AstraFbp => 50.0,
        PythonMbir => 40.0,
        TomoQuality => 400.0,
        Register => 3.0 + n.powi(3) * 1e-6,
        RegisterPeers | RegisterQuality => 120.0,
        _ => 0.5,
    };
    budget(case, quick) + own + if case.work.is_peer() { 0.5 } else { 0.0 }
}

/// Its peak of memory.
pub(crate) fn bytes(case: &Case, quick: bool) -> f64 {
    let n = case.n as f64;
    let cube = n.powi(3) * width(case);
    // The samples are nine cubes, and are streamed where they do not fit.
    let with_samples = |cubes: f64| {
        let all = (cubes + 9.0) * cube;
        if all > room_for_samples(quick) as f64 { (cubes + 0.5) * cube } else { all }
    };
    let own = match case.work {
        Forward | Adjoint | Direct | DirectAvx2 | Shape | ToeplitzNufft | Files => {
            with_samples(3.5)
        }
        LeastSquares | NoisyLeastSquares => with_samples(8.0),
        Roundtrip | CartesianFft => 4.0 * cube,
        PythonForward => 20.0 * cube,
        PythonBatch => 256.0 * 12.0 * cube,
        PpftPy => 36.0 * cube,
        NufftIteration | NufftInverse | FinufftIteration | FinufftInverse => 90.0 * cube,
        CloudType1 | CloudType2 | CloudOnce => 3e8,
        FinufftCloudType1 | FinufftCloudType2 | FinufftCloudOnce => 2e9,
        Ducc0CloudType1 | Ducc0CloudType2 | Ducc0CloudOnce => 1e9,
        PlanarForward | PlanarInverse | PlanarFft | PlanarPpftPy | TomoTv | TomoFbp => {
            180.0 * n * n
        }
        PlanarStack | PlanarStackFft | BatchFft | MatrixProduct | TomoQuality | Svmbir => 5e8,
        PythonFbp | PythonTv | PythonMbir | Register | RegisterPeers | RegisterQuality => 8e8,
        PythonAuto => 1.5e9,
        CommandFbp => 4e9,
        LapackCholesky => 500.0 * n * n,
        ChirpDense => 50.0 * n * n,
        _ => 500.0 * n,
    };
    own + if case.work.is_peer() { 1e8 } else { 1e7 }
}

/// The most memory that a 3D case may take before its samples are streamed instead.
pub(crate) fn room_for_samples(quick: bool) -> usize {
    if quick { 1 << 29 } else { available_bytes() / 2 }
}

/// A skipped measurement, if `needed` bytes are not there.
pub(crate) fn lack_of_memory(needed: usize) -> Option<Measurement> {
    let [needed_gb, available_gb] = [needed, available_bytes()].map(|bytes| bytes as f64 / 1e9);
    let reason =
        format!("needs about {needed_gb:.0} GB of memory, and {available_gb:.0} GB is available");
    (needed_gb > available_gb)
        .then(|| Measurement { skipped: Some(reason), ..Measurement::default() })
}

/// The bytes of one value.
fn width(case: &Case) -> f64 {
    f64::from(4 << (u8::from(case.complex) + u8::from(case.precision == Precision::F64)))
}
