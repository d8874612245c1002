//! NumPy's `.npy`: a Python dictionary, then the values.

use std::io::{Read, Write};

use ndarray::ArrayViewD;
use ppgrid::Scalar;

use super::write_values;
use crate::Element;
use crate::bytes::{Fields, Input};
use crate::element::Class;
use crate::entry::Entry;
use crate::error::{Fault, Outcome};

/// NumPy's own limit for a header that it will parse.
const LONGEST_HEADER: u64 = 10_000;

/// What a header says.
pub(super) struct Description {
    pub(super) shape: Vec<usize>,
    pub(super) fortran: bool,
    /// Or the name of a type that is not a number.
    pub(super) element: Result<Element, String>,
    pub(super) offset: u64,
}

pub(super) fn describe(contents: &mut dyn Read) -> Outcome<Description> {
    let mut header = vec![0; 12];
    contents.read_exact(&mut header)?;
    let size = if header[6] == 1 { 2 } else { 4 };
    let text_len = Fields { bytes: &header, big_endian: false }.int(8, size) as u64;
    if !(2..=LONGEST_HEADER).contains(&text_len) {
        return Err(Fault::damaged("the length of its header is impossible"));
    }
    header.resize(8 + size + text_len as usize, 0);
    contents.read_exact(&mut header[12..])?;
    let text = String::from_utf8_lossy(&header[8 + size..]).replace('"', "'");
    parse(&text, header.len() as u64).ok_or_else(|| Fault::damaged("its header cannot be parsed"))
}

/// Reads the dictionary, also as Python 2 wrote it: with `u'…'` and `5L`.
fn parse(text: &str, offset: u64) -> Option<Description> {
    let value = |key: &str| {
        Some(text.rsplit_once(&format!("'{key}'"))?.1.trim_start().strip_prefix(':')?.trim_start())
    };
    let dimensions = value("shape")?.strip_prefix('(')?.split_once(')')?.0;
    let dimensions = dimensions.split(',').map(str::trim).filter(|len| !len.is_empty());
    let shape = dimensions
        .map(|len| len.trim_end_matches(['L', 'l']).parse().ok())
        .collect::<Option<_>>()?;
    let order = value("fortran_order")?;
    let fortran = order.starts_with("True");
    let element = match value("descr")?.trim_start_matches(['u', 'b']).strip_prefix('\'') {
        Some(code) => {
            let code = code.split_once('\'')?.0;
            element(code).ok_or_else(|| format!("'{code}'"))
        }
        None => Err("records".into()),
    };
    (fortran || order.starts_with("False")).then_some(Description {
        shape,
        fortran,
        element,
        offset,
    })
}

fn element(code: &str) -> Option<Element> {
    let (kind, bytes) = code.trim_start_matches(['<', '>', '|', '=']).split_at_checked(1)?;
    let (class, complex) = match kind {
        "b" => (Class::Bool, false),
        "i" => (Class::Signed, false),
        "u" => (Class::Unsigned, false),
        "f" => (Class::Float, false),
        "c" => (Class::Float, true),
        _ => return None,
    };
    let bytes = bytes.parse::<usize>().ok()? >> usize::from(complex);
    Some(Element::new(class, bytes, code.starts_with('>'))?.with_complex(complex))
}

pub(super) fn read(input: &Input) -> Outcome<Entry> {
    let Description { shape, fortran, element, offset } = describe(&mut input.from(0)?)?;
    let element = element
        .map_err(|name| Fault::unsupported(format!("the array holds {name}, not numbers")))?;
    Entry::contiguous(input, offset, shape, fortran, element)
}

/// The header of a C-ordered array of floats with at least two axes.
pub(crate) fn header(shape: &[usize], element: Element) -> Vec<u8> {
    let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
    let code = if element.complex { 'c' } else { 'f' };
    let size = element.size();
    let shape = lengths.join(", ");
    let text =
        format!("{{'descr': '<{code}{size}', 'fortran_order': False, 'shape': ({shape}), }}");
    let width = (text.len() + 11).next_multiple_of(64) - 11;
    [
        b"\x93NUMPY\x01\x00",
        (width as u16 + 1).to_le_bytes().as_slice(),
        format!("{text:width$}\n").as_bytes(),
    ]
    .concat()
}

pub(crate) fn write<V: Scalar>(out: &mut dyn Write, array: ArrayViewD<'_, V>) -> Outcome<()> {
    out.write_all(&header(array.shape(), Element::of::<V>()))?;
    Ok(write_values(out, array, |value| value)?)
}
