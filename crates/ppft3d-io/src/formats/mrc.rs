//! MRC2014 and its ancestors from CCP4: a header of 1024 bytes, an extended header, and sections
//! of rows of columns. The array is indexed `[section, row, column]`.

use std::io::Write;

use ndarray::ArrayViewD;
use ppgrid::Scalar;

use super::write_values;
use crate::bytes::{Fields, Header, Input};
use crate::element::Class;
use crate::entry::{Entry, lengths};
use crate::error::{Fault, Outcome};
use crate::geometry::{Cell, Native};
use crate::{Element, ErrorKind, Geometry};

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
const ORIGIN: usize = 196;
const STAMP: usize = 208;
const DEVIATION: usize = 216;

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

pub(super) fn recognises(head: &[u8]) -> bool {
    plausible(head).is_some() || head.get(STAMP..STAMP + 4) == Some(b"MAP ")
}

pub(super) fn read(input: &Input, head: &[u8]) -> Outcome<Entry> {
    let fields = plausible(head)
        .ok_or_else(|| Fault::damaged("its MRC header has an impossible size or mode"))?;
    let (class, bytes, complex) = match fields.int(MODE, 4) {
        0 => (Class::Signed, 1, false),
        1 => (Class::Signed, 2, false),
        2 => (Class::Float, 4, false),
        3 => (Class::Signed, 2, true),
        4 => (Class::Float, 4, true),
        6 => (Class::Unsigned, 2, false),
        12 => (Class::Float, 2, false),
        mode => return Err(Fault::unsupported(format!("MRC mode {mode} is not supported"))),
    };
    let element = Element { class, bytes, complex, big_endian: fields.big_endian };
    let extended = u64::try_from(fields.int(EXTENDED_BYTES, 4))
        .map_err(|_| Fault::damaged("its extended header has a negative length"))?;
    let axes = Some(fields.ints(AXES, 4)).filter(|&axes| is_permutation(axes)).unwrap_or([1, 2, 3]);
    let cell = Cell {
        start: fields.ints(START, 4),
        sampling: fields.ints(SAMPLING, 4),
        lengths: fields.floats(LENGTHS, 4),
        angles: fields.floats(ANGLES, 4),
        axes,
        origin: fields.floats(ORIGIN, 4),
        space_group: fields.int(SPACE_GROUP, 4),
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
    Ok(Entry {
        geometry: Some(cell.into_geometry()),
        ..Entry::contiguous(input, HEADER as u64 + extended, shape, false, element)?
    })
}

impl Cell {
    fn into_geometry(self) -> Geometry {
        let spacing = [0, 1, 2].map(|axis| {
            if self.sampling[axis] > 0 {
                self.lengths[axis] / self.sampling[axis] as f64
            } else {
                0.0
            }
        });
        let axes = [2, 1, 0].map(|index| self.axes[index] as usize - 1);
        // A file gives its origin either as a length or as the index of the first voxel.
        let mut origin = self.origin;
        if origin == [0.0; 3] {
            (0..3).for_each(|axis| {
                origin[axes[axis]] = self.start[2 - axis] as f64 * spacing[axes[axis]]
            });
        }
        Geometry::aligned(axes.map(|axis| spacing[axis]), axes, origin, Native::Mrc(self))
    }

    fn for_output(shape: &[usize], geometry: Option<&Geometry>) -> Self {
        if let Some(Native::Mrc(cell)) = geometry.map(|geometry| &geometry.native) {
            let space_group =
                if (1..=230).contains(&cell.space_group) { cell.space_group } else { 1 };
            return Self { space_group, ..cell.clone() };
        }
        let (axes, voxel_size) = geometry.map_or(([2, 1, 0], [1.0; 3]), |geometry| {
            (geometry.nearest_axes(), geometry.voxel_size)
        });
        let mut sampling = [0; 3];
        let mut lengths = [0.0; 3];
        for (axis, &len) in shape.iter().enumerate() {
            (sampling[axes[axis]], lengths[axes[axis]]) =
                (len as i64, len as f64 * voxel_size[axis]);
        }
        Self {
            start: [0; 3],
            sampling,
            lengths,
            angles: [90.0; 3],
            axes: [2, 1, 0].map(|axis| axes[axis] as i64 + 1),
            origin: geometry.map_or([0.0; 3], |geometry| geometry.affine.map(|row| row[3])),
            space_group: 1,
        }
    }
}

pub(crate) fn write<V: Scalar>(
    out: &mut dyn Write,
    volume: ArrayViewD<'_, V>,
    geometry: Option<&Geometry>,
) -> Outcome<()> {
    let stored = |value: V| value.to_c64().re as f32;
    let (low, high, sum) =
        volume.fold((f64::INFINITY, f64::NEG_INFINITY, 0.0), |(low, high, sum), &value| {
            let value = f64::from(stored(value));
            (low.min(value), high.max(value), sum + value)
        });
    if !(low.is_finite() && high.is_finite()) {
        return Err(Fault::new(
            ErrorKind::BadValue,
            "the values are too large for the f32 of an MRC file",
        ));
    }
    let mean = sum / volume.len() as f64;
    let variance = volume.fold(0.0, |sum, &value| sum + (f64::from(stored(value)) - mean).powi(2))
        / volume.len() as f64;

    let cell = Cell::for_output(volume.shape(), geometry);
    let mut header = Header(vec![0; HEADER]);
    header.ints(DIMENSIONS, 4, &[2, 1, 0].map(|axis| volume.shape()[axis] as i64));
    header.ints(MODE, 4, &[2]);
    header.ints(START, 4, &cell.start);
    header.ints(SAMPLING, 4, &cell.sampling);
    header.floats(LENGTHS, 4, &cell.lengths);
    header.floats(ANGLES, 4, &cell.angles);
    header.ints(AXES, 4, &cell.axes);
    header.floats(RANGE_AND_MEAN, 4, &[low, high, mean]);
    header.ints(SPACE_GROUP, 4, &[cell.space_group]);
    header.ints(VERSION, 4, &[20141]);
    header.floats(ORIGIN, 4, &cell.origin);
    header.bytes(STAMP, b"MAP \x44\x44");
    header.floats(DEVIATION, 4, &[variance.sqrt()]);
    out.write_all(&header.0)?;
    Ok(write_values(out, volume, stored)?)
}
