//! The front of an HDF5 file whose one large dataset follows it, contiguous and in C order.
//!
//! The values then stream to it as they do to a `.npy` file, with the same checks. The structures
//! are the plainest of the HDF5 File Format Specification: a superblock of version 0, object headers
//! of version 1, and groups as link messages.

use super::SIGNATURE;
use crate::formats::variable_name;
use crate::{Element, Geometry};

const SUPERBLOCK: usize = 96;
const UNDEFINED: u64 = u64::MAX;

const DATASPACE: u16 = 1;
const LINK_INFO: u16 = 2;
const DATATYPE: u16 = 3;
const FILL_VALUE: u16 = 5;
const LINK: u16 = 6;
const LAYOUT: u16 = 8;
const GROUP_INFO: u16 = 10;
const ATTRIBUTE: u16 = 12;

/// With `angles` the array is `exchange/data`, beside `exchange/theta`, as Data Exchange has them.
pub(crate) fn header(
    shape: &[usize],
    element: Element,
    geometry: Option<&Geometry>,
    angles: Option<&[f64]>,
) -> Vec<u8> {
    let double = Element::of::<f64>();
    front(shape, element, 0, |file, start| {
        let voxel_size = geometry.map(|geometry| {
            attribute("voxel_size", &float(double), &[3], &floats(&geometry.voxel_size))
        });
        let array = append(
            file,
            &dataset(shape, &datatype(element, ["r", "i"]), element, start, voxel_size),
        );
        let Some(angles) = angles else {
            return link(variable_name(shape.len(), element.complex), array);
        };
        let values = append(file, &floats(angles));
        let unit = text_attribute("units", "degrees");
        let theta =
            append(file, &dataset(&[angles.len()], &float(double), double, values, Some(unit)));
        link("exchange", append(file, &group(vec![link("data", array), link("theta", theta)])))
    })
}

/// For a variable of MATLAB, after a user block of `base` bytes.
pub(crate) fn matlab_header(name: &str, shape: &[usize], element: Element, base: usize) -> Vec<u8> {
    front(shape, element, base, |file, start| {
        let class =
            text_attribute("MATLAB_class", if element.bytes == 4 { "single" } else { "double" });
        let datatype = datatype(element, ["real", "imag"]);
        link(name, append(file, &dataset(shape, &datatype, element, start, Some(class))))
    })
}

/// `objects` appends the objects for values that start at a given place, and returns the root's link.
fn front(
    shape: &[usize],
    element: Element,
    base: usize,
    objects: impl Fn(&mut Vec<u8>, usize) -> Vec<u8>,
) -> Vec<u8> {
    let build = |start: usize| {
        let mut file = vec![0; SUPERBLOCK];
        let top = objects(&mut file, start);
        let root = append(&mut file, &group(vec![top]));
        file.resize(file.len().next_multiple_of(512), 0);

        // The end is the one address that counts from the start of the user block.
        let end = base + start + shape.iter().product::<usize>() * element.size();
        // Versions, the sizes of offsets and lengths, the two B-tree ranks, and the flags.
        let sizes = [0, 0, 0, 0, 0, 8, 8, 0, 4, 0, 16, 0, 0, 0, 0, 0];
        let addresses =
            words(&[base as u64, UNDEFINED, end as u64, UNDEFINED, 0, root as u64, 0, 0, 0]);
        file[..SUPERBLOCK].copy_from_slice(&[&SIGNATURE[..], &sizes, &addresses].concat());
        file
    };
    // The length does not depend on where the values start, so a first pass finds that place.
    build(build(0).len())
}

/// Returns where the bytes went.
fn append(file: &mut Vec<u8>, bytes: &[u8]) -> usize {
    file.extend(bytes);
    file.len() - bytes.len()
}

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn floats(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    [bytes, &[0; 7][..bytes.len().wrapping_neg() % 8]].concat()
}

fn message(kind: u16, body: &[u8]) -> Vec<u8> {
    let body = padded(body);
    [&kind.to_le_bytes()[..], &(body.len() as u16).to_le_bytes(), &[0; 4], &body].concat()
}

fn object(messages: &[Vec<u8>]) -> Vec<u8> {
    let body = messages.concat();
    let prefix = [1, 0, messages.len() as u8, 0, 1, 0, 0, 0];
    [&prefix[..], &words(&[body.len() as u64]), &body].concat()
}

fn link(name: &str, address: usize) -> Vec<u8> {
    message(LINK, &[&[1, 0, name.len() as u8], name.as_bytes(), &words(&[address as u64])].concat())
}

fn group(links: Vec<Vec<u8>>) -> Vec<u8> {
    let without_heap = message(LINK_INFO, &[&[0, 0][..], &words(&[UNDEFINED; 2])].concat());
    object(&[vec![without_heap, message(GROUP_INFO, &[0, 0])], links].concat())
}

fn dataset(
    shape: &[usize],
    datatype: &[u8],
    element: Element,
    start: usize,
    attribute: Option<Vec<u8>>,
) -> Vec<u8> {
    let bytes = shape.iter().product::<usize>() * element.size();
    let mut messages = vec![
        message(DATASPACE, &dataspace(shape)),
        message(DATATYPE, datatype),
        message(FILL_VALUE, &[2, 2, 2, 0]),
        message(LAYOUT, &[&[3, 1][..], &words(&[start as u64, bytes as u64])].concat()),
    ];
    messages.extend(attribute);
    object(&messages)
}

fn attribute(name: &str, datatype: &[u8], shape: &[usize], value: &[u8]) -> Vec<u8> {
    let name = [name.as_bytes(), &[0]].concat();
    let parts = [&name, datatype, &dataspace(shape)];
    let lengths = parts.map(|part| (part.len() as u16).to_le_bytes()).concat();
    message(ATTRIBUTE, &[&[1, 0], &lengths[..], &parts.map(padded).concat(), value].concat())
}

fn text_attribute(name: &str, text: &str) -> Vec<u8> {
    attribute(name, &[0x13, 0, 0, 0, text.len() as u8, 0, 0, 0], &[], text.as_bytes())
}

fn dataspace(shape: &[usize]) -> Vec<u8> {
    let lengths: Vec<u64> = shape.iter().map(|&len| len as u64).collect();
    [&[1, shape.len() as u8, 0, 0, 0, 0, 0, 0][..], &words(&lengths)].concat()
}

/// An IEEE float of the size of one part of `element`.
fn float(element: Element) -> Vec<u8> {
    let size = element.bytes as u8;
    let (exponent, mantissa, bias) = if size == 4 { (8, 23, 127_u32) } else { (11, 52, 1023) };
    let class = [0x11, 0x20, 8 * size - 1, 0, size, 0, 0, 0];
    [&class[..], &[0, 0, 8 * size, 0, mantissa, exponent, 0, mantissa], &bias.to_le_bytes()]
        .concat()
}

/// A float, or for a complex number a record of two with these names.
fn datatype(element: Element, names: [&str; 2]) -> Vec<u8> {
    if !element.complex {
        return float(element);
    }
    let size = element.bytes as u8;
    let member = |name: &str, offset: u8| {
        [
            &padded(&[name.as_bytes(), &[0]].concat())[..],
            &[offset, 0, 0, 0],
            &[0; 28],
            &float(element),
        ]
        .concat()
    };
    [&[0x16, 2, 0, 0, 2 * size, 0, 0, 0][..], &member(names[0], 0), &member(names[1], size)]
        .concat()
}
