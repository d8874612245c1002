//! Chooses the variable and the frame that the caller means.

use ppgrid::{Grid, Layout};

use crate::ErrorKind;
use crate::element::Class;
use crate::entry::{Catalogue, Entry};
use crate::error::{Fault, Outcome};
use crate::window::Pick;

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
    /// Samples, a volume, a whole series, or else an image.
    Any,
    /// An array with three axes as for `Volume`, or else one image: projections or a sinogram.
    Stack,
    /// An array with the shape of the 2D transform's samples, for one image or for a stack.
    PlanarSamples,
    /// As `PlanarSamples`, but real and boolean variables are preferred to complex ones.
    PlanarMask,
}

/// Settles which array is meant when a file has several.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The name of a variable in a `.mat` or `.npz` file, such as `data.vol` for the field of a
    /// structure, or the path of a dataset in an HDF5 file.
    pub variable: Option<String>,
    /// The frame of a 4D series, from 0. Frames lie along the last axis in NIfTI and MATLAB files,
    /// and along the first in the others.
    pub frame: Option<usize>,
    /// The channel of an ImageJ or OME stack, from 0.
    pub channel: Option<usize>,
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

    /// Chooses this channel.
    #[must_use]
    pub fn channel(self, channel: usize) -> Self {
        Self { channel: Some(channel), ..self }
    }
}

/// What is read of an entry.
#[derive(Clone)]
pub(crate) struct Part {
    /// For each axis of the entry.
    pub(crate) picks: Vec<Pick>,
    /// The axes of the entry that the result has. Along the others one index is picked.
    pub(crate) axes: Vec<usize>,
}

impl Part {
    /// All of an entry, or these of its pictures.
    pub(crate) fn of(entry: &Entry, pictures: Option<Vec<usize>>) -> Self {
        let mut picks: Vec<Pick> = entry.shape.iter().copied().map(Pick::all).collect();
        if let Some(first) = picks.first_mut() {
            first.indices = pictures;
        }
        Self { axes: (0..picks.len()).collect(), picks }
    }

    pub(crate) fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|&axis| self.picks[axis].count()).collect()
    }

    /// Drops axes of length 1, the last first, for as long as there are more than `rank`.
    fn squeeze(&mut self, rank: usize) {
        while self.axes.len() > rank {
            let Some(place) = self.shape().iter().rposition(|&len| len == 1) else { break };
            self.axes.remove(place);
        }
    }

    /// Keeps one index along an axis, and drops the axis. `what` lies along it.
    fn choose(&mut self, axis: Option<usize>, index: usize, what: &str) -> Outcome<()> {
        let len = axis.map_or(1, |axis| self.picks[axis].len);
        if index >= len {
            return Err(Fault::wrong_content(format!(
                "there is no {what} {index}: the {what}s run from 0 to {}",
                len - 1
            )));
        }
        if let Some(axis) = axis {
            self.picks[axis].indices = Some(vec![index]);
            self.axes.retain(|&other| other != axis);
        }
        Ok(())
    }
}

fn is_samples(shape: &[usize]) -> bool {
    [Layout::Full, Layout::Half].iter().any(|&layout| Grid::of_samples(shape, layout).is_ok())
}

fn is_planar_samples(shape: &[usize]) -> bool {
    matches!(*shape, [2, lines, side] | [_, 2, lines, side] if is_samples(&[3, lines, side, side]))
}

/// How well an array fits: `None` for not at all.
fn fit(entry: &Entry, content: Content, selection: &Selection) -> Option<(bool, bool, u8)> {
    let mut part = Part::of(entry, None);
    part.squeeze(4);
    let samples = is_samples(&part.shape());
    part.squeeze(3);
    let shape = part.shape();
    let is_image = shape.len() == 2 && !shape.contains(&1);
    let is_series = shape.len() == 4 || (shape.len() == 5 && entry.channel_axis.is_some());
    let wants_volume = matches!(content, Content::Volume | Content::Stack);
    let score = match content {
        _ if shape.contains(&0) => return None,
        // With a frame given, any series will do, even one that has the shape of samples.
        _ if wants_volume && is_series && selection.frame.is_some() => 4,
        _ if wants_volume && shape.len() == 3 => 3,
        _ if wants_volume && is_series && !samples => 2,
        Content::Samples if samples => 2 + u8::from(entry.element.class != Class::Bool),
        Content::Mask if samples => 2 + u8::from(!entry.element.complex),
        Content::PlanarSamples if is_planar_samples(&shape) => {
            2 + u8::from(entry.element.class != Class::Bool)
        }
        Content::PlanarMask if is_planar_samples(&shape) => 2 + u8::from(!entry.element.complex),
        Content::Any if is_series || shape.len() == 3 => 2,
        Content::Any | Content::Stack if is_image => 1,
        _ => return None,
    };
    Some((entry.acquisition.is_some(), !entry.nested && !is_image, score))
}

