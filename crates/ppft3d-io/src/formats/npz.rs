//! NumPy's `.npz`: a zip archive of `.npy` files.

use std::fs::File;
use std::io::{BufReader, Seek, Write};
use std::sync::Arc;

use ndarray::ArrayViewD;
use ppgrid::Scalar;
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::npy::{self, Description};
use super::variable_name;
use crate::bytes::{DEFLATE_RATIO, Input, skip};
use crate::decoder::Decoder;
use crate::entry::{Catalogue, Entry, Packing, byte_count, finish};
use crate::error::{Fault, Outcome};

impl From<ZipError> for Fault {
    fn from(error: ZipError) -> Self {
        match error {
            ZipError::Io(error) => error.into(),
            ZipError::InvalidArchive(_) => {
                Self::damaged(format!("it is cut short or not a valid zip archive ({error})"))
            }
            other => Self::unsupported(other),
        }
    }
}

pub(super) fn read(input: &Input) -> Outcome<Catalogue> {
    let mut archive = ZipArchive::new(input.file()?)?;
    let mut catalogue = Catalogue::default();
    for index in 0..archive.len() {
        let full_name =
            String::from_utf8_lossy(archive.by_index_raw(index)?.name_raw()).into_owned();
        match full_name.strip_suffix(".npy") {
            Some(name) => catalogue.add(name.to_owned(), member(input, &mut archive, index)),
            None => catalogue.others.push(full_name),
        }
    }
    Ok(catalogue)
}

fn member(
    input: &Input,
    archive: &mut ZipArchive<BufReader<File>>,
    index: usize,
) -> Outcome<Option<Entry>> {
    let mut member = archive.by_index(index)?;
    let Description { shape, fortran, element, offset } = npy::describe(&mut member)?;
    let Ok(element) = element else { return Ok(None) };
    let bytes = byte_count(&shape, element)?;
    let ratio = if member.compression() == CompressionMethod::Stored { 1 } else { DEFLATE_RATIO };
    let held = member.size().min(member.compressed_size().min(input.size).saturating_mul(ratio));
    if offset + bytes > held {
        return Err(Fault::cut_short(offset + bytes, held));
    }
    let source = input.clone();
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| {
        let mut archive = ZipArchive::new(source.file()?)?;
        let mut member = archive.by_index(index)?;
        skip(&mut member, offset)?;
        decoder.feed(&mut member, element, bytes)?;
        finish(&mut member)
    });
    Ok(Some(Entry { packing: Packing::Stream, ..Entry::new(shape, fortran, element, payload) }))
}

/// Uncompressed, like `numpy.savez`: floats hardly shrink.
pub(crate) fn write<V: Scalar>(out: impl Write + Seek, array: ArrayViewD<'_, V>) -> Outcome<()> {
    let mut archive = ZipWriter::new(out);
    let options =
        SimpleFileOptions::default().compression_method(CompressionMethod::Stored).large_file(true);
    archive.start_file(format!("{}.npy", variable_name(array.ndim(), V::IS_COMPLEX)), options)?;
    npy::write(&mut archive, array)?;
    archive.finish()?;
    Ok(())
}
