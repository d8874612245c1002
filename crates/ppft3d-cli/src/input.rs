//! Opens inputs, and turns the library's errors into advice about options.

use std::path::Path;

use anyhow::{Context, Result, anyhow, bail};
use ndarray::Array3;
use ppft3d::{Grid, Layout, Scalar};
use ppft3d_io::{Content, ErrorKind, Reader, Selection};

use crate::args::Choice;
use crate::console::{self, Console};

impl Choice {
    /// The choice of a variable alone.
    pub(crate) fn of(variable: &Option<String>) -> Self {
        Self { variable: variable.clone(), ..Self::default() }
    }

    pub(crate) fn open(&self, path: &Path, content: Content) -> Result<Reader> {
        self.open_with(path, content, "--variable")
    }

    /// As [`open`](Self::open) for a volume or its samples, with advice if the file is for `--2d`.
    pub(crate) fn open_3d(&self, path: &Path, content: Content) -> Result<Reader> {
        let planar =
            if content == Content::Volume { Content::Stack } else { Content::PlanarSamples };
        self.open(path, content).map_err(|error| match self.open(path, planar) {
            Ok(_) => anyhow!("{error}; for the 2D transform add --2d"),
            Err(_) => error,
        })
    }

    /// `option` is the one with which this file's variable is chosen.
    pub(crate) fn open_with(&self, path: &Path, content: Content, option: &str) -> Result<Reader> {
        Reader::open(path, content, &self.selection()).map_err(|error| match error.kind() {
            ErrorKind::SeveralVariables => anyhow!("{error}; choose one with {option} NAME"),
            ErrorKind::SeveralFrames => anyhow!("{error}; choose one with --frame I"),
            ErrorKind::SeveralChannels => anyhow!("{error}; choose one with --channel I"),
            _ => error.into(),
        })
    }

    /// Takes the first channel and frame if there are several, which suits a file whose shape and
    /// geometry alone matter.
    pub(crate) fn open_first(
        mut self,
        path: &Path,
        content: Content,
        option: &str,
    ) -> Result<Reader> {
        loop {
            match Reader::open(path, content, &self.selection()).map_err(|error| error.kind()) {
                Ok(reader) => return Ok(reader),
                Err(ErrorKind::SeveralChannels) => self.channel = Some(0),
                Err(_) if self.frame.is_none() => self.frame = Some(0),
                Err(_) => return self.open_with(path, content, option),
            }
        }
    }

    fn selection(&self) -> Selection {
        let mut selection = Selection::default();
        selection.variable.clone_from(&self.variable);
        selection.frame = self.frame;
        selection.channel = self.channel;
        selection
    }
}

/// A volume file and the grid of the cube that it is padded to.
pub(crate) struct VolumeFile {
    pub(crate) reader: Reader,
    pub(crate) grid: Grid,
}

pub(crate) fn volume_shape(reader: &Reader) -> [usize; 3] {
    reader.shape().try_into().expect("it was opened as a volume")
}

/// The shape of a volume or a stack, or of an image as a stack of one.
pub(crate) fn stack_shape(shape: &[usize]) -> [usize; 3] {
    shape.try_into().unwrap_or_else(|_| [1, shape[0], shape[1]])
}

/// The side of the smallest even square that holds each image of a stack.
pub(crate) fn square_size([_, rows, columns]: [usize; 3]) -> usize {
    ppft3d::cube_size([1, rows, columns])
}

impl VolumeFile {
    pub(crate) fn open(path: &Path, choice: &Choice, q: usize) -> Result<Self> {
        let reader = choice.open_3d(path, Content::Volume)?;
        Ok(Self { grid: Grid::new(ppft3d::cube_size(volume_shape(&reader)), q)?, reader })
    }

    pub(crate) fn load<V: Scalar>(&self, console: &Console) -> Result<Array3<V>> {
        console.busy("reading");
        let volume: Array3<V> = self.reader.read()?.into_dimensionality()?;
        let cube = [self.grid.n(); 3];
        if volume.shape() != cube {
            console.note(format!(
                "padded {} with zeros to {}",
                console::shape(volume.shape()),
                console::shape(&cube)
            ));
        } else if volume.is_standard_layout() {
            return Ok(volume);
        }
        Ok(ppft3d::pad_to_cube(&volume)?)
    }
}

/// The bytes of a volume of `V` on the grid.
pub(crate) fn volume_bytes<V>(grid: Grid) -> usize {
    grid.n().pow(3) * size_of::<V>()
}

/// The bytes of an array of `X` with the shape of samples.
pub(crate) fn sample_bytes<X>(grid: Grid, layout: Layout) -> usize {
    grid.shape(layout).iter().product::<usize>() * size_of::<X>()
}

/// The grid of a samples file, or advice if only the other layout fits.
pub(crate) fn grid_of_samples(path: &Path, reader: &Reader, layout: Layout) -> Result<Grid> {
    if layout == Layout::Full && Grid::of_samples(reader.shape(), layout).is_err() {
        bail!(
            "{}: the shape {:?} is that of half samples; add --half",
            path.display(),
            reader.shape()
        );
    }
    Grid::of_samples(reader.shape(), layout).with_context(|| path.display().to_string())
}
