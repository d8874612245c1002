//! Samples in a file, a plane at a time.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use ndarray::{Array4, ArrayView3, ArrayViewMut3, ArrayViewMut4, OwnedRepr};
use num_complex::Complex;
use ppgrid::zeros;
use ppgrid::{Grid, Layout, Plane, PlaneSink, PlaneSource, Real, Samples};
use rayon::prelude::*;

use crate::decoder::Decoder;
use crate::error::{Fault, Outcome, on};
use crate::formats::{npy, write_values};
use crate::stamps::Stamps;
use crate::values::{all_finite, bad_value, check_finite, convert};
use crate::window::{Pick, Window};
use crate::{Element, ErrorKind, Result, Writer};

/// The bytes that one task reads. They are still in its cache when it checks them.
const READ_BYTES: usize = 128 << 10;

/// The place of each plane in a C-ordered file.
#[derive(Clone, Copy, Debug)]
struct Places {
    grid: Grid,
    layout: Layout,
    start: u64,
    element: Element,
}

impl Places {
    fn plane_bytes(self) -> u64 {
        ((self.grid.n() + 1).pow(2) * self.element.size()) as u64
    }

    /// The plane's number in the file.
    fn number(self, plane: Plane) -> ppgrid::Result<usize> {
        let [sector, index] = self.grid.index(plane, self.layout)?;
        Ok(sector * self.grid.shape(self.layout)[1] + index)
    }

    fn offset(self, plane: Plane) -> ppgrid::Result<u64> {
        Ok(self.start + self.number(plane)? as u64 * self.plane_bytes())
    }
}

pub(crate) struct SampleReader {
    path: PathBuf,
    file: File,
    places: Places,
    check_finite: bool,
    stamps: Stamps,
}

impl SampleReader {
    pub(crate) fn open(
        path: &Path,
        start: u64,
        element: Element,
        grid: Grid,
        layout: Layout,
        check_finite: bool,
        stamps: Stamps,
    ) -> Result<Self> {
        let file = on(path, || Ok(File::open(path)?))?;
        Ok(Self {
            path: path.to_owned(),
            file,
            places: Places { grid, layout, start, element },
            check_finite,
            stamps,
        })
    }

    fn read_planes<T: Real>(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppgrid::Result<()> {
        let Places { grid, layout, element, .. } = self.places;
        grid.check_block(layout, planes, values.shape())?;
        let offsets = planes.iter().map(|&plane| self.places.offset(plane));
        let offsets = offsets.collect::<ppgrid::Result<Vec<_>>>()?;
        if let Some(values) = values.as_slice_mut()
            && on(&self.path, || self.read_as_stored(&offsets, values))?
        {
            return Ok(());
        }

        let side = grid.n() + 1;
        let window = Window(vec![Pick::all(side * side)]);
        // A real file leaves the imaginary parts at zero.
        let mut copy = zeros::<Complex<T>, _>([side, side])?;
        for ((&plane, offset), mut values) in
            planes.iter().zip(offsets).zip(values.outer_iter_mut())
        {
            let [sector, index] = grid.index(plane, layout)?;
            let targets = copy.as_slice_mut().expect("it is contiguous");
            let mut store = |parts, first: usize, numbers: &[f64]| {
                convert(parts, numbers, &mut targets[first..], self.check_finite).map_err(
                    |(at, value)| {
                        bad_value(
                            vec![sector, index, (first + at) / side, (first + at) % side],
                            value,
                        )
                    },
                )
            };
            on(&self.path, || {
                self.file.seek(SeekFrom::Start(offset))?;
                Decoder::new(&window, None, &mut store).feed(
                    &mut self.file,
                    element,
                    self.places.plane_bytes(),
                )
            })?;
            values.assign(&copy);
        }
        Ok(())
    }

    /// Reads the planes at `offsets` straight into `values` if the file has their very type. It
    /// returns whether that worked; if not, decoding converts the values or names the one that is bad.
    fn read_as_stored<T: Real>(&self, offsets: &[u64], values: &mut [Complex<T>]) -> Outcome<bool> {
        if self.places.element != Element::of::<Complex<T>>() || cfg!(target_endian = "big") {
            return Ok(false);
        }
        let planes = values.chunks_mut((self.places.grid.n() + 1).pow(2)).zip(offsets);
        let pieces = planes.flat_map(|(plane, &offset)| {
            let pieces = plane.chunks_mut(READ_BYTES / size_of::<Complex<T>>());
            pieces.zip((offset..).step_by(READ_BYTES))
        });
        let read = |(piece, offset): (&mut [Complex<T>], u64)| -> io::Result<bool> {
            read_exact_at(&self.file, bytemuck::cast_slice_mut(piece), offset)?;
            Ok(!self.check_finite || all_finite(piece))
        };
        Ok(Vec::from_iter(pieces)
            .into_par_iter()
            .map(read)
            .try_reduce(|| true, |a, b| Ok(a && b))?)
    }
}

/// Several threads may read one file at once.
#[cfg(unix)]
fn read_exact_at(file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

/// The threads share the file's position, so they take turns.
#[cfg(not(unix))]
fn read_exact_at(mut file: &File, bytes: &mut [u8], offset: u64) -> io::Result<()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    file.seek(SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, bytes)
}

impl<T: Real> PlaneSource<T> for SampleReader {
    fn grid(&self) -> Grid {
        self.places.grid
    }

