//! Lists of angles, as programs write them and as people type and save them.

mod mdoc;
mod table;
mod text;

use std::path::Path;

use crate::Result;
use crate::error::{Fault, Outcome, on};

/// The angles of a `.tlt`, `.rawtlt`, `.mdoc`, text or CSV file, in the order of the views.
///
/// They may form one column or one row, or the column of a table that is headed as the angles.
/// Titles, comments, the usual encodings and decimal commas are understood. Where a file could mean
/// two things, the error says which.
pub fn read_angles(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    let path = path.as_ref();
    on(path, || parse(&text::read(path)?))
}

fn parse(text: &str) -> Outcome<Vec<f64>> {
    let angles = if mdoc::recognises(text) { mdoc::angles(text)? } else { table::angles(text)? };
    if angles.is_empty() {
        Err(Fault::wrong_content("the file holds no angles"))
    } else {
        Ok(angles)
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
            "1 -60\n2 0.5\n3 12.25",
            "PixelSpacing = 1\n[T = TiltAxisAngle = 85]\n[ZValue = 1]\nTiltAngle = 0.5\n[ZValue = 0]\nTiltAngle = -60\n[ZValue = 2]\nTiltAngle = 12,25",
        ] {
            let cleaned = text::tidy(text);
            assert_eq!(parse(&cleaned).ok(), Some(vec![-60.0, 0.5, 12.25]), "{text:?}");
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
                parse(&text::tidy(&text::decode(&bytes))).ok(),
                Some(vec![1.0, 2.0]),
                "{bytes:?}"
            );
        }
    }
}
