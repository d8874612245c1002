//! What can be measured.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Work {
    /// The 3D forward transform
    Forward,
    /// Its adjoint
    Adjoint,
    /// The direct inverse, by the dense method
    Direct,
    /// The same, held to AVX2
    DirectAvx2,
    /// The direct inverse, by Toeplitz solves and NUFFTs
    ToeplitzNufft,
    /// The iterative inverse, with the Gram operator as a convolution
    LeastSquares,
    /// The same on noisy samples
    NoisyLeastSquares,
    /// The iterative inverse, with the Gram operator as two 3D NUFFTs
    NufftInverse,
    /// One iteration of that
    NufftIteration,
    /// The command, from file to file
    Files,
    /// The command's `roundtrip`
    Roundtrip,
    /// The 2D forward transform
    PlanarForward,
    /// The 2D inverse
    PlanarInverse,
    /// The same for 64 images
    PlanarStack,
    /// The direct inverse of a binary shape
    Shape,
    /// The condition numbers of the inverse's fits
    Condition,
    /// Resampling a chirp by the dense method
    ChirpDense,
    /// The same by Toeplitz-NUFFT
    ChirpFast,
    /// One NUFFT of type 1
    NufftType1,
    /// One of type 2
    NufftType2,
    /// One of type 3
    NufftType3,
    /// 128 NUFFTs of types 1 and 2
    NufftBatch,
    /// A NUFFT of type 1 of a cloud of points, half of which crowd
    CloudType1,
    /// One of type 2
    CloudType2,
    /// Planning, and one of type 1
    CloudOnce,
    /// Factoring a general Toeplitz matrix, and one solve
    Toeplitz,
    /// The same with 128 right-hand sides
    ToeplitzBatch,
    /// Factoring a covariance by Levinson's recursion
    Levinson,
    /// The same by the superfast method
    Superfast,
    /// The same with pivoting
    Pivoted,
    /// Factoring a covariance of 4 channels, and one solve
    BlockToeplitz,
    /// Tomography by total variation
    TomoTv,
    /// Filtered back-projection
    TomoFbp,
    /// ppft-py's 3D forward transform; this and all below need --peers
    PpftPy,
    /// ppft-py's 2D forward transform
    PlanarPpftPy,
    /// Our 3D forward transform, from Python
    PythonForward,
    /// Our inverse of 256 volumes, from Python
    PythonBatch,
    /// ducc0's 3D FFT
    CartesianFft,
    /// 256 of those
    BatchFft,
    /// ducc0's 2D FFT
    PlanarFft,
    /// 64 of those
    PlanarStackFft,
    /// NumPy's matrix product
    MatrixProduct,
    /// Conjugate gradients on FINUFFT's 3D transforms
    FinufftInverse,
    /// One iteration of that
    FinufftIteration,
    /// FINUFFT's type 1
    FinufftType1,
    /// FINUFFT's type 2
    FinufftType2,
    /// FINUFFT's type 3
    FinufftType3,
    /// FINUFFT on 128 vectors
    FinufftBatch,
    /// FINUFFT's type 1 of a cloud
    FinufftCloudType1,
    /// Its type 2
    FinufftCloudType2,
    /// Its planning, and one of type 1
    FinufftCloudOnce,
    /// ducc0's type 1 of a cloud
    Ducc0CloudType1,
    /// Its type 2
    Ducc0CloudType2,
    /// Its planning, and one of type 1
    Ducc0CloudOnce,
    /// ducc0's type 1
    Ducc0Type1,
    /// ducc0's type 2
    Ducc0Type2,
    /// ducc0 on 128 vectors
    Ducc0Batch,
    /// SciPy's `solve_toeplitz`
    ScipyToeplitz,
    /// The same with 128 right-hand sides
    ScipyBatch,
    /// The same on a covariance
    ScipyDefinite,
    /// LAPACK's Cholesky factorisation of the covariance of 4 channels, and one solve
    LapackCholesky,
    /// Our filtered back-projection through Python, beside an FFT of one slice
    PythonFbp,
    /// The same for total variation
    PythonTv,
    /// The same with `auto` on a flawed scan, beside the default
    PythonAuto,
    /// The command on a file of counts, beside the library
    CommandFbp,
    /// svmbir's reconstruction
    Svmbir,
    /// ASTRA's SIRT
    AstraSirt,
    /// ASTRA's filtered back-projection
    AstraFbp,
    /// Our `mbir` on a cube, beside svmbir
    PythonMbir,
    /// The errors of these reconstructions
    TomoQuality,
    /// Registration, beside one rotation by SciPy
    Register,
    /// The same beside ASPIRE and EMalign
    RegisterPeers,
    /// Its errors
    RegisterQuality,
}

impl Work {
    /// Whether it runs in Python.
    pub(crate) fn is_peer(self) -> bool {
        self as u8 >= Self::PpftPy as u8
    }

    /// The name on the command line.
    pub(crate) fn name(self) -> String {
        self.to_possible_value().expect("none is hidden").get_name().into()
    }
}
