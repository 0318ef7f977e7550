//! Foresees that a loop will pass a limit, so that the refusal comes before the work.

use rustc_hash::FxHashSet;

use super::program::{Loop, Step};
use crate::model::Span;

/// Lower bounds on what a loop will do.
#[derive(Default)]
pub(super) struct Forecast {
    pub(super) cards: u64,
    /// The most names that one card defines.
    pub(super) names: u64,
    pub(super) entries: u64,
    /// A long loop inside another on the same index, which is what a lost `ND` card leaves.
    pub(super) runaway: Option<Span>,
}

/// Below this many passes such a loop is run, as CUTEst runs it.
const RUNAWAY: u64 = 5_000_000;

impl Forecast {
    pub(super) fn of(outermost: &Loop, integers: &[i32]) -> Self {
        let mut survey =
            Survey { integers, changing: FxHashSet::default(), open: Vec::new(), forecast: Self::default() };
        survey.find_changing(outermost);
        survey.visit(outermost, 1);
        survey.forecast
    }
}

struct Survey<'a> {
    integers: &'a [i32],
    /// The integers that the loop assigns. An inner loop that depends on one is not foreseen.
    changing: FxHashSet<u32>,
    /// The index and the passes of each loop around the present card.
    open: Vec<(u32, u64)>,
    forecast: Forecast,
}

impl Survey<'_> {
    fn find_changing(&mut self, current: &Loop) {
        self.changing.insert(current.index);
        for instruction in &current.body {
            match &instruction.step {
                Step::Loop(inner) => self.find_changing(inner),
                Step::Integer { target, .. } | Step::Truncate { target, .. } => {
                    self.changing.insert(*target);
                }
                _ => {}
            }
        }
    }

    fn is_steady(&self, inner: &Loop) -> bool {
        [inner.first, inner.last, inner.step].iter().all(|slot| !self.changing.contains(slot))
    }

    fn visit(&mut self, current: &Loop, repeats: u64) {
        let passes = current.passes(self.integers);
        let runs = repeats.saturating_mul(passes);
        if runs == 0 {
            return;
        }
        self.forecast.cards = self.forecast.cards.saturating_add(runs.saturating_mul(current.cards));
        if runs > RUNAWAY && self.open.iter().any(|&(index, _)| index == current.index) {
            self.forecast.runaway.get_or_insert(current.name.span());
        }
        self.open.push((current.index, passes));
        for instruction in &current.body {
            match &instruction.step {
                Step::Loop(inner) if self.is_steady(inner) => self.visit(inner, runs),
                Step::DefineVariable(name)
                | Step::DefineGroup(name, _)
                | Step::DefineElement(name, _)
                | Step::Real { target: name, .. }
                | Step::RealArithmetic { target: name, .. }
                | Step::RealFunction { target: name, .. } => {
                    let varied = self.open.iter().filter(|(index, _)| name.indices().contains(index));
                    let names = varied.fold(1, |names: u64, (_, passes)| names.saturating_mul(*passes));
                    self.forecast.names = self.forecast.names.max(names);
                }
                Step::RowEntry(..) | Step::ColumnEntry(..) | Step::QuadraticEntry(..) | Step::Use(..) => {
                    self.forecast.entries = self.forecast.entries.saturating_add(runs);
                }
                _ => {}
            }
        }
        self.open.pop();
    }
}
