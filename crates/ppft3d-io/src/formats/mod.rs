//! The formats, and how each is recognised.

mod fits;
pub(crate) mod hdf5;
pub(crate) mod matlab;
pub(crate) mod mrc;
pub(crate) mod nifti;
pub(crate) mod npy;
pub(crate) mod npz;
pub(crate) mod series;
pub(crate) mod tiff;

use std::fmt;
use std::io::{self, Write};
use std::path::Path;

use ndarray::{ArrayViewD, Axis};
use ppgrid::Scalar;

use crate::ErrorKind;
use crate::bytes::Input;
use crate::entry::Catalogue;
use crate::error::{Fault, Outcome};

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// NumPy's `.npy`.
    Npy,
    /// NumPy's `.npz`.
    Npz,
    /// MRC or CCP4: `.mrc`, `.map`, `.rec`, `.ccp4`, and the stacks `.mrcs`, `.st` and `.ali`.
    Mrc,
    /// NIfTI-1 or -2 in one file, `.nii`. A `.hdr`/`.img` pair can be read too.
    Nifti,
    /// MATLAB's `.mat`.
    Matlab,
    /// A TIFF stack: `.tif`, `.tiff`.
    Tiff,
    /// HDF5: `.h5`, `.hdf5`, `.hdf`.
    Hdf5,
    /// FITS, which is only read.
    Fits,
}

impl Format {
    /// Whether a file is read and written front to back, and so may be gzipped.
    fn is_sequential(self) -> bool {
        matches!(self, Self::Npy | Self::Mrc | Self::Nifti | Self::Fits)
    }

    /// The format for an output, and whether it is gzipped.
    pub(crate) fn of_path(path: &Path) -> Outcome<(Self, bool)> {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let (name, gzipped) =
            name.strip_suffix(".gz").map_or((name.as_str(), false), |inner| (inner, true));
        let format = match name.rsplit_once('.').map(|(_, extension)| extension) {
            Some("npy") => Some(Self::Npy),
            Some("npz") => Some(Self::Npz),
            Some("mrc" | "map" | "rec" | "ccp4" | "mrcs" | "st" | "ali") => Some(Self::Mrc),
            Some("nii") => Some(Self::Nifti),
            Some("mat") => Some(Self::Matlab),
            Some("tif" | "tiff") => Some(Self::Tiff),
            Some("h5" | "hdf5" | "hdf") => Some(Self::Hdf5),
            _ => None,
        };
        let known = "the extension must be .npy, .mrc, .map, .rec, .ccp4, .mrcs, .st, .ali or .nii (each also with .gz), or .npz, .mat, .tif, .tiff, .h5, .hdf5 or .hdf";
        format
            .filter(|format| !gzipped || format.is_sequential())
            .map(|format| (format, gzipped))
            .ok_or_else(|| Fault::unsupported(known))
    }

    /// Recognises an input and reads its headers.
    pub(crate) fn read(path: &Path) -> Outcome<(Self, Catalogue)> {
        series::Series::at(path).map_or_else(|| Self::read_file(path), |series| series.read())
    }

    fn read_file(path: &Path) -> Outcome<(Self, Catalogue)> {
        let input = &Input::new(path)?;
        if let Some(pair) = nifti::read_pair(input)? {
            return Ok((Self::Nifti, pair));
        }
        let head = input.head(1024)?;
        let format = match head.as_slice() {
            [] => return Err(Fault::new(ErrorKind::Damaged, "the file is empty")),
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Self::Npy,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Npz,
            [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => Self::Tiff,
            _ if fits::recognises(&head) => Self::Fits,
            _ if nifti::recognises(&head) => Self::Nifti,
            _ if matlab::recognises(&head) => Self::Matlab,
            _ if hdf5::recognises(input)? => Self::Hdf5,
            _ if mrc::recognises(input, &head) => Self::Mrc,
            _ => return Err(unknown(&head)),
        };
        let catalogue = match format {
            _ if input.gzipped && !format.is_sequential() => {
                return Err(Fault::unsupported(format!(
                    "a gzipped {format} file must be unpacked first"
                )));
            }
            Self::Npy => npy::read(input)?.into(),
            Self::Npz => npz::read(input)?,
            Self::Mrc => mrc::read(input, &head)?.into(),
            Self::Nifti => nifti::read(input, &head)?.into(),
            Self::Matlab => matlab::read(input, &head)?,
            Self::Tiff => tiff::read(input)?.into(),
            Self::Hdf5 => hdf5::read(input)?,
            Self::Fits => fits::read(input)?.into(),
        };
        Ok((format, catalogue))
    }
}

/// Names the near misses that people have.
fn unknown(head: &[u8]) -> Fault {
    Fault::unsupported(
        if head.starts_with(b"# Created by Octave") || head.starts_with(b"Octave-1-") {
            "this is Octave's own text or binary format; save it with `save -v7`"
        } else if head.starts_with(b"BZh") {
            "this is a bzip2 file, which must be unpacked first"
        } else if matlab::is_level_4(head) {
            "this is a MATLAB Level 4 file, which holds only 2D matrices and no volume"
        } else {
            "the format is not recognised, or the header is cut short; expected NumPy, MRC, NIfTI, MATLAB, TIFF, HDF5 or FITS"
        },
    )
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Npy => "npy",
            Self::Npz => "npz",
            Self::Mrc => "MRC",
            Self::Nifti => "NIfTI",
            Self::Matlab => "MATLAB",
            Self::Tiff => "TIFF",
            Self::Hdf5 => "HDF5",
            Self::Fits => "FITS",
        })
    }
}

/// The name under which an array is stored.
fn variable_name(axes: usize, complex: bool) -> &'static str {
    match (axes, complex) {
        (2, _) => "image",
        (3, _) => "volume",
        (_, true) => "samples",
        (_, false) => "values",
    }
}

/// Writes `map` of each value in C order, little-endian.
pub(crate) fn write_values<V: Scalar, W: Scalar>(
    out: &mut dyn Write,
    array: ArrayViewD<'_, V>,
    map: impl Fn(V) -> W,
) -> io::Result<()> {
    let mut block: Vec<W> = Vec::new();
    let mut rows = array.lanes(Axis(array.ndim() - 1)).into_iter().peekable();
    while let Some(row) = rows.next() {
        match row.as_slice() {
            Some(row) => block.extend(row.iter().map(|&value| map(value))),
            None => block.extend(row.iter().map(|&value| map(value))),
        }
        if size_of_val(block.as_slice()) >= 1 << 18 || rows.peek().is_none() {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(&mut block);
            if cfg!(target_endian = "big") {
                bytes.chunks_mut(size_of::<W::Real>()).for_each(<[u8]>::reverse);
            }
            out.write_all(bytes)?;
            block.clear();
        }
    }
    Ok(())
}
