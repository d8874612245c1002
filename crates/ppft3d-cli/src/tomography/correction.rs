//! What turns the values of a file into line integrals.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndarray::{Array3, ArrayView3, ArrayViewMut3, Axis};
use ppft3d::Real;
use ppft3d::tomo::FlatField;
use ppft3d_io::{Content, Reader};

use super::diagnosis::Levels;
use super::series::Pictures;
use crate::args::Choice;
use crate::args::tomography::{Preparation, Setting};
use crate::console::{self, Console};

pub(super) enum Correction {
    None,
    Subtract(f64),
    Counts { flat: Field, dark: Field },
}

pub(super) enum Field {
    Level(f64),
    Measured(Box<Pictures>),
}

impl Correction {
    /// `sample` holds some rows of `input` as they are.
    pub(super) fn new(
        input: &Pictures,
        sample: ArrayView3<'_, f64>,
        options: &Preparation,
        console: &Console,
    ) -> Result<Self> {
        let path = input.reader.path().display();
        let field = |file: Option<&Path>, own: Option<Reader>| -> Result<Option<Field>> {
            let given =
                file.map(|path| Choice::default().open(path, Content::Stack)).transpose()?;
            given
                .or(own.filter(|_| !options.ignore_fields))
                .map(|reader| Field::measured(reader, input, options))
                .transpose()
        };
        let flat = field(options.flat.as_deref(), input.reader.flat_fields())?;
        let dark = field(
            options.dark.as_deref(),
            input.reader.dark_fields().filter(|_| options.background.is_none()),
        )?;
        let levels = Levels::of(sample);

        if flat.is_none() && !options.log {
            ensure!(options.dark.is_none(), "{path}: --dark needs flat fields or --log");
            return Ok(match options.background {
                None => Self::None,
                Some(Setting::Value(level)) => Self::Subtract(level),
                Some(Setting::Auto) => {
                    console.note(format!(
                        "subtracting the level of the edges, {}",
                        console::figure(levels.background())
                    ));
                    Self::Subtract(levels.background())
                }
            });
        }
        ensure!(
            options.background != Some(Setting::Auto),
            "{path}: the edges of counts show the beam, so --background needs a number"
        );
        let level = if let Some(Setting::Value(level)) = options.background { level } else { 0.0 };
        let dark = dark.unwrap_or(Field::Level(level));
        let flat = flat.unwrap_or_else(|| Field::Level(levels.open_beam()));
        if let (Field::Level(beam), Field::Level(floor)) = (&flat, &dark) {
            ensure!(
                beam > floor,
                "{path}: --log needs counts above {floor}, and the edges have {}",
                console::figure(*beam)
            );
        }
        console.note(format!(
            "taking the logarithm, with {} as the open beam and {} as the dark level",
            flat.describe("flat"),
            dark.describe("dark")
        ));
        Ok(Self::Counts { flat, dark })
    }

    /// The bytes that it takes for each row of the detector.
    pub(super) fn row_bytes(&self) -> usize {
        let of = |field: &Field| {
            if let Field::Measured(pictures) = field { 8 * pictures.row_len() } else { 0 }
        };
        if let Self::Counts { flat, dark } = self { of(flat) + of(dark) } else { 0 }
    }

    /// Corrects these rows of the detector, and returns how many pixels had to be filled in.
    pub(super) fn apply<T: Real>(
        &self,
        mut values: ArrayViewMut3<'_, T>,
        rows: &[usize],
    ) -> Result<usize> {
        match self {
            Self::None => {}
            Self::Subtract(level) => values.mapv_inplace(|value| T::of(value.widen() - level)),
            Self::Counts { flat, dark } => {
                let columns = values.len_of(Axis(2));
                let field =
                    FlatField::new(&flat.read(rows, columns)?)?.dark(&dark.read(rows, columns)?)?;
                return Ok(field.apply(values)?);
            }
        }
        Ok(0)
    }
}

impl Field {
    fn measured(reader: Reader, input: &Pictures, options: &Preparation) -> Result<Self> {
        let path = reader.path().display().to_string();
        ensure!(
            matches!(reader.shape().len(), 2 | 3),
            "{path}: flat and dark fields must be pictures"
        );
        let pictures = Pictures::new(reader, options.tilt_axis, input.reader.shape().len() == 3);
        let [theirs, ours] =
            [&pictures, input].map(|pictures| console::shape(&pictures.detector()));
        ensure!(
            theirs == ours,
            "{path}: the flat or dark fields have {theirs} pixels, and the projections {ours}"
        );
        Ok(Self::Measured(Box::new(pictures)))
    }

    fn describe(&self, kind: &str) -> String {
        match self {
            Self::Level(level) => console::figure(*level),
            Self::Measured(pictures) => match pictures.row_len() / pictures.detector()[1] {
                1 => format!("the {kind} field"),
                count => format!("the mean of {count} {kind} fields"),
            },
        }
    }

    fn read(&self, rows: &[usize], columns: usize) -> Result<Array3<f64>> {
        match self {
            Self::Level(level) => Ok(Array3::from_elem((1, rows.len(), columns), *level)),
            Self::Measured(pictures) => pictures.read(rows).context("in the flat or dark fields"),
        }
    }
}
