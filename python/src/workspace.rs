//! Evaluators for any number of Python threads.

use std::sync::{Mutex, PoisonError};

use sifopt::shared::Evaluating;
use sifopt_eval::{Constrained, Diagnostic, Evaluator, Problem};

/// Lends each call an idle workspace, or a new one, so that threads never wait for each other.
pub(crate) struct Pool {
    pub(crate) problem: Problem,
    pub(crate) evaluating: Evaluating,
    #[expect(clippy::vec_box, reason = "a workspace is large, and moves in and out at every call")]
    idle: Mutex<Vec<Box<Workspace>>>,
}

pub(crate) struct Workspace {
    evaluator: Evaluator,
    /// The process that made it. A forked one has none of the evaluator's threads.
    process: u32,
    /// The `x`, weight and `y` of the last product, while the evaluator still holds its derivatives.
    last_product: Option<(Vec<f64>, f64, Vec<f64>)>,
}

impl Pool {
    pub(crate) fn new(problem: Problem, evaluating: Evaluating) -> Self {
        Self { problem, evaluating, idle: Mutex::default() }
    }

    /// Call it with the GIL, and release that inside `work`: a fork then never finds the pool locked.
    /// An error is one that appended Fortran met, or a lack of memory.
    pub(crate) fn lend<T>(&self, work: impl FnOnce(&mut Workspace) -> T) -> Result<T, Diagnostic> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let (process, mut spare) = (std::process::id(), idle().pop());
        // Dropping it would signal threads that do not exist here.
        std::mem::forget(spare.take_if(|workspace| workspace.process != process));
        let mut workspace = spare.unwrap_or_else(|| {
            let evaluator = self.evaluating.evaluator(&self.problem);
            Box::new(Workspace { evaluator, process, last_product: None })
        });
        let result = work(&mut workspace);
        let error = workspace.evaluator.take_error();
        if error.is_some() {
            workspace.last_product = None;
        }
        // An evaluator remembers that a Hessian did not fit, but it may once the caller has freed memory.
        if error.as_ref().is_none_or(|error| error.code() != "memory") {
            idle().push(workspace);
        }
        error.map_or(Ok(result), Err)
    }
}

impl Workspace {
    /// For anything but a product with a Hessian.
    pub(crate) fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.evaluator
    }

    /// For work that may make products at any point.
    pub(crate) fn evaluator_for_products(&mut self) -> &mut Evaluator {
        self.last_product = None;
        &mut self.evaluator
    }

    /// Conjugate gradients ask for many products at one point, which share their second derivatives.
    pub(crate) fn product(&mut self, x: &[f64], weight: f64, y: &[f64], v: &[f64], product: &mut [f64]) {
        if self.last_product.as_ref().is_some_and(|last| (&last.0[..], last.1, &last.2[..]) == (x, weight, y))
        {
            return self.evaluator.next_lagrangian_product(x, weight, y, v, product);
        }
        self.evaluator.lagrangian_product(x, weight, y, v, product);
        self.last_product = Some((x.to_vec(), weight, y.to_vec()));
    }
}
