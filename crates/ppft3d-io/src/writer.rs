//! Writes an array in the format that its file's name asks for.

use std::io::{BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use ndarray::{ArrayViewD, CowArray, Dimension};
use ppgrid::Scalar;

use crate::error::{Fault, on};
use crate::formats::{matlab, mrc, nifti, npy, npz, tiff};
use crate::values::check_finite;
use crate::{Format, Geometry, Replacement, Result};

/// An output in the making. The destination is untouched until the output is complete.
#[derive(Debug)]
pub struct Writer {
    pub(crate) file: Replacement,
    format: Format,
    gzipped: bool,
}

/// What a format could not keep.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Written {
    /// The norm of the imaginary part that was left out, relative to the norm of the whole.
    pub imaginary_lost: f64,
}

impl Writer {
    /// Takes the format from the extension and creates the temporary file, so that a destination
    /// that cannot be written is found before any work is done.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (format, gzipped) = on(path, || Format::of_path(path))?;
        Ok(Self { file: Replacement::create(path)?, format, gzipped })
    }

    /// The format that will be written.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The temporary file, for a signal handler to remove.
    pub fn temporary_path(&self) -> &Path {
        self.file.temporary_path()
    }

    /// Whether [`samples`](Self::samples) writes planes as they come rather than collecting them.
    pub fn streams(&self) -> bool {
        self.format == Format::Npy && !self.gzipped
    }

    /// Fails if the format cannot hold an array of this shape and type. Otherwise returns about how
    /// many bytes it takes, before any compression.
    pub fn check<V: Scalar>(&self, shape: &[usize]) -> Result<u64> {
        let refuse = |message: String| Err(Fault::unsupported(message).at(&self.file.path));
        let value = match (self.format, shape.len()) {
            (Format::Mrc | Format::Tiff, _) if shape.iter().any(|&len| len >= 1 << 24) => {
                return refuse(format!(
                    "the shape {shape:?} is too long for a {} file",
                    self.format
                ));
            }
            _ if shape.contains(&0) || !(3..=4).contains(&shape.len()) => {
                return refuse(format!(
                    "the shape {shape:?} is not that of a volume or of samples"
                ));
            }
            (Format::Mrc | Format::Tiff, 4) => {
                return refuse(format!(
                    "{} files cannot hold samples or Radon values; use .npy, .npz, .mat or .nii",
                    self.format
                ));
            }
            (Format::Mrc, _) => size_of::<f32>(),
            (Format::Nifti | Format::Tiff, 3) => size_of::<V::Real>(),
            _ => size_of::<V>(),
        };
        Ok(shape
            .iter()
            .fold(value as u64, |bytes, &len| bytes.saturating_mul(len as u64))
            .saturating_add(4096))
    }

    /// Writes a volume, or an array with the shape of samples, and gives the file its name.
    ///
    /// MRC, NIfTI and TIFF files get the real part of a volume, and what they can express of
    /// `geometry`. MRC holds `f32`; the others keep the precision.
    ///
    /// The array may be borrowed or owned. Only for a MATLAB v7.3 file is a borrowed one copied.
    pub fn write<'a, V: Scalar, D: Dimension>(
        self,
        array: impl Into<CowArray<'a, V, D>>,
        geometry: Option<&Geometry>,
    ) -> Result<Written> {
        let array = array.into().into_dyn();
        self.check::<V>(array.shape())?;
        let real_only =
            array.ndim() == 3 && matches!(self.format, Format::Mrc | Format::Nifti | Format::Tiff);
        let imaginary_lost =
            if real_only && V::IS_COMPLEX { imaginary_share(array.view()) } else { 0.0 };
        on(&self.file.path, || {
            check_finite(array.view())?;
            let mut file = BufWriter::with_capacity(1 << 20, self.file.file());
            let sequential = |out: &mut dyn Write| match self.format {
                Format::Mrc => mrc::write(out, array.view(), geometry),
                Format::Nifti => nifti::write(out, array.view(), real_only, geometry),
                _ => npy::write(out, array.view()),
            };
            match self.format {
                Format::Matlab => matlab::write(&mut file, array)?,
                Format::Npz => npz::write(&mut file, array.view())?,
                Format::Tiff => tiff::write(&mut file, array.view(), geometry)?,
                _ if self.gzipped => {
                    let mut encoder = GzEncoder::new(&mut file, Compression::fast());
                    sequential(&mut encoder)?;
                    encoder.finish()?;
                }
                _ => sequential(&mut file)?,
            }
            Ok(file.flush()?)
        })?;
        self.file.commit()?;
        Ok(Written { imaginary_lost })
    }
}

fn imaginary_share<V: Scalar>(array: ArrayViewD<'_, V>) -> f64 {
    let unit = array.fold(f64::MIN_POSITIVE, |peak, value| value.to_c64().l1_norm().max(peak));
    let (imaginary, whole) = array.fold((0.0, f64::MIN_POSITIVE), |(imaginary, whole), value| {
        let value = value.to_c64() / unit;
        (imaginary + value.im * value.im, whole + value.norm_sqr())
    });
    (imaginary / whole).sqrt()
}
