//! From samples to a volume by the adjoint: `Σ samples(ω) exp(+2πi u·ω / m)`.

use ndarray::{Array3, ArrayView4, ArrayViewMut3, AsArray, Ix4};
use num_complex::Complex;
use ppft3d_primitives::arrays::shaped;
use ppft3d_primitives::error::check_shape;
use ppft3d_primitives::{Real, Scalar};
use ppft3d_tasks::Monitor;
use ppgrid::zeros;
use ppgrid::{Layout, Plane, PlaneSource, Result, Samples, Stage, Workspace};

use crate::Forward;
use crate::plan::PLANE_COST;
use crate::rays::Rays;

impl<T: Real> Forward<T> {
    /// The adjoint of [`forward`](Self::forward). It is not the inverse.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the samples are the grid's, or
    /// [`Error::WrongLayout`](crate::Error::WrongLayout) if their values belong to the other
    /// layout.
    pub fn adjoint<'a>(
        &self,
        samples: impl AsArray<'a, Complex<T>, Ix4>,
    ) -> Result<Array3<Complex<T>>> {
        self.adjoint_array(samples.into(), Layout::Full)
    }

    /// The adjoint of the full samples that these half samples stand for, which is real. So each
    /// plane with `k > 0` counts twice.
    ///
    /// # Errors
    /// [`Error::Shape`](crate::Error::Shape) unless the samples are the grid's, or
    /// [`Error::WrongLayout`](crate::Error::WrongLayout) if their values belong to the other
    /// layout.
    pub fn adjoint_half<'a>(
        &self,
        samples: impl AsArray<'a, Complex<T>, Ix4>,
    ) -> Result<Array3<T>> {
        self.adjoint_array(samples.into(), Layout::Half)
    }

    /// Writes the adjoint of full or half samples to `volume`. A real volume gets the real part.
    ///
    /// Each plane is read once, in blocks of at most `n + 1`, and the workspace grows to hold one
    /// such block.
    ///
    /// # Errors
    /// [`Error::WrongGrid`](crate::Error::WrongGrid),
    /// [`Error::WrongLayout`](crate::Error::WrongLayout), [`Error::Shape`](crate::Error::Shape)
    /// unless the volume is the grid's cube, and whatever the source reports.
    pub fn adjoint_into<'a, V: Scalar<Real = T>>(
        &self,
        samples: &mut dyn PlaneSource<T>,
        volume: impl Into<ArrayViewMut3<'a, V>>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let mut volume = volume.into();
        let layout = samples.layout();
        let side = self.grid.n() + 1;
        self.grid.check_same(samples.grid())?;
        check_shape("volume", &[self.grid.n(); 3], volume.shape())?;
        samples.check_layout()?;
        let planes: Vec<Plane> = self.grid.planes(layout).collect();
        let cost = planes.len() as f64 * (1.0 + PLANE_COST);
        let lens = [Self::block_len(self.grid, side), Self::scratch_len(self.grid)];
        let ([buffer, scratch], mut monitor) =
            Monitor::begin(workspace, Stage::Adjoint, cost, lens)?;

        samples.announce(&planes);
        monitor
            .for_each(0.0, volume.outer_iter_mut(), scratch, |mut slab, _| slab.fill(V::zero()))?;
        for run in planes.chunks(planes.len() / 3).flat_map(|sector| sector.chunks(side)) {
            let mut block = shaped(buffer, [run.len(), side, side]);
            let in_place = if samples.as_array().is_some() {
                samples.view_planes(run, &mut [])?
            } else {
                samples.read(run, block.view_mut())?;
                Vec::new()
            };
            let tasks = run.iter().zip(block.outer_iter_mut()).enumerate();
            let cost = run.len() as f64 * PLANE_COST;
            monitor.for_each(cost, tasks, scratch, |(index, (plane, mut values)), scratch| {
                self.unfinish_plane(
                    plane.k,
                    in_place.get(index).copied(),
                    values.view_mut(),
                    scratch,
                );
                if layout == Layout::Half && plane.k == 0 {
                    values.mapv_inplace(|value| value * T::of(0.5));
                }
            })?;
            Rays::new(self.grid, run).add_adjoint(
                block.view(),
                volume.view_mut(),
                scratch,
                &mut monitor,
            )?;
        }
        if layout == Layout::Half {
            monitor.for_each(0.0, volume.outer_iter_mut(), scratch, |mut slab, _| {
                slab.mapv_inplace(|value| value + value.conjugate());
            })?;
        }
        Ok(())
    }

    fn adjoint_array<V: Scalar<Real = T>>(
        &self,
        samples: ArrayView4<'_, Complex<T>>,
        layout: Layout,
    ) -> Result<Array3<V>> {
        check_shape("samples", &self.grid.shape(layout), samples.shape())?;
        let mut volume = zeros([self.grid.n(); 3])?;
        self.adjoint_into(&mut Samples::new(samples, layout)?, &mut volume, &mut Workspace::new())?;
        Ok(volume)
    }
}
