//! The rounds of each case, and the one that stands for them.

use crate::record::Record;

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
    use crate::record::{Case, Measurement, Work};

    #[test]
    fn each_case_is_represented_by_its_median_round() {
        let record = |(n, seconds)| Record {
            case: Case::new(Work::Direct, n, 2),
            cpu: String::new(),
            commit: String::new(),
            measurement: Measurement { seconds: Some(seconds), ..Measurement::default() },
        };
        let rounds = Rounds::new([(8, 3.0), (16, 7.0), (8, 1.0), (8, 2.0)].map(record).into());
        let times = rounds.medians().into_iter().map(|record| record.measurement.seconds);
        assert_eq!(Vec::from_iter(times), [Some(2.0), Some(7.0)]);
        assert_eq!((rounds.count(), rounds.spread()), (3, Some([3.0, 3.0])));
    }
}
