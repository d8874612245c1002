//! The files of a scan, as the library's stacks of pictures.

use std::path::Path;

use anyhow::{Result, bail, ensure};
use ndarray::{Array2, Array3, Axis};
use ppft3d::Real;
use ppft3d::tomo::{self, Background, Lean, Pictures, Scan};
use ppft3d_io::{Content, Format, Reader};

use crate::args::Choice;
use crate::args::tomography::{Preparation, Setting, TiltAxis};
use crate::console::{self, Console};

/// An array of a file as `[picture, y, x]`.
pub(crate) struct Stack {
    reader: Reader,
    /// The axis that an array with two axes lacks.
    missing: Option<usize>,
}

impl Stack {
    /// An array with two axes is a sinogram if `are_lines`, and otherwise one picture.
    fn new(reader: Reader, are_lines: bool) -> Self {
        let missing = (reader.shape().len() == 2).then_some(usize::from(are_lines));
        Self { reader: reader.allow_non_finite(), missing }
    }

    pub(crate) fn count(&self) -> usize {
        self.shape()[0]
    }

    fn shape(&self) -> [usize; 3] {
        let mut shape = self.reader.shape().to_vec();
        self.missing.into_iter().for_each(|axis| shape.insert(axis, 1));
        shape.try_into().expect("it has three axes now")
    }

    fn read<T: Real>(&self, axis: usize, indices: &[usize]) -> ppft3d_io::Result<Array3<T>> {
        let values = match self.missing {
            None => self.reader.select(axis, indices)?.read()?,
            Some(missing) if missing == axis => self.reader.read()?.insert_axis(Axis(missing)),
            Some(missing) => {
                let in_file = axis - usize::from(axis > missing);
                self.reader.select(in_file, indices)?.read()?.insert_axis(Axis(missing))
            }
        };
        Ok(values.into_dimensionality().expect("it has three axes now"))
    }
}

impl<T: Real> Pictures<T> for Stack {
    fn stack_shape(&self) -> [usize; 3] {
        self.shape()
    }

    fn part(&self, axis: usize, indices: &[usize]) -> tomo::Result<Array3<T>> {
        self.read(axis, indices).map_err(|error| tomo::Error::Stream(error.to_string()))
    }
}

pub(crate) struct ScanFiles {
    views: Stack,
    pub(crate) flats: Option<Stack>,
    pub(crate) darks: Option<Stack>,
    flat_places: Option<Vec<usize>>,
    dead_pixels: Option<Array2<bool>>,
    tilt_axis: tomo::TiltAxis,
}

impl ScanFiles {
    /// Fields that are given take the place of the input's own.
    pub(crate) fn open(input: Reader, options: &Preparation) -> Result<Self> {
        let input = input.into_real()?;
        check_written(&input)?;
        let is_sinogram = input.shape().len() == 2;
        let fields = |given: Option<&Path>, own: Option<Reader>| {
            let given =
                given.map(|path| Choice::default().open(path, Content::Stack)).transpose()?;
            let stack = |reader: Reader| {
                let path = reader.path().display();
                ensure!(
                    matches!(reader.shape().len(), 2 | 3),
                    "{path}: flat and dark fields must be pictures"
                );
                Ok(Stack::new(reader, is_sinogram))
            };
            given.or(own.filter(|_| !options.ignore_fields)).map(stack).transpose()
        };
        let flats = fields(options.flat.as_deref(), input.flat_fields())?;
        let wants_own_darks = (flats.is_some() || options.log) && options.background.is_none();
        let darks =
            fields(options.dark.as_deref(), input.dark_fields().filter(|_| wants_own_darks))?;
        let tilt_axis = match options.tilt_axis {
            _ if is_sinogram => tomo::TiltAxis::Vertical,
            TiltAxis::Vertical => tomo::TiltAxis::Vertical,
            TiltAxis::Horizontal => tomo::TiltAxis::Horizontal,
            TiltAxis::Anticlockwise => tomo::TiltAxis::Anticlockwise,
            TiltAxis::Clockwise => tomo::TiltAxis::Clockwise,
        };
        let are_own = flats.is_some() && options.flat.is_none();
        let flat_places = input.flat_places().filter(|_| are_own).map(<[usize]>::to_vec);
        let dead_pixels = input.dead_pixels()?;
        Ok(Self {
            views: Stack::new(input, true),
            flats,
            darks,
            flat_places,
            dead_pixels,
            tilt_axis,
        })
    }

