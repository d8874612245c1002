//! MATLAB's Level 5 files (`-v6`, `-v7`): tagged elements, each variable perhaps deflated. The
//! first index runs fastest, and all real parts come before the imaginary ones.

mod v73;

use std::io::{Read, Take, Write};
use std::sync::Arc;

use flate2::read::ZlibDecoder;
use ndarray::{CowArray, IxDyn};
use ppgrid::Scalar;

use super::{variable_name, write_values};
use crate::Element;
use crate::bytes::{DEFLATE_RATIO, Fields, Input, skip};
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::{Catalogue, Entry, Packing, byte_count, finish, lengths};
use crate::error::{Fault, Outcome};

const HEADER: usize = 128;
const INT8: u32 = 1;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const STRUCTURE: i64 = 2;
/// Structures within structures are followed this far.
const DEEPEST: usize = 8;
const COMPLEX_FLAG: i64 = 0x800;
const LOGICAL_FLAG: i64 = 0x200;
/// MATLAB reads no variable of 2 GiB or more from such a file.
const LARGEST_VARIABLE: usize = (1 << 31) - 1024;

/// For each numeric type: its tag, the code of its array class, its class and its bytes.
const TYPES: [(u32, i64, Class, usize); 10] = [
    (9, 6, Class::Float, 8),
    (7, 7, Class::Float, 4),
    (1, 8, Class::Signed, 1),
    (2, 9, Class::Unsigned, 1),
    (3, 10, Class::Signed, 2),
    (4, 11, Class::Unsigned, 2),
    (5, 12, Class::Signed, 4),
    (6, 13, Class::Unsigned, 4),
    (12, 14, Class::Signed, 8),
    (13, 15, Class::Unsigned, 8),
];

