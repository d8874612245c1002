//! The header of an MRC2014 file of `f32`.

use ndarray::ArrayViewD;
use ppgrid::Scalar;

use super::{
    ANGLES, AXES, DEVIATION, DIMENSIONS, HEADER, LABEL, LABEL_COUNT, LABELS, LENGTHS, MODE, ORIGIN,
    RANGE_AND_MEAN, SAMPLING, SPACE_GROUP, STAMP, START, UNIT_LABEL, VERSION,
};
use crate::bytes::Header;
use crate::error::{Fault, Outcome};
use crate::geometry::{Cell, Native};
use crate::{ErrorKind, Geometry};

/// The figures of the stored values that the header records, gathered a slab at a time.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Statistics {
    count: f64,
    range: Option<[f64; 2]>,
    mean: f64,
    /// The sum of the squared differences from the mean.
    spread: f64,
}

impl Statistics {
    pub(crate) fn add<V: Scalar>(&mut self, values: ArrayViewD<'_, V>) -> Outcome<()> {
        let stored = |value: &V| f64::from(value.to_c64().re as f32);
        let [low, high] = self.range.unwrap_or([f64::INFINITY, f64::NEG_INFINITY]);
        let [low, high, sum] = values.fold([low, high, 0.0], |[low, high, sum], value| {
            [low.min(stored(value)), high.max(stored(value)), sum + stored(value)]
        });
        if !sum.is_finite() {
            return Err(Fault::new(
                ErrorKind::BadValue,
                "the values are too large for the f32 of an MRC file",
            ));
        }
        let count = values.len() as f64;
        let mean = sum / count;
        let share = count / (self.count + count);
        self.spread += values.fold(0.0, |sum, value| sum + (stored(value) - mean).powi(2));
        self.spread += (mean - self.mean).powi(2) * self.count * share;
        self.mean += (mean - self.mean) * share;
        self.count += count;
        self.range = Some([low, high]);
        Ok(())
    }
}

/// The axes of an array that run against the axes of space. MRC cannot say that they do.
pub(crate) fn backward_axes(geometry: &Geometry) -> Vec<usize> {
    let along = geometry.nearest_axes();
    let is_foreign = !matches!(geometry.native, Native::Mrc(_));
    (0..3).filter(|&axis| is_foreign && geometry.step(axis)[along[axis]] < 0.0).collect()
}

/// The geometry that a reader of the file will find.
pub(crate) fn kept(shape: [usize; 3], geometry: &Geometry) -> Geometry {
    Cell::for_output(shape, Some(geometry)).into_geometry()
}

/// A file that is not a volume is marked as a stack of pictures, or as one picture.
pub(crate) fn header(
    shape: [usize; 3],
    is_volume: bool,
    geometry: Option<&Geometry>,
    statistics: Statistics,
) -> Vec<u8> {
    let cell = Cell::for_output(shape, geometry);
    let [low, high] = statistics.range.unwrap_or_default();
    let mut header = Header(vec![0; HEADER]);
    header.ints(DIMENSIONS, 4, &[2, 1, 0].map(|axis| shape[axis] as i64));
    header.ints(MODE, 4, &[2]);
    header.ints(START, 4, &cell.start);
    header.ints(SAMPLING, 4, &cell.sampling);
    header.floats(LENGTHS, 4, &cell.lengths);
    header.floats(ANGLES, 4, &cell.angles);
    header.ints(AXES, 4, &cell.axes);
    header.floats(RANGE_AND_MEAN, 4, &[low, high, statistics.mean]);
    header.ints(SPACE_GROUP, 4, &[if is_volume { cell.space_group } else { 0 }]);
    header.ints(VERSION, 4, &[20141]);
    header.floats(ORIGIN, 4, &cell.origin);
    header.bytes(STAMP, b"MAP \x44\x44");
    header.floats(DEVIATION, 4, &[(statistics.spread / statistics.count).sqrt()]);
    if let Some(unit) = cell.unit {
        header.ints(LABEL_COUNT, 4, &[1]);
        header.bytes(
            LABELS,
            &format!("{:LABEL$}", UNIT_LABEL.to_owned() + &unit).as_bytes()[..LABEL],
        );
    }
    header.0
}
