//! The paper's claims, each as a figure of this run and a limit on it.

use super::experiments::{SHAPES, case, nufft_based, sizes};
use crate::record::{Precision, Work};
use crate::report::Results;
use crate::report::format::{count, number};
use crate::report::page::Page;
use crate::report::timed::MORE_WORK;

struct Claim {
    words: &'static str,
    /// What the figure is.
    measure: &'static str,
    /// The claim holds if the figure is at most this at every size.
    limit: f64,
    /// The figure at each size where it was measured.
    figures: Vec<(usize, f64)>,
}

impl Claim {
    fn row(&self) -> Vec<String> {
        let worst = self.figures.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let verdict = match worst {
            None => "not measured",
            Some(&(_, figure)) if figure <= self.limit => "**yes**",
            Some(_) => "**no**",
        };
        let found = number(worst.map(|&(_, figure)| figure));
        let size = count(worst.map(|&(n, _)| n as f64));
        vec![
            self.words.into(),
            self.measure.into(),
            self.limit.to_string(),
            found,
            size,
            verdict.into(),
        ]
    }
}

pub(super) fn write(r: &Results, page: &mut Page) {
    page.section(
        "The paper's claims in this run",
        "The paper states most of these in words, so the limits are ours. Each row shows the worst figure over the sizes. The \
         iterations are timed to their default tolerance, which is short of rounding.",
    );
    page.table(
        &["Claim", "Figure", "Limit", "Found", "At n", "Held"],
        claims(r).iter().map(Claim::row),
    );
}

fn claims(r: &Results) -> Vec<Claim> {
    use Work::*;
    let each = |work: Work, figure: &dyn Fn(usize) -> Option<f64>| -> Vec<(usize, f64)> {
        sizes(r, &[work]).into_iter().filter_map(|n| Some((n, figure(n)?))).collect()
    };
    let error = |work, n| case(r, work, n).relative_error();
    let peak = |work, n| case(r, work, n).peak_bytes();
    let times = |above, below, n| case(r, above, n).over(&case(r, below, n)).value();
    let slower = |n| {
        let [dense, fast] = [Direct, ToeplitzNufft].map(|work| case(r, work, n).seconds());
        Some(if dense? > fast? { Direct } else { ToeplitzNufft })
    };
    let apart = |a: f64, b: f64| (a / b).max(b / a);
    let [iteration, _] = nufft_based(r);
    let epsilon = r.precision.epsilon();
    let claim = |words, measure, limit, figures| Claim { words, measure, limit, figures };
    vec![
        claim(
            "Every step is well-conditioned",
            "largest condition number",
            25.0,
            each(Condition, &|n| case(r, Condition, n).extra("largest")),
        ),
        claim(
            "The direct inverse is accurate to rounding",
            "larger error of the two methods, in machine epsilons",
            100.0,
            each(ToeplitzNufft, &|n| {
                Some(error(Direct, n)?.max(error(ToeplitzNufft, n)?) / epsilon)
            }),
        ),
        claim(
            "The two methods are comparably accurate",
            "larger error ÷ smaller",
            10.0,
            each(ToeplitzNufft, &|n| Some(apart(error(Direct, n)?, error(ToeplitzNufft, n)?))),
        ),
        claim(
            "Toeplitz-NUFFT takes O(n³ log n)",
            "its growth between the two largest sizes ÷ that of n³ log n",
            1.5,
            growth(r),
        ),
        claim(
            "On the chirp their errors are practically identical",
            "larger error ÷ smaller",
            1.1,
            each(ChirpFast, &|n| Some(apart(error(ChirpDense, n)?, error(ChirpFast, n)?))),
        ),
        claim(
            "On a long line Toeplitz-NUFFT is the faster",
            "its time ÷ dense",
            1.0,
            each(ChirpFast, &|n| times(ChirpFast, ChirpDense, n)),
        ),
        claim(
            "The direct inverse is faster than the convolution-based one",
            "time of its slower method ÷ that one's",
            1.0,
            each(LeastSquares, &|n| times(slower(n)?, LeastSquares, n)),
        ),
        claim(
            "It is faster than one NUFFT iteration",
            "time of its slower method ÷ the iteration's",
            1.0,
            each(iteration, &|n| times(slower(n)?, iteration, n)),
        ),
        claim(
            "The convolution-based inverse has a similar error",
            "its error, run on to rounding, ÷ Toeplitz-NUFFT's",
            10.0,
            each(LeastSquares, &|n| {
                Some(
                    case(r, LeastSquares, n).extra("error_at_rounding")? / error(ToeplitzNufft, n)?,
                )
            }),
        ),
        claim(
            "The direct inverse needs less memory than that",
            "larger peak of its methods ÷ that one's, at the largest size",
            1.0,
            Vec::from_iter(
                each(LeastSquares, &|n| {
                    Some(peak(Direct, n)?.max(peak(ToeplitzNufft, n)?) / peak(LeastSquares, n)?)
                })
                .pop(),
            ),
        ),
        claim(
            "Shapes are recovered as in Table 1",
            "our error ÷ the paper's, each in its machine epsilons",
            2.0,
            shapes(r),
        ),
    ]
}

fn growth(r: &Results) -> Vec<(usize, f64)> {
    let operations = |n: usize| (n as f64).powi(3) * (n as f64).ln();
    let figure = || {
        let mut sizes = sizes(r, &[Work::ToeplitzNufft]).into_iter().rev();
        let (large, small) = (sizes.next()?, sizes.next()?);
        let times = case(r, Work::ToeplitzNufft, large)
            .over_within(&case(r, Work::ToeplitzNufft, small), MORE_WORK)
            .value()?;
        Some((large, times * operations(small) / operations(large)))
    };
    Vec::from_iter(figure())
}

fn shapes(r: &Results) -> Vec<(usize, f64)> {
    let widening = r.precision.epsilon() / Precision::F64.epsilon();
    let figure = |&(n, _, _, theirs): &(usize, &str, f64, f64)| {
        Some((n, case(r, Work::Shape, n).real().relative_error()? / widening / theirs))
    };
    SHAPES.iter().filter_map(figure).collect()
}
