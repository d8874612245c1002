//! The choice between the two methods.

use ppft3d_primitives::{Angle, Real};

use crate::dense::Dense;
use crate::fast::Fast;
use crate::options::{Basis, Problem};
use crate::{Method, Result};

/// A fit is large from this many modes on, if its dense plan also takes this many operations, which is
/// some tens of milliseconds.
const MANY_MODES: usize = 128;
const MANY_OPERATIONS: f64 = (1 << 27) as f64;
/// Up to this condition number the fast method, whose error goes as its square, loses at most a digit
/// more than the dense one.
const WELL_CONDITIONED: f64 = 8.0;

pub(crate) enum Engine<T: Real> {
    /// With the condition number, which is 1 for an evaluation.
    Dense(Dense<T>, f64),
    Fast(Box<Fast<T>>),
}

impl<T: Real> Engine<T> {
    pub(crate) fn fit(
        problem: &Problem,
        targets: Option<&[Angle]>,
        method: Option<Method>,
    ) -> Result<Self> {
        let fast = || Fast::fit(problem, targets).map(Box::new);
        let operations = problem.points.len() as f64 * (problem.modes as f64).powi(2);
        match method {
            Some(Method::ToeplitzNufft) => return fast().map(Self::Fast),
            None if problem.modes >= MANY_MODES && operations >= MANY_OPERATIONS => {
                if let Ok(fast) = fast()
                    && fast.condition_number()? <= WELL_CONDITIONED
                {
                    return Ok(Self::Fast(fast));
                }
            }
            _ => {}
        }
        Dense::fit(problem, targets).map(|(dense, condition)| Self::Dense(dense, condition))
    }

    pub(crate) fn evaluate(
        targets: &[Angle],
        modes: usize,
        basis: Basis,
        method: Method,
    ) -> Result<Self> {
        Ok(match method {
            Method::Dense => Self::Dense(Dense::evaluate(targets, modes, basis)?, 1.0),
            Method::ToeplitzNufft => Self::Fast(Box::new(Fast::evaluate(targets, modes, basis)?)),
        })
    }
}

#[test]
fn only_a_large_and_well_conditioned_fit_is_fast_unasked() {
    let is_fast = |modes, span: f64, method| {
        let points =
            Vec::from_iter((0..8192).map(|j| f64::from(j) * span * std::f64::consts::TAU / 8192.0));
        let problem = Problem::new(&points, modes, Basis::Complex, &Default::default()).unwrap();
        matches!(Engine::<f64>::fit(&problem, None, method).unwrap(), Engine::Fast(_))
    };
    assert!(is_fast(128, 1.0, None));
    assert!(!is_fast(127, 1.0, None) && !is_fast(128, 0.97, None));
    assert!(!is_fast(128, 1.0, Some(Method::Dense)));
}
