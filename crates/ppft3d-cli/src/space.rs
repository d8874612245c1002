//! A volume, or with `--2d` a stack of images. To the commands both are an array with three axes,
//! whose samples have four.

use ndarray::{Array3, Array4, ArrayView3, ArrayView4};
use ppft3d::{
    Complex, Forward, Grid, Layout, Radon, Real, Result, Samples, Scalar, Workspace, planar,
};

use crate::args::layout;

/// The shape of a volume or a stack, or of an image as a stack of one.
pub(crate) fn stack_shape(shape: &[usize]) -> [usize; 3] {
    shape.try_into().unwrap_or_else(|_| [1, shape[0], shape[1]])
}

#[derive(Clone, Copy)]
pub(crate) enum Space {
    Volume(Grid),
    /// `count` is `None` for one image whose file has no axis for a stack.
    Images {
        grid: planar::Grid,
        count: Option<usize>,
    },
}

impl Space {
    /// The space to which a volume, an image or a stack of this shape is padded.
    pub(crate) fn around(shape: &[usize], is_planar: bool, q: usize) -> Result<Self> {
        let all @ [count, rows, columns] = stack_shape(shape);
        if !is_planar {
            return Grid::new(ppft3d::cube_size(all), q).map(Self::Volume);
        }
        let grid = planar::Grid::new(planar::square_size([rows, columns]), q)?;
        Ok(Self::Images { grid, count: (shape.len() == 3).then_some(count) })
    }

    pub(crate) fn of_samples(shape: &[usize], is_planar: bool, layout: Layout) -> Result<Self> {
        if !is_planar {
            return Grid::of_samples(shape, layout).map(Self::Volume);
        }
        let grid = planar::Grid::of_samples(shape, layout)?;
        Ok(Self::Images { grid, count: (shape.len() == 4).then(|| shape[0]) })
    }

    pub(crate) fn n(self) -> usize {
        self.object_shape()[2]
    }

    pub(crate) fn q(self) -> usize {
        match self {
            Self::Volume(grid) => grid.q(),
            Self::Images { grid, .. } => grid.q(),
        }
    }

    pub(crate) fn object_shape(self) -> [usize; 3] {
        match self {
            Self::Volume(grid) => [grid.n(); 3],
            Self::Images { grid, count } => [count.unwrap_or(1), grid.n(), grid.n()],
        }
    }

    pub(crate) fn sample_shape(self, layout: Layout) -> [usize; 4] {
        match self {
            Self::Volume(grid) => grid.shape(layout),
            Self::Images { grid, count } => {
                let [sectors, lines, side] = grid.shape(layout);
                [count.unwrap_or(1), sectors, lines, side]
            }
        }
    }

    /// Either of those as a file has it.
    pub(crate) fn stored(self, shape: &[usize]) -> &[usize] {
        &shape[usize::from(matches!(self, Self::Images { count: None, .. }))..]
    }

    pub(crate) fn object_bytes<V>(self) -> usize {
        self.object_shape().into_iter().fold(size_of::<V>(), usize::saturating_mul)
    }

    /// Those of an array of `X` with the shape of the samples.
    pub(crate) fn sample_bytes<X>(self, layout: Layout) -> usize {
        self.sample_shape(layout).into_iter().fold(size_of::<X>(), usize::saturating_mul)
    }

    /// The bytes of the forward transform's plan and workspace, where it reads or writes a stream.
    pub(crate) fn forward_bytes<T: Real>(self) -> usize {
        match self {
            Self::Volume(grid) => Forward::<T>::memory(grid),
            Self::Images { grid, .. } => planar::Forward::<T>::memory(grid),
        }
    }

    pub(crate) fn pad<V: Scalar>(self, object: ArrayView3<'_, V>) -> Result<Array3<V>> {
        match self {
            Self::Volume(_) => ppft3d::pad_to_cube(object),
            Self::Images { .. } => planar::pad_to_square(object),
        }
    }

    pub(crate) fn phantom<T: Real>(self) -> Result<Array3<T>> {
        match self {
            Self::Volume(_) => ppft3d::shepp_logan(self.n()),
            Self::Images { .. } => {
                Ok(ppft3d::shepp_logan2(self.n())?.insert_axis(ndarray::Axis(0)))
            }
        }
    }

    pub(crate) fn forward<V: Scalar>(
        self,
        object: &Array3<V>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<Array4<Complex<V::Real>>> {
        let mut samples = ppft3d::zeros(self.sample_shape(layout))?;
        match self {
            Self::Volume(grid) => {
                let sink = &mut Samples::new(samples.view_mut(), layout)?;
                Forward::new(grid)?.forward_into(object, sink, workspace)?;
            }
            Self::Images { grid, .. } => {
                planar::Forward::new(grid)?.forward_into(
                    object,
                    &mut samples,
                    layout,
                    workspace,
                )?;
            }
        }
        Ok(samples)
    }

    pub(crate) fn to_radon_values<V: Scalar>(
        self,
        samples: ArrayView4<'_, Complex<V::Real>>,
        workspace: &mut Workspace,
    ) -> Result<Array4<V>> {
        let mut values = ppft3d::zeros(self.sample_shape(Layout::Full))?;
        match self {
            Self::Volume(grid) => Radon::new(grid)?.to_values_into(samples, &mut values, workspace),
            Self::Images { grid, .. } => {
                planar::Radon::new(grid)?.to_values_into(samples, &mut values, workspace)
            }
        }?;
        Ok(values)
    }

    pub(crate) fn to_samples<V: Scalar>(
        self,
        values: ArrayView4<'_, V>,
        workspace: &mut Workspace,
    ) -> Result<Array4<Complex<V::Real>>> {
        let mut samples = ppft3d::zeros(self.sample_shape(layout(!V::IS_COMPLEX)))?;
        match self {
            Self::Volume(grid) => {
                Radon::new(grid)?.to_samples_into(values, &mut samples, workspace)
            }
            Self::Images { grid, .. } => {
                planar::Radon::new(grid)?.to_samples_into(values, &mut samples, workspace)
            }
        }?;
        Ok(samples)
    }
}
