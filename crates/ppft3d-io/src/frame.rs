//! The formats in which the values lie side by side in C order, between a front and a back. Any part
//! of such a file can be written at any time.

use std::io::{self, Write};

use ndarray::ArrayViewD;
use ppgrid::Scalar;

use crate::error::Outcome;
use crate::formats::mrc::write::Statistics;
use crate::formats::{hdf5, mrc, npy, tiff, write_values};
use crate::{Element, Format, Geometry};

#[derive(Debug)]
pub(crate) struct Frame {
    format: Format,
    shape: Vec<usize>,
    geometry: Option<Geometry>,
    angles: Option<Vec<f64>>,
    is_volume: bool,
    statistics: Statistics,
}

impl Frame {
    pub(crate) fn suits(format: Format) -> bool {
        matches!(format, Format::Npy | Format::Mrc | Format::Tiff | Format::Hdf5)
    }

    pub(crate) fn new(
        format: Format,
        shape: &[usize],
        geometry: Option<Geometry>,
        angles: Option<Vec<f64>>,
        is_stack: bool,
    ) -> Self {
        let is_volume = shape.len() == 3 && (shape[0] == 1 || !(is_stack || angles.is_some()));
        Self {
            format,
            shape: shape.to_vec(),
            geometry,
            angles,
            is_volume,
            statistics: Statistics::default(),
        }
    }

    /// An image is a volume of one slice.
    pub(crate) fn as_volume(shape: &[usize]) -> [usize; 3] {
        let (slices, image) = shape.split_at(shape.len() - 2);
        [slices.iter().product(), image[0], image[1]]
    }

    /// The bytes of a value of `V` in the file.
    pub(crate) fn value_bytes<V: Scalar>(&self) -> usize {
        match self.format {
            Format::Mrc => size_of::<f32>(),
            Format::Tiff => size_of::<V::Real>(),
            _ => size_of::<V>(),
        }
    }

    /// Must see every value once before the front is final. The front's length never changes.
    pub(crate) fn note<V: Scalar>(&mut self, values: ArrayViewD<'_, V>) -> Outcome<()> {
        if self.format == Format::Mrc { self.statistics.add(values) } else { Ok(()) }
    }

    /// The front and the back.
    pub(crate) fn around<V: Scalar>(&self) -> [Vec<u8>; 2] {
        let geometry = self.geometry.as_ref();
        let front = match self.format {
            Format::Tiff => return tiff::write::frame(&self.shape, size_of::<V::Real>(), geometry),
            Format::Mrc => mrc::write::header(
                Self::as_volume(&self.shape),
                self.is_volume,
                geometry,
                self.statistics,
            ),
            Format::Hdf5 => hdf5::write::header(
                &self.shape,
                Element::of::<V>(),
                geometry,
                self.angles.as_deref(),
            ),
            _ => npy::header(&self.shape, Element::of::<V>()),
        };
        [front, Vec::new()]
    }

    pub(crate) fn write_values<V: Scalar>(
        &self,
        out: &mut dyn Write,
        values: ArrayViewD<'_, V>,
    ) -> io::Result<()> {
        match self.format {
            Format::Mrc => write_values(out, values, |value| value.to_c64().re as f32),
            Format::Tiff => write_values(out, values, |value| value.to_complex().re),
            _ => write_values(out, values, |value| value),
        }
    }
}
