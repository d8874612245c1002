//! The command line.

pub(crate) mod register;
pub(crate) mod tomography;

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{Args, Parser, Subcommand, ValueEnum};
use ppft3d::{Grid, Layout};

const EXAMPLES: &str = "\
Examples:
  ppft3d reconstruct scan.h5 volume.mrc --center auto
  ppft3d roundtrip --phantom 128
  ppft3d forward map.mrc samples.npy --half
  ppft3d inverse samples.npy back.mrc --half --like map.mrc
  ppft3d inverse noisy.npy fit.npy --method least-squares --mask measured.npy --damping 1e-3
  ppft3d forward --2d image.tif samples.npy
  ppft3d radon scan.nii.gz sums.npy --frame 0
  ppft3d register fixed.mrc moving.mrc aligned.mrc

Files: .npy .npz .mrc .map .rec .st .nii .mat .tif .h5, gzipped MRC and NIfTI. Also read: .fits, and folders
or quoted patterns of pictures.
Exit status: 0 done, 1 error, 2 wrong usage, 3 written but not converged, 130 interrupted.";

/// The pseudo-polar Fourier transform, the discrete Radon transform and their inverses; tomography and registration
#[derive(Parser)]
#[command(name = "ppft3d", version, after_help = EXAMPLES)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// The precision of the arithmetic and of the output [default: f64, and f32 for reconstruct]
    #[arg(long, global = true, value_enum, help_heading = "Common options")]
    pub(crate) precision: Option<Precision>,
    /// The number of threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = RangedU64ValueParser::<usize>::new().range(1..=1024), help_heading = "Common options")]
    pub(crate) threads: Option<usize>,
    /// Start even if the job seems to need more memory or disk space than there is
    #[arg(long, global = true, help_heading = "Common options")]
    pub(crate) ignore_limits: bool,
    /// Show no progress and no notes; warnings and errors still appear
    #[arg(long, global = true, help_heading = "Common options")]
    pub(crate) quiet: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Precision {
    F64,
    F32,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// From projections at any angles to a volume
    #[command(after_help = tomography::RECONSTRUCT_EXAMPLES)]
    Reconstruct(Box<tomography::Reconstruct>),
    /// From a volume to its projections
    #[command(
        after_help = "Example:\n  ppft3d project --phantom 128 tilts.mrc --angle-range -60 60 --views 61"
    )]
    Project(tomography::Project),
    /// Lay one volume on another, with no first guess
    #[command(after_help = register::EXAMPLES)]
    Register(register::Register),
    /// From a volume to its pseudo-polar samples
    #[command(after_help = "Example:\n  ppft3d forward map.mrc samples.npy --half")]
    Forward {
        #[command(flatten)]
        job: FromVolume,
        /// Write only the planes k ≥ 0, which is all that a real volume needs
        #[arg(long)]
        half: bool,
    },
    /// From samples to the volume
    #[command(
        after_help = "Examples:\n  ppft3d inverse samples.npy back.mrc --half --like map.mrc\n  ppft3d inverse noisy.npy fit.npy --method least-squares --mask measured.npy"
    )]
    Inverse {
        #[command(flatten)]
        job: ToVolume,
        #[command(flatten)]
        form: Form,
        #[command(flatten)]
        solver: Solver,
        #[command(flatten)]
        mask: Mask,
    },
    /// From samples to a volume by the adjoint, which is not the inverse
    #[command(after_help = "Example:\n  ppft3d adjoint samples.npy spread.npy")]
    Adjoint {
        #[command(flatten)]
        job: ToVolume,
        #[command(flatten)]
        form: Form,
    },
    /// From a volume to its sums over planes
    #[command(after_help = "Example:\n  ppft3d radon map.mrc sums.npy")]
    Radon(FromVolume),
    /// From sums over planes to the volume
    #[command(
        after_help = "Example:\n  ppft3d iradon sums.npy back.mrc --method least-squares --like map.mrc"
    )]
    Iradon {
        #[command(flatten)]
        job: ToVolume,
        #[command(flatten)]
        solver: Solver,
    },
    /// Transform a volume and invert it, and print the error and the times
    #[command(
        after_help = "In 3D the samples are never held whole: the forward time is that of the planes that the inverse reads.\n\nExample:\n  ppft3d roundtrip --phantom 128"
    )]
    Roundtrip(Roundtrip),
    /// Say what a file holds
    #[command(after_help = "Example:\n  ppft3d info map.mrc --json")]
    Info {
        /// An image, a volume, a series, projections or samples
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        choice: Choice,
    },
    /// Draw an image, three central slices of a volume, views of a tilt series, or the log magnitude of each sector of samples
    #[command(after_help = "Example:\n  ppft3d preview map.mrc slices.png")]
    Preview {
        /// An image, a volume, projections or samples
        file: PathBuf,
        /// The picture
        #[arg(value_name = "OUT.png")]
        output: PathBuf,
        #[command(flatten)]
        choice: Choice,
    },
    /// Print a shell's completion script
    #[command(after_help = "Example:\n  source <(ppft3d completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args, Clone, Default)]
pub(crate) struct Choice {
    /// The variable to read from a .mat or .npz file, or the dataset of an HDF5 file
    #[arg(long, value_name = "NAME")]
    pub(crate) variable: Option<String>,
    /// The frame to read from a 4D series, counted from 0
    #[arg(long, value_name = "I")]
    pub(crate) frame: Option<usize>,
    /// The channel to read from an ImageJ or OME stack, counted from 0
    #[arg(long, value_name = "I")]
    pub(crate) channel: Option<usize>,
}

