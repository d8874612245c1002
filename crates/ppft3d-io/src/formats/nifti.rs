//! NIfTI-1 and NIfTI-2 in a single file or as a pair, and Analyze pairs. The first index runs fastest.

use std::io::Write;

use ndarray::ArrayViewD;
use ppgrid::Scalar;

use super::write_values;
use crate::bytes::{Fields, Header, Input};
use crate::element::Class;
use crate::entry::{Catalogue, Entry, lengths};
use crate::error::{Fault, Outcome};
use crate::geometry::{Native, Space};
use crate::{Element, Geometry, units};

/// Where a version keeps its fields, and how wide they are.
struct Version {
    header: usize,
    magic: (usize, &'static [u8]),
    /// The bytes of an axis length, of a float, and of a coordinate system's code.
    length: usize,
    float: usize,
    code: usize,
    dimensions: usize,
    /// The type's code, then its bits.
    datatype: usize,
    spacing: usize,
    offset: usize,
    scaling: usize,
    units: (usize, usize),
    /// The two codes, then six numbers of the quaternion form and twelve of the affine one.
    forms: usize,
}

const FIRST: Version = Version {
    header: 348,
    magic: (344, b"n+1\0"),
    length: 2,
    float: 4,
    code: 2,
    dimensions: 40,
    datatype: 70,
    spacing: 76,
    offset: 108,
    scaling: 112,
    units: (123, 1),
    forms: 252,
};
const SECOND: Version = Version {
    header: 540,
    magic: (4, b"n+2\0\r\n\x1a\n"),
    length: 8,
    float: 8,
    code: 4,
    dimensions: 16,
    datatype: 12,
    spacing: 104,
    offset: 168,
    scaling: 176,
    units: (500, 4),
    forms: 344,
};

/// Each type's code, its class, the bytes of a part, and whether it is complex.
const TYPES: [(i64, Class, usize, bool); 12] = [
    (2, Class::Unsigned, 1, false),
    (4, Class::Signed, 2, false),
    (8, Class::Signed, 4, false),
    (16, Class::Float, 4, false),
    (32, Class::Float, 4, true),
    (64, Class::Float, 8, false),
    (256, Class::Signed, 1, false),
    (512, Class::Unsigned, 2, false),
    (768, Class::Unsigned, 4, false),
    (1024, Class::Signed, 8, false),
    (1280, Class::Unsigned, 8, false),
    (1792, Class::Float, 8, true),
];

fn identify(head: &[u8]) -> Option<(Version, Fields<'_>)> {
    [FIRST, SECOND].into_iter().filter(|version| head.len() >= version.header).find_map(|version| {
        let orders = [false, true].map(|big_endian| Fields { bytes: head, big_endian });
        let fields = orders.into_iter().find(|fields| fields.int(0, 4) == version.header as i64)?;
        Some((version, fields))
    })
}

/// The second letter of the magic: `+` for a single file and `i` for a pair. Analyze has none.
fn magic(version: &Version, head: &[u8]) -> Option<u8> {
    match head[version.magic.0..] {
        [b'n', kind @ (b'+' | b'i'), b'1' | b'2', 0, ..] => Some(kind),
        _ => None,
    }
}

pub(super) fn recognises(head: &[u8]) -> bool {
    // An MRC file may have 348 or 540 columns, so the size alone proves nothing.
    identify(head).is_some_and(|(version, _)| magic(&version, head).is_some())
}

pub(super) fn read(input: &Input, head: &[u8]) -> Outcome<Entry> {
    let (version, fields) = identify(head).expect("the file was recognised");
    if magic(&version, head) == Some(b'i') {
        return Err(Fault::unsupported(
            "this is the header of a pair, so it must be named .hdr and lie beside its .img",
        ));
    }
    describe(&version, fields, input, version.header as u64 + 4)
}

/// The volume of a `.hdr`/`.img` pair, if `input` is either half of one.
pub(super) fn read_pair(input: &Input) -> Outcome<Option<Catalogue>> {
    let name = input.path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let Some((stem, extension)) = name.strip_suffix(".gz").unwrap_or(name).rsplit_once('.') else {
        return Ok(None);
    };
    let partner = |extension: &str| {
        let names = [extension.to_owned(), extension.to_uppercase(), format!("{extension}.gz")];
        names
            .map(|name| input.path.with_file_name(format!("{stem}.{name}")))
            .into_iter()
            .find(|path| path.is_file())
    };
    let is_half = ["hdr", "img"].iter().any(|half| extension.eq_ignore_ascii_case(half));
    let Some(header) = partner("hdr").filter(|_| is_half) else { return Ok(None) };
    let head = Input::new(&header)?.head(1024)?;
    let Some((version, fields)) =
        identify(&head).filter(|(version, _)| magic(version, &head) != Some(b'+'))
    else {
        return Ok(None);
    };
    let values = partner("img").ok_or_else(|| {
        Fault::damaged(format!("its values should be in {stem}.img, which is missing"))
    })?;
    let entry = describe(&version, fields, &Input::new(&values)?, 0)?;
    Ok(Some(Catalogue { files: vec![header, values], ..entry.into() }))
}

/// The values are in `input`, at the header's offset but not before `least_offset`.
fn describe(
    version: &Version,
    fields: Fields<'_>,
    input: &Input,
    least_offset: u64,
) -> Outcome<Entry> {
    let dimensions: [i64; 8] = fields.ints(version.dimensions, version.length);
    let shape = match dimensions[0] {
        axes @ 1..=7 => lengths(&dimensions[1..=axes as usize])?,
        axes => return Err(Fault::damaged(format!("its header claims {axes} axes"))),
    };
    let code = fields.int(version.datatype, 2);
    let &(_, class, bytes, complex) = TYPES.iter().find(|known| known.0 == code).ok_or_else(|| {
        Fault::unsupported(format!("NIfTI data type {code} is not supported: colours, bits and 128-bit floats are not read"))
    })?;
    let element = Element { class, bytes, complex, big_endian: fields.big_endian };

    let offset = if version.float == 4 {
        fields.float(version.offset, 4) as u64
    } else {
        fields.int(version.offset, 8).max(0) as u64
    };
    // A slope of zero or NaN means that the values are not scaled.
    let [slope, intercept] = fields.floats(version.scaling, version.float);
    let scaled = slope.is_finite() && slope != 0.0 && (slope, intercept) != (1.0, 0.0);
    let numbers = version.forms + 2 * version.code;
    let mut space = Space {
        spacing: fields.floats(version.spacing, version.float),
        units: fields.int(version.units.0, version.units.1) & 7,
        codes: fields.ints(version.forms, version.code),
        quaternion: fields.floats(numbers, version.float),
        affine: [6, 10, 14]
            .map(|first| fields.floats(numbers + first * version.float, version.float)),
    };
    // Analyze has other fields in the place of these.
    if magic(version, fields.bytes).is_none() {
        space = Space::of_analyze(space.spacing, &shape);
    }
    Ok(Entry {
        scaling: scaled.then_some((slope, if intercept.is_finite() { intercept } else { 0.0 })),
        geometry: Some(space.into_geometry()),
        ..Entry::contiguous(input, offset.max(least_offset), shape, true, element)?
    })
}

impl Space {
    /// Its first axis runs from right to left. As in nibabel, the origin is in the middle.
    fn of_analyze([_, x, y, z]: [f64; 4], shape: &[usize]) -> Self {
        let steps = [-x.abs(), y.abs(), z.abs()];
        let affine = [0, 1, 2].map(|axis| {
            let mut row = [0.0; 4];
            let len = shape.get(axis).copied().unwrap_or(1);
            (row[axis], row[3]) = (steps[axis], steps[axis] * (1.0 - len as f64) / 2.0);
            row
        });
        Self { spacing: [1.0, x, y, z], codes: [0, 2], affine, ..Self::for_output(None) }
    }

