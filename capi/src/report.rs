//! The counts of calls and the times that the report tools give.

use std::collections::HashMap;
use std::time::Instant;

use cpu_time::ProcessTime;

use crate::arguments::Array;
use crate::context::Context;
use crate::exports::TOOLS;
use crate::failure::{Result, Status, failure};
use crate::reals::Reals;

/// A moment on the processor's clock and on the wall clock.
#[derive(Clone, Copy)]
pub(crate) struct Moment(ProcessTime, Instant);

impl Moment {
    pub(crate) fn now() -> Self {
        Self(ProcessTime::now(), Instant::now())
    }

    pub(crate) fn seconds_since(self) -> [f64; 2] {
        [self.0.elapsed(), self.1.elapsed()].map(|time| time.as_secs_f64())
    }
}

pub(crate) struct Report {
    /// Evaluations of the value, the gradient and the Hessian.
    pub(crate) objective: [usize; 3],
    /// The same, with each constraint counted apart.
    pub(crate) constraints: [usize; 3],
    pub(crate) products: usize,
    pub(crate) setup_seconds: [f64; 2],
    ready: Moment,
    is_timing: bool,
    seconds: HashMap<&'static str, f64>,
}

impl Report {
    pub(crate) fn new() -> Self {
        Self {
            objective: [0; 3],
            constraints: [0; 3],
            products: 0,
            setup_seconds: [0.0; 2],
            ready: Moment::now(),
            is_timing: false,
            seconds: HashMap::new(),
        }
    }

    pub(crate) fn restarted(&self) -> Self {
        Self { setup_seconds: self.setup_seconds, ..Self::new() }
    }

    #[inline]
    pub(crate) fn start_timing(&self) -> Option<ProcessTime> {
        self.is_timing.then(ProcessTime::now)
    }

    #[cold]
    pub(crate) fn charge(&mut self, tool: &'static str, start: ProcessTime) {
        *self.seconds.entry(tool).or_default() += start.elapsed().as_secs_f64();
    }
}

impl Context {
    /// Writes the first `count` counters. Those of the constraints are per constraint.
    pub(crate) fn report(&mut self, count: usize, calls: Reals, times: Reals) -> Result {
        let Report { objective, constraints, products, setup_seconds, ready, .. } = self.report;
        let whole = objective.into_iter().chain([products]).map(|calls| calls as f64);
        calls.fill(count, whole.chain(constraints.map(|calls| calls as f64 / self.m.max(1) as f64)))?;
        let since = ready.seconds_since();
        times.fill(4, [setup_seconds[0], since[0], setup_seconds[1], since[1]])
    }

    /// `name` is `start`, `stop`, or a tool's, as in `cutest_cfn`. The time is a default `REAL` in
    /// every precision.
    pub(crate) fn timings(&mut self, name: &[u8], time: Array<f32>) -> Result {
        let name = String::from_utf8_lossy(name.trim_ascii_end());
        let tool = name.strip_prefix("cutest_").filter(|tool| TOOLS.contains(tool));
        time.set(tool.and_then(|tool| self.report.seconds.get(tool)).map_or(0.0, |&seconds| seconds as f32))?;
        match &*name {
            "start" | "stop" => self.report.is_timing = name == "start",
            // CUTEst knows `cutest_cch`, though it has no such tool.
            _ if tool.is_some() || name == "cutest_cch" => {}
            _ => return Err(failure(Status::UnknownTool, format!("there is no tool named {name:?}"))),
        }
        Ok(())
    }
}
