//! From the bytes of a text file to plain lines.

use std::io::Read;
use std::path::Path;

use crate::error::{Fault, Outcome};

/// Far more than the angles of any scan take.
const LARGEST: u64 = 64 << 20;

/// A pipe will do too.
pub(super) fn read(path: &Path) -> Outcome<String> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)?.take(LARGEST + 1).read_to_end(&mut bytes)?;
    let text = tidy(&decode(&bytes));
    if bytes.len() as u64 > LARGEST || text.contains(|c: char| c.is_control() && !c.is_whitespace())
    {
        return Err(Fault::unsupported(
            "this is not a text file of angles; a spreadsheet must be saved as CSV",
        ));
    }
    Ok(text)
}

/// UTF-8, UTF-16 or UTF-32, with or without a byte-order mark. Other bytes are taken as Latin-1,
/// which gets the digits of any code page right.
pub(super) fn decode(bytes: &[u8]) -> String {
    let halves = |order: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(order)))
    };
    let words = |order: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().filter_map(|&word| char::from_u32(order(word))).collect()
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] => words(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => words(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => halves(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => halves(u16::from_be_bytes),
        _ => String::from_utf8(bytes.to_vec())
            .unwrap_or_else(|_| bytes.iter().copied().map(char::from).collect()),
    }
}

/// One kind of line end, of minus sign, of space and of quotation mark, and nothing invisible.
pub(super) fn tidy(text: &str) -> String {
    let plain = |c: char| match c {
        '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{1a}' | '°' | 'º' => None,
        '\r' | '\u{2028}' => Some('\n'),
        '−' | '‐'..='—' | '\u{96}' => Some('-'),
        '“' | '”' | '„' => Some('"'),
        '\n' | '\t' => Some(c),
        _ => Some(if c.is_whitespace() { ' ' } else { c }),
    };
    text.trim_end_matches('\0')
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .chars()
        .filter_map(plain)
        .collect()
}

/// A finite number with a decimal point or comma, and perhaps its unit.
pub(super) fn number(cell: &str) -> Option<f64> {
    let cell = cell.trim().trim_start_matches('\'');
    let digits = ["degrees", "deg"].iter().find_map(|unit| cell.strip_suffix(unit)).unwrap_or(cell);
    digits.trim().replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite())
}
