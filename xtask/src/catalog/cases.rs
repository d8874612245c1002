//! The cases of a sweep.

use std::path::Path;

use anyhow::{Result, ensure};
use ppft3d_io::{Content, Reader, Selection};

use super::{CLOUD_WORKS, CLOUDS, Choice, Outside, Suite, cloud_of};
use crate::record::Case;
use crate::record::Work::*;

impl Choice {
    pub(crate) fn cases(&self, outside: &Outside) -> Result<Vec<Case>> {
        let threads = self.threads.into();
        let mut cases = self.volume_cases(outside)?;
        cases.extend(self.image_cases());
        cases.extend(self.line_cases());
        cases.extend(cloud_cases(self.quick, threads));
        cases.extend(tomography_cases(self.quick, threads));
        if !self.quick {
            let single = |work, n, threads| Case::new(work, n, threads).real().single();
            cases.extend(
                [(65, 1), (65, threads), (256, threads)]
                    .map(|(n, threads)| single(Register, n, threads)),
            );
            let file = outside.scans.as_deref().map(Path::canonicalize).transpose()?;
            let with_files = [(TomoQuality, 256), (RegisterPeers, 64), (RegisterQuality, 65)];
            cases.extend(
                with_files.map(|(work, n)| Case { file: file.clone(), ..single(work, n, threads) }),
            );
        }

        cases.retain(|case| self.methods.is_empty() || self.methods.contains(&case.work));
        let suites = self.suites();
        cases.retain(|case| suites.iter().any(|suite| suite.holds(case, self.main_precision())));
        cases.retain(|case| self.precision.is_none_or(|precision| precision == case.precision));
        ensure!(!cases.is_empty(), "these options select no case; `--list` alone shows them all");
        cases.retain(|case| outside.peers || !case.work.is_peer());
        ensure!(!cases.is_empty(), "these cases are of other libraries, which need --peers");
        let is_first = |(index, case): &(usize, &Case)| !cases[..*index].contains(case);
        Ok(cases.iter().enumerate().filter(is_first).map(|(_, case)| case.clone()).collect())
    }

    /// Those that were named. Otherwise all, but sizes alone mean only the suites that have sizes.
    fn suites(&self) -> Vec<Suite> {
        if !self.suite.is_empty() {
            self.suite.clone()
        } else if !self.sizes.is_empty() && self.methods.is_empty() {
            vec![Suite::Paper, Suite::Volumes]
        } else {
            Suite::ALL.into()
        }
    }

    fn volume_cases(&self, outside: &Outside) -> Result<Vec<Case>> {
        let sizes = match (self.sizes.as_slice(), self.quick) {
            ([], true) => &[32, 64],
            ([], false) => [32, 64, 128, 256, 512].as_slice(),
            (sizes, _) => sizes,
        };
        let on = |work, n| Case::new(work, n, self.threads.into());
        let main = |work, n| Case { precision: self.main_precision(), ..on(work, n) };
        let mut cases = Vec::from([LeastSquares, Direct, ToeplitzNufft].map(|work| main(work, 16)));
        let nufft_based = [NufftIteration, NufftInverse, FinufftIteration, FinufftInverse];
        cases.extend(nufft_based.map(|work| main(work, 16)));
        for &n in sizes {
            ppft3d::Grid::new(n, 3)?;
            cases.extend([main(Condition, n), main(Direct, n).real(), on(CartesianFft, n)]);
            cases.extend([main(Direct, n), main(ToeplitzNufft, n)]);
            cases.extend((n <= 256).then(|| on(DirectAvx2, n)));
            match n {
                32 => cases.extend([on(BatchFft, n), on(PythonBatch, n)]),
                128 => cases.push(on(NoisyLeastSquares, n)),
                // These are no experiments of the paper, though its inverse is their work.
                256 if self.suites().contains(&Suite::Volumes) => cases.extend([
                    on(Files, n).real(),
                    on(MatrixProduct, 4096).real(),
                    on(Direct, 250),
                    on(Direct, 254),
                    Case::new(Direct, n, 1),
                ]),
                512 => cases.push(on(Roundtrip, n).real()),
                _ => {}
            }
            cases.extend([on(Direct, n).single(), main(LeastSquares, n)]);
            let largest = if self.quick { [32, 16, 128, 32] } else { [64, 32, 128, 64] };
            let affordable = nufft_based.into_iter().zip(largest).filter(|&(_, most)| n <= most);
            cases.extend(affordable.map(|(work, _)| main(work, n)));
            cases.extend([main(Adjoint, n), on(Forward, n).single(), on(Forward, n)]);
            if n == 256 {
                cases.extend([on(Forward, 250), on(Forward, 254), Case::new(Forward, n, 1)]);
            }
            cases.extend((n == 128).then(|| on(PythonForward, n)));
            cases.extend([on(PpftPy, n), main(Forward, n).real(), on(PpftPy, n).real()]);
            cases.extend((n == 128).then(|| on(PythonForward, n).real()));
        }
        // The paper's shapes have sizes of their own, which may be twice the largest asked for.
        let largest = sizes.iter().copied().max().unwrap_or_default().max(32);
        let shapes = [64, 128, 256].into_iter().filter(|&n| n <= 2 * largest);
        cases.extend(shapes.map(|n| main(Shape, n).real()));
        // The last step of the inverse changes its method at n = 320.
        cases
            .extend((self.quick && self.sizes.is_empty()).then(|| on(Direct, 322).real().single()));
        for file in &outside.shape {
            let (n, complex) = describe(file)?;
            cases.push(Case { file: Some(file.clone()), complex, ..main(Shape, n) });
        }
        Ok(cases)
    }

