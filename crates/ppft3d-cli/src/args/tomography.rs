//! The options of `reconstruct` and `project`.

use std::path::PathBuf;

use clap::builder::RangedU64ValueParser;
use clap::{ArgGroup, Args, ValueEnum};

use super::{Choice, not_negative};

pub(super) const RECONSTRUCT_EXAMPLES: &str = "\
Examples:
  ppft3d reconstruct scan.h5 volume.mrc --auto
  ppft3d reconstruct scan.h5 volume.mrc --center auto
  ppft3d reconstruct aligned.st volume.mrc --angles aligned.tlt --thickness 300 --bin 2
  ppft3d reconstruct aligned.st volume.mrc --angles aligned.tlt --method mbir
  ppft3d reconstruct sinogram.tif slice.tif --angle-range 0 360 --log --center auto
  ppft3d reconstruct 'scan/ct_*.tif' volume.tif --flat 'scan/ob_*.tif' --angle-range 0 180";

fn positive() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=1 << 24)
}

fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("expected a finite number")
}

/// A number, or a request to find it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Setting {
    Auto,
    Value(f64),
}

fn setting(text: &str) -> Result<Setting, &'static str> {
    if text == "auto" {
        Ok(Setting::Auto)
    } else {
        finite(text).map(Setting::Value).or(Err("expected a finite number or auto"))
    }
}

