//! Reads a window of a dataset as boxes that the library can read, on all threads.
//!
//! The first two axes are cut so that no compressed chunk is inflated twice or without need. Along
//! the others a box spans all that is wanted.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use bytemuck::Pod;
use rayon::prelude::*;
use rust_hdf5::{Complex64, H5Dataset, H5Type};

use super::Place;
use crate::Element;
use crate::decoder::Decoder;
use crate::error::{Fault, Outcome};
use crate::window::Pick;

/// About the size of a layer of boxes, and the most that deep chunks can make it.
const LAYER_BYTES: usize = 4 << 20;
const MOST_LAYER_BYTES: usize = 256 << 20;

/// A dataset that is an array, or some pictures of one.
pub(super) struct Source {
    pub(super) handle: Handle,
    /// In the byte order of this machine, into which the library converts.
    pub(super) element: Element,
    /// The indices of the array's first axis that it holds. One picture may lack that axis.
    pub(super) pictures: Range<usize>,
    /// The shape of its chunks, if they are compressed.
    pub(super) packed: Option<Vec<u64>>,
    /// The most pictures to read at once, if they lie in many files.
    pub(super) deepest: Option<usize>,
}

pub(super) enum Handle {
    Open(H5Dataset),
    /// It is opened for each box. An open virtual dataset would keep every source open that it has read.
    Closed(Place),
}

impl Source {
    pub(super) fn feed(&self, decoder: &mut Decoder<'_>) -> Outcome<()> {
        let picks = &decoder.window().0;
        let [first, second, others @ ..] = &picks[..] else {
            let bytes = self.read(&Vec::from_iter(picks.iter().map(|pick| 0..pick.len)))?;
            return decoder.feed(&mut bytes.as_slice(), self.element, bytes.len() as u64);
        };
        let chunk = |axis: usize| {
            let from_end = self
                .packed
                .as_ref()
                .and_then(|chunk| chunk.iter().rev().nth(picks.len() - 1 - axis));
            from_end.map(|&len| (len as usize).max(1))
        };
        let spans: Vec<Range<usize>> = others.iter().map(Pick::span).collect();
        let bands = runs(second, 0..second.len, chunk(1), chunk(1).unwrap_or(usize::MAX));
        let picture_bytes = bands.iter().map(Range::len).sum::<usize>()
            * spans.iter().map(Range::len).product::<usize>()
            * self.element.size();
        let depth = (LAYER_BYTES / picture_bytes).max(1).next_multiple_of(chunk(0).unwrap_or(1));
        let depth =
            depth.min(MOST_LAYER_BYTES / picture_bytes).min(self.deepest.unwrap_or(depth)).max(1);
        let room = self.room_for(depth.min(first.count()) * picture_bytes);
        let threads = rayon::current_num_threads();
        let together = if is_free(room.saturating_mul(threads)) { threads } else { 1 };

        let layers = runs(first, self.pictures.clone(), chunk(0), depth);
        for layers in layers.chunks(together) {
            let corners = |layer: &Range<usize>, band: &Range<usize>| {
                [&[layer.clone(), band.clone()], &spans[..]].concat()
            };
            let boxes: Vec<_> = layers
                .iter()
                .flat_map(|layer| bands.iter().map(|band| corners(layer, band)))
                .collect();
            let contents: Vec<Vec<u8>> = if together > 1 {
                boxes.par_iter().map(|ranges| self.read(ranges)).collect::<Outcome<_>>()?
            } else {
                boxes.iter().map(|ranges| self.read_alone(ranges, room)).collect::<Outcome<_>>()?
            };
            for (boxes, contents) in boxes.chunks(bands.len()).zip(contents.chunks(bands.len())) {
                self.feed_layer(boxes, contents, decoder)?;
            }
        }
        let picture: usize = picks[1..].iter().map(|pick| pick.len).product();
        decoder.pass_over(self.pictures.end * picture - decoder.position());
        Ok(())
    }

