//! The Gram operator `AᴴWA`, which is a convolution.

use ndarray::{Array3, ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis, Zip, s};
use ppft3d_cg::Operator;
use ppft3d_image_filter::ImageFilter;
use ppft3d_primitives::arrays::{padded_matrix, pitch};
use ppft3d_primitives::memory::Aligned;
use ppft3d_tasks::Monitor;

use super::weights::Table;
use crate::{Complex, Forward, Layout, Real, Result, Samples, Scalar, Workspace, zeros};

pub(super) struct Gram<T> {
    pub(super) forward: Forward<T>,
    pub(super) weights: Table<T>,
    /// The convolution, unless its kernel is complex.
    filter: Option<ImageFilter<T>>,
}

impl<T: Real> Gram<T> {
    /// For real images only the real part of the kernel counts.
    pub(super) fn new(forward: Forward<T>, weights: Table<T>, complex: bool) -> Result<Self> {
        let is_symmetric = weights.is_symmetric();
        let mut gram = Self { forward, weights, filter: None };
        if is_symmetric || !complex {
            gram.filter =
                Some(gram.convolution(if is_symmetric { Layout::Half } else { Layout::Full })?);
        }
        Ok(gram)
    }

    /// The responses to two corner pixels are half of the kernel, and it is even.
    fn convolution(&self, layout: Layout) -> Result<ImageFilter<T>> {
        let n = self.forward.grid().n();
        let mut samples = zeros(self.forward.grid().shape(layout))?;
        let mut kernel = zeros::<T, _>([2 * n - 1; 2])?;
        for (column, lags) in [(0, n - 1..2 * n - 1), (n - 1, 0..n)] {
            let mut pixel = zeros::<T, _>([n, n])?;
            pixel[[0, column]] = T::one();
            let response = kernel.slice_mut(s![n - 1.., lags]);
            self.by_transforms(
                pixel.view(),
                response,
                &mut samples,
                layout,
                &mut Workspace::new(),
            )?;
        }
        let (mut upper, lower) = kernel.multi_slice_mut((s![..n - 1, ..], s![n..;-1, ..;-1]));
        upper.assign(&lower);
        Ok(ImageFilter::new(kernel.view())?)
    }

    fn by_transforms<V: Scalar<Real = T>>(
        &self,
        image: ArrayView2<'_, V>,
        result: ArrayViewMut2<'_, V>,
        samples: &mut Array3<Complex<T>>,
        layout: Layout,
        workspace: &mut Workspace,
    ) -> Result<()> {
        self.forward.forward_into(image, samples.view_mut(), layout, workspace)?;
        self.weights.weigh(samples.view_mut());
        self.forward.adjoint_into(
            &Samples::new(samples.view(), layout)?.trust_layout(),
            result,
            workspace,
        )
    }

    /// The values of `T` that the convolution of one part of an image takes.
    pub(super) fn part_len(n: usize) -> usize {
        2 * n * pitch::<T>(n) + ImageFilter::<T>::scratch_len([n, n])
    }

    /// The operator with buffers of its own, for images of `V`.
    pub(super) fn buffered<V: Scalar<Real = T>>(&self) -> Result<Buffered<'_, T>> {
        let grid = self.forward.grid();
        let part = |needed: bool| Aligned::zeros(if needed { Self::part_len(grid.n()) } else { 0 });
        let filters = self.filter.is_some();
        Ok(Buffered {
            gram: self,
            parts: [part(filters)?, part(filters && V::IS_COMPLEX)?],
            samples: zeros(if filters { [0; 3] } else { grid.shape(Layout::Full) })?,
            workspace: Workspace::new(),
        })
    }
}

pub(super) struct Buffered<'a, T> {
    gram: &'a Gram<T>,
    parts: [Aligned<T>; 2],
    samples: Array3<Complex<T>>,
    workspace: Workspace,
}

impl<V: Scalar> Operator<V> for Buffered<'_, V::Real> {
    fn apply(
        &mut self,
        x: ArrayView3<'_, V>,
        result: ArrayViewMut3<'_, V>,
        _: &mut Monitor<'_>,
    ) -> Result<()> {
        // The solver has an axis of length 1 in the middle, so that it can share the rows out.
        let x = x.index_axis_move(Axis(1), 0);
        let mut result = result.index_axis_move(Axis(1), 0);
        let Some(filter) = &self.gram.filter else {
            return self.gram.by_transforms(
                x,
                result,
                &mut self.samples,
                Layout::Full,
                &mut self.workspace,
            );
        };
        let [re, im] = &mut self.parts;
        if !V::IS_COMPLEX {
            let re = convolve(filter, x, |z| z.re, re);
            result.zip_mut_with(&re, |pixel, &re| *pixel = V::from_complex(re.into()));
            return Ok(());
        }
        let (re, im) =
            rayon::join(|| convolve(filter, x, |z| z.re, re), || convolve(filter, x, |z| z.im, im));
        Zip::from(result)
            .and(&re)
            .and(&im)
            .for_each(|pixel, &re, &im| *pixel = V::from_complex(Complex::new(re, im)));
        Ok(())
    }
}

fn convolve<'a, V: Scalar>(
    filter: &ImageFilter<V::Real>,
    image: ArrayView2<'_, V>,
    part: impl Fn(Complex<V::Real>) -> V::Real,
    buffer: &'a mut [V::Real],
) -> ArrayViewMut2<'a, V::Real> {
    let n = image.nrows();
    let (copy, buffer) = buffer.split_at_mut(n * pitch::<V::Real>(n));
    let (result, scratch) = buffer.split_at_mut(copy.len());
    padded_matrix(copy, n, n).zip_mut_with(&image, |copy, pixel| *copy = part(pixel.to_complex()));
    filter.apply(copy, result, scratch);
    padded_matrix(result, n, n)
}
