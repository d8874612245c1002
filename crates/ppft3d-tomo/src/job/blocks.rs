//! How large the blocks of a job are, and how much memory they take.

use ppft3d_primitives::Real;

use super::Job;
use crate::{Method, Result, Survey};

/// Larger blocks gain little, unless each costs a pass over a compressed input.
const BLOCK_BYTES: usize = 128 << 20;
/// Blocks that overlap waste less the larger they are.
const OVERLAPPING_BLOCK_BYTES: usize = u32::MAX as usize;
/// The prior reaches further where the views leave more open, and curvature is damped over a length
/// that grows as the fourth root of its weight.
const OVERLAP: usize = 8;
const OVERLAP_WITH_A_GAP: usize = 16;
const FOR_CURVATURE: f64 = 6.0;

impl<T: Real> Job<'_, T> {
    /// About the most memory that the driver takes in the current pool, in bytes, with its workspace
    /// and its blocks. The default survey gives a lower bound before anything is read.
    pub fn memory(&self, survey: &Survey) -> Result<usize> {
        // The rows of the survey are reconstructed together, but their slices are not kept.
        let block = self.block_rows(survey)?;
        let together = block.max(survey.rows.len());
        let mut bytes = self.outline(survey, self.options.method)?.memory::<T>(together)?;
        let neighbours =
            (2 * self.reach(survey)).min(self.scan.shape()[1]) * survey.rows.len().clamp(1, 3);
        let mut rows = 2 * neighbours + 3 * self.binning.pixel()[0] * (together - block);
        if self.scan.rings == Some(true) {
            bytes += self.outline(survey, Method::Tv)?.memory::<T>(together)?;
            rows += 2 * together;
        }
        Ok(bytes + block * self.slice_bytes() + rows * self.scan.row_len() * size_of::<T>())
    }

    /// The slices on each side of a block that are reconstructed with it, and then dropped.
    pub(crate) fn overlap(&self, survey: &Survey) -> usize {
        if self.options.method != Method::Mbir {
            return 0;
        }
        let usual = if self.options.leaves_a_gap(&self.geometry.angles) {
            OVERLAP_WITH_A_GAP
        } else {
            OVERLAP
        };
        usual + (FOR_CURVATURE * survey.curvature.powf(0.25)).round() as usize
    }

    /// The most rows that a block has once it is prepared.
    pub(crate) fn block_rows(&self, survey: &Survey) -> Result<usize> {
        Ok((self.block_slices(survey)? + 2 * self.overlap(survey))
            .min(self.binning.all_starts().len()))
    }

    /// The slices that a block gives.
    pub(crate) fn block_slices(&self, survey: &Survey) -> Result<usize> {
        let stacked = self.outline(survey, self.options.method)?.stacked_bytes::<T>();
        let slices = match self.overlap(survey) {
            0 => self.separate_slices(survey),
            overlap => self.overlapping_slices(overlap, stacked),
        };
        Ok(slices.min(self.binning.slices()))
    }

    /// They give every thread as many. A block that needs many neighbouring rows is larger, so that
    /// it does not read mostly those.
    fn separate_slices(&self, survey: &Survey) -> usize {
        let threads = rayon::current_num_threads();
        let each = (self.block_bytes.unwrap_or(BLOCK_BYTES) / self.slice_bytes() / threads).max(1);
        let worthwhile = (2 * self.reach(survey)).div_ceil(threads * self.binning.pixel()[0]);
        worthwhile.clamp(each, 4 * each) * threads
    }

    /// The result depends a little on these, so they must not depend on the threads.
    fn overlapping_slices(&self, overlap: usize, stacked_bytes: usize) -> usize {
        let room = self.block_bytes.unwrap_or(OVERLAPPING_BLOCK_BYTES)
            / (self.slice_bytes() + stacked_bytes);
        let all = self.binning.all_starts().len();
        if all <= room.max(3 * overlap) {
            all
        } else {
            room.saturating_sub(2 * overlap).max(overlap)
        }
    }

    /// Two blocks are under way, and the rows of one may be copied as they are turned, thinned or binned.
    fn slice_bytes(&self) -> usize {
        let [_, thickness, columns] = self.volume_shape();
        (3 * self.binning.pixel()[0] * self.scan.row_len() + 2 * thickness * columns)
            * size_of::<T>()
    }
}