    /// Feeds boxes that share their first axis, in the order of the file.
    fn feed_layer(
        &self,
        boxes: &[Vec<Range<usize>>],
        contents: &[Vec<u8>],
        decoder: &mut Decoder<'_>,
    ) -> Outcome<()> {
        let picks = &decoder.window().0;
        let pictures = boxes[0][0].clone();
        for picture in pictures.clone() {
            for (ranges, bytes) in boxes.iter().zip(contents) {
                let len = bytes.len() / pictures.len();
                let bytes = &bytes[(picture - pictures.start) * len..][..len];
                // Beyond the last axis that is cut, the values lie side by side in the file too.
                let cut = (2..picks.len())
                    .rfind(|&axis| ranges[axis].len() < picks[axis].len)
                    .unwrap_or(1);
                let counts: Vec<usize> = ranges[1..cut].iter().map(Range::len).collect();
                let stretches = bytes.chunks(len / counts.iter().product::<usize>());
                for (mut stretch, offsets) in stretches.zip(ndarray::indices(&*counts)) {
                    let offsets =
                        ndarray::Dimension::slice(&offsets).iter().chain(std::iter::repeat(&0));
                    let axes = offsets.zip(&ranges[1..]).zip(&picks[1..]);
                    let place = axes.fold(picture, |place, ((offset, range), pick)| {
                        place * pick.len + range.start + offset
                    });
                    decoder.pass_over(place - decoder.position());
                    let len = stretch.len() as u64;
                    decoder.feed(&mut stretch, self.element, len)?;
                }
            }
        }
        Ok(())
    }

    /// The memory that reading a box takes. A chunk is held as it is stored, and inflated into a buffer that grows.
    fn room_for(&self, box_bytes: usize) -> usize {
        let chunk = self
            .packed
            .iter()
            .flatten()
            .fold(self.element.size(), |bytes, &len| bytes.saturating_mul(len as usize));
        chunk.saturating_mul(3).saturating_add(box_bytes.saturating_mul(2))
    }

    /// The library aborts if it is refused memory. So where that is short, the threads take turns, and ask first.
    fn read_alone(&self, ranges: &[Range<usize>], room: usize) -> Outcome<Vec<u8>> {
        static TURN: Mutex<()> = Mutex::new(());
        let _turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
        if !is_free(room) {
            return Err(ppgrid::Error::OutOfMemory { bytes: room }.into());
        }
        self.read(ranges)
    }

    fn read(&self, ranges: &[Range<usize>]) -> Outcome<Vec<u8>> {
        let dataset = match &self.handle {
            Handle::Open(dataset) => dataset,
            Handle::Closed(place) => &place.open()?,
        };
        let mut starts: Vec<u64> = ranges.iter().map(|range| range.start as u64).collect();
        let counts: Vec<u64> = ranges.iter().map(|range| range.len() as u64).collect();
        if let Some(first) = starts.first_mut() {
            *first -= self.pictures.start as u64;
        }
        let lacking = ranges.len() - dataset.ndims()?;
        let (starts, counts) = (&starts[lacking..], &counts[lacking..]);
        // The library asks only that the type has the width of the values.
        match self.element.size() {
            1 => values(dataset, starts, counts),
            2 => bytes::<u16>(dataset, starts, counts),
            4 => bytes::<u32>(dataset, starts, counts),
            8 => bytes::<u64>(dataset, starts, counts),
            16 => {
                let values = values::<Complex64>(dataset, starts, counts)?;
                Ok(values
                    .iter()
                    .flat_map(|value| [value.re, value.im])
                    .flat_map(f64::to_le_bytes)
                    .collect())
            }
            _ => Err(Fault::unsupported("values of this width are not read")),
        }
    }
}

fn bytes<W: H5Type + Pod>(dataset: &H5Dataset, starts: &[u64], counts: &[u64]) -> Outcome<Vec<u8>> {
    Ok(bytemuck::cast_slice(&values::<W>(dataset, starts, counts)?).to_vec())
}

fn values<W: H5Type>(dataset: &H5Dataset, starts: &[u64], counts: &[u64]) -> Outcome<Vec<W>> {
    let is_scalar = starts.is_empty();
    Ok(if is_scalar { dataset.read_raw() } else { dataset.read_slice(starts, counts) }?)
}

/// Whether so many bytes could be allocated now.
fn is_free(bytes: usize) -> bool {
    let mut room = Vec::<u8>::new();
    let outcome = room.try_reserve_exact(bytes);
    std::hint::black_box(&room);
    outcome.is_ok()
}

/// Ranges that hold the indices of `pick` which lie `within`. Counted from the start of that, none
/// crosses a multiple of `step`, and each has gaps only inside one `chunk`.
fn runs(pick: &Pick, within: Range<usize>, chunk: Option<usize>, step: usize) -> Vec<Range<usize>> {
    let share =
        |a: usize, b: usize, len: usize| (a - within.start) / len == (b - within.start) / len;
    let mut runs: Vec<Range<usize>> = Vec::new();
    for index in (0..pick.count()).map(|rank| pick.at(rank)).filter(|index| within.contains(index))
    {
        let joins = |run: &Range<usize>| {
            let last = run.end - 1;
            share(last, index, step)
                && (run.end == index || chunk.is_some_and(|len| share(last, index, len)))
        };
        match runs.last_mut() {
            Some(run) if joins(run) => run.end = index + 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}
