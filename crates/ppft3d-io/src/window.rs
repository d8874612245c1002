//! The part of an array that is wanted: a frame, a channel, some rows.

/// The indices that are kept along one axis.
#[derive(Clone, Debug)]
pub(crate) struct Pick {
    /// The length of the axis in the file.
    pub(crate) len: usize,
    /// Rising and not empty. `None` keeps them all.
    pub(crate) indices: Option<Vec<usize>>,
}

impl Pick {
    pub(crate) fn all(len: usize) -> Self {
        Self { len, indices: None }
    }

    pub(crate) fn count(&self) -> usize {
        self.indices.as_ref().map_or(self.len, Vec::len)
    }

    /// The index in the file of the kept one number `rank`.
    pub(crate) fn at(&self, rank: usize) -> usize {
        self.indices.as_ref().map_or(rank, |indices| indices[rank])
    }

    /// From the first kept index to the last.
    pub(crate) fn span(&self) -> std::ops::Range<usize> {
        self.at(0)..self.at(self.count() - 1) + 1
    }
}

/// Values that are neighbours both in the file and in the window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    /// The place of the first in the file's order, and in the window's.
    pub(crate) source: usize,
    pub(crate) target: usize,
    pub(crate) len: usize,
}

/// The picks along all axes, the slowest in the file first.
#[derive(Clone, Debug)]
pub(crate) struct Window(pub(crate) Vec<Pick>);

impl Window {
    /// The longest run that starts at this place of the window, unless that is its end.
    pub(crate) fn run_at(&self, target: usize) -> Option<Run> {
        let whole_axes = self.0.iter().rev().take_while(|pick| pick.count() == pick.len).count();
        let (outer, inner) = self.0.split_at(self.0.len() - whole_axes);
        let block: usize = inner.iter().map(|pick| pick.len).product();
        let mut rest = target / block;
        let mut source = 0;
        let mut stride = block;
        for pick in outer.iter().rev() {
            source += pick.at(rest % pick.count()) * stride;
            rest /= pick.count();
            stride *= pick.len;
        }
        let blocks = outer.last().map_or(1, |pick| {
            let first = target / block % pick.count();
            (first..pick.count())
                .take_while(|&rank| pick.at(rank) - pick.at(first) == rank - first)
                .count()
        });
        (rest == 0).then_some(Run { source, target, len: blocks * block })
    }
}

#[test]
fn runs_cover_the_window_in_order() {
    let some = |len, indices: &[usize]| Pick { len, indices: Some(indices.to_vec()) };
    let window = Window(vec![some(3, &[0, 2]), some(5, &[1, 2, 4]), Pick::all(10)]);
    let runs = std::iter::successors(window.run_at(0), |run| window.run_at(run.target + run.len));
    let runs: Vec<_> = runs.map(|run| (run.source, run.target, run.len)).collect();
    assert_eq!(runs, [(10, 0, 20), (40, 20, 10), (110, 30, 20), (140, 50, 10)]);
}
