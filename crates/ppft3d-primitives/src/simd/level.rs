//! The choice of an instruction set, and its override.

use std::sync::OnceLock;

use pulp::Arch;

/// How wide the vectors are.
///
/// The widest level that the processor has is used, unless the environment variable `PPFT3D_SIMD`
/// is `scalar`, `avx2` or `avx512`, which sets a ceiling. It is read once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    /// No vectors.
    Scalar,
    /// 128 bits, on ARM.
    Neon,
    /// 128 bits, in WebAssembly.
    Simd128,
    /// 256 bits, with fused multiply-add.
    Avx2,
    /// 512 bits.
    Avx512,
}

impl Level {
    /// The level that kernels run at.
    pub fn current() -> Self {
        Self::of(architecture())
    }

    fn of(architecture: Arch) -> Self {
        match architecture {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V4(_) => Self::Avx512,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Arch::V3(_) => Self::Avx2,
            #[cfg(target_arch = "aarch64")]
            Arch::Neon(_) => Self::Neon,
            #[cfg(target_arch = "wasm32")]
            Arch::Simd128(_) => Self::Simd128,
            _ => Self::Scalar,
        }
    }

    fn ceiling() -> Option<Self> {
        match std::env::var("PPFT3D_SIMD").ok()?.trim().to_lowercase().as_str() {
            "scalar" => Some(Self::Scalar),
            "avx2" => Some(Self::Avx2),
            "avx512" => Some(Self::Avx512),
            _ => None,
        }
    }
}

#[inline]
pub(super) fn architecture() -> Arch {
    static CHOSEN: OnceLock<Arch> = OnceLock::new();
    *CHOSEN.get_or_init(|| {
        let best = Arch::new();
        match Level::ceiling().filter(|&ceiling| ceiling < Level::of(best)) {
            None => best,
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Some(Level::Avx2) => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            Some(_) => Arch::Scalar,
        }
    })
}

/// CI runs the tests once for each level, and this shows that they ran at that level.
#[test]
fn the_override_is_obeyed() {
    let best = Level::of(Arch::new());
    let expected = match std::env::var("PPFT3D_SIMD") {
        Ok(name) => Level::ceiling().unwrap_or_else(|| panic!("{name} is not a level")).min(best),
        Err(_) => best,
    };
    assert_eq!(Level::current(), expected);
    let lanes = match expected {
        Level::Scalar => 1,
        Level::Neon | Level::Simd128 => 2,
        Level::Avx2 => 4,
        Level::Avx512 => 8,
    };
    assert_eq!(super::lanes::<f64>(), lanes);
}