fn describe(entry: &Entry) -> String {
    format!("{} {:?}", entry.name.as_deref().unwrap_or("an array of the shape"), entry.shape)
}

/// The first few of a list that may be long.
fn listed(items: Vec<String>) -> String {
    match items.len() {
        0 => "nothing".into(),
        1..=20 => items.join(", "),
        count => format!("{} and {} more", items[..20].join(", "), count - 20),
    }
}

pub(crate) fn variable(
    catalogue: Catalogue,
    content: Content,
    selection: &Selection,
) -> Outcome<Entry> {
    let name = selection
        .variable
        .as_deref()
        .map(|name| catalogue.listed_name(name.trim_start_matches('/')).to_owned());
    let Catalogue { mut entries, others, mut unreadable, broken_scan, .. } = catalogue;
    let has_scan = entries.iter().any(|entry| entry.acquisition.is_some());
    if let Some(fault) = broken_scan.filter(|_| name.is_none() && !has_scan) {
        return Err(fault);
    }
    let held = listed(entries.iter().map(describe).chain(others).collect());
    if let Some(name) = name {
        entries.retain(|entry| entry.name.as_ref() == Some(&name));
        unreadable.retain(|(other, _)| *other == name);
    }
    let named = selection.variable.as_ref().filter(|_| entries.is_empty());
    let all_samples = !entries.is_empty() && entries.iter().all(|entry| is_samples(&entry.shape));
    let best = entries.iter().filter_map(|entry| fit(entry, content, selection)).max();
    entries.retain(|entry| best.is_some() && fit(entry, content, selection) == best);
    if entries.len() > 1 {
        let names = listed(entries.iter().map(describe).collect());
        return Err(Fault::new(
            ErrorKind::SeveralVariables,
            format!("several variables fit: {names}"),
        ));
    }
    let wanted = match (named, content) {
        (Some(name), _) => &format!("a numeric variable named {name}"),
        (_, Content::Volume) if all_samples => "a volume with 3 axes, not samples",
        (_, Content::Volume) => "a volume with 3 axes",
        (_, Content::Stack) => "a stack with 3 axes or an image with 2",
        (_, Content::Any) => "a volume with 3 axes, an image with 2 or samples with 4",
        (_, Content::PlanarSamples | Content::PlanarMask) => {
            "the shape of 2D samples, [2, qn + 1, n + 1] with n even, or a stack of them"
        }
        _ => "the shape of samples, [3, qn + 1, n + 1, n + 1] with n even",
    };
    entries.pop().ok_or_else(|| match unreadable.into_iter().next() {
        Some((name, fault)) => fault.within(&name),
        None => Fault::wrong_content(format!("expected {wanted}, but the file holds {held}")),
    })
}

/// The channel and the frame to read, without the axes that are left with a length of 1.
pub(crate) fn part(
    entry: &Entry,
    frames_last: bool,
    content: Content,
    selection: &Selection,
) -> Outcome<Part> {
    let mut part = Part::of(entry, entry.acquisition.as_ref().and_then(|scan| scan.views.clone()));
    let wants_volume = matches!(content, Content::Volume | Content::Stack);
    let rank = part.axes.len();
    match (selection.channel, entry.channel_axis) {
        (Some(channel), axis) => part.choose(axis, channel, "channel")?,
        // Channels that lie first pass for frames or slices, as some writers label any first axis so.
        (None, Some(0)) if rank == 3 || (rank == 4 && selection.frame.is_some()) => {}
        (None, Some(axis)) if wants_volume || rank > 4 || selection.frame.is_some() => {
            let message = format!("this stack has {} channels", entry.shape[axis]);
            return Err(Fault::new(ErrorKind::SeveralChannels, message));
        }
        _ => {}
    }

    part.squeeze(4);
    let frame_axis =
        |part: &Part| (part.axes.len() == 4).then(|| part.axes[if frames_last { 3 } else { 0 }]);
    // The 2D samples of a stack of one image stay a stack.
    let is_planar = content == Content::PlanarSamples && is_planar_samples(&part.shape());
    let wants_frame =
        selection.frame.is_some() && frame_axis(&part).is_some_and(|axis| entry.shape[axis] > 1);
    if !is_planar && !wants_frame {
        part.squeeze(3);
    }
    match (selection.frame, frame_axis(&part)) {
        (Some(frame), axis) => part.choose(axis, frame, "frame")?,
        (None, Some(axis)) if wants_volume => {
            part.choose(Some(axis), 0, "frame")?;
            let message = format!(
                "this is a series of {} volumes of the shape {:?}",
                entry.shape[axis],
                part.shape()
            );
            return Err(Fault::new(ErrorKind::SeveralFrames, message));
        }
        _ => {}
    }
    if content == Content::Volume && part.axes.len() < 3 {
        return Err(Fault::wrong_content(format!(
            "expected a volume with 3 axes, but a channel has the shape {:?}",
            part.shape()
        )));
    }
    Ok(part)
}
