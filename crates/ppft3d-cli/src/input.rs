//! Opens inputs, and turns the library's errors into advice about options.

use std::path::Path;

use anyhow::{Result, anyhow};
use ndarray::{Array3, Axis};
use ppft3d::Scalar;
use ppft3d_io::{Content, ErrorKind, Reader, Selection};

use crate::args::Choice;
use crate::console::{self, Console};
use crate::space::Space;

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
        let reader =
            Reader::open(path, content, &self.selection()).map_err(|error| match error.kind() {
                ErrorKind::SeveralVariables => anyhow!("{error}; choose one with {option} NAME"),
                ErrorKind::SeveralFrames => anyhow!("{error}; choose one with --frame I"),
                ErrorKind::SeveralChannels => anyhow!("{error}; choose one with --channel I"),
                _ => error.into(),
            })?;
        if let Some(warning) = reader.warning() {
            console::warn_at_once(format!("{}: {warning}", path.display()));
        }
        Ok(reader)
    }

    /// Two volumes, of which one may have no use for an option. The other must then take it.
    pub(crate) fn open_both(&self, paths: [&Path; 2]) -> Result<[Reader; 2]> {
        // A set of the three options has a bit for each.
        let with = |set: u8| Self {
            variable: self.variable.clone().filter(|_| set & 1 != 0),
            frame: self.frame.filter(|_| set & 2 != 0),
            channel: self.channel.filter(|_| set & 4 != 0),
        };
        let opens = |path: &Path, set: u8| {
            Reader::open(path, Content::Volume, &with(set).selection()).is_ok()
        };
        let largest_first = [7, 6, 5, 3, 4, 2, 1, 0];
        let sets = match paths.map(|path| largest_first.into_iter().find(|&set| opens(path, set))) {
            [Some(first), Some(second)] if first | second == 7 => [first, second],
            // The error to report is that of the file which cannot be read in any way.
            [Some(first), None] => [first, 7],
            _ => [7; 2],
        };
        Ok([
            with(sets[0]).open(paths[0], Content::Volume)?,
            with(sets[1]).open(paths[1], Content::Volume)?,
        ])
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

pub(crate) fn volume_shape(reader: &Reader) -> [usize; 3] {
    reader.shape().try_into().expect("it was opened as a volume")
}

/// A volume, an image or a stack, and the space that it is padded to.
pub(crate) struct ObjectFile {
    pub(crate) reader: Reader,
    pub(crate) space: Space,
}

impl ObjectFile {
    pub(crate) fn open(path: &Path, choice: &Choice, planar: bool, q: usize) -> Result<Self> {
        let reader = if planar {
            choice.open(path, Content::Stack)
        } else {
            choice.open_3d(path, Content::Volume)
        }?;
        Ok(Self { space: Space::around(reader.shape(), planar, q)?, reader })
    }

    pub(crate) fn load<V: Scalar>(&self, console: &Console) -> Result<Array3<V>> {
        console.busy("reading");
        let object = self.reader.read::<V>()?;
        let object: Array3<V> =
            if object.ndim() == 2 { object.insert_axis(Axis(0)) } else { object }
                .into_dimensionality()?;
        let is_stack = matches!(self.space, Space::Images { .. });
        if let (true, (count @ 5.., rows, columns @ (3 | 4))) = (is_stack, object.dim()) {
            console.warning(format!("this is taken as {count} images of {rows} × {columns}; if it is one image in colour, move the colours to the first axis"));
        }
        let padded = self.space.object_shape();
        if object.shape() != padded {
            let [from, to] = [object.shape(), &padded]
                .map(|shape| console::shape(&shape[usize::from(is_stack)..]));
            console.note(format!("padded {from} with zeros to {to}"));
        } else if object.is_standard_layout() {
            return Ok(object);
        }
        Ok(self.space.pad(object.view())?)
    }
}
