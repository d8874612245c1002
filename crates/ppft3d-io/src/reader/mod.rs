//! An open file: what it holds, and its values.

mod acquisition;
mod arrangement;
mod planes;
mod unpack;

use std::path::{Path, PathBuf};

use bytemuck::Pod;
use ndarray::{ArrayD, IxDyn};
use ppgrid::misfit::Misfit;
use ppgrid::zeros;
use ppgrid::{Grid, Layout, PlaneSource, Real, Samples, Scalar};

use crate::decoder::{Consumer, Parts};
use crate::entry::{Entry, Packing};
use crate::error::{Fault, Outcome, on};
use crate::select::{self, Part};
use crate::stamps::Stamps;
use crate::stream::SampleReader;
use crate::values::{bad_value, convert};
use crate::window::Window;
use crate::{Content, Element, ErrorKind, Format, Geometry, Result, Selection};
use arrangement::Arrangement;
use planes::Planes;

/// Samples up to this size are read, and so checked, whole.
const WHOLE_BYTES: usize = 8 << 20;

/// One array of a file. Opening reads the headers; the values are read on request.
#[derive(Clone)]
pub struct Reader {
    path: PathBuf,
    format: Format,
    entry: Entry,
    /// What is read of it, in the order of the file.
    part: Part,
    arrangement: Arrangement,
    /// That of the part once it is arranged.
    shape: Vec<usize>,
    check_finite: bool,
    /// Whether the imaginary parts were found to be rounding, and are left out.
    real_part: bool,
    stamps: Stamps,
}

/// The range of an array's finite values, or of their real and imaginary parts.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The smallest and the largest real part, unless none is finite.
    pub real: Option<(f64, f64)>,
    /// The same for the imaginary parts, if there are any.
    pub imaginary: Option<(f64, f64)>,
    /// The sum of the finite real parts.
    pub sum: f64,
    /// How many parts are NaN or infinite.
    pub non_finite: usize,
}

impl Reader {
    /// Finds the array of `path` that is the wanted `content`.
    ///
    /// A folder stands for its TIFF or FITS pictures, and a name with `*`, `?` or `[…]` for those that
    /// match it. The pictures of a scan are indexed `[view, row, column]` however they were saved.
    ///
    /// If a file changes after this, reading its values is an error.
    pub fn open(path: impl AsRef<Path>, content: Content, selection: &Selection) -> Result<Self> {
        let path = path.as_ref();
        on(path, || {
            let (format, catalogue) = Format::read(path)?;
            let stamps = Stamps::of(catalogue.files.iter().cloned().chain([path.to_owned()]));
            let entry = select::variable(catalogue, content, selection)?;
            let frames_last = matches!(format, Format::Nifti | Format::Matlab);
            let part = select::part(&entry, frames_last, content, selection)?;
            let arrangement =
                entry.acquisition.as_ref().map_or_else(Arrangement::default, |scan| Arrangement {
                    by_sinograms: scan.by_sinograms,
                    transposed: scan.transposed,
                    reversed: scan.reversed,
                });
            let shape = arrangement.shape(&part.shape());
            Ok(Self {
                path: path.to_owned(),
                format,
                entry,
                part,
                arrangement,
                shape,
                check_finite: true,
                real_part: false,
                stamps,
            })
        })
    }

    fn of_part(self, part: Part) -> Self {
        Self { shape: self.arrangement.shape(&part.shape()), part, ..self }
    }

