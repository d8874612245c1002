//! The least-squares matrices of each layer.

use ndarray::s;
use ppft3d_kernels::PaddedMatrix;
use ppft3d_kernels::folded::{Cartesian, Layer, Waves, product};
use ppft3d_kernels::low_rank::{column_space, energy};
use ppft3d_primitives::Real;
use ppgrid::Result;

/// The maps of one layer and parity, each indexed `[from, to]`. All lead to the `r + 1` Cartesian
/// points inside the face. `M` is a matrix or a view of one. A view may have spare columns of
/// zeros.
#[derive(Clone, Copy, Debug)]
pub struct Resampling<M> {
    /// From the `h + 1` polar points, then from the `h - r` points of the known border.
    /// If there is a `border_basis`, from its coefficients in place of the border.
    pub from_both: M,
    /// `[point of the border, rank]`. The face depends on a long border only through about twenty
    /// combinations of its points.
    pub border_basis: Option<M>,
    /// From a whole Cartesian line, by way of its values at the polar points.
    pub from_line: M,
}

impl<M> Resampling<M> {
    /// The same maps in another form.
    pub fn map<'a, N>(&'a self, convert: impl Fn(&'a M) -> N) -> Resampling<N> {
        Resampling {
            from_both: convert(&self.from_both),
            border_basis: self.border_basis.as_ref().map(&convert),
            from_line: convert(&self.from_line),
        }
    }
}

impl<T: Real> Resampling<PaddedMatrix<T>> {
    /// The shortest face and border for which the low rank saves time.
    const SHORTEST_COMPRESSED: usize = 36;

    pub(super) fn new(waves: &Waves, cartesian: &Cartesian, r: usize) -> Result<Self> {
        let h = cartesian.basis.ncols();
        let Layer { sources, weights: mut from_both } = waves.layer(cartesian, r)?;
        let from_voxels = product(sources.slice(s![..=h, ..]).t(), from_both.slice(s![..=h, ..]))?;
        let from_line = product(cartesian.to_voxels.view(), from_voxels.view())?;

        let mut border_basis = None;
        if r.min(h - r) >= Self::SHORTEST_COMPRESSED {
            let from_border = from_both.slice(s![h + 1.., ..]);
            let negligible = (ppft3d_primitives::epsilon::<T>() / 4.0).powi(2) * energy(&from_both);
            let basis = column_space(from_border.to_owned(), negligible);
            let from_coefficients = product(basis.t(), from_border)?;
            from_both.slice_collapse(s![..h + 1 + basis.ncols(), ..]);
            from_both.slice_mut(s![h + 1.., ..]).assign(&from_coefficients);
            border_basis = Some(PaddedMatrix::rounded(basis.view())?);
        }
        Ok(Self {
            from_both: PaddedMatrix::rounded(from_both.view())?,
            border_basis,
            from_line: PaddedMatrix::rounded(from_line.view())?,
        })
    }
}
