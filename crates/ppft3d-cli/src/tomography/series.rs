//! The projections of a file as line integrals `[view, row, column]`, some rows at a time.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, Axis, s};
use ppft3d::Real;
use ppft3d::tomo::sample_rows;
use ppft3d_io::{ErrorKind, Reader};

use super::correction::Correction;
use crate::args::tomography::{Preparation, TiltAxis};
use crate::console::Console;

/// Pictures of a detector in a file, turned so that the axis of rotation is vertical.
#[derive(Clone)]
pub(super) struct Pictures {
    pub(super) reader: Reader,
    /// The axis of the file along which the slices follow one another. A sinogram has none.
    row_axis: Option<usize>,
}

impl Pictures {
    /// An array with two axes is one picture if `whole_picture`, and otherwise a sinogram.
    pub(super) fn new(reader: Reader, tilt_axis: TiltAxis, whole_picture: bool) -> Self {
        let rank = reader.shape().len();
        let row_axis = rank - if tilt_axis == TiltAxis::Vertical { 2 } else { 1 };
        Self { reader, row_axis: (rank == 3 || whole_picture).then_some(row_axis) }
    }

    /// The rows and the columns of a picture.
    pub(super) fn detector(&self) -> [usize; 2] {
        let shape = self.reader.shape();
        let [rows, columns] = [shape[shape.len() - 2], shape[shape.len() - 1]];
        match self.row_axis {
            None => [1, columns],
            Some(axis) if axis + 2 == shape.len() => [rows, columns],
            Some(_) => [columns, rows],
        }
    }

    /// The values in one row of all the pictures.
    pub(super) fn row_len(&self) -> usize {
        self.reader.shape().iter().product::<usize>() / self.detector()[0]
    }

    /// `[picture, row, column]`
    pub(super) fn read<T: Real>(&self, rows: &[usize]) -> ppft3d_io::Result<Array3<T>> {
        let values = match self.row_axis {
            None => self.reader.read()?.insert_axis(Axis(1)),
            Some(axis) => {
                let mut values = self.reader.select(axis, rows)?.read()?;
                values.swap_axes(axis, values.ndim() - 2);
                if values.ndim() == 2 { values.insert_axis(Axis(0)) } else { values }
            }
        };
        Ok(values.into_dimensionality().expect("there are three axes now"))
    }
}

pub(crate) struct Series {
    pictures: Pictures,
    correction: Correction,
    /// The rows and the columns of the input that become one pixel.
    bin: [usize; 2],
    /// The slices to make, after binning, and the row of the input at which slice 0 starts.
    pub(crate) slices: Range<usize>,
    offset: usize,
    /// The slices from which the series is judged.
    sampled: Vec<usize>,
}

impl Series {
    pub(crate) fn open(input: Reader, options: &Preparation, console: &Console) -> Result<Self> {
        let path = input.path().display().to_string();
        ensure!(
            !input.element().is_complex(),
            "{path}: projections must be real, and these are complex"
        );
        let pictures = Pictures::new(input, options.tilt_axis, false);
        let [rows, columns] = pictures.detector();
        let wanted =
            options.rows.as_ref().map_or(0..rows, |ends| ends[0]..ends[1].saturating_add(1));
        ensure!(
            !wanted.is_empty() && wanted.end <= rows,
            "{path}: --rows must rise, and lie within 0 to {}",
            rows - 1
        );
        ensure!(options.bin <= columns, "{path}: --bin is more than the {columns} columns");
        let bin = [options.bin.min(wanted.len()), options.bin];
        let offset = wanted.start % bin[0];
        let slices = wanted.start / bin[0]..(wanted.end - offset) / bin[0];
        let mut series = Self {
            pictures,
            correction: Correction::None,
            bin,
            slices,
            offset,
            sampled: Vec::new(),
        };

        // Judged as a whole, the series gives the same slices whichever are asked for. But --rows
        // may be there to leave out bad values.
        series.sampled = sample_rows((rows - offset) / bin[0]);
        let mut raw = series.pictures.read::<f64>(&series.rows_of(&series.sampled));
        if raw.as_ref().is_err_and(|error| error.kind() == ErrorKind::BadValue) {
            series.sampled = sample_rows(series.slices.len())
                .iter()
                .map(|slice| series.slices.start + slice)
                .collect();
            raw = series.pictures.read(&series.rows_of(&series.sampled));
        }
        series.correction = Correction::new(&series.pictures, raw?.view(), options, console)?;
        Ok(series)
    }