    /// Inflates what is compressed into temporary files in `folder`, since every block of rows would
    /// inflate it again. They take no more than `room` bytes.
    pub(crate) fn unpack(&mut self, folder: &Path, mut room: u64, console: &Console) -> Result<()> {
        let axis = self.row_axis();
        for stack in
            [Some(&mut self.views), self.flats.as_mut(), self.darks.as_mut()].into_iter().flatten()
        {
            match stack.reader.unpacked_bytes(axis).filter(|_| stack.missing.is_none()) {
                Some(needed) if needed <= room => {
                    console.busy("inflating");
                    stack.reader = stack.reader.unpack(folder)?;
                    room -= needed;
                }
                Some(needed) => console.note(format!(
                    "there is no room for {} beside the output, so {} is inflated again for each block of rows",
                    console::bytes(needed),
                    stack.reader.path().display()
                )),
                None => {}
            }
        }
        Ok(())
    }

    /// Whether each block of rows costs a pass over a compressed input.
    pub(crate) fn is_packed(&self) -> bool {
        self.views.reader.unpacked_bytes(self.row_axis()).is_some()
    }

    fn row_axis(&self) -> usize {
        if self.tilt_axis == tomo::TiltAxis::Vertical { 1 } else { 2 }
    }

    pub(crate) fn is_sinogram(&self) -> bool {
        self.views.missing.is_some()
    }

    pub(crate) fn scan<T: Real>(&self, options: &Preparation) -> Scan<'_, T> {
        let mut scan =
            Scan::new(&self.views).tilt_axis(self.tilt_axis).log(options.log).bin(options.bin);
        if let Some(flats) = &self.flats {
            scan = scan.flat(flats);
        }
        if let Some(places) = &self.flat_places {
            scan = scan.flat_places(places);
        }
        if let Some(mask) = &self.dead_pixels {
            scan = scan.dead_pixels(mask);
        }
        if let Some(darks) = &self.darks {
            scan = scan.dark(darks);
        }
        if let Some(&[first, last]) = options.rows.as_deref() {
            scan = scan.rows(first..last.saturating_add(1));
        }
        if options.outliers || options.no_outliers {
            scan = scan.outliers(options.outliers);
        }
        if options.rings || options.no_rings {
            scan = scan.rings(options.rings);
        }
        scan = match options.lean {
            Some(Setting::Auto) => scan.lean(Lean::Auto),
            Some(Setting::Value(lean)) => scan.lean(Lean::By(lean)),
            None => scan,
        };
        match options.background {
            Some(Setting::Auto) => scan.background(Background::Auto),
            Some(Setting::Value(level)) => scan.background(Background::Level(level)),
            None => scan,
        }
    }

    /// The geometry of a volume whose voxels are so many of the input's pixels.
    pub(crate) fn volume_geometry(&self, voxel: [usize; 3]) -> Option<ppft3d_io::Geometry> {
        let reader = &self.views.reader;
        let geometry = reader.geometry()?;
        let [_, height, width] = geometry.voxel_size();
        let [along, across] = match (self.is_sinogram(), self.tilt_axis) {
            // An image in NIfTI has the first two sizes.
            (true, _) => [if reader.format() == Format::Nifti { height } else { width }; 2],
            (false, tomo::TiltAxis::Vertical) => [height, width],
            (false, _) => [width, height],
        };
        let size = [along * voxel[0] as f64, across * voxel[1] as f64, across * voxel[2] as f64];
        (along > 0.0 && across > 0.0).then(|| geometry.with_voxel_size(size))
    }
}

/// Refuses views that all have one value, which is what a file holds until they are written.
fn check_written(views: &Reader) -> Result<()> {
    let only_value = |part: &Reader| part.summary().ok()?.real.filter(|(low, high)| low == high);
    let first = views.select(0, &[0])?;
    if let Some((value, _)) = only_value(&first).and_then(|_| only_value(views)) {
        bail!(
            "{}: every value of the views is {value}, as if they had never been written",
            views.path().display()
        );
    }
    Ok(())
}