    fn image_cases(&self) -> Vec<Case> {
        let on = |work, n| Case::new(work, n, self.threads.into());
        let sizes = [256, 512, 1024, 2048, 4096].into_iter().take(if self.quick { 2 } else { 5 });
        let works = [PlanarPpftPy, PlanarForward, PlanarFft, PlanarInverse];
        let single = sizes.flat_map(|n| works.map(|work| on(work, n)));
        let affordable = single.filter(|case| case.work != PlanarPpftPy || case.n <= 2048);
        affordable.chain([on(PlanarStackFft, 256), on(PlanarStack, 256)]).collect()
    }

    fn line_cases(&self) -> Vec<Case> {
        let alone = |work, n| Case::new(work, n, 1);
        let mut cases = Vec::new();
        for n in [512, 1024, 2048, 4096].into_iter().take(if self.quick { 2 } else { 4 }) {
            let precision = self.main_precision();
            cases.extend([ChirpDense, ChirpFast].map(|work| Case { precision, ..alone(work, n) }));
        }
        for n in [4096, 1_000_000].into_iter().take(if self.quick { 1 } else { 2 }) {
            let types = [
                (Some(Ducc0Type1), NufftType1, FinufftType1),
                (Some(Ducc0Type2), NufftType2, FinufftType2),
                (None, NufftType3, FinufftType3),
            ];
            for (ducc, ours, finufft) in types {
                cases.extend(ducc.into_iter().chain([ours]).map(|work| alone(work, n)));
                cases.extend(
                    (n > 4096 && self.threads > 1).then(|| Case::new(ours, n, self.threads.into())),
                );
                cases.push(alone(finufft, n));
            }
        }
        cases.extend([Toeplitz, ScipyToeplitz].map(|work| alone(work, 4096)));
        cases.extend([Toeplitz, ScipyToeplitz].map(|work| alone(work, 4096).real()));
        for batch in [alone(ToeplitzBatch, 256), alone(ToeplitzBatch, 256).real()] {
            cases.extend([
                batch.clone().single(),
                batch.clone(),
                Case { work: ScipyBatch, ..batch },
            ]);
        }
        let lags = if self.quick { 100 } else { 1000 };
        cases.extend([BlockToeplitz, LapackCholesky].map(|work| alone(work, lags).real()));
        let batches = [Ducc0Batch, NufftBatch, FinufftBatch].map(|work| alone(work, 256));
        cases.extend(batches.clone().into_iter().chain(batches.map(Case::single)));
        for n in (8..=if self.quick { 12 } else { 20 }).step_by(2).map(|power| 1 << power) {
            let limits = [
                (Superfast, 1 << 20),
                (Levinson, 1 << 16),
                (ScipyDefinite, 1 << 16),
                (Pivoted, 1 << 12),
            ];
            let affordable = limits.into_iter().filter(|&(_, limit)| n <= limit);
            cases.extend(affordable.map(|(work, _)| alone(work, n).real()));
        }
        cases
    }
}

fn cloud_cases(quick: bool, threads: usize) -> Vec<Case> {
    let mut cases = Vec::new();
    for &n in if quick { [16].as_slice() } else { &CLOUDS } {
        let [type1, type2, once] = CLOUD_WORKS.map(|works| works.map(|work| Case::new(work, n, 1)));
        cases.extend(once);
        for case in type1.into_iter().chain(type2).filter(|_| cloud_of(n).0 > 1) {
            cases.extend([case.clone(), Case { threads, ..case.clone() }, case.single()]);
        }
    }
    cases
}

fn tomography_cases(quick: bool, threads: usize) -> Vec<Case> {
    let all = [
        (TomoTv, 256, threads),
        (Svmbir, 256, threads),
        (TomoTv, 256, 1),
        (AstraSirt, 256, 1),
        (TomoFbp, 1024, 1),
        (AstraFbp, 1024, 1),
        (TomoTv, 2048, threads),
        (TomoFbp, 2048, threads),
        (TomoTv, 4096, threads),
        (TomoFbp, 4096, threads),
        (PythonFbp, 1024, 1),
        (PythonTv, 1024, 1),
        (PythonAuto, 1024, threads),
        (PythonMbir, 128, threads),
        (CommandFbp, 1024, threads),
    ];
    let wanted = all.into_iter().filter(|&(work, n, _)| !quick || (work, n) == (TomoTv, 256));
    wanted.map(|(work, n, threads)| Case::new(work, n, threads).real().single()).collect()
}

/// The padded side of a user's volume, and whether it is complex.
fn describe(file: &Path) -> Result<(usize, bool)> {
    let reader = Reader::open(file, Content::Volume, &Selection::default())?;
    Ok((ppft3d::cube_size(reader.shape().try_into()?), reader.element().is_complex()))
}
