//! MRC2014 and its ancestors from CCP4: a header of 1024 bytes, an extended header, and sections
//! of rows of columns. The array is indexed `[section, row, column]`.

mod cell;
mod extended;
pub(crate) mod write;

use std::io::Read;
use std::sync::Arc;

use crate::Element;
use crate::bytes::{Fields, Input};
use crate::element::Class;
use crate::entry::{Acquisition, Entry, byte_count, lengths};
use crate::error::{Fault, Outcome};
use crate::geometry::Cell;

const HEADER: usize = 1024;
const DIMENSIONS: usize = 0;
const MODE: usize = 12;
const START: usize = 16;
const SAMPLING: usize = 28;
const LENGTHS: usize = 40;
const ANGLES: usize = 52;
const AXES: usize = 64;
const RANGE_AND_MEAN: usize = 76;
const SPACE_GROUP: usize = 88;
const EXTENDED_BYTES: usize = 92;
const VERSION: usize = 108;
const IMOD_STAMP: usize = 152;
const IMOD_FLAGS: usize = 156;
const ORIGIN: usize = 196;
const STAMP: usize = 208;
const DEVIATION: usize = 216;
const LABEL_COUNT: usize = 220;
const LABELS: usize = 224;
const LABEL: usize = 80;
/// The format has no field for a unit other than ångströms, so we name it in a label that starts so.
const UNIT_LABEL: &str = "The unit of length is ";

fn is_permutation(mut axes: [i64; 3]) -> bool {
    axes.sort_unstable();
    axes == [1, 2, 3]
}

/// The header in the byte order that makes most sense of it. Old files have no stamp, and some
/// have a wrong one, so it only breaks ties.
fn plausible(head: &[u8]) -> Option<Fields<'_>> {
    let score = |fields: &Fields<'_>| {
        let sized = fields.ints::<3>(DIMENSIONS, 4).iter().all(|len| (0..1 << 24).contains(len));
        let axes = fields.ints(AXES, 4);
        let mode = fields.int(MODE, 4);
        let marked = is_permutation(axes) || head[STAMP..].starts_with(b"MAP");
        (sized && marked && (0..=101).contains(&mode))
            .then_some((is_permutation(axes), (head[STAMP + 4] == 0x11) == fields.big_endian))
    };
    let orders = [false, true].map(|big_endian| Fields { bytes: head, big_endian });
    orders
        .into_iter()
        .filter(|fields| head.len() >= DEVIATION && score(fields).is_some())
        .max_by_key(score)
}

/// A header with nothing but a shape and a mode, if the file has exactly the size that those call for.
fn bare<'a>(input: &Input, head: &'a [u8]) -> Option<Fields<'a>> {
    let end = |fields: Fields<'_>| {
        let shape =
            lengths(&fields.ints::<3>(DIMENSIONS, 4)).ok().filter(|shape| !shape.contains(&0))?;
        let extended = u64::try_from(fields.int(EXTENDED_BYTES, 4)).ok()?;
        Some(HEADER as u64 + extended + byte_count(&shape, element(fields).ok()?).ok()?)
    };
    let fits = |end: u64| input.require(end).is_ok() && input.require(end + 1).is_err();
    let orders = [false, true].map(|big_endian| Fields { bytes: head, big_endian });
    orders.into_iter().find(|&fields| head.len() == HEADER && end(fields).is_some_and(fits))
}

pub(super) fn recognises(input: &Input, head: &[u8]) -> bool {
    plausible(head).is_some()
        || head.get(STAMP..STAMP + 4) == Some(b"MAP ")
        || bare(input, head).is_some()
}

fn element(fields: Fields<'_>) -> Outcome<Element> {
    let (class, bytes, complex) = match fields.int(MODE, 4) {
        0 if has_unsigned_bytes(fields) => (Class::Unsigned, 1, false),
        0 => (Class::Signed, 1, false),
        1 => (Class::Signed, 2, false),
        2 => (Class::Float, 4, false),
        3 => (Class::Signed, 2, true),
        4 => (Class::Float, 4, true),
        6 => (Class::Unsigned, 2, false),
        12 => (Class::Float, 2, false),
        mode => return Err(Fault::unsupported(format!("MRC mode {mode} is not supported"))),
    };
    Ok(Element { class, bytes, complex, big_endian: fields.big_endian })
}

