//! Lists of angles, as programs write them and as people type and save them.

mod aretomo;
mod mdoc;
mod table;
mod text;

use std::path::Path;

use crate::Result;
use crate::error::{Fault, Outcome, on};

/// What a file of angles holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct AngleList {
    /// In the order of the views.
    pub degrees: Vec<f64>,
    /// Whether it also shifts or turns the views, as AreTomo's does. That is not read.
    pub has_alignment: bool,
}

/// The angles of a `.tlt`, `.rawtlt`, `.mdoc`, `.aln`, text or CSV file, in the order of the views.
///
/// They may form one column or one row, or the column of a table that is headed as the angles.
/// Titles, comments, the usual encodings and decimal commas are understood. Where a file could mean
/// two things, the error says which.
pub fn read_angles(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    let path = path.as_ref();
    on(path, || Ok(read(path)?.degrees))
}

pub(crate) fn read(path: &Path) -> Outcome<AngleList> {
    parse(&text::read(path)?)
}

fn parse(text: &str) -> Outcome<AngleList> {
    let plain = |degrees| AngleList { degrees, has_alignment: false };
    let list = match text {
        _ if mdoc::recognises(text) => plain(mdoc::angles(text)?),
        _ if aretomo::recognises(text) => aretomo::read(text)?,
        _ => plain(table::angles(text)?),
    };
    if list.degrees.is_empty() {
        Err(Fault::wrong_content("the file holds no angles"))
    } else {
        Ok(list)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_gives_the_same_angles() {
        for text in [
            " -60.00\n   0.50\n  12.25\n",
            "# tilt series 7\r\n\r\n-60 # first\r\n+.5\r\n1.225e1",
            "3 views, 2021\nAngle\n−60°\n0,5°\n12,25°\n",
            "-60 0.5\t12.25",
            "angle,-60,0.5,12.25,,",
            "-60,0; 0,5; 12,25",
            "-60,0 0,5 12,25",
            "[-60.   0.5\n 12.25]",
            "sep=;\n\"Tilt angle\";Dose\n\"-60,0\";3\n0,5;3\n12,25;3\n;\n",
            "file,theta (deg)\na.tif,-60\nb.tif,\"0,5\"\nc.tif,12.25",
            "view\ttilt angle\tdose\n7\t-60\t3\n5\t0.5\t6\n9\t12.25\t9",
            "\tdose rate\ttilt angle\n0\t3\t-60\n1\t6\t0.5\n2\t9\t12.25",
            "tilt angle\tdose\n-60\t3\n0.5\t6\n12.25\t9",
            "# AreTomo\n# SEC ROT TX TILT\n1 85 0 0.5\n0 85 2 -60\n2 85 0 12.25\n# Local Alignment\n0 0 1",
            "1 -60\n2 0.5\n3 12.25",
            "PixelSpacing = 1\n[T = TiltAxisAngle = 85]\n[ZValue = 1]\nTiltAngle = 0.5\n[ZValue = 0]\nTiltAngle = -60\n[ZValue = 2]\nTiltAngle = 12,25",
        ] {
            let cleaned = text::tidy(text);
            assert_eq!(
                parse(&cleaned).ok().map(|list| list.degrees),
                Some(vec![-60.0, 0.5, 12.25]),
                "{text:?}"
            );
        }
    }

    #[test]
    fn what_is_unclear_is_named() {
        for (text, cause) in [
            ("", "no angles"),
            ("10,5", "decimal comma"),
            ("0,0\n1,2\n2,4\n3,6", "decimal comma"),
            ("5 10\n7 20\n9 30", "which"),
            ("-60\n-5B\n-56", "line 2"),
            ("-6O\n-58\n-56", "line 1"),
            ("1\nnan\n3", "line 2"),
            ("view,angle\n0,\n1,\n2,", "angles are missing"),
            ("view\n0\n1\n2", "angles are missing"),
            ("angle (rad)\n0.1\n0.2", "radians"),
            ("[ZValue = 0]\nTiltAngle = 1\n[ZValue = 2]\nTiltAngle = 3", "ZValue"),
        ] {
            let message = parse(text).unwrap_err().at(Path::new("a")).to_string();
            assert!(message.contains(cause), "{text:?}: {message}");
        }
    }

    #[test]
    fn encodings_are_told_from_the_bytes() {
        let wide = |text: &str, order: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
        };
        for bytes in [
            "\u{feff}1°\r2".into(),
            b"1\xb0\r\n2\x1a".to_vec(),
            wide("\u{feff}1°\r\n2", u16::to_le_bytes),
            wide("1\n2", u16::to_be_bytes),
        ] {
            assert_eq!(
                parse(&text::tidy(&text::decode(&bytes))).ok().map(|list| list.degrees),
                Some(vec![1.0, 2.0]),
                "{bytes:?}"
            );
        }
    }
}
