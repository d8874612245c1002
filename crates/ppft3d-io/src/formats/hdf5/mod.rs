//! HDF5 files: every dataset of numbers, under its path.

mod chunks;
mod scan;
pub(crate) mod write;

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use hdf5_pure::{Datatype, DatatypeByteOrder, File, FormatError, Layout};

use crate::bytes::{DEFLATE_RATIO, Input};
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::{Catalogue, Entry, byte_count, lengths};
use crate::error::{Fault, Outcome};
use crate::{Element, Geometry};

const SIGNATURE: [u8; 8] = *b"\x89HDF\r\n\x1a\n";
/// Links can form circles, so the walk through the groups stops at these limits.
const DEEPEST: usize = 12;
const MOST_GROUPS: usize = 10_000;

impl From<hdf5_pure::Error> for Fault {
    fn from(error: hdf5_pure::Error) -> Self {
        match error {
            hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(1 | 2)) => {
                Self::unsupported(
                    "the layout of HDF5 1.6, which the earliest v7.3 files have, is not read; save it again with a recent program",
                )
            }
            hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(5)) => Self::unsupported(
                "compressed data in the newest layout of HDF5 2.0 is not read; save it again without libver=\"latest\"",
            ),
            hdf5_pure::Error::Format(FormatError::UnsupportedFilter(filter)) => {
                Self::unsupported(format!(
                    "HDF5 filter {filter} is not read; repack the file with gzip or without compression"
                ))
            }
            _ => Self::damaged(format!("its HDF5 structure is cut short or invalid ({error})")),
        }
    }
}

fn element(datatype: &Datatype) -> Option<Element> {
    let big = |order: &DatatypeByteOrder| *order == DatatypeByteOrder::BigEndian;
    match datatype {
        Datatype::FixedPoint { size, byte_order, layout } => Element::new(
            if layout.signed { Class::Signed } else { Class::Unsigned },
            *size as usize,
            big(byte_order),
        ),
        Datatype::FloatingPoint { size: size @ (2 | 4 | 8), byte_order, .. } => {
            Element::new(Class::Float, *size as usize, big(byte_order))
        }
        Datatype::Compound { size, members } => {
            let [re, im] = members.as_slice() else { return None };
            let part =
                element(&re.datatype).filter(|part| !part.complex && re.datatype == im.datatype)?;
            let packed = (re.byte_offset, im.byte_offset, *size as usize)
                == (0, part.bytes as u64, 2 * part.bytes);
            (packed && matches!((&*re.name, &*im.name), ("real", "imag") | ("r", "i")))
                .then(|| part.with_complex(true))
        }
        // This is how h5py stores booleans.
        Datatype::Enumeration { size: 1, members, .. } if members.len() == 2 => {
            Element::new(Class::Bool, 1, false)
        }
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
    let file = File::open_streaming(&input.path)?;
    let mut catalogue = Catalogue::default();
    for path in dataset_paths(&file)? {
        let found = entry(input, &file, &path);
        catalogue.add(path, found);
    }
    scan::recognise(&file, &mut catalogue)?;
    Ok(catalogue)
}

/// Without the leading slash, the shallowest first. A group that cannot be read is left out.
pub(super) fn dataset_paths(file: &File) -> Outcome<Vec<String>> {
    let mut paths = file.root().datasets()?;
    let mut pending = VecDeque::from(file.root().groups()?);
    for _ in 0..MOST_GROUPS {
        let Some(path) = pending.pop_front() else { break };
        let Ok(group) = file.group(&path) else { continue };
        let inside = |name: String| format!("{path}/{name}");
        paths.extend(group.datasets().unwrap_or_default().into_iter().map(inside));
        if path.matches('/').count() < DEEPEST {
            pending.extend(group.groups().unwrap_or_default().into_iter().map(inside));
        }
    }
    Ok(paths)
}

/// `None` if the dataset does not hold numbers.
pub(super) fn entry(input: &Input, file: &File, path: &str) -> Outcome<Option<Entry>> {
    let dataset = file.dataset(path)?;
    let Some(element) = element(&dataset.datatype()?) else { return Ok(None) };
    let shape = lengths(&dataset.shape()?)?;
    let bytes = byte_count(&shape, element)?;
    let source = input.clone();
    let key = path.to_owned();
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
        chunks::decode(
            &source,
            &File::open_streaming(&source.path)?.dataset(&key)?,
            element,
            decoder,
        )
    });
    let entry = match dataset.layout() {
        Ok(Layout::Contiguous { address: Some(address), .. }) => {
            Entry::contiguous(input, address, shape, false, element)?
        }
        Ok(Layout::Virtual) => {
            return Err(Fault::unsupported(
                "a virtual dataset is not read; open the files that it refers to",
            ));
        }
        // A layout that cannot be read matters only if this dataset is chosen.
        _ => {
            let chunk = lengths(&dataset.chunk_shape().ok().flatten().unwrap_or_default())?;
            let claimed = bytes.max(byte_count(&chunk, element)?);
            if claimed > input.size.saturating_mul(DEFLATE_RATIO) {
                return Err(Fault::cut_short(claimed, input.size));
            }
            Entry::new(shape, false, element, payload)
        }
    };

    // The first is ours, and the second that of Fiji and ilastik.
    let attributes = dataset.attrs().unwrap_or_default();
    let geometry = [("voxel_size", None), ("element_size_um", Some("um".to_owned()))]
        .into_iter()
        .find_map(|(name, unit)| {
            Some(Geometry::plain(attributes.get(name)?.to_f64s()?.try_into().ok()?, unit))
        });
    Ok(Some(Entry { geometry, ..entry }))
}
