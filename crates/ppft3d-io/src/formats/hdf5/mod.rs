//! HDF5 files: every dataset of numbers, under its path.

mod boxes;
mod root_heap;
mod scan;
mod storage;
mod tree;
pub(crate) mod write;

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::Arc;

use rust_hdf5::format::FormatError;
use rust_hdf5::{DatatypeMessage, H5Attribute, H5Dataset, Hdf5Error};

use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::{Catalogue, Entry, Packing, byte_count, lengths};
use crate::error::{Fault, Outcome};
use crate::{Element, Geometry};
use boxes::{Handle, Source};
use storage::Storage;
pub(super) use tree::{Place, Tree};

/// About the most files of a virtual dataset that one thread has open.
const SOURCES_OF_A_BOX: usize = 4;
const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";

impl From<Hdf5Error> for Fault {
    fn from(error: Hdf5Error) -> Self {
        match error {
            Hdf5Error::Io(error) => error.into(),
            Hdf5Error::Unsupported(what) => {
                Self::unsupported(format!("this use of HDF5 is not read: {what}"))
            }
            Hdf5Error::Format(error) => error.into(),
            _ => Self::damaged(format!("its HDF5 structure is cut short or invalid ({error})")),
        }
    }
}

impl From<FormatError> for Fault {
    fn from(error: FormatError) -> Self {
        match error {
            FormatError::UnsupportedFeature(what) => Hdf5Error::Unsupported(what).into(),
            _ => Self::damaged(format!("its HDF5 structure is cut short or invalid ({error})")),
        }
    }
}

/// The type in which the library hands out the values, which is in this machine's byte order.
fn element(datatype: &DatatypeMessage) -> Option<Element> {
    match datatype {
        DatatypeMessage::FixedPoint { size, signed, .. } => Element::new(
            if *signed { Class::Signed } else { Class::Unsigned },
            *size as usize,
            false,
        ),
        DatatypeMessage::FloatingPoint { size: size @ (2 | 4 | 8), .. } => {
            Element::new(Class::Float, *size as usize, false)
        }
        DatatypeMessage::Compound { size, members } => {
            let [re, im] = members.as_slice() else { return None };
            let part =
                element(&re.datatype).filter(|part| !part.complex && re.datatype == im.datatype)?;
            let packed =
                [re.offset, im.offset, *size] == [0, 1, 2].map(|parts| parts * part.bytes as u32);
            (packed && matches!((&*re.name, &*im.name), ("real", "imag") | ("r", "i")))
                .then(|| part.with_complex(true))
        }
        // This is how h5py stores booleans.
        DatatypeMessage::Enum { base, members }
            if base.element_size() == 1
                && members.len() == 2
                && members.iter().all(|member| member.value <= vec![1]) =>
        {
            Element::new(Class::Bool, 1, false)
        }
        DatatypeMessage::Enum { base, .. } => element(base),
        _ => None,
    }
}

/// The signature is at the start, or after a user block of 512 bytes times a power of two.
pub(super) fn recognises(input: &Input) -> Outcome<bool> {
    let offsets = [0].into_iter().chain((9..20).map(|power| 1 << power));
    for offset in
        offsets.take_while(|offset| offset + 8 <= input.size && !(input.gzipped && *offset > 0))
    {
        let mut bytes = Vec::new();
        input.from(offset)?.take(8).read_to_end(&mut bytes)?;
        if bytes == SIGNATURE {
            return Ok(true);
        }
    }
    Ok(false)
}

pub(super) fn read(input: &Input) -> Outcome<Catalogue> {
    let mut tree = Tree::open(input)?;
    let leaves = tree.leaves()?;
    let mut located: Vec<_> = leaves.iter().map(|path| (path, tree.locate(path))).collect();
    let places = Vec::from_iter(located.iter().filter_map(|(_, place)| place.as_ref().ok()));
    let first_links = tree.first_links(&places);
    for place in located.iter_mut().filter_map(|(_, place)| place.as_mut().ok()) {
        *place = first_links.get(place).unwrap_or(place).clone();
    }
    // A dataset with several names is listed once, under its own if that is among them.
    located.sort_by_key(|(path, place)| {
        !place.as_ref().is_ok_and(|place| tree.is_direct(path, place))
    });

    let mut catalogue = Catalogue::default();
    let mut names: BTreeMap<Place, &String> = BTreeMap::new();
    for (path, place) in located {
        match place.as_ref().map(|place| *names.entry(place.clone()).or_insert(path)) {
            Ok(name) if name != path => catalogue.aliases.push((path.clone(), name.clone())),
            _ => catalogue.add(path.clone(), place.and_then(|place| entry(&mut tree, &place))),
        }
    }
    scan::recognise(&mut tree, &leaves, &mut catalogue);
    catalogue.files = tree.files();
    Ok(catalogue)
}

