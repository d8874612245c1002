//! Reconstructs an image from samples of its spectrum on spokes through the origin, as in radial MRI.

use std::f64::consts::PI;

use nufftnd::{Complex, Error, Nufft, Sign, Workspace};

const SIDE: usize = 48;
const SPOKES: usize = 80;
const ALONG: usize = 2 * SIDE;

type Image = Vec<Complex<f64>>;

/// A soft disc with a hollow in it.
fn phantom() -> Image {
    let disc = |x: f64, y: f64, radius: f64| 0.5 - 0.5 * ((x.hypot(y) - radius) / 2.0).tanh();
    let centred = |index: usize| index as f64 - (SIDE / 2) as f64;
    let pixels = (0..SIDE * SIDE).map(|at| (centred(at % SIDE), centred(at / SIDE)));
    pixels.map(|(x, y)| (disc(x, y, 15.0) - 0.6 * disc(x - 5.0, y + 3.0, 5.0)).into()).collect()
}

fn inner(a: &Image, b: &Image) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a.conj() * b).re).sum()
}

fn add(to: &mut Image, factor: f64, other: &Image) {
    to.iter_mut().zip(other).for_each(|(to, other)| *to += factor * other);
}

fn main() -> Result<(), Error> {
    let radius = |at: usize| ((at % ALONG) as f64 + 0.5) * 2.0 * PI / ALONG as f64 - PI;
    let angle = |at: usize| (at / ALONG) as f64 * PI / SPOKES as f64;
    let point = |at: usize| [radius(at) * angle(at).sin(), radius(at) * angle(at).cos()];
    let points: Vec<[f64; 2]> = (0..SPOKES * ALONG).map(point).collect();
    let plan = Nufft::<f64, 2>::new(&points, [SIDE, SIDE], 1e-8)?;
    let truth = phantom();
    let mut samples = plan.type2(Sign::Minus, &truth)?;

    // Conjugate gradients on the normal equations. The spokes crowd at the origin, so each sample is weighted
    // by its radius, which is the area that it stands for.
    let weigh = |samples: &mut Image| {
        samples.iter_mut().enumerate().for_each(|(at, sample)| *sample *= radius(at).abs());
    };
    weigh(&mut samples);
    let mut residual = plan.type1(Sign::Plus, &samples)?;
    let (mut direction, mut product) = (residual.clone(), residual.clone());
    let mut image = vec![Complex::ZERO; SIDE * SIDE];
    let mut workspace = Workspace::new();
    for _ in 0..12 {
        plan.type2_into(Sign::Minus, &direction, &mut samples, &mut workspace)?;
        weigh(&mut samples);
        plan.type1_into(Sign::Plus, &samples, &mut product, &mut workspace)?;
        let before = inner(&residual, &residual);
        let step = before / inner(&direction, &product);
        add(&mut image, step, &direction);
        add(&mut residual, -step, &product);
        let kept = inner(&residual, &residual) / before;
        direction.iter_mut().zip(&residual).for_each(|(old, new)| *old = new + kept * *old);
    }

    for row in image.chunks(SIDE).step_by(2) {
        let shade =
            |pixel: &Complex<f64>| [' ', '.', ':', '+', '#'][(4.0 * pixel.re).round() as usize];
        println!("{}", String::from_iter(row.iter().map(shade)));
    }
    add(&mut image, -1.0, &truth);
    let error = (inner(&image, &image) / inner(&truth, &truth)).sqrt();
    println!("The relative error is {error:.1e}.");
    assert!(error < 1e-3);
    Ok(())
}
