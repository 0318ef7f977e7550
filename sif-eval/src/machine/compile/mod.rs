//! From a batch to a tape.
//!
//! In order: `tabulate` moves costly functions of one variable into batches of their own; `schedule`
//! orders the graph and fuses its operations; `registers` allocates the tape's registers; `colouring`
//! finds the chunks that may run at once; and `tape` holds the result. For a problem with few
//! instances, `unroll` writes all its batches out as one graph, which is scheduled in the same way.

mod registers;

pub(super) mod colouring;
pub(super) mod schedule;
pub(super) mod tabulate;
pub(super) mod tape;
pub(super) mod unroll;
