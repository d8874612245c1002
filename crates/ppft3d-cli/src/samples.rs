//! Samples that are given to an inverse: planes that may stream from a file, or the lines of a stack.

use std::path::Path;

use anyhow::{Result, bail};
use ndarray::{Array3, Array4, ArrayView4, ArrayViewMut3, Axis, s};
use ppft3d::{
    Complex, Forward, Grid, Layout, Plane, PlaneSource, Real, Samples, Scalar, Workspace, planar,
};
use ppft3d_io::Reader;

use crate::space::Space;

/// They are taken as the options say. The command warns where the library would refuse.
pub(crate) enum Given<'a, T> {
    Planes(&'a mut dyn PlaneSource<T>),
    Lines(planar::Samples<'a, T>),
}

/// What is done with them while they are held.
pub(crate) type Work<'w, T, R> = Box<dyn FnOnce(Given<'_, T>) -> Result<R> + 'w>;

pub(crate) fn with_array<T: Real, R>(
    space: Space,
    array: ArrayView4<'_, Complex<T>>,
    layout: Layout,
    work: Work<'_, T, R>,
) -> Result<R> {
    match space {
        Space::Volume(_) => work(Given::Planes(&mut Samples::new(array, layout)?.trust_layout())),
        Space::Images { .. } => {
            work(Given::Lines(planar::Samples::new(array, layout)?.trust_layout()))
        }
    }
}

/// With a `mask`, NaN and infinity are errors only where that says that they were measured.
pub(crate) fn with_file<T: Real, R>(
    space: Space,
    reader: &Reader,
    layout: Layout,
    mask: Option<ArrayView4<'_, bool>>,
    work: Work<'_, T, R>,
) -> Result<R> {
    let path = reader.path();
    let reader = if mask.is_some() { reader.clone().allow_non_finite() } else { reader.clone() };
    if let Space::Volume(_) = space {
        return work(Given::Planes(&mut Planes { source: reader.samples(layout)?, path, mask }));
    }
    let stack = read_array::<Complex<T>>(&reader)?;
    if let Some(mask) = mask {
        let mut values = stack.indexed_iter();
        let is_bad = |&((_, sector, line, l), value): &(_, &Complex<T>)| {
            !value.to_c64().is_finite() && mask[[0, sector, line, l]]
        };
        if let Some(((image, sector, line, l), _)) = values.find(is_bad) {
            bail!(not_finite(path, format_args!("{:?} of image {image}", [sector, line, l])));
        }
    }
    with_array(space, stack.view(), layout, work)
}

/// A whole file of samples or Radon values.
pub(crate) fn read_array<X: Scalar>(reader: &Reader) -> Result<Array4<X>> {
    with_four_axes(reader.read()?)
}

pub(crate) fn with_four_axes<X>(array: ndarray::ArrayD<X>) -> Result<Array4<X>> {
    Ok(if array.ndim() == 3 { array.insert_axis(Axis(0)) } else { array }.into_dimensionality()?)
}

fn not_finite(path: &Path, place: std::fmt::Arguments<'_>) -> String {
    format!(
        "{}: the value at {place} is NaN or infinite, and the mask does not exclude it",
        path.display()
    )
}

impl<T: Real> Given<'_, T> {
    pub(crate) fn layout(&self) -> Layout {
        match self {
            Self::Planes(planes) => planes.layout(),
            Self::Lines(lines) => lines.layout(),
        }
    }

    /// Advice about options, if they look like those of the other layout or like Radon values.
    pub(crate) fn advice(&mut self, stored_real: bool) -> Result<Option<&'static str>> {
        let apparent = match self {
            Self::Planes(planes) => planes.apparent_layout()?,
            Self::Lines(lines) => lines.apparent_layout()?,
        };
        Ok(match (apparent, self.layout()) {
            (Some(Layout::Full), Layout::Half) => {
                Some("the input looks like full samples, so leave out --half")
            }
            (Some(Layout::Half), Layout::Full) => {
                Some("the input looks like half samples, so add --half")
            }
            (None, _) if stored_real => {
                Some("the input is real, as Radon values are; for those use iradon")
            }
            _ => None,
        })
    }

    pub(crate) fn adjoint_into<V: Scalar<Real = T>>(
        &mut self,
        object: &mut Array3<V>,
        workspace: &mut Workspace,
    ) -> ppft3d::Result<()> {
        match self {
            Self::Planes(planes) => {
                Forward::new(planes.grid())?.adjoint_into(*planes, object, workspace)
            }
            Self::Lines(lines) => {
                planar::Forward::new(lines.grid())?.adjoint_into(lines, object, workspace)
            }
        }
    }

    pub(crate) fn misfit<V: Scalar<Real = T>>(&mut self, object: &Array3<V>) -> Result<f64> {
        let misfit = match self {
            Self::Planes(planes) => Forward::new(planes.grid())?.misfit(object, *planes),
            Self::Lines(lines) => planar::Forward::new(lines.grid())?.misfit(object, lines),
        };
        Ok(misfit?.relative)
    }
}

/// The planes of a file.
struct Planes<'a, T> {
    source: Box<dyn PlaneSource<T> + Send>,
    path: &'a Path,
    mask: Option<ArrayView4<'a, bool>>,
}

impl<T: Real> PlaneSource<T> for Planes<'_, T> {
    fn grid(&self) -> Grid {
        self.source.grid()
    }

    fn layout(&self) -> Layout {
        self.source.layout()
    }

    fn read(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppft3d::Result<()> {
        self.source.read(planes, values.view_mut())?;
        let Some(mask) = self.mask else { return Ok(()) };
        for (&plane, values) in planes.iter().zip(values.outer_iter()) {
            let [sector, index] = self.grid().index(plane, self.layout())?;
            let measured = mask.slice(s![sector, index, .., ..]);
            let mut values = values.indexed_iter();
            if let Some(((l, j), _)) =
                values.find(|&(at, value)| !value.to_c64().is_finite() && measured[at])
            {
                let message = not_finite(self.path, format_args!("{:?}", [sector, index, l, j]));
                return Err(ppft3d::Error::Stream(message.into()));
            }
        }
        Ok(())
    }

    fn announce(&mut self, planes: &[Plane]) {
        self.source.announce(planes);
    }

    /// What is read in place would escape the check.
    fn as_array(&self) -> Option<ArrayView4<'_, Complex<T>>> {
        self.source.as_array().filter(|_| self.mask.is_none())
    }

    fn is_layout_certain(&self) -> bool {
        true
    }
}
