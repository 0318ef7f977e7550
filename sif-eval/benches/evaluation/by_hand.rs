//! The benchmark's functions as a careful programmer would write them: closed-form derivatives in
//! loops that the compiler can vectorize. A shim keeps them from the wider vectors that `dispatch` offers,
//! which suits them: with AVX-512 most are slower.

/// A sum of like terms in `K` variables each, which lie at fixed offsets from the term's position.
pub(crate) trait Stencil<const K: usize> {
    /// The first and last position of each row of terms, and the offsets.
    fn grid(&self) -> (Vec<std::ops::Range<usize>>, [usize; K]);

    /// One term's value, gradient and Hessian. The compiler drops what a caller leaves unused.
    fn term(&self, x: [f64; K]) -> (f64, [f64; K], [[f64; K]; K]);
}

pub(crate) struct Valley(pub(crate) usize);

impl Stencil<2> for Valley {
    fn grid(&self) -> (Vec<std::ops::Range<usize>>, [usize; 2]) {
        (Vec::from_iter(Some(0..self.0 - 1)), [0, 1])
    }

    #[inline(always)]
    fn term(&self, [a, b]: [f64; 2]) -> (f64, [f64; 2], [[f64; 2]; 2]) {
        let bend = b - a * a;
        let hessian = [[800.0 * a * a - 400.0 * bend + 2.0, -400.0 * a], [-400.0 * a, 200.0]];
        (
            100.0 * bend * bend + (a - 1.0) * (a - 1.0),
            [2.0 * (a - 1.0) - 400.0 * a * bend, 200.0 * bend],
            hessian,
        )
    }
}

pub(crate) struct Waves(pub(crate) usize);

impl Stencil<2> for Waves {
    fn grid(&self) -> (Vec<std::ops::Range<usize>>, [usize; 2]) {
        Valley(self.0).grid()
    }

    #[inline(always)]
    fn term(&self, [a, b]: [f64; 2]) -> (f64, [f64; 2], [[f64; 2]; 2]) {
        let (growth, sine, cosine) = ((a - b).exp(), (a * b).sin(), (a * b).cos());
        let mixed = -growth - sine - a * b * cosine;
        let hessian = [[growth - b * b * cosine, mixed], [mixed, growth - a * a * cosine]];
        (growth + cosine, [growth - b * sine, -growth - a * sine], hessian)
    }
}

/// By its number of cells along a side.
pub(crate) struct Surface(pub(crate) usize);

impl Stencil<4> for Surface {
    fn grid(&self) -> (Vec<std::ops::Range<usize>>, [usize; 4]) {
        let side = self.0 + 1;
        ((0..self.0).map(|row| row * side..row * side + self.0).collect(), [side + 1, 0, side, 1])
    }

    #[inline(always)]
    fn term(&self, [a, b, c, d]: [f64; 4]) -> (f64, [f64; 4], [[f64; 4]; 4]) {
        let cells = (self.0 * self.0) as f64;
        let (p, q) = (a - b, c - d);
        let root = (1.0 + 0.5 * cells * (p * p + q * q)).sqrt();
        let slope = 0.5 / root;
        let bend = -2.0 * cells * slope * slope * slope;
        let (pp, pq, qq) = (slope + bend * p * p, bend * p * q, slope + bend * q * q);
        let hessian = [[pp, -pp, pq, -pq], [-pp, pp, -pq, pq], [pq, -pq, qq, -qq], [-pq, pq, -qq, qq]];
        (root * cells.recip(), [slope * p, -slope * p, slope * q, -slope * q], hessian)
    }
}

const BATCH: usize = 128;

pub(crate) struct ByHand<S, const K: usize> {
    stencil: S,
    rows: Vec<std::ops::Range<usize>>,
    offsets: [usize; K],
}

impl<S: Stencil<K>, const K: usize> ByHand<S, K> {
    pub(crate) fn new(stencil: S) -> Self {
        let (rows, offsets) = stencil.grid();
        Self { stencil, rows, offsets }
    }

