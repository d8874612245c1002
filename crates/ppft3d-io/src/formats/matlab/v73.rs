//! MATLAB's v7.3 files: HDF5 with the axes reversed, and complex values as `{real, imag}` records.

use std::io::Write;

use ndarray::ArrayD;
use ppgrid::Scalar;

use crate::Element;
use crate::bytes::Input;
use crate::element::Class;
use crate::entry::{Catalogue, Entry, Packing};
use crate::error::Outcome;
use crate::formats::hdf5::{self, Tree};
use crate::formats::write_values;

/// MATLAB's own header lies in a user block of this size, in front of the HDF5 file.
const USER_BLOCK: usize = 512;

pub(super) fn read(input: &Input) -> Outcome<Catalogue> {
    let mut tree = Tree::open(input)?;
    let mut catalogue = Catalogue::default();
    // Groups whose names start with `#` hold the insides of cells and objects.
    for path in tree.leaves()?.into_iter().filter(|path| !path.starts_with('#')) {
        catalogue.add(path.replace('/', "."), variable(&mut tree, &path));
    }
    Ok(Catalogue { files: tree.files(), ..catalogue })
}

fn variable(tree: &mut Tree, path: &str) -> Outcome<Option<Entry>> {
    let place = tree.locate(path)?;
    let dataset = tree.dataset(&place)?;
    let class = hdf5::text(&dataset, "MATLAB_class").unwrap_or_default();
    let numeric = class != "char" && dataset.attr("MATLAB_empty").is_err();
    let Some(mut entry) = hdf5::entry(tree, &place)?.filter(|_| numeric) else {
        return Ok(None);
    };
    if class == "logical" && entry.element.size() == 1 {
        entry.element.class = Class::Bool;
    }
    entry.shape.reverse();
    if let Packing::Chunks(chunk) = &mut entry.packing {
        chunk.reverse();
    }
    Ok(Some(Entry { fortran: true, nested: path.contains('/'), origin: None, ..entry }))
}

pub(super) fn write<V: Scalar>(out: &mut dyn Write, name: &str, array: ArrayD<V>) -> Outcome<()> {
    // The text, no subsystem, the version 0x0200, and the mark of the byte order.
    let mut front =
        format!("{:116}\0\0\0\0\0\0\0\0\0\x02IM", "MATLAB 7.3 MAT-file, HDF5 schema 1.00 .")
            .into_bytes();
    front.resize(USER_BLOCK, 0);
    let reversed = array.view().reversed_axes();
    front.extend(hdf5::write::matlab_header(
        name,
        reversed.shape(),
        Element::of::<V>(),
        USER_BLOCK,
    ));
    out.write_all(&front)?;
    Ok(write_values(out, reversed, |value| value)?)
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
