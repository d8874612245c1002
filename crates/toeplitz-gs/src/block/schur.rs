//! Schur's recursion for blocks, in `f64`.
//!
//! With `Z` the shift by one block, a matrix `T` and its Schur complements have the form
//! `T − Z T Zᴴ = U Uᴴ − V Vᴴ`, where `U` and `V` have a column for each channel. A step shifts `U`, and
//! clears the next block of `V` row by row: plane rotations gather the row into one column of `V`, and a
//! hyperbolic one moves it into `U`. That has the mixed form, as in the scalar recursion, and so is
//! about as stable as a dense Cholesky factorisation (Chandrasekaran and Sayed, 1996).
//!
//! Each column is the image `T w` of a vector `w`, which is carried along. At the end those vectors are
//! the two predictors, and determine the inverse.

use ppft3d_primitives::simd::{self, Simd, Vector, WithSimd};

use super::covariance::Covariance;
use crate::definite::{Breakdown, beyond_rounding};
use crate::determinant::Determinant;
use crate::parts::{Block, PADDING, Parts};
use crate::vectors::norm;
use crate::{C64, Error, Result};

/// A smaller square cannot be divided by accurately, and its entry changes nothing.
const NEGLIGIBLE_SQUARE: f64 = 1e-290;

pub(super) struct BlockSchur {
    /// The columns of `U`: the vector, which grows to the left, and its image from the pivots on.
    u: Vec<Parts>,
    /// The columns of `V`: the vector and its image, each with an entry for each row of the matrix.
    v: Vec<Parts>,
    /// Where the images begin in those.
    images: usize,
    order: usize,
    /// The rows before the block that is being cleared.
    done: usize,
    pub(super) determinant: Determinant,
}

impl BlockSchur {
    /// Runs the whole recursion.
    pub(super) fn of(matrix: &Covariance) -> Result<Self> {
        let breakdown = match Self::run(matrix) {
            Ok(schur) => return Ok(schur),
            Err(breakdown) => breakdown,
        };
        Err(match Self::run(&matrix.raised(beyond_rounding(matrix.epsilon, matrix.size()))) {
            Ok(_) => Error::SingularMinor { order: breakdown.order, pivot: breakdown.pivot.abs() },
            Err(Breakdown { order, .. }) => Error::NotPositiveDefinite { order },
        })
    }

    fn run(matrix: &Covariance) -> Result<Self, Breakdown> {
        let mut schur = Self::start(matrix)?;
        simd::dispatch(Steps { schur: &mut schur, complex: matrix.complex })?;
        for channel in 0..matrix.channels() {
            let root = schur.root(channel, channel).re;
            let vector =
                Vec::from_iter((0..schur.order).map(|row| schur.last(row, channel) * root));
            Breakdown::check_last(
                schur.done + channel + 1,
                root * root,
                norm(&vector),
                matrix.size(),
            )?;
        }
        Ok(schur)
    }

