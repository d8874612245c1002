//! Vectors, and the maps `x ↦ M x + t`.

use std::array::from_fn;

pub(crate) type Vector = [f64; 3];
/// By rows.
pub(crate) type Matrix = [Vector; 3];

#[inline]
pub(crate) fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
pub(crate) fn difference(a: Vector, b: Vector) -> Vector {
    from_fn(|axis| a[axis] - b[axis])
}

#[inline]
pub(crate) fn length(a: Vector) -> f64 {
    dot(a, a).sqrt()
}

#[inline]
pub(crate) fn cross<T: Copy + std::ops::Mul<Output = T> + std::ops::Sub<Output = T>>(
    a: [T; 3],
    b: [T; 3],
) -> [T; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Motion {
    pub(crate) matrix: Matrix,
    pub(crate) shift: Vector,
}

impl Motion {
    /// `x ↦ factors · x + shift`, axis by axis.
    pub(crate) fn scaling(factors: Vector, shift: Vector) -> Self {
        Self { matrix: from_fn(|i| from_fn(|j| if i == j { factors[i] } else { 0.0 })), shift }
    }

    /// Its columns are the edges of a cell with these lengths and angles: the first along x, the second in the xy plane.
    pub(crate) fn of_cell(lengths: Vector, degrees: Vector) -> Self {
        let [alpha, beta, gamma] = degrees.map(|angle| (90.0 - angle).to_radians().sin());
        let sin_gamma = (1.0 - gamma * gamma).sqrt();
        let y = (alpha - beta * gamma) / sin_gamma;
        let matrix = [
            [1.0, gamma, beta],
            [0.0, sin_gamma, y],
            [0.0, 0.0, (1.0 - beta * beta - y * y).sqrt()],
        ];
        Self::scaling(lengths.map(f64::abs), [0.0; 3]).then(&Self { matrix, shift: [0.0; 3] })
    }

    pub(crate) fn translation(shift: Vector) -> Self {
        Self::scaling([1.0; 3], shift)
    }

    /// The rotation of the unit quaternion `[w, x, y, z]`.
    pub(crate) fn of_quaternion([w, x, y, z]: [f64; 4]) -> Self {
        let (axis, twist) = ([x, y, z], [[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]]);
        let entry = |i: usize, j: usize| {
            2.0 * (axis[i] * axis[j] + w * twist[i][j]) + f64::from(i == j) * (2.0 * w * w - 1.0)
        };
        Self { matrix: from_fn(|i| from_fn(|j| entry(i, j))), shift: [0.0; 3] }
    }

    /// The rotation about `vector`, by its length in radians.
    pub(crate) fn about(vector: Vector) -> Self {
        let angle = length(vector);
        let [x, y, z] =
            vector.map(|part| part * (angle / 2.0).sin() / angle.max(f64::MIN_POSITIVE));
        Self::of_quaternion([(angle / 2.0).cos(), x, y, z])
    }

    /// The unit quaternion of a rotation, with `w ≥ 0`.
    pub(crate) fn quaternion(&self) -> [f64; 4] {
        let m = self.matrix;
        let trace = m[0][0] + m[1][1] + m[2][2];
        let twist = [m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]];
        // Four times the products of its components. Each row is a multiple of it, and the one with
        // the largest diagonal is far from zero.
        let product = |i: usize, j: usize| match (i, j) {
            (0, 0) => 1.0 + trace,
            (0, k) | (k, 0) => twist[k - 1],
            _ => m[i - 1][j - 1] + m[j - 1][i - 1] + f64::from(i == j) * (1.0 - trace),
        };
        let row =
            (1..4).fold(0, |best, i| if product(i, i) > product(best, best) { i } else { best });
        let scale = (2.0 * product(row, row).sqrt()).copysign(product(row, 0));
        from_fn(|j| product(row, j) / scale)
    }

    #[inline]
    pub(crate) fn apply(&self, point: Vector) -> Vector {
        from_fn(|axis| dot(self.matrix[axis], point) + self.shift[axis])
    }

    /// This motion, followed by `next`.
    pub(crate) fn then(&self, next: &Self) -> Self {
        let matrix = next.matrix.map(|row| from_fn(|j| dot(row, self.matrix.map(|own| own[j]))));
        Self { matrix, shift: next.apply(self.shift) }
    }

    pub(crate) fn determinant(&self) -> f64 {
        dot(self.matrix[0], cross(self.matrix[1], self.matrix[2]))
    }

    pub(crate) fn inverse(&self) -> Self {
        let columns: Matrix =
            from_fn(|j| cross(self.matrix[(j + 1) % 3], self.matrix[(j + 2) % 3]));
        let matrix: Matrix = from_fn(|i| from_fn(|j| columns[j][i] / self.determinant()));
        Self { matrix, shift: matrix.map(|row| -dot(row, self.shift)) }
    }

    /// 1 for a rotation, and −1 for a mirror image.
    pub(crate) fn hand(&self) -> f64 {
        self.determinant().signum()
    }

    /// The rotation that is left of an orthogonal matrix once a mirror image through the origin is taken out.
    pub(crate) fn rotation(&self) -> Self {
        Self { shift: [0.0; 3], ..self.then(&Self::scaling([self.hand(); 3], [0.0; 3])) }
    }

    /// Its angle in radians.
    pub(crate) fn angle(&self) -> f64 {
        let [w, x, y, z] = self.rotation().quaternion();
        2.0 * length([x, y, z]).atan2(w)
    }
}
