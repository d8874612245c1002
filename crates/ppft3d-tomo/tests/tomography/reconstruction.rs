use std::ops::ControlFlow;
use std::sync::mpsc;

use ndarray::{Array2, Array3, Axis, s};
use ppft3d_tomo::{
    Center, Error, Filter, Geometry, Method, Options, Reconstructor, Workspace, reconstruct,
};
use testkit::{Phantom, assert_close, gaussian, relative_error, uniform_points, with_threads};

use crate::{blob, blob_projections, half_turn, measured, steps};

fn fbp(filter: Filter) -> Options {
    Options::default().method(Method::Fbp(filter))
}

fn slice(projections: &Array3<f64>, geometry: &Geometry, options: &Options) -> Array2<f64> {
    let volume = reconstruct(&projections.mapv(|value| value as f32), geometry, options).unwrap();
    volume.index_axis(Axis(0), 0).mapv(f64::from)
}

#[test]
fn both_methods_recover_a_smooth_object_from_any_angles() {
    let repeated = [steps(0.0, 2.0, 181), steps(10.0, 4.0, 20)].concat();
    for (angles, fbp_limit) in
        [(half_turn(120), 1e-3), (repeated, 1e-3), (uniform_points(400, 1), 0.02)]
    {
        for (thickness, columns) in [(48, 48), (36, 51)] {
            let projections = blob_projections(&angles, columns, &vec![22.25; angles.len()]);
            let geometry = Geometry::new(&angles, columns).unwrap().thickness(thickness).unwrap();
            let geometry = geometry.center(Center::At(22.25)).unwrap();
            let truth = blob(thickness, columns);
            assert_close(&slice(&projections, &geometry, &fbp(Filter::Ramp)), &truth, fbp_limit);
            assert_close(
                &slice(&projections, &geometry, &Options::default().weight(0.0)),
                &truth,
                1e-3,
            );
        }
    }
}

#[test]
fn the_filters_trade_sharpness_for_noise() {
    let geometry = Geometry::new(&half_turn(100), 64).unwrap();
    let noise = gaussian::<f64, _>((100, 1, 64), 1);
    let energies = [Filter::Ramp, Filter::SheppLogan, Filter::Hann]
        .map(|filter| slice(&noise, &geometry, &fbp(filter)).mapv(|pixel| pixel * pixel).sum());
    assert!(energies[1] < 0.8 * energies[0] && energies[2] < 0.35 * energies[1], "{energies:?}");
}

/// The limits are the errors of the better of svmbir and SIRT, plus 10% for 360 views.
#[test]
fn total_variation_matches_the_iterative_peers() {
    let head = Phantom::shepp_logan();
    let truth = head.slice(256, 256);
    for (angles, limit) in
        [(half_turn(45), 0.14), (steps(-60.0, 2.0, 61), 0.305), (half_turn(360), 0.0484)]
    {
        let projections = measured(&head, &angles, 256, 127.5, 0.01);
        let geometry = Geometry::new(&angles, 256).unwrap();
        assert_close(&slice(&projections, &geometry, &Options::default()), &truth, limit);
    }
}

#[test]
fn a_wide_object_has_no_rim_and_little_cupping() {
    let disc = Phantom::new(&[[1.0, 1.7, 1.5, 0.1, 0.0, 20.0], [0.5, 0.2, 0.1, 0.3, 0.2, 0.0]]);
    let slab = Phantom::new(&[[1.0, 30.0, 0.25, 0.0, 0.0, 0.0], [0.5, 0.1, 0.1, 0.3, 0.0, 0.0]]);
    let cases = [
        (&disc, half_turn(120), 96, Options::default()),
        (&disc, half_turn(120), 96, fbp(Filter::Ramp)),
        (&slab, steps(-60.0, 2.0, 61), 24, Options::default()),
    ];
    for (phantom, angles, thickness, options) in cases {
        let geometry = Geometry::new(&angles, 96).unwrap().thickness(thickness).unwrap();
        let result = slice(&measured(phantom, &angles, 96, 47.5, 0.002), &geometry, &options);
        let band =
            result.slice(s![thickness / 2 + 2..thickness / 2 + 8, ..]).mean_axis(Axis(0)).unwrap();
        let levels = [1, 16, 40, 80, 93].map(|column| (band[column] + band[column + 1]) / 2.0);
        assert!((levels[2] - 1.0).abs() < 0.12, "{levels:?}");
        assert!(
            levels.iter().all(|level| (-0.11..0.03).contains(&(level - levels[2]))),
            "{levels:?}"
        );
    }
}

#[test]
fn the_options_constrain_the_result() {
    let angles = steps(-50.0, 5.0, 21);
    let geometry = Geometry::new(&angles, 48).unwrap();
    let phantom = Phantom::new(&[[1.0, 0.6, 0.25, 0.0, 0.0, 0.0]]);
    let projections = measured(&phantom, &angles, 48, 23.5, 0.01);
    let truth = phantom.slice(48, 48);
    let plain = slice(&projections, &geometry, &Options::default());
    assert!(plain.iter().all(|&pixel| pixel >= 0.0));

    let support = truth.mapv(|pixel| pixel > 0.0);
    let confined = slice(&projections, &geometry, &Options::default().support(support.clone()));
    assert!(confined.iter().zip(&support).all(|(&pixel, &inside)| inside || pixel == 0.0));
    assert!(relative_error(&confined, &truth) < 0.5 * relative_error(&plain, &truth));

    let signed = Options::default().allow_negative(true).weight(0.02);
    assert_close(
        &slice(&-&projections, &geometry, &signed),
        &-slice(&projections, &geometry, &signed),
        1e-6,
    );
}

