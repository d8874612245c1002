//! FITS: headers of cards with 80 characters in blocks of 2880 bytes, each followed by big-endian
//! values whose first axis runs fastest. The array is indexed as in astropy, with that axis last.

use std::io::Read;
use std::sync::Arc;

use crate::Element;
use crate::bytes::Input;
use crate::decoder::Decoder;
use crate::element::Class;
use crate::entry::{Entry, lengths};
use crate::error::{Fault, Outcome};

const BLOCK: u64 = 2880;
const CARD: usize = 80;
/// Far more than any instrument's header takes.
const MOST_BLOCKS: u64 = 1000;

pub(super) fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"SIMPLE  =")
}

/// The first image that is not empty.
pub(super) fn read(input: &Input) -> Outcome<Entry> {
    let mut header = Header::read(input, 0)?;
    while !header.is_image()? {
        let next = header.next()?;
        if header.value("ZIMAGE") == Some("T") || input.require(next.saturating_add(BLOCK)).is_err()
        {
            return Err(Fault::unsupported(
                "this FITS file holds a table or a compressed image, not a plain one",
            ));
        }
        header = Header::read(input, next)?;
    }
    let (class, bytes) = match header.integer("BITPIX")? {
        8 => (Class::Unsigned, 1),
        bits @ (16 | 32 | 64) => (Class::Signed, bits as usize / 8),
        bits @ (-32 | -64) => (Class::Float, -bits as usize / 8),
        bits => return Err(Fault::damaged(format!("its FITS header has values of {bits} bits"))),
    };
    let scaling = (header.number("BSCALE")?.unwrap_or(1.0), header.number("BZERO")?.unwrap_or(0.0));
    let element = Element { class, bytes, complex: false, big_endian: true };
    let entry = Entry::contiguous(input, header.end, header.shape()?, false, element)?;
    let Some(blank) = header.number("BLANK")?.filter(|_| class != Class::Float) else {
        return Ok(Entry {
            scaling: Some(scaling).filter(|&scaling| scaling != (1.0, 0.0)),
            ..entry
        });
    };
    let stored = Arc::clone(&entry.payload);
    let payload = Arc::new(move |decoder: &mut Decoder<'_>| decoder.with_blank(blank, &*stored));
    // With a scaling, the values do not pass for those that are stored.
    Ok(Entry { scaling: Some(scaling), payload, ..entry })
}

struct Header {
    cards: Vec<String>,
    /// Where its values start.
    end: u64,
}

impl Header {
    fn read(input: &Input, start: u64) -> Outcome<Self> {
        let mut contents = input.from(start)?;
        let mut cards = Vec::new();
        for blocks in 1..=MOST_BLOCKS {
            let mut block = [0; BLOCK as usize];
            contents.read_exact(&mut block)?;
            for card in block.chunks(CARD) {
                if card.trim_ascii_end() == b"END" {
                    return Ok(Self { cards, end: start + blocks * BLOCK });
                }
                cards.push(String::from_utf8_lossy(card).into_owned());
            }
        }
        Err(Fault::damaged("its FITS header has no end"))
    }

    fn shape(&self) -> Outcome<Vec<usize>> {
        let axes = (1..=self.integer("NAXIS")?.min(999)).rev();
        lengths(
            &axes.map(|axis| self.integer(&format!("NAXIS{axis}"))).collect::<Outcome<Vec<_>>>()?,
        )
    }

    fn is_image(&self) -> Outcome<bool> {
        let kind = self.value("XTENSION").map_or("IMAGE", |kind| kind.trim_matches(['\'', ' ']));
        let shape = self.shape()?;
        Ok(kind == "IMAGE" && !shape.is_empty() && !shape.contains(&0))
    }

    /// Where the next header would start. A table has a heap of `PCOUNT` bytes after its rows.
    fn next(&self) -> Outcome<u64> {
        let shape = self.shape()?;
        let values =
            if shape.is_empty() { 0.0 } else { shape.iter().map(|&len| len as f64).product() };
        let (groups, heap) =
            (self.number("GCOUNT")?.unwrap_or(1.0), self.number("PCOUNT")?.unwrap_or(0.0));
        let bytes = self.integer("BITPIX")?.unsigned_abs() as f64 / 8.0 * groups * (heap + values);
        Ok(self.end.saturating_add((bytes as u64).div_ceil(BLOCK).saturating_mul(BLOCK)))
    }

    /// Without its comment.
    fn value(&self, key: &str) -> Option<&str> {
        let rest = self.cards.iter().find_map(|card| card.strip_prefix(&format!("{key:8}=")))?;
        rest.split('/').next().map(str::trim)
    }

    fn number(&self, key: &str) -> Outcome<Option<f64>> {
        let parse = |text: &str| {
            // Fortran writes the exponent of a double with a D.
            let number =
                text.replace('D', "E").parse().ok().filter(|number: &f64| number.is_finite());
            number
                .ok_or_else(|| Fault::damaged(format!("{key} in its FITS header is not a number")))
        };
        self.value(key).map(parse).transpose()
    }

    fn integer(&self, key: &str) -> Outcome<i64> {
        let integer = self.value(key).and_then(|text| text.parse().ok());
        integer.ok_or_else(|| Fault::damaged(format!("its FITS header has no whole number {key}")))
    }
}
