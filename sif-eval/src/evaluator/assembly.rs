//! The assembled Hessian of the objective, or of the Lagrangian.

use std::sync::Arc;

use super::runner::Runner;
use super::scale;
use super::side::Side;
use crate::machine::{Buffer, Buffers, Pipeline};
use crate::plan::{HessianPlaces, Numbering, Operation, RankOne, build_pipeline};
use crate::{Diagnostic, Hessian, Pattern};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Kind {
    /// 1 for the objective, 2 with the constraints.
    pub(super) sides: usize,
    pub(super) apart_above: usize,
    /// Whether the terms' negative parts are summed too.
    pub(super) is_split: bool,
}

pub(super) struct Assembly {
    pub(super) kind: Kind,
    /// Why it could not be built. It then has one entry, which is NaN.
    pub(super) refusal: Option<Diagnostic>,
    /// For the objective, and then for the constraints if they are included.
    pipelines: Vec<Pipeline>,
    rank_one: RankOne,
    /// How many rank-one terms are the objective's.
    objective_terms: usize,
    rows: Arc<[u32]>,
    columns: Arc<[u32]>,
}

impl Assembly {
    pub(super) fn new(sides: &[&Side], kind: Kind, n: usize) -> Self {
        Self::build(sides, kind).unwrap_or_else(|refusal| Self {
            kind,
            refusal: Some(refusal),
            pipelines: Vec::new(),
            rank_one: RankOne::none(n),
            objective_terms: 0,
            rows: [0].into(),
            columns: [0].into(),
        })
    }

    fn build(sides: &[&Side], kind: Kind) -> Result<Self, Diagnostic> {
        let patterns: Vec<Pattern> = sides.iter().map(|side| side.layout().argument_pattern()).collect();
        let terms = patterns
            .iter()
            .flat_map(|pattern| (0..pattern.height()).map(|term| pattern.row(term).iter().copied()));
        let (rank_one, starts, rows) =
            RankOne::new(Pattern::from_rows(patterns[0].width(), terms), kind.apart_above)?;
        let mut numbering = Numbering::new(starts, rows);
        let objective_terms = patterns[0].height();
        let pipelines = sides.iter().zip([0, objective_terms]).map(|(side, first_term)| {
            let places = HessianPlaces {
                numbering: &mut numbering,
                outer: &rank_one.pattern,
                first_term,
                is_split: kind.is_split,
            };
            let builder = build_pipeline(side.layout(), &side.catalog, Operation::Hessian, Some(places));
            numbering.refusal.take().map_or_else(|| Ok(side.finish_pipeline(builder)), Err)
        });
        let pipelines = pipelines.collect::<Result<_, _>>()?;
        let (rows, columns) = (numbering.rows.into(), numbering.columns.into());
        Ok(Self { kind, refusal: None, pipelines, rank_one, objective_terms, rows, columns })
    }

    pub(super) fn new_hessian(&self) -> Hessian {
        let outer = Arc::clone(&self.rank_one.apart_pattern);
        let hessian =
            Hessian::new(Arc::clone(&self.rows), Arc::clone(&self.columns), outer, self.kind.apart_above);
        Hessian { negative_part: vec![0.0; if self.kind.is_split { self.rows.len() } else { 0 }], ..hessian }
    }

    pub(super) fn entries(&self) -> (&[u32], &[u32]) {
        (&self.rows, &self.columns)
    }

    /// Overwrites the entries. An objective of weight 0 is not evaluated, nor constraints without `y`.
    #[inline]
    pub(super) fn fill(
        &mut self,
        runner: &mut Runner,
        x: &[f64],
        weight: f64,
        y: Option<&[f64]>,
        [entries, negative_part]: [&mut [f64]; 2],
    ) {
        assert_eq!(entries.len(), self.rows.len(), "the Hessian was made for another function");
        if self.refusal.is_some() {
            return entries.fill(f64::NAN);
        }
        if weight == 0.0 {
            runner.executor.clear(entries);
        }
        runner.executor.clear(&mut self.rank_one.values);
        if self.kind.is_split {
            runner.executor.clear(negative_part);
        }
        let sides = 1 + usize::from(y.is_some());
        for (side, pipeline) in
            self.pipelines.iter_mut().enumerate().take(sides).skip(usize::from(weight == 0.0))
        {
            let buffers = Buffers::new().reading(Buffer::X, x).reading(Buffer::Y, y.unwrap_or_default());
            let buffers = buffers.writing(Buffer::Values, negative_part);
            runner.run(
                pipeline,
                buffers
                    .writing(Buffer::Derivatives, entries)
                    .writing(Buffer::Outer, &mut self.rank_one.values),
                side == 0,
            );
            if side == 0 {
                scale(entries, weight);
                scale(negative_part, weight);
                scale(&mut self.rank_one.values[..self.objective_terms], weight);
            }
        }
        self.rank_one.assemble(&self.rows, entries);
    }

    pub(super) fn fill_hessian(
        &mut self,
        runner: &mut Runner,
        x: &[f64],
        weight: f64,
        y: &[f64],
        hessian: &mut Hessian,
    ) {
        self.fill(runner, x, weight, Some(y), [&mut hessian.values, &mut hessian.negative_part]);
        self.rank_one.hand_over(hessian);
        if self.kind.is_split {
            self.rank_one.assemble_negative_part(&self.rows, &mut hessian.negative_part);
        }
    }
}
