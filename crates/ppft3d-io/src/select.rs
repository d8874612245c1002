//! Chooses the variable and the frame that the caller means.

use ppgrid::{Grid, Layout};

use crate::ErrorKind;
use crate::element::Class;
use crate::entry::{Catalogue, Entry};
use crate::error::{Fault, Outcome};

/// What to look for in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// An array with three axes, or one frame of a series of them.
    Volume,
    /// An array with the shape of full or half samples, which Radon values have too.
    Samples,
    /// As `Samples`, but real and boolean variables are preferred to complex ones.
    Mask,
    /// Samples, a volume or a whole series.
    Any,
}

/// Settles which array is meant when a file has several.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The name of a variable in a `.mat` or `.npz` file.
    pub variable: Option<String>,
    /// The frame of a 4D series, from 0. Frames lie along the last axis in NIfTI and MATLAB files,
    /// and along the first in the others.
    pub frame: Option<usize>,
}

impl Selection {
    /// Chooses this variable.
    #[must_use]
    pub fn variable(self, name: impl Into<String>) -> Self {
        Self { variable: Some(name.into()), ..self }
    }

    /// Chooses this frame.
    #[must_use]
    pub fn frame(self, frame: usize) -> Self {
        Self { frame: Some(frame), ..self }
    }
}

/// Keeps, of each `frames * run` values in the file's order, the run number `index`.
#[derive(Clone, Copy)]
pub(crate) struct Frame {
    pub(crate) index: usize,
    pub(crate) frames: usize,
    pub(crate) run: usize,
}

fn is_samples(shape: &[usize]) -> bool {
    [Layout::Full, Layout::Half].iter().any(|&layout| Grid::of_samples(shape, layout).is_ok())
}

/// How well an array fits: 0 for not at all.
fn fit(entry: &Entry, content: Content) -> u8 {
    let samples = is_samples(&entry.shape);
    match (content, entry.shape.len()) {
        _ if entry.shape.contains(&0) => 0,
        (Content::Volume, 3) => 2,
        (Content::Volume, 4) => u8::from(!samples),
        (Content::Samples, _) if samples => 1 + u8::from(entry.element.class != Class::Bool),
        (Content::Mask, _) if samples => 1 + u8::from(!entry.element.complex),
        (Content::Any, 3 | 4) => 1,
        _ => 0,
    }
}

fn describe(entry: &Entry) -> String {
    format!("{} {:?}", entry.name.as_deref().unwrap_or("an array of the shape"), entry.shape)
}

pub(crate) fn variable(
    mut catalogue: Catalogue,
    content: Content,
    selection: &Selection,
) -> Outcome<Entry> {
    let held: Vec<String> =
        catalogue.entries.iter().map(describe).chain(catalogue.others).collect();
    for entry in &mut catalogue.entries {
        while entry.shape.len() > 3 && entry.shape.last() == Some(&1) {
            entry.shape.pop();
        }
    }
    let held = if held.is_empty() { "nothing".into() } else { held.join(", ") };
    let wrong = |wanted: &str| {
        Fault::new(ErrorKind::WrongContent, format!("expected {wanted}, but the file holds {held}"))
    };

    let mut entries = catalogue.entries;
    if let Some(name) = &selection.variable {
        entries.retain(|entry| entry.name.as_ref() == Some(name));
        if entries.is_empty() {
            return Err(wrong(&format!("a numeric variable named {name}")));
        }
    }
    // With a frame given, any series will do, even one that has the shape of samples.
    let score = |entry: &Entry| match (content, selection.frame) {
        (Content::Volume, Some(_)) if entry.shape.len() == 4 && !entry.shape.contains(&0) => 3,
        _ => fit(entry, content),
    };
    let best = entries.iter().map(score).max().unwrap_or(0);
    let all_samples = !entries.is_empty() && entries.iter().all(|entry| is_samples(&entry.shape));
    entries.retain(|entry| best > 0 && score(entry) == best);
    match (entries.len(), content) {
        (1, _) => Ok(entries.remove(0)),
        (0, Content::Volume) if all_samples => Err(wrong("a volume with 3 axes, not samples")),
        (0, Content::Volume) => Err(wrong("a volume with 3 axes")),
        (0, Content::Any) => Err(wrong("a volume with 3 axes or samples with 4")),
        (0, _) => Err(wrong("the shape of samples, [3, qn + 1, n + 1, n + 1] with n even")),
        _ => {
            let names: Vec<String> = entries.iter().map(describe).collect();
            Err(Fault::new(
                ErrorKind::SeveralVariables,
                format!("several variables fit: {}", names.join(", ")),
            ))
        }
    }
}

/// The shape that will be read, and the frame to keep if it is less than the whole.
pub(crate) fn frame(
    entry: &Entry,
    frames_last: bool,
    content: Content,
    selection: &Selection,
) -> Outcome<(Vec<usize>, Option<Frame>)> {
    let mut shape = entry.shape.clone();
    let is_series = shape.len() == 4 && (content == Content::Volume || selection.frame.is_some());
    let frames = if is_series { shape.remove(if frames_last { 3 } else { 0 }) } else { 1 };
    let index = match selection.frame {
        None if frames > 1 => {
            let message = format!("this is a series of {frames} volumes of the shape {shape:?}");
            return Err(Fault::new(ErrorKind::SeveralFrames, message));
        }
        Some(index) if index >= frames => {
            let message =
                format!("there is no frame {index}: the frames run from 0 to {}", frames - 1);
            return Err(Fault::new(ErrorKind::WrongContent, message));
        }
        index => index.unwrap_or(0),
    };
    let run = if frames_last == entry.fortran { shape.iter().product() } else { 1 };
    Ok((shape, (frames > 1).then_some(Frame { index, frames, run })))
}