    pub(crate) fn is_sinogram(&self) -> bool {
        self.pictures.row_axis.is_none()
    }

    /// Whether the logarithm is taken.
    pub(crate) fn is_counts(&self) -> bool {
        matches!(self.correction, Correction::Counts { .. })
    }

    /// After binning.
    pub(crate) fn columns(&self) -> usize {
        self.pictures.detector()[1] / self.bin[1]
    }

    /// The middle of the input's columns.
    pub(crate) fn middle(&self) -> f64 {
        (self.pictures.detector()[1] - 1) as f64 / 2.0
    }

    /// A column of the input, after binning.
    pub(crate) fn to_binned(&self, column: f64) -> f64 {
        (column + 0.5) / self.bin[1] as f64 - 0.5
    }

    pub(crate) fn to_unbinned(&self, column: f64) -> f64 {
        (column + 0.5) * self.bin[1] as f64 - 0.5
    }

    /// The geometry of the volume, from the size of the input's pixels.
    pub(crate) fn geometry(&self) -> Option<ppft3d_io::Geometry> {
        let geometry = self.pictures.reader.geometry()?;
        let [_, mut height, mut width] = geometry.voxel_size();
        match self.pictures.row_axis {
            Some(2) => std::mem::swap(&mut height, &mut width),
            None if self.pictures.reader.format() == ppft3d_io::Format::Nifti => width = height,
            _ => {}
        }
        let height = if self.is_sinogram() { width } else { height } * self.bin[0] as f64;
        let width = width * self.bin[1] as f64;
        (width > 0.0 && height > 0.0).then(|| geometry.with_voxel_size([height, width, width]))
    }

    /// The bytes that reading one slice's projections takes.
    pub(crate) fn slice_bytes<T>(&self) -> usize {
        let raw = self.pictures.row_len() * self.bin[0];
        let binned = if self.bin == [1, 1] { 0 } else { self.pictures.row_len() / self.bin[1] };
        (raw + binned) * size_of::<T>() + self.bin[0] * self.correction.row_bytes()
    }

    pub(crate) fn sample<T: Real>(&self) -> Result<Array3<T>> {
        Ok(self.read(&self.sampled)?.0)
    }

    /// The projections of these slices, and how many of their pixels had to be filled in.
    pub(crate) fn read<T: Real>(&self, slices: &[usize]) -> Result<(Array3<T>, usize)> {
        let rows = self.rows_of(slices);
        let mut values = self.pictures.read(&rows)?;
        let mended = self
            .correction
            .apply(values.view_mut(), &rows)
            .with_context(|| self.pictures.reader.path().display().to_string())?;
        if self.bin == [1, 1] {
            return Ok((values, mended));
        }
        let [down, across] = self.bin;
        let mut binned = ppft3d::zeros::<T, _>([values.dim().0, slices.len(), self.columns()])?;
        // A line integral is in units of one pixel. Dividing by its width keeps the result's scale.
        let scale = T::of(((down * across * across) as f64).recip());
        for (row, column) in ndarray::indices((down, across)) {
            binned.scaled_add(
                scale,
                &values.slice(s![.., row..;down, column..self.columns() * across;across]),
            );
        }
        Ok((binned, mended))
    }

    fn rows_of(&self, slices: &[usize]) -> Vec<usize> {
        slices
            .iter()
            .flat_map(|slice| {
                (0..self.bin[0]).map(move |row| self.offset + slice * self.bin[0] + row)
            })
            .collect()
    }
}
