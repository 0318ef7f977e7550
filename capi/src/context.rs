//! One thread's view of one problem, and the tools that give values and sizes.

use std::ffi::c_int;
use std::sync::Arc;

use sifopt_eval::{Constrained, Evaluator, EvaluatorSettings, Hessian, PartiallySeparable, Pattern, Problem};

use crate::arguments::Integers;
use crate::elements::Elements;
use crate::failure::{Result, Status, diagnosed, require};
use crate::products::Points;
use crate::reals::{Input, Reals, View};
use crate::report::Report;
use crate::single::Singles;
use crate::sparse::SparseProducts;

pub(crate) struct Context {
    /// In the order of the file.
    pub(crate) original: Problem,
    /// In the order that the caller asked for.
    pub(crate) problem: Problem,
    pub(crate) settings: EvaluatorSettings,
    pub(crate) evaluator: Evaluator,
    pub(crate) n: usize,
    pub(crate) m: usize,
    /// How many leading variables the objective and the constraints may be nonlinear in.
    pub(crate) nonlinear_variables: [usize; 2],
    pub(crate) report: Report,
    pub(crate) points: Points,
    pub(crate) sparse_products: SparseProducts,
    pub(crate) singles: Singles,
    pub(crate) elements: Option<Elements>,
    /// The objective's Hessian, as `ubandh` takes it.
    pub(crate) banded: Option<Hessian>,
    jacobian: Option<Jacobian>,
    /// Takes results that the caller wants in another form.
    pub(crate) scratch: Vec<f64>,
}

pub(crate) struct Jacobian {
    pub(crate) pattern: Arc<Pattern>,
    /// The row of every entry.
    pub(crate) rows: Vec<u32>,
}

impl Context {
    pub(crate) fn new(original: Problem, problem: Problem, settings: EvaluatorSettings) -> Self {
        Self {
            evaluator: problem.evaluator(settings.clone()),
            n: problem.n(),
            m: problem.m(),
            nonlinear_variables: [problem.n(); 2],
            report: Report::new(),
            points: Points::default(),
            sparse_products: SparseProducts::default(),
            singles: Singles::default(),
            elements: None,
            banded: None,
            jacobian: None,
            scratch: Vec::new(),
            original,
            problem,
            settings,
        }
    }

    /// A context for another thread, with counters of its own.
    pub(crate) fn sibling(&self) -> Self {
        let fresh = Self::new(self.original.clone(), self.problem.clone(), self.settings.clone());
        Self { nonlinear_variables: self.nonlinear_variables, report: self.report.restarted(), ..fresh }
    }

    /// Runs a tool, and reports a failure of appended Fortran during it.
    #[inline(always)]
    pub(crate) fn run(&mut self, tool: &'static str, body: impl FnOnce(&mut Self) -> Result) -> Result {
        let start = self.report.start_timing();
        let outcome = body(self);
        if let Some(start) = start {
            self.report.charge(tool, start);
        }
        let evaluated = evaluated(&mut self.evaluator);
        if evaluated.is_err() {
            self.points.forget_results();
        }
        evaluated.and(outcome)
    }

    #[inline]
    pub(crate) fn jacobian(&mut self) -> &Jacobian {
        self.jacobian.get_or_insert_with(|| {
            let pattern = self.evaluator.jacobian_pattern();
            Jacobian { rows: pattern.entries().map(|(row, _)| row).collect(), pattern }
        })
    }

    /// The caller's point.
    #[inline]
    pub(crate) fn point<'a>(&self, n: c_int, x: Input) -> Result<&'a [f64]> {
        require("n", n, self.n)?;
        x.input(self.n)
    }

    /// As much of the point as the caller has. Solvers that put the nonlinear variables first pass only
    /// those to some tools, and the others count as 0.
    #[inline]
    pub(crate) fn leading_point<'a>(&self, n: c_int, x: Input) -> Result<View<'a>> {
        require("n", n, 0)?;
        x.view(self.n.min(n as usize))
    }

    /// The caller's multipliers.
    #[inline]
    pub(crate) fn multipliers<'a>(&self, m: c_int, y: Input) -> Result<&'a [f64]> {
        require("m", m, self.m)?;
        y.input(self.m)
    }

    #[inline]
    pub(crate) fn ufn(&mut self, n: c_int, x: Input, f: Reals) -> Result {
        self.report.objective[0] += 1;
        f.set(self.evaluator.value(self.point(n, x)?))
    }

    #[inline]
    pub(crate) fn ccf(&mut self, n: c_int, m: c_int, x: Input, c: Reals) -> Result {
        if n < self.n as c_int || m < self.m as c_int {
            return self.leading_constraints(n, m, x, c, false).map(drop);
        }
        self.report.constraints[0] += self.m;
        self.evaluator.constraints(x.input(self.n)?, c.output(self.m)?);
        Ok(())
    }

    #[inline]
    pub(crate) fn cfn(&mut self, n: c_int, m: c_int, x: Input, f: Reals, c: Reals) -> Result {
        require("m", m, self.m)?;
        self.report.objective[0] += 1;
        f.set(self.evaluator.value(self.point(n, x)?))?;
        self.ccf(n, m, x, c)
    }

    pub(crate) fn cconst(&mut self, m: c_int, constants: Reals) -> Result {
        require("m", m, self.m)?;
        let model = self.problem.model();
        let constant = |group: usize| -model.groups.constants[group] / model.groups.scales[group];
        constants.fill(self.m, model.constraints.groups.iter().map(|group| constant(group.index())))
    }

    /// The constraints' entries, and a dense gradient.
    pub(crate) fn cdimsj(&mut self, nnzj: Integers) -> Result {
        nnzj.count(self.jacobian().rows.len() + self.n)
    }

    pub(crate) fn cdimscj(&mut self, nnzj: Integers) -> Result {
        nnzj.count(self.jacobian().rows.len())
    }

    pub(crate) fn cdimsh(&mut self, nnzh: Integers) -> Result {
        nnzh.count(self.evaluator.hessian_entries().0.len())
    }
}

#[inline]
pub(crate) fn evaluated(evaluator: &mut Evaluator) -> Result {
    let Some(error) = evaluator.take_error() else { return Ok(()) };
    Err(diagnosed(if error.code() == "memory" { Status::Unavailable } else { Status::Evaluation }, &error))
}