    /// Computes `OUT` numbers for each term of a batch, and hands them over with its position.
    #[inline(always)]
    fn sweep<const OUT: usize>(
        &self,
        [x, v]: [&[f64]; 2],
        compute: impl Fn([f64; K], [f64; K]) -> [f64; OUT],
        mut keep: impl FnMut(usize, usize, &[f64]),
    ) {
        let mut results = [[0.0; BATCH]; OUT];
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for row in &self.rows {
                    for first in row.clone().step_by(BATCH) {
                        let len = BATCH.min(row.end - first);
                        let xs: [&[f64]; K] =
                            std::array::from_fn(|which| &x[first + self.offsets[which]..][..len]);
                        let vs: [&[f64]; K] =
                            std::array::from_fn(|which| &v[first + self.offsets[which]..][..len]);
                        for lane in 0..len {
                            let numbers = compute(
                                std::array::from_fn(|k| xs[k][lane]),
                                std::array::from_fn(|k| vs[k][lane]),
                            );
                            results
                                .iter_mut()
                                .zip(numbers)
                                .for_each(|(result, number)| result[lane] = number);
                        }
                        results
                            .iter()
                            .enumerate()
                            .for_each(|(which, result)| keep(first, which, &result[..len]));
                    }
                }
            },
        );
    }

    pub(crate) fn value(&self, x: &[f64]) -> f64 {
        let mut sums = [0.0; BATCH];
        self.sweep(
            [x, x],
            #[inline(always)]
            |x, _| [self.stencil.term(x).0],
            #[inline(always)]
            |_, _, values| add(&mut sums, values),
        );
        sums.iter().sum()
    }

    pub(crate) fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        let keep = |first: usize, which: usize, values: &[f64]| {
            add(&mut gradient[first + self.offsets[which]..], values)
        };
        self.sweep(
            [x, x],
            #[inline(always)]
            |x, _| self.stencil.term(x).1,
            keep,
        );
    }

    pub(crate) fn product(&self, x: &[f64], v: &[f64], product: &mut [f64]) {
        product.fill(0.0);
        let keep = |first: usize, which: usize, values: &[f64]| {
            add(&mut product[first + self.offsets[which]..], values)
        };
        self.sweep(
            [x, v],
            #[inline(always)]
            |x, v| {
                let hessian = self.stencil.term(x).2;
                std::array::from_fn::<_, K, _>(|row| {
                    (1..K).fold(hessian[row][0] * v[0], |sum, k| sum + hessian[row][k] * v[k])
                })
            },
            keep,
        );
    }

    /// The diagonals of the band, one after another. `PAIRS` is `K (K + 1) / 2`.
    pub(crate) fn hessian<const PAIRS: usize>(&self, x: &[f64], band: &mut Vec<f64>) {
        let pairs: [(usize, usize); PAIRS] = const {
            let (mut pairs, mut which) = ([(0, 0); PAIRS], 1);
            while which < PAIRS {
                let (row, column) = pairs[which - 1];
                pairs[which] = if column == row { (row + 1, 0) } else { (row, column + 1) };
                which += 1;
            }
            pairs
        };
        let distances = pairs.map(|(row, column)| self.offsets[row].abs_diff(self.offsets[column]));
        let mut diagonals = distances.to_vec();
        diagonals.sort_unstable();
        diagonals.dedup();
        let starts: [usize; PAIRS] = std::array::from_fn(|which| {
            let (row, column) = pairs[which];
            diagonals.partition_point(|&other| other < distances[which]) * x.len()
                + self.offsets[row].min(self.offsets[column])
        });
        band.clear();
        band.resize(diagonals.len() * x.len(), 0.0);
        let keep =
            |first: usize, which: usize, values: &[f64]| add(&mut band[first + starts[which]..], values);
        self.sweep(
            [x, x],
            #[inline(always)]
            |x, _| {
                let hessian = self.stencil.term(x).2;
                std::array::from_fn::<_, PAIRS, _>(|which| hessian[pairs[which].0][pairs[which].1])
            },
            keep,
        );
    }
}

#[inline(always)]
fn add(sums: &mut [f64], values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
}