pub(super) fn read(input: &Input, head: &[u8]) -> Outcome<Entry> {
    let fields = plausible(head)
        .or_else(|| bare(input, head))
        .ok_or_else(|| Fault::damaged("its MRC header has an impossible size or mode"))?;
    let element = element(fields)?;
    let extended = u64::try_from(fields.int(EXTENDED_BYTES, 4))
        .map_err(|_| Fault::damaged("its extended header has a negative length"))?;
    let axes = Some(fields.ints(AXES, 4)).filter(|&axes| is_permutation(axes)).unwrap_or([1, 2, 3]);
    let mut cell = Cell {
        start: fields.ints(START, 4),
        sampling: fields.ints(SAMPLING, 4),
        lengths: fields.floats(LENGTHS, 4),
        angles: fields.floats(ANGLES, 4),
        axes,
        origin: origin(fields),
        space_group: fields.int(SPACE_GROUP, 4),
        unit: labelled_unit(head),
    };

    let [columns, rows, sections] = fields.ints(DIMENSIONS, 4);
    let depth = cell.sampling[2];
    let shape = match cell.space_group {
        0 if sections == 1 => lengths(&[rows, columns])?,
        401..=630 if depth > 0 && sections % depth == 0 => {
            lengths(&[sections / depth, depth, rows, columns])?
        }
        _ => lengths(&[sections, rows, columns])?,
    };
    let extended = if lacks_its_symmetry(input, fields, extended, byte_count(&shape, element)?)? {
        0
    } else {
        extended
    };
    let entry = Entry::contiguous(input, HEADER as u64 + extended, shape, false, element)?;

    let records = extended::read(input, fields, extended, sections as usize)?;
    // The older FEI files have a spacing of 1 in the header itself.
    if let Some(size) = records.pixel_size.filter(|_| cell.lengths[0] == cell.sampling[0] as f64) {
        cell.lengths = cell.sampling.map(|count| count as f64 * size);
    }
    let angles = records.angles.filter(|_| entry.shape.len() == 3);
    let acquisition = angles.map(|angles| {
        let angles_origin = Some("the extended header".into());
        Arc::new(Acquisition { angles: Some(angles), angles_origin, ..Acquisition::default() })
    });
    Ok(Entry { geometry: Some(cell.into_geometry()), acquisition, ..entry })
}

fn labelled_unit(head: &[u8]) -> Option<String> {
    let mut labels =
        head.get(LABELS..)?.chunks(LABEL).filter_map(|label| str::from_utf8(label).ok());
    labels.find_map(|label| Some(label.strip_prefix(UNIT_LABEL)?.trim_matches([' ', '\0']).into()))
}

/// The flags of a file that has IMOD's stamp.
fn imod_flags(fields: Fields<'_>) -> Option<i64> {
    (fields.int(IMOD_STAMP, 4) == 1_146_047_817).then(|| fields.int(IMOD_FLAGS, 4))
}

/// MRC2014 has signed bytes, and most older programs wrote unsigned ones.
fn has_unsigned_bytes(fields: Fields<'_>) -> bool {
    let [low, high] = fields.floats(RANGE_AND_MEAN, 4);
    imod_flags(fields).map_or(low >= 0.0 && high > 127.0, |flags| flags & 1 == 0)
}

/// Before it took up MRC2014, IMOD stored the origin with the opposite sign.
fn origin(fields: Fields<'_>) -> [f64; 3] {
    let is_standard = (20_140..30_000).contains(&fields.int(VERSION, 4));
    let is_opposite = !is_standard && imod_flags(fields).is_some_and(|flags| flags & 4 == 0);
    fields.floats(ORIGIN, 4).map(|length| if is_opposite { 0.0 - length } else { length })
}

/// Some programs copy a header that announces lines of symmetry operators, and leave those out. The
/// file then has exactly the size for its values, and no text where the lines would be.
fn lacks_its_symmetry(
    input: &Input,
    fields: Fields<'_>,
    extended: u64,
    values: u64,
) -> Outcome<bool> {
    let announces_lines =
        extended > 0 && extended.is_multiple_of(80) && fields.bytes[STAMP..].starts_with(b"MAP");
    let end = HEADER as u64 + values;
    if !announces_lines || input.require(end).is_err() || input.require(end + 1).is_ok() {
        return Ok(false);
    }
    let mut line = Vec::new();
    input.from(HEADER as u64)?.take(80).read_to_end(&mut line)?;
    Ok(!line.iter().all(|byte| (b' '..=b'~').contains(byte))
        && fields.ints::<2>(extended::COUNTS, 2) == [0, 0])
}
