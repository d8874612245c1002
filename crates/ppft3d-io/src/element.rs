//! The types of number that files hold, and their conversion to `f64`.

use std::fmt;

use ppgrid::Scalar;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Class {
    Bool,
    Signed,
    Unsigned,
    Float,
}

/// The type of the values in a file. It displays as NumPy would name it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Element {
    pub(crate) class: Class,
    /// Of one part, for a complex type.
    pub(crate) bytes: usize,
    pub(crate) complex: bool,
    pub(crate) big_endian: bool,
}

impl Element {
    /// `None` if there is no such type.
    pub(crate) fn new(class: Class, bytes: usize, big_endian: bool) -> Option<Self> {
        let exists = match class {
            Class::Bool => bytes == 1,
            Class::Signed | Class::Unsigned => matches!(bytes, 1 | 2 | 4 | 8),
            Class::Float => matches!(bytes, 2 | 4 | 8 | 16),
        };
        exists.then_some(Self { class, bytes, complex: false, big_endian })
    }

    pub(crate) fn with_complex(self, complex: bool) -> Self {
        Self { complex, ..self }
    }

    /// The type of `V` as we write it.
    pub(crate) fn of<V: Scalar>() -> Self {
        Self {
            class: Class::Float,
            bytes: size_of::<V::Real>(),
            complex: V::IS_COMPLEX,
            big_endian: false,
        }
    }

    /// The type of an array whose parts have these: theirs if they agree, and otherwise a double.
    pub(crate) fn common(mut parts: impl Iterator<Item = Self>) -> Self {
        let double = Self::of::<f64>();
        let first = parts.next().unwrap_or(double);
        let agree = parts.all(|part| Self { big_endian: first.big_endian, ..part } == first);
        if agree { first } else { double.with_complex(first.complex) }
    }

    /// Whether the values have imaginary parts.
    pub fn is_complex(self) -> bool {
        self.complex
    }

    /// The relative spacing of the stored values, and 0 for integers.
    pub fn epsilon(self) -> f64 {
        match (self.class, self.bytes) {
            (Class::Float, 2) => half::f16::EPSILON.into(),
            (Class::Float, 4) => f32::EPSILON.into(),
            (Class::Float, _) => f64::EPSILON,
            _ => 0.0,
        }
    }

    /// The bytes of one value.
    pub(crate) fn size(self) -> usize {
        self.bytes << usize::from(self.complex)
    }

    /// Replaces `parts` by the numbers in `bytes`; a complex value gives two.
    pub(crate) fn decode(self, bytes: &[u8], parts: &mut Vec<f64>) {
        parts.clear();
        match (self.class, self.bytes) {
            (Class::Bool, _) => self.each(bytes, parts, |[byte]| f64::from(byte != 0)),
            (Class::Unsigned, 1) => self.each(bytes, parts, |b| u8::from_le_bytes(b).into()),
            (Class::Unsigned, 2) => self.each(bytes, parts, |b| u16::from_le_bytes(b).into()),
            (Class::Unsigned, 4) => self.each(bytes, parts, |b| u32::from_le_bytes(b).into()),
            (Class::Unsigned, _) => self.each(bytes, parts, |b| u64::from_le_bytes(b) as f64),
            (Class::Signed, 1) => self.each(bytes, parts, |b| i8::from_le_bytes(b).into()),
            (Class::Signed, 2) => self.each(bytes, parts, |b| i16::from_le_bytes(b).into()),
            (Class::Signed, 4) => self.each(bytes, parts, |b| i32::from_le_bytes(b).into()),
            (Class::Signed, _) => self.each(bytes, parts, |b| i64::from_le_bytes(b) as f64),
            (Class::Float, 2) => self.each(bytes, parts, |b| half::f16::from_le_bytes(b).into()),
            (Class::Float, 4) => self.each(bytes, parts, |b| f32::from_le_bytes(b).into()),
            (Class::Float, 8) => self.each(bytes, parts, f64::from_le_bytes),
            (Class::Float, _) => self.each(bytes, parts, |b| extended(u128::from_le_bytes(b))),
        }
    }

    fn each<const N: usize>(
        self,
        bytes: &[u8],
        parts: &mut Vec<f64>,
        from_little: impl Fn([u8; N]) -> f64,
    ) {
        let words = bytes.as_chunks::<N>().0.iter().copied();
        if self.big_endian {
            parts.extend(
                words.map(|word| from_little(std::array::from_fn(|index| word[N - 1 - index]))),
            );
        } else {
            parts.extend(words.map(from_little));
        }
    }
}

/// The 80-bit `long double` of x86, padded to 16 bytes. Other 16-byte formats look the same in a
/// header; they break the rule that the mantissa starts with a one, and come out as NaN.
fn extended(bits: u128) -> f64 {
    let mantissa = bits as u64;
    let exponent = (bits >> 64) as i32 & 0x7fff;
    let size = match (exponent, mantissa >> 63) {
        (0, _) if mantissa == 0 => 0.0,
        (0 | 0x7fff, _) | (_, 0) => f64::NAN,
        _ => mantissa as f64 * 2_f64.powi(-63) * 2_f64.powi(exponent - 16383),
    };
    if bits >> 79 & 1 == 1 { -size } else { size }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bits = 8 * self.bytes;
        let prefix = if self.complex { "complex " } else { "" };
        match self.class {
            Class::Bool => write!(f, "bool"),
            Class::Float if self.complex => write!(f, "complex{}", 2 * bits),
            Class::Float => write!(f, "float{bits}"),
            Class::Signed => write!(f, "{prefix}int{bits}"),
            Class::Unsigned => write!(f, "{prefix}uint{bits}"),
        }
    }
}
