//! Turns the bytes of an array into numbers, and passes over those that are not wanted.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::Element;
use crate::bytes::skip;
use crate::error::Outcome;
use crate::window::{Run, Window};

/// The values decoded in one go.
const BLOCK: usize = 1 << 13;

/// Which parts of its values a run holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parts {
    Real,
    Imaginary,
    /// Pairs of both.
    Both,
}

impl Parts {
    pub(crate) fn per_value(self) -> usize {
        1 + usize::from(self == Self::Both)
    }
}

/// Takes a run of numbers, and the place of its first value in the window.
pub(crate) type Consumer<'a> = dyn FnMut(Parts, usize, &[f64]) -> Outcome<()> + 'a;

/// Is fed the values of an array in the file's order, and gives those of a window to a consumer.
pub(crate) struct Decoder<'a> {
    consumer: &'a mut Consumer<'a>,
    scaling: Option<(f64, f64)>,
    /// The stored value that stands for none.
    blank: Option<f64>,
    window: &'a Window,
    /// What is left of the next wanted run.
    run: Option<Run>,
    position: usize,
    imaginary: bool,
    bytes: Vec<u8>,
    numbers: Vec<f64>,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(
        window: &'a Window,
        scaling: Option<(f64, f64)>,
        consumer: &'a mut Consumer<'a>,
    ) -> Self {
        let run = window.run_at(0);
        Self {
            consumer,
            scaling,
            blank: None,
            window,
            run,
            position: 0,
            imaginary: false,
            bytes: Vec::new(),
            numbers: Vec::new(),
        }
    }

    pub(crate) fn window(&self) -> &'a Window {
        self.window
    }

    /// How many values have been fed or passed over.
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// Sets the slope and the intercept for what follows.
    pub(crate) fn scale_by(&mut self, scaling: Option<(f64, f64)>) {
        self.scaling = scaling;
    }

    /// Within `feed`, the stored value `blank` is a NaN.
    pub(crate) fn with_blank(
        &mut self,
        blank: f64,
        feed: &dyn Fn(&mut Decoder<'_>) -> Outcome<()>,
    ) -> Outcome<()> {
        self.blank = Some(blank);
        let outcome = feed(self);
        self.blank = None;
        outcome
    }

    /// Starts again at the first value: what follows are the imaginary parts.
    pub(crate) fn begin_imaginary(&mut self) {
        self.position = 0;
        self.run = self.window.run_at(0);
        self.imaginary = true;
    }

    /// Passes over the next `count` values if none of them is wanted, and says whether it did.
    pub(crate) fn pass_over(&mut self, count: usize) -> bool {
        let unwanted = self.run.is_none_or(|run| run.source >= self.position + count);
        self.position += if unwanted { count } else { 0 };
        unwanted
    }

    /// Decodes what is wanted of the next `len` bytes of `reader`, a whole number of values.
    pub(crate) fn feed(
        &mut self,
        mut reader: &mut dyn Read,
        element: Element,
        len: u64,
    ) -> Outcome<()> {
        self.consume(&mut reader, element, len, &|reader, bytes| skip(reader, bytes))
    }

    /// As [`Self::feed`] for the bytes of a file from `offset` on, of which it reads only those wanted.
    pub(crate) fn feed_file(
        &mut self,
        file: &mut BufReader<File>,
        offset: u64,
        element: Element,
        len: u64,
    ) -> Outcome<()> {
        if self.pass_over(len as usize / element.size()) {
            return Ok(());
        }
        file.seek(SeekFrom::Start(offset))?;
        self.consume(file, element, len, &|file, bytes| file.seek_relative(bytes as i64))
    }

    fn consume<R: Read>(
        &mut self,
        reader: &mut R,
        element: Element,
        len: u64,
        skip: &dyn Fn(&mut R, u64) -> io::Result<()>,
    ) -> Outcome<()> {
        let end = self.position + len as usize / element.size();
        while let Some(run) = self.run.filter(|run| run.source < end) {
            if run.source > self.position {
                skip(reader, ((run.source - self.position) * element.size()) as u64)?;
            }
            let count = run.len.min(end - run.source).min(BLOCK);
            self.bytes.resize(count * element.size(), 0);
            reader.read_exact(&mut self.bytes)?;
            self.deliver(element, run.target)?;
            self.position = run.source + count;
            let rest =
                Run { source: self.position, target: run.target + count, len: run.len - count };
            self.run = if rest.len > 0 { Some(rest) } else { self.window.run_at(rest.target) };
        }
        skip(reader, ((end - self.position) * element.size()) as u64)?;
        self.position = end;
        Ok(())
    }

    fn deliver(&mut self, element: Element, target: usize) -> Outcome<()> {
        let parts = match (element.complex, self.imaginary) {
            (true, _) => Parts::Both,
            (false, true) => Parts::Imaginary,
            (false, false) => Parts::Real,
        };
        element.decode(&self.bytes, &mut self.numbers);
        if let Some(blank) = self.blank {
            self.numbers
                .iter_mut()
                .filter(|number| **number == blank)
                .for_each(|number| *number = f64::NAN);
        }
        if let Some((slope, intercept)) = self.scaling {
            self.numbers.iter_mut().for_each(|number| *number *= slope);
            self.numbers
                .iter_mut()
                .step_by(parts.per_value())
                .for_each(|number| *number += intercept);
        }
        (self.consumer)(parts, target, &self.numbers)
    }
}
