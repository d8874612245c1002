//! Allocation that reports failure instead of aborting.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;

/// The size of a cache line and of the widest vector, in bytes.
pub const ALIGNMENT: usize = 64;

/// The usual size of a huge page, in bytes.
pub const HUGE_PAGE: usize = 2 << 20;

/// The system refused an allocation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OutOfMemory {
    /// The size asked for, or `usize::MAX` if it is beyond that.
    pub bytes: usize,
}

/// The product of sizes. Beyond the address space it is `usize::MAX`, which no allocation is granted.
pub fn product<const N: usize>(factors: [usize; N]) -> usize {
    factors.into_iter().fold(1, usize::saturating_mul)
}

/// The sum of sizes, which stops at `usize::MAX` as a [`product`] does.
pub fn total<const N: usize>(terms: [usize; N]) -> usize {
    terms.into_iter().fold(0, usize::saturating_add)
}

/// A vector of `len` zeros.
pub fn zeros<X: Pod>(len: usize) -> Result<Vec<X>, OutOfMemory> {
    let bytes = len.saturating_mul(size_of::<X>());
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| OutOfMemory { bytes })?;
    prefer_huge_pages(bytemuck::cast_slice_mut(&mut values));
    Ok(values)
}

/// Checks that `len` values could be allocated. Call it before building something large out of
/// small pieces, each of which the system would grant until it kills the process.
pub fn probe<X>(len: usize) -> Result<(), OutOfMemory> {
    let mut room = Vec::<X>::new();
    let outcome = room.try_reserve_exact(len);
    std::hint::black_box(&room);
    outcome.map_err(|_| OutOfMemory { bytes: len.saturating_mul(size_of::<X>()) })
}

/// Reads pairs of reals as complex numbers. The length must be even.
pub fn as_complex<T: Pod>(values: &mut [T]) -> &mut [num_complex::Complex<T>] {
    bytemuck::cast_slice_mut(values)
}

/// Huge pages make the first touch several times faster and spare strided passes their TLB misses.
#[allow(unsafe_code)]
fn prefer_huge_pages(bytes: &mut [u8]) {
    #[cfg(target_os = "linux")]
    {
        if bytes.len() >= 2 * HUGE_PAGE {
            let skip = bytes.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
            let pages = &mut bytes[skip..];
            // SAFETY: the range is ours, and this advice does not change its contents. If the
            // kernel refuses, the pages simply stay small.
            unsafe { libc::madvise(pages.as_mut_ptr().cast(), pages.len(), libc::MADV_HUGEPAGE) };
        }
    }
    #[cfg(not(target_os = "linux"))]
    let _ = bytes;
}

/// A slice that starts on a cache line.
#[derive(Default)]
pub struct Aligned<X> {
    storage: Vec<u64>,
    len: usize,
    element: std::marker::PhantomData<X>,
}

impl<X: Pod> Aligned<X> {
    /// `len` zeros.
    pub fn zeros(len: usize) -> Result<Self, OutOfMemory> {
        let bytes = len.saturating_mul(size_of::<X>()).saturating_add(ALIGNMENT);
        Ok(Self { storage: zeros(bytes.div_ceil(8))?, len, element: std::marker::PhantomData })
    }

    /// The first `len` values, after growing if need be. Their contents are arbitrary.
    pub fn at_least(&mut self, len: usize) -> Result<&mut [X], OutOfMemory> {
        if self.len < len {
            (self.storage, self.len) = (Vec::new(), 0);
            *self = Self::zeros(len)?;
        }
        Ok(&mut self[..len])
    }

    fn byte_range(&self) -> std::ops::Range<usize> {
        let start = self.storage.as_ptr().addr().wrapping_neg() % ALIGNMENT;
        start..start + self.len * size_of::<X>()
    }
}

impl<X> std::fmt::Debug for Aligned<X> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} bytes", self.len * size_of::<X>())
    }
}

impl<X: Pod> Deref for Aligned<X> {
    type Target = [X];

    fn deref(&self) -> &[X] {
        if self.len == 0 {
            return &[];
        }
        bytemuck::cast_slice(&bytemuck::cast_slice::<_, u8>(&self.storage)[self.byte_range()])
    }
}

impl<X: Pod> DerefMut for Aligned<X> {
    fn deref_mut(&mut self) -> &mut [X] {
        if self.len == 0 {
            return &mut [];
        }
        let range = self.byte_range();
        bytemuck::cast_slice_mut(&mut bytemuck::cast_slice_mut::<_, u8>(&mut self.storage)[range])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn impossible_sizes_are_errors() {
        assert_eq!(zeros::<f64>(usize::MAX / 8), Err(OutOfMemory { bytes: usize::MAX - 7 }));
        assert_eq!(probe::<f64>(usize::MAX), Err(OutOfMemory { bytes: usize::MAX }));
        assert!(Aligned::<f32>::zeros(usize::MAX).is_err());
    }

    #[test]
    fn buffers_stay_aligned_as_they_grow() {
        let mut buffer = Aligned::<f32>::default();
        for len in [1, 7, 3, 1000, 2 << 20] {
            let values = buffer.at_least(len).unwrap();
            assert_eq!((values.len(), values.as_ptr().addr() % ALIGNMENT), (len, 0));
        }
    }
}