    /// `U` is the first column of blocks over the Cholesky factor of its first, and `V` is that without
    /// its first block.
    fn start(matrix: &Covariance) -> Result<Self, Breakdown> {
        let (channels, order) = (matrix.channels(), matrix.order());
        let images = (order + PADDING).next_multiple_of(PADDING);
        let (mut u, mut v) = (Vec::<Parts>::new(), Vec::new());
        let mut determinant = Determinant::ONE;
        for channel in 0..channels {
            let mut column = vec![C64::ZERO; images + order];
            column[order - channels + channel] = C64::ONE;
            let entries = matrix.blocks[channel..].iter().step_by(channels);
            column[images..].iter_mut().zip(entries).for_each(|(to, from)| *to = *from);
            for earlier in &u {
                let share = earlier.at(images + channel).conj();
                column
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, entry)| *entry -= earlier.at(at) * share);
            }
            let pivot = Breakdown::check(channel + 1, column[images + channel].re)?;
            determinant.scale(pivot);
            column[images..][..channel].fill(C64::ZERO);
            column[images + channel] = pivot.into();
            column.iter_mut().for_each(|entry| *entry /= pivot.sqrt());
            u.push(Parts::new(column.iter().copied()));
            column[..order].rotate_right(channels);
            v.push(Parts::new(column.into_iter()));
        }
        Ok(Self { u, v, images, order, done: 0, determinant })
    }

    /// An entry of the last block on the diagonal of the Cholesky factor `L`.
    pub(super) fn root(&self, a: usize, b: usize) -> C64 {
        if a < b { C64::ZERO } else { self.u[b].at(self.images + a) }
    }

    /// An entry of the last column of blocks of `L⁻ᴴ`.
    pub(super) fn last(&self, row: usize, channel: usize) -> C64 {
        self.u[channel].at(row)
    }

    /// An entry of the first column of blocks of the inverse, over a square root of its first block.
    pub(super) fn first(&self, row: usize, channel: usize) -> C64 {
        self.v[channel].at(row)
    }

    /// Clears the row of this channel in the present block of `V`, and returns its pivot.
    #[inline(always)]
    fn clear<I: Simd, const COMPLEX: bool>(
        &mut self,
        simd: I,
        channel: usize,
    ) -> Result<f64, Breakdown> {
        let lanes = Vector::<f64, I>::LANES;
        let Self { images, order, done, .. } = *self;
        let reached = done + self.u.len();
        // Where the vectors and the images begin in `U` and in `V`, and their lengths.
        let runs = [(order - reached, 0, reached), (images, images + done, order - done)]
            .map(|(in_u, in_v, len)| (in_u, in_v, len.next_multiple_of(lanes)));
        let at = images + done + channel;
        let block = |value: C64| Block::<I, COMPLEX>::splat(simd, value);

        let (gathering, others) = self.v.split_first_mut().expect("there is a channel");
        for other in others {
            let (a, b) = (gathering.at(at), other.at(at));
            if b.norm_sqr() < NEGLIGIBLE_SQUARE {
                continue;
            }
            let size = (a.norm_sqr() + b.norm_sqr()).sqrt();
            let (a, b) = (a / size, b / size);
            let [first, second] = [[block(a.conj()), block(b.conj())], [block(-b), block(a)]];
            for (_, start, len) in runs {
                Block::update_pairs(
                    simd,
                    [gathering.run_mut(start, len), other.run_mut(start, len)],
                    #[inline(always)]
                    |x, y| {
                        (
                            first[0].times(x).add_product(first[1], y),
                            second[0].times(x).add_product(second[1], y),
                        )
                    },
                );
            }
        }

        let own = &mut self.u[channel];
        let root = own.at(images + channel).re;
        let reflection = gathering.at(at) / root;
        let size = reflection.norm_sqr().sqrt();
        let cosine_squared = (1.0 - size) * (1.0 + size);
        let pivot = Breakdown::check(done + channel + 1, root * root * cosine_squared)?;
        let cosine = cosine_squared.sqrt();
        let [shrink, stretch] = [Vector::splat(simd, cosine), Vector::splat(simd, cosine.recip())];
        let (up, down) = (block(-reflection.conj()), block(-reflection));
        for (in_u, in_v, len) in runs {
            Block::update_pairs(
                simd,
                [own.run_mut(in_u, len), gathering.run_mut(in_v, len)],
                #[inline(always)]
                |u, v| {
                    let u = u.add_product(up, v).scaled(stretch);
                    (u, v.scaled(shrink).add_product(down, u))
                },
            );
        }
        own.set(images + channel, (root * cosine).into());
        Ok(pivot)
    }
}

struct Steps<'a> {
    schur: &'a mut BlockSchur,
    complex: bool,
}

impl WithSimd for Steps<'_> {
    type Output = Result<(), Breakdown>;

    #[inline(always)]
    fn with_simd<I: Simd>(self, simd: I) -> Self::Output {
        let Self { schur, complex } = self;
        let channels = schur.u.len();
        while schur.done + channels < schur.order {
            schur.done += channels;
            for channel in 0..channels {
                let pivot = if complex {
                    schur.clear::<I, true>(simd, channel)
                } else {
                    schur.clear::<I, false>(simd, channel)
                };
                schur.determinant.scale(pivot?);
            }
        }
        Ok(())
    }
}
