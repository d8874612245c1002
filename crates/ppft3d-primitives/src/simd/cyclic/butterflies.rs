//! The DFTs of three, four and eight points, without scaling.

use std::f64::consts::FRAC_1_SQRT_2;

use super::Split;
use crate::Real;
use crate::simd::Simd;

/// Transforms three, four or eight points in place.
#[inline(always)]
pub(super) fn butterfly<T: Real, S: Simd, const INVERSE: bool>(points: &mut [Split<T, S>]) {
    match *points {
        [a, b, c] => points.copy_from_slice(&three_point::<T, S, INVERSE>([a, b, c])),
        [a, b, c, d] => points.copy_from_slice(&four_point::<T, S, INVERSE>([a, b, c, d])),
        [a, b, c, d, e, f, g, h] => {
            points.copy_from_slice(&eight_point::<T, S, INVERSE>([a, c, e, g], [b, d, f, h]));
        }
        _ => unreachable!("no stage has this radix"),
    }
}

#[inline(always)]
fn three_point<T: Real, S: Simd, const INVERSE: bool>(
    [a, b, c]: [Split<T, S>; 3],
) -> [Split<T, S>; 3] {
    let sum = b + c;
    let (first, second) =
        (a - sum.scaled(0.5)).quarter_turns::<INVERSE>((b - c).scaled(0.75_f64.sqrt()));
    [a + sum, first, second]
}

/// The DFT of four points, or its inverse without scaling.
#[inline(always)]
pub fn four_point<T: Real, S: Simd, const INVERSE: bool>(
    [a, b, c, d]: [Split<T, S>; 4],
) -> [Split<T, S>; 4] {
    let even = a + c;
    let odd = b + d;
    let (first, third) = (a - c).quarter_turns::<INVERSE>(b - d);
    [even + odd, first, even - odd, third]
}

/// From the points at the even and at the odd places.
#[inline(always)]
fn eight_point<T: Real, S: Simd, const INVERSE: bool>(
    even: [Split<T, S>; 4],
    odd: [Split<T, S>; 4],
) -> [Split<T, S>; 8] {
    let even = four_point::<T, S, INVERSE>(even);
    let odd = four_point::<T, S, INVERSE>(odd);
    // An eighth of a turn is (1 ∓ i) / √2, and three eighths are −(1 ± i) / √2.
    let (first, _) = odd[1].quarter_turns::<INVERSE>(odd[1]);
    let (_, third) = odd[3].quarter_turns::<INVERSE>(odd[3]);
    let (second, sixth) = even[2].quarter_turns::<INVERSE>(odd[2]);
    [
        even[0] + odd[0],
        even[1].add_scaled(first, FRAC_1_SQRT_2),
        second,
        even[3].add_scaled(third, -FRAC_1_SQRT_2),
        even[0] - odd[0],
        even[1].add_scaled(first, -FRAC_1_SQRT_2),
        sixth,
        even[3].add_scaled(third, FRAC_1_SQRT_2),
    ]
}