    fn into_geometry(self) -> Geometry {
        let mut voxel_size = [1, 2, 3].map(|axis| self.spacing[axis].abs());
        let (codes, mut affine) = (self.codes, self.affine);
        if codes[1] <= 0 {
            let [b, c, d, x, y, z] = if codes[0] > 0 { self.quaternion } else { [0.0; 6] };
            let a = (1.0 - b * b - c * c - d * d).max(0.0).sqrt();
            affine = [
                [a * a + b * b - c * c - d * d, 2.0 * (b * c - a * d), 2.0 * (b * d + a * c), x],
                [2.0 * (b * c + a * d), a * a + c * c - b * b - d * d, 2.0 * (c * d - a * b), y],
                [2.0 * (b * d - a * c), 2.0 * (c * d + a * b), a * a + d * d - b * b - c * c, z],
            ];
            let steps = [voxel_size[0], voxel_size[1], voxel_size[2].copysign(self.spacing[0])];
            affine
                .iter_mut()
                .for_each(|row| row.iter_mut().zip(steps).for_each(|(entry, step)| *entry *= step));
        }
        // Where the sform rules, the spacing may be stale. Where they agree, that has the plainer digits.
        for (axis, size) in voxel_size.iter_mut().enumerate() {
            let step = affine.iter().map(|row| row[axis].powi(2)).sum::<f64>().sqrt();
            if codes[1] > 0
                && step > 0.0
                && step.is_finite()
                && (*size / step - 1.0).abs().min(1.0) > 1e-5
            {
                *size = step;
            }
        }
        Geometry { voxel_size, affine, native: Native::Nifti(Box::new(self)) }
    }

