//! What was found.

use std::array::from_fn;
use std::fmt;

use ndarray::{Array3, AsArray, Ix3};
use ppft3d_primitives::Real;
use ppft3d_primitives::error::check_shape;

use crate::contest::Verdict;
use crate::motion::{Motion, length};
use crate::volume::Volume;
use crate::{Options, Result, resample};

/// The motion that lays one volume on another.
#[derive(Clone, Debug, PartialEq)]
pub struct Registration {
    /// From an index of the moving volume to one of the fixed volume.
    indices: Motion,
    /// The same for lengths from the middles of the boxes, along axes that run forwards.
    lengths: Motion,
    fixed_shape: [usize; 3],
    moving_shape: [usize; 3],
    correlation: f64,
    warnings: Vec<Warning>,
}

impl Registration {
    /// `source` takes an index of the fixed volume to one of the moving volume.
    pub(crate) fn new(
        fixed: Volume,
        moving: Volume,
        source: Motion,
        verdict: &Verdict,
        options: &Options,
    ) -> Result<Self> {
        let (voxels, cells) = (options.voxels(), options.cells());
        let from_middle = |volume: &Volume, side: usize| {
            let middle = Motion::translation(volume.shape().map(|len| (1.0 - len as f64) / 2.0));
            middle
                .then(&cells[side])
                .then(&Motion::scaling(voxels[side].map(f64::signum), [0.0; 3]))
        };
        let lengths =
            from_middle(&moving, 1).inverse().then(&source.inverse()).then(&from_middle(&fixed, 0));
        let of_rival = |rival: Motion| {
            let turn = verdict.motion.inverse().then(&rival);
            Warning::Ambiguous {
                degrees: turn.angle().to_degrees(),
                is_mirrored: turn.hand() < 0.0,
            }
        };
        let warning =
            if verdict.is_poor { Some(Warning::PoorFit) } else { verdict.rival.map(of_rival) };
        Ok(Self {
            indices: source.inverse(),
            lengths,
            fixed_shape: fixed.shape(),
            moving_shape: moving.shape(),
            correlation: resample::correlation(&fixed.values, moving.values, &source),
            warnings: Vec::from_iter(warning),
        })
    }

    /// By rows. It takes `[i, j, k, 1]`, the index of a voxel of the moving volume, to its index in
    /// the fixed one.
    pub fn matrix(&self) -> [[f64; 4]; 4] {
        let Motion { matrix, shift } = self.indices;
        from_fn(|i| {
            if i < 3 {
                [matrix[i][0], matrix[i][1], matrix[i][2], shift[i]]
            } else {
                [0.0, 0.0, 0.0, 1.0]
            }
        })
    }

    /// The angle of the rotation, in degrees from 0 to 180. A mirror image is first reflected
    /// through its middle.
    pub fn degrees(&self) -> f64 {
        self.lengths.angle().to_degrees()
    }

    /// The unit vector about which it turns, in the order of the arrays' axes. About `[1, 0, 0]`, a
    /// quarter turn takes axis 1 to axis 2.
    pub fn axis(&self) -> [f64; 3] {
        let [_, x, y, z] = self.lengths.rotation().quaternion();
        let size = length([x, y, z]);
        if size > 0.0 { [x, y, z].map(|part| part / size) } else { [1.0, 0.0, 0.0] }
    }

    /// Where the middle of the moving box lands, from the middle of the fixed one, in the unit of the
    /// voxel sizes.
    pub fn shift(&self) -> [f64; 3] {
        self.lengths.shift
    }

    /// Whether it is the mirror image of the moving volume that fits.
    pub fn is_mirrored(&self) -> bool {
        self.lengths.hand() < 0.0
    }

    /// The correlation of the fixed volume with the resampled one, where their boxes overlap. Noise
    /// lowers it however right the motion is, and it is negative if the gain is.
    pub fn correlation(&self) -> f64 {
        self.correlation
    }

    /// What puts the motion in doubt.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// A volume of the moving one's shape on the grid of the fixed one, by cubic splines. Beyond its
    /// box it has the median of its faces.
    pub fn resample<'a, T: Real>(&self, volume: impl AsArray<'a, T, Ix3>) -> Result<Array3<T>> {
        let volume = volume.into();
        check_shape("volume", &self.moving_shape, volume.shape())?;
        resample::onto(self.fixed_shape, volume, &self.indices.inverse())
    }
}

/// A reason to doubt a [`Registration`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// Even blurred, the two objects are not much alike, or one is far larger.
    PoorFit,
    /// A second motion fits about as well, as in a symmetric particle.
    #[non_exhaustive]
    Ambiguous {
        /// The angle between the two.
        degrees: f64,
        /// Whether it has the other hand.
        is_mirrored: bool,
    },
}

impl Warning {
    /// A name that does not change: `"poor-fit"` or `"ambiguous"`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::PoorFit => "poor-fit",
            Self::Ambiguous { .. } => "ambiguous",
        }
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::PoorFit => f.write_str(
                "the fit is poor; the volumes may be very noisy, show different things, or differ in their hand or their voxel size",
            ),
            Self::Ambiguous { is_mirrored: true, .. } => {
                f.write_str("the other hand fits about as well, so the object may have a mirror symmetry")
            }
            Self::Ambiguous { degrees, .. } if degrees >= 1.0 => write!(
                f,
                "a second motion, turned by {degrees:.0}° from this one, fits about as well, so the object may be symmetric"
            ),
            Self::Ambiguous { .. } => f.write_str("a second shift fits about as well, so the object may be periodic"),
        }
    }
}
