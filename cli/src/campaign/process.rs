//! Runs a worker under limits of time and memory, and makes a row of whatever becomes of it.

use std::io::{self, Read, Write};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use sifopt_eval::Diagnostic;

use super::job::Job;
use super::worker::Identity;
use crate::failure::Failure;
use crate::program::Program;
use crate::units::{rounded, size};

/// A worker is killed at twice its time limit plus this many seconds, which allow for loading.
const GRACE: f64 = 10.0;
/// Whatever ends a worker may be ending the whole campaign. The row waits this long, so that in that
/// case it is never written, and the solve is run again.
const LAST_BREATH: Duration = Duration::from_millis(500);
/// macOS has a limit on data, but it does not count the mappings that the allocator uses.
pub(crate) const CAN_LIMIT_MEMORY: bool = cfg!(all(unix, not(target_os = "macos")));

struct Ending {
    status: ExitStatus,
    output: String,
    messages: String,
    is_overdue: bool,
}

/// The job's row. Only a worker that cannot be started is a failure of the campaign.
pub(crate) fn run(job: &Job, memory: Option<u64>) -> Result<String, Failure> {
    let mut command = Program::current().command();
    command.args(["bench", "--worker"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    if let Some(bytes) = memory {
        limit_memory(&mut command, bytes);
    }
    let seconds = job.recipe.settings.time_limit.map_or(f64::INFINITY, |limit| 2.0 * limit + GRACE);
    let patience = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    let ending = command.spawn().and_then(|child| supervise(child, job, patience));
    let ending =
        ending.map_err(|cause| Failure::input("io", format!("cannot run a solve's process: {cause}")))?;

    let mut lines = ending.output.split_inclusive('\n');
    if let Some(row) = lines.clone().next_back().filter(|_| ending.status.success()) {
        return Ok(row.to_owned());
    }
    let identity = lines.next().and_then(|line| serde_json::from_str(line).ok());
    Ok(identity.unwrap_or_else(|| Identity::unknown(job)).failed_row(job, &ending.cause(seconds, memory)))
}

fn supervise(mut child: Child, job: &Job, patience: Duration) -> io::Result<Ending> {
    // Held open until the worker has ended.
    let mut input = child.stdin.take().expect("it is piped");
    // A worker that dies before it reads its job is reported like any other.
    let _ = writeln!(input, "{}", serde_json::to_string(job)?);
    let (output, messages) = (child.stdout.take(), child.stderr.take());
    thread::scope(|scope| {
        let (reading, closed) = mpsc::channel::<()>();
        let output = scope.spawn(move || {
            let _reading = reading;
            read_all(output)
        });
        let messages = scope.spawn(|| read_all(messages));
        let is_overdue = closed.recv_timeout(patience) == Err(mpsc::RecvTimeoutError::Timeout);
        if is_overdue {
            child.kill()?;
        }
        let [output, messages] = [output, messages].map(|reader| reader.join().unwrap_or_default());
        Ok(Ending { status: child.wait()?, output, messages, is_overdue })
    })
}

fn read_all(pipe: Option<impl Read>) -> String {
    let mut bytes = Vec::new();
    // What was read before an error still tells the most about it.
    let _ = pipe.map(|mut pipe| pipe.read_to_end(&mut bytes));
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Ending {
    fn cause(&self, seconds: f64, memory: Option<u64>) -> Diagnostic {
        if self.is_overdue {
            let message =
                format!("the process was killed after {} s, well past its time limit", rounded(seconds, 4));
            return Diagnostic::error("timeout", message);
        }
        if self.messages.contains("memory allocation of") || self.messages.contains("AllocError") {
            let limit = memory.map_or(String::new(), |bytes| format!(" under a limit of {}", size(bytes)));
            let error = Diagnostic::error("memory", format!("the process ran out of memory{limit}"));
            return error.with_help("raise --memory-limit, and delete this row so that it is run again");
        }
        thread::sleep(LAST_BREATH);
        let said = self.messages.lines().filter(|line| !line.is_empty() && !line.starts_with("note:"));
        let mut last_words: Vec<&str> = said.rev().take(2).collect();
        let message = format!("the process ended with {}", self.status);
        last_words.push(&message);
        last_words.reverse();
        Diagnostic::error("crash", last_words.join("; "))
    }
}

#[cfg(all(unix, not(target_os = "macos")))]
fn limit_memory(command: &mut Command, bytes: u64) {
    use std::os::unix::process::CommandExt;
    // Not the address space, most of which allocators and threads reserve and never use.
    let limit = libc::rlimit { rlim_cur: bytes as libc::rlim_t, rlim_max: bytes as libc::rlim_t };
    // SAFETY: `setrlimit` is one system call on a value that the closure owns, so it is safe between
    // fork and exec. It fails only where a lower limit is in force already, and that one then stays.
    unsafe {
        command.pre_exec(move || {
            libc::setrlimit(libc::RLIMIT_DATA, &limit);
            Ok(())
        });
    }
}

#[cfg(any(not(unix), target_os = "macos"))]
fn limit_memory(_: &mut Command, _: u64) {
    static WARNED: std::sync::Once = std::sync::Once::new();
    let warning = Diagnostic::warning("memory", "--memory-limit has no effect on this system");
    WARNED.call_once(|| crate::terminal::show(&warning));
}
