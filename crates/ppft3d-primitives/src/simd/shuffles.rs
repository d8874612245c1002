//! The transpose of a square of registers, by repeated perfect shuffles.

// The compiler does not reliably find these shuffles in portable code.
#![allow(unsafe_code)]

use super::{Lane, MAX_LANES, Register, Simd, Vector};

/// Transposes the square that the first `LANES` vectors form.
#[inline(always)]
pub fn transpose<T: Lane, S: Simd>(rows: &mut [Vector<T, S>; MAX_LANES]) {
    // Written out, because a loop over the rounds is not unrolled and then goes through memory.
    shuffle(rows, 2);
    shuffle(rows, 4);
    shuffle(rows, 8);
    shuffle(rows, 16);
}

/// One round, which vectors of at least `least_lanes` need.
#[inline(always)]
fn shuffle<T: Lane, S: Simd>(rows: &mut [Vector<T, S>; MAX_LANES], least_lanes: usize) {
    let lanes = Vector::<T, S>::LANES;
    if lanes >= least_lanes {
        let before = *rows;
        for pair in 0..lanes / 2 {
            [rows[2 * pair].register, rows[2 * pair + 1].register] =
                zip(before[pair], before[pair + lanes / 2]);
        }
    }
}

/// Undoes [`zip`]. A perfect shuffle of `2^k` values is the identity after `k` rounds.
#[inline(always)]
pub(super) fn unzip<T: Lane, S: Simd>(a: Vector<T, S>, b: Vector<T, S>) -> [Vector<T, S>; 2] {
    let mut pair = [a, b];
    for _ in 0..Vector::<T, S>::LANES.ilog2() {
        [pair[0].register, pair[1].register] = zip(pair[0], pair[1]);
    }
    pair
}

/// `a₀ b₀ a₁ b₁ …`, in two registers.
#[inline(always)]
pub(super) fn zip<T: Lane, S: Simd>(a: Vector<T, S>, b: Vector<T, S>) -> [Register<T, S>; 2] {
    #[cfg(target_arch = "x86_64")]
    if is::<S, pulp::x86::V3>() || is::<S, pulp::x86::V4>() {
        // SAFETY: these have registers of 32 and of 64 bytes, and a vector of either holds the proof
        // that the processor has its instructions.
        return unsafe { zip_x86(a, b) };
    }
    let lanes = Vector::<T, S>::LANES;
    let mut zipped = [a.register; 2];
    let values: &mut [T] = bytemuck::cast_slice_mut(&mut zipped);
    for lane in 0..lanes {
        values[2 * lane] = a.as_slice()[lane];
        values[2 * lane + 1] = b.as_slice()[lane];
    }
    zipped
}

/// The width of a register proves nothing: pulp also has wide ones that it emulates.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn is<S: Simd, Other: Simd>() -> bool {
    std::any::TypeId::of::<S>() == std::any::TypeId::of::<Other>()
}

/// # Safety
/// The processor has AVX2 for registers of 32 bytes, and AVX-512 for those of 64.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
unsafe fn zip_x86<T: Lane, S: Simd>(a: Vector<T, S>, b: Vector<T, S>) -> [Register<T, S>; 2] {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    let (a, b) = (a.register, b.register);
    let single = size_of::<T>() == 4;
    if size_of::<Register<T, S>>() == 64 {
        let (low, high): (__m512i, __m512i) = if single {
            (
                cast([0_u32, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]),
                cast([8_u32, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31]),
            )
        } else {
            (cast([0_u64, 8, 1, 9, 2, 10, 3, 11]), cast([4_u64, 12, 5, 13, 6, 14, 7, 15]))
        };
        let (a, b) = (cast(a), cast(b));
        // SAFETY: the caller vouches for AVX-512.
        return cast(unsafe {
            if single {
                [_mm512_permutex2var_epi32(a, low, b), _mm512_permutex2var_epi32(a, high, b)]
            } else {
                [_mm512_permutex2var_epi64(a, low, b), _mm512_permutex2var_epi64(a, high, b)]
            }
        });
    }
    let (a, b) = (cast(a), cast(b));
    // SAFETY: the caller vouches for AVX2.
    cast(unsafe {
        let [low, high] = if single {
            [_mm256_unpacklo_epi32(a, b), _mm256_unpackhi_epi32(a, b)]
        } else {
            [_mm256_unpacklo_epi64(a, b), _mm256_unpackhi_epi64(a, b)]
        };
        [_mm256_permute2x128_si256::<0x20>(low, high), _mm256_permute2x128_si256::<0x31>(low, high)]
    })
}

/// On a processor without AVX-512, the wrong path for an emulated register is an illegal instruction.
#[test]
fn emulated_registers_are_transposed_without_avx() {
    fn check<S: Simd>(simd: S) {
        #[cfg(target_arch = "x86_64")]
        assert!(!is::<S, pulp::x86::V3>() && !is::<S, pulp::x86::V4>());
        let lanes = Vector::<f32, S>::LANES;
        let entry = |row: usize, column: usize| (MAX_LANES * row + column) as f32;
        let row = |row| std::array::from_fn::<_, MAX_LANES, _>(|column| entry(row, column));
        let mut rows = std::array::from_fn(|index| Vector::load(simd, &row(index)));
        transpose(&mut rows);
        for (column, values) in rows[..lanes].iter().enumerate() {
            assert!(values.as_slice().iter().copied().eq((0..lanes).map(|row| entry(row, column))));
        }
    }
    check(pulp::Scalar128b);
    check(pulp::Scalar256b);
    check(pulp::Scalar512b);
}
