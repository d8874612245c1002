//! The least-squares matrices of each layer.

use ndarray::{Axis, s};
use ppft3d_dense::low_rank::energy;
use ppft3d_layer::{Cartesian, Layer, Waves, product};
use ppft3d_primitives::arrays::{PaddedMatrix, whole_lines};
use ppft3d_primitives::{Real, epsilon};
use ppgrid::Result;

use super::block::Block;

/// The maps of one layer and parity. All lead to the `r + 1` Cartesian points inside the face.
///
/// Points act on a stretch of the line that they lie outside of only through about twenty
/// combinations. So the border has a low rank, and so has each half of the polar points as seen
/// from the other half of the face.
#[derive(Clone, Debug)]
pub struct Resampling<M> {
    /// From the `h + 1` polar points. The dense blocks come first, and reach each target once.
    pub from_polar: Vec<Block<M>>,
    /// From the `h - r` points of the known border.
    pub from_border: Block<M>,
    /// `[from, to]`, from a whole Cartesian line by way of its values at the polar points.
    pub from_line: M,
}

impl<M> Resampling<M> {
    /// The same maps in another form.
    pub fn map<'a, N>(&'a self, convert: impl Fn(&'a M) -> N) -> Resampling<N> {
        Resampling {
            from_polar: self.from_polar.iter().map(|block| block.map(&convert)).collect(),
            from_border: self.from_border.map(&convert),
            from_line: convert(&self.from_line),
        }
    }
}

impl<T: Real> Resampling<PaddedMatrix<T>> {
    /// The shortest face and border for which the low rank of the border saves time.
    const SHORTEST_COMPRESSED: usize = 36;
    /// The shortest face for which halving saves time.
    const SHORTEST_HALVED: usize = 72;

    pub(super) fn new(waves: &Waves, cartesian: &Cartesian, r: usize) -> Result<Self> {
        let h = cartesian.basis.ncols();
        let Layer { sources, weights } = waves.layer(cartesian, r)?;
        let (polar, border) = weights.view().split_at(Axis(0), h + 1);
        let from_voxels = product(sources.slice(s![..=h, ..]).t(), polar)?;
        let from_line = product(cartesian.to_voxels.view(), from_voxels.view())?;

        let negligible = Some((epsilon::<T>() / 4.0).powi(2) * energy(&weights));
        let from_polar = if r < Self::SHORTEST_HALVED {
            vec![Block::of(polar, 0..h + 1, 0..r + 1, None)?]
        } else {
            // The lower half is a whole number of the product's panels, three cache lines wide.
            let panel = 3 * whole_lines::<T>(1);
            let target = (r + panel) / (2 * panel) * panel;
            let source = (target * h).div_ceil(r);
            vec![
                Block::of(polar, 0..source, 0..target, None)?,
                Block::of(polar, source..h + 1, target..r + 1, None)?,
                Block::of(polar, source..h + 1, 0..target, negligible)?,
                Block::of(polar, 0..source, target..r + 1, negligible)?,
            ]
        };
        let is_long = r.min(h - r) >= Self::SHORTEST_COMPRESSED;
        Ok(Self {
            from_polar,
            from_border: Block::of(border, 0..h - r, 0..r + 1, negligible.filter(|_| is_long))?,
            from_line: PaddedMatrix::rounded(from_line.view())?,
        })
    }
}
