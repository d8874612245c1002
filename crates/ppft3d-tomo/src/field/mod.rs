//! The field that a method works on, which is wider than the detector if the object is.
//!
//! A view is first completed by its mirror image, in a full turn about an offset axis. If the
//! object still reaches past the edges, it is then continued by tails.

mod full_turn;
mod tails;

use ndarray::{ArrayView2, ArrayView3, Axis, CowArray, Ix2};
use ppft3d_primitives::Real;

use crate::Result;
use crate::geometry::Setup;
use crate::statistics::highest_level;
use full_turn::FullTurn;
use tails::Tails;
pub(crate) use tails::{cut_edges, is_truncated};

/// What a sample of the rows says of the field.
#[derive(Clone, Copy, Default)]
pub(crate) struct Widening {
    /// Whether the views are completed by their mirror images.
    pub(crate) mirrored: bool,
    /// The columns for the tails, on each side.
    pub(crate) margin: usize,
}

impl Widening {
    pub(crate) fn of<T: Real>(
        sample: ArrayView3<'_, T>,
        measured: &Setup,
        noise: f64,
    ) -> Result<Self> {
        let highest = highest_level(sample);
        let turn = FullTurn::new(measured).filter(|turn| turn.is_needed(sample, noise, highest));
        let mut margin = 0;
        for sinogram in sample.axis_iter(Axis(1)) {
            let sinogram = completed(turn.as_ref(), sinogram)?;
            margin = margin.max(tails::margin(sinogram.view(), measured.is_slab(), noise, highest));
        }
        Ok(Self { mirrored: turn.is_some(), margin })
    }
}

pub(crate) struct Field {
    turn: Option<FullTurn>,
    margin: usize,
    /// With the wider detector, and the slice that the method works on.
    pub(crate) setup: Setup,
}

impl Field {
    /// If the slice `holds_all`, it grows with the detector. Iterations need that, to have
    /// somewhere to put the mass that lies outside.
    pub(crate) fn new(measured: &Setup, widening: Widening, holds_all: bool) -> Self {
        let turn = if widening.mirrored { FullTurn::new(measured) } else { None };
        let margin = widening.margin;
        let [left, right] = turn.as_ref().map_or([0; 2], FullTurn::added);
        let columns = measured.columns + left + right + 2 * margin;
        let growth =
            if holds_all { columns.saturating_sub(measured.shape[1]).div_ceil(2) } else { 0 };
        // The thickness of a slab is as the caller has stated it.
        let deeper = if measured.is_slab() { 0 } else { growth };
        let setup = Setup {
            angles: measured.angles.clone(),
            centers: measured
                .centers
                .iter()
                .map(|center| center + (left + margin) as f64)
                .collect(),
            columns,
            shape: [measured.shape[0] + 2 * deeper, measured.shape[1] + 2 * growth],
        };
        Self { turn, margin, setup }
    }

    pub(crate) fn has_tails(&self) -> bool {
        self.margin > 0
    }

    /// The values that [`lines`](Self::lines) allocates.
    pub(crate) fn sinogram_len(&self) -> usize {
        if self.turn.is_some() { self.setup.views() * self.setup.columns } else { 0 }
    }

    /// How much more noise the slice has than if every column of the field had been measured.
    pub(crate) fn noise_factor(&self) -> f64 {
        let added: usize = self.turn.iter().flat_map(FullTurn::added).sum();
        (1.0 + 2.0 * added as f64 / (self.setup.columns - 2 * self.margin) as f64).sqrt()
    }

    /// The function that gives each view of `sinogram` on the whole field, divided by `unit`.
    pub(crate) fn lines<'a, T: Real>(
        &self,
        sinogram: ArrayView2<'a, T>,
        unit: T,
    ) -> Result<impl Fn(usize, &mut [T]) + Sync + use<'a, T>> {
        let sinogram = completed(self.turn.as_ref(), sinogram)?;
        let tails = Tails::new(sinogram.view(), self.margin);
        Ok(move |view, line: &mut [T]| tails.extend(view, sinogram.row(view), unit.recip(), line))
    }
}

fn completed<'a, T: Real>(
    turn: Option<&FullTurn>,
    sinogram: ArrayView2<'a, T>,
) -> Result<CowArray<'a, T, Ix2>> {
    Ok(match turn {
        Some(turn) => turn.complete(sinogram)?.into(),
        None => sinogram.into(),
    })
}