pub(super) fn recognises(head: &[u8]) -> bool {
    matches!(head.get(HEADER - 4..HEADER), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

/// Level 4 has no signature: a file starts with a type code, two lengths, a flag and a name's length.
pub(super) fn is_level_4(head: &[u8]) -> bool {
    head.len() > 20
        && [false, true].into_iter().any(|big_endian| {
            let [code, rows, columns, complex, name] =
                Fields { bytes: head, big_endian }.ints(0, 4);
            code / 100 == 10 * i64::from(big_endian)
                && rows > 0
                && columns > 0
                && (0..2).contains(&complex)
                && (2..65).contains(&name)
        })
}

/// A stream of tagged elements.
struct Elements {
    /// Its limit counts down from `u64::MAX`, which tells how much has been read.
    contents: Take<Box<dyn Read>>,
    big_endian: bool,
}

/// The type of an element, the length of its data, and the padding after that.
struct Tag {
    kind: u32,
    len: u64,
    padding: u64,
}

impl Elements {
    fn new(contents: Box<dyn Read>, big_endian: bool) -> Self {
        Self { contents: contents.take(u64::MAX), big_endian }
    }

    fn position(&self) -> u64 {
        u64::MAX - self.contents.limit()
    }

    fn skip_to(&mut self, position: u64) -> Outcome<()> {
        let gap = position
            .checked_sub(self.position())
            .ok_or_else(|| Fault::damaged("a field is longer than it says"))?;
        Ok(skip(&mut self.contents, gap)?)
    }

    fn word(&mut self) -> Outcome<u32> {
        let mut bytes = [0; 4];
        self.contents.read_exact(&mut bytes)?;
        Ok(Fields { bytes: &bytes, big_endian: self.big_endian }.int(0, 4) as u32)
    }

    fn tag(&mut self) -> Outcome<Tag> {
        let first = self.word()?;
        // Up to four bytes of data may share eight with a short tag.
        if let len @ 1..=4 = u64::from(first >> 16) {
            return Ok(Tag { kind: first & 0xffff, len, padding: 4 - len });
        }
        let len = u64::from(self.word()?);
        Ok(Tag { kind: first, len, padding: len.wrapping_neg() % 8 })
    }

    /// The data of a flags, shape or name element.
    fn field(&mut self) -> Outcome<Vec<u8>> {
        let tag = self.tag()?;
        if tag.len > 1 << 20 {
            return Err(Fault::damaged("a variable's header is impossibly long"));
        }
        let mut data = vec![0; tag.len as usize];
        self.contents.read_exact(&mut data)?;
        skip(&mut self.contents, tag.padding)?;
        Ok(data)
    }

    /// Decodes the real or the imaginary parts, which may be stored in a smaller type than their
    /// class. Returns the padding that follows.
    fn parts(&mut self, count: usize, decoder: &mut Decoder<'_>) -> Outcome<u64> {
        let tag = self.tag()?;
        let stored = TYPES
            .iter()
            .find(|known| known.0 == tag.kind)
            .filter(|known| tag.len == (count * known.3) as u64);
        let &(_, _, class, bytes) =
            stored.ok_or_else(|| Fault::damaged("a variable's data does not match its shape"))?;
        let element = Element { class, bytes, complex: false, big_endian: self.big_endian };
        decoder.feed(&mut self.contents, element, tag.len)?;
        Ok(tag.padding)
    }
}

/// A top-level element.
#[derive(Clone)]
struct Variable {
    input: Input,
    big_endian: bool,
    compressed: bool,
    start: u64,
    len: u64,
}

/// What comes before a variable's values.
struct Heading {
    name: String,
    shape: Vec<usize>,
    /// `None` for text, cells, structures, sparse matrices and objects.
    element: Option<Element>,
    is_structure: bool,
}

impl Elements {
    /// Reads the heading of an array of at most `held` bytes, and stops at its values.
    fn heading(&mut self, held: u64) -> Outcome<Heading> {
        let big_endian = self.big_endian;
        let flags = self.field()?;
        if flags.len() < 4 {
            return Err(Fault::damaged("a variable has no class"));
        }
        let flags = Fields { bytes: &flags, big_endian }.int(0, 4);
        // An object of class 17 has its name where the others have their shape.
        let dims = if flags & 0xff == 17 { Vec::new() } else { self.field()? };
        let dims: Vec<i64> =
            dims.chunks_exact(4).map(|bytes| Fields { bytes, big_endian }.int(0, 4)).collect();
        let shape = lengths(&dims)?;
        let name = String::from_utf8_lossy(&self.field()?).into_owned();

        let element =
            TYPES.iter().find(|known| known.1 == flags & 0xff).map(|&(_, _, class, bytes)| {
                let class =
                    if flags & LOGICAL_FLAG != 0 && bytes == 1 { Class::Bool } else { class };
                Element { class, bytes, complex: flags & COMPLEX_FLAG != 0, big_endian }
            });
        if let Some(element) = element {
            let least = byte_count(&shape, element)? / element.bytes as u64;
            if least > held {
                return Err(Fault::cut_short(least, held));
            }
        }
        Ok(Heading { name, shape, element, is_structure: flags & 0xff == STRUCTURE })
    }

    /// The names of a structure's fields, which follow its heading.
    fn field_names(&mut self) -> Outcome<Vec<String>> {
        let width = self.field()?;
        let width = width
            .get(..4)
            .map_or(0, |bytes| Fields { bytes, big_endian: self.big_endian }.int(0, 4));
        let name = |padded: &[u8]| {
            String::from_utf8_lossy(padded.split(|&byte| byte == 0).next().unwrap_or_default())
                .into_owned()
        };
        Ok(self.field()?.chunks(width.max(1) as usize).map(name).collect())
    }
}

impl Variable {
    /// The stream at the variable's heading, and the most bytes that it can hold.
    fn open(&self) -> Outcome<(Elements, u64)> {
        let stored = self.input.from(self.start)?.take(self.len);
        if !self.compressed {
            return Ok((Elements::new(Box::new(stored), self.big_endian), self.len));
        }
        let mut elements = Elements::new(Box::new(ZlibDecoder::new(stored)), self.big_endian);
        let held = elements.tag()?.len.min(self.len * DEFLATE_RATIO);
        Ok((elements, held))
    }

    /// Lists the array at which `elements` stands: the variable itself, or the field at `path`.
    fn list(
        &self,
        elements: &mut Elements,
        held: u64,
        path: &[String],
        catalogue: &mut Catalogue,
    ) -> Outcome<()> {
        let start = elements.position();
        let heading = elements.heading(held)?;
        let path = if path.is_empty() { std::slice::from_ref(&heading.name) } else { path };
        // The nameless variable holds the insides of objects.
        if path[0].is_empty() {
            return Ok(());
        }
        if heading.is_structure
            && heading.shape.iter().all(|&len| len == 1)
            && path.len() <= DEEPEST
        {
            for name in elements.field_names()? {
                let tag = elements.tag()?;
                let end = elements.position() + tag.len + tag.padding;
                if tag.len > 0 {
                    self.list(elements, held.min(tag.len), &[path, &[name]].concat(), catalogue)?;
                }
                elements.skip_to(end)?;
            }
            return Ok(());
        }
        let variable = self.clone();
        let payload = Arc::new(move |decoder: &mut Decoder<'_>| variable.decode(start, decoder));
        let entry = |element| Entry {
            nested: path.len() > 1,
            packing: Packing::Stream,
            ..Entry::new(heading.shape, true, element, payload)
        };
        catalogue.add(path.join("."), Ok(heading.element.map(entry)));
        Ok(())
    }

    /// Decodes the array whose heading is at `start` of the stream.
    fn decode(&self, start: u64, decoder: &mut Decoder<'_>) -> Outcome<()> {
        let (mut elements, held) = self.open()?;
        elements.skip_to(start)?;
        let heading = elements.heading(held)?;
        let count = heading.shape.iter().product();
        let padding = elements.parts(count, decoder)?;
        if heading.element.is_some_and(Element::is_complex) {
            skip(&mut elements.contents, padding)?;
            decoder.begin_imaginary();
            elements.parts(count, decoder)?;
        }
        finish(&mut elements.contents)
    }
}

pub(super) fn read(input: &Input, head: &[u8]) -> Outcome<Catalogue> {
    let big_endian = head[HEADER - 2] == b'M';
    // The text in the header is no guide: early v7.3 files call themselves 7.0.
    if (Fields { bytes: head, big_endian }).int(HEADER - 4, 2) == 0x200 {
        return v73::read(input);
    }
    let mut catalogue = Catalogue::default();
    let mut offset = HEADER as u64;
    while offset < input.size {
        let tag = Elements::new(input.from(offset)?, big_endian).tag()?;
        let variable = Variable {
            input: input.clone(),
            big_endian,
            compressed: tag.kind == COMPRESSED,
            start: offset + 8,
            len: tag.len,
        };
        input.require(variable.start + tag.len)?;
        offset = variable.start + tag.len + if variable.compressed { 0 } else { tag.padding };
        match tag.kind {
            0 | MATRIX if tag.len == 0 => continue,
            MATRIX | COMPRESSED => {}
            kind => {
                return Err(Fault::damaged(format!(
                    "it has an element of the unknown type {kind}"
                )));
            }
        }
        let listed = variable.open().and_then(|(mut elements, held)| {
            variable.list(&mut elements, held, &[], &mut catalogue)
        });
        if let Err(fault) = listed {
            catalogue.add(format!("the variable at byte {}", variable.start - 8), Err(fault));
        }
    }
    Ok(catalogue)
}

/// Uncompressed Level 5, which every MATLAB, Octave and SciPy reads, or v7.3 if it must be.
pub(crate) fn write<V: Scalar>(out: &mut dyn Write, array: CowArray<'_, V, IxDyn>) -> Outcome<()> {
    let name = variable_name(array.ndim(), V::IS_COMPLEX);
    if array.len() * size_of::<V>() > LARGEST_VARIABLE {
        return v73::write(out, name, array.into_owned());
    }
    let tag = |kind: u32, len: usize| [kind.to_le_bytes(), (len as u32).to_le_bytes()].concat();
    let padding = |len: usize| vec![0; len.wrapping_neg() % 8];
    let field =
        |kind: u32, data: &[u8]| [&tag(kind, data.len()), data, &padding(data.len())].concat();
    let (kind, class, ..) = TYPES[usize::from(size_of::<V::Real>() == 4)];
    let flags = class | if V::IS_COMPLEX { COMPLEX_FLAG } else { 0 };
    let dims: Vec<u8> = array.shape().iter().flat_map(|&len| (len as u32).to_le_bytes()).collect();
    let heading =
        [field(UINT32, &flags.to_le_bytes()), field(INT32, &dims), field(INT8, name.as_bytes())]
            .concat();
    let parts = 1 + usize::from(V::IS_COMPLEX);
    let len = array.len() * size_of::<V::Real>();

    write!(out, "{:116}\0\0\0\0\0\0\0\0\0\x01IM", "MATLAB 5.0 MAT-file, written by ppft3d")?;
    out.write_all(
        &[tag(MATRIX, heading.len() + parts * (8 + len.next_multiple_of(8))), heading].concat(),
    )?;
    for part in 0..parts {
        out.write_all(&tag(kind, len))?;
        write_values(out, array.t(), |value| {
            if part == 0 { value.to_complex().re } else { value.to_complex().im }
        })?;
        out.write_all(&padding(len))?;
    }
    Ok(())
}