    fn layout(&self) -> Layout {
        self.places.layout
    }

    fn read(
        &mut self,
        planes: &[Plane],
        values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppgrid::Result<()> {
        let outcome = self.read_planes(planes, values);
        on(&self.path, || self.stamps.vouch_for(Ok(())))?;
        outcome
    }
}

/// A [`PlaneSink`] that ends up as a file; see [`Writer::samples`].
#[derive(Debug)]
pub struct SampleWriter<T> {
    writer: Writer,
    places: Places,
    target: Target<T>,
}

#[derive(Debug)]
enum Target<T> {
    /// With whether each plane has been written.
    File(Vec<bool>),
    Memory(Samples<OwnedRepr<Complex<T>>>),
}

impl Writer {
    /// A sink for the samples of `grid`. Call its `finish` when they are all there.
    pub fn samples<T: Real>(self, grid: Grid, layout: Layout) -> Result<SampleWriter<T>> {
        SampleWriter::new(self, grid, layout)
    }
}

impl<T: Real> SampleWriter<T> {
    fn new(writer: Writer, grid: Grid, layout: Layout) -> Result<Self> {
        let shape = grid.shape(layout);
        let element = Element::of::<Complex<T>>();
        writer.check::<Complex<T>>(&shape)?;
        let header = npy::header(&shape, element);
        let target = on(&writer.file.path, || {
            if !writer.streams() {
                let array: Array4<_> = zeros(shape)?;
                return Ok(Target::Memory(Samples::new(array, layout)?));
            }
            writer.file.file().write_all(&header)?;
            Ok(Target::File(vec![false; 3 * shape[1]]))
        })?;
        Ok(Self {
            writer,
            places: Places { grid, layout, start: header.len() as u64, element },
            target,
        })
    }

    /// Gives the file its name, once every plane has been written. Without this call nothing is kept.
    pub fn finish(self) -> Result<()> {
        match self.target {
            Target::Memory(samples) => {
                self.writer.write(samples.into_array().into_dyn(), None).map(drop)
            }
            Target::File(written) if written.iter().all(|&written| written) => {
                self.writer.file.commit()
            }
            Target::File(_) => {
                Err(Fault::new(ErrorKind::WrongContent, "some planes were never written")
                    .at(&self.writer.file.path))
            }
        }
    }
}

impl<T: Real> PlaneSink<T> for SampleWriter<T> {
    fn grid(&self) -> Grid {
        self.places.grid
    }

    fn layout(&self) -> Layout {
        self.places.layout
    }

    fn write(
        &mut self,
        planes: &[Plane],
        values: ArrayView3<'_, Complex<T>>,
    ) -> ppgrid::Result<()> {
        let written = match &mut self.target {
            Target::Memory(samples) => return samples.write(planes, values),
            Target::File(written) => written,
        };
        self.places.grid.check_block(self.places.layout, planes, values.shape())?;
        for (&plane, values) in planes.iter().zip(values.outer_iter()) {
            let offset = self.places.offset(plane)?;
            let mut file = self.writer.file.file();
            on(&self.writer.file.path, || {
                check_finite(values.into_dyn())?;
                file.seek(SeekFrom::Start(offset))?;
                match values.as_slice().filter(|_| cfg!(target_endian = "little")) {
                    Some(values) => Ok(file.write_all(bytemuck::cast_slice(values))?),
                    None => Ok(write_values(&mut file, values.into_dyn(), |value| value)?),
                }
            })?;
            written[self.places.number(plane)?] = true;
        }
        Ok(())
    }

    fn as_array_mut(&mut self) -> Option<ArrayViewMut4<'_, Complex<T>>> {
        match &mut self.target {
            Target::Memory(samples) => samples.as_array_mut(),
            Target::File(_) => None,
        }
    }
}
