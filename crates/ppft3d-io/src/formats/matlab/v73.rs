//! MATLAB's v7.3 files: HDF5 with the axes reversed, and complex values as `{real, imag}` records.

use std::io::Write;

use hdf5_pure::File;
use hdf5_pure::mat::{Block, DataProducer, MatBuilder, MatError, Options};
use ndarray::{ArrayD, Axis};
use ppgrid::{Real, Scalar};

use crate::ErrorKind;
use crate::bytes::Input;
use crate::element::Class;
use crate::entry::{Catalogue, Entry};
use crate::error::{Fault, Outcome};
use crate::formats::hdf5;

pub(super) fn read(input: &Input) -> Outcome<Catalogue> {
    let file = File::open_streaming(&input.path)?;
    let mut catalogue = Catalogue::default();
    // Groups whose names start with `#` hold the insides of cells and objects.
    for path in hdf5::dataset_paths(&file)?.into_iter().filter(|path| !path.starts_with('#')) {
        catalogue.add(path.replace('/', "."), variable(input, &file, &path));
    }
    Ok(catalogue)
}

fn variable(input: &Input, file: &File, path: &str) -> Outcome<Option<Entry>> {
    let attributes = file.dataset(path)?.attrs()?;
    let class = attributes.get("MATLAB_class").and_then(|class| class.as_str());
    let numeric = class != Some("char") && !attributes.contains_key("MATLAB_empty");
    let Some(mut entry) = hdf5::entry(input, file, path)?.filter(|_| numeric) else {
        return Ok(None);
    };
    if class == Some("logical") && entry.element.size() == 1 {
        entry.element.class = Class::Bool;
    }
    entry.shape.reverse();
    Ok(Some(Entry { fortran: true, nested: path.contains('/'), ..entry }))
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
