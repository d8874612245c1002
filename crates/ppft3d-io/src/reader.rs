//! An open file: what it holds, and its values.

use std::path::{Path, PathBuf};

use bytemuck::Pod;
use ndarray::{ArrayD, IxDyn};
use ppgrid::zeros;
use ppgrid::{Grid, Layout, PlaneSource, Real, Samples, Scalar};

use crate::bytes::Input;
use crate::entry::{Consumer, Decoder, Entry, Parts};
use crate::error::{Fault, Outcome, on};
use crate::select::{self, Frame};
use crate::stream::SampleReader;
use crate::values::{bad_value, convert};
use crate::{Content, Element, ErrorKind, Format, Geometry, Result, Selection};

/// Samples up to this size are read, and so checked, whole.
const WHOLE_BYTES: usize = 8 << 20;

/// One array of a file. Opening reads the headers; the values are read on request.
pub struct Reader {
    path: PathBuf,
    format: Format,
    entry: Entry,
    shape: Vec<usize>,
    frame: Option<Frame>,
    check_finite: bool,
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
    pub fn open(path: impl AsRef<Path>, content: Content, selection: &Selection) -> Result<Self> {
        let path = path.as_ref();
        on(path, || {
            let (format, catalogue) = Format::read(&Input::new(path)?)?;
            let entry = select::variable(catalogue, content, selection)?;
            let frames_last = matches!(format, Format::Nifti | Format::Matlab);
            let (shape, frame) = select::frame(&entry, frames_last, content, selection)?;
            Ok(Self { path: path.to_owned(), format, entry, shape, frame, check_finite: true })
        })
    }

    /// Lets NaN and infinity through, which are otherwise errors that give their position.
    #[must_use]
    pub fn allow_non_finite(self) -> Self {
        Self { check_finite: false, ..self }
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
        self.entry.element
    }

    /// Where the volume lies, if the file says.
    pub fn geometry(&self) -> Option<&Geometry> {
        self.entry.geometry.as_ref()
    }

    /// The values, in the memory order of the file. Complex values need a complex `V`.
    pub fn read<V: Scalar>(&self) -> Result<ArrayD<V>> {
        on(&self.path, || {
            if self.entry.element.complex && !V::IS_COMPLEX {
                return Err(Fault::new(
                    ErrorKind::WrongContent,
                    "expected real values, but these are complex",
                ));
            }
            let mut array = self.allocate::<V>()?;
            let mut peak = 0.0;
            let values = array.as_slice_memory_order_mut().expect("it is new");
            self.scan(&mut |parts, first, numbers| {
                peak = numbers.iter().fold(peak, |peak, number| number.abs().max(peak));
                convert(parts, numbers, &mut values[first..], self.check_finite)
                    .map_err(|(index, value)| bad_value(self.position(first + index), value))
            })?;
            if peak > 0.0 && size_of::<V::Real>() == 4 && peak < f32::MIN_POSITIVE.into() {
                return Err(Fault::new(
                    ErrorKind::BadValue,
                    format!("the largest value, {peak:e}, is too small for f32"),
                ));
            }
            Ok(array)
        })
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
            let shape = ndarray::ShapeBuilder::set_f(IxDyn(&self.shape), self.entry.fortran);
            Ok(ArrayD::from_shape_vec(shape, flags).expect("the length is unchanged"))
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
        self.entry.offset.is_some()
            && !self.entry.fortran
            && self.frame.is_none()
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
            )?;
            return Ok(Box::new(reader));
        }
        let array = self.read()?.into_dimensionality().expect("samples have four axes");
        Ok(Box::new(on(&self.path, || Ok(Samples::new(array, layout)?))?))
    }

    fn allocate<X: Pod>(&self) -> Outcome<ArrayD<X>> {
        if !self.entry.fortran {
            return Ok(zeros(self.shape.as_slice())?);
        }
        Ok(zeros(self.shape.iter().rev().copied().collect::<Vec<_>>())?.reversed_axes())
    }

    /// The index of the value at `place` in the file's order.
    fn position(&self, mut place: usize) -> Vec<usize> {
        let mut index = self.shape.clone();
        let mut axes: Vec<&mut usize> = index.iter_mut().collect();
        if !self.entry.fortran {
            axes.reverse();
        }
        axes.into_iter().for_each(|len| (*len, place) = (place % *len, place / *len));
        index
    }

    /// Gives `consumer` the values of the chosen frame.
    fn scan(&self, consumer: &mut Consumer<'_>) -> Outcome<()> {
        let total: usize = self.entry.shape.iter().product();
        let Frame { index, frames, run } =
            self.frame.unwrap_or(Frame { index: 0, frames: 1, run: total });
        let mismatch = || Fault::damaged("the number of values does not match the shape");
        let mut filter = |parts: Parts, mut place: usize, mut numbers: &[f64]| {
            if place + numbers.len() / parts.per_value() > total {
                return Err(mismatch());
            }
            while !numbers.is_empty() {
                let count = (run - place % run).min(numbers.len() / parts.per_value());
                let (stretch, rest) = numbers.split_at(count * parts.per_value());
                if place / run % frames == index {
                    consumer(parts, place / run / frames * run + place % run, stretch)?;
                }
                (place, numbers) = (place + count, rest);
            }
            Ok(())
        };
        let mut decoder = Decoder::new(self.entry.scaling, &mut filter);
        (self.entry.payload)(&mut decoder)?;
        if decoder.position() == total { Ok(()) } else { Err(mismatch()) }
    }
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Reader({:?}, {:?}, {})", self.path, self.shape, self.entry.element)
    }
}
