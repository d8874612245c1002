//! Damped least squares, by conjugate gradients on the two products, in `f64`.
//!
//! No one iteration suits all matrices, and none of their costs can be told beforehand. So several
//! take turns, each for an equal share of the work, and the first with a result that can be trusted
//! wins. One that needs a preconditioner starts only when the others have done as much work as that
//! takes to make.
//!
//! Without a preconditioner every step lies in the range of `Aᴴ`, so the result has the least norm.
//! With one, it may stray in directions that `A` annuls. Then it counts only if the damping is large
//! enough to have pulled it back, or if a trial shows that there are no such directions.

mod descent;
mod preconditioner;
mod problem;

use std::sync::OnceLock;

use ppft3d_primitives::{Scalar, memory};

use crate::batch::Batch;
use crate::vectors::{add, chirp, convert, converted, norm};
use crate::{C64, Error, Result, Toeplitz};
use descent::Descent;
use preconditioner::{Kind, Preconditioner};
use problem::Problem;

/// The relative error that rounding may cause in a result with a preconditioner and no trial.
const TRUSTED: f64 = 1e-6;
/// The part of a vector that a trial may lose, in units of its typical part in one direction.
const LOST_IN_TRIAL: f64 = 1e-3;
/// Up to this many operations, a few milliseconds, the iteration that is sure to end runs alone.
const SMALL: f64 = 1e7;

pub(crate) fn solve<S: Scalar>(matrix: &Toeplitz<S>, b: &[S], damping: f64) -> Result<Vec<S>> {
    let (rows, columns) = matrix.shape();
    if !(0.0..f64::INFINITY).contains(&damping) || rows < columns && damping == 0.0 {
        return Err(Error::Damping { damping });
    }
    if S::IS_COMPLEX {
        solve_as::<S, C64>(matrix, b, damping)
    } else {
        solve_as::<S, f64>(matrix, b, damping)
    }
}

fn solve_as<S: Scalar, W: Scalar<Real = f64>>(
    matrix: &Toeplitz<S>,
    b: &[S],
    damping: f64,
) -> Result<Vec<S>> {
    let (rows, columns) = matrix.shape();
    let problem =
        Problem::<W>::new(converted(matrix.column())?, converted(matrix.row())?, damping)?;
    let batch = Batch {
        input: rows,
        output: columns,
        scratch: 0,
        exponent: -problem.exponent,
        solves: true,
    };
    let race = Race::new(&problem, b.len() / rows);
    let each = |b: &[S], x: &mut [S], _: &mut [_]| {
        convert(&race.run(&converted(b)?)?.0, x);
        Ok(0.0)
    };
    batch.allocating(b, |x, workspace| batch.run(b, x, workspace, &each).map(drop))
}

/// The iterations that are tried on a problem.
struct Race<'a, W: Scalar> {
    problem: &'a Problem<W>,
    entries: Vec<Entry<W>>,
}

struct Entry<W: Scalar> {
    /// The work that the others do before it starts, in the units of [`Descent::cost`].
    fee: f64,
    /// The most directions that it keeps.
    room: usize,
    /// It is made for the first right-hand side that gets that far.
    preconditioner: Option<(Kind, OnceLock<Result<Preconditioner<W>>>)>,
}

/// An entry at work on one right-hand side.
struct Runner<'a, W: Scalar> {
    entry: &'a Entry<W>,
    spent: f64,
    descent: Option<Descent<'a, W>>,
    /// Its result, while the descent works on the trial.
    on_trial: Option<Vec<W>>,
}

impl<'a, W: Scalar<Real = f64>> Race<'a, W> {
    /// The right-hand sides, of which there are `count`, share the cost of a preconditioner.
    fn new(problem: &'a Problem<W>, count: usize) -> Self {
        let (rows, columns) = problem.matrix.shape();
        let (rank, room) = (rows.min(columns), descent::most_room::<W>(rows + columns));
        let plain = |fee, room| Entry { fee, room, preconditioner: None };
        // With all its directions kept, an iteration ends within as many steps as the rank.
        let whole_cost = descent::cost_of_keeping(rank);
        if whole_cost * (rows + columns) as f64 <= SMALL && rank <= room {
            return Self { problem, entries: vec![plain(0.0, room)] };
        }
        let mut entries = vec![plain(0.0, 1)];
        entries.extend((rank <= room).then(|| plain(whole_cost, room)));
        entries.extend(Kind::all(rows, columns).map(|kind| Entry {
            fee: kind.cost_of_making(columns) / count as f64,
            room,
            preconditioner: Some((kind, OnceLock::new())),
        }));
        Self { problem, entries }
    }

