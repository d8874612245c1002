//! NumPy's `.npy`: a Python dictionary, then the values.

use std::io::{Read, Write};

use ndarray::ArrayViewD;
use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use ppgrid::Scalar;

use super::write_values;
use crate::Element;
use crate::bytes::{Fields, Input};
use crate::element::Class;
use crate::entry::{Entry, lengths};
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
    // The parser takes time exponential in the nesting, and multiplies the lengths unchecked.
    let text = &header[8 + size..];
    if text.iter().filter(|byte| b"([{".contains(byte)).count() > 2 {
        let element = Err("records".into());
        return Ok(Description { shape: Vec::new(), fortran: false, element, offset: 0 });
    }
    let numbers = text
        .split(|byte| !byte.is_ascii_digit())
        .filter_map(|digits| std::str::from_utf8(digits).ok()?.parse::<f64>().ok());
    if numbers.map(|number| number.max(1.0)).product::<f64>() > 1e18 {
        return Err(Fault::damaged("its header claims an impossibly large shape"));
    }

    let parsed = NpyHeader::from_reader(header.as_slice())
        .map_err(|_| Fault::damaged("its header cannot be parsed"))?;
    Ok(Description {
        shape: lengths(parsed.shape())?,
        fortran: parsed.order() == Order::Fortran,
        element: element(&parsed.dtype()).ok_or_else(|| parsed.dtype().descr()),
        offset: header.len() as u64,
    })
}

fn element(dtype: &DType) -> Option<Element> {
    let DType::Plain(code) = dtype else { return None };
    let (class, complex) = match code.type_char() {
        TypeChar::Bool => (Class::Bool, false),
        TypeChar::Int => (Class::Signed, false),
        TypeChar::Uint => (Class::Unsigned, false),
        TypeChar::Float => (Class::Float, false),
        TypeChar::Complex => (Class::Float, true),
        _ => return None,
    };
    let bytes = code.num_bytes()? >> usize::from(complex);
    Some(Element::new(class, bytes, code.endianness() == Endianness::Big)?.with_complex(complex))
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
