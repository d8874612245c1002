//! Inflates a compressed array once, into a temporary file, for a caller that reads it many times.

use std::fs::File;
use std::io::{BufReader, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::Reader;
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::{Entry, Packing};
use crate::error::{Outcome, on};
use crate::select::Part;
use crate::{Element, Result};

/// About what one task inflates, and the most that it keeps before writing.
const TASK_BYTES: usize = 4 << 20;

impl Reader {
    /// The size that [`unpack`](Self::unpack) takes on disk, if the array is compressed in pieces so
    /// large along `axis` that reading it by parts along that axis would inflate them many times.
    #[doc(hidden)]
    pub fn unpacked_bytes(&self, axis: usize) -> Option<u64> {
        let stored = *self.part.axes.get(self.arrangement.stored_axis(axis, self.shape.len()))?;
        let is_worth_it = match &self.entry.packing {
            Packing::None => false,
            Packing::Stream => true,
            Packing::Chunks(chunk) => {
                let from_end = chunk.iter().rev().nth(self.entry.shape.len() - 1 - stored);
                from_end.is_some_and(|&len| len > 1 && 8 * len > self.entry.shape[stored])
            }
        };
        let bytes = self.shape.iter().product::<usize>() * self.unpacked_element().size();
        (is_worth_it && !self.element().complex).then_some(bytes as u64)
    }

    /// A reader of the same real values that is quick to read by parts. They are inflated on all
    /// threads into a file in `folder`. That has no name, so it goes with the last such reader,
    /// however the process ends.
    #[doc(hidden)]
    pub fn unpack(&self, folder: impl AsRef<Path>) -> Result<Self> {
        let file = Mutex::new(on(folder.as_ref(), || Ok(tempfile::tempfile_in(&folder)?))?);
        let element = self.unpacked_element();
        let shape = self.part.shape();
        on(&self.path, || {
            self.require_real()?;
            let tasks = self.tasks().into_par_iter();
            self.stamps
                .vouch_for(tasks.try_for_each(|(first, part)| part.copy_to(&file, first, element)))
        })?;

        let file =
            Mutex::new(BufReader::new(file.into_inner().unwrap_or_else(PoisonError::into_inner)));
        let bytes = (shape.iter().product::<usize>() * element.size()) as u64;
        let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
            decoder.feed_file(
                &mut file.lock().unwrap_or_else(PoisonError::into_inner),
                0,
                element,
                bytes,
            )
        });
        let Entry { name, origin, acquisition, fortran, .. } = self.entry.clone();
        let geometry = self.geometry().cloned();
        let entry = Entry {
            name,
            origin,
            acquisition,
            geometry,
            ..Entry::new(shape, fortran, element, payload)
        };
        let part = Part::of(&entry, None);
        Ok(Self { entry, ..self.clone() }.of_part(part))
    }

    /// The smallest of a few types that holds every value.
    fn unpacked_element(&self) -> Element {
        let own = self.element();
        match (own.class, own.bytes) {
            _ if self.entry.scaling.is_some() => Element::of::<f64>(),
            (Class::Signed | Class::Unsigned, 1 | 2) => {
                Element { bytes: 2, big_endian: false, ..own }
            }
            (Class::Float, 2 | 4) => Element::of::<f32>(),
            _ => Element::of::<f64>(),
        }
    }

    /// Parts that can be inflated apart, each with the place of its first value.
    fn tasks(&self) -> Vec<(usize, Self)> {
        let shape = self.part.shape();
        let depth = match &self.entry.packing {
            Packing::Chunks(chunk) if !self.entry.fortran && self.part.axes.first() == Some(&0) => {
                chunk[0].max(1)
            }
            _ => return vec![(0, self.clone())],
        };
        let picture: usize = shape[1..].iter().product();
        let step = (TASK_BYTES / (picture * self.entry.element.size()).max(1))
            .max(1)
            .next_multiple_of(depth);
        let task = |first: usize| {
            let mut part = self.part.clone();
            let ranks = first..shape[0].min(first + step);
            part.picks[0].indices = Some(ranks.map(|rank| self.part.picks[0].at(rank)).collect());
            (first * picture, self.clone().of_part(part))
        };
        (0..shape[0]).step_by(step).map(task).collect()
    }

    /// Writes the values as `element`, from the place `first` of the file on.
    fn copy_to(&self, file: &Mutex<File>, first: usize, element: Element) -> Outcome<()> {
        let mut offset = first * element.size();
        let mut flush = |bytes: &mut Vec<u8>| -> Outcome<()> {
            let mut file = file.lock().unwrap_or_else(PoisonError::into_inner);
            file.seek(SeekFrom::Start(offset as u64))?;
            file.write_all(bytes)?;
            offset += bytes.len();
            bytes.clear();
            Ok(())
        };
        let mut bytes = Vec::new();
        self.scan_unchecked(&mut |_, _, numbers| {
            match element.bytes {
                // Both signed and unsigned numbers keep their bits.
                2 => append(&mut bytes, numbers, |number| (number as i32 as u16).to_le_bytes()),
                4 => append(&mut bytes, numbers, |number| (number as f32).to_le_bytes()),
                _ => append(&mut bytes, numbers, f64::to_le_bytes),
            }
            if bytes.len() >= TASK_BYTES { flush(&mut bytes) } else { Ok(()) }
        })?;
        flush(&mut bytes)
    }
}

fn append<const N: usize>(bytes: &mut Vec<u8>, numbers: &[f64], encode: impl Fn(f64) -> [u8; N]) {
    let start = bytes.len();
    bytes.resize(start + N * numbers.len(), 0);
    for (word, &number) in bytes[start..].as_chunks_mut().0.iter_mut().zip(numbers) {
        *word = encode(number);
    }
}
