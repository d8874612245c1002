//! Tells from the values of samples which layout they have, which their shape cannot.
//!
//! Every sample of the plane `k = 0` is the sum of the volume. That plane is the first of half
//! samples and the middle one of full samples, and no other plane is constant.

use ndarray::{ArrayView2, s};
use num_complex::Complex;
use ppft3d_primitives::{Real, Scalar};

use crate::{Error, Grid, Layout, Plane, PlaneSource, Result, zeros};

/// A plane that varies by less than this share of its size is constant.
const CONSTANT: f64 = 1e-3;
/// A plane below this share of its neighbour is the rounding left of a sum that is zero.
const VANISHED: f64 = 1e-4;

impl<T: Real> dyn PlaneSource<T> + '_ {
    /// The layout that the values point to, or `None` if noise or damage leaves it open.
    ///
    /// It is the stated one if the plane `k = 0` is constant. It is the other one if the shape
    /// allows that, and the plane that would then be `k = 0` is ten times nearer to constant while
    /// a plane between the two is not. Up to five planes of sector 0 are read. Values that are
    /// zero or not finite count as missing.
    ///
    /// # Errors
    /// Those of [`read`](PlaneSource::read).
    pub fn apparent_layout(&mut self) -> Result<Option<Layout>> {
        apparent_layout(self.grid(), self.layout(), &mut |k| self.survey(k))
    }

    /// Refuses an array whose values plainly belong to the other layout.
    /// A source that is not an array passes, so that no plane is read twice.
    ///
    /// # Errors
    /// [`Error::WrongLayout`].
    pub fn check_layout(&mut self) -> Result<()> {
        let stated = self.layout();
        if self.is_layout_certain() || self.as_array().is_none() {
            return Ok(());
        }
        match self.apparent_layout()? {
            Some(apparent) if apparent != stated => Err(Error::WrongLayout { stated }),
            _ => Ok(()),
        }
    }

    fn survey(&mut self, k: isize) -> Result<Survey> {
        let side = self.grid().n() + 1;
        let mut buffer =
            zeros::<T, _>(if self.as_array().is_some() { 0 } else { 2 * side * side })?;
        let buffer = buffer.as_slice_mut().expect("it is new");
        Ok(Survey::of(self.view_planes(&[Plane { sector: 0, k }], buffer)?[0]))
    }
}

/// The rule itself, from a survey of the plane at each `k`. The 2D samples share it.
pub fn apparent_layout(
    grid: Grid,
    layout: Layout,
    survey: &mut dyn FnMut(isize) -> Result<Survey>,
) -> Result<Option<Layout>> {
    let q = grid.q() as isize;
    let stated = survey(0)?;
    // The planes that only serve for comparison are ones that the direct inverse reads anyway.
    if stated.variation <= CONSTANT || stated.is_rounding_beside(survey(q)?) {
        return Ok(Some(layout));
    }
    let highest = *grid.radii(layout).end();
    let (other, centre) = match layout {
        Layout::Half => (Layout::Full, highest / 2),
        Layout::Full => (Layout::Half, -highest),
    };
    // Only with an even `q` do half samples have the shape of full ones.
    if other == Layout::Full && q % 2 == 1 {
        return Ok(None);
    }
    let rival = survey(centre)?;
    let is_other = if rival.variation < 0.1 * stated.variation {
        // All the planes of a point at the origin are constant, so that proves nothing.
        survey(centre / 2 / q * q)?.variation > (3.0 * rival.variation).max(0.1 * CONSTANT)
    } else {
        let neighbour = survey((centre / q + 1) * q)?;
        stated.variation > 0.5 && rival.is_rounding_beside(neighbour)
    };
    Ok(is_other.then_some(other))
}

/// The distance between the samples that a [`Survey`] takes of a plane with this side.
pub fn lattice_step(side: usize) -> usize {
    (side / 9).max(1)
}

/// Both figures are NaN, which no comparison accepts, if too few values are there.
#[derive(Clone, Copy)]
pub struct Survey {
    /// The largest value.
    size: f64,
    /// The distance from a constant, from 0 to 1.
    variation: f64,
}

impl Survey {
    /// Looks at a lattice of at most 17 × 17 samples of one plane.
    pub fn of<T: Real>(plane: ArrayView2<'_, Complex<T>>) -> Self {
        let step = lattice_step(plane.nrows());
        let values = plane.slice_move(s![..;step, ..;step]).into_iter().map(|value| value.to_c64());
        Self::of_values(
            values.filter(|value| value.is_finite() && *value != Complex::ZERO).collect(),
        )
    }

    fn of_values(values: Vec<Complex<f64>>) -> Self {
        if values.len() < 4 {
            return Self { size: f64::NAN, variation: f64::NAN };
        }
        let size = values.iter().map(|value| value.l1_norm()).fold(0.0, f64::max);
        let scaled = || values.iter().map(|value| value / size);
        let mean = scaled().sum::<Complex<f64>>() / values.len() as f64;
        let energy = |about: Complex<f64>| scaled().map(|z| (z - about).norm_sqr()).sum::<f64>();
        Self { size, variation: (energy(mean) / energy(Complex::ZERO)).sqrt() }
    }

    fn is_rounding_beside(self, neighbour: Self) -> bool {
        self.size < VANISHED * neighbour.size
    }
}
