//! Lists of angles, as programs write them and as people type and save them.

mod aretomo;
mod cells;
mod heading;
mod mdoc;
mod table;
mod text;

use std::path::Path;

use crate::Result;
use crate::error::{Fault, Outcome, on};
use heading::{ANGLES, CENTERS};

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

/// The column of the axis for each view, from a text or CSV file like those of angles.
pub fn read_centers(path: impl AsRef<Path>) -> Result<Vec<f64>> {
    on(path.as_ref(), || table::numbers(&text::read(path.as_ref())?, &CENTERS))
}

pub(crate) fn read(path: &Path) -> Outcome<AngleList> {
    parse(&text::read(path)?)
}

fn parse(text: &str) -> Outcome<AngleList> {
    let plain = |degrees| AngleList { degrees, has_alignment: false };
    let list = match text {
        _ if mdoc::recognises(text) => plain(mdoc::angles(text)?),
        _ if aretomo::recognises(text) => aretomo::read(text)?,
        _ => plain(table::numbers(text, &ANGLES)?),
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
            "tilt,tilt axis angle\n-60,85.1\n0.5,85.2\n12.25,85.3",
            "rot,temp (degC)\n-60,21.5\n0.5,21.6\n12.25,21.7",
            "# dose TiltAngle\n3 -60\n6 0.5\n9 12.25",
            "Views,3\nname,angle\nview 1,-60\nview 2,0.5\nview 3,12.25\nTotal,-47.25",
            "name,angle\nthe first,-60\nview 2,0.5\nview 3,12.25",
            "first view;-60\nb;0.5\nc;12.25",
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
            ("theta (mrad)\n1\n2", "mrad"),
            ("# theta in radians\n1\n2", "radians"),
            ("angle [steps]\n1\n2", "steps"),
            ("angle,theta\n1.5,2\n2.5,3", "which"),
            ("view,tilt axis angle\n0,85\n1,85", "angles are missing"),
            ("n/a\n1\n2", "line 1"),
            ("a.tif,n/a\nb.tif,1\nc.tif,2", "line 1"),
            ("Views,3\na1,-60.0\na2,0.5\na3,12.25", "line 1"),
            ("view,angle\n1,-60.0\n2,0.5\n3,12.25\n,-47.25", "line 5"),
            ("file\ttheta\nfirst.tif\t(60)\nb.tif\t1\nc.tif\t2", "line 2"),
            ("a0.tif\t\na1.tif\t1\na2.tif\t2", "line 1"),
            ("-60 first\n-58\n-56", "line 1"),
            ("2\n4\n6\n8\n10\n30", "line 6"),
            ("angle (rad)\n0.1\n0.2", "radians"),
            ("[ZValue = 0]\nTiltAngle = 1\n[ZValue = 2]\nTiltAngle = 3", "ZValue"),
        ] {
            let message = parse(text).unwrap_err().at(Path::new("a")).to_string();
            assert!(message.contains(cause), "{text:?}: {message}");
        }
    }

    /// Each variation of a table gives all its angles or an error, and most give the angles.
    #[test]
    fn no_variation_loses_or_gains_a_row_in_silence() {
        let truth = [-60.0, -30.5, 0.0, 28.0, 61.5];
        let labels: [fn(usize) -> String; 6] = [
            |_| String::new(),
            |view| view.to_string(),
            |view| format!("view {view}"),
            |view| format!("my scan_{view:03}.tif"),
            |view| ["first view", "b", "c", "d", "last view"][view].into(),
            |view| format!("2024-01-09 12:0{view}"),
        ];
        let titles = [
            "",
            "Scan 7 of 12",
            "Views|5",
            "name|angle",
            "Views|5\nname|Tilt (deg)",
            "# name|theta",
        ];
        let ends =
            ["", "Total|-1", "sum:|-1", "|-1", "mean|-0.2\nmax|61.5", "Gesamt|-1", "5 views"];
        let (mut read, mut all, mut wrong) = (0, 0, Vec::new());
        for choice in ndarray::indices([labels.len(), titles.len(), ends.len(), 4, 3]) {
            let (label, title, end, mark, hole) = choice;
            let row = |(view, angle): (usize, &f64)| {
                let value = if hole > 0 && view == 4 * (hole - 1) {
                    "n/a".into()
                } else {
                    format!("{angle:.1}")
                };
                format!("{}|{value}", labels[label](view)).trim_start_matches('|').to_owned()
            };
            let rows = Vec::from_iter(truth.iter().enumerate().map(row)).join("\n");
            let text = [titles[title], &rows, ends[end]]
                .join("\n")
                .replace('|', [",", ";", "\t", " "][mark]);
            // A bare number at the end is one more angle to anybody, and so is one with a name among names.
            let is_an_angle = matches!((label, end, mark), (0, 3, 2 | 3) | (4, 5, _));
            let is_a_view = (label, title) == (4, 2);
            match parse(&text) {
                Ok(_) if is_an_angle || is_a_view => {}
                Ok(list) if hole == 0 && list.degrees == truth => read += 1,
                Ok(list) => wrong.push(format!("{text:?} gives {:?}", list.degrees)),
                Err(_) => {}
            }
            all += usize::from(hole == 0);
        }
        assert!(wrong.is_empty(), "{}", wrong.join("\n"));
        assert!(3 * read > all, "only {read} of {all} are read");
    }

    #[test]
    fn centers_are_not_taken_for_angles() {
        let text = "angle,center (px)\n0.0,31.5\n1.0,32.5";
        assert_eq!(table::numbers(text, &CENTERS).unwrap(), [31.5, 32.5]);
        assert_eq!(table::numbers(text, &ANGLES).unwrap(), [0.0, 1.0]);
        assert!(table::numbers("angle\n0.5\n1.5", &CENTERS).is_err());
        assert!(table::numbers("center\n0.5\n1.5", &ANGLES).is_err());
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
