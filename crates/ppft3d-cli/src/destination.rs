//! Where a recovered volume or image goes, and the warnings that go with it.

use std::path::Path;

use anyhow::{Result, ensure};
use ndarray::{Array3, Axis};
use ppft3d::{Layout, Misfit, Scalar};
use ppft3d_io::{Content, Reader, Writer};

use crate::args::{Choice, MethodName, Solver, ToVolume};
use crate::console::{self, Console};
use crate::output;
use crate::space::{Space, stack_shape};

/// The relative error that the coarser of the file's and the working precision explains.
pub(crate) fn rounding<V: Scalar>(reader: &Reader) -> f64 {
    let working = if size_of::<V::Real>() == 4 { f32::EPSILON.into() } else { f64::EPSILON };
    Misfit::rounding_of(working.max(reader.element().epsilon()))
}

/// What a result is judged by.
pub(crate) struct Doubts {
    pub(crate) rounding: f64,
    /// What the input seems to be, if that is not what it was given as.
    pub(crate) advice: Option<&'static str>,
}

impl Doubts {
    /// Warns of what is amiss, and returns the relative error that the result may have. Only a
    /// direct method must reproduce its input, so only then is the `misfit` computed.
    pub(crate) fn settle<V: Scalar>(
        self,
        solver: &Solver,
        layout: Layout,
        misfit: impl FnOnce() -> Result<f64>,
        console: &Console,
    ) -> Result<f64> {
        if solver.method == MethodName::LeastSquares {
            self.advice.into_iter().for_each(|advice| console.warning(advice));
            return Ok(self.rounding.max(10.0 * solver.tolerance.unwrap_or(0.0)));
        }
        console.busy("checking");
        let misfit = misfit()?;
        if misfit > self.rounding {
            let is_forced_real = !V::IS_COMPLEX && layout == Layout::Full;
            let forced_real = if is_forced_real { ", a complex volume despite --real" } else { "" };
            let hint = self.advice.map(|advice| format!(": {advice}")).unwrap_or_default();
            console.warning(format!(
                "the result does not reproduce the input (relative misfit {misfit:.1e}). Likely causes: noise or missing \
                 data (use --method least-squares){forced_real}, or another layout or sign convention{hint}"
            ));
        }
        Ok(self.rounding)
    }
}

/// The output volume, and the file that it should resemble.
pub(crate) struct Destination {
    writer: Writer,
    like: Option<Reader>,
    /// With two axes for one image.
    shape: Vec<usize>,
}

impl Destination {
    pub(crate) fn new<V: Scalar>(
        job: &ToVolume,
        space: Space,
        mask: Option<&Path>,
    ) -> Result<Self> {
        let padded @ [count, _, n] = space.object_shape();
        let content = if job.planar { Content::Stack } else { Content::Volume };
        let open_like = |path: &Path| {
            let like =
                Choice::of(&job.like_variable).open_first(path, content, "--like-variable")?;
            let shape = stack_shape(like.shape());
            let side = Space::around(like.shape(), job.planar, 1)?.n();
            let what = if job.planar { "an array" } else { "a volume" };
            ensure!(
                side == n,
                "{}: {what} of {} is padded to n = {side}, but the input has n = {n}",
                path.display(),
                console::shape(like.shape()),
            );
            ensure!(
                !job.planar || shape[0] == count,
                "{}: the number of images is {} here, but {count} in the input",
                path.display(),
                shape[0],
            );
            Ok(like)
        };
        let like = job.like.as_deref().map(open_like).transpose()?;
        let inputs: Vec<&Path> =
            [Some(job.input.as_path()), job.like.as_deref(), mask].into_iter().flatten().collect();
        let shape = like.as_ref().map_or(space.stored(&padded), Reader::shape).to_vec();
        Ok(Self { writer: output::create::<V>(&job.output, &inputs, &shape)?, like, shape })
    }

    pub(crate) fn write<V: Scalar>(
        self,
        mut volume: Array3<V>,
        rounding: f64,
        console: &Console,
    ) -> Result<()> {
        console.busy("writing");
        if volume.shape() != stack_shape(&self.shape) {
            volume = ppft3d::crop(&volume, stack_shape(&self.shape))?;
        }
        let volume = volume.into_dyn();
        let volume = if self.shape.len() == 2 { volume.remove_axis(Axis(0)) } else { volume };
        let format = self.writer.format();
        let written = self.writer.write(volume, self.like.as_ref().and_then(Reader::geometry))?;
        output::remark_on::<V::Real>(format, console);
        output::warn_of_geometry(format, &written, "the --like file", console);
        let lost = written.imaginary_lost;
        if lost > rounding {
            console.warning(format!("a {format} file holds only the real part; the imaginary part was {lost:.1e} of the volume. A .npy output keeps it"));
        }
        Ok(())
    }
}
