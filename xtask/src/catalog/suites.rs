//! The named groups of cases.

use clap::ValueEnum;

use crate::record::Work::*;
use crate::record::{Case, Precision};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(crate) enum Suite {
    /// The experiments of the paper: its two ways to resample, and three ways to invert
    Paper,
    /// The 3D transform and its inverse beside ppft-py and an FFT; threads, memory, whole jobs
    Volumes,
    /// The 2D transform and its inverse, up to 4096²
    Planar,
    /// The crates nufft1d and toeplitz-gs, alone and in batches
    Lines,
    /// The crate nufftnd, and the planning of both NUFFT crates
    Clouds,
    /// The speed of tomography
    Tomography,
    /// The errors of tomography beside those of its peers; it needs --peers
    Quality,
    /// The speed and the errors of registration; it needs --peers
    Registration,
}

impl Suite {
    pub(crate) const ALL: [Self; 8] = [
        Self::Paper,
        Self::Volumes,
        Self::Planar,
        Self::Lines,
        Self::Clouds,
        Self::Tomography,
        Self::Quality,
        Self::Registration,
    ];

    pub(crate) fn name(self) -> String {
        self.to_possible_value().expect("none is hidden").get_name().into()
    }

    /// Whether it has a case of a sweep in this precision. Only the paper's own form of the dense
    /// inverse is in two suites.
    pub(crate) fn holds(self, case: &Case, precision: Precision) -> bool {
        let home = match case.work {
            Direct => Self::Volumes,
            ToeplitzNufft | LeastSquares | Shape | Condition | ChirpDense | ChirpFast => {
                Self::Paper
            }
            NufftInverse | NufftIteration | FinufftInverse | FinufftIteration => Self::Paper,
            Forward | Adjoint | DirectAvx2 | NoisyLeastSquares | Files | Roundtrip => Self::Volumes,
            PpftPy | PythonForward | PythonBatch | CartesianFft | BatchFft | MatrixProduct => {
                Self::Volumes
            }
            PlanarForward | PlanarInverse | PlanarStack => Self::Planar,
            PlanarPpftPy | PlanarFft | PlanarStackFft => Self::Planar,
            NufftType1 | NufftType2 | NufftType3 | NufftBatch => Self::Lines,
            Toeplitz | ToeplitzBatch | Levinson | Superfast | Pivoted => Self::Lines,
            BlockToeplitz | LapackCholesky => Self::Lines,
            FinufftType1 | FinufftType2 | FinufftType3 | FinufftBatch => Self::Lines,
            Ducc0Type1 | Ducc0Type2 | Ducc0Batch | ScipyToeplitz | ScipyBatch | ScipyDefinite => {
                Self::Lines
            }
            CloudType1 | FinufftCloudType1 | Ducc0CloudType1 => Self::Clouds,
            CloudType2 | FinufftCloudType2 | Ducc0CloudType2 => Self::Clouds,
            CloudOnce | FinufftCloudOnce | Ducc0CloudOnce => Self::Clouds,
            TomoTv | TomoFbp | Svmbir | AstraSirt | AstraFbp => Self::Tomography,
            PythonFbp | PythonTv | PythonAuto | PythonMbir | CommandFbp => Self::Tomography,
            TomoQuality => Self::Quality,
            Register | RegisterPeers | RegisterQuality => Self::Registration,
        };
        self == home
            || self == Self::Paper
                && case.work == Direct
                && case.complex
                && case.precision == precision
    }
}
