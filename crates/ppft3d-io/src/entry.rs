//! One array of a file, as every format describes it.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use crate::bytes::Input;
use crate::decoder::{Consumer, Decoder};
use crate::error::{Fault, Outcome};
use crate::window::Window;
use crate::{Element, Geometry};

#[derive(Clone)]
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
    /// Where the file says what its axes are: the one along which it has channels.
    pub(crate) channel_axis: Option<usize>,
    /// Whether it is a field of a structure. A variable of the file itself is preferred.
    pub(crate) nested: bool,
    pub(crate) packing: Packing,
    /// For people: where the values lie, if there is more to say than the file's name.
    pub(crate) origin: Option<String>,
    /// For people: what is amiss, though it can be read.
    pub(crate) warning: Option<String>,
    pub(crate) acquisition: Option<Arc<Acquisition>>,
    /// Feeds all the values to a decoder, in the file's order.
    pub(crate) payload: Payload,
}

pub(crate) type Payload = Arc<dyn Fn(&mut Decoder<'_>) -> Outcome<()> + Send + Sync>;

/// How the values are compressed.
#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Packing {
    /// Not at all, so any can be read alone.
    None,
    /// In pieces of this shape.
    Chunks(Vec<usize>),
    /// As one stream.
    Stream,
}

/// What a file says of the scan whose pictures an array holds.
#[derive(Default)]
pub(crate) struct Acquisition {
    /// In degrees.
    pub(crate) angles: Option<Vec<f64>>,
    /// For people: where they lie, or why they cannot be read.
    pub(crate) angles_origin: Option<String>,
    /// Which of the pictures are projections, if not all are.
    pub(crate) views: Option<Vec<usize>>,
    pub(crate) flats: Option<Exposures>,
    pub(crate) darks: Option<Exposures>,
    /// Whether the array and the fields are indexed `[row, picture, column]`.
    pub(crate) by_sinograms: bool,
    /// Whether they are indexed `[picture, column, row]`.
    pub(crate) transposed: bool,
    /// Whether their rows, and their columns, run backwards.
    pub(crate) reversed: [bool; 2],
    /// NeXus's flags for each pixel of the detector.
    pub(crate) pixel_mask: Option<Entry>,
}

/// Flat or dark fields.
pub(crate) struct Exposures {
    pub(crate) entry: Entry,
    /// Which of its pictures are meant, if not all are.
    pub(crate) pictures: Option<Vec<usize>>,
    /// For each, how many views were taken before it, if that is known.
    pub(crate) places: Option<Vec<usize>>,
}

/// The arrays of a file, and descriptions of what else it holds.
#[derive(Default)]
pub(crate) struct Catalogue {
    pub(crate) entries: Vec<Entry>,
    pub(crate) others: Vec<String>,
    /// The arrays that cannot be read, and why. That matters only if one of them is wanted.
    pub(crate) unreadable: Vec<(String, Fault)>,
    /// Further names of arrays, each with the one under which it is listed.
    pub(crate) aliases: Vec<(String, String)>,
    /// Why a scan of the file cannot be read. No other array may then be taken in its place.
    pub(crate) broken_scan: Option<Fault>,
    /// The files that the arrays lie in, if there can be several.
    pub(crate) files: Vec<PathBuf>,
}

impl Catalogue {
    pub(crate) fn listed_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.aliases.iter().find(|(alias, _)| alias == name).map_or(name, |(_, listed)| listed)
    }

    /// Lists a variable as what it turned out to be: `None` is something other than numbers.
    pub(crate) fn add(&mut self, name: String, found: Outcome<Option<Entry>>) {
        match found {
            Ok(Some(entry)) => self.entries.push(Entry { name: Some(name), ..entry }),
            Ok(None) => self.others.push(format!("{name} (not a numeric array)")),
            Err(fault) => self.unreadable.push((name, fault)),
        }
    }
}

impl From<Entry> for Catalogue {
    fn from(entry: Entry) -> Self {
        Self { entries: vec![entry], ..Self::default() }
    }
}

/// The bytes of an array, or an error if no file could be that large.
pub(crate) fn byte_count(shape: &[usize], element: Element) -> Outcome<u64> {
    let bytes =
        shape.iter().try_fold(element.size() as u64, |bytes, &len| bytes.checked_mul(len as u64));
    let bytes = bytes.filter(|&bytes| bytes < 1 << 58).ok_or_else(|| {
        Fault::damaged(format!("its header claims the impossible shape {shape:?}"))
    })?;
    if isize::try_from(bytes).is_err() {
        return Err(Fault::unsupported(format!("the shape {shape:?} needs a 64-bit machine")));
    }
    Ok(bytes)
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
            channel_axis: None,
            nested: false,
            packing: Packing::None,
            origin: None,
            warning: None,
            acquisition: None,
            payload,
        }
    }

    /// Gives `consumer` the values of `window`.
    pub(crate) fn decode(&self, window: &Window, consumer: &mut Consumer<'_>) -> Outcome<()> {
        let mut consumer = |parts, place, numbers: &[f64]| consumer(parts, place, numbers);
        let mut decoder = Decoder::new(window, self.scaling, &mut consumer);
        (self.payload)(&mut decoder)?;
        if decoder.position() == self.shape.iter().product::<usize>() {
            Ok(())
        } else {
            Err(Fault::damaged("the number of values does not match the shape"))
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
        let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
            if !source.gzipped {
                return decoder.feed_file(&mut source.file()?, offset, element, bytes);
            }
            let mut contents = source.from(offset)?;
            decoder.feed(&mut contents, element, bytes)?;
            finish(&mut contents)
        });
        Ok(Self {
            offset: (!input.gzipped).then_some(offset),
            packing: if input.gzipped { Packing::Stream } else { Packing::None },
            ..Self::new(shape, fortran, element, payload)
        })
    }
}

/// Reads a compressed stream to its end, where its checksum is verified.
pub(crate) fn finish(contents: &mut dyn Read) -> Outcome<()> {
    io::copy(contents, &mut io::sink())?;
    Ok(())
}