    fn for_output(geometry: Option<&Geometry>) -> Self {
        let plain = Self {
            spacing: [1.0; 4],
            units: 0,
            codes: [0; 2],
            quaternion: [0.0; 6],
            affine: [[0.0; 4]; 3],
        };
        match geometry {
            Some(Geometry { native: Native::Nifti(space), .. }) => (**space).clone(),
            Some(geometry @ &Geometry { voxel_size: [x, y, z], affine, .. }) if x * y * z > 0.0 => {
                let units = match geometry.unit().and_then(units::metres) {
                    Some(1.0) => 1,
                    Some(1e-3) => 2,
                    Some(1e-6) => 3,
                    _ => 0,
                };
                Self { spacing: [1.0, x, y, z], units, codes: [0, 2], affine, ..plain }
            }
            _ => plain,
        }
    }
}

/// NIfTI-1, unless an axis is too long for it.
pub(crate) fn write<V: Scalar>(
    out: &mut dyn Write,
    array: ArrayViewD<'_, V>,
    real_only: bool,
    geometry: Option<&Geometry>,
) -> Outcome<()> {
    let version =
        if array.shape().iter().all(|&len| len <= i16::MAX as usize) { FIRST } else { SECOND };
    let element = Element::of::<V>().with_complex(V::IS_COMPLEX && !real_only);
    let code = TYPES.iter().find(|known| {
        (known.1, known.2, known.3) == (element.class, element.bytes, element.complex)
    });
    let mut dimensions = [1; 8];
    dimensions[0] = array.ndim() as i64;
    dimensions[1..].iter_mut().zip(array.shape()).for_each(|(field, &len)| *field = len as i64);

    let space = Space::for_output(geometry);
    let start = version.header + 4;
    let mut header = Header(vec![0; start]);
    header.ints(0, 4, &[version.header as i64]);
    header.bytes(version.magic.0, version.magic.1);
    header.ints(version.dimensions, version.length, &dimensions);
    header.ints(
        version.datatype,
        2,
        &[code.expect("the floats are listed").0, 8 * element.size() as i64],
    );
    header.floats(version.spacing, version.float, &[space.spacing, [1.0; 4]].concat());
    if version.float == 4 {
        header.floats(version.offset, 4, &[start as f64]);
    } else {
        header.ints(version.offset, 8, &[start as i64]);
    }
    header.floats(version.scaling, version.float, &[1.0, 0.0]);
    header.ints(version.units.0, version.units.1, &[space.units]);
    header.ints(version.forms, version.code, &space.codes);
    header.floats(
        version.forms + 2 * version.code,
        version.float,
        &[&space.quaternion, space.affine.as_flattened()].concat(),
    );
    out.write_all(&header.0)?;
    if real_only {
        return Ok(write_values(out, array.t(), |value| value.to_complex().re)?);
    }
    Ok(write_values(out, array.t(), |value| value)?)
}
