//! MATLAB's v7.3 files: HDF5 with the axes reversed, and complex values as `{real, imag}` records.

use std::io::Write;

use hdf5_pure::mat::{Block, DataProducer, MatBuilder, MatError, Options};
use hdf5_pure::{Dataset, Datatype, DatatypeByteOrder, File, FormatError};
use ndarray::{ArrayD, Axis};
use ppgrid::{Real, Scalar};

use crate::bytes::{DEFLATE_RATIO, Input};
use crate::element::Class;
use crate::entry::{Catalogue, Decoder, Entry, byte_count, lengths};
use crate::error::{Fault, Outcome};
use crate::{Element, ErrorKind};

impl From<hdf5_pure::Error> for Fault {
    fn from(error: hdf5_pure::Error) -> Self {
        match error {
            hdf5_pure::Error::Format(FormatError::InvalidLayoutVersion(1 | 2)) => {
                Self::unsupported(
                    "the earliest v7.3 files are not read; save it again with a recent MATLAB",
                )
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
        Datatype::FloatingPoint { size: size @ (4 | 8), byte_order, .. } => {
            Element::new(Class::Float, *size as usize, big(byte_order))
        }
        Datatype::Compound { size, members } => {
            let [re, im] = members.as_slice() else { return None };
            let part =
                element(&re.datatype).filter(|part| !part.complex && re.datatype == im.datatype)?;
            let packed = (re.byte_offset, im.byte_offset, *size as usize)
                == (0, part.bytes as u64, 2 * part.bytes);
            (packed && re.name == "real" && im.name == "imag").then(|| part.with_complex(true))
        }
        _ => None,
    }
}

pub(super) fn read(input: &Input) -> Outcome<Catalogue> {
    let file = File::open_streaming(&input.path)?;
    let mut catalogue = Catalogue::default();
    for name in file.root().datasets()? {
        let dataset = file.dataset(&name)?;
        let attributes = dataset.attrs()?;
        let class = attributes.get("MATLAB_class").and_then(|class| class.as_str());
        let numeric = class != Some("char") && !attributes.contains_key("MATLAB_empty");
        let Some(mut element) = element(&dataset.datatype()?).filter(|_| numeric) else {
            catalogue.others.push(format!("{name} (not a numeric array)"));
            continue;
        };
        if class == Some("logical") && element.size() == 1 {
            element.class = Class::Bool;
        }
        let mut shape = lengths(&dataset.shape()?)?;
        shape.reverse();
        let bytes = byte_count(&shape, element)?;
        let held = if dataset.is_chunked() {
            input.size.saturating_mul(DEFLATE_RATIO)
        } else {
            input.size
        };
        // A layout that cannot be read matters only if this variable is chosen.
        let chunk = dataset.chunk_shape().ok().flatten().unwrap_or_default();
        let chunk_bytes = byte_count(&lengths(&chunk)?, element)?;
        if bytes.max(chunk_bytes) > held {
            return Err(Fault::cut_short(bytes.max(chunk_bytes), input.size));
        }
        let path = input.path.clone();
        let key = name.clone();
        let payload = Box::new(move |decoder: &mut Decoder<'_>| {
            decode(&File::open_streaming(&path)?.dataset(&key)?, element, decoder)
        });
        catalogue
            .entries
            .push(Entry { name: Some(name), ..Entry::new(shape, true, element, payload) });
    }
    let groups = file.root().groups()?.into_iter().filter(|name| !name.starts_with('#'));
    catalogue.others.extend(groups.map(|name| format!("{name} (not a numeric array)")));
    Ok(catalogue)
}

/// Reads a layer of chunks at a time, so that each is inflated once and little is held.
fn decode(dataset: &Dataset, element: Element, decoder: &mut Decoder<'_>) -> Outcome<()> {
    let rows = dataset.shape()?.first().copied().unwrap_or(1);
    let step = dataset.chunk_shape()?.and_then(|chunk| chunk.first().copied()).unwrap_or(1).max(1);
    for first in (0..rows).step_by(step as usize) {
        let bytes = dataset.read_raw_rows(first, step.min(rows - first))?;
        decoder.feed(
            &mut bytes.as_slice(),
            element,
            (bytes.len() - bytes.len() % element.size()) as u64,
        )?;
    }
    Ok(())
}

/// Hands out an array in MATLAB's order.
struct Columns<V>(ArrayD<V>);

impl<V: Scalar> DataProducer for Columns<V> {
    fn block_bytes(&self, block: Block, out: &mut Vec<u8>) -> Result<(), MatError> {
        let height = self.0.len_of(Axis(0));
        let first = block.first_element as usize;
        let column = |mut number: usize| {
            let mut view = self.0.view();
            for axis in 1..view.ndim() {
                let len = view.len_of(Axis(axis));
                view.collapse_axis(Axis(axis), number % len);
                number /= len;
            }
            view
        };
        for value in
            (first / height..).flat_map(column).skip(first % height).take(block.elements as usize)
        {
            for part in bytemuck::cast_slice::<V, V::Real>(std::slice::from_ref(value)) {
                match size_of::<V::Real>() {
                    4 => out.extend((part.widen() as f32).to_le_bytes()),
                    _ => out.extend(part.widen().to_le_bytes()),
                }
            }
        }
        Ok(())
    }
}

pub(super) fn write<V: Scalar>(out: &mut dyn Write, name: &str, array: ArrayD<V>) -> Outcome<()> {
    let mut builder = MatBuilder::new(Options::default());
    let shape = array.shape().to_vec();
    let values = Box::new(Columns(array));
    let staged = match (size_of::<V::Real>(), V::IS_COMPLEX) {
        (4, false) => builder.write_blocks::<f32>(name, &shape, values).map(drop),
        (4, true) => builder.write_blocks::<(f32, f32)>(name, &shape, values).map(drop),
        (_, false) => builder.write_blocks::<f64>(name, &shape, values).map(drop),
        (_, true) => builder.write_blocks::<(f64, f64)>(name, &shape, values).map(drop),
    };
    staged
        .and_then(|()| builder.finish_to(out))
        .map_err(|error| Fault::new(ErrorKind::System, error))
}

#[cfg(test)]
mod tests {
    use testkit::{C64, gaussian};

    use crate::{Content, Reader, Selection};

    #[test]
    fn a_written_file_reads_back_and_is_refused_when_cut() {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let array = gaussian::<C64, _>((3, 97, 33, 33), 1).into_dyn();
        super::write(&mut file, "samples", array.clone()).unwrap();
        let read =
            || Reader::open(file.path(), Content::Samples, &Selection::default())?.read::<C64>();
        assert_eq!(read().unwrap(), array);
        file.as_file().set_len(file.as_file().metadata().unwrap().len() - 100).unwrap();
        assert_eq!(read().unwrap_err().kind(), crate::ErrorKind::Damaged);
    }
}
