//! Timed neurofeedback.
//!
//! The `coach` follows the recording, cuts it into `seconds`, and has a task (`switch` or `alpha`) turn them into a
//! level and scores. The level goes to the `feedback`, and the scores to the history. `drive` has no cues, and its own loop.

pub(crate) mod alpha;
pub(crate) mod args;
pub(crate) mod coach;
pub(crate) mod drive;
pub(crate) mod feedback;
pub(crate) mod panel;
mod seconds;
pub(crate) mod switch;

use std::io::{self, Write};

/// Prints the summary. With `is_json` that goes to stderr, and the session to stdout.
pub(crate) fn print_result(session: &mi_history::Session, summary: Option<&str>, is_json: bool) -> io::Result<()> {
    if is_json {
        summary.inspect(|summary| mi_cli::say!("{summary}"));
        return writeln!(io::stdout(), "{}", serde_json::to_string(session)?);
    }
    summary.map_or(Ok(()), |summary| writeln!(io::stdout(), "{summary}"))
}
