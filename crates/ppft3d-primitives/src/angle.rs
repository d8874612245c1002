//! Angles as 128-bit fractions of a turn.

use std::f64::consts::TAU;
use std::num::NonZeroU64;
use std::ops::{Add, Mul, Neg, Sub};

use num_complex::Complex;

/// The first 1216 bits of 1/(2π), enough to reduce the largest `f64`.
const TURNS_PER_RADIAN: [u64; 19] = [
    0x28be60db9391054a,
    0x7f09d5f47d4d3770,
    0x36d8a5664f10e410,
    0x7f9458eaf7aef158,
    0x6dc91b8e909374b8,
    0x01924bba82746487,
    0x3f877ac72c4a69cf,
    0xba208d7d4baed121,
    0x3a671c09ad17df90,
    0x4e64758e60d4ce7d,
    0x272117e2ef7e4a0e,
    0xc7fe25fff7816603,
    0xfbcbc462d6829b47,
    0xdb4d9fb3c9f2c26d,
    0xd3d18fd9a797fa8b,
    0x5d49eeb1faf97c5e,
    0xcf41ce7de294a4ba,
    0x9afed7ec47e35742,
    0x1580cc11bf1edaea,
];

/// 2π less its nearest `f64`.
pub const TAU_REMAINDER: f64 = 2.4492935982947064e-16;

/// A point on the circle, held to 2⁻¹²⁸ of a turn.
///
/// Sums and integer multiples wrap around without rounding, so `exp(ikx)` is correct to the last
/// digit for any mode `k`. Points that are fractions of a turn are best given as such: rounding
/// one to `f64` radians changes `exp(ikx)` by about `k` times 1e-16.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Angle(u128);

impl Angle {
    /// The angle `2π numerator / denominator`.
    pub fn from_turns(numerator: i64, denominator: NonZeroU64) -> Self {
        let denominator = u128::from(denominator.get());
        let reduced = i128::from(numerator).rem_euclid(denominator as i128) as u128;
        let high = (reduced << 64) / denominator;
        let remainder = (reduced << 64) % denominator;
        Self((high << 64) | ((remainder << 64) / denominator))
    }

    /// The angle `radians`, reduced exactly however large it is; `None` if it is not finite.
    pub fn from_radians(radians: f64) -> Option<Self> {
        if !radians.is_finite() {
            return None;
        }
        let (mantissa, exponent, sign) = num_traits::Float::integer_decode(radians);
        let mut turns = 0_u128;
        for (index, &word) in (1..).zip(&TURNS_PER_RADIAN) {
            let product = u128::from(mantissa) * u128::from(word);
            // Bits shifted out at the top are whole turns.
            turns = turns.wrapping_add(match i32::from(exponent) + 128 - 64 * index {
                128.. => 0,
                shift @ 0.. => product << shift,
                shift @ -127.. => product >> -shift,
                _ => break,
            });
        }
        Some(Self(turns) * i64::from(sign))
    }

    /// `exp(i self)`, within one unit in the last place.
    pub fn cis(self) -> Complex<f64> {
        let quadrant = self.0.wrapping_add(1 << 125) >> 126;
        let rest = self.0.wrapping_sub(quadrant << 126) as i128;
        // `coarse` has 24 bits and so has `tau_high`, which makes their product exact.
        let coarse = ((rest >> 102) as i64) as f64 * 2_f64.powi(-26);
        let fine = (((rest >> 39) as i64) & i64::MAX) as f64 * 2_f64.powi(-89);
        let tau_high = f64::from(TAU as f32);
        let large = coarse * tau_high;
        let small = coarse * (TAU - tau_high + TAU_REMAINDER) + fine * TAU;
        let radians = large + small;
        let lost = small - (radians - large);
        let (sin, cos) = radians.sin_cos();
        let (sin, cos) = (sin + lost * cos, cos - lost * sin);
        match quadrant {
            0 => Complex::new(cos, sin),
            1 => Complex::new(-sin, cos),
            2 => Complex::new(-cos, -sin),
            _ => Complex::new(sin, -cos),
        }
    }
}

/// Half of the angle, taken in `[0, 2π)`.
pub fn halved(angle: Angle) -> Angle {
    Angle(angle.0 >> 1)
}

/// The cell that holds the angle when the circle is cut into `cells`, and the place within that
/// cell, from 0 to 1.
pub fn locate(angle: Angle, cells: usize) -> (usize, f64) {
    let cells = cells as u128;
    let scaled = (angle.0 >> 64) * cells + ((u128::from(angle.0 as u64) * cells) >> 64);
    ((scaled >> 64) as usize, scaled as u64 as f64 * 2_f64.powi(-64))
}

/// A point on the circle: radians as `f32` or `f64`, or an [`Angle`].
pub trait Point: Copy {
    /// The point as an angle, or `None` if it is not finite.
    fn angle(self) -> Option<Angle>;

    /// The radians, if that is how the point is given. Many of those are reduced faster than one by one.
    #[doc(hidden)]
    fn given_radians(self) -> Option<f64> {
        None
    }
}

impl Point for f32 {
    fn angle(self) -> Option<Angle> {
        Angle::from_radians(self.into())
    }

    #[inline]
    fn given_radians(self) -> Option<f64> {
        Some(self.into())
    }
}

impl Point for f64 {
    fn angle(self) -> Option<Angle> {
        Angle::from_radians(self)
    }

    #[inline]
    fn given_radians(self) -> Option<f64> {
        Some(self)
    }
}

impl Point for Angle {
    fn angle(self) -> Option<Angle> {
        Some(self)
    }
}

impl Add for Angle {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }
}

impl Sub for Angle {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0.wrapping_sub(other.0))
    }
}

impl Neg for Angle {
    type Output = Self;
    fn neg(self) -> Self {
        Self(self.0.wrapping_neg())
    }
}

impl Mul<i64> for Angle {
    type Output = Self;
    fn mul(self, factor: i64) -> Self {
        Self(self.0.wrapping_mul(i128::from(factor) as u128))
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn large_multiples_keep_every_digit() {
        // x, then the cosine and sine of 1000003 x from 2000-bit arithmetic.
        let cases = [
            (1e-300, 1.0, 1.000003e-294),
            (-0.3, -0.7019028966778121, 0.7122726469795794),
            (PI, -1.0, 1.2246504730877505e-10),
            (-40.0, 0.438635207749842, 0.8986652071390396),
            (700.0, -0.7693393724470226, 0.6388403008599423),
            (1e22, 0.0750461420461542, 0.9971800622575586),
            (f64::MAX, 0.15493299830487114, -0.9879249799636928),
        ];
        for (x, cos, sin) in cases {
            let value = (Angle::from_radians(x).unwrap() * 1_000_003).cis();
            assert!((value - Complex::new(cos, sin)).norm() < 1.6e-16, "{x}: {value}");
        }
    }

    #[test]
    fn fractions_of_a_turn() {
        let twelfths = |count| Angle::from_turns(count, NonZeroU64::new(12).unwrap());
        assert_eq!(twelfths(-9).cis(), Complex::new(0.0, 1.0));
        assert!(((twelfths(1) * 12_000_000_002).cis().re - 0.5).abs() < 1.2e-16);
        assert_eq!(locate(twelfths(9), 10), (7, 0.5));
    }

    #[test]
    fn only_finite_radians_are_angles() {
        assert_eq!(Angle::from_radians(f64::NAN), None);
        assert_eq!(Angle::from_radians(f64::NEG_INFINITY), None);
    }
}
