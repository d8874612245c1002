//! One array of a file, as every format describes it.

use std::io::{self, Read};

use crate::bytes::Input;
use crate::error::{Fault, Outcome};
use crate::{Element, Geometry};

/// The values decoded in one go.
const BLOCK: usize = 1 << 13;

pub(crate) struct Entry {
    pub(crate) name: Option<String>,
    /// In the index order of the format's usual Python reader.
    pub(crate) shape: Vec<usize>,
    /// Whether the first index runs fastest in the file.
    pub(crate) fortran: bool,
    pub(crate) element: Element,
    /// The slope and the intercept that turn stored values into real ones.
    pub(crate) scaling: Option<(f64, f64)>,
    pub(crate) geometry: Option<Geometry>,
    /// Where the values start, if they lie side by side and uncompressed.
    pub(crate) offset: Option<u64>,
    /// Feeds all the values to a decoder, in the file's order.
    pub(crate) payload: Payload,
}

pub(crate) type Payload = Box<dyn Fn(&mut Decoder<'_>) -> Outcome<()> + Send + Sync>;

/// The arrays of a file, and descriptions of what else it holds.
#[derive(Default)]
pub(crate) struct Catalogue {
    pub(crate) entries: Vec<Entry>,
    pub(crate) others: Vec<String>,
}

impl From<Entry> for Catalogue {
    fn from(entry: Entry) -> Self {
        Self { entries: vec![entry], others: Vec::new() }
    }
}

/// The bytes of an array, or an error if no file could be that large.
pub(crate) fn byte_count(shape: &[usize], element: Element) -> Outcome<u64> {
    let bytes =
        shape.iter().try_fold(element.size() as u64, |bytes, &len| bytes.checked_mul(len as u64));
    bytes
        .filter(|&bytes| bytes < 1 << 58)
        .ok_or_else(|| Fault::damaged(format!("its header claims the impossible shape {shape:?}")))
}

/// The lengths of the axes, from the integers of a header.
pub(crate) fn lengths<I: Copy + TryInto<usize> + std::fmt::Debug>(
    dims: &[I],
) -> Outcome<Vec<usize>> {
    let shape: Result<_, _> = dims.iter().map(|&len| len.try_into()).collect();
    shape.map_err(|_| Fault::damaged(format!("its header claims the impossible shape {dims:?}")))
}

impl Entry {
    pub(crate) fn new(
        shape: Vec<usize>,
        fortran: bool,
        element: Element,
        payload: Payload,
    ) -> Self {
        Self {
            name: None,
            shape,
            fortran,
            element,
            scaling: None,
            geometry: None,
            offset: None,
            payload,
        }
    }

    /// An array whose values follow one another from `offset` on. Checks that they are all there.
    pub(crate) fn contiguous(
        input: &Input,
        offset: u64,
        shape: Vec<usize>,
        fortran: bool,
        element: Element,
    ) -> Outcome<Self> {
        let bytes = byte_count(&shape, element)?;
        input.require(offset.saturating_add(bytes))?;
        let source = input.clone();
        let payload = Box::new(move |decoder: &mut Decoder<'_>| {
            let mut contents = source.from(offset)?;
            decoder.feed(&mut contents, element, bytes)?;
            if source.gzipped { finish(&mut contents) } else { Ok(()) }
        });
        Ok(Self {
            offset: (!input.gzipped).then_some(offset),
            ..Self::new(shape, fortran, element, payload)
        })
    }
}

/// Reads a compressed stream to its end, where its checksum is verified.
pub(crate) fn finish(contents: &mut dyn Read) -> Outcome<()> {
    io::copy(contents, &mut io::sink())?;
    Ok(())
}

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

/// Takes a run of numbers, and the place of its first value in the file's order.
pub(crate) type Consumer<'a> = dyn FnMut(Parts, usize, &[f64]) -> Outcome<()> + 'a;

/// Turns the bytes of an array into runs of `f64`.
pub(crate) struct Decoder<'a> {
    consumer: &'a mut Consumer<'a>,
    scaling: Option<(f64, f64)>,
    position: usize,
    imaginary: bool,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(scaling: Option<(f64, f64)>, consumer: &'a mut Consumer<'a>) -> Self {
        Self { consumer, scaling, position: 0, imaginary: false }
    }

    /// How many values have been fed.
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    /// Starts again at the first value: what follows are the imaginary parts.
    pub(crate) fn begin_imaginary(&mut self) {
        (self.position, self.imaginary) = (0, true);
    }

    /// Decodes the next `len` bytes of `reader`, a whole number of values.
    pub(crate) fn feed(
        &mut self,
        reader: &mut dyn Read,
        element: Element,
        mut len: u64,
    ) -> Outcome<()> {
        let parts = match (element.complex, self.imaginary) {
            (true, _) => Parts::Both,
            (false, true) => Parts::Imaginary,
            (false, false) => Parts::Real,
        };
        let mut bytes = vec![0; len.min((BLOCK * element.size()) as u64) as usize];
        let mut numbers = Vec::new();
        while len > 0 {
            bytes.truncate(len.min(bytes.len() as u64) as usize);
            reader.read_exact(&mut bytes)?;
            element.decode(&bytes, &mut numbers);
            if let Some((slope, intercept)) = self.scaling {
                numbers.iter_mut().for_each(|number| *number *= slope);
                numbers
                    .iter_mut()
                    .step_by(parts.per_value())
                    .for_each(|number| *number += intercept);
            }
            (self.consumer)(parts, self.position, &numbers)?;
            self.position += bytes.len() / element.size();
            len -= bytes.len() as u64;
        }
        Ok(())
    }
}
