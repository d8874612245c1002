//! The sizes that are taken follow from the addresses that there are, and none overflows.

use ppft3d::ndarray::Array2;
use ppft3d::{Error, Forward, Generator, Grid, Inverse, LeastSquares, Method, planar};

use crate::{C64, Outcome, scattered, within};

pub(crate) fn run() -> Outcome {
    // In `f32`, the half samples of these take 0.6 GB and 0.3 GB.
    Grid::new(256, 3)?;
    planar::Grid::new(4096, 2)?;
    // As a 3D grid this one would be refused on 32 bits.
    let image = Array2::from_shape_fn((400, 400), |(x, y)| scattered::<f32>(400 * x + y));
    within(30.0, &planar::inverse_half(&planar::forward_half(&image, 4)?)?, &image);

    // An estimate that wrapped around would be smaller than that of a smaller grid.
    let grows = |what: &str, last: usize, memory: &dyn Fn(usize) -> Vec<usize>| {
        let sizes = (1..=64).map(|step| (last / 64 * step).max(1)).chain([last]);
        let estimates: Vec<Vec<usize>> = sizes.map(memory).collect();
        for pair in estimates.windows(2) {
            let grown = pair[0].iter().zip(&pair[1]).all(|(less, more)| less / 2 <= *more);
            assert!(grown, "the memory falls with {what}: {pair:?}");
        }
    };
    for q in [1, 3, 1000] {
        let volume = |half| Grid::new(2 * half, q);
        grows("n", largest(volume), &|half| of_volumes(volume(half).expect("it is smaller")));
        let image = |half| planar::Grid::new(2 * half, q);
        grows("n in 2D", largest(image), &|half| of_images(image(half).expect("it is smaller")));
    }
    for n in [2, 64] {
        let volume = |q| Grid::new(n, q);
        grows("q", largest(volume), &|q| of_volumes(volume(q).expect("it is smaller")));
        let image = |q| planar::Grid::new(n, q);
        grows("q in 2D", largest(image), &|q| of_images(image(q).expect("it is smaller")));
    }

    let widest = Grid::new(2, largest(|q| Grid::new(2, q)))?;
    assert!(matches!(Forward::<f64>::new(widest), Err(Error::OutOfMemory { .. })));
    Ok(())
}

/// The last number from 1 on for which there is a grid.
fn largest<G>(grid: impl Fn(usize) -> ppft3d::Result<G>) -> usize {
    let bits = (0..usize::BITS - 2).rev();
    bits.fold(0, |found, bit| if grid(found | 1 << bit).is_ok() { found | 1 << bit } else { found })
}

fn of_volumes(grid: Grid) -> Vec<usize> {
    vec![
        Forward::<f64>::memory(grid),
        Generator::<C64>::memory(grid),
        Inverse::<f64>::memory::<C64>(grid, Method::Direct),
        Inverse::<f64>::memory::<C64>(grid, Method::ToeplitzNufft),
        LeastSquares::<C64>::memory(grid, true),
        LeastSquares::<C64>::memory(grid, false),
    ]
}

fn of_images(grid: planar::Grid) -> Vec<usize> {
    vec![
        planar::Forward::<f64>::memory(grid),
        planar::Inverse::<f64>::memory(grid, planar::Method::Dense, 100),
        planar::Inverse::<f64>::memory(grid, planar::Method::ToeplitzNufft, 100),
        planar::LeastSquares::<C64>::memory(grid, 100),
    ]
}
