//! Crews, and observers that cancel or use rayon.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use ppft3d_primitives::workspace::{Stage, Workspace};
use ppft3d_tasks::{Crew, Halt, Monitor, Result, Threads};
use rayon::prelude::*;
use testkit::with_threads;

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
    assert_eq!(with_threads(1, || count_tasks(&mut workspace)), (Err(Halt::Observer), 50));
}

#[test]
fn a_crew_has_no_more_threads_than_it_is_given_or_has_scratch_for() {
    for (wanted, shares, most) in [(false, 4, 1), (true, 2, 2), (true, 9, 4)] {
        let mut counts = vec![0; shares];
        with_threads(4, || {
            Crew::new(Threads::of_pool_if(wanted), &mut counts, 1).for_each(0..100, |_, own| {
                std::thread::yield_now();
                own[0] += 1;
            });
        });
        assert_eq!(counts[..most].iter().sum::<usize>(), 100);
    }
}