    /// The minimiser, and the work that all have done.
    fn run(&self, b: &[W]) -> Result<(Vec<W>, f64)> {
        let start = |entry| Runner { entry, spent: 0.0, descent: None, on_trial: None };
        let mut runners: Vec<Runner<W>> = self.entries.iter().map(start).collect();
        let (mut work, mut failure) = (0.0, None);
        let due = |runner: &Runner<W>| runner.entry.fee + runner.spent;
        while let Some(next) =
            (0..runners.len()).min_by(|&a, &b| due(&runners[a]).total_cmp(&due(&runners[b])))
        {
            let runner = &mut runners[next];
            let before = runner.spent;
            let outcome = runner.advance(self.problem, b);
            work += runner.spent - before;
            match outcome {
                Ok(Some(x)) => return Ok((x, work)),
                Ok(None) => {}
                // That is a finding about the problem, which holds for the others too.
                Err(error @ Error::LostAccuracy { .. })
                    if runner.entry.preconditioner.is_none() =>
                {
                    return Err(error);
                }
                Err(error) => {
                    let failed = runners.remove(next);
                    failure = failure.or(failed.entry.preconditioner.is_none().then_some(error));
                }
            }
        }
        Err(failure.expect("there is an entry without a preconditioner"))
    }
}

impl<'a, W: Scalar<Real = f64>> Runner<'a, W> {
    /// Takes one step, and returns the result if there is one to trust.
    fn advance(&mut self, problem: &'a Problem<W>, b: &[W]) -> Result<Option<Vec<W>>> {
        let Entry { room, preconditioner, .. } = self.entry;
        let preconditioner = preconditioner
            .as_ref()
            .map(|(kind, cell)| cell.get_or_init(|| kind.make(problem)).as_ref())
            .transpose()
            .map_err(Error::clone)?;
        let start = |b: Vec<W>| Descent::new(problem, preconditioner, *room, b);
        let descent = match &mut self.descent {
            Some(descent) => descent,
            None => self.descent.insert(start(converted(b)?)?),
        };
        self.spent += descent.cost();
        let Some(mut x) = descent.advance()? else { return Ok(None) };

        let known = || chirp::<W>(problem.matrix.row().len());
        if let Some(result) = self.on_trial.take() {
            add(&mut x, -W::one(), &known());
            let error = norm(&x);
            return if error <= LOST_IN_TRIAL {
                Ok(Some(result))
            } else {
                Err(Error::LostAccuracy { error })
            };
        }
        if preconditioner.is_none() || descent.doubt(problem.damping.recip()) <= TRUSTED {
            return Ok(Some(x));
        }
        let mut image = memory::zeros(b.len())?;
        problem.matrix.filter.apply(false, &known(), &mut image, &mut problem.scratch()?);
        (self.descent, self.on_trial) = (Some(start(image)?), Some(x));
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use testkit::gaussian_vec;

    use super::*;

    /// In iterations without a preconditioner.
    fn work(column: Vec<f64>, row: Vec<f64>, damping: f64) -> f64 {
        let b = gaussian_vec(column.len(), 7);
        let problem = Problem::new(column, row, damping).unwrap();
        Race::new(&problem, 1).run(&b).unwrap().1 / descent::PRODUCTS
    }

    #[test]
    fn each_kind_of_matrix_has_an_iteration_that_is_quick_on_it() {
        let by_lag =
            |len: i32, entry: &dyn Fn(f64) -> f64| (0..len).map(|k| entry(k.into())).collect();
        let wave = |lag: f64| (0.3 * lag).cos();
        let of_rank_two = work(by_lag(2000, &wave), by_lag(1000, &wave), 0.01);

        let blur = |lag: f64| (-0.125 * (lag - 20.0).powi(2)).exp();
        let convolution = work(by_lag(2040, &blur), by_lag(2000, &|lag| blur(-lag)), 1e-5);

        let [column, mut row] = [1, 2].map(|seed| gaussian_vec(2000, seed));
        row[0] = column[0];
        let square = work(column, row, 0.1);
        let all = [of_rank_two, convolution, square];
        assert!(all[0] < 10.0 && all[1] < 150.0 && all[2] < 1000.0, "{all:?}");
    }
}