#[test]
fn scaling_the_data_scales_the_result() {
    let angles = half_turn(24);
    let geometry = Geometry::new(&angles, 40).unwrap();
    let projections = measured(&Phantom::shepp_logan(), &angles, 40, 19.5, 0.02);
    let expected = slice(&projections, &geometry, &Options::default());
    for scale in [1e-30, 7.0, 1e30] {
        assert_close(
            &(slice(&(&projections * scale), &geometry, &Options::default()) / scale),
            &expected,
            2e-5,
        );
    }
}

#[test]
fn blocks_threads_and_dirty_scratch_change_no_bit() {
    let geometry = Geometry::new(&half_turn(15), 21).unwrap();
    for offset in [0.0, 9.0] {
        let projections = gaussian::<f32, _>((15, 11, 21), 1) + offset;
        for options in [Options::default(), fbp(Filter::Hann)] {
            let expected =
                with_threads(1, || reconstruct(&projections, &geometry, &options).unwrap());
            with_threads(3, || {
                let sample = projections.select(Axis(1), &ppft3d_tomo::sample_rows(11));
                let plan = Reconstructor::new(&geometry, &options, &sample).unwrap();
                assert_eq!(plan.is_truncated(), offset > 0.0);
                let mut volume = Array3::zeros((21, 21, 11)).reversed_axes();
                let mut workspace = Workspace::new();
                for (block, slices) in projections
                    .axis_chunks_iter(Axis(1), 4)
                    .zip(volume.axis_chunks_iter_mut(Axis(0), 4))
                {
                    poison(&mut workspace);
                    plan.reconstruct_into(block, slices, &mut workspace).unwrap();
                }
                assert_eq!(volume, expected);
            });
        }
    }
}

/// Leaves NaN in more scratch than the small plans use.
fn poison(workspace: &mut Workspace) {
    use ppft3d_tasks::Monitor;
    let ([scratch], _) =
        Monitor::begin(workspace, ppft3d_tomo::Stage::Projection, 1.0, [1 << 20]).unwrap();
    scratch.fill(f32::NAN);
}

#[test]
fn the_misfit_is_the_noise_unless_the_views_disagree() {
    let angles = half_turn(60);
    let projections =
        measured(&Phantom::new(&[[1.0, 0.5, 0.3, 0.1, 0.2, 30.0]]), &angles, 96, 47.5, 0.02);
    let misfit = |center| {
        let geometry = Geometry::new(&angles, 96).unwrap().center(center).unwrap();
        let plan = Reconstructor::new(&geometry, &Options::default(), &projections).unwrap();
        plan.misfit(&projections, &mut Workspace::new()).unwrap()
    };
    let clean = measured(&Phantom::new(&[[1.0, 0.5, 0.3, 0.1, 0.2, 30.0]]), &angles, 96, 47.5, 0.0);
    let noise = relative_error(&clean, &projections);
    let aligned = misfit(Center::Middle);
    assert_close(&[aligned.relative, aligned.noise], &[noise; 2], 0.1);
    let jitter = uniform_points(60, 1).iter().map(|shift| 47.5 + shift).collect();
    assert!(misfit(Center::PerView(jitter)).relative > 2.0 * noise);
}

#[test]
fn an_observer_follows_and_cancels_within_one_slice() {
    let projections = gaussian::<f32, _>((9, 1, 16), 1);
    let plan = Reconstructor::new(
        &Geometry::new(&half_turn(9), 16).unwrap(),
        &Options::default().iterations(50),
        &projections,
    )
    .unwrap();
    for limit in [0.5, 2.0] {
        let (sender, heard) = mpsc::channel();
        let mut workspace = Workspace::new().with_observer(move |progress| {
            sender.send(progress.fraction).unwrap();
            if progress.fraction > limit {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        let outcome =
            plan.reconstruct_into(&projections, &mut Array3::zeros((1, 16, 16)), &mut workspace);
        let heard: Vec<f64> = heard.try_iter().collect();
        assert!(heard.is_sorted() && (heard[heard.len() - 1] - limit.min(1.0)).abs() < 0.03);
        assert_eq!(outcome.err(), (limit < 1.0).then_some(Error::Cancelled));
    }
}

#[test]
fn back_projection_keeps_the_level_of_a_region() {
    for (columns, radius) in [(128, 0.98), (128, 0.55), (142, 0.9), (85, 0.9)] {
        let angles = half_turn(2 * columns);
        let disc = Phantom::new(&[[1.0, radius, radius, 0.0, 0.0, 0.0]]);
        let projections = measured(&disc, &angles, columns, (columns - 1) as f64 / 2.0, 0.0);
        let result =
            slice(&projections, &Geometry::new(&angles, columns).unwrap(), &fbp(Filter::Ramp));
        let inside = Phantom::new(&[[1.0, 0.8 * radius, 0.8 * radius, 0.0, 0.0, 0.0]])
            .slice(columns, columns);
        assert_close(&[(result * &inside).sum()], &[inside.sum()], 0.002);
    }
}

#[test]
fn the_iterations_stop_early_with_many_views_and_late_with_a_wedge() {
    let head = Phantom::shepp_logan();
    for (angles, expected) in [(half_turn(200), 8..=18), (steps(-60.0, 2.0, 61), 30..=50)] {
        let projections = measured(&head, &angles, 96, 47.5, 0.01);
        let geometry = Geometry::new(&angles, 96).unwrap();
        let stopped = slice(&projections, &geometry, &Options::default());
        let after = |count| slice(&projections, &geometry, &Options::default().iterations(count));
        assert!(expected.into_iter().any(|count| after(count) == stopped));
        let truth = head.slice(96, 96);
        assert_close(&stopped, &truth, 1.03 * relative_error(&after(50), &truth));
    }
}
