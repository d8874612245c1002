//! Units of length and of angle, however they are spelled.

use std::f64::consts::PI;

/// In lower case, without a plural or a letter beyond ASCII.
fn plain(unit: &str) -> String {
    let unit = unit.trim().to_lowercase().replace(['µ', 'μ'], "u").replace('å', "a");
    unit.replace('ö', "o").replace("metre", "meter").trim_end_matches(['s', '.']).into()
}

/// The metres in a unit of length.
pub(crate) fn metres(unit: &str) -> Option<f64> {
    Some(match plain(unit).as_str() {
        "m" | "meter" => 1.0,
        "in" | "inch" | "inche" => 0.0254,
        "cm" | "centimeter" => 1e-2,
        "mm" | "millimeter" => 1e-3,
        "um" | "micron" | "micrometer" => 1e-6,
        "nm" | "nanometer" => 1e-9,
        "a" | "angstrom" => 1e-10,
        "pm" | "picometer" => 1e-12,
        _ => return None,
    })
}

/// How many of the unit `to` make one of `from`, if both are known.
pub(crate) fn conversion(from: &str, to: &str) -> Option<f64> {
    // Without the digits beyond the twelfth, a power of ten is exact.
    format!("{:.12e}", metres(from)? / metres(to)?).parse().ok()
}

/// The degrees in a unit of angle.
pub(crate) fn degrees(unit: &str) -> Option<f64> {
    Some(match plain(unit).as_str() {
        "°" | "deg" | "degree" => 1.0,
        "mdeg" | "millidegree" => 1e-3,
        "rad" | "radian" => 180.0 / PI,
        "mrad" | "milliradian" => 0.18 / PI,
        "urad" | "microradian" => 0.18e-3 / PI,
        "gon" | "gradian" => 0.9,
        "arcmin" => 1.0 / 60.0,
        "arcsec" => 1.0 / 3600.0,
        "turn" | "rev" | "revolution" => 360.0,
        _ => return None,
    })
}

#[test]
fn spellings() {
    for (unit, nanometres) in [("microns", 1e3), ("µm", 1e3), ("Millimetres", 1e6), ("Å", 0.1)] {
        assert_eq!(conversion(unit, "nm"), Some(nanometres));
    }
    assert_eq!([metres("pixel"), metres("s"), degrees("degC"), degrees("")], [None; 4]);
}
