//! Reads a window of a chunked dataset, a layer of chunks at a time.
//!
//! The library reads whole indices of the first axis, which for a few rows of every projection would
//! inflate the whole file. So the usual filters are undone here, for the chunks that are needed.

use std::io::Read;
use std::ops::Range;

use flate2::read::ZlibDecoder;
use hdf5_pure::{Chunk, Dataset};
use ndarray::{ArrayViewD, ArrayViewMutD, IxDyn, Slice};
use ppgrid::zeros;

use crate::Element;
use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::entry::lengths;
use crate::error::{Fault, Outcome};

const DEFLATE: u16 = 1;
const SHUFFLE: u16 = 2;
/// What is asked of the library at a time.
const STEP_BYTES: usize = 32 << 20;

pub(super) fn decode(
    input: &Input,
    dataset: &Dataset,
    element: Element,
    decoder: &mut Decoder<'_>,
) -> Outcome<()> {
    let shape = lengths(&dataset.shape()?)?;
    let chunk_shape = lengths(&dataset.chunk_shape()?.unwrap_or_default())?;
    let filters = dataset.filters();
    let is_usual = matches!(filters[..], [] | [DEFLATE] | [SHUFFLE] | [SHUFFLE, DEFLATE]);
    if is_usual && shape.len() >= 2 && chunk_shape.len() == shape.len() && !chunk_shape.contains(&0)
    {
        let mut chunks = dataset.chunks().unwrap_or_default();
        chunks.sort_by(|a, b| a.offset.cmp(&b.offset));
        let counts: Vec<usize> =
            shape.iter().zip(&chunk_shape).map(|(len, step)| len.div_ceil(*step)).collect();
        let places = ndarray::indices(&*counts).into_iter();
        let is_in_place = |(chunk, place): (&Chunk, IxDyn)| {
            chunk.offset.len() >= shape.len()
                && (0..shape.len())
                    .all(|axis| chunk.offset[axis] == (place[axis] * chunk_shape[axis]) as u64)
        };
        // Chunks that were never written stand for a fill value, which the library knows.
        if chunks.len() == places.len() && chunks.iter().zip(places).all(is_in_place) {
            let layers = Layers { input, element, shape, chunk_shape, filters };
            return chunks
                .chunks(chunks.len() / counts[0])
                .try_for_each(|layer| layers.decode(layer, decoder));
        }
    }

    let rows = shape.first().copied().unwrap_or(1);
    let row: usize = shape.iter().skip(1).product();
    let step = chunk_shape
        .first()
        .copied()
        .unwrap_or(1)
        .min(STEP_BYTES / (row * element.size()).max(1))
        .max(1);
    for first in (0..rows).step_by(step) {
        let count = step.min(rows - first);
        if !decoder.pass_over(count * row) {
            let bytes = dataset.read_raw_rows(first as u64, count as u64)?;
            decoder.feed(&mut bytes.as_slice(), element, bytes.len() as u64)?;
        }
    }
    Ok(())
}

struct Layers<'a> {
    input: &'a Input,
    element: Element,
    shape: Vec<usize>,
    chunk_shape: Vec<usize>,
    filters: Vec<u16>,
}

impl Layers<'_> {
    /// Gathers the box around the window from the chunks that share their first index, and feeds it.
    fn decode(&self, layer: &[Chunk], decoder: &mut Decoder<'_>) -> Outcome<()> {
        let first = layer[0].offset[0] as usize;
        let depth = self.chunk_shape[0].min(self.shape[0] - first);
        let row: usize = self.shape[1..].iter().product();
        if decoder.pass_over(depth * row) {
            return Ok(());
        }
        let mut wanted: Vec<Range<usize>> =
            decoder.window().0.iter().map(|pick| pick.span()).collect();
        wanted[0] = first.max(wanted[0].start)..wanted[0].end.min(first + depth);
        let box_shape: Vec<usize> = wanted.iter().map(Range::len).collect();
        let mut gathered = zeros::<u8, _>(self.in_bytes(&box_shape))?;
        for chunk in layer {
            self.gather(chunk, &wanted, gathered.view_mut())?;
        }

        let line_len = box_shape[box_shape.len() - 1] * self.element.size();
        let lines = gathered.as_slice().expect("it is new").chunks(line_len);
        for (mut line, index) in lines.zip(ndarray::indices(&box_shape[..box_shape.len() - 1])) {
            let offsets = ndarray::Dimension::slice(&index).iter().chain(&[0]);
            let place = offsets
                .zip(&wanted)
                .zip(&self.shape)
                .fold(0, |place, ((offset, span), len)| place * len + span.start + offset);
            decoder.pass_over(place - decoder.position());
            decoder.feed(&mut line, self.element, line_len as u64)?;
        }
        decoder.pass_over((first + depth) * row - decoder.position());
        Ok(())
    }

    /// The shape with its last axis counted in bytes.
    fn in_bytes(&self, shape: &[usize]) -> Vec<usize> {
        let mut shape = shape.to_vec();
        *shape.last_mut().expect("there are axes") *= self.element.size();
        shape
    }

    /// Copies what the chunk has of the box `wanted`.
    fn gather(
        &self,
        chunk: &Chunk,
        wanted: &[Range<usize>],
        mut gathered: ArrayViewMutD<'_, u8>,
    ) -> Outcome<()> {
        let corner = |axis: usize| chunk.offset[axis] as usize;
        let shared = |axis: usize| {
            wanted[axis].start.max(corner(axis))
                ..wanted[axis].end.min(corner(axis) + self.chunk_shape[axis])
        };
        if (0..wanted.len()).any(|axis| shared(axis).is_empty()) {
            return Ok(());
        }
        let from = |origin: usize, axis: usize| {
            let unit = if axis + 1 == wanted.len() { self.element.size() } else { 1 };
            Slice::from((shared(axis).start - origin) * unit..(shared(axis).end - origin) * unit)
        };
        let bytes = self.unfiltered(chunk)?;
        let values = ArrayViewD::from_shape(self.in_bytes(&self.chunk_shape), &bytes)
            .expect("the length was checked");
        gathered
            .slice_each_axis_mut(|axis| from(wanted[axis.axis.index()].start, axis.axis.index()))
            .assign(
                &values.slice_each_axis(|axis| from(corner(axis.axis.index()), axis.axis.index())),
            );
        Ok(())
    }

    fn unfiltered(&self, chunk: &Chunk) -> Outcome<Vec<u8>> {
        let size = self.element.size();
        let count: usize = self.chunk_shape.iter().product();
        // A set bit of the mask marks a filter that was skipped for this chunk.
        let applies = |filter| {
            self.filters
                .iter()
                .position(|&id| id == filter)
                .is_some_and(|bit| chunk.filter_mask >> bit & 1 == 0)
        };
        let stored = self.input.from(chunk.address)?.take(chunk.storage_size);
        let contents: Box<dyn Read> =
            if applies(DEFLATE) { Box::new(ZlibDecoder::new(stored)) } else { Box::new(stored) };
        let mut bytes = Vec::new();
        contents.take((count * size) as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() != count * size {
            return Err(Fault::damaged("a chunk does not have the size of its shape"));
        }
        if !applies(SHUFFLE) {
            return Ok(bytes);
        }
        let mut values = vec![0; bytes.len()];
        for (place, plane) in bytes.chunks(count).enumerate() {
            values.chunks_exact_mut(size).zip(plane).for_each(|(value, &byte)| value[place] = byte);
        }
        Ok(values)
    }
}
