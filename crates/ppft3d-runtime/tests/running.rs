//! The scheduler under observers that cancel or use rayon, and the solver against a dense solve.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use ndarray::{Array1, Array2, Array3, ArrayView3, ArrayViewMut3, s};
use ppft3d_runtime::conjugate_gradients::{Operator, Options, buffer_len, solve};
use ppft3d_runtime::scheduler::Monitor;
use ppft3d_runtime::{Error, Result, Stage, Workspace};
use rayon::prelude::*;
use testkit::{C64, assert_close, dense_solve, gaussian, with_threads};

/// Runs 200 tasks, and returns the outcome and how many of them ran.
fn count_tasks(workspace: &mut Workspace) -> (Result<()>, usize) {
    let ran = AtomicUsize::new(0);
    let ([scratch], mut monitor) =
        Monitor::begin::<f64, 1>(workspace, Stage::Radon, 1.0, [0]).unwrap();
    let outcome = monitor.for_each(1.0, 0..200, scratch, |_, _| {
        ran.fetch_add(1, Relaxed);
    });
    (outcome, ran.into_inner())
}

#[test]
fn an_observer_may_use_rayon() {
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        for _ in 0..30 {
            let seen = Arc::new(Mutex::new(Vec::new()));
            let log = Arc::clone(&seen);
            let mut workspace = Workspace::new().with_observer(move |progress| {
                // Yielding makes this thread take on waiting jobs, as a parallel iterator may.
                (0..8).into_par_iter().for_each(|_| _ = rayon::yield_now());
                log.lock().unwrap().push(progress.fraction);
                ControlFlow::Continue(())
            });
            assert_eq!(with_threads(4, || count_tasks(&mut workspace)), (Ok(()), 200));
            let seen = seen.lock().unwrap();
            assert!(seen.is_sorted() && seen.last() == Some(&1.0));
        }
        sender.send(()).unwrap();
    });
    receiver.recv_timeout(Duration::from_secs(300)).expect("the pool deadlocked or a check failed");
}

#[test]
fn cancelling_leaves_the_remaining_tasks() {
    let mut workspace = Workspace::new().with_observer(|progress| {
        if progress.fraction < 0.25 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    });
    assert_eq!(with_threads(1, || count_tasks(&mut workspace)), (Err(Error::Cancelled), 50));
}

struct Dense(Array2<C64>);

impl Operator<C64> for Dense {
    fn apply(
        &mut self,
        x: ArrayView3<'_, C64>,
        mut image: ArrayViewMut3<'_, C64>,
        _: &mut Monitor<'_>,
    ) -> Result<()> {
        let column: Array1<C64> = x.iter().copied().collect();
        let product: Array1<C64> = self.0.dot(&column);
        image.slice_mut(s![.., 0, 0]).assign(&product);
        Ok(())
    }
}

#[test]
fn conjugate_gradients_solve_a_dense_system() {
    let basis = gaussian::<C64, _>((60, 20), 1);
    let gram: Array2<C64> = basis.t().mapv(|z| z.conj()).dot(&basis);
    let mut target: Array3<C64> = gaussian((20, 1, 1), 2);
    let mut damped = gram.clone();
    damped.diag_mut().mapv_inplace(|entry| entry + 3.0);
    let expected = dense_solve(damped, target.as_slice().unwrap());

    let mut x: Array3<C64> = gaussian((20, 1, 1), 3);
    let report = solve(
        &mut Dense(gram),
        target.view_mut(),
        x.view_mut(),
        &Options::default().damping(3.0).tolerance(2e-15),
        &mut vec![f64::NAN; buffer_len::<C64>(20)],
        &mut Monitor::unobserved(Stage::Iterations),
    );
    assert!(report.unwrap().converged);
    assert_close(&x, &expected, 5e-15);
}
