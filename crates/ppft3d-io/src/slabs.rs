//! A real array that is written a slab at a time.

use std::io::{Seek, SeekFrom, Write};

use ndarray::{ArrayD, ArrayViewD, Axis, Slice};
use ppgrid::{Real, zeros};

use crate::error::{Fault, on};
use crate::formats::mrc::write::backward_axes;
use crate::frame::Frame;
use crate::values::check_finite;
use crate::{Geometry, Result, Writer, Written};

/// An output that takes consecutive slabs along one axis; see [`Writer::slabs`].
#[derive(Debug)]
pub struct SlabWriter<T> {
    writer: Writer,
    shape: Vec<usize>,
    axis: usize,
    geometry: Option<Geometry>,
    /// The indices along the axis that have been written.
    done: usize,
    target: Target<T>,
}

#[derive(Debug)]
enum Target<T> {
    /// With the offset of the values.
    File(Box<Frame>, usize),
    Memory(ArrayD<T>),
}

impl Writer {
    /// A writer for an image or a volume that comes in slabs along `axis`. Call its `finish` when
    /// they are all there.
    pub fn slabs<T: Real>(
        self,
        shape: &[usize],
        axis: usize,
        geometry: Option<&Geometry>,
    ) -> Result<SlabWriter<T>> {
        self.check::<T>(shape)?;
        let target = on(&self.file.path, || {
            if axis >= shape.len() {
                return Err(Fault::wrong_content(format!(
                    "the shape {shape:?} has no axis {axis}"
                )));
            }
            if !self.streams_slabs()
                || geometry.is_some_and(|geometry| !backward_axes(geometry).is_empty())
            {
                return Ok(Target::Memory(zeros(shape)?));
            }
            let frame = self.frame(shape, geometry);
            let start = frame.around::<T>()[0].len();
            Ok(Target::File(Box::new(frame), start))
        })?;
        Ok(SlabWriter {
            writer: self,
            shape: shape.to_vec(),
            axis,
            geometry: geometry.cloned(),
            done: 0,
            target,
        })
    }
}

impl<T: Real> SlabWriter<T> {
    /// Takes the next slab.
    pub fn write(&mut self, slab: ArrayViewD<'_, T>) -> Result<()> {
        let Self { writer, shape, axis, done, target, .. } = self;
        let axis = *axis;
        on(&writer.file.path, || {
            let fits = |(index, (len, whole)): (usize, (&usize, &usize))| {
                if index == axis { (1..=whole - *done).contains(len) } else { len == whole }
            };
            if slab.ndim() != shape.len() || !slab.shape().iter().zip(&*shape).enumerate().all(fits)
            {
                return Err(Fault::wrong_content(format!(
                    "a slab of the shape {:?} does not fit what is left of {shape:?}",
                    slab.shape()
                )));
            }
            check_finite(slab.view())?;
            let place = *done..*done + slab.len_of(Axis(axis));
            match target {
                Target::Memory(array) => {
                    array.slice_axis_mut(Axis(axis), Slice::from(place.clone())).assign(&slab)
                }
                Target::File(frame, start) => {
                    frame.note(slab.view())?;
                    let inner =
                        shape[axis + 1..].iter().product::<usize>() * frame.value_bytes::<T>();
                    // Each index of the axes in front of `axis` has one stretch of the file.
                    let stretch_shape: Vec<usize> = (0..shape.len())
                        .map(|index| if index < axis { 1 } else { slab.shape()[index] })
                        .collect();
                    let mut file = writer.file.file();
                    for (outer, stretch) in slab.exact_chunks(stretch_shape).into_iter().enumerate()
                    {
                        file.seek(SeekFrom::Start(
                            (*start + (outer * shape[axis] + place.start) * inner) as u64,
                        ))?;
                        frame.write_values(&mut file, stretch)?;
                    }
                }
            }
            *done = place.end;
            Ok(())
        })
    }

    /// Gives the file its name, once every slab has been written. Without this call nothing is kept.
    pub fn finish(self) -> Result<Written> {
        let Self { writer, shape, geometry, .. } = self;
        if self.done < shape[self.axis] {
            return Err(Fault::wrong_content("some slabs were never written").at(&writer.file.path));
        }
        let frame = match self.target {
            Target::Memory(array) => return writer.write(array, geometry.as_ref()),
            Target::File(frame, _) => frame,
        };
        let [front, back] = frame.around::<T>();
        on(&writer.file.path, || {
            let mut file = writer.file.file();
            file.rewind()?;
            file.write_all(&front)?;
            file.seek(SeekFrom::End(0))?;
            Ok(file.write_all(&back)?)
        })?;
        let geometry_lost = writer.geometry_lost(&shape, geometry.as_ref());
        writer.file.commit()?;
        Ok(Written { imaginary_lost: 0.0, geometry_lost, reversed: [false; 3] })
    }
}
