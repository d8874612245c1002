//! The keywords of `reconstruct` as the library's types, and its survey and findings as Python's.

use numpy::PyReadonlyArray2;
use ppft3d::Real;
use ppft3d::tomo::{self, Background, Filter, Finding, Lean, Method, Options, Scan, TiltAxis};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The keywords that choose the method, as the attributes of an object.
#[derive(FromPyObject)]
pub(crate) struct MethodSettings<'py> {
    method: String,
    filter: Option<String>,
    weight: Option<f64>,
    curvature: Option<f64>,
    allow_negative: bool,
    support: Option<PyReadonlyArray2<'py, u8>>,
    iterations: Option<usize>,
}

impl MethodSettings<'_> {
    pub(super) fn options(&self) -> PyResult<Options> {
        let method = match (self.method.as_str(), self.filter.as_deref()) {
            ("tv", None) => Ok(Method::Tv),
            ("mbir", None) => Ok(Method::Mbir),
            ("tv" | "mbir", Some(_)) => Err("a filter needs method='fbp'".into()),
            ("fbp", None | Some("ramp")) => Ok(Method::Fbp(Filter::Ramp)),
            ("fbp", Some("shepp-logan")) => Ok(Method::Fbp(Filter::SheppLogan)),
            ("fbp", Some("hann")) => Ok(Method::Fbp(Filter::Hann)),
            ("fbp", Some(other)) => {
                Err(format!("filter must be 'ramp', 'shepp-logan' or 'hann', not '{other}'"))
            }
            (other, _) => Err(format!("method must be 'tv', 'fbp' or 'mbir', not '{other}'")),
        };
        let mut options = Options::default()
            .method(method.map_err(PyValueError::new_err)?)
            .allow_negative(self.allow_negative);
        if let Some(weight) = self.weight {
            options = options.weight(weight);
        }
        if let Some(curvature) = self.curvature {
            options = options.curvature(curvature);
        }
        if let Some(iterations) = self.iterations {
            options = options.iterations(iterations);
        }
        if let Some(support) = &self.support {
            options = options.support(support.as_array().mapv(|byte| byte != 0));
        }
        Ok(options)
    }
}

/// The keywords that prepare a scan, likewise.
#[derive(FromPyObject)]
pub(crate) struct Preparation {
    log: bool,
    #[pyo3(from_py_with = background)]
    background: Option<Background>,
    #[pyo3(from_py_with = tilt_axis)]
    tilt_axis: TiltAxis,
    rows: Option<(usize, usize)>,
    bin: usize,
    outliers: Option<bool>,
    #[pyo3(from_py_with = lean)]
    lean: Option<Lean>,
    rings: Option<bool>,
}

fn background(given: &Bound<'_, PyAny>) -> PyResult<Option<Background>> {
    number_or_auto("background", given, Background::Level, Background::Auto)
}

fn lean(given: &Bound<'_, PyAny>) -> PyResult<Option<Lean>> {
    number_or_auto("lean", given, Lean::By, Lean::Auto)
}

fn number_or_auto<X>(
    name: &str,
    given: &Bound<'_, PyAny>,
    number: fn(f64) -> X,
    auto: X,
) -> PyResult<Option<X>> {
    match given.extract::<String>().as_deref() {
        Ok("auto") => Ok(Some(auto)),
        Ok(other) => {
            Err(PyValueError::new_err(format!("{name} must be a number or 'auto', not '{other}'")))
        }
        Err(_) => Ok(given.extract::<Option<f64>>()?.map(number)),
    }
}

fn tilt_axis(given: &Bound<'_, PyAny>) -> PyResult<TiltAxis> {
    match given.str()?.to_cow()?.as_ref() {
        "vertical" => Ok(TiltAxis::Vertical),
        "horizontal" => Ok(TiltAxis::Horizontal),
        "90" | "90.0" => Ok(TiltAxis::Anticlockwise),
        "-90" | "-90.0" => Ok(TiltAxis::Clockwise),
        other => Err(PyValueError::new_err(format!(
            "tilt_axis must be 'vertical', 'horizontal', 90 or -90, not '{other}'"
        ))),
    }
}

impl Preparation {
    pub(super) fn apply<'a, T: Real>(&self, scan: Scan<'a, T>) -> Scan<'a, T> {
        let mut scan = scan.log(self.log).tilt_axis(self.tilt_axis).bin(self.bin);
        if let Some(background) = self.background {
            scan = scan.background(background);
        }
        if let Some(outliers) = self.outliers {
            scan = scan.outliers(outliers);
        }
        if let Some(lean) = self.lean {
            scan = scan.lean(lean);
        }
        if let Some(rings) = self.rings {
            scan = scan.rings(rings);
        }
        match self.rows {
            Some((start, stop)) => scan.rows(start..stop),
            None => scan,
        }
    }
}

/// Defines `Survey` with these fields of the library's, and the way from each to the other.
macro_rules! plain_survey {
    ($($field:ident: $kind:ty,)*) => {
        /// A survey without its findings, as a dictionary that can be pickled.
        #[derive(FromPyObject, IntoPyObject)]
        #[pyo3(from_item_all)]
        pub(crate) struct Survey {
            $($field: $kind,)*
        }

        impl From<tomo::Survey> for Survey {
            fn from(survey: tomo::Survey) -> Self {
                Self { $($field: survey.$field,)* }
            }
        }

        impl From<Survey> for tomo::Survey {
            fn from(plain: Survey) -> Self {
                let mut survey = Self::default();
                $(survey.$field = plain.$field;)*
                survey
            }
        }
    };
}

plain_survey! {
    rows: Vec<usize>,
    background: f64,
    open_beam: Option<f64>,
    blank_views: Vec<usize>,
    center: Option<f64>,
    mirrored: bool,
    margin: usize,
    weight: f64,
    curvature: f64,
    lean: f64,
    ring_weight: Option<f64>,
}

/// The fields of Python's `Finding`.
pub(super) fn finding<'py>(py: Python<'py>, finding: &Finding) -> PyResult<Bound<'py, PyDict>> {
    let values = PyDict::new(py);
    match finding {
        Finding::NarrowAngles { degrees } => values.set_item("degrees", degrees),
        Finding::Negative { at_edges } => values.set_item("at_edges", at_edges),
        Finding::BlankViews { views } => values.set_item("views", views),
        Finding::AxisElsewhere { taken, found } => {
            values.set_item("taken", taken).and(values.set_item("found", found))
        }
        Finding::AxisLeans { columns_per_row } => {
            values.set_item("columns_per_row", columns_per_row)
        }
        Finding::NotAligned { columns } => values.set_item("columns", columns),
        Finding::ViewsDisagree { misfit } => values.set_item("misfit", misfit),
        Finding::OffsetAxis { size } => values.set_item("size", size),
        Finding::Spots { share } | Finding::Stripes { share } => values.set_item("share", share),
        Finding::FilledIn { defects, values: count } => {
            values.set_item("defects", defects).and(values.set_item("values", count))
        }
        _ => Ok(()),
    }?;
    let advice = finding.remedy().map(|remedy| match remedy.value {
        None => format!("; give {}=True", remedy.option),
        Some(word) if word.parse::<f64>().is_err() => format!("; give {}='{word}'", remedy.option),
        Some(number) => format!("; give {}={number}", remedy.option),
    });
    let fields = PyDict::new(py);
    fields.set_item("kind", finding.kind())?;
    fields.set_item("message", format!("{finding}{}", advice.unwrap_or_default()))?;
    fields.set_item("is_warning", finding.is_warning())?;
    fields.set_item("values", values)?;
    Ok(fields)
}