#[derive(Args)]
pub(crate) struct FromVolume {
    /// The volume; it is padded with zeros to an even cube
    #[arg(value_name = "IN")]
    pub(crate) input: PathBuf,
    /// The result; the extension sets the format, and .npy is the one for large sizes
    #[arg(value_name = "OUT")]
    pub(crate) output: PathBuf,
    /// The oversampling along the rays; with --2d the default is 2
    #[arg(long, default_value_t = Grid::DEFAULT_Q, default_value_if("planar", "true", "2"))]
    pub(crate) q: usize,
    /// Use the 2D transform, on an image or on each image of a stack
    #[arg(long = "2d")]
    pub(crate) planar: bool,
    #[command(flatten)]
    pub(crate) choice: Choice,
}

#[derive(Args)]
pub(crate) struct ToVolume {
    /// The data; n and q are read from its shape
    #[arg(value_name = "IN")]
    pub(crate) input: PathBuf,
    /// The volume; the extension sets the format
    #[arg(value_name = "OUT")]
    pub(crate) output: PathBuf,
    /// The variable to read from a .mat or .npz file, or the dataset of an HDF5 file
    #[arg(long, value_name = "NAME")]
    pub(crate) variable: Option<String>,
    /// Crop to this file's shape, and copy its voxel size, origin and orientation
    #[arg(long, value_name = "FILE")]
    pub(crate) like: Option<PathBuf>,
    /// The variable to take from the --like file
    #[arg(long, value_name = "NAME", requires = "like")]
    pub(crate) like_variable: Option<String>,
    /// The data is that of the 2D transform, of an image or of a stack
    #[arg(long = "2d")]
    pub(crate) planar: bool,
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Form {
    /// The input holds only the planes k ≥ 0; the volume is real
    #[arg(long)]
    pub(crate) half: bool,
    /// Compute a real volume from full samples
    #[arg(long)]
    pub(crate) real: bool,
}

pub(crate) fn layout(half: bool) -> Layout {
    if half { Layout::Half } else { Layout::Full }
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum MethodName {
    /// Exact for clean data, and the fastest
    Direct,
    /// The same result by the paper's O(n³ log n) route
    ToeplitzNufft,
    /// For noisy or incomplete data
    LeastSquares,
}

#[derive(Args)]
pub(crate) struct Solver {
    /// How to invert
    #[arg(long, value_enum, default_value_t = MethodName::Direct)]
    pub(crate) method: MethodName,
    /// Least squares: the residual at which to stop [default: 1e-12, or 1e-6 in f32]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true)]
    pub(crate) tolerance: Option<f64>,
    /// Least squares: the most iterations [default: 100]
    #[arg(long, value_name = "N")]
    pub(crate) max_iterations: Option<usize>,
    /// Least squares: the weight of the volume's squared norm; try 1e-4 to 1e-1 [default: 0]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true)]
    pub(crate) damping: Option<f64>,
}

#[derive(Args, Default)]
pub(crate) struct Mask {
    /// Least squares: an array of the samples' shape that is nonzero where they were measured
    #[arg(long, value_name = "FILE")]
    pub(crate) mask: Option<PathBuf>,
    /// The variable to take from the --mask file
    #[arg(long, value_name = "NAME", requires = "mask")]
    pub(crate) mask_variable: Option<String>,
}

#[derive(Args)]
pub(crate) struct Roundtrip {
    /// The volume
    #[arg(value_name = "IN", required_unless_present = "phantom")]
    pub(crate) input: Option<PathBuf>,
    /// Use a Shepp-Logan head of this even side
    #[arg(long, value_name = "N", conflicts_with_all = ["input", "variable", "frame", "channel"])]
    pub(crate) phantom: Option<usize>,
    /// The oversampling along the rays; with --2d the default is 2
    #[arg(long, default_value_t = Grid::DEFAULT_Q, default_value_if("planar", "true", "2"))]
    pub(crate) q: usize,
    /// Use the 2D transform, on an image or on each image of a stack
    #[arg(long = "2d")]
    pub(crate) planar: bool,
    /// Print JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) choice: Choice,
    #[command(flatten)]
    pub(crate) solver: Solver,
}

fn not_negative(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value| (0.0..f64::INFINITY).contains(value))
        .ok_or("expected a finite number that is not negative")
}

impl Command {
    /// The complaint about an option that the chosen method would silently ignore.
    pub(crate) fn misplaced_option(&self) -> Option<String> {
        let (solver, masked) = match self {
            Self::Reconstruct(job) => return job.method.misplaced_option(),
            Self::Project(job) => return job.misplaced_path(),
            Self::Inverse { solver, mask, .. } => (solver, mask.mask.is_some()),
            Self::Iradon { solver, .. } | Self::Roundtrip(Roundtrip { solver, .. }) => {
                (solver, false)
            }
            _ => return None,
        };
        let given = [
            ("--mask", masked),
            ("--tolerance", solver.tolerance.is_some()),
            ("--max-iterations", solver.max_iterations.is_some()),
            ("--damping", solver.damping.is_some()),
        ];
        given
            .into_iter()
            .find(|&(_, given)| given && solver.method != MethodName::LeastSquares)
            .map(|(name, _)| format!("{name} needs --method least-squares"))
    }
}
