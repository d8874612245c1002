//! The rounds of each case, and the one that stands for them.

use crate::record::{Case, Measurement, Record};

/// The median of a ratio over the rounds, and its range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Ratio {
    pub(super) median: f64,
    /// `None` for a single round.
    pub(super) range: Option<[f64; 2]>,
}

/// For each case, its records from the fastest to the slowest.
pub(super) struct Rounds(Vec<Vec<Record>>);

impl Rounds {
    pub(super) fn new(records: Vec<Record>) -> Self {
        let mut cases: Vec<Vec<Record>> = Vec::new();
        for record in records {
            match cases.iter_mut().find(|rounds| rounds[0].case == record.case) {
                Some(rounds) => rounds.push(record),
                None => cases.push(vec![record]),
            }
        }
        let time = |record: &Record| record.measurement.time().unwrap_or(f64::INFINITY);
        cases.iter_mut().for_each(|rounds| rounds.sort_by(|a, b| time(a).total_cmp(&time(b))));
        Self(cases)
    }

    /// The most rounds that any case has.
    pub(super) fn count(&self) -> usize {
        self.0.iter().map(Vec::len).max().unwrap_or(0)
    }

    /// Of two middle rounds, the slower is taken.
    pub(super) fn medians(&self) -> Vec<Record> {
        self.0.iter().map(|rounds| rounds[rounds.len() / 2].clone()).collect()
    }

    /// Compares cases round by round, so that a drift of the machine's speed cancels.
    pub(super) fn ratio(
        &self,
        cases: &[&Case],
        of_round: impl Fn(&[&Measurement]) -> Option<f64>,
    ) -> Option<Ratio> {
        let in_round = |case: &Case, round: usize| {
            let mut records = self.0.iter().flatten();
            Some(&records.find(|record| record.case == *case && record.round == round)?.measurement)
        };
        let of_round = |round| {
            of_round(&cases.iter().map(|case| in_round(case, round)).collect::<Option<Vec<_>>>()?)
        };
        let mut ratios: Vec<f64> = (0..self.count()).filter_map(of_round).collect();
        ratios.sort_by(f64::total_cmp);
        let (low, high) = (*ratios.first()?, *ratios.last()?);
        let median = (ratios[(ratios.len() - 1) / 2] * ratios[ratios.len() / 2]).sqrt();
        Some(Ratio { median, range: (ratios.len() > 1).then_some([low, high]) })
    }

    /// The median and the largest ratio of a case's slowest round to its fastest.
    pub(super) fn spread(&self) -> Option<[f64; 2]> {
        let ratio = |rounds: &Vec<Record>| match rounds.as_slice() {
            [first, .., last] => Some(last.measurement.time()? / first.measurement.time()?),
            _ => None,
        };
        let mut ratios: Vec<f64> = self.0.iter().filter_map(ratio).collect();
        ratios.sort_by(f64::total_cmp);
        Some([*ratios.get(ratios.len() / 2)?, *ratios.last()?])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::record::Work;

    #[test]
    fn each_case_is_represented_by_its_median_round() {
        let record = |(n, round, seconds)| Record {
            round,
            case: Case::new(Work::Direct, n, 2),
            cpu: String::new(),
            commit: String::new(),
            measurement: Measurement { seconds: Some(seconds), ..Measurement::default() },
        };
        let rounds =
            Rounds::new([(8, 0, 3.0), (16, 0, 6.0), (8, 1, 1.0), (8, 2, 2.0)].map(record).into());
        let times = rounds.medians().into_iter().map(|record| record.measurement.seconds);
        assert_eq!(Vec::from_iter(times), [Some(2.0), Some(6.0)]);
        assert_eq!((rounds.count(), rounds.spread()), (3, Some([3.0, 3.0])));
        // The long case ran only in the slow round, and is set against that round alone.
        let [long, short] = [16, 8].map(|n| Case::new(Work::Direct, n, 2));
        let ratio =
            rounds.ratio(&[&long, &short], |pair| Some(pair[0].seconds? / pair[1].seconds?));
        assert_eq!(ratio, Some(Ratio { median: 2.0, range: None }));
    }
}