    /// A reader of only these indices along `axis`, which must rise. An uncompressed file is read
    /// only where they lie, and a compressed TIFF or HDF5 file only in the pieces that hold them.
    pub fn select(&self, axis: usize, indices: &[usize]) -> Result<Self> {
        let fits = self.shape.get(axis).zip(indices.last()).is_some_and(|(len, last)| last < len);
        if !fits || !indices.is_sorted_by(|a, b| a < b) {
            let message = format!(
                "the indices along axis {axis} must rise and lie within the shape {:?}",
                self.shape
            );
            return Err(Fault::wrong_content(message).at(&self.path));
        }
        let mut part = self.part.clone();
        let rank = self.shape.len();
        let pick = &mut part.picks[part.axes[self.arrangement.stored_axis(axis, rank)]];
        pick.indices = Some(if self.arrangement.is_reversed(axis, rank) {
            indices.iter().rev().map(|&index| pick.at(pick.count() - 1 - index)).collect()
        } else {
            indices.iter().map(|&index| pick.at(index)).collect()
        });
        Ok(self.clone().of_part(part))
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Lets NaN and infinity through, which are otherwise errors that give their position.
    #[must_use]
    pub fn allow_non_finite(self) -> Self {
        Self { check_finite: false, ..self }
    }

    /// A reader of real values. Complex ones will do if their imaginary parts are only rounding, which
    /// takes a pass over them to tell.
    #[doc(hidden)]
    pub fn into_real(self) -> Result<Self> {
        if !self.element().complex {
            return Ok(self);
        }
        let Summary { real, imaginary, non_finite, .. } = self.summary()?;
        let [real, imaginary] =
            [real, imaginary].map(|range| range.map_or(0.0, |(low, high)| high.max(-low)));
        if non_finite > 0 || imaginary > Misfit::rounding_of(self.element().epsilon()) * real {
            on(&self.path, || self.require_real())?;
        }
        Ok(Self { real_part: true, ..self })
    }

    /// For people: what is amiss with the array, though it can be read, such as gaps in a numbered series.
    pub fn warning(&self) -> Option<&str> {
        self.entry.warning.as_deref()
    }

    /// The file's format.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The array's name, in a format that has names.
    pub fn variable(&self) -> Option<&str> {
        self.entry.name.as_deref()
    }

    /// The array's shape.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The type of the stored values.
    pub fn element(&self) -> Element {
        self.entry.element.with_complex(self.entry.element.complex && !self.real_part)
    }

    /// Where the volume lies, if the file says.
    pub fn geometry(&self) -> Option<&Geometry> {
        // Where the first index runs fastest, a geometry is that of the first three axes.
        let applies = !self.entry.fortran
            || self.part.axes.iter().take(3).copied().eq(0..self.shape.len().min(3));
        self.entry.geometry.as_ref().filter(|_| applies)
    }

    /// The values, in the memory order of the file. Complex values need a complex `V`.
    pub fn read<V: Scalar>(&self) -> Result<ArrayD<V>> {
        let (array, peak) = self.read_any_size()?;
        if peak > 0.0 && peak < f32::MIN_POSITIVE.into() {
            let message = format!("the largest value, {peak:e}, is too small for f32");
            return Err(Fault::new(ErrorKind::BadValue, message).at(&self.path));
        }
        Ok(array)
    }

    /// The values, and for `f32` their largest size if that is tiny.
    fn read_any_size<V: Scalar>(&self) -> Result<(ArrayD<V>, f64)> {
        on(&self.path, || {
            if !V::IS_COMPLEX {
                self.require_real()?;
            }
            let mut array = self.allocate::<V>()?;
            let mut peak = 0.0;
            let values = array.as_slice_memory_order_mut().expect("it is new");
            self.scan(&mut |parts, first, numbers| {
                if size_of::<V::Real>() == 4 && peak < f32::MIN_POSITIVE.into() {
                    peak = numbers.iter().fold(peak, |peak, number| number.abs().max(peak));
                }
                convert(parts, numbers, &mut values[first..], self.check_finite)
                    .map_err(|(index, value)| bad_value(self.position(first + index), value))
            })?;
            Ok((self.arrangement.apply(array), peak))
        })
    }

    fn require_real(&self) -> Outcome<()> {
        if self.element().complex {
            return Err(Fault::wrong_content("expected real values, but these are complex"));
        }
        Ok(())
    }

    /// Whether each value is nonzero.
    pub fn read_mask(&self) -> Result<ArrayD<bool>> {
        on(&self.path, || {
            let mut array = self.allocate::<u8>()?;
            let flags = array.as_slice_memory_order_mut().expect("it is new");
            self.scan(&mut |parts, first, numbers| {
                for (index, number) in numbers.iter().enumerate() {
                    let place = first + index / parts.per_value();
                    if !number.is_finite() {
                        return Err(bad_value(self.position(place), *number));
                    }
                    flags[place] |= u8::from(*number != 0.0);
                }
                Ok(())
            })?;
            // Collecting a vector into one of the same size reuses its memory.
            let flags =
                array.into_raw_vec_and_offset().0.into_iter().map(|flag| flag != 0).collect();
            let shape = ndarray::ShapeBuilder::set_f(IxDyn(&self.part.shape()), self.entry.fortran);
            Ok(self
                .arrangement
                .apply(ArrayD::from_shape_vec(shape, flags).expect("the length is unchanged")))
        })
    }

    /// Goes through the values without keeping them.
    pub fn summary(&self) -> Result<Summary> {
        let mut summary = Summary { real: None, imaginary: None, sum: 0.0, non_finite: 0 };
        on(&self.path, || {
            self.scan(&mut |parts, _, numbers| {
                for (index, &number) in numbers.iter().enumerate() {
                    let imaginary =
                        parts == Parts::Imaginary || (parts == Parts::Both && index % 2 == 1);
                    let range = if imaginary { &mut summary.imaginary } else { &mut summary.real };
                    if number.is_finite() {
                        *range = Some(range.map_or((number, number), |(low, high)| {
                            (low.min(number), high.max(number))
                        }));
                        summary.sum += if imaginary { 0.0 } else { number };
                    } else {
                        summary.non_finite += 1;
                    }
                }
                Ok(())
            })
        })?;
        Ok(summary)
    }

    /// Whether [`samples`](Self::samples) reads planes on demand rather than loading them all.
    /// It does for uncompressed files in C order of more than 8 MB.
    pub fn streams(&self) -> bool {
        let bytes = self.shape.iter().product::<usize>() * self.entry.element.size();
        let is_plain_hdf5 = self.format == Format::Hdf5 && self.entry.packing == Packing::None;
        (self.entry.offset.is_some() || is_plain_hdf5)
            && !self.entry.fortran
            && !self.real_part
            && self.entry.scaling.is_none()
            && self.part.picks.iter().all(|pick| pick.count() == pick.len)
            && bytes > WHOLE_BYTES
    }

    /// The array as a source of planes.
    pub fn samples<T: Real>(&self, layout: Layout) -> Result<Box<dyn PlaneSource<T> + Send>> {
        let grid = on(&self.path, || Ok(Grid::of_samples(&self.shape, layout)?))?;
        if let Some(offset) = self.entry.offset.filter(|_| self.streams()) {
            let reader = SampleReader::open(
                &self.path,
                offset,
                self.entry.element,
                grid,
                layout,
                self.check_finite,
                self.stamps.clone(),
            )?;
            return Ok(Box::new(reader));
        }
        if self.streams() {
            return Ok(Box::new(Planes { reader: self.clone(), grid, layout }));
        }
        let array = self.read()?.into_dimensionality().expect("samples have four axes");
        Ok(Box::new(on(&self.path, || Ok(Samples::new(array, layout)?))?))
    }

    fn allocate<X: Pod>(&self) -> Outcome<ArrayD<X>> {
        if !self.entry.fortran {
            return Ok(zeros(self.part.shape())?);
        }
        Ok(zeros(self.part.shape().into_iter().rev().collect::<Vec<_>>())?.reversed_axes())
    }

    /// The index in the file of the value at `place` among those that are read.
    fn position(&self, mut place: usize) -> Vec<usize> {
        let mut index = self.part.shape();
        let mut axes: Vec<&mut usize> = index.iter_mut().collect();
        if !self.entry.fortran {
            axes.reverse();
        }
        axes.into_iter().for_each(|len| (*len, place) = (place % *len, place / *len));
        index
            .iter()
            .zip(&self.part.axes)
            .map(|(&rank, &axis)| self.part.picks[axis].at(rank))
            .collect()
    }

    /// Gives `consumer` the chosen values.
    fn scan(&self, consumer: &mut Consumer<'_>) -> Outcome<()> {
        self.stamps.vouch_for(self.scan_unchecked(consumer))
    }

    /// The same without asking whether the files have changed.
    fn scan_unchecked(&self, consumer: &mut Consumer<'_>) -> Outcome<()> {
        let mut window = Window(self.part.picks.clone());
        if self.entry.fortran {
            window.0.reverse();
        }
        self.entry.decode(&window, &mut |parts, first, numbers| match parts {
            Parts::Imaginary if self.real_part => Ok(()),
            Parts::Both if self.real_part => {
                consumer(Parts::Real, first, &Vec::from_iter(numbers.iter().copied().step_by(2)))
            }
            _ => consumer(parts, first, numbers),
        })
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Reader({:?}, {:?}, {})", self.path, self.shape, self.entry.element)
    }
}
