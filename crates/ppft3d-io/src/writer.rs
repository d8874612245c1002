//! Writes an array in the format that its file's name asks for.

use std::io::{BufWriter, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::GzEncoder;
use ndarray::{ArrayViewD, Axis, CowArray, Dimension, IxDyn};
use ppgrid::Scalar;

use crate::error::{Fault, Outcome, on};
use crate::formats::{matlab, mrc, nifti, npz, tiff};
use crate::frame::Frame;
use crate::values::check_finite;
use crate::{Format, Geometry, Replacement, Result};

/// An output in the making. The destination is untouched until the output is complete.
#[derive(Debug)]
pub struct Writer {
    pub(crate) file: Replacement,
    format: Format,
    gzipped: bool,
    angles: Option<Vec<f64>>,
}

/// What a format could not keep.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Written {
    /// The norm of the imaginary part that was left out, relative to the norm of the whole.
    pub imaginary_lost: f64,
    /// What the format cannot express of the geometry, in words such as "the origin".
    pub geometry_lost: Option<&'static str>,
    /// The axes along which the array was stored backwards. MRC has no negative steps, so that is
    /// how such a volume keeps its place in space.
    pub reversed: [bool; 3],
}

impl Writer {
    /// Takes the format from the extension and creates the temporary file, so that a destination
    /// that cannot be written is found before any work is done.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let (format, gzipped) = on(path, || Format::of_path(path))?;
        Ok(Self { file: Replacement::create(path)?, format, gzipped, angles: None })
    }

    /// Marks the array as projections at these angles, in degrees. An HDF5 file records them, in
    /// the Data Exchange layout, and an MRC file becomes a stack of pictures.
    #[must_use]
    pub fn with_angles(self, angles: &[f64]) -> Self {
        Self { angles: Some(angles.to_vec()), ..self }
    }

    /// Whether [`slabs`](Self::slabs) writes them as they come rather than collecting them. It does
    /// for `.npy`, MRC, TIFF and HDF5 files that are not gzipped.
    pub fn streams_slabs(&self) -> bool {
        !self.gzipped && Frame::suits(self.format)
    }

    pub(crate) fn frame(&self, shape: &[usize], geometry: Option<&Geometry>) -> Frame {
        let name = self.file.path.to_string_lossy().to_lowercase();
        let is_stack =
            [".mrcs", ".st", ".ali"].iter().any(|end| name.trim_end_matches(".gz").ends_with(end));
        Frame::new(self.format, shape, geometry.cloned(), self.angles.clone(), is_stack)
    }

    /// What the format cannot express of a geometry.
    pub(crate) fn geometry_lost(
        &self,
        shape: &[usize],
        geometry: Option<&Geometry>,
    ) -> Option<&'static str> {
        let geometry = geometry?;
        let kept = match self.format {
            Format::Nifti => return None,
            Format::Mrc => Some(mrc::write::kept(Frame::as_volume(shape), geometry)),
            Format::Tiff => tiff::write::kept(geometry),
            Format::Hdf5 => Some(Geometry::plain(geometry.voxel_size, None)),
            _ => None,
        };
        // A header that was never filled in has no voxel size to lose.
        let is_known = geometry.voxel_size.iter().any(|&size| size > 0.0);
        geometry.lost_in(&kept.unwrap_or(Geometry::plain([1.0; 3], None))).filter(|_| is_known)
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
            _ if shape.contains(&0) || !(2..=4).contains(&shape.len()) => {
                return refuse(format!(
                    "the shape {shape:?} is not that of an image, a volume or samples"
                ));
            }
            (Format::Mrc | Format::Tiff, 4) => {
                return refuse(format!(
                    "{} files cannot hold samples or Radon values; use .npy, .npz, .mat, .h5 or .nii",
                    self.format
                ));
            }
            (Format::Mrc, _) => size_of::<f32>(),
            (Format::Tiff, _) | (Format::Nifti, 3) => size_of::<V::Real>(),
            _ => size_of::<V>(),
        };
        Ok(shape
            .iter()
            .fold(value as u64, |bytes, &len| bytes.saturating_mul(len as u64))
            .saturating_add(4096))
    }

    /// Writes an image, a volume or an array with the shape of samples, and gives the file its name.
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
        self.write_any(array.into().into_dyn(), geometry.cloned())
    }

    fn write_any<V: Scalar>(
        self,
        mut array: CowArray<'_, V, IxDyn>,
        mut geometry: Option<Geometry>,
    ) -> Result<Written> {
        self.check::<V>(array.shape())?;
        let mut reversed = [false; 3];
        if let Some(geometry) =
            geometry.as_mut().filter(|_| self.format == Format::Mrc && array.ndim() == 3)
        {
            for axis in mrc::write::backward_axes(geometry) {
                geometry.reverse(axis, array.len_of(Axis(axis)));
                array.invert_axis(Axis(axis));
                reversed[axis] = true;
            }
        }
        let real_only = matches!(
            (self.format, array.ndim()),
            (Format::Mrc | Format::Tiff, _) | (Format::Nifti, 3)
        );
        let written = Written {
            imaginary_lost: if real_only && V::IS_COMPLEX {
                imaginary_share(array.view())
            } else {
                0.0
            },
            geometry_lost: self.geometry_lost(array.shape(), geometry.as_ref()),
            reversed,
        };
        on(&self.file.path, || {
            check_finite(array.view())?;
            let mut file = BufWriter::with_capacity(1 << 20, self.file.file());
            let sequential = |out: &mut dyn Write| match self.format {
                Format::Nifti => nifti::write(out, array.view(), real_only, geometry.as_ref()),
                _ => write_framed(out, self.frame(array.shape(), geometry.as_ref()), array.view()),
            };
            match self.format {
                Format::Matlab => matlab::write(&mut file, array)?,
                Format::Npz => npz::write(&mut file, array.view())?,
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
        Ok(written)
    }
}

fn write_framed<V: Scalar>(
    out: &mut dyn Write,
    mut frame: Frame,
    array: ArrayViewD<'_, V>,
) -> Outcome<()> {
    frame.note(array.view())?;
    let [front, back] = frame.around::<V>();
    out.write_all(&front)?;
    frame.write_values(out, array)?;
    Ok(out.write_all(&back)?)
}

fn imaginary_share<V: Scalar>(array: ArrayViewD<'_, V>) -> f64 {
    let unit = array.fold(f64::MIN_POSITIVE, |peak, value| value.to_c64().l1_norm().max(peak));
    let (imaginary, whole) = array.fold((0.0, f64::MIN_POSITIVE), |(imaginary, whole), value| {
        let value = value.to_c64() / unit;
        (imaginary + value.im * value.im, whole + value.norm_sqr())
    });
    (imaginary / whole).sqrt()
}
