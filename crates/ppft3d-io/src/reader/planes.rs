//! Samples whose planes are read on demand through any reader.

use ndarray::ArrayViewMut3;
use num_complex::Complex;
use ppgrid::{Grid, Layout, Plane, PlaneSource, Real};

use super::Reader;

pub(super) struct Planes {
    pub(super) reader: Reader,
    pub(super) grid: Grid,
    pub(super) layout: Layout,
}

impl<T: Real> PlaneSource<T> for Planes {
    fn grid(&self) -> Grid {
        self.grid
    }

    fn layout(&self) -> Layout {
        self.layout
    }

    fn read(
        &mut self,
        planes: &[Plane],
        mut values: ArrayViewMut3<'_, Complex<T>>,
    ) -> ppgrid::Result<()> {
        for (&plane, mut values) in planes.iter().zip(values.outer_iter_mut()) {
            let [sector, index] = self.grid.index(plane, self.layout)?;
            let part = self.reader.select(0, &[sector])?.select(1, &[index])?;
            values.assign(&part.read_any_size::<Complex<T>>()?.0.slice(ndarray::s![0, 0, .., ..]));
        }
        Ok(())
    }
}