/// `None` if the dataset does not hold numbers.
pub(super) fn entry(tree: &mut Tree, place: &Place) -> Outcome<Option<Entry>> {
    if tree.group(place).is_ok() {
        return tree.listing(place).map(|_| None);
    }
    let dataset = tree.dataset(place)?;
    if element(&dataset.datatype()?).is_none() || dataset.is_null() {
        return Ok(None);
    }
    // The first is ours, and the second that of Fiji and ilastik.
    let geometry =
        [("voxel_size", None), ("element_size_um", Some("um".to_owned()))].into_iter().find_map(
            |(name, unit)| Some(Geometry::plain(numbers(&dataset, name)?.try_into().ok()?, unit)),
        );
    let shape = lengths(&dataset.shape()?)?;
    let part = (place.clone(), shape.first().copied().unwrap_or(1));
    Ok(Some(Entry { geometry, ..joined(tree, &[part], shape)? }))
}

/// The array of this shape whose first axis runs through the datasets, each with its length there.
fn joined(tree: &mut Tree, parts: &[(Place, usize)], shape: Vec<usize>) -> Outcome<Entry> {
    let mut sources: Vec<Source> = Vec::new();
    let mut origins = Vec::new();
    for (place, count) in parts {
        let dataset = tree.dataset(place)?;
        let name = tree.describe(place);
        let element = element(&dataset.datatype()?)
            .ok_or_else(|| Fault::wrong_content(format!("{name} does not hold numbers")))?;
        let Storage { packed, sources: made_of, shortest_run } = Storage::of(tree, place)?;
        origins.push(match &made_of[..] {
            [] => name,
            [only] => format!("{name}, from {only}"),
            [first, more @ ..] => format!("{name}, from {first} and {} more", more.len()),
        });
        let first = sources.last().map_or(0, |source| source.pictures.end);
        let handle = if tree.is_crowded()
            && (shortest_run.is_some() || !tree.is_direct(&place.path, place))
        {
            Handle::Closed(place.clone())
        } else {
            Handle::Open(dataset)
        };
        let deepest = shortest_run
            .filter(|_| made_of.len() > tree::MOST_OPEN)
            .map(|run| run.saturating_mul(SOURCES_OF_A_BOX));
        sources.push(Source { handle, element, pictures: first..first + count, packed, deepest });
    }
    let element = Element::common(sources.iter().map(|source| source.element));
    byte_count(&shape, element)?;
    let packing =
        sources.iter().find_map(|source| source.packed.as_ref()).map_or(Packing::None, |chunk| {
            Packing::Chunks(chunk.iter().map(|&len| len as usize).collect())
        });
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
        sources.iter().try_for_each(|source| source.feed(decoder))
    });
    Ok(Entry {
        packing,
        origin: Some(origins.join(" and ")),
        ..Entry::new(shape, false, element, payload)
    })
}

/// An attribute that is text.
pub(super) fn text(dataset: &H5Dataset, name: &str) -> Option<String> {
    words(&dataset.attr(name).ok()?)
}

/// Several strings are joined by colons.
fn words(attribute: &H5Attribute) -> Option<String> {
    Some(attribute.read_strings_lossy().ok()?.join(":").trim_matches([' ', '\0']).into())
}

fn numbers(dataset: &H5Dataset, name: &str) -> Option<Vec<f64>> {
    let attribute = dataset.attr(name).ok()?;
    let from_integers = || {
        Some(attribute.read_numeric_as::<i64>().ok()?.iter().map(|&value| value as f64).collect())
    };
    attribute.read_numeric_as().ok().or_else(from_integers)
}