#[derive(Args)]
#[group(multiple = false)]
pub(crate) struct Angles {
    /// The angles in degrees: .tlt, .rawtlt, .mdoc, .aln, text or CSV
    #[arg(long, value_name = "FILE")]
    pub(crate) angles: Option<PathBuf>,
    /// Evenly spaced angles in degrees, with both ends included
    #[arg(long, num_args = 2, action = clap::ArgAction::Set, value_names = ["FIRST", "LAST"], value_parser = finite, allow_negative_numbers = true)]
    pub(crate) angle_range: Option<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum TiltAxis {
    /// Each row of the pictures gives a slice
    Vertical,
    /// Each column gives a slice; the pictures are transposed, which mirrors the volume
    Horizontal,
    /// So many degrees anticlockwise from y, with row 0 at the bottom as in IMOD; keeps the hand
    #[value(name = "90")]
    Anticlockwise,
    /// The other way
    #[value(name = "-90")]
    Clockwise,
}

#[derive(Args)]
pub(crate) struct Reconstruct {
    /// Projections indexed [view, row, column], or one sinogram; they must be aligned
    #[arg(value_name = "IN")]
    pub(crate) input: PathBuf,
    /// The volume, one slice for each row; the extension sets the format
    #[arg(value_name = "OUT")]
    pub(crate) output: PathBuf,
    #[command(flatten)]
    pub(crate) angles: Angles,
    /// The column of the input on which the axis falls, from 0, or auto [default: the middle]
    #[arg(long, value_name = "X|auto", value_parser = setting, allow_negative_numbers = true)]
    pub(crate) center: Option<Setting>,
    /// A list like that of the angles, with the axis of each view
    #[arg(long, value_name = "FILE", conflicts_with = "center")]
    pub(crate) centers: Option<PathBuf>,
    /// For a slab, its size along the beam at 0°, in pixels of the input [default: the width]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub(crate) thickness: Option<usize>,
    /// The width of a slice, in pixels of the input [default: that of the detector]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub(crate) size: Option<usize>,
    /// Do what the scan calls for: the logarithm, outliers, rings, the axis, its lean, the size and the weights
    #[arg(long)]
    pub(crate) auto: bool,
    /// Print the result as JSON
    #[arg(long)]
    pub(crate) json: bool,
    #[command(flatten)]
    pub(crate) choice: Choice,
    #[command(flatten)]
    pub(crate) preparation: Preparation,
    #[command(flatten)]
    pub(crate) method: MethodOptions,
}

#[derive(Args)]
#[command(next_help_heading = "Preparing the projections")]
pub(crate) struct Preparation {
    /// How the axis of rotation lies in the pictures
    #[arg(long, value_enum, default_value_t = TiltAxis::Vertical, allow_negative_numbers = true)]
    pub(crate) tilt_axis: TiltAxis,
    /// Only these slices, counted from 0 before binning, with both ends included
    #[arg(long, num_args = 2, action = clap::ArgAction::Set, value_names = ["FIRST", "LAST"])]
    pub(crate) rows: Option<Vec<usize>>,
    /// Average blocks of N × N pixels
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = positive())]
    pub(crate) bin: usize,
    /// Pictures without the object; the input is divided by their mean, and the logarithm taken
    #[arg(long, value_name = "FILE")]
    pub(crate) flat: Option<PathBuf>,
    /// Pictures without the beam, whose mean is subtracted first
    #[arg(long, value_name = "FILE", conflicts_with = "background")]
    pub(crate) dark: Option<PathBuf>,
    /// The input is transmitted counts; without flat fields, its edges show the open beam
    #[arg(long)]
    pub(crate) log: bool,
    /// A level to subtract before anything else, or auto for that of the edges
    #[arg(long, value_name = "LEVEL|auto", value_parser = setting, allow_negative_numbers = true)]
    pub(crate) background: Option<Setting>,
    /// Replace zingers and gamma spots by the median about them
    #[arg(long)]
    pub(crate) outliers: bool,
    /// With --auto, leave them in
    #[arg(long, conflicts_with = "outliers")]
    pub(crate) no_outliers: bool,
    /// The columns by which the axis moves from row to row, or auto; the views are turned to match
    #[arg(long, value_name = "X|auto", value_parser = setting, allow_negative_numbers = true)]
    pub(crate) lean: Option<Setting>,
    /// Take out the stripes that draw rings
    #[arg(long)]
    pub(crate) rings: bool,
    /// With --auto, leave them in
    #[arg(long, conflicts_with = "rings")]
    pub(crate) no_rings: bool,
    /// Ignore the flat and dark fields in the input, whose projections are corrected already
    #[arg(long)]
    pub(crate) ignore_fields: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum MethodName {
    /// Least squares with positivity and total variation: for few views, noise or a missing wedge
    Tv,
    /// Filtered back-projection: linear and faster, for many views over 180°
    Fbp,
    /// As tv, with a prior across the slices that the data chooses: the most accurate, and the slowest
    Mbir,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum FilterName {
    Ramp,
    SheppLogan,
    Hann,
}

#[derive(Args)]
#[command(next_help_heading = "The method")]
pub(crate) struct MethodOptions {
    /// How to reconstruct
    #[arg(long, value_enum, default_value_t = MethodName::Tv)]
    pub(crate) method: MethodName,
    /// tv, mbir: the weight of the total variation; 0 leaves it out [default: from the data]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true)]
    pub(crate) weight: Option<f64>,
    /// mbir: the weight of the penalty on curvature; 0 leaves it out [default: from the data]
    #[arg(long, value_parser = not_negative, allow_negative_numbers = true)]
    pub(crate) curvature: Option<f64>,
    /// tv, mbir: let the result be negative
    #[arg(long)]
    pub(crate) allow_negative: bool,
    /// tv, mbir: an image of a slice's shape; where it is zero, so is every slice
    #[arg(long, value_name = "FILE")]
    pub(crate) support: Option<PathBuf>,
    /// tv, mbir: the number of iterations [default: as many as the scan needs, 8 to 50]
    #[arg(long, value_name = "N", value_parser = positive())]
    pub(crate) iterations: Option<usize>,
    /// fbp: the filter [default: ramp]
    #[arg(long, value_enum)]
    pub(crate) filter: Option<FilterName>,
}

impl MethodOptions {
    pub(super) fn misplaced_option(&self) -> Option<String> {
        let iterates = self.method != MethodName::Fbp;
        let given = [
            ("--weight", self.weight.is_some(), iterates, "tv or mbir"),
            ("--support", self.support.is_some(), iterates, "tv or mbir"),
            ("--iterations", self.iterations.is_some(), iterates, "tv or mbir"),
            ("--curvature", self.curvature.is_some(), self.method == MethodName::Mbir, "mbir"),
            ("--filter", self.filter.is_some(), !iterates, "fbp"),
        ];
        let (name, .., needed) = given.into_iter().find(|&(_, given, fits, _)| given && !fits)?;
        Some(format!("{name} needs --method {needed}"))
    }
}

#[derive(Args)]
#[command(
    override_usage = "ppft3d project (<IN> | --phantom <N>) <OUT> (--angles <FILE> | --angle-range <FIRST> <LAST> --views <N>) [OPTIONS]",
    group(ArgGroup::new("given_angles").args(["angles", "angle_range"]).required(true)),
    group(ArgGroup::new("range").args(["angle_range"]).requires("views"))
)]
pub(crate) struct Project {
    /// The volume, indexed [row, i, j], or one slice; then the projections, indexed [view, row, column]
    #[arg(value_name = "IN> <OUT", required = true, num_args = 1..=2)]
    pub(crate) paths: Vec<PathBuf>,
    /// Use a 3D Shepp-Logan head of this even side
    #[arg(long, value_name = "N", conflicts_with_all = ["variable", "frame", "channel"])]
    pub(crate) phantom: Option<usize>,
    #[command(flatten)]
    pub(crate) angles: Angles,
    /// The number of angles in the range
    #[arg(long, value_name = "N", value_parser = positive(), conflicts_with = "angles")]
    pub(crate) views: Option<usize>,
    /// The column on which the axis falls, from 0 [default: the middle]
    #[arg(long, value_name = "X", value_parser = finite, allow_negative_numbers = true)]
    pub(crate) center: Option<f64>,
    #[command(flatten)]
    pub(crate) choice: Choice,
}

impl Project {
    pub(super) fn misplaced_path(&self) -> Option<String> {
        let wanted = if self.phantom.is_some() { 1 } else { 2 };
        (self.paths.len() != wanted)
            .then(|| "project takes IN and OUT, or --phantom N and OUT".into())
    }
}
