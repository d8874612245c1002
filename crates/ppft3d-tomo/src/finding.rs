//! What a survey or a run can find, and the words for it.

use std::fmt;

/// Something about a scan that its owner should know. Its text names the cause. Positions and
/// lengths count the pixels of the detector, before binning.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Finding {
    /// The angles span so little that they were probably converted to radians twice.
    NarrowAngles {
        /// From the smallest to the largest, in degrees.
        degrees: f64,
    },
    /// The views disagree, and their angles look like degrees.
    AnglesInDegrees,
    /// The values look like counts, and the logarithm was not taken.
    Counts,
    /// Much of the projections is below zero, and the result may not be.
    Negative {
        /// Whether their edges are, so that a background explains it.
        at_edges: bool,
    },
    /// These views show nothing, as when the shutter is closed, and are left out.
    BlankViews {
        /// Counted from 0.
        views: Vec<usize>,
    },
    /// The axis is not where it was taken to be.
    AxisElsewhere {
        /// The column that was used.
        taken: f64,
        /// The column that fits.
        found: f64,
    },
    /// The axis is not along the columns of the detector.
    AxisLeans {
        /// How far it moves from one row to the next.
        columns_per_row: f64,
    },
    /// The object turns about an axis along the rows.
    AxisAcross,
    /// The object jumps from one view to the next.
    NotAligned {
        /// The standard deviation of its position.
        columns: f64,
    },
    /// No slice explains the views, and none of the other causes was found.
    ViewsDisagree {
        /// The relative misfit of a coarse slice.
        misfit: f64,
    },
    /// The object or its background reaches past the detector, and is continued there.
    Truncated,
    /// The scan is a full turn about an offset axis, and its views complete one another.
    OffsetAxis {
        /// The size of a slice that holds the whole field, if the present one does not.
        size: Option<usize>,
    },
    /// Single values are far brighter than their neighbours, as stray rays make them.
    Spots {
        /// Their share of the values.
        share: f64,
    },
    /// Some columns are off in all views, which draws rings.
    Stripes {
        /// Their share of the columns.
        share: f64,
    },
    /// Values were filled in from their neighbours.
    FilledIn {
        /// The pixels of the detector that are dead or stuck.
        defects: usize,
        /// The values of other pixels that were not finite, or had no counts above the dark level.
        values: usize,
    },
}

/// An option that answers a [`Finding`], for a front end to spell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remedy {
    /// The name of the method of [`Scan`](crate::Scan), [`Geometry`](crate::Geometry) or
    /// [`Options`](crate::Options) that sets it.
    pub option: &'static str,
    /// A number or a word, unless the option is a switch.
    pub value: Option<String>,
}

impl Finding {
    /// A name for its kind that does not change, such as `axis-elsewhere`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::NarrowAngles { .. } => "narrow-angles",
            Self::AnglesInDegrees => "angles-in-degrees",
            Self::Counts => "counts",
            Self::Negative { .. } => "negative",
            Self::BlankViews { .. } => "blank-views",
            Self::AxisElsewhere { .. } => "axis-elsewhere",
            Self::AxisLeans { .. } => "axis-leans",
            Self::AxisAcross => "axis-across",
            Self::NotAligned { .. } => "not-aligned",
            Self::ViewsDisagree { .. } => "views-disagree",
            Self::Truncated => "truncated",
            Self::OffsetAxis { .. } => "offset-axis",
            Self::Spots { .. } => "spots",
            Self::Stripes { .. } => "stripes",
            Self::FilledIn { .. } => "filled-in",
        }
    }

    /// Whether the result is in doubt. Other findings are notes.
    pub fn is_warning(&self) -> bool {
        !matches!(
            self,
            Self::Truncated
                | Self::OffsetAxis { .. }
                | Self::Spots { .. }
                | Self::Stripes { .. }
                | Self::FilledIn { .. }
        )
    }

    /// The option that answers it, if one does.
    pub fn remedy(&self) -> Option<Remedy> {
        let (option, value) = match self {
            Self::Counts => ("log", None),
            Self::Negative { at_edges: true } => ("background", Some("auto".into())),
            Self::Negative { at_edges: false } => ("allow_negative", None),
            Self::AxisElsewhere { found, .. } => ("center", Some(format!("{found:.2}"))),
            Self::AxisLeans { columns_per_row } => ("lean", Some(format!("{columns_per_row:.5}"))),
            Self::OffsetAxis { size: Some(size) } => ("size", Some(size.to_string())),
            Self::Spots { .. } => ("outliers", None),
            Self::Stripes { .. } => ("rings", None),
            _ => return None,
        };
        Some(Remedy { option, value })
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NarrowAngles { degrees } => write!(
                f,
                "the angles span only {degrees:.3}°, as if radians had been taken for degrees and converted twice"
            ),
            Self::AnglesInDegrees => f.write_str(
                "the views disagree, and their angles span more than two turns, as if degrees had been taken for radians",
            ),
            Self::Counts => f.write_str(
                "the object is darker than its surroundings, as in raw counts, which need flat fields or the logarithm",
            ),
            Self::Negative { .. } => {
                f.write_str("much of the projections is below zero, which no positive object explains")
            }
            Self::BlankViews { views } => write!(
                f,
                "views that show nothing, as with a closed shutter, are left out: {}",
                in_runs(views)
            ),
            Self::AxisElsewhere { taken, found } => write!(
                f,
                "the axis was taken to be at column {taken:.2}, but the views fit one at {found:.2}"
            ),
            Self::AxisLeans { columns_per_row } => write!(
                f,
                "the axis leans by {columns_per_row:.4} column a row, or {:.2}°, so one center does not fit all rows",
                columns_per_row.atan().to_degrees()
            ),
            Self::AxisAcross => f.write_str(
                "the object turns about an axis at right angles to the tilt axis that was taken",
            ),
            Self::NotAligned { columns } => write!(
                f,
                "the views are not aligned: the object jumps by about {columns:.1} columns from its path"
            ),
            Self::ViewsDisagree { misfit } => write!(
                f,
                "the views disagree with one another: no slice at these angles explains them, and the misfit is {misfit:.2}"
            ),
            Self::Truncated => f.write_str(
                "the object or its background reaches past the detector, so the projections are continued there",
            ),
            Self::OffsetAxis { .. } => f.write_str(
                "this is a full turn about an offset axis, so each view is completed by the one 180° from it",
            ),
            Self::Spots { share } => write!(
                f,
                "{:.3}% of the values are bright spots, as from gamma rays, which draw streaks",
                100.0 * share
            ),
            Self::Stripes { share } => write!(
                f,
                "{:.1}% of the columns are stripes, off in every view, which draw rings",
                100.0 * share
            ),
            Self::FilledIn { defects, values } => {
                let parts = [
                    (defects, "dead or stuck pixel", "dead or stuck pixels"),
                    (values, "value with no counts or no number", "values with no counts or no number"),
                ];
                let counted = parts.into_iter().filter(|(count, ..)| **count > 0).map(
                    |(count, one, many)| format!("{count} {}", if *count == 1 { one } else { many }),
                );
                write!(f, "filled in from their neighbours: {}", Vec::from_iter(counted).join(" and "))
            }
        }
    }
}

/// Rising numbers as "3, 7 to 9".
fn in_runs(numbers: &[usize]) -> String {
    let words = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, .., last] => format!("{first} to {last}"),
        few => Vec::from_iter(few.iter().map(usize::to_string)).join(", "),
    });
    Vec::from_iter(words).join(", ")
}
