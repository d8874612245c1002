//! The tilt angles in the extended header, which has a record for each section.

use std::io::Read;

use super::HEADER;
use crate::bytes::{Fields, Input};
use crate::error::Outcome;

const KIND: usize = 104;
/// Two shorts. SerialEM has the bytes of a record and flags for its items; Agard's layout, which the
/// older FEI files follow, has its numbers of integers and of floats.
pub(super) const COUNTS: usize = 128;
/// The bytes of the item that each of SerialEM's flags stands for. The first is the tilt angle.
const SERIALEM_ITEMS: [i64; 11] = [2, 6, 4, 2, 2, 4, 2, 4, 2, 4, 2];
const LONGEST: u64 = 64 << 20;

#[derive(Default)]
pub(super) struct Records {
    /// In degrees.
    pub(super) angles: Option<Vec<f64>>,
    /// In ångströms.
    pub(super) pixel_size: Option<f64>,
}

pub(super) fn read(
    input: &Input,
    header: Fields<'_>,
    len: u64,
    sections: usize,
) -> Outcome<Records> {
    if !(4..=LONGEST).contains(&len) {
        return Ok(Records::default());
    }
    let mut bytes = Vec::new();
    input.from(HEADER as u64)?.take(len).read_to_end(&mut bytes)?;
    let all = Fields { bytes: &bytes, ..header };
    // The value of `size` bytes at `offset` of each record, if they are all there.
    let column = |record: i64, offset: i64, size: usize| -> Option<Vec<f64>> {
        let (record, offset) = (usize::try_from(record).ok()?, usize::try_from(offset).ok()?);
        let at = |place| if size == 2 { all.int(place, 2) as f64 } else { all.float(place, size) };
        let fits = offset + size <= record && record.checked_mul(sections)? <= bytes.len();
        fits.then(|| (0..sections).map(|section| at(section * record + offset)).collect())
    };

    let [first, second] = header.ints(COUNTS, 2);
    let flagged: i64 =
        (0..).zip(SERIALEM_ITEMS).map(|(bit, size)| (second >> bit & 1) * size).sum();
    let (angles, metres) = match &header.bytes[KIND..KIND + 4] {
        b"FEI1" | b"FEI2" => (column(all.int(0, 4), 100, 8), column(all.int(0, 4), 156, 8)),
        kind if kind == b"SERI" || (first > 0 && first == flagged) => {
            let hundredths = column(first, 0, 2).filter(|_| second & 1 == 1);
            (hundredths.map(|values| values.iter().map(|value| value / 100.0).collect()), None)
        }
        b"CCP4" | b"MRCO" | b"HDF5" => (None, None),
        _ => {
            let record = 4 * (first + second);
            (
                column(record, 4 * first, 4),
                column(record, 44, 4).filter(|_| (first, second) == (0, 32)),
            )
        }
    };
    // A stack of pictures that were all taken at one angle is no tilt series.
    let is_series = |angles: &Vec<f64>| {
        angles.iter().all(|angle| angle.abs() <= 720.0)
            && angles.iter().any(|angle| *angle != angles[0])
    };
    let pixel_size =
        metres.and_then(|sizes| sizes.first().copied()).filter(|size| (1e-13..1e-3).contains(size));
    Ok(Records { angles: angles.filter(is_series), pixel_size: pixel_size.map(|size| size * 1e10) })
}
