//! The bytes around a stack of grey pages that follow one another without a gap.
//!
//! ImageJ reads only the first directory and expects the other pages behind the first, so that
//! directory stands in front of the values and all others after them.

use crate::Geometry;
use crate::geometry::Native;

const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;
const ASCII: u16 = 2;
const LONG8: u16 = 16;
/// The room for the header and the first directory.
const FRONT: usize = 1024;

/// The geometry that a reader of the file will find.
pub(crate) fn kept(geometry: &Geometry) -> Option<Geometry> {
    let fits = geometry.voxel_size.iter().all(|size| (1e-9..1e9).contains(size));
    fits.then(|| {
        Geometry::aligned(
            geometry.voxel_size,
            [2, 1, 0],
            geometry.origin(),
            Native::Unit(geometry.unit().map(String::from)),
        )
    })
}

/// What comes before the values and after them, for floats of `size` bytes.
pub(crate) fn frame(shape: &[usize], size: usize, geometry: Option<&Geometry>) -> [Vec<u8>; 2] {
    let geometry = geometry.and_then(kept);
    let (pages, page_shape) = shape.split_at(shape.len() - 2);
    let pages: usize = pages.iter().product();
    let page_bytes = page_shape[0] * page_shape[1] * size;
    let big = pages * (page_bytes + 512) > 4_000_000_000;
    let offset_type = if big { LONG8 } else { LONG };
    let end = FRONT + pages * page_bytes;
    let unit = geometry.as_ref().and_then(Geometry::unit);

    let entries = |page: usize| {
        let number = |tag, kind: u16, value: usize| {
            let size = [(SHORT, 2), (LONG, 4)]
                .iter()
                .find(|known| known.0 == kind)
                .map_or(8, |known| known.1);
            Field { tag, kind, count: 1, value: (value as u64).to_le_bytes()[..size].to_vec() }
        };
        let resolution = |tag, axis: usize| {
            let size = geometry.as_ref().map_or(1.0, |geometry| geometry.voxel_size[axis]);
            Field {
                tag,
                kind: RATIONAL,
                count: 1,
                value: per_unit(size).map(u32::to_le_bytes).concat(),
            }
        };
        let text = (page == 0).then(|| description(shape, geometry.as_ref()).into_bytes());
        let resolution_unit = [Some("inch"), Some("cm")].iter().position(|&name| name == unit);
        let mut fields = vec![
            number(256, LONG, page_shape[1]),
            number(257, LONG, page_shape[0]),
            number(258, SHORT, 8 * size),
            number(259, SHORT, 1), // not compressed
            number(262, SHORT, 1), // zero is black
        ];
        fields.extend(text.map(|value| Field { tag: 270, kind: ASCII, count: value.len(), value }));
        fields.extend([
            number(273, offset_type, FRONT + page * page_bytes),
            number(277, SHORT, 1),            // one channel
            number(278, LONG, page_shape[0]), // one strip
            number(279, offset_type, page_bytes),
            resolution(282, 2),
            resolution(283, 1),
            number(296, SHORT, resolution_unit.map_or(1, |index| 2 + index)),
            number(339, SHORT, 3), // floats
        ]);
        fields
    };

    let mut front = if big {
        b"II\x2b\0\x08\0\0\0\x10\0\0\0\0\0\0\0".to_vec()
    } else {
        b"II\x2a\0\x08\0\0\0".to_vec()
    };
    front.extend(directory(&entries(0), big, front.len(), if pages > 1 { end } else { 0 }));
    front.resize(FRONT, 0);
    let stride = directory(&entries(1), big, 0, 0).len();
    let later = |page: usize| {
        let start = end + (page - 1) * stride;
        directory(&entries(page), big, start, if page + 1 < pages { start + stride } else { 0 })
    };
    [front, (1..pages).flat_map(later).collect()]
}

struct Field {
    tag: u16,
    kind: u16,
    count: usize,
    value: Vec<u8>,
}

/// A directory at the offset `start`, followed by the values that do not fit into it.
fn directory(fields: &[Field], big: bool, start: usize, next: usize) -> Vec<u8> {
    let width = if big { 8 } else { 4 };
    let word = |value: usize| (value as u64).to_le_bytes()[..width].to_vec();
    let mut bytes = word(fields.len())[..if big { 8 } else { 2 }].to_vec();
    let outside_start = start + bytes.len() + fields.len() * (4 + 2 * width) + width;
    let mut outside = Vec::new();
    for Field { tag, kind, count, value } in fields {
        let mut slot = value.clone();
        if value.len() > width {
            slot = word(outside_start + outside.len());
            outside.extend(value);
            outside.resize(outside.len().next_multiple_of(2), 0);
        }
        slot.resize(width, 0);
        bytes.extend([&tag.to_le_bytes()[..], &kind.to_le_bytes(), &word(*count), &slot].concat());
    }
    [bytes, word(next), outside].concat()
}

/// The pixels in one unit of length, as a numerator and a denominator.
fn per_unit(size: f64) -> [u32; 2] {
    let scale = if size == 1.0 { 1.0 } else { 2e9 / size.max(1.0) };
    [scale.round() as u32, (scale * size).round() as u32]
}

/// With its closing zero. ImageJ's form has room for a geometry, and tifffile's keeps axes of length 1.
fn description(shape: &[usize], geometry: Option<&Geometry>) -> String {
    let Some(geometry) = geometry else { return format!("{{\"shape\": {shape:?}}}\0") };
    let unit = geometry.unit().unwrap_or("unit");
    let unit: String =
        unit.chars().take(32).map(|c| if c.is_ascii_graphic() { c } else { '_' }).collect();
    let pages: usize = shape[..shape.len() - 2].iter().product();
    let mut text = format!(
        "ImageJ=1.11a\nimages={pages}\nslices={pages}\nunit={unit}\nspacing={}\n",
        geometry.voxel_size[0]
    );
    for ((name, origin), size) in
        ["x", "y", "z"].iter().zip(geometry.origin()).zip(geometry.voxel_size.iter().rev())
    {
        if origin != 0.0 {
            text += &format!("{name}origin={:?}\n", -origin / size);
        }
    }
    text + "\0"
}
